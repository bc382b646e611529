"""Grade a class: from the download to grades.csv, the feedback and the filled-in sheet."""

import itertools
import os
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from dsplab.course.errors import CourseError
from dsplab.course.fingerprint import of_code
from dsplab.course.folder import Assignment
from dsplab.course.grading.grade import Graded, files_key, grade
from dsplab.course.grading.gradebook import Gradebook, open_gradebook
from dsplab.course.grading.handout import Handout, id_of_test
from dsplab.course.grading.intake import collect
from dsplab.course.grading.marking import Marker
from dsplab.course.grading.output import Output
from dsplab.course.grading.record import Record, read_record, write_record
from dsplab.course.grading.result import Result, result_of
from dsplab.course.grading.runner import Runner
from dsplab.course.grading.sandbox import Sandbox
from dsplab.course.grading.sheet import Sheet
from dsplab.course.grading.students import Student, name_students
from dsplab.course.grading.submission import Ungradable
from dsplab.course.kernel import CELL_SECONDS
from dsplab.course.notebook_file import digest
from dsplab.tasks.seed import course_seed

#: What was stored for a student before, and what is new: None if nothing has changed.
_Attempt = tuple[Record | None, Graded | Ungradable | None]


@dataclass(frozen=True)
class Options:
    """How to grade."""

    sheet: Sheet | None = None
    sandbox: bool = True
    seconds: float = CELL_SECONDS
    #: How many submissions run at once. By default, one for each core.
    jobs: int | None = None
    #: Run even the submissions that have not changed.
    force: bool = False


def grade_class(
    assignment: Assignment,
    submissions: Path,
    out: Path,
    options: Options = Options(),
    say: Callable[[str], None] = print,
) -> list[Result]:
    """Grade what has changed, and write all the results to the folder ``out``."""
    if out.resolve().is_relative_to(submissions.resolve()):
        raise CourseError(f"{out} is inside the submissions. Choose another folder with --out.")
    sandbox = Sandbox([assignment.root, submissions, out]) if options.sandbox else None
    with closing(Runner(sandbox)) as runner, collect(submissions, assignment.name) as intake:
        handout = Handout.of(assignment)
        try:
            seed = course_seed(assignment.root)
        except ValueError as error:
            raise CourseError(str(error)) from None
        output = Output(out, handout, say)
        marker = Marker(handout.tasks, seed, runner, options.seconds)
        course = of_code(assignment.root), digest(handout.given), seed
        conditions = repr([*course, float(options.seconds), options.sandbox])
        with open_gradebook(assignment.root, handout) as book:

            def stored(student_id: str) -> Record | None:
                return read_record(book.notebook_path(student_id))

            def attempt(student: Student) -> _Attempt:
                old, key = stored(student.id), files_key(student.submission, conditions)
                if old and old.key == key and not options.force:
                    return old, None
                try:
                    return old, grade(student.submission, key, handout, marker)
                except Ungradable as refusal:
                    return old, refusal

            def lms_id_of(student_id: str) -> str | None:
                return record.lms_id if (record := stored(student_id)) else None

            students = name_students(intake.submissions, book.students, lms_id_of)
            if any(stored(s.id) and not book.marks(s.id) for s in students):
                output.keep_earlier(
                    "Warning: the gradebook has lost students who were graded before, and so any "
                    "marks that you gave them by hand. Restore gradebook.db if you have a copy."
                )
            elif output.has_others_than({student.id for student in students}):
                output.keep_earlier(f"Some students of the last run are not in {submissions}.")
            say(f"Grading {len(students)} submissions of {handout.name}")
            results = []
            with closing(_side_by_side(attempt, students, options.jobs, runner.stop)) as finished:
                for student, (old, new) in finished:
                    results.append(_store(student, old, new, book, handout, output))
                    output.progress(results[-1], len(results), len(students), unchanged=not new)
    results.sort(key=lambda result: (result.student.name.casefold(), result.student.id))
    output.finish(results, intake.notes, options.sheet)
    return results


def _side_by_side(
    attempt: Callable[[Student], _Attempt],
    students: Sequence[Student],
    jobs: int | None,
    stop: Callable[[], None],
) -> Generator[tuple[Student, _Attempt], None, None]:
    """Yield attempts as they end. Few are started ahead, so memory does not grow with the class."""
    if jobs is None:
        jobs = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    jobs = jobs or 1
    queue = iter(students)
    running: dict[Future[_Attempt], Student] = {}
    with ThreadPoolExecutor(jobs) as pool:
        try:
            while True:
                for student in itertools.islice(queue, 2 * jobs - len(running)):
                    running[pool.submit(attempt, student)] = student
                if not running:
                    return
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        finally:
            stop()
            pool.shutdown(cancel_futures=True)


def _store(
    student: Student,
    old: Record | None,
    new: Graded | Ungradable | None,
    book: Gradebook,
    handout: Handout,
    output: Output,
) -> Result:
    """Put an attempt into the gradebook, and write the student's feedback."""
    notes = list(student.submission.notes)
    if isinstance(new, Ungradable):
        if book.marks(student.id):
            notes.append("The gradebook still has the marks of an earlier submission.")
        result = Result(student, new.status, None, [str(new), *notes])
        output.feedback(result, None, None)
        return result

    record = new.record if new else old
    assert record
    scores: dict[str, float | None] = dict.fromkeys(record.blank, 0.0)
    scores |= {id_of_test(t.id): t.points * record.verdicts[t.id].passed for t in handout.tasks}
    before = (old or record).answers
    changed = {n for n in {*before, *record.answers} if before.get(n) != record.answers.get(n)}
    book.enter(student.id, scores, set(record.blank), changed | set(map(id_of_test, changed)))
    if new:  # Last, because this file is what says that the student is done.
        write_record(book.notebook_path(student.id), record, new.work, handout)
    if student.submission.timestamp:
        try:
            book.date(student.id, student.submission.timestamp)
        except ValueError as error:
            notes.append(str(error))
    marks = book.marks(student.id)
    assert marks
    result = result_of(student, record, marks, handout, notes)
    output.feedback(result, record, marks)
    return result
