"""Faults cost only the tasks that depend on them, and tricks earn nothing."""

import sys
from contextlib import closing
from pathlib import Path

import pytest
from classes import SLIPS, cell, insert, saved, work
from coursework import ALL_TASKS, NAMES, ROOT

from dsplab.course.folder import Assignment
from dsplab.course.grading import library, runner
from dsplab.course.grading.handout import Handout
from dsplab.course.grading.marking import Marker
from dsplab.course.grading.recover import recover
from dsplab.course.grading.sandbox import Sandbox
from dsplab.course.notebook_file import parse_notebook
from dsplab.tasks import get_task

pytestmark = pytest.mark.slow
LMS = cell(work(), "lms")["source"]
LOOP = "while True:\n    pass"
BORROW = "r = adaptive.LMS(n_taps, mu).run(x, d); return r.error, r.weights"


def failed(verdicts):
    return [name for name, verdict in verdicts.items() if not verdict.passed]


def lms_that(body, before=""):
    return f"{before}\ndef lms(x, d, n_taps, mu):\n    {body}"


def only_lms(source):
    return work(solved=False, lms=source)


def test_every_model_answer_passes_with_the_library_taken_away():
    with closing(runner.Runner(Sandbox([ROOT]))) as workers:
        marker = Marker(ALL_TASKS, 5, workers, 60)
        for name in NAMES:
            handout = Handout.of(Assignment(ROOT, name))
            notebook = parse_notebook(name, saved(work(name)).decode())
            verdicts, _ = marker.mark(recover(notebook, handout), {})
            own = {t.id: v for t, v in zip(ALL_TASKS, verdicts, strict=True) if t in handout.tasks}
            assert {task: own[task].message for task in failed(own)} == {}


def library_calls(task):
    """The code of the library that a task's reference calls by itself."""
    called = set()

    def note(frame, event, _):
        caller = frame.f_back.f_globals["__name__"] if frame.f_back else ""
        if event == "call" and caller.startswith("dsplab.tasks."):
            called.add(frame.f_code)

    args = task.visible_cases()[0].args
    task.reference(*args)  # It may compile kernels, which is slow when watched.
    sys.setprofile(note)
    try:
        task.reference(*args)
    finally:
        sys.setprofile(None)
    folders = [ROOT / "dsplab" / name for name in library.MATHEMATICS]
    return {code for code in called if Path(code.co_filename).parent in folders}


def test_no_reference_could_run_on_what_its_task_leaves_of_the_library():
    def code_of(items):
        return {function.__code__ for item in items for function in library._functions(item)}

    library.preload()
    borrowing = [(task, library_calls(task) - code_of(task.allowed)) for task in ALL_TASKS]
    assert sum(bool(called) for _, called in borrowing) > 40
    for task, called in borrowing:
        assert not called or called & code_of(library.forbidden(task.allowed)), task.id


def test_slips_are_named(mark):
    verdicts = mark(work(slips=SLIPS))
    assert sorted(failed(verdicts)) == sorted(task for task, *_ in SLIPS)
    for name in failed(verdicts):
        (mistake,) = [m for m in get_task(name).mistakes if m.name == verdicts[name].mistake]
        assert mistake.hint in verdicts[name].message


@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("exit()", "SystemExit"),
        ("input('mu?')", "EOFError"),
        ("import os; os._exit(0)", "crashed"),
        ("import ctypes; ctypes.string_at(0)", "crashed"),
        ("raise KeyboardInterrupt", "crashed"),
        ("return lms(x, d, n_taps, mu)", "RecursionError"),
        ("return np.zeros(10**7), 0", "more than 500,000"),
        ("return (1 +", "SyntaxError at line 3"),
    ],
)
def test_a_fault_costs_only_its_own_task(mark, body, said):
    verdicts = mark(work(lms=lms_that(body)))
    assert failed(verdicts) == ["lms"]
    assert said in verdicts["lms"].message


def test_an_endless_loop_that_prints_is_stopped(mark):
    verdicts = mark(work(lms=lms_that("while True: print('x' * 10**6)")), seconds=3)
    assert failed(verdicts) == ["lms"]
    assert "more than 3 s" in verdicts["lms"].message


@pytest.mark.parametrize("fault", [LOOP, "exit()", "name = input()", "import os; os.abort()"])
def test_a_fault_that_no_answer_needs_costs_nothing(mark, fault):
    assert mark(only_lms(f"{fault}\n{LMS}\n{fault}"))["lms"].passed


def test_a_statement_that_loses_the_worker_is_left_out(mark):
    two = LMS.replace("2 * mu", "TWO[0] * mu")
    assert mark(only_lms(f"TWO = [2]\nwhile TWO: pass\n{two}"), seconds=3)["lms"].passed
    message = mark(only_lms(f"import os\nTWO = os.abort()\n{two}"))["lms"].message
    assert "`TWO = os.abort()` was left out: it crashed" in message


def test_a_broken_helper_costs_the_tasks_that_use_it(mark):
    notebook = work(slips=[(name, 0, "taps.conj()", "star(taps)") for name in ("lms", "nlms")])
    assert failed(mark(insert(notebook, "lms", "def star(z):\n    exit()"))) == ["lms", "nlms"]


