import csv
import html
import io
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsplab.course.errors import CourseError
from dsplab.course.grading.sheet import Mark, read_sheet

CANVAS = """\
Student,ID,SIS User ID,SIS Login ID,Section,Notes,06-wiener (54),07 LMS (55),Current Score
,,,,,,,Manual Posting,
    Points Possible,,,,,,10.00,20.00,(read only)
"Lee, Ann",101,0071,alee@example.edu,A,- keen,9.00,,90.00
"Müller, José",102,0072,jm,A,,-1.00,3.00,10.00
"Kim, Bo",103,0073,bk1,A,,,EX,
"Kim, Bo",104,0074,bk2,B,,,N/A,
"Student, Test",105,,abc,A,,,,
"""
MOODLE = """\
Identifier,"Full name","Email address",Status,Grade,"Maximum Grade","Grade can be changed",\
"Last modified (submission)","Online text","Last modified (grade)","Feedback comments"
"Participant 11","Ann Lee",alee@example.edu,Submitted,,10.00,Yes,"Monday, 4 May 2026, 9:00 AM",,-,
"Participant 12","José Müller",jm@example.edu,Submitted,3.00,10.00,Yes,-,,-,"See me"
"Participant 13","Bo Kim",bk@example.edu,Submitted,1.00,10.00,No,-,,-,
"""
GERMAN = """\
ID;Name;Nummer;E-Mail;Status;Bewertung;Bestwertung;Änderbar;Abgabe;Bewertet;Kommentar
Teilnehmer/in11;Ann Lee;71;alee@example.edu;Abgegeben;;10,00;Ja;Montag, 4. Mai 2026, 09:00;-;
Teilnehmer/in12;José Müller;72;jm@example.edu;Abgegeben;;10,00;Ja;-;-;
"""


def mark(name, score=7.5, lms=None, lms_id="", comment=""):
    return Mark(name, lms, lms_id, score, 10, comment)


def rows(filled):
    return list(csv.reader(io.StringIO(filled.data.decode("utf-8"), newline="")))


def says(filled, pattern):
    return any(re.search(pattern, note) for note in filled.notes)


@pytest.fixture(scope="module")
def sheet(tmp_path_factory):
    path = tmp_path_factory.mktemp("sheet") / "sheet.csv"

    def sheet(text, saved="utf-8", **options):
        path.write_bytes(text.encode(saved))
        return read_sheet(path, "07-lms", **options)

    return sheet


def test_canvas_changes_only_the_scores(sheet):
    marks = [mark("", 7.5, "canvas", str(number)) for number in range(101, 105)]
    filled = sheet(CANVAS).fill(marks)
    expected = CANVAS.replace("9.00,,", "9.00,15.00,").replace(",3.00,", ",15.00,")
    assert (filled.data, filled.count) == (expected.encode(), 2)
    assert says(filled, "out of 10 were scaled .* 20")
    assert says(filled, r"replaced: Müller, José \(3.00 to 15.00\)")
    assert says(filled, "Excused.*Kim") and says(filled, "cannot be set.*Kim")
    assert not says(filled, "Test")


@pytest.mark.parametrize("score", [None, float("nan")])
def test_no_score_is_not_zero(sheet, score):
    filled = sheet(CANVAS).fill([mark("alee", score), mark("jm", score)])
    assert (filled.data, filled.count) == (CANVAS.encode(), 0)
    assert says(filled, "No score.*Lee, Ann; Müller") and says(filled, "No submission.*Kim")


@pytest.mark.parametrize(
    ("name", "row"),
    [
        *[(name, 3) for name in ("ALEE", "alee@example.edu", "71", "Ann Lee", "lee_ann", "leeann")],
        *[(name, 4) for name in ("0072", "Jose\u0301 Mu\u0308ller", "mullerjose")],
    ],
)
def test_matches_without_an_id(sheet, name, row):
    filled = sheet(CANVAS).fill([mark(name)])
    assert [at for at, cells in enumerate(rows(filled)) if cells[7] == "15.00"] == [row]


