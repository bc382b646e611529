"""Read a notebook as people save it."""

import hashlib
import json
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode

from dsplab.course.errors import CourseError

MAX_BYTES = 50 * 2**20


def read_notebook(path: Path) -> NotebookNode:
    """Read an ``.ipynb`` file or a MyST master, without its outputs.

    Only the cells' types, text and metadata matter, so a file that breaks the notebook schema
    in some other way is still read.
    """
    text = _read_text(path)
    if path.suffix.lower() == ".md":
        return _parse_myst(path, text)
    return parse_notebook(path, text)


def parse_notebook(path: Path | str, text: str) -> NotebookNode:
    """Read the JSON of a notebook as :func:`read_notebook` does. ``path`` is only for messages."""
    try:
        raw = json.loads(text, strict=False)
    except (ValueError, RecursionError) as error:
        raise CourseError(
            f"{path} is not a notebook, or is cut short: its JSON cannot be read ({error}). "
            "Save or download it again as .ipynb."
        ) from None
    if not isinstance(raw, dict) or not isinstance(raw.get("cells"), list):
        raise CourseError(f"{path} is not a Jupyter notebook (format 4): it has no list of cells.")
    cells = [_cell(path, number, cell) for number, cell in enumerate(raw["cells"], 1)]
    return nbformat.from_dict(
        {"nbformat": 4, "nbformat_minor": 5, "metadata": _mapping(raw, "metadata"), "cells": cells}
    )


def stamp(notebook: NotebookNode) -> dict[str, Any]:
    """Return what the build recorded in a notebook, which is empty if that has been lost."""
    return _mapping(notebook.metadata, "dsplab")


def digest(notebook: NotebookNode) -> str:
    """Return a fingerprint of the cells' text. Running a notebook does not change it."""
    texts = [cell.source.strip() for cell in notebook.cells if cell.source.strip()]
    return hashlib.sha256("\0".join(texts).encode(errors="replace")).hexdigest()[:16]


def grading(cell: NotebookNode) -> dict[str, Any]:
    """Return a cell's nbgrader metadata, which is empty for an ordinary cell."""
    return _mapping(cell.metadata, "nbgrader")


def is_test(cell: NotebookNode) -> bool:
    """Tell whether nbgrader scores this cell by running it."""
    return bool(grading(cell).get("grade")) and not is_written(cell)


def is_written(cell: NotebookNode) -> bool:
    """Tell whether a person marks this cell."""
    marks = grading(cell)
    return bool(marks.get("task") or (marks.get("grade") and marks.get("solution")))


def _read_text(path: Path) -> str:
    try:
        if path.is_dir():
            raise CourseError(f"{path} is a folder. Name the notebook inside it.")
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise CourseError(f"Cannot read {path}: {error.strerror}.") from None
    if len(data) > MAX_BYTES:
        raise CourseError(
            f"{path} is larger than {MAX_BYTES >> 20} MB. Clear its outputs and save it again."
        )
    try:
        text = data.decode(json.detect_encoding(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise CourseError(
            f"{path} is not Unicode text (line {line}). Save it again with the encoding UTF-8."
        ) from None
    if not text.strip():
        raise CourseError(f"{path} is empty.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _parse_myst(path: Path, text: str) -> NotebookNode:
    import jupytext

    try:
        return jupytext.reads(text, fmt="md:myst")
    except Exception as error:  # Jupytext passes on the errors of YAML, JSON and its own parser.
        raise CourseError(f"{path} cannot be read as a MyST notebook: {error}") from None


def _cell(path: Path | str, number: int, cell: Any) -> dict[str, Any]:
    source = cell.get("source", "") if isinstance(cell, dict) else None
    if isinstance(source, list) and all(isinstance(line, str) for line in source):
        source = "".join(source)
    if not isinstance(source, str):
        raise CourseError(f"{path} is damaged: cell {number} has no text.")
    return {
        "cell_type": cell.get("cell_type"),
        "id": cell.get("id"),
        "source": source.replace("\r\n", "\n").encode(errors="replace").decode(),
        "attachments": _mapping(cell, "attachments"),
        "metadata": _mapping(cell, "metadata"),
    }


def _mapping(parent: dict[str, Any], key: str) -> dict[str, Any]:
    value = parent.get(key)
    return value if isinstance(value, dict) else {}
