"""Tell by their content which of a student's files are notebooks of the assignment."""

import codecs
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from nbformat import NotebookNode

from dsplab.course.errors import CourseError
from dsplab.course.grading.handout import Handout
from dsplab.course.grading.limits import MAX_CELLS, MAX_CODE_BYTES, MAX_NOTEBOOKS
from dsplab.course.grading.pictures import as_markdown
from dsplab.course.grading.submission import File, Submission, Ungradable
from dsplab.course.identify import assignment_of, defined_in
from dsplab.course.notebook_file import parse_notebook, stamp

# Canvas adds "-1" to a file that is handed in again, and a browser adds " (1)".
_MODULE = re.compile(r"((?:.*/)?\w{1,100})(?:-\d+| \(\d+\))?\.py")
_IMPORTABLE = re.compile(r"(\w{1,100}/){0,5}\w+\.py")
_MOST_PICTURE_BYTES = 20 * 2**20


@dataclass(frozen=True)
class Candidate:
    """A notebook that can be graded."""

    name: str
    notebook: NotebookNode
    notes: list[str]


@dataclass
class Candidates:
    """All that is of use in a submission, and what became of the rest."""

    #: Oldest first.
    notebooks: list[Candidate] = field(default_factory=list)
    #: Python files, by their place in the submission.
    modules: dict[str, bytes] = field(default_factory=dict)
    #: Picture files, as Markdown.
    pictures: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def modules_for(self, candidate: Candidate) -> dict[str, bytes]:
        """Return what a notebook may import: the files where it would find them, and any other."""
        folder = candidate.name.removesuffix(PurePosixPath(candidate.name).name)
        near = {name.removeprefix(folder): data for name, data in self.modules.items()}
        anywhere = {PurePosixPath(name).name: data for name, data in self.modules.items()}
        return {name: d for name, d in (anywhere | near).items() if _IMPORTABLE.fullmatch(name)}


def find_candidates(submission: Submission, handout: Handout) -> Candidates:
    """Read a submission's files. Raise :class:`Ungradable` if no notebook among them will do."""
    found = Candidates()
    refusals: list[Ungradable] = []
    for file in submission.files:
        try:
            data = file.read()
            if (module := _MODULE.fullmatch(file.name)) and not _looks_like_json(data):
                if len(data) + sum(map(len, found.modules.values())) > MAX_CODE_BYTES:
                    raise Ungradable("too large", f"{file.name} is too large to be imported.")
                found.modules[f"{module[1]}.py"] = data
            elif picture := as_markdown(data):
                if len(picture) + sum(map(len, found.pictures)) > _MOST_PICTURE_BYTES:
                    raise Ungradable("no notebook", f"{file.name} is too large a picture to show.")
                found.pictures.append(picture)
                found.notes.append(f"The formgrader shows {file.name} at the top.")
            else:
                found.notebooks.append(_candidate(file, data, submission.name, handout))
        except Ungradable as refusal:
            refusals.append(refusal)
        if len(found.notebooks) > MAX_NOTEBOOKS:
            older = found.notebooks.pop(0).name
            found.notes.append(f"Only the last {MAX_NOTEBOOKS} notebooks count, and not {older}.")
    reasons = [str(refusal) for refusal in refusals[:10]]
    if len(refusals) > len(reasons):
        reasons.append(f"{len(refusals) - len(reasons)} more files were of no use either.")
    if not found.notebooks:
        statuses = [refusal.status for refusal in refusals if refusal.status != "no notebook"]
        reasons += [f"{name} is a Python file, not a notebook." for name in found.modules]
        raise Ungradable(
            statuses[-1] if statuses else "no notebook",
            " ".join(reasons) or "No notebook was handed in.",
        )
    found.notes += [f"Passed over: {reason}" for reason in reasons]
    return found


def _candidate(file: File, data: bytes, student: str, handout: Handout) -> Candidate:
    if ".ipynb" not in file.name.lower() and not _looks_like_json(data):
        raise Ungradable("no notebook", f"{file.name} is not a notebook.")
    if not data.strip():
        raise Ungradable("unreadable", f"{file.name} is empty.")
    notebook, notes = _decode(file.name, data)
    if len(notebook.cells) > MAX_CELLS:
        raise Ungradable("too large", f"{file.name} has more than {MAX_CELLS:,} cells.")
    # Answers pasted into another assignment's notebook are still answers.
    if not defined_in(notebook) & {task.id for task in handout.tasks}:
        other = assignment_of(notebook)
        if other != handout.name:
            what = f"is {other}" if other else "defines none of the functions"
            raise Ungradable("wrong assignment", f"{file.name} {what}, not {handout.name}.")
    elif stamp(notebook).get("assignment", handout.name) != handout.name:
        notes.append("The answers were found in the notebook of another assignment.")
    base = PurePosixPath(file.name).name
    if base not in (f"{handout.name}.ipynb", f"{student}.ipynb"):
        notes.insert(0, f"The file is named {base}.")
    return Candidate(file.name, notebook, notes)


def _looks_like_json(data: bytes) -> bool:
    start = data[:4096].decode(json.detect_encoding(data), errors="ignore")
    return re.match(r'\s*\{\s*"(cells|metadata|nbformat(_minor)?)"', start) is not None


def _decode(name: str, data: bytes) -> tuple[NotebookNode, list[str]]:
    failure = f"{name} is not text."
    for encoding, note in _encodings(data):
        try:
            return parse_notebook(name, data.decode(encoding)), [note] if note else []
        except UnicodeDecodeError:
            continue
        except RecursionError:
            failure = f"{name} is nested too deeply to be a notebook."
        except CourseError as error:
            failure = str(error)
        if encoding.startswith("utf"):
            break
    raise Ungradable("unreadable", failure)


def _encodings(data: bytes) -> Iterator[tuple[str, str]]:
    """Yield encodings to try. Code is nearly all ASCII, so a wrong guess spoils only prose."""
    declared = json.detect_encoding(data)
    mark = "a byte-order mark" if declared == "utf-8-sig" else declared.upper()
    yield declared, "" if declared == "utf-8" else f"The file was saved with {mark}."
    if declared != "utf-8":
        return
    import charset_normalizer

    foreign = b"\n".join(line for line in data.splitlines() if not line.isascii())[:100_000]
    guesses = [
        codecs.lookup(match.encoding).name for match in charset_normalizer.from_bytes(foreign)
    ]
    # Accents come singly, between ASCII letters, and are too few to tell code pages apart.
    first = [] if re.search(rb"[\x80-\xff]{4}", foreign) else ["cp1252"]
    for encoding in [*first, *(g for g in guesses[:3] if not g.startswith("utf")), "latin-1"]:
        yield encoding, f"The file is not Unicode, and was read as {encoding}, which is a guess."
