"""A correct answer passes however it is written.

Each file in other_ways/ solves an assignment by other methods than its master does.
"""

import runpy
from pathlib import Path

import pytest
from coursework import NAMES

from dsplab import tasks


@pytest.mark.parametrize("name", NAMES)
def test_another_method_passes(name):
    answers = runpy.run_path(str(Path(__file__).with_name("other_ways") / f"a{name[:2]}.py"))
    for task in tasks.tasks_of(name):
        cases = [*task.visible_cases(), *task.hidden_cases(1), *task.hidden_cases(2)]
        verdict = tasks.assess(task, answers[task.id], cases)
        assert verdict.passed, f"{task.id}: {verdict.message}"
