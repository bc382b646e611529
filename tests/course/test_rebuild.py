"""What a second build may leave out: the notebooks and verification of unchanged assignments."""

import os
import subprocess
import sys
from types import SimpleNamespace

import pytest
from coursework import copy_course

from dsplab.course import fingerprint, generate, verify
from dsplab.course.errors import CourseError
from dsplab.course.folder import find_assignments

A, B = NAMES = ["01-random-signals", "02-wiener-fir"]


@pytest.fixture
def course(tmp_path, monkeypatch):
    """Two assignments, a stand-in package, and a log in place of the kernels of verification."""
    root = copy_course(tmp_path, NAMES)
    course = SimpleNamespace(root=root, faults=[], versions="1", meanwhile=lambda: None)
    ran = []

    def examine(assignments):
        for assignment in assignments:
            ran.append(assignment.name)
            course.meanwhile()
            yield course.faults, "sound"

    def verified(reuse=True):
        ran.clear()
        verify.verify(find_assignments(root), lambda line: None, reuse=reuse)
        return ran

    monkeypatch.setattr(verify, "_examine", examine)
    monkeypatch.setattr(fingerprint, "PACKAGE", root / "package")
    monkeypatch.setattr(fingerprint, "of_versions", lambda: course.versions)
    course.verified = verified
    return course


def write(path, text="2"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "again"),
    [
        (f"solutions/{A}/{A}.md", [A]),
        (f"solutions/{B}/data.csv", [B]),
        (f"solutions/{B}/{B}.ipynb", []),
        (f"_build/cache/{B}.verified", [B]),
        (".dsplab-seed", NAMES),
        ("tasks/deep/mine.py", NAMES),
        ("tasks/__pycache__/mine.pyc", []),
        ("package/tasks/judge.py", NAMES),
        ("package/course/kernel.py", NAMES),
        ("package/datasets/data/speech.wav", NAMES),
        ("book/index.md", []),
    ],
)
def test_a_change_verifies_again_what_depends_on_it(course, name, again):
    assert course.verified() == NAMES
    write(course.root / name)
    assert course.verified() == again
    assert course.verified() == []


def test_new_versions_verify_again(course):
    course.verified()
    course.versions = "2"
    assert course.verified() == NAMES


@pytest.mark.slow
def test_loading_nbgrader_does_not_count_as_new_versions():
    script = (
        "from dsplab.course.fingerprint import of_versions\n"
        "before = of_versions()\n"
        "import dsplab.course.masters\n"
        "assert of_versions() == before"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_failure_is_repeated_and_withdraws_an_earlier_success(course):
    course.verified()
    course.faults = ["broken"]
    for reuse in (False, True, True):
        with pytest.raises(CourseError, match=f"{A}: broken\n{B}: broken"):
            course.verified(reuse)


def test_a_run_during_which_a_file_changed_does_not_count(course):
    file = course.root / "tasks" / "mine.py"
    write(file, "1")
    course.meanwhile = lambda: write(file, "2")
    course.verified()
    write(file, "1")
    assert course.verified() == NAMES


def test_notebooks_are_written_only_when_needed_and_notes_are_repeated(course, monkeypatch):
    assignments, written, said = find_assignments(course.root, [A]), [], []
    (assignment,) = assignments
    real = generate.write_notebooks
    monkeypatch.setattr(generate, "write_notebooks", lambda *a: written.append(real(*a)))

    def update():
        written.clear()
        generate.update_notebooks(assignments, said.append)
        return len(written)

    assert (update(), update()) == (1, 0)
    assignment.exercise.unlink()
    assert (update(), update()) == (1, 0)
    os.utime(assignment.master, (1e9, 1e9))  # Jupytext refuses a notebook newer than its master.
    assert (update(), assignment.source.stat().st_mtime) == (1, 1e9)
    write(assignment.master, assignment.master.read_text(encoding="utf-8") + "\nZebra.\n")
    update()
    text = assignment.exercise.read_text(encoding="utf-8")
    assert "Zebra." in text
    write(assignment.exercise, text.replace("Zebra.", "My work."))
    assert (update(), update()) == (1, 1)
    assert ["has been edited" in note for note in said] == [True, True]


@pytest.mark.skipif(os.name == "nt", reason="links need a privilege")
def test_a_digest_follows_links_even_in_a_circle(tmp_path):
    write(tmp_path / "elsewhere" / "mine.py", "1")
    (tmp_path / "tasks").mkdir()
    (tmp_path / "tasks" / "linked").symlink_to(tmp_path / "elsewhere")
    (tmp_path / "tasks" / "circle").symlink_to(tmp_path / "tasks")
    before = fingerprint.of_folder(tmp_path / "tasks")
    write(tmp_path / "elsewhere" / "mine.py", "2")
    assert fingerprint.of_folder(tmp_path / "tasks") != before
