"""Each layout, as a folder, as a zip and as a zip with a folder around it."""

import os
import zipfile

import pytest

from dsplab.course.errors import CourseError
from dsplab.course.grading.intake import collect

LAB = "07-lms"


def write(root, names):
    """Make files that hold their own names, all equally old. A final slash makes a folder."""
    for name in names:
        path = root / name
        (path if name.endswith("/") else path.parent).mkdir(parents=True, exist_ok=True)
        if not name.endswith("/"):
            path.write_bytes(name.encode())
            os.utime(path, (1e9, 1e9))
    return root


@pytest.fixture(params=["folder", "zip", "wrapped zip"])
def download(request, tmp_path):
    def make(*names):
        if request.param == "folder":
            return write(tmp_path / "download", names)
        wrapper = "Week 7/" if request.param == "wrapped zip" else ""
        with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
            for name in names:
                archive.writestr(zipfile.ZipInfo(wrapper + name), name.encode())
        return tmp_path / "download.zip"

    return make


def found(path):
    with collect(path, LAB) as intake:
        return {each.name: [file.name for file in each.files] for each in intake.submissions}


def test_a_folder_of_notebooks(download):
    path = download(
        *["ann (1).ipynb", "ann.ipynb", "bob.ipynb", "bob.ipynb.txt", "s-1.ipynb", "s-2.ipynb"],
        *["j.smith.ipynb", "j.jones", "cy.pdf", "Zoe\u0308.IPYNB", "t (1).ipynb", "t (2).ipynb"],
    )
    assert found(path) == {
        "ann": ["ann.ipynb", "ann (1).ipynb"],
        "bob": ["bob.ipynb", "bob.ipynb.txt"],
        "cy": ["cy.pdf"],
        "j.jones": ["j.jones"],
        "j.smith": ["j.smith.ipynb"],
        "s-1": ["s-1.ipynb"],
        "s-2": ["s-2.ipynb"],
        "t (1)": ["t (1).ipynb"],
        "t (2)": ["t (2).ipynb"],
        "Zoë": ["Zoë.IPYNB"],
    }
    assert list(found(path)) == sorted(found(path), key=str.casefold)


def test_only_litter_vanishes_without_a_word(download):
    litter = ["__MACOSX/._a.ipynb", "._a.ipynb", ".DS_Store", "b/Thumbs.db", ".git/HEAD"]
    path = download("a.ipynb", "c.ipynb", "grades.csv", "README.md", ".vscode/x.json", *litter)
    with collect(path, LAB) as intake:
        assert [each.name for each in intake.submissions if each.files] == ["a", "c"]
        assert sorted(note.split(" was ")[0] for note in intake.notes) == [
            "README.md",
            "The hidden folder .vscode",
            "grades.csv",
        ]


def test_a_folder_for_each_student(download):
    path = download(
        "ann/hw.ipynb", "bob/my work/final/x.txt", "cy/", "di/07-lms/a.ipynb", "ed.ipynb"
    )
    assert found(path) == {
        "ann": ["hw.ipynb"],
        "bob": ["my work/final/x.txt"],
        "cy": [],
        "di": ["a.ipynb"],
        "ed": ["ed.ipynb"],
    }


def test_checkpoints_are_a_last_resort(download):
    saved = ".ipynb_checkpoints/{}-checkpoint.ipynb".format
    path = download("a.ipynb", saved("a"), "b/x.ipynb", "b/" + saved("x"), "c/" + saved("x"))
    assert found(path) == {"a": ["a.ipynb"], "b": ["x.ipynb"], "c": [saved("x")]}
    with collect(path, LAB) as intake:
        assert [len(each.notes) for each in intake.submissions] == [0, 0, 1]


@pytest.mark.parametrize("top", ["", "submitted/"])
def test_nbgrader_tree(download, top):
    names = ["ann/07-lms/07-lms.ipynb", "ann/07-lms/timestamp.txt", "ann/ps1/p.ipynb"]
    path = download(*[top + name for name in [*names, "bob/ps1/p.ipynb"]])
    with collect(path, LAB) as intake:
        ann, bob = intake.submissions
        assert [file.name for file in ann.files] == ["07-lms.ipynb"]
        assert ann.timestamp == top + "ann/07-lms/timestamp.txt"
        assert (bob.name, bob.files) == ("bob", ())
        assert "only ps1" in bob.notes[0]


def test_the_rest_of_an_nbgrader_course_is_not_a_student(download):
    path = download("source/07-lms/07-lms.ipynb", "submitted/ann/07-lms/07-lms.ipynb")
    assert found(path) == {"ann": ["07-lms.ipynb"]}


@pytest.mark.parametrize("name", ["07-lms.ipynb", "07-lms/07-lms.ipynb", "hw.ipynb"])
def test_a_class_of_one_is_not_taken_for_a_wrapper(tmp_path, name):
    assert list(found(write(tmp_path, ["ann/" + name]))) == ["ann"]


