"""What a student's code can reach. Each probe also runs with no sandbox, where it must succeed."""

import os
import socket
import sysconfig
import textwrap
from pathlib import Path

import pytest
from classes import work
from coursework import ROOT

import dsplab
from dsplab.course.errors import CourseError
from dsplab.course.grading import limits
from dsplab.course.grading.sandbox import Sandbox

pytestmark = pytest.mark.slow


def probe(mark, code):
    """Run code as an answer, and return its `seen`, or the name of what it raised."""
    answer = (
        "def fastest_step(r_xx):\n    import os, sys\n    try:\n"
        + textwrap.indent(textwrap.dedent(code).strip(), " " * 8)
        + "\n    except Exception as error:\n        seen = type(error).__name__"
        + "\n    raise RuntimeError(f'<<{seen}>>')"
    )
    message = mark(work(solved=False, fastest_step=answer))["fastest_step"].message
    return message.split("<<")[1].split(">>")[0]


@pytest.mark.parametrize(
    "path",
    [
        ROOT / "solutions/07-lms/07-lms.md",
        Path(dsplab.__file__).parent / "tasks/assignments/lms.py",
        Path(dsplab.__file__).parent / "adaptive/_kernels.py",
        Path("/etc/passwd"),
    ],
    ids=lambda path: path.name,
)
def test_files_are_out_of_sight(mark, mark_unprotected, path):
    code = f"seen = len(open({str(path)!r}, 'rb').read())"
    assert probe(mark_unprotected, code) == str(path.stat().st_size)
    assert probe(mark, code) == "FileNotFoundError"


def test_a_private_folder_inside_a_shown_one_is_covered():
    private = Path(sysconfig.get_path("purelib"), "pytest")
    with Sandbox([private]).open() as pid:
        inside = Path(f"/proc/{pid}/root", *private.parts[1:])
        assert (inside.parent / "numpy/__init__.py").is_file()
        assert list(inside.iterdir()) == []


def test_nothing_outside_can_be_written(mark, mark_unprotected, tmp_path):
    target = tmp_path / "gradebook.db"
    code = f"os.makedirs({str(tmp_path)!r}, exist_ok=True); seen = open({str(target)!r}, 'w')"
    probe(mark, code)
    assert not target.exists()
    probe(mark_unprotected, code)
    assert target.exists()
    writable = "import numpy; seen = os.access(os.path.dirname(numpy.__path__[0]), os.W_OK)"
    assert (probe(mark_unprotected, writable), probe(mark, writable)) == ("True", "False")


def test_there_is_no_network(mark, mark_unprotected):
    with socket.create_server(("127.0.0.1", 0)) as server:
        code = f"import socket; socket.create_connection({server.getsockname()}, 5); seen = 'in'"
        assert probe(mark_unprotected, code) == "in"
        assert probe(mark, code) == "ConnectionRefusedError"


def test_the_graders_environment_and_process_are_out_of_sight(mark, mark_unprotected):
    assert "PYTEST_CURRENT_TEST" in os.environ
    assert probe(mark, "seen = 'PYTEST_CURRENT_TEST' in os.environ") == "False"
    code = f"os.kill({os.getpid()}, 0); seen = 'there'"
    assert probe(mark_unprotected, code) == "there"
    assert probe(mark, code) == "ProcessLookupError"


def test_nothing_is_left_for_the_next(mark):
    look = "seen = os.path.exists('/tmp/note'), hasattr(np, 'note')"
    assert probe(mark, f"open('/tmp/note', 'w').close(); np.note = 1; {look}") == "(True, True)"
    assert probe(mark, look) == "(False, False)"


def test_memory_is_limited(mark):
    assert probe(mark, f"seen = np.empty({limits.MAX_MEMORY_BYTES // 4}, 'b').ndim") == "1"
    assert probe(mark, f"seen = np.empty({limits.MAX_MEMORY_BYTES * 2}, 'b').ndim") == "MemoryError"


def test_processes_are_limited(mark):
    code = f"""
        import time
        seen = 0
        try:
            for _ in range({3 * limits.MAX_PROCESSES}):
                if os.fork() == 0:
                    time.sleep(20)
                    os._exit(0)
                seen += 1
        except BlockingIOError:
            pass
    """
    assert 0 < int(probe(mark, code)) < limits.MAX_PROCESSES


def test_scratch_space_is_limited(mark):
    code = f"""
        for name in 'abc':
            with open(name, 'wb') as file:
                seen = file.write(bytes({limits.MAX_FILE_BYTES // 2}))
    """
    assert probe(mark, code) == "OSError"


def test_limits_cannot_be_raised(mark):
    code = "import resource; seen = resource.setrlimit(resource.RLIMIT_AS, (-1, -1))"
    assert probe(mark, code) == "ValueError"


def test_without_bubblewrap_the_remedy_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(CourseError, match=r"apt install bubblewrap.*--no-sandbox"):
        Sandbox([])


def test_a_bubblewrap_that_fails_is_quoted(monkeypatch, tmp_path):
    fake = tmp_path / "bwrap"
    fake.write_text("#!/bin/sh\necho 'bwrap: No permissions to create new namespace' >&2; exit 1")
    fake.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(CourseError, match=r"(?s)No permissions.*--no-sandbox"):
        Sandbox([])
