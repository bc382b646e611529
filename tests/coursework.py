"""What the tests of tasks, notebooks and grading share."""

import html
import json
import re
import shutil
from functools import cache
from pathlib import Path

import nbformat

from dsplab import tasks
from dsplab.course.folder import Assignment
from dsplab.course.masters import source_notebook, student_notebook
from dsplab.course.notebook_file import grading

ROOT = Path(__file__).resolve().parents[1]
NAMES = tasks.assignment_names()
ALL_TASKS = [task for name in NAMES for task in tasks.tasks_of(name)]


def copy_course(target, names=NAMES):
    """A course folder with these masters, no generated notebook and a fixed seed."""
    (target / "book").mkdir(parents=True)
    for name in names:
        master = Assignment(target, name).master
        master.parent.mkdir(parents=True)
        shutil.copy(Assignment(ROOT, name).master, master)
    for file in ("_config.yml", "nbgrader_config.py", "solutions/jupytext.toml"):
        shutil.copy(ROOT / file, target / file)
    (target / ".dsplab-seed").write_text("1\n", encoding="utf-8")
    return target


@cache
def model_answers():
    """Each master's answer, defined with only the set-up cell before it."""
    answers = {}
    for name in NAMES:
        cells = {cell.id: cell.source for cell in source_notebook(Assignment(ROOT, name)).cells}
        for task in tasks.tasks_of(name):
            names = {}
            exec(f"{cells['setup']}\n{cells[task.id]}", names)
            answers[task.id] = names[task.id]
    return answers


def submission(name, *, solved=False, **answers):
    """The student's notebook, blank or solved, with some cells replaced by id."""
    assignment = Assignment(ROOT, name)
    notebook = student_notebook(assignment)
    for cell, master in zip(notebook.cells, source_notebook(assignment).cells, strict=True):
        if solved and grading(cell).get("solution"):
            cell.source = master.source
        cell.source = answers.get(cell.id, cell.source)
    return notebook


def save(notebook, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, path)
    return path


def secrets_in(data):
    """The model answers and instructors' markers in a page, a notebook or any other file."""
    text = data.decode(errors="ignore")
    if text.lstrip().startswith("{") and '"cells"' in text:
        text = "".join("".join(cell["source"]) for cell in json.loads(text)["cells"])
    elif "<html" in text[:500]:
        text = html.unescape(re.sub("<[^<>]*>", "", text))
    text = "".join(text.split())
    return [secret for secret in _secrets() if secret in text]


@cache
def _secrets():
    found = []
    for name in NAMES:
        text = Assignment(ROOT, name).master.read_text(encoding="utf-8")
        found += re.findall(r"(?s)BEGIN SOLUTION(?: ===)?(.*?)(?:###|===) END SOLUTION", text)
    assert len(found) > len(ALL_TASKS)
    found += ["BEGIN SOLUTION", "BEGIN HIDDEN", "MARK SCHEME", 'check_hidden("']
    return ["".join(passage.split()) for passage in found]
