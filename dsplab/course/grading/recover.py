"""Find the answers in a notebook, whatever has happened to its cells."""

import re
from collections import Counter
from dataclasses import dataclass, field

from nbformat import NotebookNode
from nbgrader.utils import compute_checksum

from dsplab.course.grading import pictures
from dsplab.course.grading.handout import Handout, id_of_test
from dsplab.course.grading.limits import MAX_CODE_BYTES
from dsplab.course.grading.program import Cell, parse_cell, written_files
from dsplab.course.grading.submission import Ungradable
from dsplab.course.identify import functions_in
from dsplab.course.notebook_file import grading, is_written, stamp

_FENCE = re.compile(r"^[ \t]*```.*$", re.MULTILINE)
_CHECK = re.compile(r"""check\(\s*["'](\w+)["']""")


@dataclass(frozen=True)
class Piece:
    """Something that the student wrote."""

    is_code: bool
    source: str


@dataclass
class Recovered:
    """A notebook's content, sorted by the cells that were handed out."""

    #: What stands in each answer cell, by that cell's id. An untouched one is absent.
    answers: dict[str, Piece] = field(default_factory=dict)
    #: The student's own cells, by the id of the given cell that they follow, or "" at the top.
    own: dict[str, list[Piece]] = field(default_factory=dict)
    #: The given set-up, in case theirs is gone, and then all the code in the student's order.
    code: list[Cell] = field(default_factory=list)
    #: The numbers of those cells that are as they were handed out.
    untouched: set[int] = field(default_factory=set)
    #: For each task whose test cell is there, how many of those cells come before it.
    before_test: dict[str, int] = field(default_factory=dict)
    #: The modules that the notebook writes.
    files: dict[str, bytes] = field(default_factory=dict)
    repairs: list[str] = field(default_factory=list)


def recover(notebook: NotebookNode, handout: Handout) -> Recovered:
    """Match a notebook's cells to the given ones, and say what had to be put right."""
    given = {cell.id: cell for cell in handout.given.cells}
    cells = notebook.cells
    claims = _claims(cells, given, handout)
    pieces = [_piece(cell, given.get(claim)) for cell, claim in zip(cells, claims, strict=True)]
    found = Recovered(repairs=_repairs(notebook, claims, given, handout))
    if sum(len(piece.source) for piece in pieces if piece.is_code) > MAX_CODE_BYTES:
        raise Ungradable("too large", f"The notebook has over {MAX_CODE_BYTES >> 20} MB of code.")
    if any(pictures.MISSING in piece.source for piece in pieces):
        found.repairs.append("A picture is not in the file, or is no PNG, JPEG or GIF.")
    _sort_out(found, pieces, claims, given)

    setup = [c for c in given.values() if c.cell_type == "code" and _is_setup(c)]
    found.code = [parse_cell(-n, cell.source) for n, cell in enumerate(setup)]
    tests = {id_of_test(task.id): task.id for task in handout.tasks}
    for number, (piece, claim) in enumerate(zip(pieces, claims, strict=True), 1):
        if piece.is_code:
            found.code.append(parse_cell(number, piece.source))
            if claim and piece.source == given[claim].source:
                found.untouched.add(number)
        if claim in tests:
            found.before_test.setdefault(tests[claim], len(found.code))
    found.files = written_files(piece.source for piece in pieces if piece.is_code)
    return found


def _claims(
    cells: list[NotebookNode], given: dict[str, NotebookNode], handout: Handout
) -> list[str]:
    """Return the id of the given cell that each cell is a version of, or ""."""
    tasks = {task.id for task in handout.tasks}
    graded = {name for name, cell in given.items() if grading(cell)}
    fixed = {name: cell for name, cell in given.items() if not grading(cell).get("solution")}
    by_text = {_plain(cell.source): name for name, cell in fixed.items()}
    prose = {name: _first_line(cell) for name, cell in fixed.items() if cell.cell_type != "code"}
    counts = Counter(prose.values())
    by_heading = {line: name for name, line in prose.items() if counts[line] == 1}
    in_code = {f for c in cells if c.cell_type == "code" for f in _answered_in(c.source)}

    def label_of(cell: NotebookNode) -> str:
        # Colab moves a cell's id into its metadata.
        labels = grading(cell).get("grade_id"), cell.get("id"), cell.metadata.get("id")
        return next((label for label in labels if isinstance(label, str) and label in graded), "")

    labelled = set(map(label_of, cells))

    def claim(cell: NotebookNode) -> str:
        is_code, label = cell.cell_type == "code", label_of(cell)
        defines = [name for name in functions_in(cell.source) if name in tasks]
        if defines and is_code:  # A copied cell keeps its label, whatever it is then filled with.
            return label if label in defines else defines[0]
        # Text that quotes a function, or an attempt put aside, is not the answer if code has one.
        if label:
            return "" if label in in_code and not is_code else label
        if defines and defines[0] not in in_code:
            return defines[0]
        text = _plain(cell.source)
        checked = _CHECK.match(text) if is_code else None
        if checked and checked[1] in tasks:
            like = id_of_test(checked[1])
        else:
            like = by_text.get(text) or ("" if is_code else by_heading.get(_first_line(cell), ""))
        return "" if like in labelled else like

    return [claim(cell) for cell in cells]


