"""Answers are found, and nothing that a student wrote is dropped."""

import base64
import copy
import json
from dataclasses import replace
from types import SimpleNamespace

import nbformat
import pytest
from classes import WRITTEN, cell, insert, saved, work
from hypothesis import given
from hypothesis import strategies as st
from nbconvert.filters import markdown2html
from nbgrader.nbgraderformat import MetadataValidator

from dsplab.course.grading.candidates import find_candidates
from dsplab.course.grading.grade import grade
from dsplab.course.grading.record import Record, read_record, write_record
from dsplab.course.grading.recover import recover
from dsplab.course.grading.students import name_students
from dsplab.course.grading.submission import File, Submission, Ungradable
from dsplab.course.notebook_file import parse_notebook
from dsplab.tasks import Verdict

ANSWER = "The speech is uncorrelated with the fan."


def stripped(notebook):
    for each in notebook["cells"]:
        each["metadata"] = {}
        del each["id"]
    return notebook | {"metadata": {}}


def test_a_clean_notebook_needs_no_repair(recovered, handout):
    found = recovered(insert(work(), "lms", "helper = 1"))
    assert found.repairs == []
    assert set(found.answers) == {task.id for task in handout.tasks} | {WRITTEN}
    assert [piece.source for own in found.own.values() for piece in own] == ["helper = 1"]


@pytest.mark.parametrize("damage", [lambda notebook: notebook, stripped])
def test_an_untouched_notebook_has_no_answers(recovered, damage):
    found = recovered(damage(work(solved=False)))
    assert (found.answers, found.own) == ({}, {})


def test_without_metadata_the_same_answers_are_found(recovered):
    found = recovered(stripped(work()))
    assert found.answers == recovered(work()).answers
    assert "lost their metadata" in found.repairs[0]


@pytest.mark.parametrize("damage", [lambda notebook: notebook, stripped])
@pytest.mark.parametrize("place", ["above", "below", "in the question"])
def test_a_written_answer_beside_its_cell_is_found(recovered, damage, place):
    notebook = work(solved=False)
    cells = notebook["cells"]
    if place == "in the question":
        cell(notebook, f"{WRITTEN}-question")["source"] += f"\n\n{ANSWER}"
    else:
        following = cells[cells.index(cell(notebook, WRITTEN)) + 1]["id"]
        insert(notebook, WRITTEN if place == "above" else following, ANSWER, "markdown")
    found = recovered(damage(notebook))
    assert found.answers[WRITTEN].source == ANSWER


def graded(handout, notebook, **others):
    """The record of a submission, with every task failed unrun."""
    files = {"07-lms.ipynb": saved(notebook), **others}
    submission = Submission("ann", tuple(File(n, lambda d=d: d) for n, d in files.items()))
    marker = SimpleNamespace(mark=lambda *_: ([Verdict(False, "")] * len(handout.tasks), []))
    return grade(submission, "key", handout, marker).record


def test_a_zero_is_automatic_only_if_the_answer_can_be_nowhere(handout):
    assert graded(handout, work(solved=False)).blank == [WRITTEN]
    assert not graded(handout, insert(work(solved=False), None, ANSWER, "markdown")).blank
    assert not graded(handout, insert(work(solved=False), None, f"# {ANSWER}")).blank
    assert not graded(handout, work(solved=False), **{"answers.pdf": b"%PDF"}).blank


def png(number):
    return base64.b64encode(b"\x89PNG%d" % number).decode()


def with_picture(text, number=1):
    notebook = work(**{WRITTEN: text})
    cell(notebook, WRITTEN)["attachments"] = {"my page.png": {"image/png": png(number)}}
    return notebook


