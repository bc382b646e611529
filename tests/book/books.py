"""The real book's pages, and small books for tests of the machinery."""

import re
import shutil
from pathlib import Path

import nbformat
from nbclient.exceptions import CellExecutionError

from dsplab.course.site._build import contents
from dsplab.course.site._execute import kernel_for

ROOT = Path(__file__).resolve().parents[2]
PAGES = contents(ROOT)
CHAPTERS = sorted(name for name in PAGES if re.match(r"\d\d-", name))
CONSTRUCTS = Path(__file__).with_name("sample") / "constructs.md"


def write_book(root, chapters):
    """Make `root` a course with the real settings and the given `{name: text}` chapters."""
    book = root / "book"
    shutil.rmtree(book, ignore_errors=True)
    shutil.copytree(ROOT / "book" / "_static", book / "_static")
    shutil.copy(ROOT / "_config.yml", root)
    for name, text in {"index": "# Start\n\n## How to read\n", **chapters}.items():
        (book / f"{name}.md").write_text(text, encoding="utf-8")
    listed = "".join(f"  - file: {name}\n" for name in chapters)
    toc = (
        f"format: jb-book\nroot: index\nparts:\n- caption: A\n  numbered: 2\n  chapters:\n{listed}"
    )
    (book / "_toc.yml").write_text(toc, encoding="utf-8")
    return root


def write_sample(root):
    """A book whose one chapter uses every construct that an author may."""
    exercise = root / "exercises" / "01-sample" / "01-sample.ipynb"
    exercise.parent.mkdir(parents=True)
    nbformat.write(nbformat.v4.new_notebook(), exercise)
    return write_book(root, {"constructs": CONSTRUCTS.read_text(encoding="utf-8")})


def faults_on_running(notebook, jupyter_path):
    """Run a notebook in an empty folder, and list its errors and what it wrote to stderr."""
    code = [(index, cell) for index, cell in enumerate(notebook.cells) if cell.cell_type == "code"]
    if not code:
        return []
    with kernel_for(notebook, timeout=300, kernel_dirs=[jupyter_path / "kernels"]) as client:
        try:
            for index, cell in code:
                client.execute_cell(cell, index)
        except CellExecutionError as error:
            return [f"{error.ename}: {error.evalue}"]
    # What a widget's callback shows, an exception included, is kept by the widget.
    outputs = [out for _, cell in code for out in cell.outputs]
    outputs += [out for state in client.widget_state.values() for out in state.get("outputs", ())]
    return [
        out.get("text") or out["ename"]
        for out in outputs
        if out.get("name") == "stderr" or out["output_type"] == "error"
    ]
