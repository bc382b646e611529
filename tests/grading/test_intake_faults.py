"""Odd zips, damaged files and the limits."""

import io
import os
import stat
import struct
import sys
import tarfile
import tracemalloc
import zipfile
import zlib
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dsplab.course.errors import CourseError
from dsplab.course.grading import archive, intake, listing
from dsplab.course.grading.submission import Ungradable
from dsplab.course.notebook_file import MAX_BYTES

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs links, pipes and raw names")


def zipped(*members, method=zipfile.ZIP_DEFLATED):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", method) as file:
        for name, data in members:
            file.writestr(name, data)
    return stream.getvalue()


def patched(data, offset, layout, value):
    """Change a field of the first member in the table of contents."""
    data = bytearray(data)
    struct.pack_into(layout, data, data.index(b"PK\1\2") + offset, value)
    return bytes(data)


def outcome(file):
    try:
        return file.read()
    except Ungradable as error:
        return error.status


def read_all(path):
    """Return each student's bytes or statuses, and all the notes as one text."""
    with intake.collect(path, "07-lms") as found:
        notes = [*found.notes, *(note for each in found.submissions for note in each.notes)]
        files = {each.name: [outcome(file) for file in each.files] for each in found.submissions}
    return files, " ".join(notes)


@pytest.fixture
def read_zip(tmp_path):
    def read(data):
        (tmp_path / "class.zip").write_bytes(data)
        return read_all(tmp_path / "class.zip")

    return read


PAIR = zipped(("ann.ipynb", b"a" * 1000), ("bob.ipynb", b"b"))


@pytest.mark.parametrize(
    ("offset", "layout", "value", "status"),
    [
        pytest.param(8, "<H", 1, "unreadable", id="encrypted"),
        pytest.param(10, "<H", zipfile.ZIP_BZIP2, "unreadable", id="method"),
        pytest.param(16, "<L", 5, "unreadable", id="checksum"),
        pytest.param(24, "<L", 10, "unreadable", id="understated size"),
        pytest.param(24, "<L", 2**32 - 2, "too large", id="huge size"),
        pytest.param(38, "<L", stat.S_IFLNK << 16, "unreadable", id="link"),
        pytest.param(42, "<L", 7, "unreadable", id="offset"),
    ],
)
def test_a_bad_member_costs_only_its_student(read_zip, offset, layout, value, status):
    assert read_zip(patched(PAIR, offset, layout, value))[0] == {"ann": [status], "bob": [b"b"]}


@settings(max_examples=200)
@given(st.integers(0, len(PAIR) - 1), st.integers(0, 255))
def test_any_damaged_byte_is_reported_and_never_crashes(tmp_path_factory, place, value):
    path = tmp_path_factory.getbasetemp() / "damaged.zip"
    path.write_bytes(PAIR[:place] + bytes([value]) + PAIR[place + 1 :])
    try:
        files, _ = read_all(path)
    except CourseError as error:
        assert str(path) in str(error)
    else:
        results = {result for each in files.values() for result in each}
        assert results <= {b"a" * 1000, b"b", "unreadable", "too large"}


