"""Share out a listing among students, whichever way the download is laid out."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal

from dsplab.course.grading.file_names import (
    Label,
    canvas_label,
    canvas_labels,
    is_named_notebook,
    moodle_label,
    original,
    stem,
)
from dsplab.course.grading.listing import Entry
from dsplab.course.grading.submission import Ungradable

CHECKPOINTS = ".ipynb_checkpoints"

_TIMESTAMP = "timestamp.txt"
_WORK = re.compile(r"\.(ipynb(?![a-z])|(json|py|zip|7z|rar|tar|tgz|gz)$)", re.IGNORECASE)
_PAPERWORK = re.compile(
    r"^\.|^readme(\.|$)|^index\.html?$|^nbgrader_config\.py$|\.(csv|tsv|xlsx?|ods|db|log)$",
    re.IGNORECASE,
)


@dataclass
class Share:
    """The entries of one student, under the student's own names for them."""

    name: str
    lms: Literal["canvas", "moodle"] | None = None
    lms_id: str = ""
    #: Each with Canvas's attachment id, or 0.
    entries: list[tuple[int, Entry]] = field(default_factory=list)
    timestamp: str = ""
    notes: list[str] = field(default_factory=list)


def share_out(entries: list[Entry], assignment: str, title: str) -> tuple[list[Share], list[str]]:
    """Return the students, and notes on what belongs to none. `title` names the whole download."""
    sorter = _Sorter(assignment, title)
    sorter.sort(entries)
    return list(sorter.shares.values()), sorter.notes


def count_lms_students(entries: list[Entry], assignment: str) -> int:
    """Count the students with work that Canvas or Moodle names at the top of a listing."""
    names = {entry.parts[0] for entry in entries if _WORK.search(entry.name)}
    named = [label.student for label in canvas_labels(names, assignment).values()]
    named += [label.id for label in map(moodle_label, names) if label]
    # One student's own files may happen to fit the pattern, but hardly most of them.
    return len(set(named)) if 2 * len(named) > len(names) else 0


