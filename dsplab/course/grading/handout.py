"""An assignment as the class received it."""

from dataclasses import dataclass
from functools import cached_property

from nbformat import NotebookNode

from dsplab.course.errors import CourseError
from dsplab.course.folder import Assignment
from dsplab.course.masters import marker_notebook, student_notebook
from dsplab.course.notebook_file import grading, is_test, is_written
from dsplab.tasks import Task, tasks_of


@dataclass(frozen=True, eq=False)
class Handout:
    """The two notebooks have the same cells, in the same order and with the same ids."""

    name: str
    tasks: tuple[Task, ...]
    #: What students were given.
    given: NotebookNode
    #: The same with the hidden tests and the mark schemes.
    for_marker: NotebookNode

    @classmethod
    def of(cls, assignment: Assignment) -> "Handout":
        """Make it from the master as that stands."""
        try:
            tasks = tasks_of(assignment.name)
        except ValueError as error:
            raise CourseError(f"Cannot grade: {error}") from None
        handout = cls(
            assignment.name, tasks, student_notebook(assignment), marker_notebook(assignment)
        )
        tests = {cell.id: grading(cell)["points"] for cell in handout.given.cells if is_test(cell)}
        if tests != {id_of_test(task.id): task.points for task in tasks}:
            raise CourseError(
                f"The test cells of {assignment.master} do not match its tasks and their points. "
                f"`dsplab verify {assignment.name}` says how."
            )
        return handout

    @cached_property
    def written(self) -> dict[str, float]:
        """The points of each written answer, by its cell's id."""
        return {cell.id: grading(cell)["points"] for cell in self.given.cells if is_written(cell)}

    @cached_property
    def answer_cells(self) -> list[str]:
        """The written answers that have a cell to be written in. An nbgrader task cell has none."""
        return [c.id for c in self.given.cells if is_written(c) and grading(c).get("solution")]

    @cached_property
    def max_score(self) -> float:
        """All the points, automatic and written."""
        return sum(task.points for task in self.tasks) + sum(self.written.values())


def id_of_test(task_id: str) -> str:
    """Return the id of a task's test cell."""
    return f"{task_id}-test"