def _piece(cell: NotebookNode, original: NotebookNode | None) -> Piece:
    """Return a cell as the type that it should have."""
    is_code = (original or cell).cell_type == "code"
    if is_code:
        return Piece(True, cell.source if cell.cell_type == "code" else _FENCE.sub("", cell.source))
    if original and _matches_its_checksum(cell):  # The master may have been edited since.
        return Piece(False, original.source)
    return Piece(False, pictures.inlined(cell.source, cell.get("attachments", {})))


def _matches_its_checksum(cell: NotebookNode) -> bool:
    try:
        return bool(compute_checksum(cell) == grading(cell)["checksum"] and not cell.attachments)
    except (AttributeError, LookupError, TypeError, ValueError):
        return False


def _sort_out(
    found: Recovered, pieces: list[Piece], claims: list[str], given: dict[str, NotebookNode]
) -> None:
    """Fill in the answers and the student's own cells, so that each piece is in one of them."""
    names = list(given)
    written = [name for name in names if is_written(given[name])]
    # Whatever follows a question, or its answer cell, may be the answer.
    asks = {names[names.index(name) - 1]: name for name in written} | {n: n for n in written}
    last = {claim: n for n, claim in enumerate(claims) if claim in _answered_in(pieces[n].source)}
    texts: dict[str, list[Piece]] = {name: [] for name in written}
    anchor = ""
    for n, (piece, claim) in enumerate(zip(pieces, claims, strict=True)):
        anchor = claim or anchor
        original = given[claim or asks[anchor]].source if claim or anchor in asks else ""
        if _plain(piece.source) in ("", _plain(original)):
            continue
        is_answer = anchor in asks and (claim in texts or not piece.is_code)
        if claim and not piece.is_code and claim not in texts:  # Keep only what was added.
            lines = set(map(str.strip, original.splitlines()))
            added = [line for line in piece.source.splitlines() if line.strip() not in lines]
            if not added:
                continue
            # A question that has also lost lines may only be in an earlier wording.
            is_answer &= lines <= set(map(str.strip, piece.source.splitlines()))
            piece = Piece(False, "\n".join(added))
        if is_answer:
            if piece not in texts[asks[anchor]]:
                texts[asks[anchor]].append(piece)
            if claim not in texts and asks[anchor] in claims:
                found.repairs.append(f"Cell {n + 1} was added to the answer {asks[anchor]}.")
        elif claim and grading(given[claim]).get("solution") and last.get(claim, n) == n:
            if claim in found.answers:
                found.own.setdefault(anchor, []).append(found.answers[claim])
            found.answers[claim] = piece
        else:
            found.own.setdefault(asks.get(anchor, anchor), []).append(piece)

    for name, parts in texts.items():
        if parts:
            source = "\n\n".join(part.source for part in parts)
            found.answers[name] = Piece(given[name].cell_type == "code", source)


def _repairs(
    notebook: NotebookNode, claims: list[str], given: dict[str, NotebookNode], handout: Handout
) -> list[str]:
    graded = [name for name, cell in given.items() if grading(cell)]
    pairs = [
        (cell, name) for cell, name in zip(notebook.cells, claims, strict=True) if name in graded
    ]
    counts = Counter(name for _, name in pairs)
    labelled = {name for cell, name in pairs if grading(cell).get("grade_id") == name}
    edition = stamp(notebook).get("digest")
    current = edition in (None, stamp(handout.given)["digest"])
    faults = {
        "Found without their metadata": [name for name in counts if name not in labelled],
        "Duplicated": [name for name in counts if counts[name] > 1],
        "Missing, and put back": [
            name
            for name in graded  # A written answer with no label is found by its question.
            if name not in counts and (labelled or name not in handout.written)
        ],
        "Changed back to their cell type": [
            name for cell, name in pairs if cell.cell_type != given[name].cell_type
        ],
        "Edited, though locked, and restored": [
            name
            for cell, name in pairs
            if current
            and not grading(given[name]).get("solution")
            and _plain(cell.source) != _plain(given[name].source)
        ],
    }
    repairs = []
    if not labelled:
        repairs.append("The cells had lost their metadata, and were recognised by their content.")
        del faults["Found without their metadata"]
    repairs += [f"{fault}: {_listed(names)}." for fault, names in faults.items() if names]
    if list(counts) != [name for name in graded if name in counts]:
        repairs.append("The cells were out of order.")
    kernel = notebook.metadata.get("kernelspec")
    if isinstance(kernel, dict) and (name := str(kernel.get("name"))) != "python3":
        repairs.append(f"The notebook asks for the kernel {name[:40]!r}; the course's was used.")
    if not current:
        repairs.append("The notebook comes from another edition of the assignment.")
    return repairs


def _listed(names: list[str]) -> str:
    names = list(dict.fromkeys(names))
    return ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")


def _answered_in(source: str) -> list[str]:
    """The functions that a cell defines, unless it is still the stub."""
    return [] if source.rstrip().endswith("raise NotImplementedError()") else functions_in(source)


def _is_setup(cell: NotebookNode) -> bool:
    marks = grading(cell)
    return bool(marks.get("locked")) and not marks.get("grade") and not marks.get("solution")


def _plain(text: str) -> str:
    return " ".join(text.split())


def _first_line(cell: NotebookNode) -> str:
    return _plain(cell.source.strip().partition("\n")[0])
