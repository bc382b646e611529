"""``dsplab verify``: solutions earn full marks, blanks none, and known mistakes their hints."""

import re
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path

from nbformat import NotebookNode

from dsplab.course import fingerprint
from dsplab.course.errors import CourseError
from dsplab.course.folder import Assignment
from dsplab.course.kernel import KernelLost, start_kernel
from dsplab.course.notebook_file import grading, is_test
from dsplab.tasks import Case, Task, tasks_of
from dsplab.tasks.judge import judge
from dsplab.tasks.key import AnswerKey
from dsplab.tasks.seed import course_seed


def verify(
    assignments: list[Assignment], say: Callable[[str], None] = print, *, reuse: bool = False
) -> None:
    """Verify the masters as they stand, and raise :class:`CourseError` with every fault.

    With `reuse`, an assignment that has passed is not run again until something that it depends
    on changes.
    """
    keys = _keys(assignments)
    passed = {a: fingerprint.recall(_record(a), keys[a]) for a in assignments if reuse}
    todo = [assignment for assignment in assignments if not passed.get(assignment)]
    faults, fresh = [], {}
    with closing(_examine(todo)) as results:
        for n, assignment in enumerate(assignments, 1):
            if summary := passed.get(assignment):
                outcome = f"{summary} (unchanged)"
            else:
                found, outcome = next(results)
                faults += [f"{assignment.name}: {fault}" for fault in found]
                if found:
                    outcome = f"FAILED ({len(found)})"
                    with suppress(OSError):
                        _record(assignment).unlink()
                else:
                    fresh[assignment] = outcome
            say(f"  [{n}/{len(assignments)}] {assignment.name}: {outcome}")
    for assignment, key in _keys(list(fresh)).items() if fresh else ():
        if key == keys[assignment]:  # or a file was edited during the run
            fingerprint.remember(_record(assignment), key, fresh[assignment])
    if faults:
        raise CourseError("\n".join(["Verification failed.", *faults]))


def _record(assignment: Assignment) -> Path:
    return fingerprint.cache_folder(assignment.root) / f"{assignment.name}.verified"


def _keys(assignments: list[Assignment]) -> dict[Assignment, str]:
    """For each assignment, a digest of all that its verification depends on."""
    root = assignments[0].root
    try:
        seed = course_seed(root)  # The solutions' hidden tests read it.
    except ValueError as error:
        raise CourseError(f"Cannot verify: {error}") from None
    code = fingerprint.of_code(root)

    def files(assignment: Assignment) -> str:
        """The master runs in its own folder, so it may read whatever lies beside it."""
        generated = Path(assignment.source.name)
        return fingerprint.of_folder(assignment.master.parent, skip=lambda path: path == generated)

    return {a: fingerprint.digest(code, seed, files(a)) for a in assignments}


def _examine(assignments: list[Assignment]) -> Generator[tuple[list[str], str], None, None]:
    """Yield the faults of each assignment, and what to say of it if it has none."""
    from dsplab.course.masters import source_notebook, student_notebook  # nbgrader loads slowly

    try:
        tasks = [tasks_of(assignment.name) for assignment in assignments]
    except ValueError as error:
        raise CourseError(f"Cannot verify: {error}") from None
    notebooks = [(source_notebook(a), student_notebook(a)) for a in assignments]
    with ThreadPoolExecutor(2) as pool:
        runs = [
            [pool.submit(_run, notebook, assignment.master.parent) for notebook in pair]
            for assignment, pair in zip(assignments, notebooks, strict=True)
        ]
        for own, (solved, blank), (solving, blanking) in zip(tasks, notebooks, runs, strict=True):
            found = [
                *_layout_faults(solved, own),
                # A test cell runs the visible cases first, so it is they that name a mistake.
                *(fault for task in own for fault in mistake_faults(task, task.visible_cases())),
                *(f"the solution's {cell} fails: {why}" for cell, why in solving.result().items()),
                *_blank_faults(blank, blanking.result()),
            ]
            yield found, _summary(own)


def mistake_faults(task: Task, cases: list[Case]) -> Iterator[str]:
    """Yield each way in which a known mistake passes these cases, or is taken for another."""
    key = AnswerKey(task, cases)
    for mistake, outcomes in key.mistaken.items():
        named = judge(key, outcomes, reveal=False).mistake
        if named != mistake.name:
            what = f"is taken for '{named}'" if named else "is not caught"
            yield f"{task.id}: the mistake '{mistake.name}' {what}"


def _run(notebook: NotebookNode, folder: Path) -> dict[str, str]:
    """Run every cell, and return those that nbgrader would count as failed, with the reason."""
    failed = {}
    with start_kernel(folder) as kernel:
        for cell in notebook.cells:
            if cell.cell_type != "code":
                continue
            try:
                result = kernel.run(cell.source)
            except KernelLost as reason:
                failed[cell.id] = f"it {reason}"
                break
            if result.error or result.stderr:
                failed[cell.id] = result.error or f"it writes to stderr: {result.stderr}"
    return failed


def _layout_faults(notebook: NotebookNode, tasks: tuple[Task, ...]) -> Iterator[str]:
    """Each task has one test cell, which runs both checks and is worth the task's points."""
    tests = {cell.id: cell for cell in notebook.cells if is_test(cell)}
    for task in tasks:
        cell = tests.pop(f"{task.id}-test", None)
        if cell is None:
            yield f"{task.id} has no test cell with the grade_id {task.id}-test"
            continue
        if (points := grading(cell).get("points")) != task.points:
            yield f"{cell.id} is worth {points} points in the master and {task.points} in the task"
        for call in ("check", "check_hidden"):
            if not re.search(rf"""^{call}\(["']{task.id}["']""", cell.source, re.MULTILINE):
                yield f'{cell.id} does not call {call}("{task.id}")'
    for name in tests:
        yield f"the test cell {name} belongs to no task, so `dsplab check` would not count it"


def _blank_faults(notebook: NotebookNode, failed: dict[str, str]) -> Iterator[str]:
    for cell in notebook.cells:
        if is_test(cell) and cell.id not in failed:
            yield f"the blank notebook passes {cell.id}"
        if "check_hidden" in cell.source:
            yield f"{cell.id} shows students a hidden test: put it between the markers"


def _summary(tasks: tuple[Task, ...]) -> str:
    points = sum(task.points for task in tasks)
    mistakes = sum(len(task.mistakes) for task in tasks)
    return f"solution {points}/{points}, blank 0/{points}, {mistakes} known mistakes caught"
