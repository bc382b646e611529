"""Digests of what a stored result depends on. Files count by name and content, never by time."""

import contextlib
import hashlib
import json
import os
import sys
from collections.abc import Callable
from importlib import metadata
from pathlib import Path

import dsplab

PACKAGE = Path(dsplab.__file__).parent


def digest(*parts: object) -> str:
    """A digest of values that JSON can hold."""
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def of_file(path: Path) -> str:
    """A digest of a file, which is empty if the file cannot be read."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""


def of_folder(folder: Path, skip: Callable[[Path], bool] = lambda path: False) -> str:
    """A digest of the files under `folder`, through links too.

    Hidden files and bytecode are left out, and so is a file or folder for whose path within
    `folder` the function `skip` is true.
    """

    def wanted(path: Path) -> bool:
        hidden = path.name.startswith(".") or path.name == "__pycache__"
        return not (hidden or skip(path.relative_to(folder)))

    files, seen = {}, set()
    for top, folders, names in os.walk(folder, followlinks=True):
        here = Path(top)
        if here.resolve() in seen:  # a link may lead in a circle
            folders.clear()
            continue
        seen.add(here.resolve())
        folders[:] = sorted(name for name in folders if wanted(here / name))
        for path in (here / name for name in names):
            if wanted(path) and path.is_file():
                files[path.relative_to(folder).as_posix()] = of_file(path)
    return digest(sorted(files.items()))


def of_versions() -> str:
    """A digest of the versions of Python and of every installed package."""
    # Importing setuptools, as nbgrader does, adds its private copies of packages to the path.
    path = [folder for folder in sys.path if Path(folder).name != "_vendor"]
    headers = (package.metadata for package in metadata.distributions(path=path))
    return digest(sys.version, sorted({f"{h['Name']} {h['Version']}" for h in headers}))


def of_code(root: Path) -> str:
    """A digest of all of dsplab, the installed versions, and the course's own ``tasks`` folder."""
    return digest(of_folder(PACKAGE), of_versions(), of_folder(root / "tasks"))


def cache_folder(root: Path) -> Path:
    """Where a course keeps its stored results."""
    return root / "_build" / "cache"


def recall(file: Path, key: str) -> str | None:
    """The text that `remember` stored in `file`, if it did so under this key."""
    try:
        stored, text = json.loads(file.read_text(encoding="utf-8"))
    except (OSError, ValueError, TypeError):
        return None
    return str(text) if stored == key else None


def remember(file: Path, key: str, text: str = "") -> None:
    """Store `text` under `key`. In a folder that cannot be written, nothing is stored."""
    with contextlib.suppress(OSError):
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps([key, text]), encoding="utf-8")
