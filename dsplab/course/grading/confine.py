"""Shut this process in: the steps that a freshly forked worker takes before a student's code.

bubblewrap can only start a new program, which would have to import everything again. So it
builds the sandbox around a placeholder, and the worker joins that sandbox's namespaces.
"""

import ctypes
import fcntl
import os
import resource
from contextlib import suppress
from pathlib import Path

from dsplab.course.grading.limits import MAX_FILE_BYTES, MAX_MEMORY_BYTES, MAX_PROCESSES

_NOBODY = 65534
_CLONE_NEWUSER = 0x10000000
_NS_GET_USERNS = 0xB701
_PR_SET_NO_NEW_PRIVS = 38
_CAPABILITY_VERSION_3 = 0x20080522


def limit_resources(seconds: float) -> None:
    """Bound memory, files and processor time. Neither this process nor a child can undo it."""
    with suppress(OSError):  # Linux only. Elsewhere memory has no limit.
        pages = int(Path("/proc/self/statm").read_text(encoding="ascii").split()[0])
        _lower(resource.RLIMIT_AS, pages * resource.getpagesize() + MAX_MEMORY_BYTES)
        Path("/proc/self/oom_score_adj").write_text("1000", encoding="ascii")
    _lower(resource.RLIMIT_FSIZE, MAX_FILE_BYTES)
    _lower(resource.RLIMIT_NOFILE, 64)
    _lower(resource.RLIMIT_CORE, 0)
    # The grader keeps the time. This only ends a loop whose grader has been killed.
    _lower(resource.RLIMIT_CPU, int(3 * seconds) + 10)


def enter(pid: int) -> None:
    """Move into the sandbox whose first process is ``pid``, and give up every privilege."""
    kinds = ("ipc", "uts", "net", "pid", "mnt")
    spaces = [os.open(f"/proc/{pid}/ns/{kind}", os.O_RDONLY) for kind in kinds]
    is_root = os.geteuid() == 0
    if not is_root:  # The right to join comes from the user namespace that owns the others.
        spaces.insert(0, fcntl.ioctl(spaces[-1], _NS_GET_USERNS))
    for space in spaces:
        _call("setns", space, 0)
        os.close(space)
    if child := os.fork():  # Only children are born into a new process namespace.
        os.waitpid(child, 0)
        os._exit(0)
    os.setsid()
    if is_root:  # The limit on processes does not bind root.
        os.setgroups([])
        os.setresgid(_NOBODY, _NOBODY, _NOBODY)
        os.setresuid(_NOBODY, _NOBODY, _NOBODY)
        _call("unshare", _CLONE_NEWUSER)  # Or all sandboxes would share that user's allowance.
    _call("capset", (ctypes.c_uint32 * 2)(_CAPABILITY_VERSION_3, 0), (ctypes.c_uint32 * 6)())
    _call("prctl", _PR_SET_NO_NEW_PRIVS, *map(ctypes.c_ulong, (1, 0, 0, 0)))
    _lower(resource.RLIMIT_NPROC, MAX_PROCESSES)


def _lower(kind: int, limit: int) -> None:
    hard = resource.getrlimit(kind)[1]
    limit = limit if hard == resource.RLIM_INFINITY else min(limit, hard)
    resource.setrlimit(kind, (limit, limit))


def _call(name: str, *arguments: object) -> None:
    if getattr(ctypes.CDLL(None, use_errno=True), name)(*arguments) != 0:
        raise OSError(f"{name}: {os.strerror(ctypes.get_errno())}")
