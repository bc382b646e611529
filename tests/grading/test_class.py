"""``dsplab grade``, from the download to the upload."""

import csv
import html
import io
import re
import signal
import subprocess
import sys

import pytest
from browsing import launch
from classes import (
    NAME,
    SLIPS,
    TOTAL,
    WRITTEN,
    read_grades,
    saved,
    score_with,
    slips_of,
    work,
    write_files,
    write_zip,
)
from coursework import copy_course
from formgrader import mark_by_hand
from grading.awkward import FILE, SCRIPT, students
from nbgrader.api import Gradebook
from playwright.sync_api import expect, sync_playwright

from dsplab.course.cli import main
from dsplab.course.folder import Assignment
from dsplab.course.generate import write_notebooks
from dsplab.tasks import get_task, tasks_of

pytestmark = pytest.mark.slow


@pytest.fixture
def root(tmp_path, monkeypatch):
    monkeypatch.chdir(copy_course(tmp_path / "course", [NAME]))
    return tmp_path / "course"


def grade(submissions, *options):
    assert main(["grade", "07", str(submissions), "--out", "out", *map(str, options)]) == 0


def gradebook(root):
    return Gradebook(f"sqlite:///{root / 'gradebook.db'}", "dsplab")


def table(rows, encoding, separator=","):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    return text.getvalue().encode(encoding)


