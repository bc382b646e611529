"""Make a built site safe to publish, and put it in the place of the previous one."""

import shutil
from collections.abc import Callable
from pathlib import Path

from dsplab.course.errors import CourseError
from dsplab.course.folder import Assignment

#: Shows that a folder is a built site, and lists the entries that the build made there.
MARKER = ".dsplab-site"


def publish(root: Path, site: Path, target: Path, say: Callable[[str], object]) -> None:
    """Move ``site`` to ``target``. The previous site goes to a folder beside ``site``."""
    for download in site.glob("_downloads/*/*.ipynb"):
        assignment = Assignment(root, download.stem)
        if assignment.master.is_file() and _is_worked_on(download):
            from dsplab.course.masters import student_file  # nbgrader loads slowly

            download.write_bytes(student_file(assignment))
    (site / ".nojekyll").touch()  # GitHub Pages would leave out _static and _downloads.
    (site / MARKER).write_text("\n".join(sorted(p.name for p in site.iterdir())), encoding="utf-8")
    added = _added_to(target)
    previous = site.with_name("previous")
    if target.exists():
        shutil.move(target, previous)
    shutil.move(site, target)
    for name in added:
        if not (target / name).exists():
            shutil.move(previous / name, target / name)
            say(f"Kept {name}, which the build did not make, in {target}")


def _is_worked_on(path: Path) -> bool:
    """The site links to exercises/, where the instructor may have tried the tasks."""
    from dsplab.course.notebook_file import digest, read_notebook, stamp

    try:
        notebook = read_notebook(path)
    except CourseError:
        return True
    return (
        stamp(notebook).get("digest") != digest(notebook) or b'"output_type"' in path.read_bytes()
    )


def _added_to(target: Path) -> list[str]:
    """Name what someone has put beside the site's own entries, such as .git or CNAME."""
    if not (target / MARKER).is_file():
        return []
    built = (target / MARKER).read_text(encoding="utf-8").splitlines()
    names = sorted(path.name for path in target.iterdir())
    if not built:  # A marker with no list
        return [name for name in names if name.startswith(".git") or name == "CNAME"]
    return [name for name in names if name not in built]
