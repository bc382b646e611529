"""Keep marks in nbgrader's gradebook, where the formgrader and stock nbgrader find them.

Marks go through nbgrader's tables, not its objects: loading one of those adds up every grade in
the course, which makes a large class take quadratic time.
"""

import copy
import logging
from collections.abc import Iterator, Mapping, Set
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from nbformat import v4
from nbgrader import api, dbutil, utils
from nbgrader.coursedir import CourseDirectory
from nbgrader.preprocessors import AssignLatePenalties, SaveCells
from sqlalchemy import Table, create_engine, insert, inspect, select, update
from sqlalchemy.exc import DatabaseError
from traitlets.config import Config, PyFileConfigLoader

from dsplab.course.errors import CourseError
from dsplab.course.grading.handout import Handout
from dsplab.course.notebook_file import grading

_STUDENT, _SUBMISSION, _NOTEBOOK, _GRADE, _COMMENT = (
    kind.__table__
    for kind in (
        api.Student,
        api.SubmittedAssignment,
        api.SubmittedNotebook,
        api.Grade,
        api.Comment,
    )
)
_QUIET = logging.Logger("nbgrader", logging.CRITICAL)


@dataclass(frozen=True)
class Marks:
    """A student's marks as they stand, with whatever a person has entered."""

    #: The points of each graded cell, by its id. None if it has had no mark yet.
    points: dict[str, float | None]
    #: The cells whose mark was entered by a person.
    by_hand: frozenset[str]
    #: Those among them whose answer has changed since.
    stale: frozenset[str]
    comments: dict[str, str]
    penalty: float

    @property
    def score(self) -> float:
        """The total, as nbgrader's export gives it."""
        return max(0.0, sum(filter(None, self.points.values())) - self.penalty)


@contextmanager
def open_gradebook(root: Path, handout: Handout) -> Iterator["Gradebook"]:
    """Open the course's gradebook, and record the assignment in it if that has not been done."""
    config = _config(root)
    folders = CourseDirectory(config=config)
    try:
        _create_if_new(folders.db_url)
        with api.Gradebook(folders.db_url, folders.course_id) as book:
            yield Gradebook(book, folders, config, handout)
    except DatabaseError as error:
        raise CourseError(
            f"The gradebook {folders.db_url} cannot be used: {error.orig}. Close whatever else is "
            "writing to it, or restore it from a copy."
        ) from None


def _create_if_new(url: str) -> None:
    """Do what nbgrader would, but without its call of a program that may not be on the PATH."""
    engine = create_engine(url)
    try:
        with engine.begin() as connection:
            if not inspect(connection).get_table_names():
                api.Base.metadata.create_all(connection)
                versions = ScriptDirectory(dbutil.ALEMBIC_DIR)
                MigrationContext.configure(connection).stamp(versions, "head")
    finally:
        engine.dispose()


def _config(root: Path) -> Config:
    config = Config({"CourseDirectory": {"root": str(root), "course_id": "dsplab"}})
    if (root / "nbgrader_config.py").is_file():
        try:
            config.merge(PyFileConfigLoader("nbgrader_config.py", str(root)).load_config())
        except Exception as error:  # It is a program, and may raise anything.
            raise CourseError(f"{root / 'nbgrader_config.py'} fails: {error}") from None
    return config


