"""Turn an instructor's master into nbgrader's source notebook and the student's notebook."""

from typing import Any

import nbformat
from nbformat import NotebookNode
from nbgrader import preprocessors
from nbgrader.nbgraderformat import MetadataValidator

from dsplab.course.errors import CourseError
from dsplab.course.folder import Assignment
from dsplab.course.notebook_file import digest, grading, read_notebook

#: The version of what the course stores in a notebook's ``dsplab`` metadata.
FORMAT = 1

_FLAGS = {"grade": False, "solution": False, "locked": False, "task": False, "schema_version": 3}


def source_notebook(assignment: Assignment) -> NotebookNode:
    """Return the master as a notebook. The same text always gives the same file."""
    notebook = read_notebook(assignment.master)
    for number, cell in enumerate(notebook.cells):
        if grading(cell):  # A master need only list the flags that are true.
            cell.metadata["nbgrader"] = nbformat.from_dict(_FLAGS | grading(cell))
        cell["id"] = grading(cell).get("grade_id", f"cell-{number}")
    notebook["nbformat_minor"] = 5
    notebook["metadata"] = nbformat.from_dict(
        {
            "kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"},
            "language_info": {"name": "python"},
            "dsplab": {"format": FORMAT, "assignment": assignment.name},
        }
    )
    return _stamped(notebook)


def student_notebook(assignment: Assignment) -> NotebookNode:
    """Return the master without its solutions, hidden tests and mark schemes."""
    hide = preprocessors.ClearHiddenTests(), preprocessors.ClearMarkScheme(enforce_metadata=False)
    return _without_solutions(assignment, *hide)


def student_file(assignment: Assignment) -> bytes:
    """Return the student's notebook as a file holds it."""
    return (nbformat.writes(student_notebook(assignment)) + "\n").encode()


def marker_notebook(assignment: Assignment) -> NotebookNode:
    """Return the master without its solutions, which is how nbgrader's gradebook stores it."""
    return _without_solutions(assignment)


def _without_solutions(assignment: Assignment, *further: Any) -> NotebookNode:
    """Take the steps of `nbgrader generate_assignment` that need no gradebook."""
    notebook = source_notebook(assignment)
    steps = (
        preprocessors.LockCells(),
        preprocessors.ClearSolutions(),
        *further,
        preprocessors.ComputeChecksums(),
    )
    try:
        MetadataValidator().validate_nb(notebook)
        for step in steps:
            notebook, _ = step.preprocess(notebook, {})
    except Exception as error:  # nbgrader raises several kinds, all about the master's markup.
        raise CourseError(
            f"nbgrader cannot use {assignment.master}: {getattr(error, 'message', error)}"
        ) from None
    return _stamped(notebook)


def _stamped(notebook: NotebookNode) -> NotebookNode:
    """Record the text as generated, by which a later build can tell that it was edited."""
    notebook.metadata["dsplab"]["digest"] = digest(notebook)
    return notebook