@pytest.mark.parametrize(
    "text",
    [
        "![x](attachment:my page.png)",
        "![x](attachment:my%20page.png) twice ![x](attachment:my%20page.png)",
        '![x](<attachment:my page.png> "title")',
        '<img src="attachment:my page.png" width="400">',
        "![x](attachment:lost.png)",
        "![x][ref]\n\n[ref]: attachment:my%20page.png",
    ],
)
def test_a_pasted_picture_reaches_the_formgrader(recovered, text):
    page = markdown2html(recovered(with_picture(text)).answers[WRITTEN].source)
    assert page.count(f'<img src="data:image/png;base64,{png(1)}"') == 1


def test_two_pictures_of_one_name_are_both_kept_and_a_new_one_is_a_change(recovered, handout):
    text = "![x](attachment:my page.png)"
    both, second = with_picture(text), with_picture(text, 2)
    both["cells"].insert(both["cells"].index(cell(both, WRITTEN)), cell(second, WRITTEN))
    assert all(png(n) in recovered(both).answers[WRITTEN].source for n in (1, 2))
    before, after = (graded(handout, n).answers[WRITTEN] for n in (with_picture(text), second))
    assert before != after
    assert png(1) not in before


@pytest.mark.parametrize("damage", [lambda notebook: notebook, stripped])
def test_rewording_a_question_does_not_change_the_answers(handout, recovered, damage):
    given = copy.deepcopy(handout.given)
    question = cell(given, f"{WRITTEN}-question")
    assert "answer each part" in question.source
    question.source = question.source.replace("answer each part", "answer every part")
    notebook = parse_notebook("work", saved(damage(work())).decode())
    assert recover(notebook, replace(handout, given=given)).answers == recovered(work()).answers


def test_a_students_own_check_is_not_the_test_cell(recovered):
    assert recovered(insert(work(), "lms", 'check("lms")')).repairs == []


def test_too_much_code_is_refused(recovered):
    with pytest.raises(Ungradable, match="1 MB of code"):
        recovered(work(lms="#" * 2**21))


def test_modules_are_where_the_notebook_expects_them(handout):
    files = {"hw/a.ipynb": saved(work()), "hw/lib/b.py": b"1", "c.py": b"old", "c-1.py": b"new"}
    found = candidates(handout, **files)
    assert found.modules_for(found.notebooks[0]) == {"lib/b.py": b"1", "b.py": b"1", "c.py": b"new"}


def test_retyped_cells_get_their_types_back(recovered):
    notebook = work(**{WRITTEN: ANSWER})
    answer = cell(notebook, "lms")
    code = answer["source"]
    answer |= {"cell_type": "markdown", "source": f"```python\n{code}\n```"}
    cell(notebook, WRITTEN)["cell_type"] = "code"
    found = recovered(notebook)
    assert (found.answers["lms"].is_code, found.answers["lms"].source.strip()) == (True, code)
    assert not found.answers[WRITTEN].is_code
    assert found.repairs == [f"Changed back to their cell type: {WRITTEN}, lms."]


@given(st.data())
def test_whatever_happens_to_the_cells_no_word_is_lost(recovered, handout, tmp_path_factory, data):
    notebook = work()
    cells = notebook["cells"]
    tokens = []
    for step in range(data.draw(st.integers(1, 8))):
        chosen = cells[data.draw(st.integers(0, len(cells) - 1))]
        place = data.draw(st.integers(0, len(cells) - 1))
        action = data.draw(st.sampled_from(["copy", "move", "strip", "retype", "write", "add"]))
        if action in ("write", "add"):
            tokens.append(f"mine_{step}")
            if action == "add":
                chosen = {"cell_type": chosen["cell_type"], "source": "", "metadata": {}}
                cells.insert(place, chosen)
            chosen["source"] += f"\n{tokens[-1]} = 1"
        elif action == "copy":
            cells.insert(place, dict(chosen))
        elif action == "move":
            cells.insert(place, cells.pop(cells.index(chosen)))
        elif action == "strip":
            chosen |= {"metadata": {}, "id": None}
        else:
            chosen["cell_type"] = data.draw(st.sampled_from(["code", "markdown", "raw"]))
    found = recovered(notebook)
    assert {task.id for task in handout.tasks} <= set(found.answers)

    path = tmp_path_factory.getbasetemp() / "recovered.ipynb"
    record = Record("key", "7", {"lms": Verdict(False, "No.", "a slip")}, {}, [], ["A note."])
    write_record(path, record, found, handout)
    assert read_record(path) == record
    written = nbformat.from_dict(json.loads(path.read_bytes()))
    nbformat.validate(written)
    MetadataValidator().validate_nb(written)
    text = "\n".join(each.source for each in written.cells)
    assert [token for token in [*tokens, "The speech is uncorrelated"] if token not in text] == []


