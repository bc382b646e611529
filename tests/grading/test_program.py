"""Which statements an answer needs. The oracle is running them all."""

import ast

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsplab.course.grading.program import needed_for, parse_cell

LINES = [
    "a = [1]",
    "b = a",
    "b.append(2)",
    "a = [3]",
    "a[0] += 4",
    "n = 5",
    "n += 1",
    "del n",
    "def grow(): a.append(n)",
    "def twice(): grow(); grow()",
    "def rebind():\n    global n\n    n = 7",
    "grow()",
    "twice()",
    "rebind()",
    "c = {'list': b}",
    "c['list'].append(8)",
    "for n in range(3): pass",
    "print(n)",
    "exec('n = 9')",
]


def lines_for(*cells):
    return [s.line for s in needed_for("f", [parse_cell(n, text) for n, text in enumerate(cells)])]


def outcome(statements):
    names = {"print": id}
    for statement in [*statements, "result = f()"]:
        try:
            exec(statement, names)
        except NameError:
            continue
    return names.get("result")


@given(st.lists(st.sampled_from(LINES), max_size=25), st.sampled_from(["a", "n", "b, n", "c"]))
def test_the_needed_statements_give_what_all_of_them_give(lines, returned):
    lines = ["a = [0]", "b = []", "n = 0", *lines, f"def f(): return {returned}"]
    cells = [parse_cell(n, line) for n, line in enumerate(lines)]
    kept = [lines[statement.cell] for statement in needed_for("f", cells)]
    assert outcome(kept) == outcome(lines)


def test_plots_checks_and_other_answers_are_not_run():
    assert lines_for(
        "import numpy as np\nimport unused\nN = 4",
        "def f(x):\n    return np.sum(x) / N",
        "check('f')\nx = np.ones(N)\nshow(f(x))",
        "def g(x):\n    return f(x)\nwhile True: g(1)",
    ) == ["import numpy as np", "N = 4", "def f(x):"]


def test_a_stray_stub_does_not_hide_the_answer():
    stub = 'def f(x):\n    """Return y."""\n    # YOUR CODE HERE\n    raise NotImplementedError()'
    assert lines_for(stub, "def f(y): return y", stub) == ["def f(y): return y"]


@pytest.mark.parametrize(
    "source", ["f(", "x = 1\0", "(" * 10_000, "1" + "+1" * 100_000, "-" * 9999]
)
def test_a_cell_that_cannot_be_read_says_so(source):
    cell = parse_cell(1, source)
    assert cell.error
    assert not cell.statements


def test_ipython_syntax_is_translated():
    cell = parse_cell(1, "%%capture\n%matplotlib inline\n%time y = 2\n!ls")
    assert [sorted(s.binds) for s in cell.statements] == [[], ["y"], []]
    assert len(ast.parse(cell.python).body) == 3
