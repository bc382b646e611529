"""An empty bubblewrap sandbox, for a worker to join."""

import json
import os
import shutil
import site
import subprocess
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import dsplab
from dsplab.course.errors import CourseError
from dsplab.course.grading.limits import MAX_FILE_BYTES

#: The one place where a student's code can write. It is new, and in memory, for each task.
SCRATCH = "/tmp"
_SYSTEM = ("/usr", "/bin", "/lib", "/lib64", "/etc/ld.so.cache", "/etc/alternatives")
_DEVICES = ("/dev/null", "/dev/zero", "/dev/urandom")
_WITHOUT = (
    "Or pass --no-sandbox, which runs the students' code with all your rights: do that only on "
    "an account or machine that holds nothing else."
)


def unavailable(cause: str) -> CourseError:
    """Return the refusal for a machine where bubblewrap is installed but does not work."""
    return CourseError(
        f"The sandbox cannot be set up here ({cause.strip()}).\nIt needs Linux namespaces. On "
        "Ubuntu 24.04 and later, allow them with: sudo sysctl "
        "kernel.apparmor_restrict_unprivileged_userns=0. In a container, grade on the host. "
        + _WITHOUT
    )


class Sandbox:
    """The recipe: Python and the system's libraries read-only, and nothing else of the machine.

    ``private`` names what must stay out of sight even if it lies inside one of those.
    """

    def __init__(self, private: Iterable[Path]) -> None:
        program = shutil.which("bwrap") if sys.platform == "linux" else None
        if program is None:
            remedy = (
                "Install it: sudo apt install bubblewrap, or sudo dnf install bubblewrap."
                if sys.platform == "linux"
                else "It runs only on Linux, so grade there (on Windows, in WSL 2)."
            )
            raise CourseError(f"Grading needs the sandbox bubblewrap. {remedy} {_WITHOUT}")
        usage = subprocess.run([program, "--help"], capture_output=True, text=True, check=False)
        self._command = [
            program,
            # Root stays in its own user namespace, so that the worker can become another user.
            *(["--cap-drop", "ALL"] if os.geteuid() == 0 else ["--unshare-user"]),
            *("--unshare-pid", "--unshare-net", "--unshare-ipc", "--unshare-uts"),
            *("--die-with-parent", "--new-session", "--info-fd", "2"),
            *(["--size", str(MAX_FILE_BYTES)] if "--size" in usage.stdout else []),
            *("--perms", "1777", "--tmpfs", SCRATCH),
            *_mounts(private),
            *("--remount-ro", "/", "--chdir", "/", "/bin/cat"),
        ]
        with self.open():  # Refuse now, before anything has been written.
            pass

    @contextmanager
    def open(self) -> Iterator[int]:
        """Yield the id of a new sandbox's first process. Leaving ends every process in it."""
        pipe = subprocess.PIPE
        with subprocess.Popen(
            self._command, 0, stdin=pipe, stdout=pipe, stderr=pipe, env={}, start_new_session=True
        ) as bwrap:
            assert bwrap.stdin
            assert bwrap.stdout
            assert bwrap.stderr
            try:
                try:  # The placeholder echoes a byte, which it can do only once all is mounted.
                    ready = bool(bwrap.stdin.write(b".") and bwrap.stdout.read(1))
                except BrokenPipeError:
                    ready = False
                said = bwrap.stderr.read(4096).decode(errors="replace")
                if not ready:
                    raise unavailable(said.rpartition("}")[2] or "bubblewrap stopped")
                yield json.JSONDecoder().raw_decode(said)[0]["child-pid"]
            finally:
                bwrap.kill()


def _mounts(private: Iterable[Path]) -> Iterator[str]:
    """Yield the options that show and hide folders. The deeper rule overrides the shallower."""
    package = Path(dsplab.__file__).parent
    packages = {*site.getsitepackages(), site.getusersitepackages()}
    packages |= {entry for entry in sys.path if entry.endswith("-packages")}
    shown = {
        *map(Path, (*_SYSTEM, *packages, sysconfig.get_path("stdlib"))),
        *(Path(prefix, "lib") for prefix in (sys.prefix, sys.base_prefix)),
        package / "datasets",
        package / "explore",
    }
    hidden = {package, *(Path(folder, "dsplab") for folder in packages), *private}
    shown = {path for path in shown if path.exists()}
    rules = dict.fromkeys(shown, True)
    for secret in (path.resolve() for path in hidden if path.exists()):
        for path in shown:  # A link, such as /lib, shows the same folder in a second place.
            if secret.is_relative_to(path.resolve()) and secret != path.resolve():
                rules[path / secret.relative_to(path.resolve())] = False
    covers = []
    for path in sorted(rules, key=lambda path: len(path.parts)):
        for parent in reversed(path.parents[:-1]):  # Left to itself, bubblewrap makes them private.
            yield from ("--dir", str(parent))
        if rules[path]:
            yield from ("--ro-bind", str(path), str(path))
        elif path.is_dir():
            yield from ("--tmpfs", str(path))
            covers.append(path)
        else:
            yield from ("--ro-bind", os.devnull, str(path))
    for path in covers:
        yield from ("--remount-ro", str(path))
    yield from ("--dir", "/dev")
    for device in _DEVICES:
        yield from ("--dev-bind", device, device)
