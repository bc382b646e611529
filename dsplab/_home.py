"""Find the course folder. The command line needs this before it has loaded NumPy."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

#: Names a place in the course folder, for a command that runs outside it.
VARIABLE = "DSPLAB_COURSE"


def course_around(start: Path) -> Path | None:
    """Return the course folder that is, or holds, ``start``, unless the variable names another."""
    start = Path(os.environ.get(VARIABLE) or start).resolve()
    for folder in (start, *start.parents):
        if (folder / "_config.yml").is_file() and (folder / "book").is_dir():
            return folder
    return None


@contextmanager
def at_home(root: Path | None) -> Iterator[None]:
    """Make ``root`` the course folder for a while, here and in the processes started meanwhile."""
    before = os.environ.get(VARIABLE, "")
    os.environ[VARIABLE] = str(root or before)
    try:
        yield
    finally:
        os.environ[VARIABLE] = before
