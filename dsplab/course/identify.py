"""Tell which assignment a notebook is, whatever its file is called."""

import re

from nbformat import NotebookNode

from dsplab.course.notebook_file import stamp
from dsplab.tasks import assignment_names, tasks_of

_DEFINITION = re.compile(r"^def[ \t]+(\w+)", re.MULTILINE)


def functions_in(source: str) -> list[str]:
    """Return the names of the functions that a cell defines, even if it has a syntax error."""
    return _DEFINITION.findall(source)


def defined_in(notebook: NotebookNode) -> set[str]:
    """Return the functions of all the cells. A code cell may have been turned into text."""
    return {name for cell in notebook.cells for name in functions_in(cell.source)}


def assignment_of(notebook: NotebookNode) -> str | None:
    """Go by the metadata or, where that is lost, by the functions that are defined."""
    names = assignment_names()
    recorded = stamp(notebook).get("assignment")
    if recorded in names:
        return str(recorded)
    defined = defined_in(notebook)
    counts = {name: sum(task.id in defined for task in tasks_of(name)) for name in names}
    best = max(names, key=counts.__getitem__)
    return best if counts[best] else None
