"""Tasks as students get them: inputs and outcomes, without the code that made them.

A reference is a solution, a known mistake is nearly one, and a generator makes hidden tests. So
the student edition holds what these gave on the visible and the practice cases, and none of them.
"""

import inspect
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn

from dsplab.tasks.model import Case, Task
from dsplab.tasks.outcome import Outcome

#: Exists only in the student edition, where it takes the place of the assignments' modules.
RECORDINGS = Path(__file__).with_name("recordings.pickle")
#: The seed of the cases that ``dsplab check`` adds, so that a table of the visible answers fails.
PRACTICE_SEED = 0
_ABSENT = "the student edition knows the answers only to a task's own cases"


class Recording:
    """What a function gave on some cases. It has that function's parameters, but no body."""

    def __init__(self, parameters: tuple[str, ...], outcomes: dict[Case, Outcome]) -> None:
        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        self.__signature__ = inspect.Signature([inspect.Parameter(p, kind) for p in parameters])
        self._outcomes = outcomes

    def on(self, case: Case) -> Outcome:
        """Return the outcome of a case."""
        if case not in self._outcomes:
            raise ValueError(_ABSENT)
        return self._outcomes[case]

    def __call__(self, *args: Any) -> NoReturn:
        raise ValueError(_ABSENT)


@dataclass(frozen=True, kw_only=True)
class RecordedTask(Task):
    """A task whose functions are all recordings."""

    visible: tuple[Case, ...]
    practice: tuple[Case, ...]

    def visible_cases(self) -> list[Case]:
        """Return the cases that a student's own check runs."""
        return list(self.visible)

    def hidden_cases(self, seed: int) -> list[Case]:
        """Return the practice cases, whatever the seed."""
        return list(self.practice)
