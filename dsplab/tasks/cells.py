"""The calls that a notebook's test cells make."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from dsplab.tasks.judge import Verdict, assess, not_defined
from dsplab.tasks.model import Case, Task
from dsplab.tasks.registry import get_task
from dsplab.tasks.seed import nearest_seed


class CheckFailed(AssertionError):
    """A task is not solved yet. A notebook shows the message alone, with no traceback."""

    def _render_traceback_(self) -> list[str]:
        return str(self).splitlines()


def check(task_id: str, answer: Any = None) -> None:
    """Check your answer to a task on its visible cases.

    Parameters
    ----------
    task_id : str
        The name of the function that the task asks for.
    answer : callable, optional
        The function to check. By default, the one of that name in your notebook.

    Raises
    ------
    CheckFailed
        If the answer is wrong. The message names the mistake if it is a known one, and shows
        the smallest failing input.

    Examples
    --------
    >>> from dsplab.tasks import CheckFailed, check
    >>> try:
    ...     check("two_tap_wiener", 0.45)
    ... except CheckFailed as failure:
    ...     print(failure)
    ✗ two_tap_wiener
    `two_tap_wiener` must be a function of (rho, noise_var), and it is of type float.
    """
    task = get_task(task_id)
    names = _names(task, answer)
    _announce(task.id, assess_named(task, names, None, reveal=True))


def check_hidden(task_id: str, answer: Any = None) -> None:
    """Check an answer on inputs drawn from the course's secret seed.

    It belongs between the hidden-test markers of a master. It takes the arguments of
    :func:`check` and gives the same hints, but shows no input and no expected value.
    """
    task = get_task(task_id)
    names = _names(task, answer)
    cases = task.hidden_cases(nearest_seed(Path.cwd()))
    _announce(f"{task.id} (hidden cases)", assess_named(task, names, cases, reveal=False))


def assess_named(
    task: Task, names: Mapping[str, Any], cases: Sequence[Case] | None, *, reveal: bool
) -> Verdict:
    """Assess the function that a notebook's namespace holds under the task's id."""
    if task.id not in names:
        return Verdict(False, not_defined(task))
    return assess(task, names[task.id], cases, reveal=reveal)


def _names(task: Task, answer: Any) -> Mapping[str, Any]:
    """Where to look the answer up: in the globals of the check's caller, unless it was given."""
    return sys._getframe(2).f_globals if answer is None else {task.id: answer}


def _announce(title: str, verdict: Verdict) -> None:
    if not verdict.passed:
        raise CheckFailed(f"✗ {title}\n{verdict.message}")
    print(f"✓ {title}: {verdict.message}")
