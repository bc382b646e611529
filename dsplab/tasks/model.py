"""An exercise as data: its inputs, reference, tolerance and known mistakes."""

import inspect
import zlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Case:
    """One call of a student's function.

    Attributes
    ----------
    label : str
        The kind of input, in words. Feedback shows it for hidden cases too, so a generated
        case must not put its numbers here.
    args : tuple
        The positional arguments.
    data : mapping
        For a task with ``execute``: what the student's program runs on. The function that
        writes the program does not see it.
    """

    label: str
    args: tuple[Any, ...]
    data: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Mistake:
    """A plausible wrong implementation, and what to tell a student whose output matches it.

    Attributes
    ----------
    name : str
        A few words, unique within the task.
    hint : str
        What went wrong and where to look, without the answer.
    function : callable
        Takes the task's arguments and returns the wrong result.
    """

    name: str
    hint: str
    function: Callable[..., Any]


@dataclass(frozen=True)
class Tolerance:
    """An entry may be off by ``absolute + relative * max(abs(expected))``.

    Attributes
    ----------
    relative, absolute : float
        The maximum is taken over each returned array by itself.
    reason : str
        Why correct answers stay inside the tolerance.
    """

    relative: float
    absolute: float
    reason: str

    def limit(self, expected: np.ndarray) -> float:
        """Return the largest error allowed in any entry of ``expected``."""
        return self.absolute + self.relative * float(np.max(np.abs(expected), initial=0.0))


@dataclass(frozen=True, kw_only=True)
class Task:
    """One autograded exercise: the student writes a function named ``id``.

    Attributes
    ----------
    id : str
        Unique in the course, and never changed: notebooks and gradebooks store it.
    points : int
        Earned in full or not at all.
    returns : tuple of str
        The name of each returned value. With more than one, the function returns a tuple.
    reference : callable
        The right answer, from the library. Feedback uses its parameter names.
    generate : callable
        Draws cases from a NumPy generator, edge cases included. Every case must depend on
        the generator, so that no hidden case equals a visible one.
    tolerance : Tolerance
        How close is right.
    mistakes : tuple of Mistake
        The known wrong answers.
    examples : tuple of Case
        Fixed cases, such as a worked example. Only the visible check runs them, first.
    allowed : tuple
        The functions and classes of the library that an answer may use. It may always use
        ``dsplab.signals``, ``dsplab.datasets`` and ``dsplab.explore``.
    execute : callable, optional
        For a task whose function returns the text of a program. ``execute(text, *args, **data)``
        runs it and returns the values named in ``returns``, or raises ``ValueError``.
    """

    id: str
    points: int
    returns: tuple[str, ...]
    reference: Callable[..., Any]
    generate: Callable[[np.random.Generator], Iterable[Case]]
    tolerance: Tolerance
    mistakes: tuple[Mistake, ...]
    examples: tuple[Case, ...] = ()
    allowed: tuple[Any, ...] = ()
    execute: Callable[..., Any] | None = None

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the function's arguments."""
        return tuple(inspect.signature(self.reference).parameters)

    @property
    def wants_program(self) -> bool:
        """Whether the function returns the text of a program, for ``execute`` to run."""
        return self.execute is not None

    def visible_cases(self) -> list[Case]:
        """Return the cases that a student's own check runs. They never change."""
        return [*self.examples, *self._draw(stream=0, seed=0)]

    def hidden_cases(self, seed: int) -> list[Case]:
        """Return the cases for a grading seed. No seed gives the visible ones."""
        return self._draw(stream=1, seed=seed)

    def _draw(self, stream: int, seed: int) -> list[Case]:
        rng = np.random.default_rng([stream, zlib.crc32(self.id.encode()), seed])
        return list(self.generate(rng))
