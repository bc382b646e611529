"""A student's line in the results."""

from dataclasses import dataclass, field

from dsplab.course.grading.gradebook import Marks
from dsplab.course.grading.handout import Handout, id_of_test
from dsplab.course.grading.record import Record
from dsplab.course.grading.students import Student

GRADED = "graded"


@dataclass(frozen=True)
class Result:
    """All that is kept in memory of a student once their feedback is written."""

    student: Student
    status: str
    #: None if the submission could not be graded, which is not a zero.
    score: float | None
    notes: list[str]
    #: The tasks that have all their points, from the grader or from a person.
    passed: frozenset[str] = frozenset()
    #: The name of the known mistake, by task.
    mistakes: dict[str, str] = field(default_factory=dict)
    #: How many answers wait for a person to mark them, or to look again.
    waiting: int = 0


def result_of(
    student: Student, record: Record, marks: Marks, handout: Handout, notes: list[str]
) -> Result:
    """Combine what grading found with the marks that the gradebook holds now."""
    notes = [*notes, *record.notes]
    unmarked = [name for name in handout.written if marks.points.get(name) is None]
    if unmarked:
        notes.append(f"Not marked yet: {', '.join(unmarked)}.")
    if marks.stale:
        notes.append(f"Changed since it was marked by hand: {', '.join(sorted(marks.stale))}.")
    if marks.penalty:
        notes.append(f"Late penalty: {marks.penalty:g}.")
    return Result(
        student,
        GRADED,
        marks.score,
        notes,
        frozenset(t.id for t in handout.tasks if (marks.points[id_of_test(t.id)] or 0) >= t.points),
        {name: verdict.mistake for name, verdict in record.verdicts.items() if verdict.mistake},
        len(unmarked) + len(marks.stale),
    )