class Gradebook:
    """One assignment's part of the gradebook. Use it from the thread that opened it."""

    def __init__(
        self, book: api.Gradebook, folders: CourseDirectory, config: Config, handout: Handout
    ) -> None:
        self._db, self._folders, self._config, self._name = book.db, folders, config, handout.name
        notebook = self._register(book, handout)
        self._assignment, self._notebook = notebook.assignment_id, notebook.id
        self._has_due_date = notebook.assignment.duedate is not None
        self._graded = {c.id: c.name for c in notebook.grade_cells + notebook.task_cells}
        self._commented = {c.id: c.name for c in notebook.solution_cells + notebook.task_cells}
        #: The ids of the students whom the course already knows.
        self.students = frozenset(self._db.scalars(select(_STUDENT.c.id)))
        self._db.commit()

    def notebook_path(self, student: str) -> Path:
        """Return where the formgrader looks for a student's notebook. Any thread may ask."""
        folder = self._folders.format_path(self._folders.autograded_directory, student, self._name)
        return Path(folder, f"{self._name}.ipynb")

    def enter(
        self, student: str, scores: Mapping[str, float | None], blank: Set[str], changed: Set[str]
    ) -> None:
        """Set the automatic scores. A person's marks stay, flagged if the cell ``changed``."""
        self._row(_STUDENT, id=student)
        submission = self._row(_SUBMISSION, assignment_id=self._assignment, student_id=student)
        notebook = self._row(_NOTEBOOK, notebook_id=self._notebook, assignment_id=submission)
        grades = self._cells(_GRADE, self._graded, notebook)
        for cell, name in self._graded.items():
            old, score = grades.get(name), scores.get(name)
            if old is None or old.manual_score is None:
                flag = score is None
            else:
                flag = old.needs_manual_grade or name in changed
            self._put(_GRADE, old, cell, notebook, auto_score=score, needs_manual_grade=flag)
        comments = self._cells(_COMMENT, self._commented, notebook)
        for cell, name in self._commented.items():
            said = "No response." if name in blank else None
            self._put(_COMMENT, comments.get(name), cell, notebook, auto_comment=said)
        self._db.commit()

    def date(self, student: str, timestamp: str) -> None:
        """Record when the work came, and apply the course's nbgrader penalty if it was late."""
        try:
            when = utils.parse_utc(timestamp.strip())
        except (ValueError, OverflowError):
            raise ValueError(f"timestamp.txt holds no date: {timestamp[:40]!r}.") from None
        mine = _SUBMISSION.c.assignment_id == self._assignment, _SUBMISSION.c.student_id == student
        self._db.execute(update(_SUBMISSION).where(*mine).values(timestamp=when))
        self._db.commit()
        if self._has_due_date:
            step = AssignLatePenalties(config=self._config, log=_QUIET)
            step.preprocess(v4.new_notebook(), self._resources(student=student))

    def marks(self, student: str) -> Marks | None:
        """Return a student's marks, or None if the gradebook has no submission of theirs."""
        notebook = self._db.execute(
            select(_NOTEBOOK)
            .join(_SUBMISSION)
            .where(_SUBMISSION.c.assignment_id == self._assignment)
            .where(_SUBMISSION.c.student_id == student, _NOTEBOOK.c.notebook_id == self._notebook)
        ).first()
        if notebook is None:
            return None
        grades = self._cells(_GRADE, self._graded, notebook.id)
        comments = self._cells(_COMMENT, self._commented, notebook.id)
        self._db.commit()
        by_hand = frozenset(name for name, row in grades.items() if row.manual_score is not None)
        return Marks(
            {name: _points(row) for name, row in grades.items()},
            by_hand,
            frozenset(name for name in by_hand if grades[name].needs_manual_grade),
            {name: row.manual_comment for name, row in comments.items() if row.manual_comment},
            notebook.late_submission_penalty or 0.0,
        )

    def _register(self, book: api.Gradebook, handout: Handout) -> api.Notebook:
        cells = [grading(cell) for cell in handout.for_marker.cells]
        checksums = {cell["grade_id"]: cell["checksum"] for cell in cells if "checksum" in cell}
        try:
            notebook = book.find_notebook(self._name, self._name)
            if {cell.name: cell.checksum for cell in notebook.source_cells} == checksums:
                return notebook
        except api.MissingEntry:
            book.update_or_create_assignment(self._name)
        book.db.close()
        try:
            SaveCells(log=_QUIET).preprocess(copy.deepcopy(handout.for_marker), self._resources())
        except RuntimeError:
            raise CourseError(
                f"The master of {self._name} has gained or lost graded cells since students were "
                "graded on it, and nbgrader cannot keep their marks across that. Undo the change, "
                "or move gradebook.db aside to start a new one."
            ) from None
        return book.find_notebook(self._name, self._name)

    def _resources(self, **more: str) -> dict[str, dict[str, str]]:
        names = {"assignment": self._name, "notebook": self._name}
        return {"nbgrader": {"db_url": self._folders.db_url, **names, **more}}

    def _row(self, table: Table, **values: str) -> str:
        """Return the id of the row with these values, adding it if there is none."""
        found = self._db.scalar(select(table.c.id).filter_by(**values))
        return str(found or self._db.execute(insert(table), values).inserted_primary_key[0])

    def _cells(self, table: Table, names: dict[str, str], notebook: str) -> dict[str, Any]:
        # Naming the cells lets the database use its index.
        query = select(table).where(table.c.cell_id.in_(names), table.c.notebook_id == notebook)
        return {names[row.cell_id]: row for row in self._db.execute(query)}

    def _put(self, table: Table, old: Any, cell: str, notebook: str, **values: object) -> None:
        if old is None:
            self._db.execute(insert(table), {"cell_id": cell, "notebook_id": notebook, **values})
        else:
            self._db.execute(update(table).where(table.c.id == old.id), values)


def _points(grade: Any) -> float | None:
    points = grade.auto_score if grade.manual_score is None else grade.manual_score
    if grade.extra_credit:
        return float((points or 0.0) + grade.extra_credit)
    return None if points is None else float(points)
