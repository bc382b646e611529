"""Give each task of a notebook its verdict. The answer runs in a worker, and is judged here."""

import re
import threading
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from dsplab.course.errors import CourseError
from dsplab.course.grading.program import Statement, needed_for
from dsplab.course.grading.recover import Recovered
from dsplab.course.grading.runner import Lost, Runner, Worker
from dsplab.course.grading.wire import Brief, Job
from dsplab.tasks import Task, Verdict
from dsplab.tasks.judge import NOT_ANSWERED, judge, not_a_function, not_defined
from dsplab.tasks.key import AnswerKey

_MOST_LEFT_OUT = 5


@dataclass
class _Progress:
    """What marking one notebook has come across so far."""

    work: Recovered
    files: dict[str, bytes]
    #: Statements that lose the worker, and so are not run again, with the reason.
    left_out: dict[Statement, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


class Marker:
    """Marks notebooks, from any number of threads, on the hidden inputs of one seed."""

    def __init__(self, tasks: Sequence[Task], seed: int, runner: Runner, seconds: float) -> None:
        self._tasks, self._seed, self._runner, self.seconds = tasks, seed, runner, seconds
        self._keys: dict[str, tuple[AnswerKey, AnswerKey]] = {}
        self._judging = threading.Lock()  # Judging changes the warning filters, which are global.

    def mark(self, work: Recovered, modules: dict[str, bytes]) -> tuple[list[Verdict], list[str]]:
        """Return each task's verdict, and notes on code that looped or crashed."""
        self._prepare()
        progress = _Progress(work, modules | work.files)
        return [self._mark_task(task, progress) for task in self._tasks], progress.notes

    def _prepare(self) -> None:
        """Work out the right answers. A run that finds nothing changed never comes here."""
        with self._judging:
            if self._keys:
                return
            keys = {
                t.id: (AnswerKey(t, t.visible_cases()), AnswerKey(t, t.hidden_cases(self._seed)))
                for t in self._tasks
            }
            try:
                # The workers need only the kernels of tasks that may call the library.
                _ = [key.expected for t in self._tasks if t.allowed for key in keys[t.id]]
                self._runner.prepare(self._tasks)
                _ = [key.expected for pair in keys.values() for key in pair]
            except RuntimeError as error:
                raise CourseError(str(error)) from None
            self._keys = keys

    def _mark_task(self, task: Task, progress: _Progress) -> Verdict:
        """Try the answer as it stands at its test cell, as nbgrader does, and then at the end."""
        work = progress.work
        whole = needed_for(task.id, work.code)
        early = needed_for(task.id, work.code[: work.before_test.get(task.id, 0)])
        versions = [[s for s in statements if task.id in s.binds] for statements in (early, whole)]
        first = self._try(task, early, progress) if versions[0] and early != whole else None
        if first and first.passed:
            return first
        if versions[1] or any(statement.opaque for statement in whole):
            verdict = self._try(task, whole, progress)
        else:
            verdict = Verdict(False, not_defined(task))
        if verdict.passed:
            return verdict
        # Later cells may spoil a name that the answer uses. That is not what is wrong with it.
        if first and versions[0] == versions[1] and "NameError" not in first.message:
            verdict = first
        used = frozenset([task.id]).union(*(statement.reads for statement in whole))
        broken = [
            f"Cell {cell.number} cannot be run. {cell.error}"
            for cell in work.code
            if cell.error and used & set(re.findall(r"(?m)^(?:def +)?(\w+)", cell.python))
        ]
        stub = any(s.stub and task.id in s.binds for cell in work.code for s in cell.statements)
        if stub and not broken and verdict.message == not_defined(task):
            return Verdict(False, NOT_ANSWERED)
        return _with(verdict, broken)

    def _try(self, task: Task, needed: list[Statement], progress: _Progress) -> Verdict:
        """Run the statements and judge. One that loses the worker is left out of a new try."""
        while True:
            statements = [s for s in needed if s not in progress.left_out]
            numbers = {s.cell for s in statements}
            job = Job(
                task.id,
                {cell.number: cell.python for cell in progress.work.code if cell.number in numbers},
                [(s.cell, s.index) for s in statements],
                progress.files,
            )
            with self._runner.worker(self.seconds) as worker:
                try:
                    verdict = self._examine(task, worker, job)
                except Lost as reason:
                    if worker.statement is not None and len(progress.left_out) < _MOST_LEFT_OUT:
                        statement = statements[worker.statement]
                        note = f"{_where(statement)} was left out: it {reason}"
                        progress.left_out[statement] = note
                        progress.notes.append(note)
                        continue
                    progress.notes.append(f"{task.id} {reason}")
                    verdict = Verdict(False, f"Your function {reason}")
            errors = [
                f"{_where(statements[n])} raised {error}"
                for n, error in worker.errors.items()
                if statements[n].cell not in progress.work.untouched
            ]
            errors += [progress.left_out[s] for s in needed if s in progress.left_out]
            return verdict if verdict.passed else _with(verdict, errors)

    def _examine(self, task: Task, worker: Worker, job: Job) -> Verdict:
        found = worker.define(job)
        if found != "":
            return Verdict(
                False, not_defined(task) if found is None else not_a_function(task, found)
            )
        # The hidden inputs go in only after the last text that the student will see has come out.
        visible, hidden = self._keys[task.id]
        for key, secret in ((visible, False), (hidden, True)):
            outcomes = worker.call(Brief.of(task), key.cases, secret=secret)
            with self._judging:
                verdict = judge(key, outcomes, reveal=not secret)
            if not verdict.passed:
                opening = "The visible cases pass, but not the hidden ones.\n" if secret else ""
                return replace(verdict, message=opening + verdict.message)
        return Verdict(True, f"All {len(visible.cases) + len(hidden.cases)} cases pass.")


def _where(statement: Statement) -> str:
    place = f"In cell {statement.cell}" if statement.cell > 0 else "In the set-up"
    return f"{place}, `{statement.line}`"


def _with(verdict: Verdict, lines: list[str]) -> Verdict:
    return replace(verdict, message="\n".join([verdict.message, *lines[:5]]))
