"""``dsplab check``: a student's score and hints for a whole notebook."""

import re
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from dsplab.course.errors import CourseError
from dsplab.course.identify import assignment_of
from dsplab.course.kernel import CELL_SECONDS, KernelLost, start_kernel
from dsplab.course.notebook_file import is_test, is_written, read_notebook
from dsplab.tasks import Task, Verdict, assignment_names, get_task, tasks_of
from dsplab.tasks.cells import assess_named
from dsplab.tasks.recorded import PRACTICE_SEED

_ONLY_A_CHECK = re.compile(r"""\s*check\(["']\w+["']\)\s*""")


@dataclass(frozen=True)
class Report:
    """How a notebook did."""

    assignment: str
    results: list[tuple[Task, Verdict]]
    #: Cells that did not run to their end.
    notes: list[str]
    #: How many written answers wait for a person.
    written: int

    @property
    def passed(self) -> bool:
        """Whether every automatic mark was earned."""
        return all(verdict.passed for _, verdict in self.results)

    def __str__(self) -> str:
        lines = []
        for task, verdict in self.results:
            mark, earned = ("✓", task.points) if verdict.passed else ("✗", 0)
            lines.append(f"{mark} {task.id}: {earned}/{task.points}")
            if not verdict.passed:
                lines.append(textwrap.indent(verdict.message, "    "))
        score = sum(task.points for task, verdict in self.results if verdict.passed)
        total = sum(task.points for task, _ in self.results)
        lines += ["", *self.notes, f"{self.assignment}: {score}/{total} automatic marks."]
        if self.written:
            lines.append(f"Written answers, which your instructor marks: {self.written}.")
        return "\n".join(lines)


def check_notebook(
    path: Path, *, seconds: float = CELL_SECONDS, say: Callable[[str], None] = print
) -> Report:
    """Run a notebook from the top and judge each task. The file is not changed.

    The notebook's own test cells are not trusted, or run. A cell that hangs or ends the kernel
    is left out and the run starts again, so it costs only the tasks that need it.
    """
    notebook = read_notebook(path)
    try:
        assignment = assignment_of(notebook)
    except ValueError as error:  # The course folder's own tasks do not load.
        raise CourseError(str(error)) from None
    if assignment is None:
        raise CourseError(
            f"{path} is not one of the assignments ({', '.join(assignment_names())}): "
            "it defines none of their functions."
        )
    tasks = tasks_of(assignment)
    cells = {
        number: cell.source
        for number, cell in enumerate(notebook.cells, 1)
        if cell.cell_type == "code" and not (is_test(cell) or _ONLY_A_CHECK.fullmatch(cell.source))
    }
    say(f"Running {path.name} as {assignment} ...")
    verdicts: dict[str, Verdict] = {}
    notes: dict[int, str] = {}
    while len(verdicts) < len(tasks):
        try:
            _attempt(path.resolve().parent, seconds, cells, tasks, verdicts, notes)
        except KernelLost as reason:
            say(f"Starting again without the part that {reason}")
    return Report(
        assignment,
        [(task, verdicts[task.id]) for task in tasks],
        [notes[number] for number in sorted(notes)],
        sum(map(is_written, notebook.cells)),
    )


def _attempt(
    folder: Path,
    seconds: float,
    cells: dict[int, str],
    tasks: tuple[Task, ...],
    verdicts: dict[str, Verdict],
    notes: dict[int, str],
) -> None:
    """Fill in ``verdicts`` and ``notes``. Whatever loses the kernel is not tried again."""
    with start_kernel(folder, seconds) as kernel:
        for number, code in list(cells.items()):
            where = f"Cell {number} ({code.strip().partition(chr(10))[0][:50]})"
            try:
                error = kernel.run(code).error
            except KernelLost as reason:
                notes[number] = f"{where} was left out: it {reason}"
                del cells[number]
                raise
            if error and not error.startswith("NotImplementedError"):
                notes[number] = f"{where} stopped with {error[:300]}"
        for task in tasks:
            if task.id in verdicts:
                continue
            try:
                result = kernel.run(
                    f"__import__('importlib').import_module({__name__!r})"
                    f".display_verdict({task.id!r}, globals())"
                )
            except KernelLost as reason:
                verdicts[task.id] = Verdict(False, f"Your function {reason}")
                raise
            verdicts[task.id] = (
                Verdict(**result.data)
                if result.data and not result.error
                else Verdict(False, f"The check could not run: {result.error}")
            )


def display_verdict(task_id: str, names: Mapping[str, Any]) -> None:
    """Judge one task inside the notebook's kernel, and send the verdict out as JSON."""
    from IPython.display import display

    task = get_task(task_id)
    cases = task.visible_cases() + task.hidden_cases(PRACTICE_SEED)
    verdict = assess_named(task, names, cases, reveal=True)
    display({"application/json": asdict(verdict)}, raw=True)
