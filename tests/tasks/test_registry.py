"""Tasks that a course folder adds or drops."""

import pytest
from classes import write_files

from dsplab import tasks

COPY = """
from dataclasses import replace
from dsplab.tasks import get_task
from ._shared import POINTS
NAME = "07-lms"
DROP = ["lms"]
TASKS = [replace(get_task("lms"), points=POINTS)]
"""


@pytest.fixture
def course_with(tmp_path, monkeypatch):
    def make(source):
        files = {"_config.yml": b"", "book/index.md": b"", "tasks/_shared.py": b"POINTS = 9"}
        write_files(tmp_path, files | {"tasks/mine.py": source.encode()})
        monkeypatch.chdir(tmp_path / "book")

    return make


def test_a_task_is_changed_in_that_course_alone(course_with, monkeypatch):
    course_with(COPY)
    assert tasks.get_task("lms").points == 9
    monkeypatch.undo()
    assert tasks.get_task("lms").points == 3


@pytest.mark.parametrize(
    ("source", "said"),
    [
        ("1 / 0", "mine.py fails: ZeroDivisionError"),
        ("NAME = 'x'", "mine.py must define NAME"),
        (COPY.replace('["lms"]', "[]"), "unique in the course: lms"),
        (COPY.replace('["lms"]', '["lsm"]'), "no task to drop named lsm"),
    ],
)
def test_a_faulty_file_is_named_every_time(course_with, source, said):
    course_with(source)
    for _ in range(2):
        with pytest.raises(ValueError, match=said):
            tasks.assignment_names()