@pytest.mark.parametrize(
    ("marks", "note"),
    [
        ([mark("Bo Kim")], r"more than one row fits: Bo Kim \(rows 6, 7\)"),
        ([mark("Ann")], "Not in the sheet.*Ann"),
        ([mark("")], "Not in the sheet"),
        ([mark("alee@elsewhere.edu")], "Not in the sheet"),
        ([mark("alee"), mark("Ann Lee")], "more than one submission"),
        ([mark("leeann", 1, "canvas", "999")], "another course"),
        ([mark("leeann", 1, "canvas", "102")], "id belongs to one row"),
        ([mark("Cy Fox", 1, "moodle", "101")], "Not in the sheet"),
    ],
)
def test_a_doubtful_score_is_not_written(sheet, marks, note):
    filled = sheet(CANVAS).fill(marks)
    assert (filled.data, filled.count) == (CANVAS.encode(), 0)
    assert says(filled, note)


@pytest.mark.parametrize("title", ["07-lms", "Assignment 7", "HW07: Filters", "LMS lab"])
def test_finds_the_column(sheet, title):
    text = CANVAS.replace("07 LMS", title).replace("06-wiener", "Quiz 7")
    assert rows(sheet(text).fill([mark("alee")]))[3][6:8] == ["9.00", "15.00"]


@pytest.mark.parametrize("column", ["06-wiener (54)", "06-Wiener", "54"])
def test_chosen_column(sheet, column):
    assert rows(sheet(CANVAS, column=column).fill([mark("alee")]))[3][6:8] == ["7.50", ""]


def test_two_name_columns_one_assignment_and_no_maximum(sheet):
    text = "LastName,FirstName,ID,SIS Login ID,Section,Filters (9)\nLee,Ann,1,x,A,\n"
    filled = sheet(text).fill([mark("Ann Lee")])
    assert rows(filled)[1][5] == "7.50" and says(filled, "not scaled")


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        ("", None, "neither"),
        ("a,b,c,d\nuser1,2,3,4\n", None, "neither"),
        (CANVAS.replace("07 LMS", "Assignment 17"), None, 'no column.*"06-wiener .54.", "Ass'),
        (CANVAS.replace("06-wiener", "07-lms"), None, "more than one column"),
        (CANVAS, "Current Score", "no column"),
        (CANVAS, "ID", "no column"),
        (CANVAS.replace("20.00", '"1,000"'), None, "not clearly a number"),
        (CANVAS.replace('"Lee, Ann"', "Lee, Ann"), None, "Row 4 .* more cells"),
        (CANVAS.splitlines()[0], None, "no students"),
        (MOODLE.splitlines()[0], None, "no participants"),
        (MOODLE.replace("Maximum Grade", "Scale").replace("10.00", '"1\n2\n3"'), None, "scale"),
        (GERMAN.replace("10,00", '"Gut\nSchlecht"'), None, "scale"),
        ("First name,Last name,Email address,Last downloaded from this course", None, "Offline"),
    ],
    ids=range(13),
)
def test_refusals(sheet, text, column, message):
    with pytest.raises(CourseError, match=message):
        sheet(text, column=column)


def test_moodle(sheet):
    marks = [mark("", 0, "moodle", str(number), "Good") for number in (11, 12, 13)]
    filled = sheet(MOODLE).fill(marks)
    assert [(cells[4], cells[10]) for cells in rows(filled)[1:]] == [
        ("0.00", "Autograder: Good"),
        ("0.00", "See me<br>Autograder: Good"),
        ("1.00", ""),
    ]
    assert (sheet(MOODLE).kind, filled.count) == ("moodle", 2)


def test_regrading_replaces_only_our_comment(sheet):
    first = sheet(MOODLE).fill([mark("jm", comment="Old")])
    second = sheet(first.data.decode()).fill([mark("jm", comment="New")])
    assert second.data == first.data.replace(b"Old", b"New")
    assert not says(second, "replaced")


def test_worksheet_of_another_assignment(sheet):
    filled = sheet(MOODLE).fill([mark("Ann Lee", 5, "moodle", "21")])
    assert filled.data == MOODLE.encode() and says(filled, "another assignment")


