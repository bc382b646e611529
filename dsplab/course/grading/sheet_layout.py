"""Find the students and the grade column in a Canvas gradebook or a Moodle grading worksheet."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from dsplab.course.errors import CourseError
from dsplab.course.grading.table import Table

_DOWNLOAD = (
    "Give --sheet the CSV file from Export in Canvas's gradebook, or from "
    '"Download grading worksheet" in the Moodle assignment.'
)
_CANVAS_LOGINS = ("sis user id", "sis login id", "integration id")
_CANVAS_TOTAL = re.compile(r"(Current|Final|Override) (Score|Points|Grade)", re.IGNORECASE)
_CANVAS_ID = re.compile(r"\s*[(（](\d+)[)）]$")
#: Words that may stand before an assignment's number. "Quiz 7" is something else.
_WORK = {"assignment", "homework", "hw", "lab", "exercise", "notebook", "set", "ps", "pset"}
#: "Participant 12" in any language: some put no blank before the number.
_PARTICIPANT = re.compile(r"[^\d@]+(\d+)")


@dataclass(frozen=True)
class Layout:
    """Where things are in a sheet. Every plain integer is a row or a column of the table."""

    kind: Literal["canvas", "moodle"]
    header: int
    #: The LMS's id for the student in each row that has one.
    students: dict[int, str]
    #: The columns of the name, family name first if there are two.
    names: Sequence[int]
    #: The columns of logins, student numbers and e-mail addresses.
    logins: Sequence[int]
    #: The columns that the LMS never imports, and where students may have chosen the text.
    inert: Sequence[int]
    grade: int
    maximum: float | None
    decimal_mark: str
    comment: int | None = None
    #: The column "Grade can be changed".
    changeable: int | None = None


def find_layout(table: Table, name: str, assignment: str, column: str | None) -> Layout:
    """Recognise the file called ``name``, or raise :class:`CourseError`."""
    for row in range(min(len(table.rows), 20)):
        heads = [_plain(text) for text in table.texts(row)]
        if "id" in heads and "section" in heads and {"student", "lastname"} & set(heads):
            return _canvas(table, row, name, assignment, column)
        if "last downloaded from this course" in heads:
            raise CourseError(
                f"{name} is an export of Moodle's gradebook, which gives neither participant "
                'numbers nor the maximum grade. Tick "Offline grading worksheet" in the '
                'assignment\'s settings, and give --sheet the "Download grading worksheet" file.'
            )
        if sum(map(bool, heads)) >= 4 and (layout := _moodle(table, row, name, column)):
            return layout
    raise CourseError(f"{name} is neither a Canvas nor a Moodle grade sheet. {_DOWNLOAD}")


def parse_number(text: str) -> float | None:
    """A number whose last point or comma is the decimal mark, as Canvas reads it.

    >>> parse_number("1.250,5"), parse_number("EX")
    (1250.5, None)
    """
    text = unicodedata.normalize("NFKC", text).strip().replace(" ", "")
    if not re.fullmatch(r"[-+]?[\d.,]{0,30}\d([eE][-+]?\d\d?)?", text):
        return None
    return float(re.sub(r"[.,](?=.*[.,])", "", text).replace(",", "."))


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).replace("_", " ").casefold().split())


def _rows_below(table: Table, header: int, name: str) -> list[int]:
    """The rows that hold anything. One that is too long has its cells in the wrong columns."""
    width = len(table.rows[header])
    rows = []
    for row in range(header + 1, len(table.rows)):
        cells = range(len(table.rows[row]))
        if any(table.cell(row, column).strip() for column in cells[width:]):
            raise CourseError(
                f"Row {row + 1} of {name} has more cells than the header, so its columns cannot "
                "be told apart. Download the sheet again."
            )
        if any(table.cell(row, column).strip() for column in cells):
            rows.append(row)
    return rows


def _decimal_mark(cells: Sequence[str]) -> str:
    """The mark of the first number that has one, or else a point."""
    for cell in cells:
        if parse_number(cell) is not None and (marks := re.findall("[.,]", cell)):
            return str(marks[-1])
    return "."


def _canvas(table: Table, header: int, name: str, assignment: str, column: str | None) -> Layout:
    titles = table.texts(header)
    heads = [_plain(title) for title in titles]
    names = [heads.index(head) for head in ("student", "lastname", "firstname") if head in heads]
    ids = heads.index("id")
    logins = [heads.index(head) for head in _CANVAS_LOGINS if head in heads]
    inert = [*names, *logins, heads.index("section")]
    rows = _rows_below(table, header, name)
    points = next(
        (
            row
            for row in rows
            if _plain(table.cell(row, names[0])) == "points possible"
            and not table.cell(row, ids).strip()
        ),
        None,
    )
    students = {
        row: table.cell(row, ids).strip()
        for row in rows
        if row != points and any(table.cell(row, at).strip() for at in (ids, *names, *logins))
    }
    if not students:
        raise CourseError(f"{name} lists no students. Clear the gradebook's filters and export it.")
    writable = {
        at: title
        for at, title in enumerate(titles)
        if title
        and at not in (ids, *inert)
        and heads[at] != "root account"
        and not _CANVAS_TOTAL.search(title)
        and (points is None or "read only" not in _plain(table.cell(points, at)))
    }
    grade = _canvas_column(writable, name, assignment, column)
    stated = "" if points is None else table.cell(points, grade).strip()
    maximum = parse_number(stated)
    # Canvas writes two decimals, so three are a spreadsheet's doing and may be thousands.
    if stated and (maximum is None or re.fullmatch(r"\d{1,3}[.,]\d{3}", stated)):
        raise CourseError(
            f'The Points Possible of "{titles[grade]}" in {name} is "{stated}", which is not '
            "clearly a number. Write it like 1000 or 12.50."
        )
    numbers = [table.cell(row, at) for row in rows[:20] for at in (grade, *writable)]
    mark = _decimal_mark([stated, *numbers])
    return Layout("canvas", header, students, names, logins, inert, grade, maximum, mark)


def _canvas_column(writable: dict[int, str], name: str, assignment: str, column: str | None) -> int:
    known = {
        at: _CANVAS_ID.sub("", text) for at, text in writable.items() if _CANVAS_ID.search(text)
    }
    if column is not None:
        wanted = _plain(column)
        found = [at for at, text in writable.items() if _plain(text) == wanted] or [
            at
            for at, title in known.items()
            if _plain(title) == wanted or _plain(writable[at]).endswith(f"({wanted})")
        ]
    elif len(known) == 1:
        found = list(known)
    else:
        found = [at for at, title in known.items() if _words(title) == _words(assignment)] or [
            at for at, title in known.items() if _resembles(title, assignment)
        ]
    if len(found) == 1:
        return found[0]
    if not known and not found:
        raise CourseError(
            f"{name} has no assignment column. Publish the assignment in Canvas and export again."
        )
    listed = ", ".join(f'"{writable[at]}"' for at in found or known)
    raise CourseError(
        f'{name} has {"more than one" if found else "no"} column for "{column or assignment}". '
        f"Give --column one of these, or just its number in brackets: {listed}."
    )


def _words(title: str) -> list[str]:
    return [word.lstrip("0") or "0" for word in re.findall(r"\d+|[^\W\d]+", _plain(title))]


def _resembles(title: str, assignment: str) -> bool:
    """Whether a title is like "07 LMS filters", "Assignment 7" or "LMS lab" for "07-lms"."""
    ours, theirs = _words(assignment), _words(title)
    numbers = [word for word in ours if word.isdigit()]
    topic = [word for word in ours if not word.isdigit()]
    if {"quiz", "exam", "test", "survey", "discussion"} & (set(theirs) - set(ours)):
        return False
    return (
        set(ours) <= set(theirs)
        or [word for word in theirs if word not in _WORK] == topic
        or any(a in _WORK and b in numbers for a, b in pairwise(theirs))
    )


def _moodle(table: Table, header: int, name: str, column: str | None) -> Layout | None:
    """A worksheet is in the instructor's language, so where English fails its shape decides."""
    titles = table.texts(header)
    heads = [_plain(title) for title in titles]
    english = "identifier" in heads and "grade" in heads
    ids = heads.index("identifier") if english else next(at for at, t in enumerate(heads) if t)
    students = {
        row: found[1]
        for row in range(header + 1, len(table.rows))
        if (found := _PARTICIPANT.fullmatch(table.cell(row, ids).strip()))
    }
    if not students and english:
        raise CourseError(
            f"{name} lists no participants. Clear the filters of Moodle's grading table and "
            "download the worksheet again."
        )
    if not students or _PARTICIPANT.fullmatch(titles[ids]):
        return None
    cells = [[table.cell(row, at).strip() for row in students] for at in range(len(heads))]
    dates = [at for at, texts in enumerate(cells) if all(map(_is_date, texts))]
    if not english and not dates:
        return None
    _rows_below(table, header, name)
    grade = _moodle_column(titles, cells, name, column or ("Grade" if english else None))
    limit = heads.index("maximum grade") if "maximum grade" in heads else grade + 1
    maximum = _constant(cells[limit]) if limit < len(cells) else None
    if not maximum:
        raise CourseError(
            f'{name} does not give the same maximum for "{titles[grade]}" in every row. Download '
            "the worksheet again. If the assignment is graded on a scale or not at all, first "
            'set its grade type to "Point" in Moodle.'
        )
    emails = [at for at in range(ids + 1, grade) if any("@" in text for text in cells[at])]
    if english:
        names = [heads.index(at) for at in ("full name", "last name", "first name") if at in heads]
        logins = [at for at, head in enumerate(heads) if head in ("username", "id number")]
        logins += [at for at, head in enumerate(heads) if head == "email address"]
        comment = heads.index("feedback comments") if "feedback comments" in heads else None
    else:
        # Anonymous marking leaves only the status between the identifier and the grade.
        names = [ids + 1] if grade > ids + 2 else []
        logins = list(range(ids + 2, emails[-1] + 1)) if emails else []
        # The comments follow the times of the submission and of the grade.
        after = [at + 1 for at in dates if at > grade]
        comment = after[1] if len(after) > 1 and after[1] < len(heads) else None
    changeable = heads.index("grade can be changed") if "grade can be changed" in heads else None
    inert = [at for at in range(len(heads)) if at not in (ids, grade, comment)]
    mark = _decimal_mark(cells[limit] + cells[grade])
    return Layout(
        "moodle", header, students, names, logins, inert, grade, maximum, mark, comment, changeable
    )


def _moodle_column(titles: list[str], cells: list[list[str]], name: str, column: str | None) -> int:
    if column is not None:
        found = [at for at, title in enumerate(titles) if _plain(title) == _plain(column)]
    else:
        # Grades or blanks, then the same maximum in every row, then words.
        found = [
            at
            for at in range(len(titles) - 2)
            if all(not text or parse_number(text) is not None for text in cells[at])
            and _constant(cells[at + 1])
            and all(text and parse_number(text) is None for text in cells[at + 2])
        ]
    if len(found) != 1:
        listed = ", ".join(f'"{title}"' for title in titles if title)
        raise CourseError(
            f"Cannot tell which column of {name} holds the grade in points (a scale cannot be "
            f"filled in). Give --column one of these: {listed}."
        )
    return found[0]


def _constant(texts: list[str]) -> float | None:
    values = {parse_number(text) for text in texts}
    return values.pop() if len(values) == 1 else None


def _is_date(text: str) -> bool:
    """Whether a cell is Moodle's dash for "never", or a date with a time in some language."""
    return text in ("-", "'-") or (len(text) < 80 and len(re.findall(r"\d+", text)) >= 4)
