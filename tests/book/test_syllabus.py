"""The syllabus against the masters and the table of contents."""

import re

from book.books import CHAPTERS, ROOT

from dsplab.course.folder import find_assignments
from dsplab.course.notebook_file import grading, is_test, is_written, read_notebook

TEXT = (ROOT / "book" / "syllabus.md").read_text(encoding="utf-8")
POINTS = r"(\d+) automatic points and (\d+) written"


def points(assignment):
    cells = read_notebook(assignment.master).cells
    return tuple(
        sum(grading(cell)["points"] for cell in cells if kind(cell))
        for kind in (is_test, is_written)
    )


def test_the_points_are_those_of_the_masters():
    masters = {assignment.name: points(assignment) for assignment in find_assignments(ROOT)}
    weeks = re.findall(rf"/([\w-]+)\.ipynb\), for {POINTS}", TEXT)
    assert {name: (int(automatic), int(written)) for name, automatic, written in weeks} == masters
    totals = re.search(f"In all there are {POINTS}", TEXT).groups()
    assert [int(total) for total in totals] == [sum(x) for x in zip(*masters.values(), strict=True)]


def test_each_week_reads_its_chapter_and_needs_only_earlier_ones():
    weeks = re.findall(
        r"(?s)### Week (\d+).*?\*\*Needs\.\*\*(.*?)\*\*Read\*\* .*?\((.*?)\.md", TEXT
    )
    assert [chapter for _, _, chapter in weeks] == CHAPTERS
    for week, needs, chapter in weeks:
        assert int(week) == int(chapter[:2])
        assert all(int(needed) < int(week) for needed in re.findall(r"\]\((\d\d)-", needs))