def test_canvas(download):
    path = download(
        "doejane_11_1000_hw_2_3_final.ipynb",
        "doejane_11_999_zz.ipynb",
        "doejane_LATE_12_1001_hw.ipynb",
        "王伟_late_13_1002_作业.ipynb",
        "_14_1003_hw.ipynb",
        "roerick_15_text.html",
        "LATE_anon_aB3xZ_1004_hw.ipynb",
        "emailed.ipynb",
        "rubric.pdf",
    )
    with collect(path, LAB) as intake:
        assert [
            (s.name, s.lms, s.lms_id, [f.name for f in s.files], "as late" in "".join(s.notes))
            for s in intake.submissions
        ] == [
            ("14", "canvas", "14", ["hw.ipynb"], False),
            ("anon_aB3xZ", "canvas", "anon_aB3xZ", ["hw.ipynb"], True),
            ("doejane", "canvas", "11", ["zz.ipynb", "hw_2_3_final.ipynb"], False),
            ("doejane", "canvas", "12", ["hw.ipynb"], True),
            ("emailed", None, "", ["emailed.ipynb"], False),
            ("roerick", "canvas", "15", ["text.html"], False),
            ("王伟", "canvas", "13", ["作业.ipynb"], True),
        ]
        assert intake.submissions[2].files[0].read() == b"doejane_11_999_zz.ipynb"
        assert intake.notes == ["rubric.pdf was passed over: it belongs to no student."]


@pytest.mark.parametrize(
    "names",
    [
        ["hw_2024_01_ann", "hw_2024_01_bob"],
        ["hw_2024_11_ann", "hw_2024_11_bob"],
        ["hw_2024_11_ann", "hw_2024_12_bob", "doe_5_77_hw"],
        ["lab_7_1001_ann", "lab_7_1002_bob"],
        ["ann_7_1_hw", "bob_7_2_hw"],
    ],
)
def test_names_that_only_look_like_canvas_are_not_merged(download, names):
    students = found(download(*[name + ".ipynb" for name in names]))
    assert len(students) == len(names)
    assert set(names[:2]) <= set(students)


def test_moodle(download):
    path = download(
        "Ann O'Neil, Jr._31_assignsubmission_file_/sub/hw.ipynb",
        "Ann O'Neil, Jr._31_assignsubmission_onlinetext_/onlinetext.html",
        "Иван Петров_32_assignsubmission_file/hw.ipynb",
        "Participant_33_assignsubmission_file_a_1_2_b.ipynb",
        "Participant_34_assignsubmission_onlinetext_onlinetext.html",
    )
    with collect(path, LAB) as intake:
        assert {each.lms for each in intake.submissions} == {"moodle"}
        assert [(s.name, s.lms_id, [f.name for f in s.files]) for s in intake.submissions] == [
            ("Ann O'Neil, Jr.", "31", ["sub/hw.ipynb", "onlinetext.html"]),
            ("Participant", "33", ["a_1_2_b.ipynb"]),
            ("Participant", "34", ["onlinetext.html"]),
            ("Иван Петров", "32", ["hw.ipynb"]),
        ]


def test_one_moodle_folder_is_not_a_wrapper(download):
    path = download(*[f"Ann_3_assignsubmission_file/{name}.ipynb" for name in "ab"])
    assert found(path) == {"Ann": ["a.ipynb", "b.ipynb"]}


def test_a_stray_beside_an_unpacked_download(tmp_path):
    write(tmp_path, ["x/ann_1_50_a.ipynb", "x/bob_2_51_a.ipynb", "cy.ipynb", "notes.txt"])
    (tmp_path / "di.txt").write_text('{"cells": [{"cell_type": "code"}]}', encoding="utf-16")
    assert list(found(tmp_path)) == ["ann", "bob", "cy", "di"]


def test_one_file(tmp_path):
    assert found(write(tmp_path, ["ann.ipynb", "bob.ipynb"]) / "ann.ipynb") == {
        "ann": ["ann.ipynb"]
    }


def test_files_come_oldest_first(tmp_path):
    write(tmp_path, ["ann/a.ipynb", "ann/b.ipynb", "bob/"])
    os.utime(tmp_path / "ann/a.ipynb", (2e9, 2e9))
    assert found(tmp_path)["ann"] == ["b.ipynb", "a.ipynb"]


def test_installed_software_is_noted_and_not_listed(download):
    path = download("ann/a.ipynb", "ann/.venv/lib/demo.ipynb", "bob/b.ipynb")
    with collect(path, LAB) as intake:
        ann = intake.submissions[0]
        assert [file.name for file in ann.files] == ["a.ipynb"]
        assert ann.notes == (".venv was passed over: it holds installed software.",)


def test_nothing_to_grade(tmp_path):
    with pytest.raises(CourseError, match=r"no submissions.*grades\.csv"):
        found(write(tmp_path, [".DS_Store", "grades.csv"]))


def test_numbered_figures_do_not_make_a_student_a_class(download):
    path = download("ann/hw.ipynb", "ann/fig_1_2_a.png", "ann/plot_3_4_b.png", "bob/hw.ipynb")
    assert list(found(path)) == ["ann", "bob"]


def test_files_named_after_the_assignment_are_not_one_students_copies(tmp_path):
    write(tmp_path, ["07-lms.ipynb", "07-lms (1).ipynb"])
    assert list(found(tmp_path)) == ["07-lms", "07-lms (1)"]


def test_one_stray_timestamp_hides_nobodys_folders(download):
    path = download("ann/run/timestamp.txt", "ann/a.ipynb", "bob/work/b.ipynb")
    assert found(path)["bob"] == ["work/b.ipynb"]
