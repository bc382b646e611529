"""Stock nbgrader, run from the command line with the course's own configuration."""

import html
import re
import subprocess
import sys

import nbformat
import pytest
from coursework import NAMES, copy_course, save, submission
from formgrader import mark_by_hand
from nbgrader.api import Gradebook

from dsplab import tasks
from dsplab.course.folder import Assignment
from dsplab.course.generate import write_notebooks
from dsplab.course.notebook_file import grading

pytestmark = pytest.mark.slow
STUDENTS = ("solved", "blank", "mistaken")


@pytest.fixture
def warm(warm_jupyter, monkeypatch):
    monkeypatch.setenv("JUPYTER_PATH", str(warm_jupyter))


def nbgrader(root, *arguments):
    command = [sys.executable, "-m", "nbgrader", *arguments]
    done = subprocess.run(command, cwd=root, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


def mistaken(name):
    """A submission that makes every known mistake of every task, with a check after each.

    The last one stays in place for the task's own test cell. One kernel for them all keeps the
    test quick.
    """
    notebook = submission(name)
    notebook.cells = [cell for cell in notebook.cells if cell.metadata]  # The plots only cost time.
    for task in tasks.tasks_of(name):
        at = [cell.id for cell in notebook.cells].index(task.id)
        notebook.cells[at + 1 : at + 1] = [
            nbformat.v4.new_code_cell(
                "from dsplab.tasks import get_task\n"
                f"{task.id} = get_task({task.id!r}).mistakes[{n}].function\n"
                f"check({task.id!r})",
                id=f"{task.id}-mistake-{n}",
            )
            for n in range(len(task.mistakes))
        ]
    return notebook


# nbgrader takes seconds to start, so each of two batches of assignments goes through it at once.
@pytest.mark.parametrize("names", [NAMES[::2], NAMES[1::2]], ids=["odd", "even"])
def test_release_autograde_and_feedback(names, tmp_path, warm):
    root = copy_course(tmp_path, names)
    for name in names:
        write_notebooks(Assignment(root, name))
        work = submission(name, solved=True), submission(name), mistaken(name)
        for student, notebook in zip(STUDENTS, work, strict=True):
            save(notebook, root / "submitted" / student / name / f"{name}.ipynb")
    nbgrader(root, "generate_assignment", "*")
    nbgrader(root, "autograde", "*")
    nbgrader(root, "generate_feedback", "*", "--student", "mistaken")
    for name in names:
        assert_graded(root, name)


def assert_graded(root, name):
    (released,) = (root / "release" / name).iterdir()  # The master is not among the files.
    exercise = Assignment(root, name).exercise
    assert nbformat.read(released, 4).cells == nbformat.read(exercise, 4).cells

    total = sum(task.points for task in tasks.tasks_of(name))
    with Gradebook(f"sqlite:///{root / 'gradebook.db'}", "dsplab") as gradebook:
        marks = {student: gradebook.find_submission(name, student) for student in STUDENTS}
        scores = {student: mark.code_score for student, mark in marks.items()}
        assert scores == {"solved": total, "blank": 0, "mistaken": 0}
        assert marks["solved"].max_code_score == total
        assert marks["solved"].needs_manual_grade
        assert marks["blank"].score == 0

    graded = nbformat.read(root / "autograded" / "mistaken" / name / released.name, 4)
    cells = {grading(cell).get("grade_id", cell.id): cell for cell in graded.cells}
    page = (root / "feedback" / "mistaken" / name / f"{name}.html").read_text(encoding="utf-8")
    feedback = html.unescape(re.sub("<[^>]*>", "", page))
    for task in tasks.tasks_of(name):
        for n, mistake in enumerate(task.mistakes):
            shown = "\n".join(cells[f"{task.id}-mistake-{n}"].outputs[-1].traceback)
            assert shown.startswith(f"✗ {task.id}\n")
            assert [m for m in task.mistakes if m.hint in shown] == [mistake]
        assert task.mistakes[-1].hint in cells[f"{task.id}-test"].outputs[-1].evalue
        assert task.mistakes[-1].hint in feedback

    # The marker sees the mark scheme and the hidden tests; the student sees neither.
    for secret in ("MARK SCHEME", "check_hidden"):
        assert any(secret in cell.source for cell in graded.cells)
        assert secret not in feedback


@pytest.mark.browser
def test_the_formgrader_marks_a_written_answer(tmp_path):
    name = "01-random-signals"
    root = copy_course(tmp_path / "course", [name])
    write_notebooks(Assignment(root, name))
    nbgrader(root, "generate_assignment", name)
    answered = submission(name, segment_length="Averaging is what smooths it.")
    save(answered, root / "submitted" / "writer" / name / f"{name}.ipynb")
    nbgrader(root, "autograde", name)

    mark_by_hand(root, tmp_path, name, "segment_length", 2.5, ["Averaging is what smooths"])
    with Gradebook(f"sqlite:///{root / 'gradebook.db'}", "dsplab") as gradebook:
        assert gradebook.find_submission(name, "writer").score == 2.5