def test_an_understated_size_is_not_unpacked(read_zip):
    data = patched(zipped(("ann.ipynb", bytes(MAX_BYTES + 1))), 24, "<L", 100)
    tracemalloc.start()
    files, _ = read_zip(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert files == {"ann": ["unreadable"]}
    assert peak < MAX_BYTES / 10


@pytest.mark.parametrize("name", ["../x.ipynb", "/x.ipynb", "C:\\x.ipynb", "a\\..\\..\\x.ipynb"])
def test_paths_out_of_the_zip_are_reported(read_zip, tmp_path, name):
    files, notes = read_zip(zipped((name, b"x"), ("bob.zip", zipped((name, b"x"), ("b", b"b")))))
    assert files == {"bob": [b"b"]}
    assert notes.count("x.ipynb was passed over") == 2
    assert [path.name for path in tmp_path.iterdir()] == ["class.zip"]


@pytest.mark.filterwarnings("ignore:Duplicate name")
def test_backslashes_and_duplicates(read_zip):
    data = zipped(("ann\\a.ipynb", b"1"), ("ann\\a.ipynb", b"2"), ("./bob/b.ipynb", b"3"))
    assert read_zip(data)[0] == {"ann": [b"1", b"2"], "bob": [b"3"]}


@pytest.mark.parametrize("encoding", ["utf-8", "cp932"])
def test_names_without_the_unicode_flag(read_zip, encoding):
    stored = "能登".encode(encoding)  # In cp932, its second byte is a backslash.
    blank = "Q" * len(stored)
    files, notes = read_zip(zipped((blank + ".ipynb", b"x")).replace(blank.encode(), stored))
    assert files == {"能登": [b"x"]}
    assert ("cp932" in notes) == (encoding == "cp932")


@pytest.mark.parametrize(("checked", "student"), [(b"__.ipynb", "王伟"), (b"stale", "__")])
def test_the_unicode_path_field(read_zip, checked, student):
    member = zipfile.ZipInfo("__.ipynb")
    field = struct.pack("<BL", 1, zlib.crc32(checked)) + "王伟.ipynb".encode()
    member.extra = struct.pack("<HH", 0x7075, len(field)) + field
    assert read_zip(zipped((member, b"x")))[0] == {student: [b"x"]}


def test_a_students_zip_is_opened_one_level_deep(read_zip):
    deeper = zipped(("c.ipynb", b"c"))
    own = zipped(("hw/a.ipynb", b"a"), ("__MACOSX/hw/._a.ipynb", b""), ("old.zip", deeper))
    files, notes = read_zip(
        zipped(("ann_1_50_hw.zip", own), ("bob_2_51_hw.zip", own[:-30]), ("cy_3_52_hw.rar", b"R"))
    )
    assert files == {"ann": [b"a", deeper], "bob": ["unreadable"], "cy": [b"R"]}
    assert "hw.zip/old.zip was not opened" in notes
    assert "hw.rar was not opened" in notes


def test_a_class_zip_inside_a_folder_is_not_a_student(tmp_path):
    (tmp_path / "all.zip").write_bytes(zipped(("a_1_50_x.ipynb", b""), ("b_2_51_x.ipynb", b"")))
    with pytest.raises(CourseError, match="name the zip itself"):
        read_all(tmp_path)


@linux
def test_odd_files_on_disk(tmp_path):
    (tmp_path / "ann.ipynb").write_bytes(b"a")
    (tmp_path / "bob.ipynb").symlink_to("ann.ipynb")
    (tmp_path / "loop").symlink_to(".")
    os.mkfifo(tmp_path / "cy.ipynb")
    with (tmp_path / "di.ipynb").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    (tmp_path / os.fsdecode(b"Jos\xe9.ipynb")).write_bytes(b"j")
    assert read_all(tmp_path)[0] == {
        "ann": [b"a"],
        "bob": ["unreadable"],
        "cy": ["unreadable"],
        "di": ["too large"],
        "José": [b"j"],
        "loop": ["unreadable"],
    }


def test_files_that_change_after_listing(tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.ipynb").write_bytes(b"x")
    with intake.collect(tmp_path, "07-lms") as found:
        (tmp_path / "a.ipynb").unlink()
        os.truncate(tmp_path / "b.ipynb", MAX_BYTES + 1)
        assert [outcome(each.files[0]) for each in found.submissions] == ["unreadable", "too large"]


def tar():
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w") as file:
        file.addfile(tarfile.TarInfo("ann.ipynb"))
    return stream.getvalue()


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"<html>Sign in</html>", "is not a zip file. Download it again"),
        (b"", "is not a zip file"),
        (PAIR[:-30], "damaged or cut short"),
        (zipped(), "holds no submissions"),
        (tar(), "Unpack it"),
        (b"7z\xbc\xaf\x27\x1c", "Unpack it"),
        (b"Rar!\x1a\x07", "Unpack it"),
    ],
    ids=["page", "no bytes", "cut", "no members", "tar", "7z", "rar"],
)
def test_faults_of_the_whole_download(read_zip, data, message):
    with pytest.raises(CourseError, match=message):
        read_zip(data)


def test_a_missing_path(tmp_path):
    with pytest.raises(CourseError, match="does not exist"):
        read_all(tmp_path / "none")


@pytest.mark.parametrize(
    ("module", "limit", "value", "message"),
    [
        (archive, "MAX_ENTRIES", 1, "more than 1 entries"),
        (archive, "MAX_INDEX_BYTES", 100, "table of contents"),
        (intake, "MAX_TOTAL_BYTES", 1000, "unpacks to more than"),
    ],
)
def test_limits_of_the_whole_download(read_zip, monkeypatch, module, limit, value, message):
    monkeypatch.setattr(module, limit, value)
    with pytest.raises(CourseError, match=message):
        read_zip(PAIR)


def test_the_total_counts_what_students_zips_hold(read_zip, monkeypatch):
    monkeypatch.setattr(intake, "MAX_TOTAL_BYTES", 1000)
    with pytest.raises(CourseError, match="unpacks to more than"):
        read_zip(zipped(("ann.zip", PAIR)))


def test_a_folder_with_too_many_entries(tmp_path, monkeypatch):
    monkeypatch.setattr(listing, "MAX_ENTRIES", 2)
    (tmp_path / "a/b/c").mkdir(parents=True)
    with pytest.raises(CourseError, match="more than 2 files and folders"):
        read_all(tmp_path)


def test_one_students_excess_costs_neither_their_notebook_nor_the_class(read_zip, monkeypatch):
    monkeypatch.setattr(intake, "MAX_STUDENT_BYTES", 1000)
    monkeypatch.setattr(intake, "MAX_TOTAL_BYTES", 1500)
    monkeypatch.setattr(intake, "MAX_STUDENT_FILES", 3)
    data = [(f"ann/{n}.wav", bytes(600)) for n in range(9)]
    files, notes = read_zip(zipped(*data, ("ann/z.ipynb", b"z" * 700), ("bob/b.ipynb", b"b")))
    assert files == {"ann": ["too large", "too large", b"z" * 700], "bob": [b"b"]}
    assert "7 files were passed over" in notes


def test_500_students_zips_are_read_from_threads_in_flat_memory(tmp_path):
    def work(number):
        return b"%04d" % number * 25_000

    with zipfile.ZipFile(
        tmp_path / "class.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as file:
        for n in range(500):
            file.writestr(f"{n}.zip", zipped(("a.ipynb", work(n)), method=zipfile.ZIP_STORED))
    tracemalloc.start()
    with intake.collect(tmp_path / "class.zip", "07-lms") as found, ThreadPoolExecutor(4) as pool:
        right = sum(pool.map(lambda s: s.files[0].read() == work(int(s.name)), found.submissions))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert right == 500
    assert peak < 500 * len(work(0)) / 5