def candidates(handout, **files):
    handed_in = tuple(File(name, lambda data=data: data) for name, data in files.items())
    return find_candidates(Submission("ann", handed_in), handout)


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        ("utf-8-sig", "Größe 误差"),
        ("utf-16", "Größe 误差"),
        ("utf-16-be", "Größe 误差"),
        ("utf-32", "Größe 误差"),
        ("cp1252", "Die Größe des Fehlers hängt davon ab."),
        ("cp1251", "Речь не коррелирует с шумом, поэтому фильтр убирает только шум вентилятора."),
        ("gbk", "语音与噪声不相关，所以滤波器只能消除噪声，而不会消除语音信号本身。"),
        ("shift_jis", "音声は雑音と無相関なので、フィルタは雑音だけを消す能力を表します。"),
    ],
)
def test_other_encodings_are_read_and_reported(handout, encoding, text):
    (found,) = candidates(handout, renamed=saved(work(**{WRITTEN: text}), encoding)).notebooks
    assert cell(found.notebook, WRITTEN).source == text
    assert cell(found.notebook, "lms").source == cell(work(), "lms")["source"]
    assert len(found.notes) == 2


@pytest.mark.parametrize(
    ("data", "status", "reason"),
    [
        (b"", "unreadable", "empty"),
        (saved(work())[:5000], "unreadable", "cut short"),
        (b"<!doctype html>", "unreadable", "not a notebook"),
        (b'{"cells":' + b"[" * 100_000, "unreadable", "not a notebook"),
        (saved(work("04-kalman")), "wrong assignment", "is 04-kalman"),
        (saved(stripped(work("04-kalman"))), "wrong assignment", "is 04-kalman"),
        (b'{"cells": []}', "wrong assignment", "none of the functions"),
        (b'{"cells": [%s]}' % b",".join([b"{}"] * 2001), "too large", "2,000 cells"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_graded_says_why(handout, data, status, reason):
    with pytest.raises(Ungradable, match=reason) as refusal:
        candidates(handout, **{"07-lms.ipynb": data})
    assert refusal.value.status == status


@given(st.lists(st.text(), unique=True, max_size=6))
def test_ids_are_distinct_and_harmless(names):
    students = name_students([Submission(name, ()) for name in names], set(), lambda id_: None)
    assert len({student.id.casefold() for student in students}) == len(names)
    for student in students:
        assert not set(student.id) & set("/\\,\"'<>*?[]\n\0")
        assert student.id[0] not in ".=+-@ "
        assert len(student.id.encode()) < 200


def test_a_namesake_who_hands_in_later_does_not_take_anothers_marks():
    first, second = (Submission("Li Wei", (), "moodle", number) for number in ("11", "12"))
    graded = {"Li Wei": "11"}.get

    def ids(submissions, lms_id_of):
        return [student.id for student in name_students(submissions, set(), lms_id_of)]

    assert ids([first], {}.get) == ["Li Wei"]
    assert ids([first, second], graded) == ["Li Wei", "Li Wei_12"]
    assert ids([second], graded) == ["Li Wei_12"]
    assert ids([first, second], {}.get) == ["Li Wei_11", "Li Wei_12"]
    assert ids([first], {"Li Wei_11": "11"}.get) == ["Li Wei_11"]
