"""The folder of results, and what the terminal shows."""

import csv
import hashlib
import io
import shutil
from collections.abc import Callable, Sequence, Set
from pathlib import Path

from dsplab.course.errors import CourseError
from dsplab.course.files import unused_name, write_atomically
from dsplab.course.grading import pages
from dsplab.course.grading.gradebook import Marks
from dsplab.course.grading.handout import Handout
from dsplab.course.grading.pages import number
from dsplab.course.grading.record import Record
from dsplab.course.grading.result import Result
from dsplab.course.grading.sheet import Mark, Sheet
from dsplab.course.grading.table import as_text

_LEDGER = ".dsplab-written"
_MOST_SHOWN = 10


class Output:
    """Writes the results. A file that someone else wrote or edited is set aside, never replaced."""

    def __init__(self, folder: Path, handout: Handout, say: Callable[[str], None]) -> None:
        if folder.exists() and not folder.is_dir():
            raise CourseError(f"{folder} is a file. --out names a folder for the results.")
        (folder / "feedback").mkdir(parents=True, exist_ok=True)
        self._folder, self._handout = folder, handout
        # A name may hold anything, including the codes that steer a terminal.
        self._say = lambda line: say(_printable(line))
        ledger = folder / _LEDGER
        self._ours = set(ledger.read_text("ascii", "replace").split() if ledger.exists() else ())
        self._written: dict[Path, str] = {}

    def keep_earlier(self, reason: str) -> None:
        """Copy the results that are here to another folder, because this run will not redo them."""
        if (self._folder / "grades.csv").exists():
            folder = self._folder.resolve()
            copy = unused_name(folder, Path("earlier"))
            shutil.copytree(folder / "feedback", copy / "feedback")
            # The folder may hold much else, even the whole course.
            for name in ("grades.csv", "canvas.csv", "moodle.csv", "report.html"):
                if (folder / name).is_file():
                    shutil.copy2(folder / name, copy)
            reason += f" The earlier results are kept in {copy}."
        self._say(reason)

    def has_others_than(self, student_ids: Set[str]) -> bool:
        """Tell whether an earlier run wrote feedback here for anyone else."""
        found = self._folder.glob("feedback/*.html")
        return any(page.stem not in student_ids and self._is_ours(page) for page in found)

    def progress(self, result: Result, done: int, total: int, *, unchanged: bool) -> None:
        """Show that a student is done."""
        outcome = result.status
        if result.score is not None:
            outcome = f"{number(result.score)}/{number(self._handout.max_score)}"
        ending = " (unchanged)" if unchanged else ""
        self._say(f"  [{done}/{total}] {result.student.name}: {outcome}{ending}")

    def feedback(self, result: Result, record: Record | None, marks: Marks | None) -> None:
        """Write a student's page."""
        page = pages.feedback(self._handout, result, record, marks)
        self._write(f"feedback/{result.student.id}.html", page.encode())

    def finish(self, results: Sequence[Result], notes: list[str], sheet: Sheet | None) -> None:
        """Write the files about the whole class, and say what needs a look."""
        self._write("grades.csv", self._grades(results).encode())
        filled = None
        if sheet is not None:
            filled = sheet.fill([self._mark(result) for result in results])
            notes = [*notes, *filled.notes]
            self._write(f"{sheet.kind}.csv", filled.data)
        self._write("report.html", pages.report(self._handout, results, notes).encode())
        self._tidy()

        refused = [result for result in results if result.score is None]
        self._say("")
        self._say(f"Graded {len(results) - len(refused)} of {len(results)} submissions.")
        lines = [f"No score for {r.student.name} ({r.status}): {r.notes[0]}" for r in refused]
        for group in (lines, notes):
            for line in group[:_MOST_SHOWN]:
                self._say(f"  {line}")
            if len(group) > _MOST_SHOWN:
                self._say(f"  ... and {len(group) - _MOST_SHOWN} more, in the report.")
        if waiting := sum(result.waiting for result in results):
            self._say(
                f"Answers that wait for a mark, and add nothing to the scores yet: {waiting}. Mark "
                "them in the formgrader (dsplab lab), then run this command again."
            )
        self._say(f"Scores:    {self._folder / 'grades.csv'}")
        if sheet and filled:
            ready = "not complete yet" if waiting else "ready to upload"
            self._say(
                f"Sheet:     {self._folder / sheet.kind}.csv ({filled.count} scores, {ready})"
            )
        self._say(f"Feedback:  {self._folder / 'feedback'}")
        self._say(f"Report:    {(self._folder / 'report.html').resolve().as_uri()}")

    def _grades(self, results: Sequence[Result]) -> str:
        text = io.StringIO()
        rows = csv.writer(text)
        rows.writerow(["student", "score", "max_score", "status", "notes"])
        for result in results:
            score = "" if result.score is None else number(result.score)
            name, notes = map(_cell, (result.student.name, " ".join(result.notes)))
            rows.writerow([name, score, number(self._handout.max_score), result.status, notes])
        return text.getvalue()

    def _mark(self, result: Result) -> Mark:
        submission, tasks = result.student.submission, self._handout.tasks
        if result.score is None:
            comment = f"Not graded: {result.notes[0]}"
        else:
            missed = [
                task.id + (f" ({result.mistakes[task.id]})" if task.id in result.mistakes else "")
                for task in tasks
                if task.id not in result.passed
            ]
            comment = f"{len(result.passed)} of {len(tasks)} tasks pass."
            comment += f" Look again at: {', '.join(missed)}." if missed else ""
        return Mark(
            submission.name,
            submission.lms,
            submission.lms_id,
            result.score,
            self._handout.max_score,
            comment,
        )

    def _write(self, name: str, data: bytes) -> None:
        path = self._folder / name
        if path.exists() and not self._is_ours(path):
            aside = path.replace(unused_name(path.parent, path))
            self._say(f"  {path} is not as this command left it, and is kept as {aside.name}")
        self._written[path] = hashlib.sha256(data).hexdigest()
        with (self._folder / _LEDGER).open("a", encoding="ascii") as ledger:
            print(self._written[path], file=ledger)
        write_atomically(path, data)

    def _is_ours(self, path: Path) -> bool:
        return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() in self._ours

    def _tidy(self) -> None:
        """Remove what an earlier run wrote and this one did not, lest it be sent out by mistake."""
        for path in self._folder.glob("feedback/*.html"):
            if path not in self._written and self._is_ours(path):
                path.unlink()
        for path in (self._folder / "canvas.csv", self._folder / "moodle.csv"):
            if path not in self._written and self._is_ours(path):
                path.unlink()
                self._say(f"  Removed {path}, which is out of date. Pass --sheet to fill it again.")
        write_atomically(self._folder / _LEDGER, "\n".join([*self._written.values(), ""]).encode())


def _cell(text: str) -> str:
    return as_text(_printable(text))


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)
