"""The processes in which students' code runs.

``python -m dsplab.course.grading.worker`` loads the libraries once, then forks a worker for each
request. It is a new program and no copy of the grader, so its memory holds no seed, no reference
and no student's work. Where there is no fork, it is started once for each request instead.
"""

import __future__

import ast
import gc
import os
import signal
import socket
import sys
import warnings
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

from dsplab.course.grading import library
from dsplab.course.grading.wire import Brief, Channel, Job, write_outcome
from dsplab.tasks import Case
from dsplab.tasks.outcome import run_answer

_Tasks = dict[str, tuple[Brief, list[Any]]]


def main(control: int | None = None) -> None:
    """Take the tasks from standard input, then requests from the socket ``control``."""
    channel = Channel(os.dup(0), os.dup(1))
    _silence(0, 1)
    library.preload()
    briefs, compiled = channel.next_request()
    library.load_compiled(compiled)
    tasks = {brief.id: (brief, library.forbidden(brief.allowed)) for brief in briefs}
    if control is None:
        _work(channel, tasks)
        return
    gc.collect()
    gc.freeze()  # A worker's collector would otherwise touch, and so copy, every page.
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    with socket.socket(fileno=control) as requests:
        while pipes := socket.recv_fds(requests, 1, 2)[1]:
            if os.fork() == 0:
                try:
                    for other in (requests.detach(), channel.incoming, channel.outgoing):
                        os.close(other)
                    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                    os.setsid()
                    _work(Channel(*pipes), tasks)
                finally:
                    os._exit(0)
            for pipe in pipes:
                os.close(pipe)


def _work(channel: Channel, tasks: _Tasks) -> None:
    sandbox, folder, seconds = channel.next_request()
    try:
        if os.name == "posix":
            from dsplab.course.grading import confine

            confine.limit_resources(seconds)
            if sandbox is not None:
                confine.enter(sandbox)
        os.chdir(folder)
        import json.tool  # noqa: F401  Not loaded yet, so this shows that imports still work.
    except (OSError, ImportError) as error:
        channel.reply(fault=str(error))
        return
    channel.reply(pid=os.getpid())
    _silence(2)
    os.environ.update(HOME=folder, TMPDIR=folder, MPLBACKEND="agg")
    sys.path.insert(0, folder)
    warnings.simplefilter("ignore")

    job: Job = channel.next_request()
    brief, forbidden = tasks[job.task]
    library.disable(forbidden)
    names = _define(job, channel)
    if brief.id not in names:
        channel.reply(found=None)
    else:
        channel.reply(found="" if callable(names[brief.id]) else type(names[brief.id]).__name__)
    with suppress(EOFError):
        while True:
            for args in channel.next_request():
                channel.reply(**write_outcome(run_answer(brief, names[brief.id], Case("", args))))


def _define(job: Job, channel: Channel) -> dict[str, Any]:
    """Run the statements, going on after an error, and return the names that they define."""
    for name, content in job.files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(content)
    module = sys.modules["__main__"] = ModuleType("__main__")
    names = vars(module)
    names.update(display=print, get_ipython=_NoShell)
    # Real files, from which tracebacks quote and beside which numba caches.
    files = {number: Path(f"cell {number}.py").resolve() for number in job.cells}
    trees = {}
    for number, text in job.cells.items():
        files[number].write_bytes(text.encode())
        trees[number] = ast.parse(text).body
    waiting = list(enumerate(job.statements))
    while waiting:
        early = []  # Those that may only have come before what they need.
        for position, (number, index) in waiting:
            channel.reply(statement=position)
            flags = __future__.annotations.compiler_flag * (
                names.get("annotations") is __future__.annotations
            )
            tree = ast.Module([trees[number][index]], [])
            try:
                exec(compile(tree, files[number], "exec", flags, True), names)
            except BaseException as error:
                channel.reply(error=f"{type(error).__name__}: {error}"[:300].removesuffix(": "))
                if isinstance(error, NameError):
                    early.append((position, (number, index)))
        waiting = early if len(early) < len(waiting) else []
    return names


class _NoShell:
    """Stands in for IPython, so that ``%matplotlib`` and ``!pip`` do nothing."""

    def __getattr__(self, name: str) -> Any:
        return lambda *args, **keywords: None


def _silence(*streams: int) -> None:
    null = os.open(os.devnull, os.O_RDWR)
    for stream in streams:
        os.dup2(null, stream)
    os.close(null)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
