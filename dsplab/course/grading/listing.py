"""List the files of a folder, to be read later and within limits."""

import os
import stat
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NoReturn

from dsplab.course.errors import CourseError
from dsplab.course.grading.name_encoding import decode_name, guess_code_page
from dsplab.course.grading.submission import Ungradable
from dsplab.course.notebook_file import MAX_BYTES

#: Files and folders in a whole download, or in a student's own zip.
MAX_ENTRIES = 100_000
#: Folders of installed software. They are listed, but their contents are not.
SOFTWARE = frozenset({".venv", "site-packages", "node_modules"})

TOO_LARGE = f"is larger than {MAX_BYTES >> 20} MB. Clear its outputs and save it again"
LINK = "is a link or a device, not a file, and was not followed"

_LITTER = frozenset({"__macosx", ".ds_store", "thumbs.db", "desktop.ini", ".git", "__pycache__"})


@dataclass(frozen=True, slots=True)
class Entry:
    """A file or folder, on disk or in a zip."""

    parts: tuple[str, ...]
    #: None for a folder.
    read: Callable[[], bytes] | None = None
    #: The bytes that reading it gives, so 0 for a file that is refused.
    size: int = 0
    #: Larger is newer. It is comparable only within one listing.
    modified: float = 0

    @property
    def name(self) -> str:
        return "/".join(self.parts)


@dataclass
class Listing:
    """What a folder or zip holds, and sentences about what was left out or guessed."""

    entries: list[Entry] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def guess_encoding(self, names: list[bytes]) -> str | None:
        """Return the code page of the names, and note it if it is a guess."""
        code_page = guess_code_page(names)
        if code_page:
            self.notes.append(
                f"Some file names are not Unicode. They were read as {code_page}, "
                "so check their spelling."
            )
        return code_page


def is_litter(name: str) -> bool:
    """Tell whether an operating system or a tool left this file or folder behind."""
    return name.lower() in _LITTER or name.startswith("._")


def refusal(status: str, name: str, fault: str) -> Callable[[], bytes]:
    """Return a ``read`` that says why the file cannot be had."""

    def read() -> NoReturn:
        raise Ungradable(status, f"{name} {fault}.")

    return read


def list_folder(root: Path) -> Listing:
    """List everything below a folder, following no link."""
    found = []
    for item in _walk(root):
        found.append(item)
        if len(found) > MAX_ENTRIES:
            raise CourseError(
                f"{root} holds more than {MAX_ENTRIES:,} files and folders. "
                "Name the folder that holds only the submissions."
            )
    return _listing(root, found)


def list_file(path: Path) -> Listing:
    """List one file. It may be a link, since the instructor named it."""
    target = path.resolve()
    listing = Listing()
    name = _name_bytes(path.name)
    parts = (decode_name(name, listing.guess_encoding([name])),)
    listing.entries.append(_entry(target, parts, target.stat()))
    return listing


def _walk(root: Path) -> Iterator[tuple[Path, os.stat_result | OSError]]:
    try:
        waiting = sorted(root.iterdir(), reverse=True)
    except OSError as error:
        raise CourseError(f"Cannot read {root}: {error.strerror}. Check its permissions.") from None
    while waiting:
        path = waiting.pop()
        if is_litter(path.name):
            continue
        try:
            status = path.lstat()
            if stat.S_ISDIR(status.st_mode) and path.name not in SOFTWARE:
                waiting += sorted(path.iterdir(), reverse=True)
        except OSError as error:
            yield path, error
        else:
            yield path, status


def _listing(root: Path, found: list[tuple[Path, os.stat_result | OSError]]) -> Listing:
    listing = Listing()
    code_page = listing.guess_encoding([_name_bytes(path.name) for path, _ in found])
    depth = len(root.parts)
    for path, status in found:
        parts = tuple(decode_name(_name_bytes(part), code_page) for part in path.parts[depth:])
        listing.entries.append(_entry(path, parts, status))
    return listing


def _name_bytes(name: str) -> bytes:
    try:
        return name.encode("utf-8", "surrogateescape")
    except UnicodeEncodeError:  # Windows allows half a surrogate pair in a name.
        return name.encode("utf-8", "backslashreplace")


def _entry(path: Path, parts: tuple[str, ...], status: os.stat_result | OSError) -> Entry:
    name = parts[-1]
    if isinstance(status, OSError):
        return Entry(parts, refusal("unreadable", name, f"cannot be read: {status.strerror}"))
    if stat.S_ISDIR(status.st_mode):
        return Entry(parts)
    if not stat.S_ISREG(status.st_mode):
        return Entry(parts, refusal("unreadable", name, LINK), 0, status.st_mtime)
    if status.st_size > MAX_BYTES:
        return Entry(parts, refusal("too large", name, TOO_LARGE), 0, status.st_mtime)
    return Entry(parts, partial(_read, path, name), status.st_size, status.st_mtime)


def _read(path: Path, name: str) -> bytes:
    # The file may have grown, or been replaced, since it was listed.
    try:
        if not stat.S_ISREG(path.lstat().st_mode):
            raise Ungradable("unreadable", f"{name} {LINK}.")
        with path.open("rb") as file:
            data = file.read(min(os.fstat(file.fileno()).st_size, MAX_BYTES) + 1)
    except OSError as error:
        raise Ungradable("unreadable", f"{name} cannot be read: {error.strerror}.") from None
    if len(data) > MAX_BYTES:
        raise Ungradable("too large", f"{name} {TOO_LARGE}.")
    return data