def test_rounding_stays_within_the_maximum(sheet):
    filled = sheet(MOODLE.replace("10.00", "6.667")).fill([mark("alee", 10), mark("jm", 11)])
    assert rows(filled)[1][4] == "6.667" and says(filled, r"will skip[^;]*José Müller \(7.33\)")


@pytest.mark.parametrize("saved", ["utf-8", "utf-8-sig", "utf-16", "cp1252", "mac_roman", "cp850"])
def test_another_language_as_a_spreadsheet_saved_it(sheet, saved):
    filled = sheet(GERMAN, saved).fill([mark("José Müller", comment="μ"), mark("71", 1)])
    expected = GERMAN.replace(";;10,00;Ja;-;-;", ';7,50;10,00;Ja;-;-;"Autograder: &#956;"')
    assert filled.data == expected.replace(";;", ";1,00;").encode(saved)
    assert says(filled, "semicolon.*upload form")


@pytest.mark.parametrize(
    ("name", "saved"),
    [("Łucja Żak", "cp1250"), ("Иван Ли", "cp1251"), ("山田 表", "cp932"), ("王 芳", "gbk")],
)
def test_names_settle_the_code_page(sheet, name, saved):
    text = CANVAS.replace("Müller, José", name)
    filled = sheet(text, saved).fill([mark(name)])
    assert filled.data == text.replace(",3.00,", ",15.00,").encode(saved)
    assert says(filled, "Canvas reads UTF-8")


def test_a_wrong_guess_spares_the_instructors_comment(sheet):
    text = MOODLE.replace("José Müller", "J").replace("See me", "Ťuk Autograder: Old")
    filled = sheet(text, "cp1250").fill([mark("jm", None, comment="New")])
    assert filled.data == text.replace("Old", "New").encode("cp1250")


def test_a_stray_byte_in_utf8(tmp_path):
    data = CANVAS.encode().replace(b"keen", b"k\xe9en")
    (tmp_path / "sheet.csv").write_bytes(data)
    filled = read_sheet(tmp_path / "sheet.csv", "07-lms").fill([mark("José Müller")])
    assert filled.data == data.replace(b",3.00,", b",15.00,") and says(filled, "read as utf-8")


def test_planted_formulas_become_text(sheet):
    text = MOODLE.replace("Ann Lee", "=1+1").replace('AM",,', 'AM",@A1,').replace("See", "-See")
    _, ann, jose, _ = rows(sheet(text).fill([mark("alee")]))
    assert (ann[1], ann[4], ann[8], ann[9]) == ("'=1+1", "7.50", "'@A1", "-")
    assert jose[10] == "<span></span>-See me"
    assert rows(sheet(CANVAS.replace("Lee,", "+Lee,")).fill([]))[3][0] == "'+Lee, Ann"


@given(st.text("<>&\"'\\=+-@＝,; \nb李😀", min_size=1).filter(str.strip))
def test_a_comment_stays_text(sheet, comment):
    cell = rows(sheet(MOODLE).fill([mark("alee", comment=comment)]))[1][10]
    lines = cell.removeprefix("Autograder: ").split("<br>")
    assert [html.unescape(line) for line in lines] == comment.strip().split("\n")
    assert cell.isascii() and not re.search(r'[<>"\\]', "".join(lines))
    assert not re.search(r"(^|[,;]) *[=+@-]", cell)


@given(st.permutations(range(6)), st.lists(st.integers(0, 40), min_size=6, max_size=6))
def test_namesakes_each_get_their_own_score(sheet, order, quarters):
    lines = [f'"Kim, Bo",{number + 1},,,A,,,,' for number in order]
    marks = [mark("kimbo", q / 4, "canvas", str(at + 1)) for at, q in enumerate(quarters)]
    filled = sheet("\n".join(CANVAS.splitlines()[:3] + lines)).fill(marks)
    assert [float(cells[7]) for cells in rows(filled)[3:]] == [quarters[at] / 2 for at in order]
