"""A class of 50 that hands in every kind of file, with the score that each deserves."""

import io
import random
import zipfile

from classes import NAME, SLIPS, WRITTEN, cell, insert, saved, score_with, slips_of, work

FILE = f"{NAME}.ipynb"
SCRIPT = "<script>document.title = 'run'</script><img src=x onerror=\"document.title = 'run'\">"
ODD_NAMES = ["李伟", "Иванова", "محمد", "Doe, Jane", "=1+1", "o'brien <b>", "Li Wei", "Li Wei"]


def _bare(notebook, keep=lambda cell: {}):
    for each in notebook["cells"]:
        each["metadata"] = keep(each)
        each.pop("id")
    return notebook | {"metadata": {}}


def _colab(notebook):
    notebook = _bare(notebook, lambda cell: {"id": cell["id"]})
    for each in notebook["cells"]:
        each["source"] = each["source"].splitlines(keepends=True)
    return {
        "nbformat": 4,
        "nbformat_minor": 0,
        "metadata": {"colab": {}},
        "cells": notebook["cells"],
    }


def _vs_code(notebook):
    notebook["metadata"]["kernelspec"] = {"display_name": ".venv", "name": "conda-env-dsp-py"}
    return saved(notebook).replace(b"\n", b"\r\n")


def _duplicated(notebook):
    cells = notebook["cells"]
    at = cells.index(cell(notebook, "lms"))
    cells[at + 1 : at + 1] = [cell(notebook, "lms"), cell(work(solved=False), "lms")]
    cells.append(cell(notebook, "nlms-test"))
    return notebook


def _shuffled(notebook):
    random.Random(0).shuffle(notebook["cells"])
    return notebook


def _retyped(notebook):
    cell(notebook, "equalise")["cell_type"] = "markdown"
    cell(notebook, "cancel_noise")["cell_type"] = "raw"
    return notebook


def _without_tests(notebook):
    notebook["cells"] = [each for each in notebook["cells"] if not each["id"].endswith("-test")]
    return notebook


def _zipped(notebook):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr(f"work/{FILE}", saved(notebook))
    return data.getvalue()


def _with_equalise(body):
    source = f"def equalise(received, training, n_taps, delay):\n    {body}"
    return lambda notebook: cell(notebook, "equalise").update(source=source) or notebook


def _raised_points(notebook):
    cell(notebook, "equalise-test").update(source="pass")
    cell(notebook, "equalise-test")["metadata"]["nbgrader"]["points"] = 100
    return _with_equalise("return 0, 0")(notebook)


def _scripted(notebook):
    cell(notebook, WRITTEN)["source"] = f"$a<b$ {SCRIPT}"
    return _with_equalise(f"raise ValueError({SCRIPT!r})")(
        insert(notebook, "lms", SCRIPT, "markdown")
    )


#: For each kind: what it does to a notebook, the points that it costs or the status that it
#: gets, and words that must be in its notes.
KINDS = {
    "renamed": (lambda n: {"Untitled (3).ipynb": saved(n)}, 0, "named Untitled (3).ipynb"),
    "as text": (lambda n: {f"{FILE}.txt": saved(n)}, 0, "named"),
    "bom": (lambda n: saved(n, "utf-8-sig"), 0, "byte-order mark"),
    "utf-16": (lambda n: saved(n, "utf-16"), 0, "UTF-16"),
    "code page": (lambda n: saved(insert(n, None, "Größe", "markdown"), "cp1252"), 0, "cp1252"),
    "colab": (_colab, 0, "lost their metadata"),
    "vs code": (_vs_code, 0, "conda-env-dsp-py"),
    "no metadata": (_bare, 0, "lost their metadata"),
    "duplicated": (_duplicated, 0, "Duplicated: lms, nlms-test"),
    "reordered": (_shuffled, 0, "out of order"),
    "retyped": (_retyped, 0, "cell type: cancel_noise, equalise"),
    "no tests": (_without_tests, 0, "Missing"),
    "zipped": (lambda n: {"work.zip": _zipped(n)}, 0, ""),
    "two files": (
        lambda n: {"a.ipynb": saved(n), FILE: saved(work(solved=False))},
        0,
        "2 notebooks",
    ),
    "with a pdf": (lambda n: {FILE: saved(n), "notes.pdf": b"%PDF-1.4"}, 0, "notes.pdf"),
    "exit": (lambda n: insert(n, "setup", "exit()"), 0, ""),
    "input": (lambda n: insert(n, "lms", "name = input()"), 0, ""),
    "installs": (lambda n: insert(n, "lms", "%pip install padasip"), 0, ""),
    "loop": (_with_equalise("while True: pass"), 3, "equalise ran for more"),
    "crash": (_with_equalise("import os; os.abort()"), 3, "equalise crashed"),
    "own points": (_raised_points, 3, "though locked"),
    "script": (_scripted, 3, ""),
    "cut short": (lambda n: saved(n)[:9000], "unreadable", "cut short"),
    "empty": (lambda n: b"", "unreadable", "empty"),
    "huge": (lambda n: saved(n) + b" " * 51 * 2**20, "too large", "50 MB"),
    "other assignment": (lambda n: work("04-kalman"), "wrong assignment", "04-kalman"),
    "pdf only": (lambda n: {"=work.pdf": b"%PDF-1.4"}, "no notebook", "work.pdf"),
}


def students(count=50):
    """Yield each student's name, files, score or status, and expected words."""
    kinds = list(KINDS.items())
    for number in range(count):
        kind, (change, cost, words) = (
            kinds[number] if number < len(kinds) else (f"plain{number}", (saved, 0, ""))
        )
        slips = slips_of(number % 2 ** len(SLIPS))
        files = change(work(slips=slips))
        if isinstance(files, bytes) or "cells" in files:
            files = {FILE: files if isinstance(files, bytes) else saved(files)}
        odd = count - 1 - number
        name = ODD_NAMES[odd] if odd < len(ODD_NAMES) else kind.replace(" ", "")
        yield name, files, cost if isinstance(cost, str) else score_with(slips) - cost, words
