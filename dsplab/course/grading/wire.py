"""What passes between the grader and a process that runs a student's code.

Requests are pickled, because the grader is trusted. Replies are JSON of a bounded size, and
nothing in them is believed until :func:`read_outcome` has checked it.
"""

import base64
import builtins
import json
import os
import pickle
import struct
from dataclasses import dataclass
from typing import Any

import numpy as np

from dsplab.tasks.model import Task
from dsplab.tasks.outcome import Outcome

MAX_REPLY_BYTES = 16 * 2**20
MAX_NUMBERS = 500_000
_MAX_TEXT = 600
_LENGTH = struct.Struct("<Q")
_TYPES = {"f": np.dtype("<f8"), "c": np.dtype("<c16")}


class Garbled(Exception):
    """The other side sent something that the protocol does not allow."""


@dataclass(frozen=True)
class Brief:
    """As much of a task as it takes to call an answer: no reference, generator or mistake."""

    id: str
    parameters: tuple[str, ...]
    returns: tuple[str, ...]
    allowed: tuple[Any, ...]
    wants_program: bool

    @classmethod
    def of(cls, task: Task) -> "Brief":
        """Describe a task."""
        return cls(task.id, task.parameters, task.returns, task.allowed, task.wants_program)


@dataclass(frozen=True)
class Job:
    """The code that defines one answer."""

    task: str
    #: The Python text of each cell that is needed, by its number.
    cells: dict[int, str]
    #: What to run, in order: a cell's number and the index of a statement in it.
    statements: list[tuple[int, int]]
    #: The student's own modules, by file name.
    files: dict[str, bytes]


class Channel:
    """A pipe each way, carrying whole messages. At the end of input it raises ``EOFError``."""

    def __init__(self, incoming: int, outgoing: int) -> None:
        self.incoming, self.outgoing = incoming, outgoing

    def request(self, message: object) -> None:
        """Send from the grader."""
        self._write(pickle.dumps(message))

    def next_request(self) -> Any:
        """Receive from the grader."""
        return pickle.loads(self._read(_LENGTH.unpack(self._read(_LENGTH.size))[0]))

    def reply(self, **message: object) -> None:
        """Send to the grader."""
        self._write(json.dumps(message).encode())

    def next_reply(self) -> dict[str, Any]:
        """Receive in the grader."""
        (size,) = _LENGTH.unpack(self._read(_LENGTH.size))
        if size > MAX_REPLY_BYTES:
            raise Garbled
        try:
            message = json.loads(self._read(size))
        except (ValueError, RecursionError):
            raise Garbled from None
        if not isinstance(message, dict):
            raise Garbled
        return message

    def _write(self, data: bytes) -> None:
        rest = memoryview(_LENGTH.pack(len(data)) + data)
        while rest:
            rest = rest[os.write(self.outgoing, rest) :]

    def _read(self, size: int) -> bytes:
        data = bytearray()
        while len(data) < size:
            part = os.read(self.incoming, min(size - len(data), 2**20))
            if not part:
                raise EOFError
            data += part
        return bytes(data)


def write_outcome(outcome: Outcome) -> dict[str, Any]:
    """Return an outcome as JSON data."""
    if sum(value.size for value in outcome.values) + len(outcome.program or "") > MAX_NUMBERS:
        outcome = Outcome(problem=f"returned more than {MAX_NUMBERS:,} numbers or characters")
    return {
        "values": [[v.dtype.kind, v.shape, _packed(v)] for v in outcome.values],
        "program": outcome.program,
        "problem": outcome.problem,
        "raised": outcome.raised,
        "detail": outcome.detail,
        "borrowed": sorted(outcome.borrowed),
        "changed": sorted(outcome.changed),
    }


def read_outcome(brief: Brief, data: dict[str, Any], *, secret: bool) -> Outcome:
    """Rebuild an outcome. If its inputs were ``secret``, keep no text that could quote them."""
    try:
        values = tuple(_array(*value) for value in data["values"])
        problem, raised, detail = (text(data[key]) for key in ("problem", "raised", "detail"))
        borrowed = frozenset(map(text, data["borrowed"][:10]))
        changed = frozenset(brief.parameters).intersection(data["changed"])
        program = data["program"]
    except (KeyError, TypeError, ValueError, OverflowError):
        raise Garbled from None
    if problem:
        values, program = (), None
    elif brief.wants_program:
        if values or not isinstance(program, str):
            raise Garbled
    elif program is not None or len(values) != len(brief.returns):
        raise Garbled
    if secret:
        detail, borrowed = "", frozenset(["dsplab"] if borrowed else [])
        if not isinstance(getattr(builtins, raised, None), type):
            raised = raised and "an exception"
        problem = problem and (f"raised {raised}" if raised else "returned something unusable")
    return Outcome(values, program, problem, raised, detail, borrowed, changed)


def text(value: object) -> str:
    """Return a string from a reply, cut short and fit to be written to a file."""
    if not isinstance(value, str):
        raise Garbled
    return value[:_MAX_TEXT].encode(errors="replace").decode()


def _packed(array: np.ndarray) -> str:
    return base64.b64encode(array.astype(_TYPES[array.dtype.kind]).tobytes()).decode()


def _array(kind: str, shape: list[int], data: str) -> np.ndarray:
    return np.frombuffer(base64.b64decode(data), _TYPES[kind]).reshape(tuple(shape))
