"""Names are built as Canvas and Moodle build them, and must come apart again."""

import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsplab.course.grading.file_names import (
    Label,
    canvas_label,
    canvas_labels,
    moodle_label,
    original,
    stem,
)
from dsplab.course.grading.name_encoding import decode_name, guess_code_page

letters = st.characters(categories=["Ll", "Lo"])
ids = st.integers(1, 10**17)
file_names = st.lists(
    st.sampled_from(["_", "1", "07", "_12_34_", "LATE", "hw", " ", "-", ".ipynb", "作业"]),
    min_size=1,
).map("".join)
students = st.from_regex(r"[a-zé李]{1,5}([._-][a-z0-9]{1,3}){0,2}", fullmatch=True)


@given(st.text(letters, max_size=12), st.sampled_from(["", "_LATE", "_late"]), ids, ids, file_names)
def test_canvas_names_come_apart(name, late, user, attachment, file):
    assert canvas_label(f"{name}{late}_{user}_{attachment}_{file}") == Label(
        "canvas", name or str(user), str(user), file, attachment, bool(late)
    )


@given(st.lists(st.tuples(st.integers(1, 5), file_names), max_size=12))
def test_a_canvas_class_is_recognised_whole(uploads):
    uploads = [(6, "a.ipynb"), (7, "a.ipynb"), *uploads]
    names = {f"s{user}x_{user}_{n}_{file}": user for n, (user, file) in enumerate(uploads, 1)}
    labels = canvas_labels(names, "07-lms")
    assert {name: int(label.id) for name, label in labels.items()} == names


@given(
    st.text(letters | st.sampled_from(" ,.'-7"), min_size=1),
    ids,
    st.sampled_from(["file", "onlinetext"]),
    st.sampled_from(["", "_"]) | file_names.map("_{}".format),
)
def test_moodle_names_come_apart(name, number, plugin, rest):
    assert moodle_label(f"{name}_{number}_assignsubmission_{plugin}{rest}") == Label(
        "moodle", name, str(number), rest[1:]
    )


@given(
    students,
    st.sampled_from(["", " (1)", "(2)", " - Copy", " copy 2", "-Copy1", " (1) (1)"]),
    st.sampled_from([".ipynb", ".ipynb.txt", ".IPYNB.json", ".ipynb.ipynb", ".zip", ".pdf"]),
)
def test_a_student_is_recovered_exactly_so_no_two_merge(name, copy, extension):
    assert original(stem(name + copy + extension)) == name


@given(st.lists(st.binary(max_size=12), max_size=4))
def test_any_bytes_become_clean_text(names):
    code_page = guess_code_page(names)
    for name in names:
        text = decode_name(name, code_page)
        assert unicodedata.is_normalized("NFC", text)
        assert not {unicodedata.category(character) for character in text} & {"Cs", "Cc"}


@pytest.mark.parametrize(
    ("code_page", "names"),
    [
        ("utf-8", "Zoë 王伟 محمد"),
        ("cp437", "José Müller"),
        ("cp850", "João Søren Ángel"),
        ("cp1252", "José Müller François"),
        ("cp866", "Иван Петров"),
        ("cp1251", "Иван Петров"),
        ("cp949", "김민준 이서연"),
        ("gbk", "王伟 张敏"),
        ("cp932", "山田太郎 能登ソラ"),
    ],
)
def test_code_pages(code_page, names):
    stored = [f"{name}.ipynb".encode(code_page) for name in names.split()]
    guess = guess_code_page(stored)
    assert [stem(decode_name(name, guess)) for name in stored] == names.split()
