from contextlib import closing

import pytest
from classes import NAME, saved
from coursework import ROOT

from dsplab.course.folder import Assignment
from dsplab.course.grading.handout import Handout
from dsplab.course.grading.marking import Marker
from dsplab.course.grading.recover import recover
from dsplab.course.grading.runner import Runner
from dsplab.course.grading.sandbox import Sandbox
from dsplab.course.notebook_file import parse_notebook


@pytest.fixture(scope="session")
def handout():
    return Handout.of(Assignment(ROOT, NAME))


@pytest.fixture(scope="session")
def recovered(handout):
    return lambda notebook: recover(parse_notebook("work", saved(notebook).decode()), handout)


def _marking(sandbox, handout, recovered):
    with closing(Runner(sandbox)) as runner:
        marker = Marker(handout.tasks, 1, runner, seconds=60)

        def mark(notebook, modules=None, seconds=60):
            marker.seconds = seconds
            verdicts, _ = marker.mark(recovered(notebook), modules or {})
            return {task.id: verdict for task, verdict in zip(handout.tasks, verdicts, strict=True)}

        yield mark


@pytest.fixture(scope="session")
def mark(handout, recovered):
    """Gives a notebook's verdicts by task, in the sandbox."""
    yield from _marking(Sandbox([ROOT]), handout, recovered)


@pytest.fixture(scope="session")
def mark_unprotected(handout, recovered):
    yield from _marking(None, handout, recovered)
