"""Fill in the grade sheet that the instructor downloaded from Canvas or Moodle."""

import html
import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from dsplab.course.grading.sheet_layout import Layout, find_layout, parse_number
from dsplab.course.grading.sheet_roster import Roster
from dsplab.course.grading.table import CODE_PAGES, SEPARATORS, Table, as_text, read_table

#: Starts our part of a Moodle comment. What stands before it is the instructor's and is kept.
COMMENT_LABEL = "Autograder: "

#: The notes that list students, in the order in which they are given.
_LISTS = {
    "no row": "Not in the sheet, so enter these by hand",
    "ambiguous": "Left out because more than one row fits",
    "conflict": "Left out because the id belongs to one row and the name to another",
    "shared": "Left out because more than one submission fits the row",
    "no score": "No score, so the grade is as it was",
    "excused": "Excused, so the grade is as it was",
    "closed": "The sheet says that the grade cannot be set, so it is as it was",
    "range": "Moodle will skip these grades, which are below 0 or above the maximum",
    "replaced": "Grades replaced",
    "absent": "No submission was matched to these rows, which are as they were",
}


@dataclass(frozen=True)
class Mark:
    """One student's result. The first three fields are those of the submission."""

    name: str
    lms: Literal["canvas", "moodle"] | None
    lms_id: str
    #: None leaves the grade as it is in the sheet.
    score: float | None
    max_score: float
    #: Plain text. Only Moodle has a column for it.
    comment: str


@dataclass(frozen=True)
class Filled:
    """A sheet to upload."""

    data: bytes
    #: How many scores were written.
    count: int
    #: Sentences for the instructor. They quote students' names, so escape them in HTML.
    notes: list[str]


@dataclass(frozen=True)
class Sheet:
    """A Canvas gradebook export or a Moodle grading worksheet, with its grade column found."""

    _table: Table
    _layout: Layout

    @property
    def kind(self) -> Literal["canvas", "moodle"]:
        """Which LMS the sheet is from."""
        return self._layout.kind

    def fill(self, marks: Sequence[Mark]) -> Filled:
        """The sheet with each score in the one row that is certainly that student's."""
        layout = self._layout
        table = _best_reading(self._table, layout, marks)
        roster = Roster(table, layout)
        lists: dict[str, list[str]] = defaultdict(list)
        changes = _disarm(table, layout)
        count = 0
        scaled = set()
        for row, mark in _match(marks, roster, layout, lists).items():
            label, old = roster.labels[row], table.cell(row, layout.grade).strip()
            if old.casefold() in ("ex", "excused"):
                lists["excused"].append(label)
                continue
            if _is_closed(table, layout, row):
                lists["closed"].append(label)
                continue
            if layout.comment is not None and mark.comment.strip():
                before = changes.get((row, layout.comment), table.cell(row, layout.comment))
                changes[row, layout.comment] = _with_comment(before, mark.comment)
            if mark.score is None or not math.isfinite(mark.score):
                lists["no score"].append(label)
                continue
            score = mark.score
            if layout.maximum and mark.max_score > 0 and layout.maximum != mark.max_score:
                score = score / mark.max_score * layout.maximum
                scaled.add(mark.max_score)
            new = _spell(score, layout)
            count += 1
            if self.kind == "moodle" and not 0 <= score <= (layout.maximum or 0):
                lists["range"].append(f"{label} ({new})")
            if parse_number(old) != parse_number(new):
                changes[row, layout.grade] = new
                if old:
                    lists["replaced"].append(f"{label} ({old} to {new})")
        notes = [f'The scores are in the column "{table.texts(layout.header)[layout.grade]}".']
        notes += [
            f"Scores out of {points:g} were scaled to the sheet's maximum of {layout.maximum:g}."
            for points in sorted(scaled)
        ]
        notes += _warnings(table, layout, roster, marks)
        notes += [f"{say}: {'; '.join(lists[key])}." for key, say in _LISTS.items() if lists[key]]
        return Filled(table.rewritten(changes), count, [_printable(note) for note in notes])


def read_sheet(
    path: Path, assignment: str, *, column: str | None = None, encoding: str | None = None
) -> Sheet:
    """Read a sheet and find the assignment's column, or raise ``CourseError`` with the remedy."""
    table = read_table(path, encoding)
    return Sheet(table, find_layout(table, path.name, assignment, column))


def _best_reading(table: Table, layout: Layout, marks: Sequence[Mark]) -> Table:
    """The students' names tell a code page better than letter frequencies do."""
    names = [mark.name for mark in marks if not mark.name.isascii()]
    if not table.guessed or not names:
        return table

    def recognised(reading: Table) -> int:
        roster = Roster(reading, layout)
        return sum(bool(roster.called(name)) for name in names)

    return max([table, *(replace(table, encoding=page) for page in CODE_PAGES)], key=recognised)


