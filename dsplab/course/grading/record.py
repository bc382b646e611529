"""One student's result, and the notebook in ``autograded/`` that stores it.

That notebook is what the formgrader shows. Its metadata also holds the verdicts, so a later run
can tell that there is nothing to do, and a result can never be half written.
"""

import json
import re
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from dsplab.course.files import write_atomically
from dsplab.course.grading.handout import Handout, id_of_test
from dsplab.course.grading.recover import Piece, Recovered
from dsplab.tasks import Verdict

# The formgrader passes HTML through, in a page that can change marks. A space after "<" makes it
# text and leaves a formula such as $a<b$ as it was.
_ACTIVE = re.compile(r"<(?=[A-Za-z/!?])|\\(?=href|style|class|cssId|require|unicode)")


@dataclass(frozen=True)
class Record:
    """What grading found."""

    #: A fingerprint of the files, and of all else that the verdicts depend on.
    key: str
    lms_id: str
    verdicts: dict[str, Verdict]
    #: The text of each answer, by its cell's id, with a short mark for each picture.
    answers: dict[str, str]
    #: The written questions that were certainly not answered.
    blank: list[str]
    notes: list[str]


def read_record(path: Path) -> Record | None:
    """Return the stored result, or None if there is none, as after stock nbgrader has run."""
    try:
        stored = json.loads(path.read_bytes())["metadata"]["dsplab"]["graded"]
        verdicts = {name: Verdict(**verdict) for name, verdict in stored["verdicts"].items()}
        return Record(**(stored | {"verdicts": verdicts}))
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return None


def write_record(path: Path, record: Record, work: Recovered, handout: Handout) -> None:
    """Write the given cells with the student's answers, own cells and verdicts among them."""
    tests = {id_of_test(name): verdict for name, verdict in record.verdicts.items()}
    notes = "".join(f"\n- {' '.join(note.split())}" for note in record.notes)
    top = [Piece(False, f"**Notes from grading**\n{notes}")] if notes else []
    cells = [_own(piece) for piece in [*top, *work.own.get("", ())]]
    for given in handout.for_marker.cells:
        cell = dict(given)
        if given.id in work.answers:
            cell |= _content(work.answers[given.id])
        if given.id in tests:
            cell["outputs"] = [_output(tests[given.id])]
        cells += [cell, *map(_own, work.own.get(given.id, ()))]
    for number, cell in enumerate(cells):
        cell.setdefault("id", f"student-cell-{number}")
    metadata = dict(handout.for_marker.metadata)
    metadata["dsplab"] = {**metadata["dsplab"], "graded": asdict(record)}
    notebook = {**handout.for_marker, "cells": cells, "metadata": metadata}
    write_atomically(path, json.dumps(notebook).encode())


def _own(piece: Piece) -> dict[str, Any]:
    code: dict[str, Any] = {"cell_type": "code", "outputs": [], "execution_count": None}
    return {
        "metadata": {},
        **(code if piece.is_code else {"cell_type": "markdown"}),
        **_content(piece),
    }


def _content(piece: Piece) -> dict[str, Any]:
    return {"source": piece.source if piece.is_code else _ACTIVE.sub(r"\g<0> ", piece.source)}


def _output(verdict: Verdict) -> dict[str, Any]:
    """An output from which nbgrader would work out the same score."""
    if verdict.passed:
        return {"output_type": "stream", "name": "stdout", "text": f"✓ {verdict.message}\n"}
    lines = f"✗ {verdict.message}".splitlines()
    return {"output_type": "error", "ename": "CheckFailed", "evalue": "", "traceback": lines}
