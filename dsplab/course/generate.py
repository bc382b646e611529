"""Write the generated notebooks, and never lose what someone typed into one."""

import os
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from dsplab.course import fingerprint
from dsplab.course.errors import CourseError
from dsplab.course.files import unused_name, write_atomically
from dsplab.course.folder import Assignment

# nbformat and nbgrader take seconds to import, so they are loaded only when there is work to do.
if TYPE_CHECKING:
    from nbformat import NotebookNode


def update_notebooks(assignments: list[Assignment], say: Callable[[str], None] = print) -> None:
    """Write the notebooks of each assignment, unless nothing has changed since the last time."""
    code = fingerprint.of_code(assignments[0].root)
    for assignment in assignments:
        file = fingerprint.cache_folder(assignment.root) / f"{assignment.name}.written"
        master = [code, fingerprint.of_file(assignment.master), assignment.master.stat().st_mtime]
        if fingerprint.recall(file, _key(assignment, master)) is not None:
            continue
        notes: list[str] = []
        try:
            write_notebooks(assignment, notes.append)
        finally:
            for note in notes:
                say(note)
        if not notes:  # A note about an edited notebook is repeated on every build.
            fingerprint.remember(file, _key(assignment, master))


def _key(assignment: Assignment, master: object) -> str:
    notebooks = map(fingerprint.of_file, (assignment.source, assignment.exercise))
    return fingerprint.digest(master, *notebooks)


def write_notebooks(assignment: Assignment, say: Callable[[str], None] = print) -> None:
    """Bring an assignment's source notebook and student notebook up to date."""
    from dsplab.course.masters import source_notebook, student_notebook

    source, student = source_notebook(assignment), student_notebook(assignment)
    if _write(assignment.root, assignment.source, source, say):
        # Jupytext refuses to open a pair whose notebook is newer than its text.
        times = assignment.master.stat()
        os.utime(assignment.source, ns=(times.st_atime_ns, times.st_mtime_ns))
    _write(assignment.root, assignment.exercise, student, say)


def _write(root: Path, path: Path, new: "NotebookNode", say: Callable[[str], None]) -> bool:
    """Write ``new`` unless the file has edits that it need not replace; tell whether it did."""
    import nbformat

    from dsplab.course.notebook_file import digest, read_notebook, stamp

    name = path.relative_to(root).as_posix()
    if path.exists():
        try:
            old = read_notebook(path)
            current, generated = digest(old), stamp(old).get("digest")
        except CourseError:
            current, generated = "unreadable", None
        if current not in (generated, digest(new)):
            if generated == digest(new):
                say(f"  {name} has been edited, and is left as it is (delete it to start afresh)")
                return False
            backup = _back_up(root, path).relative_to(root).as_posix()
            say(f"  {name} has been edited, and so has its master: your copy is now {backup}")
    write_atomically(path, (nbformat.writes(new) + "\n").encode())
    return True


def _back_up(root: Path, path: Path) -> Path:
    folder = root / "backups" / path.parent.relative_to(root)
    folder.mkdir(parents=True, exist_ok=True)
    target = unused_name(folder, path)
    shutil.copy2(path, target)
    return target
