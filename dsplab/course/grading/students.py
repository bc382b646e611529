"""Give each student a name for the results, and an id that is safe in a path, a URL and a CSV."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence, Set
from dataclasses import dataclass

from dsplab.course.grading.submission import Submission

_MAX_BYTES = 120


@dataclass(frozen=True)
class Student:
    """Who a submission is from."""

    #: As grades.csv shows it.
    name: str
    #: As nbgrader knows them, and as their files are called.
    id: str
    submission: Submission


def name_students(
    submissions: Sequence[Submission], known: Set[str], lms_id_of: Callable[[str], str | None]
) -> list[Student]:
    """Name a class so that a student keeps their id, and so their marks, from run to run.

    ``known`` holds the gradebook's ids. ``lms_id_of(id)`` is the LMS number under which that id
    was graded for this assignment, or None if it was not.
    """
    counts = Counter(submission.name.casefold() for submission in submissions)
    students: dict[str, Student] = {}
    for submission in submissions:
        name, number = submission.name, submission.lms_id
        numbered = f"{name}_{number}".removeprefix("_")
        if submission.lms == "canvas":
            name = numbered
        elif submission.lms == "moodle":
            # Moodle's number is new for each assignment, so it is used only to part namesakes.
            before = lms_id_of(_safe(name))
            alone = counts[name.casefold()] == 1 and lms_id_of(_safe(numbered)) is None
            if not (before == number or (alone and not before)):
                name = numbered
        identifier = name if name in known and not re.search(r"[/\\]", name) else _safe(name)
        while identifier.casefold() in students:  # Many disks do not tell "Ann" from "ann".
            identifier = f"{identifier}-{_digest(name)}"
        students[identifier.casefold()] = Student(name, identifier, submission)
    return list(students.values())


def _safe(name: str) -> str:
    kept = "".join(c if unicodedata.category(c)[0] in "LMN" or c in " ._-@" else "_" for c in name)
    kept = kept.encode()[:_MAX_BYTES].decode(errors="ignore").lstrip(" .-@").rstrip(" .")
    return name if name and kept == name else f"{kept or 'student'}-{_digest(name)}"


def _digest(name: str) -> str:
    return hashlib.sha256(name.encode()).hexdigest()[:6]
