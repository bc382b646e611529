"""Generated classes, for the grading tests and the grading benchmark."""

import copy
import csv
import json
import zipfile
from functools import cache

from coursework import submission

NAME = "07-lms"
AUTOMATIC, TOTAL = 18, 22
WRITTEN = "canceller_in_words"
#: Slips of the pen: the task, its points, the model answer's text and what replaces that.
SLIPS = [
    ("lms", 3, "2 * mu * error", "mu * error"),
    ("descend", 2, "2 * mu *", "mu *"),
    ("nlms", 2, "taps.conj()", "taps"),
    ("enhance_tone", 2, ".output", ".error"),
    ("fastest_step", 2, "return 1 /", "return 2 /"),
]


@cache
def _notebook(name, solved):
    notebook = json.loads(json.dumps(submission(name, solved=solved)))
    for cell in notebook["cells"]:
        lines = cell["source"].split("\n")
        cell["source"] = "\n".join(line for line in lines if " SOLUTION" not in line).strip()
    return notebook


def work(name=NAME, *, solved=True, slips=(), **sources):
    """A student's notebook as JSON data, with some slips and some cells replaced by id."""
    notebook = copy.deepcopy(_notebook(name, solved))
    for task, _, right, wrong in slips:
        assert right in cell(notebook, task)["source"]
        cell(notebook, task)["source"] = cell(notebook, task)["source"].replace(right, wrong)
    for cell_id, source in sources.items():
        cell(notebook, cell_id)["source"] = source
    return notebook


def cell(notebook, cell_id):
    return next(cell for cell in notebook["cells"] if cell.get("id") == cell_id)


def insert(notebook, before, source, cell_type="code"):
    """Add a cell of the student's own before a given one, or with None at the end."""
    cells = notebook["cells"]
    new = {"cell_type": cell_type, "metadata": {}, "source": source, "id": f"own-{len(cells)}"}
    if cell_type == "code":
        new |= {"outputs": [], "execution_count": None}
    cells.insert(cells.index(cell(notebook, before)) if before else len(cells), new)
    return notebook


def saved(notebook, encoding="utf-8"):
    return json.dumps(notebook, indent=1, ensure_ascii=False).encode(encoding, errors="replace")


def slips_of(number):
    """The slips of an ordinary class's student. Over 32 students, every combination occurs."""
    return [slip for bit, slip in enumerate(SLIPS) if number >> bit & 1]


def score_with(slips):
    return AUTOMATIC - sum(points for _, points, _, _ in slips)


def write_files(folder, files):
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
    return folder


def write_zip(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return path


def read_grades(out):
    with (out / "grades.csv").open(encoding="utf-8", newline="") as file:
        return {row["student"]: row for row in csv.DictReader(file)}