def nbgrader(*arguments):
    command = [sys.executable, "-m", "nbgrader", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


@pytest.mark.browser
def test_a_class_of_50_goes_from_a_canvas_zip_to_the_sheet(root, tmp_path):
    everyone = dict(enumerate(students(), 1001))
    files = {
        f"{name}{'_LATE' * (user == 1030)}_{user}_{9 * user + n}_{file}": data
        for user, (name, handed_in, _, _) in everyone.items()
        for n, (file, data) in enumerate(handed_in.items())
    }
    download = write_zip(tmp_path / "submissions.zip", files)
    before = download.read_bytes()
    rows = [
        ["Student", "ID", "SIS User ID", "SIS Login ID", "Section", "Quiz (1)", "07 LMS (2)"],
        ["    Points Possible", "", "", "", "", "5", TOTAL],
        *([name, user, "", "", "A", "4", ""] for user, (name, *_) in everyone.items()),
        ["Absent", 2000, "", "", "A", "4", ""],
    ]
    (tmp_path / "sheet.csv").write_bytes(table(rows, "utf-8-sig"))
    grade(download, "--sheet", tmp_path / "sheet.csv", "--timeout", 8)

    assert download.read_bytes() == before
    grades = {name.rsplit("_", 1)[1]: row for name, row in read_grades(root / "out").items()}
    with (root / "out/canvas.csv").open(encoding="utf-8-sig", newline="") as file:
        filled = {row["ID"]: row for row in csv.DictReader(file)}
    assert len(grades) == len(list(root.glob("out/feedback/*.html"))) == 50
    assert filled["2000"]["07 LMS (2)"] == ""
    for user, (name, _, deserved, words) in everyone.items():
        row, uploaded = grades[str(user)], filled[str(user)]["07 LMS (2)"]
        if isinstance(deserved, str):
            assert (row["status"], row["score"], uploaded) == (deserved, "", ""), name
        else:
            assert (row["status"], row["score"]) == ("graded", str(deserved)), row
            assert float(uploaded) == deserved
        assert words in row["notes"], row
        assert row["max_score"] == str(TOTAL)
        assert filled[str(user)]["Quiz (1)"] == "4"
        assert not any(
            text.startswith("=") for text in [*row.values(), *filled[str(user)].values()]
        )
    assert "late" in grades["1030"]["notes"]
    assert grades["1031"]["notes"] == f"Not marked yet: {WRITTEN}."

    scored = [
        n for n, (*_, deserved, _) in enumerate(everyone.values()) if isinstance(deserved, int)
    ]
    slipped = sum(SLIPS[0] in slips_of(n % 32) for n in scored)
    with sync_playwright() as playwright:
        page = launch(playwright).new_page()
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto((root / "out/report.html").as_uri())
        rate = page.get_by_role("row").filter(has=page.get_by_role("cell", name="lms", exact=True))
        expect(rate.get_by_role("cell").nth(1)).to_have_text(str(len(scored) - slipped))
        mistake = page.get_by_role("row").filter(has_text=re.compile(r" in lms"))
        expect(mistake.get_by_role("cell").first).to_have_text(str(slipped))
        page.get_by_role("link", name="o'brien <b>").wait_for()
        page.get_by_role("link", name="script_").click()
        expect(page.locator("main")).to_contain_text(f"$a<b$ {SCRIPT}")
        assert page.locator("script, img").count() == 0
        assert len(requests) == 2


def test_a_moodle_zip_fills_a_worksheet_that_a_spreadsheet_saved(root, tmp_path):
    everyone = dict(enumerate(list(students())[-5:], 71))
    files = {
        f"{name}_{number}_assignsubmission_file/{FILE}": handed_in[FILE]
        for number, (name, handed_in, _, _) in everyone.items()
    }
    rows = [
        ["Identifier", "Full name", "Grade", "Maximum Grade", "Feedback comments"],
        *([f"Participant {n}", name, "", "11,00", ""] for n, (name, *_) in everyone.items()),
    ]
    (tmp_path / "sheet.csv").write_bytes(table(rows, "utf-16", ";"))
    grade(write_zip(tmp_path / "moodle.zip", files), "--sheet", tmp_path / "sheet.csv")
    text = (root / "out/moodle.csv").read_bytes().decode("utf-16")
    marks = [row["Grade"] for row in csv.DictReader(io.StringIO(text), delimiter=";")]
    assert marks == [f"{score / 2:.2f}".replace(".", ",") for _, _, score, _ in everyone.values()]
    assert "Doe, Jane" in read_grades(root / "out")


def test_feedback_has_hints_but_no_solution_or_hidden_input(root):
    write_files(root / "in", {"ann.ipynb": saved(work(solved=False, lms=_slipped_lms()))})
    grade("in")
    page = html.unescape((root / "out/feedback/ann.html").read_text(encoding="utf-8"))
    assert any(mistake.hint in page for mistake in get_task("lms").mistakes)
    for secret in ("MARK SCHEME", "check_hidden", "eigvalsh", "uncorrelated with everything"):
        assert secret not in page
    (root / ".dsplab-seed").write_text("2", encoding="utf-8")
    grade("in")
    assert html.unescape((root / "out/feedback/ann.html").read_text(encoding="utf-8")) == page


def _slipped_lms():
    return next(c["source"] for c in work(slips=SLIPS[:1])["cells"] if c["id"] == "lms")


def test_stock_nbgrader_gives_the_same_scores_and_each_keeps_the_others_marks(root):
    notebooks = {"right": work(), "slips": work(slips=SLIPS[::2]), "blank": work(solved=False)}
    write_files(root / "submitted", {f"{s}/{NAME}/{FILE}": saved(n) for s, n in notebooks.items()})
    (root / f"submitted/right/{NAME}/timestamp.txt").write_text("2026-01-02 03:04:05 UTC")

    def scores():
        with gradebook(root) as book:
            return {
                (student, g.name): (g.score, g.auto_score, g.needs_manual_grade)
                for student in notebooks
                for g in book.find_submission_notebook(NAME, NAME, student).grades
            }

    grade("submitted")
    ours = scores()
    assert len(ours) == 3 * (len(tasks_of(NAME)) + 1)
    nbgrader("db", "upgrade")  # It fails unless the gradebook says which version it is.
    nbgrader("autograde", NAME, "--force")
    assert scores() == ours

    with gradebook(root) as book:
        book.find_grade(WRITTEN, NAME, NAME, "slips").manual_score = 1.5
        book.update_or_create_assignment(NAME, duedate="2026-01-01 00:00:00 UTC")
    with (root / "nbgrader_config.py").open("a", encoding="utf-8") as config:
        print("c.LateSubmissionPlugin.penalty_method = 'zero'", file=config)
    grade("submitted")
    now = {student: float(row["score"]) for student, row in read_grades(root / "out").items()}
    assert now == {"right": 0, "slips": score_with(SLIPS[::2]) + 1.5, "blank": 0}
    assert "Late penalty: 18." in read_grades(root / "out")["right"]["notes"]


@pytest.mark.browser
def test_the_formgrader_marks_and_a_regrade_runs_only_what_changed(root, tmp_path, capsys):
    write_notebooks(Assignment(root, NAME))
    written = {WRITTEN: f"It is small. {SCRIPT}"}
    files = {"Doe, Jane.ipynb": saved(work(slips=SLIPS[:1], **written)), "bo.ipynb": b"{"}
    write_files(root / "in", files)
    grade("in")
    shows = ["It is small. < script>", "Likely mistake"]
    assert mark_by_hand(root, tmp_path, NAME, WRITTEN, 2.5, shows) != "run"

    def regrade(**changes):
        write_files(root / "in", {f"{name}.ipynb": saved(n) for name, n in changes.items()})
        capsys.readouterr()
        grade("in")
        row = read_grades(root / "out")["Doe, Jane"]
        return (
            row["score"],
            row["notes"],
            re.findall(r"\] (.*): .*unchanged", capsys.readouterr().out),
        )

    assert regrade(bo=work()) == ("17.5", "", ["Doe, Jane"])
    assert regrade(**{"Doe, Jane": work(**written)}) == ("20.5", "", ["bo"])
    changed = f"Changed since it was marked by hand: {WRITTEN}."
    assert regrade(**{"Doe, Jane": work()}) == ("20.5", changed, ["bo"])
    nbgrader("export")
    with (root / "grades.csv").open(encoding="utf-8") as file:
        assert sorted(row["score"] for row in csv.DictReader(file)) == ["18.0", "20.5"]

    (root / "gradebook.db").unlink()
    grade("in")
    assert "the gradebook has lost students" in capsys.readouterr().out
    assert read_grades(root / "out/earlier-1")["Doe, Jane"]["score"] == "20.5"


def test_a_killed_run_goes_on_from_where_it_stopped(root, capsys):
    write_files(root / "in", {f"s{n}/{FILE}": saved(work(slips=slips_of(n))) for n in range(8)})
    command = [sys.executable, "-m", "dsplab", "grade", NAME, "in", "--out", "out"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as run:
        next(line for line in run.stdout if "[3/8]" in line)
        run.send_signal(signal.SIGKILL)
    grade("in")
    assert 3 <= capsys.readouterr().out.count("(unchanged)") < 8
    scores = [row["score"] for row in read_grades(root / "out").values()]
    assert scores == [str(score_with(slips_of(n))) for n in range(8)]


def test_an_edited_result_is_set_aside_and_a_stale_page_removed(root):
    write_files(root / "in", {"ann.ipynb": b"", "bo.ipynb": b""})
    grade("in")
    (root / "out/grades.csv").write_text("mine", encoding="utf-8")
    (root / "out/notes.txt").write_text("no result", encoding="utf-8")
    (root / "in/bo.ipynb").unlink()
    grade("in")
    assert (root / "out/grades-1.csv").read_text(encoding="utf-8") == "mine"
    assert [path.name for path in root.glob("out/feedback/*")] == ["ann.html"]
    assert (root / "out/earlier-1/feedback/bo.html").is_file()
    kept = sorted(path.name for path in root.glob("out/earlier-1/*"))
    assert kept == ["feedback", "grades.csv", "report.html"]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["99", "in", "--out", "out"], "no assignment '99'"),
        (["07", "nowhere", "--out", "out"], "nowhere"),
        (["07", "in", "--out", "in/out"], "inside the submissions"),
        (["07", "in", "--out", "out", "--sheet", "in/ann.ipynb"], "ann.ipynb"),
        (["07", "in", "--out", "out", "--column", "A"], "--sheet"),
    ],
)
def test_bad_arguments_are_refused_before_anything_is_written(root, capsys, arguments, said):
    write_files(root / "in", {"ann.ipynb": b"{}"})
    before = set(root.rglob("*"))
    assert main(["grade", *arguments]) == 2
    assert said in capsys.readouterr().err
    assert set(root.rglob("*")) == before


def test_with_no_sandbox_it_refuses_unless_told(root, capsys, monkeypatch):
    write_files(root / "in", {"ann.ipynb": saved(work())})
    monkeypatch.setenv("PATH", "")
    assert main(["grade", "07", "in", "--out", "out"]) == 2
    assert "--no-sandbox" in capsys.readouterr().err
    grade("in", "--no-sandbox")
    assert read_grades(root / "out")["ann"]["score"] == "18"
