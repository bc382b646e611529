"""Find each student's files in a folder or zip, without changing or extracting anything."""

import io
import re
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path

from dsplab.course.errors import CourseError
from dsplab.course.grading.archive import Archive
from dsplab.course.grading.file_names import is_named_notebook, original, stem
from dsplab.course.grading.layout import CHECKPOINTS, Share, count_lms_students, share_out
from dsplab.course.grading.listing import (
    SOFTWARE,
    Entry,
    Listing,
    list_file,
    list_folder,
    refusal,
)
from dsplab.course.grading.submission import File, Submission, Ungradable

__all__ = ["Intake", "collect"]

#: What the whole class may unpack to. Files that are refused do not count.
MAX_TOTAL_BYTES = 4 * 2**30
#: What one student's files may unpack to, and how many there may be.
MAX_STUDENT_BYTES = 200 * 2**20
MAX_STUDENT_FILES = 200

_OTHER_ARCHIVE = re.compile(r"\.(tar|tgz|gz|bz2|xz|7z|rar)$", re.IGNORECASE)
_OTHER_MAGIC = re.compile(
    rb"\x1f\x8b|BZh[1-9]|\xfd7zXZ|7z\xbc\xaf|Rar!|.{257}ustar[\0 ]", re.DOTALL
)
_OFFICE = (".xlsx", ".ods", ".docx", ".odt")


@dataclass(frozen=True)
class Intake:
    """A class's submissions, sorted by name. Two students may share a name."""

    submissions: list[Submission]
    #: Sentences about files that belong to nobody or were passed over.
    notes: list[str]


@contextmanager
def collect(path: Path, assignment: str) -> Iterator[Intake]:
    """Find the submissions in a folder, a zip or one file. They can be read inside the block.

    A fault of the whole download raises :class:`CourseError`. A fault of one file makes only
    that file's ``read`` raise :class:`Ungradable`.
    """
    with ExitStack() as stack:
        listing = _list(path, stack)
        title = path.resolve().name if path.is_dir() else path.stem
        shares, notes = share_out(listing.entries, assignment, title)
        notes = listing.notes + notes
        # This first check is free. The second counts what the students' own zips hold too.
        _check_total(path, sum(_size(_within_limits(_files(share), [])) for share in shares))
        zips = _InnerZips()
        stack.callback(zips.close)
        submissions, total = [], 0
        for share in shares:
            try:
                entries = _choose(share, zips, assignment)
            except _WholeClass as error:
                notes.append(str(error))
                continue
            total += _size(entries)
            _check_total(path, total)
            files = tuple(File(entry.name, entry.read) for entry in entries if entry.read)
            submissions.append(
                Submission(
                    share.name, files, share.lms, share.lms_id, share.timestamp, tuple(share.notes)
                )
            )
        if not submissions:
            remedy = "Name the zip from Canvas or Moodle, or a folder of notebooks."
            raise CourseError(" ".join([f"{path} holds no submissions.", *notes[:5], remedy]))
        submissions.sort(key=lambda each: (each.name.casefold(), each.name, each.lms_id))
        yield Intake(submissions, notes)


def _list(path: Path, stack: ExitStack) -> Listing:
    try:
        if path.is_dir():
            return list_folder(path)
        if not path.exists():
            raise CourseError(f"{path} does not exist. Name a folder or zip of submissions.")
        if not path.is_file():
            raise CourseError(f"{path} is not a file or folder. Name a folder or zip instead.")
        stream = stack.enter_context(path.open("rb"))
        start = stream.read(512)
    except OSError as error:
        raise CourseError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    suffix = path.suffix.lower()
    is_zip = start.startswith((b"PK\3\4", b"PK\5\6")) and suffix not in _OFFICE
    if is_zip or (suffix == ".zip" and not _OTHER_MAGIC.match(start)):
        try:
            archive = Archive(stream, str(path))
        except Ungradable as error:
            remedy = "Split it into parts." if error.status == "too large" else "Download it again."
            raise CourseError(f"{error} {remedy}") from None
        return archive.listing(archive.read)
    if _OTHER_MAGIC.match(start) or _OTHER_ARCHIVE.search(path.name):
        raise CourseError(
            f"{path} is a tar, 7z, rar or other archive that is not a zip. "
            "Unpack it and name the folder."
        )
    return list_file(path)


def _check_total(path: Path, total: int) -> None:
    if total > MAX_TOTAL_BYTES:
        raise CourseError(
            f"{path} unpacks to more than {MAX_TOTAL_BYTES >> 30} GB. Grade the class in parts."
        )


class _WholeClass(Exception):
    """What looked like one student's zip is the download of a whole class."""