class _Sorter:
    def __init__(self, assignment: str, title: str) -> None:
        self.assignment, self.title = assignment, title
        self.nbgrader = title == "submitted"
        self.shares: dict[tuple[str | None, str], Share] = {}
        self.notes: list[str] = []

    def sort(self, entries: list[Entry]) -> None:
        files, folders = self._unwrap(entries)
        plain = {}
        for name, inside in folders.items():
            if label := moodle_label(name):
                self._labelled(label).entries += [(0, entry) for entry in inside]
            elif name.startswith("."):
                self.notes.append(f"The hidden folder {name} was passed over.")
            else:
                plain[name] = inside
        self._student_folders(plain)
        canvas = canvas_labels(map(_saved_name, files), self.assignment)
        loose = []
        for entry in files:
            name = _saved_name(entry)
            if label := moodle_label(name) or canvas.get(name):
                renamed = replace(entry, parts=(*entry.parts[:-1], label.file or name))
                self._labelled(label).entries.append((label.attachment, renamed))
            else:
                loose.append(entry)
        self._loose_files(loose)

    def _unwrap(self, entries: list[Entry]) -> tuple[list[Entry], dict[str, list[Entry]]]:
        """Open the folders that hold the class rather than one student."""
        files, folders = _split(entries)
        for _ in range(3):
            if "submitted" in folders and _split(folders["submitted"])[1]:
                self.nbgrader = True
                if others := [name for name in folders if name != "submitted"]:
                    self.notes.append(f"Folders beside submitted were passed over: {_few(others)}.")
                    folders = {"submitted": folders["submitted"]}
                wrappers = ["submitted"]
            else:
                visible = [name for name in folders if not name.startswith(".")]
                alone = len(visible) == 1 and not any(_WORK.search(file.name) for file in files)
                wrappers = [name for name in visible if self._wraps(name, folders[name], alone)]
            for wrapper in wrappers:
                inner_files, inner_folders = _split(folders.pop(wrapper))
                files += inner_files
                for name, inside in inner_folders.items():
                    folders.setdefault(name, []).extend(inside)
            if not wrappers or self.nbgrader:
                break
        return files, folders

    def _wraps(self, name: str, inside: list[Entry], alone: bool, depth: int = 0) -> bool:
        if moodle_label(name):
            return False
        if count_lms_students(inside, self.assignment) > (0 if alone else 1):
            return True
        files, folders = _split(inside)
        if not alone or depth > 2 or (self.assignment in folders and name != self.title):
            return False
        if self.nbgrader and name != "submitted":
            return False
        if name.lower() in ("submitted", "submissions", self.assignment, self.title.lower()):
            return True
        if "submitted" in folders or any(e.parts[1:2] == (self.assignment,) for e in inside):
            return True
        students = {original(stem(_saved_name(f))) for f in files if _WORK.search(f.name)}
        students |= {n for n in folders if any(_WORK.search(e.name) for e in folders[n])}
        if len(students - {self.assignment}) > 1:
            return True
        return len(folders) == 1 and self._wraps(*folders.popitem(), True, depth + 1)

    def _labelled(self, label: Label) -> Share:
        share = Share(label.student, label.lms, label.id)
        share = self.shares.setdefault((label.lms, label.id or label.student), share)
        if label.late and (late := "Canvas marks this submission as late.") not in share.notes:
            share.notes.append(late)
        return share

    def _named(self, name: str) -> Share:
        return self.shares.setdefault((None, name), Share(name))

    def _student_folders(self, folders: dict[str, list[Entry]]) -> None:
        split = {name: _split(inside) for name, inside in folders.items()}
        with_assignment = sum(self.assignment in inner for _, inner in split.values())
        stamps = [
            {entry.parts[0] for entry in inside if entry.parts[1:] == (_TIMESTAMP,)}
            for inside in folders.values()
        ]
        tree = (
            self.nbgrader
            or any(self.assignment in stamped for stamped in stamps)
            or 2 * max(with_assignment, sum(map(bool, stamps))) > len(folders)
        )
        passed_over: set[str] = set()
        for name, (files, inner) in split.items():
            share, others = self._named(name), []
            for folder, inside in inner.items():
                if folder == self.assignment:
                    files += _take_timestamp(inside, share)
                elif self.assignment not in folder and (
                    tree or (with_assignment and re.match(r"[0-9]{2}-[a-z]", folder))
                ):
                    others.append(folder)
                else:
                    files += [replace(e, parts=(folder, *e.parts)) for e in inside]
                    files.append(Entry((folder,)))
            share.entries += [(0, entry) for entry in files]
            if others and not any(entry.read for entry in files):
                share.notes.append(f"There is nothing for {self.assignment}, only {_few(others)}.")
            elif others:
                passed_over.update(others)
        if passed_over:
            self.notes.append(
                f"Folders taken for other assignments were passed over: {_few(passed_over)}."
            )

    def _loose_files(self, files: list[Entry]) -> None:
        """Give out files that are named after their students, or were dropped in beside others."""
        folders, strays = set(self.shares), bool(self.shares)
        stems = [stem(_saved_name(entry)) for entry in files]
        spellings = defaultdict(set)
        for name in [*stems, *(name for lms, name in self.shares if lms is None)]:
            spellings[original(name)].add(name)
        doubtful = []
        for entry, name in zip(files, stems, strict=True):
            # "s (1)" and "s (2)" with no "s" may be two students, numbered by a file manager.
            # So may "07-lms" and "07-lms (1)", saved from two e-mails.
            base = original(name)
            is_copy = base in spellings[base] or len(spellings[base]) == 1
            if (
                is_copy
                and base not in (self.assignment, "Untitled")
                and (None, name) not in folders
            ):
                name = base
            if _is_submission(entry, strays):
                self._named(name).entries.append((0, entry))
            else:
                doubtful.append((entry, name))
        for entry, name in doubtful:
            if (None, name) in self.shares:
                self._named(name).entries.append((0, entry))
            else:
                self.notes.append(f"{entry.name} was passed over: it belongs to no student.")
        if alike := [f.name for f in files if canvas_label(f.name)]:
            self.notes.append(
                f"{_few(alike)}: these names look like Canvas's, but their numbers do not. "
                "Each was taken whole as a student's name."
            )
        if lms := next((lms for lms, _ in self.shares if lms), None):
            for share in self.shares.values():
                if not share.lms:
                    share.notes.append(f"{lms.title()} did not name this submission: it has no id.")


def _split(entries: Iterable[Entry]) -> tuple[list[Entry], dict[str, list[Entry]]]:
    """Return the files at the top, Jupyter's checkpoints of them too, and each folder's entries."""
    files: list[Entry] = []
    folders: dict[str, list[Entry]] = {}
    for entry in entries:
        first, *rest = entry.parts
        if first == CHECKPOINTS or (entry.read and not rest):
            files += [entry] if entry.read else []
        else:
            inside = folders.setdefault(first, [])
            inside += [replace(entry, parts=tuple(rest))] if rest else []
    return files, folders


def _saved_name(entry: Entry) -> str:
    """Return a file's name, or for a checkpoint that of the file it was made from."""
    name = entry.parts[-1]
    return name.replace("-checkpoint.", ".") if CHECKPOINTS in entry.parts else name


def _take_timestamp(entries: list[Entry], share: Share) -> list[Entry]:
    for entry in entries:
        if entry.parts == (_TIMESTAMP,) and entry.read:
            try:
                share.timestamp = entry.read()[:100].decode("utf-8-sig", "replace").strip()
            except Ungradable as error:
                share.notes.append(str(error))
    return [entry for entry in entries if entry.parts != (_TIMESTAMP,)]


def _is_submission(entry: Entry, stray: bool) -> bool:
    """Tell whether a loose file is enough to show that there is a student of that name."""
    name = entry.parts[-1]
    if is_named_notebook(name):
        return True
    if _PAPERWORK.search(name):
        return False
    if not stray or _WORK.search(name):
        return True
    try:
        return entry.read is not None and b'"cell_type"' in entry.read().replace(b"\0", b"")
    except Ungradable:
        return True


def _few(names: Iterable[str]) -> str:
    ordered = sorted(names)
    more = f" and {len(ordered) - 5} more" if len(ordered) > 5 else ""
    return ", ".join(ordered[:5]) + more
