"""Grade one student's files. Any number of threads may do so at once."""

import hashlib
from dataclasses import dataclass

from dsplab.course.errors import CourseError
from dsplab.course.grading.candidates import find_candidates
from dsplab.course.grading.handout import Handout
from dsplab.course.grading.marking import Marker
from dsplab.course.grading.pictures import abridged
from dsplab.course.grading.record import Record
from dsplab.course.grading.recover import Piece, Recovered, recover
from dsplab.course.grading.runner import Stopped
from dsplab.course.grading.submission import Submission, Ungradable


@dataclass(frozen=True)
class Graded:
    """A new result, which has yet to be stored."""

    record: Record
    work: Recovered


def files_key(submission: Submission, conditions: str) -> str:
    """Return a fingerprint of a student's files and the ``conditions`` of grading."""
    digest = hashlib.sha256(conditions.encode())
    for file in submission.files:
        try:
            content = file.read()
        except Ungradable as refusal:
            content = str(refusal).encode()
        digest.update(file.name.encode() + hashlib.sha256(content).digest())
    return digest.hexdigest()


def grade(submission: Submission, key: str, handout: Handout, marker: Marker) -> Graded:
    """Grade a submission, or raise :class:`Ungradable`."""
    try:
        return _grade(submission, key, handout, marker)
    except (Ungradable, CourseError, Stopped, OSError):
        raise
    except Exception as error:  # However odd one file is, the rest of the class is graded.
        raise Ungradable("error", f"Grading failed with {error!r:.200}.") from error


def _grade(submission: Submission, key: str, handout: Handout, marker: Marker) -> Graded:
    """Of several notebooks the best counts: dates in a download are too often wrong to go by."""
    found = find_candidates(submission, handout)
    results = []
    for candidate in found.notebooks:
        work = recover(candidate.notebook, handout)
        verdicts, incidents = marker.mark(work, found.modules_for(candidate))
        by_task = {task.id: verdict for task, verdict in zip(handout.tasks, verdicts, strict=True)}
        answers = {name: abridged(piece.source) for name, piece in work.answers.items()}
        notes = [*candidate.notes, *work.repairs, *incidents, *found.notes]
        # Students put written answers anywhere, so a 0 is automatic only if they wrote nothing.
        wrote = work.own or handout.written.keys() & work.answers or len(submission.files) > 1
        blank = [] if wrote or found.notes else handout.answer_cells
        notes += [f"No answer, and so 0: {', '.join(blank)}."] if blank else []
        work.own.setdefault("", []).extend(Piece(False, picture) for picture in found.pictures)
        results.append(Graded(Record(key, submission.lms_id, by_task, answers, blank, notes), work))

    points = [
        sum(t.points * r.record.verdicts[t.id].passed for t in handout.tasks) for r in results
    ]
    written = [len(handout.written.keys() & result.work.answers) for result in results]
    best = max(range(len(results)), key=lambda n: (points[n], written[n], n))
    if len(results) > 1:
        names = [candidate.name for candidate in found.notebooks]
        listed = ", ".join(f"{name} ({p} points)" for name, p in zip(names, points, strict=True))
        note = f"{len(results)} notebooks were handed in: {listed}. {names[best]} counts."
        if max(written) > written[best]:
            note += " Another of them has more written answers: open it when you mark."
        results[best].record.notes.insert(0, note)
    return results[best]
