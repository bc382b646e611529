"""Call an answer, and reduce whatever happens to plain data."""

import copy
import functools
import inspect
import numbers
import traceback
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from dsplab.tasks.guard import watch_library
from dsplab.tasks.model import Case, Task


@dataclass(frozen=True, eq=False)
class Outcome:
    """The result of one call: arrays of numbers, or the reason that there are none."""

    values: tuple[np.ndarray, ...] = ()
    #: For a task with ``execute``: the program that the function returned, until it has been run.
    program: str | None = None
    #: Completes "Your function ...". It holds nothing of the input.
    problem: str = ""
    #: The name of the exception, if one was raised.
    raised: str = ""
    #: The exception's text and line, which may quote the input.
    detail: str = ""
    #: What the answer used of the library without leave.
    borrowed: frozenset[str] = frozenset()
    #: The arguments that the answer changed in place.
    changed: frozenset[str] = frozenset()

    @property
    def is_finite(self) -> bool:
        """Whether no value holds NaN or infinity."""
        return all(np.isfinite(value).all() for value in self.values)


class Call(Protocol):
    """What calling an answer needs to know of its task."""

    @property
    def parameters(self) -> tuple[str, ...]: ...
    @property
    def returns(self) -> tuple[str, ...]: ...
    @property
    def allowed(self) -> tuple[Any, ...]: ...
    @property
    def wants_program(self) -> bool: ...


class _Unusable(Exception):
    """The returned object is not what the task asks for."""


def run_answer(task: Call, answer: Callable[..., Any], case: Case) -> Outcome:
    """Call a student's function as :func:`run_case` does, and note what else it did."""
    borrowed: set[str] = set()
    changed: set[str] = set()

    @functools.wraps(answer)
    def watched(*args: Any) -> Any:
        with watch_library(task.allowed, borrowed):
            result = answer(*args)
        for name, before, after in zip(task.parameters, case.args, args, strict=True):
            if isinstance(before, np.ndarray) and before.tobytes() != after.tobytes():
                changed.add(name)
        return result

    outcome = run_case(task, watched, case)
    return replace(outcome, borrowed=frozenset(borrowed), changed=frozenset(changed))


def run_case(task: Call, function: Callable[..., Any], case: Case) -> Outcome:
    """Call ``function`` on a copy of the case. Only an interrupt gets out."""
    args = copy.deepcopy(case.args)
    try:
        _check_signature(task, function)
        # A warning does not make a result wrong, and nbgrader fails a cell that prints one.
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            result = function(*args)
        if not task.wants_program:
            return Outcome(values=_as_arrays(task.returns, result))
        if not isinstance(result, str):
            raise _Unusable(f"must return the program as a string, not a {type(result).__name__}")
        return Outcome(program=result)
    except _Unusable as reason:
        return Outcome(problem=str(reason))
    except (Exception, SystemExit) as error:
        name = type(error).__name__
        return Outcome(problem=f"raised {name}", raised=name, detail=_locate(error, function))


def run_program(task: Task, case: Case, outcome: Outcome) -> Outcome:
    """If the outcome is a program, run it on the case's data. No student's Python runs here."""
    if task.execute is None or outcome.program is None:
        return outcome
    try:
        result = task.execute(outcome.program, *case.args, **case.data)
    except ValueError as error:
        return replace(outcome, problem="gave a program that does not run", detail=str(error))
    return replace(outcome, values=_as_arrays(task.returns, result), program=None)


def _check_signature(task: Call, function: Callable[..., Any]) -> None:
    try:
        inspect.signature(function).bind(*task.parameters)
    except TypeError:
        raise _Unusable(f"must take the arguments ({', '.join(task.parameters)})") from None
    except ValueError:  # Some compiled functions have no signature; the call itself will tell.
        pass


def _as_arrays(names: tuple[str, ...], result: Any) -> tuple[np.ndarray, ...]:
    if result is None:
        raise _Unusable(f"returned None. End it with `return {', '.join(names)}`")
    if len(names) == 1:
        return (_as_array(names[0], result),)
    is_sequence = isinstance(result, tuple | list) or (
        isinstance(result, np.ndarray) and result.ndim > 0
    )
    if not is_sequence or len(result) != len(names):
        got = f"{len(result)} values" if is_sequence else f"one {type(result).__name__}"
        raise _Unusable(f"must return {len(names)} values, ({', '.join(names)}), and gave {got}")
    return tuple(_as_array(name, part) for name, part in zip(names, result, strict=True))


def _as_array(name: str, value: Any) -> np.ndarray:
    if value is None:
        raise _Unusable(f"returned None for `{name}`")
    try:
        array = np.array(value)
    except ValueError:
        raise _Unusable(f"returned rows of unequal length for `{name}`") from None
    if array.dtype == object and all(isinstance(item, numbers.Real) for item in array.flat):
        array = array.astype(float)  # Fractions, from a calculation by hand.
    if array.dtype.kind not in "iufc":
        raise _Unusable(f"returned a {type(value).__name__} for `{name}`, where numbers belong")
    return array.astype(complex if array.dtype.kind == "c" else float)


def _locate(error: BaseException, function: Callable[..., Any]) -> str:
    """Give the exception's text, and the student's own line that led to it."""
    text = str(error)[:400]
    source = getattr(getattr(inspect.unwrap(function), "__code__", None), "co_filename", None)
    own = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == source and f.line]
    if own:
        text += f"\nat line {own[-1].lineno}: {own[-1].line}"
    return text.strip()
