"""What the reference and each known mistake give on a set of cases."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from dsplab.tasks.model import Case, Mistake, Task
from dsplab.tasks.outcome import Outcome, run_case, run_program
from dsplab.tasks.recorded import Recording


@dataclass(frozen=True, eq=False)
class AnswerKey:
    """Computed once, and only as far as it is needed, however many answers it judges."""

    task: Task
    cases: Sequence[Case]

    @cached_property
    def expected(self) -> list[Outcome]:
        """The right outcome of each case."""
        outcomes = self._outcomes(self.task.reference)
        for case, outcome in zip(self.cases, outcomes, strict=True):
            if outcome.problem or not outcome.is_finite:
                raise RuntimeError(
                    f"The fault is in the course, not in the answer: on '{case.label}' the "
                    f"reference of {self.task.id} {outcome.problem or 'is not finite'}. "
                    + outcome.detail
                )
        return outcomes

    @cached_property
    def mistaken(self) -> dict[Mistake, list[Outcome]]:
        """Each known mistake's outcome on each case."""
        return {mistake: self._outcomes(mistake.function) for mistake in self.task.mistakes}

    def _outcomes(self, function: Callable[..., Any]) -> list[Outcome]:
        task = self.task
        if isinstance(function, Recording):
            return [function.on(case) for case in self.cases]
        return [run_program(task, case, run_case(task, function, case)) for case in self.cases]


_visible_keys: dict[int, AnswerKey] = {}  # Each holds its task, so an id is never used again.


def visible_key(task: Task) -> AnswerKey:
    """Return the key to the visible cases. It is kept, because a student checks many times."""
    if id(task) not in _visible_keys:
        _visible_keys[id(task)] = AnswerKey(task, task.visible_cases())
    return _visible_keys[id(task)]
