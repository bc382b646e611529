"""The students' bundle gives the same feedback as the course, and gives nothing away."""

import ast
import io
import pickle
import pickletools
import re
import zipfile

import nbformat
import pytest
from coursework import ALL_TASKS, NAMES, ROOT, model_answers, save, secrets_in, submission
from installs import environment

from dsplab.course.errors import CourseError
from dsplab.course.release import release
from dsplab.tasks import assess

pytestmark = pytest.mark.slow


def unpacked(bundle):
    """Every file of the bundle, and of the wheel in it."""
    files = {
        p.relative_to(bundle).as_posix(): p.read_bytes() for p in bundle.rglob("*.*") if p.is_file()
    }
    with zipfile.ZipFile(io.BytesIO(files.pop(next(bundle.glob("*.whl")).name))) as wheel:
        return files | {name: wheel.read(name) for name in wheel.namelist()}


def test_the_bundle(tmp_path):
    """One test, because recording every task takes a while."""
    bundle = tmp_path / "bundle"
    release(ROOT, bundle)
    files = unpacked(bundle)
    holds_no_solution_and_no_hidden_test(files)
    judges_as_the_course_does(pickle.loads(files["dsplab/tasks/recordings.pickle"]))

    run = environment(tmp_path / "env", next(bundle.glob("*.whl")))
    assert (bundle / "requirements.txt").read_text().split()[
        -1
    ] == f"./{next(bundle.glob('*.whl')).name}"
    name = "11-pipeline-fft"  # Its Z80 task needs code of its own to be judged.
    assert ": 0/" in run("dsplab", "check", f"exercises/{name}/{name}.ipynb", cwd=bundle, expect=1)
    solved = submission(name, solved=True)
    solved.cells = [cell for cell in solved.cells if cell.metadata]  # The plots only cost time.
    run("dsplab", "check", save(solved, bundle / "mine.ipynb"), cwd=bundle)


def holds_no_solution_and_no_hidden_test(files):
    assert [n for n in files if re.search(r"solutions|assignments/(?!__init__)|seed$", n)] == []
    assert sum(name.endswith(".ipynb") for name in files) == len(NAMES)
    assert {name: found for name, data in files.items() if (found := secrets_in(data))} == {}
    # The search finds them where they are.
    assert len(secrets_in(nbformat.writes(submission(NAMES[0], solved=True)).encode())) > 5

    # The recordings are data: they name no code but these classes, and what tasks allow or run.
    words = {
        a
        for _, a, _ in pickletools.genops(files["dsplab/tasks/recordings.pickle"])
        if type(a) is str
    }
    modules = {word for word in words if re.fullmatch(r"dsplab\.tasks[\w.]*", word)}
    assert {module.split(".")[2] for module in modules} == {
        "model",
        "outcome",
        "recorded",
        "butterfly_bench",
    }
    assert not any("sbc hl,de\n" in word or "at line" in word for word in words)


def judges_as_the_course_does(recorded):
    twins = {task.id: task for name in NAMES for task in recorded[name]}
    for task in ALL_TASKS:
        twin = twins[task.id]
        assert assess(
            twin, model_answers()[task.id], twin.visible_cases() + twin.hidden_cases(9)
        ).passed
        wrong = task.mistakes[0].function
        assert assess(twin, wrong) == assess(task, wrong)
        with pytest.raises(ValueError, match="student edition"):
            twin.reference(*task.visible_cases()[0].args)


def test_release_keeps_out_of_the_sources():
    with pytest.raises(CourseError, match="among the course's sources"):
        release(ROOT, ROOT / "book/students")


def test_nothing_that_students_run_needs_posix():
    posix = {"fcntl", "grp", "pty", "pwd", "resource", "termios"}
    posix |= {"fork", "getuid", "geteuid", "killpg", "setsid", "SIGALRM", "SIGKILL", "AF_UNIX"}
    for path in ROOT.glob("dsplab/**/*.py"):
        if "grading" in path.parts[len(ROOT.parts) :]:
            continue
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            where = path.name, getattr(node, "lineno", 0)
            assert not {getattr(node, f, None) for f in ("attr", "name", "module")} & posix, where
            if isinstance(node, ast.Call) and getattr(node.func, "attr", "") in (
                "read_text",
                "write_text",
            ):
                assert "encoding" in [keyword.arg for keyword in node.keywords], where