class _InnerZips:
    """Students' own zips. Only the two last used stay in memory."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._open = lru_cache(maxsize=2)(lambda read, name: Archive(io.BytesIO(read()), name))
        self.close = self._open.cache_clear

    def listing(self, read: Callable[[], bytes], name: str) -> Listing:
        return self._open(read, name).listing(partial(self._read, read, name))

    def _read(self, read: Callable[[], bytes], name: str, index: int, member: str) -> bytes:
        with self._lock:
            return self._open(read, name).read(index, member)


def _files(share: Share) -> list[Entry]:
    """Return a student's files, oldest first. Of two that are equally old, a copy comes last."""

    def age(item: tuple[int, Entry]) -> tuple[int, float, bool]:
        attachment, entry = item
        name = stem(entry.parts[-1])
        return attachment, entry.modified, name != original(name)

    return [entry for _, entry in sorted(share.entries, key=age) if entry.read]


def _choose(share: Share, zips: _InnerZips, assignment: str) -> list[Entry]:
    """Return the files to hand on, with zips opened, and add to the student's notes."""
    notes = share.notes
    folders = [entry for _, entry in share.entries if not entry.read]
    files: list[Entry] = []
    for entry in _within_limits(_files(share), notes):
        if not (entry.read and entry.name.lower().endswith(".zip")):
            files.append(entry)
            continue
        try:
            listing = zips.listing(entry.read, entry.name)
        except Ungradable as error:
            files.append(replace(entry, read=partial(_fail, error.status, str(error)), size=0))
            continue
        alone = not share.lms and len(share.entries) == 1
        if alone and count_lms_students(listing.entries, assignment) > 1:
            raise _WholeClass(
                f"{entry.name} was passed over: it is the download of a whole class. "
                "To grade it, name the zip itself."
            )
        notes += [f"In {entry.name}: {note}" for note in listing.notes[:10]]
        if len(listing.notes) > 10:
            notes.append(f"In {entry.name}: {len(listing.notes) - 10} more paths were passed over.")
        inside = [replace(member, parts=entry.parts + member.parts) for member in listing.entries]
        inside.sort(key=lambda member: member.modified)
        folders += {member for member in inside if member.parts[-1] in SOFTWARE}
        members = [member for member in inside if member.read]
        if not members:
            notes.append(f"{entry.name} holds no files.")
        notes += [
            f"{member.name} was not opened: it is a zip inside a zip."
            for member in members[:MAX_STUDENT_FILES]
            if member.name.lower().endswith(".zip")
        ]
        files += _within_limits(members, notes)
    for name in sorted({folder.name for folder in folders if folder.parts[-1] in SOFTWARE}):
        notes.append(f"{name} was passed over: it holds installed software.")
    saved = [entry for entry in files if CHECKPOINTS not in entry.parts]
    if files and not saved:
        notes.append("There is only a checkpoint, which may be older than the student's last save.")
    elif len(saved) < len(files) and not any(is_named_notebook(entry.name) for entry in saved):
        notes.append(f"The copies in {CHECKPOINTS} were passed over, as there are other files.")
    files = _within_limits(saved or files, notes)
    notes += [
        f"{entry.name} was not opened: only zip archives are."
        for entry in files
        if _OTHER_ARCHIVE.search(entry.name)
    ]
    return files


def _within_limits(files: list[Entry], notes: list[str]) -> list[Entry]:
    """Apply one student's limits. Notebooks have first claim, then zips, then small files."""

    def claim(index: int) -> tuple[bool, bool, bool, int]:
        entry = files[index]
        is_zip = entry.name.lower().endswith(".zip")
        return CHECKPOINTS in entry.parts, not is_named_notebook(entry.name), not is_zip, entry.size

    kept, total = {}, 0
    for index in sorted(range(len(files)), key=claim)[:MAX_STUDENT_FILES]:
        entry = files[index]
        if total + entry.size > MAX_STUDENT_BYTES:
            fault = f"takes this student's files past {MAX_STUDENT_BYTES >> 20} MB"
            entry = replace(entry, read=refusal("too large", entry.name, fault), size=0)
        kept[index] = entry
        total += entry.size
    if len(files) > len(kept):
        notes.append(
            f"{len(files) - len(kept):,} files were passed over: a student may have "
            f"{MAX_STUDENT_FILES}, and notebooks were taken first."
        )
    return [kept[index] for index in sorted(kept)]


def _size(files: list[Entry]) -> int:
    return sum(entry.size for entry in files)


def _fail(status: str, reason: str) -> bytes:
    raise Ungradable(status, reason)