def _match(
    marks: Sequence[Mark], roster: Roster, layout: Layout, lists: dict[str, list[str]]
) -> dict[int, Mark]:
    """The mark for each row that has exactly one. All others are added to ``lists``."""
    claims: dict[int, list[Mark]] = defaultdict(list)
    mentioned: set[int] = set()
    for mark in marks:
        rows = named = roster.called(mark.name)
        if mark.lms == layout.kind and mark.lms_id:
            # An id that is missing means another person or assignment, whatever the name says.
            rows = roster.with_id(mark.lms_id)
        mentioned |= rows
        if not rows:
            lists["no row"].append(mark.name)
        elif len(rows) > 1:
            numbers = ", ".join(str(row + 1) for row in sorted(rows))
            lists["ambiguous"].append(f"{mark.name} (rows {numbers})")
        elif named and not rows & named:
            lists["conflict"].append(mark.name)
        else:
            claims[min(rows)].append(mark)
    for row, label in roster.labels.items():
        if len(claims.get(row, ())) > 1:
            lists["shared"].append(f"{label} ({', '.join(mark.name for mark in claims[row])})")
        elif row not in mentioned and label not in ("Student, Test", "Test Student"):
            lists["absent"].append(label)
    return {row: found[0] for row, found in sorted(claims.items()) if len(found) == 1}


def _is_closed(table: Table, layout: Layout, row: int) -> bool:
    """Canvas writes N/A where the work is not assigned; Moodle says No where a grade is locked."""
    if layout.changeable is not None:
        return table.cell(row, layout.changeable).strip().casefold() == "no"
    return table.cell(row, layout.grade).strip().casefold() == "n/a"


def _spell(score: float, layout: Layout) -> str:
    text = f"{score:z.2f}"
    if layout.maximum and score <= layout.maximum < float(text):
        text = repr(layout.maximum)  # Moodle would skip a grade that was rounded up past it.
    return text.replace(".", layout.decimal_mark)


def _disarm(table: Table, layout: Layout) -> dict[tuple[int, int], str]:
    """New text for the cells where a student may have planted a formula."""
    changes = {}
    for row in layout.students:
        for column in [*layout.inert, *([] if layout.comment is None else [layout.comment])]:
            text = table.cell(row, column)
            if as_text(text) != text and text.strip() != "-" and parse_number(text) is None:
                # Moodle imports the comment, and shows an empty element as nothing.
                hidden = column == layout.comment
                changes[row, column] = "<span></span>" + text if hidden else as_text(text)
    return changes


def _with_comment(before: str, comment: str) -> str:
    """Moodle stores the cell as HTML, so entities carry any character through any code page."""
    text = "<br>".join(html.escape(_printable(line)) for line in comment.strip().splitlines())
    # PHP's reader takes a backslash before the closing quotation mark for an escape.
    text = re.sub(r"[^ -~]|\\", lambda found: f"&#{ord(found[0])};", text)
    # A spreadsheet that splits at the other separator would start a cell after each of these.
    text = re.sub(
        r"(?<=[;,]) *[=+\-@][ =+\-@]*",
        lambda found: "".join(sign if sign == " " else f"&#{ord(sign)};" for sign in found[0]),
        text,
    )
    own, label, _ = before.partition(COMMENT_LABEL)
    return own + ("<br>" if own.strip() and not label else "") + COMMENT_LABEL + text


def _printable(text: str) -> str:
    """Replace what a terminal would obey or UTF-8 cannot hold."""
    return re.sub("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]", " ", text)


def _warnings(table: Table, layout: Layout, roster: Roster, marks: Sequence[Mark]) -> list[str]:
    """What is wrong with the sheet as a whole, and what its upload will need."""
    notes = []
    lms = layout.kind.capitalize()
    ids = [mark.lms_id for mark in marks if mark.lms == layout.kind and mark.lms_id]
    if ids and not any(map(roster.with_id, ids)):
        notes.append(
            "No submission's participant number is in the worksheet. Moodle numbers students anew "
            "for each assignment, so this is probably the worksheet of another assignment."
            if layout.kind == "moodle"
            else "No submission's Canvas id is in the sheet. Is it from another course or section?"
        )
    if not layout.maximum:
        notes.append("The sheet gives no Points Possible, so the scores were not scaled.")
    if layout.kind == "moodle" and layout.comment is None and any(m.comment for m in marks):
        notes.append('The worksheet has no "Feedback comments" column, so it holds scores only.')
    if table.guessed:
        notes.append(
            f"The sheet is not valid Unicode and was read as {table.encoding}. "
            "If names look wrong, give --encoding."
        )
    if table.preamble or layout.header:
        notes.append(f"{lms} needs the header on the first line: delete what is above it.")
    form = f"{table.encoding} with the {SEPARATORS[table.separator]} as separator"
    if layout.kind == "canvas" and (table.encoding != "utf-8" or table.separator not in ",;"):
        notes.append(
            f"The sheet is {form}, but Canvas reads UTF-8 with commas or semicolons. "
            'Save it as "CSV UTF-8" before you upload it.'
        )
    if layout.kind == "moodle" and (table.encoding, table.separator) != ("utf-8", ","):
        notes.append(f"The sheet is {form}: choose these in Moodle's upload form.")
    return notes
