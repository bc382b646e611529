import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsplab.course.errors import CourseError
from dsplab.course.grading.table import MAX_BYTES, MAX_ROWS, as_text, read_table

CELLS = st.text('ab ,;\t"\r\n\\=é李😀', max_size=6)
ROWS = st.lists(st.lists(CELLS, min_size=4, max_size=4), min_size=1, max_size=4)
UNICODE = ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("table") / "sheet.csv"

    def read(data, encoding=None):
        path.write_bytes(data)
        return read_table(path, encoding)

    return read


@given(
    rows=ROWS,
    new=CELLS,
    separator=st.sampled_from(",;\t"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(UNICODE),
    bom=st.sampled_from(["", "\ufeff"]),
)
def test_reads_and_writes_what_the_csv_module_does(
    read, rows, new, separator, quoting, encoding, bom
):
    rows = [["one", "two", "three", "four"], *rows]
    text = io.StringIO(newline="")
    csv.writer(text, delimiter=separator, quoting=quoting).writerows(rows)
    data = (bom + text.getvalue()).encode(encoding)
    table = read(data)
    assert [[table.cell(r, c) for c in range(4)] for r in range(len(table.rows))] == rows
    assert table.rewritten({}) == data
    rows[1][2] = new
    changed = table.rewritten({(1, 2): new}).decode(encoding).removeprefix(bom)
    assert list(csv.reader(io.StringIO(changed, newline=""), delimiter=separator)) == rows


@given(
    name=st.lists(st.integers(0x40, 0xFF), min_size=1, max_size=12).map(bytes),
    end=st.sampled_from([b"\n", b"\r", b"\r\n"]),
)
def test_any_code_page_keeps_its_bytes(read, name, end):
    data = b"a;b;c;d" + end + b"=" + name + b";;" + name + b";" + end
    table = read(data)
    changes = {(1, 0): as_text(table.cell(1, 0)), (1, 1): "7"}
    assert table.rewritten(changes) == data.replace(b"=", b"'=").replace(b";;", b";7;")


def test_a_character_with_two_spellings_keeps_its_own(read):
    data = b"a,b,c,d\n\x87\x90,\x81\xe0,,"
    table = read(data, "cp932")
    assert table.cell(1, 0) == table.cell(1, 1)
    assert table.rewritten({(1, 3): "😀"}) == data + b"?"


def test_sep_line_and_short_row(read):
    table = read(b"sep=;\r\na,b,c,d,e;f\r\ng")
    assert table.rewritten({(1, 1): "1,5"}) == b"sep=;\r\na,b,c,d,e;f\r\ng;1,5"


@pytest.mark.parametrize("start", [*"=+-@\t\r＝＋－＠", "  =", "\n=", "\u3000＝", "\u200b@"])
def test_formulas_become_text(start):
    assert as_text(start + "A1") == "'" + start + "A1"


@pytest.mark.parametrize("text", ["", " ", "a=b", "O'Neil", "李", "'=1"])
def test_other_text_is_unchanged(text):
    assert as_text(text) == text


@pytest.mark.parametrize(
    ("data", "encoding", "message"),
    [
        (b"PK\x03\x04", None, "workbook"),
        (b"a" * (MAX_BYTES + 1), None, "limit of 10 MB"),
        (b"\n" * (MAX_ROWS + 1), None, "rows"),
        (b'a,b\n"c,d', None, "Row 2 .* quotation mark"),
        (b"\x89PNG\0\0", None, "not text"),
        (b"a,b\0,c,d", None, "not text in utf-8"),
        (b"\xe9", "utf-8", "not valid utf-8"),
        (b"a", "base64", "not an encoding"),
        (b"a", "klingon", "not an encoding"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(read, data, encoding, message):
    with pytest.raises(CourseError, match=message):
        read(data, encoding)


def test_missing_file(tmp_path):
    with pytest.raises(CourseError, match="Cannot read"):
        read_table(tmp_path / "none.csv")
