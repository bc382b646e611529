"""Decide whether an answer is right, and what to say if it is not."""

import io
import sys
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from typing import Any

import numpy as np

from dsplab.tasks.compare import first_wrong
from dsplab.tasks.describe import describe_failure
from dsplab.tasks.diagnose import find_mistake
from dsplab.tasks.key import AnswerKey, visible_key
from dsplab.tasks.model import Case, Task, Tolerance
from dsplab.tasks.outcome import Outcome, run_answer, run_case, run_program
from dsplab.tasks.recorded import Recording

NOT_ANSWERED = "Not answered yet: replace `raise NotImplementedError()`."
_NEARLY = Tolerance(1e-3, 0.0, "an error this small comes from rounding, not from the method")
_TYPED_IN = Tolerance(2e-3, 1e-3, "numbers worked out on paper are rounded to about three places")


@dataclass(frozen=True)
class Verdict:
    """The judgement of one answer.

    Attributes
    ----------
    passed : bool
        Whether the answer earns the task's points.
    message : str
        The feedback, as plain text.
    mistake : str or None
        The name of the known mistake that the answer matches.
    """

    passed: bool
    message: str
    mistake: str | None = None


def assess(
    task: Task, answer: Any, cases: Sequence[Case] | None = None, *, reveal: bool = True
) -> Verdict:
    """Run an answer and judge it. Whatever is wrong with it comes back as a message.

    Parameters
    ----------
    task : Task
        The exercise.
    answer : callable
        The student's function.
    cases : sequence of Case, optional
        The inputs. By default, the task's visible cases.
    reveal : bool
        If false, the message holds no input and no expected value, and what the answer
        prints is dropped.

    Examples
    --------
    >>> from dsplab.tasks import assess, get_task
    >>> verdict = assess(get_task("two_tap_wiener"), lambda rho, noise_var: None)
    >>> verdict.passed
    False
    >>> print(verdict.message.splitlines()[-1])
    Your function returned None. End it with `return taps, mse`.
    """
    if not callable(answer):
        return Verdict(False, not_a_function(task, type(answer).__name__))
    key = visible_key(task) if cases is None else AnswerKey(task, cases)
    cases = key.cases
    if task.allowed:
        _ = key.expected  # Compile the library's kernels now: under the guard it takes far longer.
        if isinstance(task.reference, Recording):  # Then only the answer itself can do that.
            with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
                for case in cases:
                    run_case(task, answer, case)
    # nbgrader fails a cell that writes to stderr, so that text joins the ordinary output.
    printed = sys.stdout if reveal else io.StringIO()
    with redirect_stdout(printed), redirect_stderr(printed):
        got = [run_answer(task, answer, case) for case in cases]
    return judge(key, got, reveal=reveal)


def judge(key: AnswerKey, got: Sequence[Outcome], *, reveal: bool) -> Verdict:
    """Judge the outcomes of an answer. No code of the student's runs here."""
    task, cases = key.task, key.cases
    if not cases:
        raise ValueError(f"task {task.id} has no cases to judge on")
    if all(outcome.raised == "NotImplementedError" for outcome in got):
        return Verdict(False, NOT_ANSWERED)

    got = [run_program(task, *pair) for pair in zip(cases, got, strict=True)]
    expected = key.expected
    wrong = [first_wrong(g, e, task.tolerance) for g, e in zip(got, expected, strict=True)]
    failing = {n: index for n, index in enumerate(wrong) if index is not None}
    lines = _borrowing(task, got)
    if not failing:
        outcome = lines or [f"All {len(cases)} cases pass."]
        return Verdict(not lines, "\n".join(outcome + _side_effects(got)))

    mistake = find_mistake(key, got, task.tolerance)
    if mistake is None and task.execute is None and _is_constant(got):
        lines.append(
            "Your function returns the same numbers for every input. "
            f"Write the result in terms of {', '.join(task.parameters)}."
        )
        # The numbers are probably the worked example's, done on paper.
        mistake = find_mistake(AnswerKey(task, cases[:1]), got[:1], _TYPED_IN)
    if mistake is not None:
        lines.append(f"Likely mistake: {mistake.name}. {mistake.hint}")

    n = min(failing, key=lambda n: (cases[n] not in task.examples, _size(cases[n])))
    lines.append(f"{len(cases) - len(failing)} of {len(cases)} cases pass.")
    lines += describe_failure(task, cases[n], got[n], expected[n], failing[n], reveal=reveal)
    rounds = task.tolerance.relative > 0  # Whole numbers have only an absolute tolerance.
    if mistake is None and rounds and first_wrong(got[n], expected[n], _NEARLY) is None:
        lines.append("That is close, but not close enough. Did you round?")
    lines += _side_effects(got)
    return Verdict(False, "\n".join(lines), mistake.name if mistake else None)


def not_defined(task: Task) -> str:
    """Say that the notebook has nothing under the task's name."""
    return (
        f"There is no function named `{task.id}`. Keep that name, and run the cell that "
        "defines it without an error."
    )


def not_a_function(task: Task, kind: str) -> str:
    """Say that what the notebook has under the task's name is of the type ``kind``."""
    parameters = ", ".join(task.parameters)
    return f"`{task.id}` must be a function of ({parameters}), and it is of type {kind}."


def _borrowing(task: Task, got: Sequence[Outcome]) -> list[str]:
    borrowed = sorted(set().union(*(outcome.borrowed for outcome in got)))
    if not borrowed:
        return []
    tools = ["NumPy", "SciPy", *(f"`{item.__name__}`" for item in task.allowed)]
    return [
        f"Your function calls {', '.join(borrowed)}, which does this task's work for you, "
        f"so it earns no points. Here you may use {', '.join(tools[:-1])} and {tools[-1]}."
    ]


def _side_effects(got: Sequence[Outcome]) -> list[str]:
    return [
        f"Take care: your function changes its argument `{name}`, and so the caller's array. "
        "A slice is a view of the same data; use .copy()."
        for name in sorted(set().union(*(outcome.changed for outcome in got)))
    ]


def _is_constant(got: Sequence[Outcome]) -> bool:
    if len(got) < 2 or any(outcome.problem for outcome in got):
        return False
    return all(
        np.array_equal(value, first)
        for outcome in got
        for value, first in zip(outcome.values, got[0].values, strict=True)
    )


def _size(case: Case) -> int:
    return sum(np.size(arg) for arg in case.args)