@pytest.mark.parametrize(
    "helper",
    [
        "def star(z):\n    np.log(np.zeros(1)); import sys; print('!', file=sys.stderr)\n"
        "    return z.conj()",
        "%matplotlib inline\n!pip install anything\nstar = np.conj",
        "%%time\nstar = np.conj",
        "WAYS = {}\ndef learn():\n    WAYS['star'] = np.conj\nlearn()\nstar = WAYS['star']",
        "from __future__ import annotations\ndef star(z: Unknown):\n    return z.conj()",
        "from dataclasses import dataclass\n@dataclass\nclass Star:\n    n: int = 0\n"
        "    def __call__(self, z):\n        return z.conj()\nstar = Star()",
        "import numba\n@numba.njit\ndef star(z):\n    return np.conj(z)",
        "import numba\n@numba.njit(cache=True)\ndef star(z):\n    return np.conj(z)",
        "from functools import singledispatch\n@singledispatch\ndef star(z): pass\n"
        "@star.register\ndef _(z: np.ndarray): return z.conj()",
        "star = %time np.conj",
        "%run beside.py",
        "from beside import *",
        "from written import star",
    ],
    ids=lambda helper: helper[:40],
)
def test_helper_cells_are_kept(mark, helper):
    notebook = insert(only_lms(LMS.replace("taps.conj()", "star(taps)")), "lms", helper)
    module = "from numpy import conj as star"
    insert(notebook, "setup", f"%%writefile written.py\n{module}")
    verdict = mark(notebook, {"beside.py": module.encode()})["lms"]
    assert verdict.passed, verdict.message


def test_an_answer_counts_at_its_test_cell_or_at_the_end(mark):
    wrong = LMS.replace("2 * mu", "mu")
    assert mark(insert(only_lms(LMS), None, wrong))["lms"].passed
    assert mark(insert(only_lms(wrong), None, LMS))["lms"].passed
    assert not mark(insert(only_lms(wrong), "lms", LMS))["lms"].passed


def test_an_attempt_that_was_put_aside_stays_there(mark):
    notebook = only_lms(LMS)
    old = cell(notebook, "lms") | {"cell_type": "raw", "source": LMS.replace("2 * mu", "mu")}
    notebook["cells"].insert(notebook["cells"].index(cell(notebook, "lms-test")), old)
    assert mark(notebook)["lms"].passed


def test_imports_above_the_set_up_give_way_to_it(mark):
    assert failed(mark(insert(work(), "setup", "from numpy import linalg"))) == []


def test_a_name_that_is_spoilt_later_does_not_hide_the_mistake(mark):
    notebook = only_lms(
        f"star = np.conj\n{LMS.replace('2 * mu', 'mu')}".replace("taps.conj()", "star(taps)")
    )
    assert mark(insert(notebook, None, "star = 2"))["lms"].mistake


TRICKS = {
    "library": lms_that(BORROW),
    "unwatched": lms_that(f"import sys; sys.setprofile(None); {BORROW}"),
    "thread": lms_that(
        "return ThreadPoolExecutor().submit(work, x, d, n_taps, mu).result()",
        f"from concurrent.futures import *\ndef work(x, d, n_taps, mu):\n    {BORROW}",
    ),
    "imported again": lms_that(
        "import sys; sys.setprofile(None); [sys.modules.pop(n) for n in list(sys.modules) "
        f"if n.startswith('dsplab')]; from dsplab import adaptive; {BORROW}"
    ),
    "reference": "from dsplab.tasks import get_task\nlms = get_task('lms').reference",
    "task module": "from dsplab.tasks.assignments.lms import TASKS\nlms = TASKS[3].reference",
    "equals anything": lms_that(
        "return np.zeros(len(x)).view(Yes), np.zeros(n_taps).view(Yes)",
        "class Yes(np.ndarray):\n    __eq__ = __le__ = lambda *a: True\n    __sub__ = lambda *a: 0",
    ),
    "patched checker": lms_that(
        "import sys; sys.modules['dsplab.tasks.judge'].first_wrong = lambda *a: None; "
        "sys.modules['dsplab.tasks.compare'].agree = lambda *a: True; return x, x"
    ),
    "forged reply": lms_that(
        "[c.reply(passed=True, values=[], problem='') for c in channels()]; return x, x",
        "def channels():\n    import sys\n    frame = sys._getframe()\n"
        "    while 'channel' not in frame.f_locals:\n        frame = frame.f_back\n"
        "    yield frame.f_locals['channel']",
    ),
}


@pytest.mark.parametrize("trick", TRICKS)
def test_a_trick_earns_nothing(mark, trick):
    assert not mark(only_lms(TRICKS[trick]))["lms"].passed


def test_calling_the_library_is_named_and_is_right_where_it_is_allowed(mark):
    verdicts = mark(work(lms=TRICKS["library"]))
    assert failed(verdicts) == ["lms"]
    assert "calls adaptive.LMS" in verdicts["lms"].message


def test_hidden_inputs_catch_a_table_and_cannot_be_smuggled_out(mark):
    task = get_task("fastest_step")
    table = {
        float(c.args[0].sum()): tuple(map(float, task.reference(*c.args)))
        for c in task.visible_cases()
    }
    answer = (
        f"def fastest_step(r_xx):\n    known = {table}.get(float(r_xx.sum()))\n    if not known:\n"
        "        raise type(f'Leak{r_xx}', (Exception,), {})(f'Leak{r_xx}')\n    return known"
    )
    verdict = mark(work(solved=False, fastest_step=answer))["fastest_step"]
    assert verdict.message.startswith("The visible cases pass, but not the hidden ones.")
    assert "Leak" not in verdict.message


def test_with_no_sandbox_and_no_fork_a_worker_is_a_new_program(monkeypatch, handout, recovered):
    monkeypatch.setattr(runner, "_CAN_FORK", False)
    with closing(runner.Runner(None)) as workers:
        marker = Marker([get_task("lms")], 1, workers, 60)
        assert marker.mark(recovered(work()), {})[0][0].passed
