"""The grader's side of running a student's code: start a worker, talk to it, and end it."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from time import monotonic
from typing import Any, TypeVar

from dsplab.course.errors import CourseError
from dsplab.course.grading import library
from dsplab.course.grading.sandbox import SCRATCH, Sandbox, unavailable
from dsplab.course.grading.wire import Brief, Channel, Garbled, Job, read_outcome, text
from dsplab.tasks import Case, Task
from dsplab.tasks.outcome import Outcome

_T = TypeVar("_T")
_START_SECONDS = 600  # The first run on a machine compiles the library's kernels.
_CAN_FORK = hasattr(os, "fork")
# All that a worker learns of the grader's environment, which may hold tokens.
_PASSED_ON = (
    *("PATH", "HOME", "USERPROFILE", "SYSTEMROOT", "PYTHONPATH", "LD_LIBRARY_PATH"),
    *("NUMBA_CACHE_DIR", "OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"),
)
_ONE_THREAD = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "NUMBA_NUM_THREADS")


class Lost(Exception):
    """The student's code ended its worker, or ran too long. The text completes "It ..."."""


class Stopped(Exception):
    """The grading run was interrupted, so what the worker did last means nothing."""


class Worker:
    """One process, for one attempt at one task."""

    def __init__(self, channel: Channel, seconds: float, stop: threading.Event) -> None:
        self._channel, self._seconds, self._stop = channel, seconds, stop
        self._spent = 0.0
        self._talking: threading.Thread | None = None
        #: The position in the job of the statement that was started last.
        self.statement: int | None = None
        #: What went wrong in each statement that failed, by position.
        self.errors: dict[int, str] = {}

    def greet(self, *requests: object) -> dict[str, Any]:
        """Send the set-up. No student's code has run yet, so the reply can be believed."""

        def talk() -> dict[str, Any]:
            for request in requests:
                self._channel.request(request)
            return self._channel.next_reply()

        reply = self._within(_START_SECONDS, talk)
        self._spent = 0.0
        return reply

    def define(self, job: Job) -> str | None:
        """Run the job. Return "" if it made a function, else the type that it made, or None."""

        def talk() -> str | None:
            self._channel.request(job)
            while "found" not in (reply := self._channel.next_reply()):
                position = reply.get("statement")
                if type(position) is int and 0 <= position < len(job.statements):
                    self.statement = position
                    self.errors.pop(position, None)
                elif self.statement is not None:
                    self.errors[self.statement] = text(reply.get("error"))
            return None if reply["found"] is None else text(reply["found"])

        found = self._within(self._seconds, talk)
        self._spent, self.statement = 0.0, None
        return found

    def call(self, brief: Brief, cases: Sequence[Case], *, secret: bool) -> list[Outcome]:
        """Call the function on each case. All the calls of one worker share its time."""

        def talk() -> list[Outcome]:
            self._channel.request([case.args for case in cases])
            return [read_outcome(brief, self._channel.next_reply(), secret=secret) for _ in cases]

        return self._within(self._seconds, talk)

    def close(self) -> None:
        """Close the pipes, once the process has been ended."""
        if self._talking is not None:
            self._talking.join(5)
            if self._talking.is_alive():  # With no sandbox, a stray child may hold the other end.
                return
        os.close(self._channel.incoming)
        os.close(self._channel.outgoing)

    def _within(self, seconds: float, talk: Callable[[], _T]) -> _T:
        """Talk in a thread of its own, because a pipe cannot be given a time limit everywhere."""
        result: Future[_T] = Future()

        def run() -> None:
            try:
                result.set_result(talk())
            except Exception as error:
                result.set_exception(error)

        self._talking = threading.Thread(target=run, daemon=True)
        self._talking.start()
        while self._talking.is_alive() and self._spent < seconds and not self._stop.is_set():
            start = monotonic()
            self._talking.join(0.1)
            self._spent += min(monotonic() - start, 1.0)  # A suspended grader costs nobody marks.
        if self._stop.is_set():
            raise Stopped
        if not result.done():
            raise Lost(f"ran for more than {seconds:g} s. Is there an endless loop?")
        try:
            return result.result()
        except (EOFError, OSError):
            raise Lost("crashed Python, or ended it.") from None
        except Garbled:
            raise Lost("interfered with the grader.") from None


class Runner:
    """Hands out workers, to any number of threads. With no ``sandbox`` they are not isolated."""

    def __init__(self, sandbox: Sandbox | None) -> None:
        self._sandbox = sandbox
        self._stop = threading.Event()
        self._lock = threading.Lock()
        self._resources = ExitStack()
        self._log = self._resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._setup: object = None
        if _CAN_FORK:  # It loads its libraries while the grader gets on with other things.
            self._control, theirs = socket.socketpair()
            self._resources.enter_context(self._control)
            with theirs:
                self._server = self._start(self._resources, theirs.fileno())

    def prepare(self, tasks: Sequence[Task]) -> None:
        """Say what will be asked for. Kernels that this process has run are loaded there too."""
        self._setup = [Brief.of(task) for task in tasks], library.compiled_so_far()
        if _CAN_FORK:
            self._resources.callback(os.close, self._server.incoming)
            self._resources.callback(os.close, self._server.outgoing)
            with suppress(OSError):  # If it has died, the first worker says why.
                self._server.request(self._setup)

    def stop(self) -> None:
        """Make every worker, now or later, raise :class:`Stopped`."""
        self._stop.set()

    def close(self) -> None:
        """End the process that forks the workers."""
        self._resources.close()

    @contextmanager
    def worker(self, seconds: float) -> Iterator[Worker]:
        """Yield a new worker. Leaving ends it, with whatever it started or wrote."""
        with ExitStack() as last, ExitStack() as stack:
            place: tuple[int | None, str, float]
            if self._sandbox is None:
                scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
                place = None, last.enter_context(scratch), seconds
            else:
                place = stack.enter_context(self._sandbox.open()), SCRATCH, seconds
            worker = Worker(self._fork() if _CAN_FORK else self._start(stack), seconds, self._stop)
            last.callback(worker.close)
            try:
                reply = worker.greet(*([] if _CAN_FORK else [self._setup]), place)
            except Lost:
                self._log.seek(0)
                said = self._log.read().decode(errors="replace")[-2000:]
                raise CourseError(f"The process that runs notebooks has died.\n{said}") from None
            if "fault" in reply:
                raise (unavailable if self._sandbox else CourseError)(reply["fault"])
            if self._sandbox is None and _CAN_FORK:
                stack.callback(_kill_group, reply["pid"])
            yield worker

    def _fork(self) -> Channel:
        (their_in, outgoing), (incoming, their_out) = os.pipe(), os.pipe()
        with self._lock, suppress(OSError):
            socket.send_fds(self._control, [b"."], [their_in, their_out])
        os.close(their_in)
        os.close(their_out)
        return Channel(incoming, outgoing)

    def _start(self, stack: ExitStack, *control: int) -> Channel:
        (their_in, outgoing), (incoming, their_out) = os.pipe(), os.pipe()
        environment = {name: os.environ[name] for name in _PASSED_ON if name in os.environ}
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.worker", *map(str, control)],
            stdin=their_in,
            stdout=their_out,
            stderr=self._log,
            env=environment | dict.fromkeys(_ONE_THREAD, "1") | {"PYTHONUTF8": "1"},
            pass_fds=control,
            start_new_session=True,
        )
        stack.callback(process.wait)
        stack.callback(process.kill)
        os.close(their_in)
        os.close(their_out)
        return Channel(incoming, outgoing)


def _kill_group(pid: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(pid, signal.SIGKILL)
