"""The course away from the checkout: from a wheel to a graded class, by the manual's recipe."""

import re
import shutil
import subprocess
import sys

import nbformat
import pytest
from classes import read_grades, write_files
from coursework import ROOT
from installs import environment

from dsplab import tasks
from dsplab.course.cli import main

pytestmark = pytest.mark.slow
OLD, NEW = "01-random-signals", "14-averaging"


def follow_the_recipe(root):
    """Write each block of docs/extending.md to the last file that the text before it names."""
    page = (root / "docs/extending.md").read_text(encoding="utf-8")
    blocks = re.findall(
        r"(?ms)`([\w/-]+\.(?:py|md|yml))`[^`]*(?:`[\w-]+`)?:\n\n(`{3,})\w+\n(.*?)^\2$", page
    )
    assert len(blocks) == 6
    for name, _, text in blocks:
        path = root / name
        before = path.read_text(encoding="utf-8") if path.exists() else ""
        if name.endswith(".yml"):
            text = before.replace("13-self-tuning\n", f"13-self-tuning\n{text}")
        elif before:
            text = f"{before}\n{text}"
        write_files(root, {name: text.encode()})


def keep_only_what_changed(root):
    """The rest of the book is built by other tests."""
    assert f"- file: {NEW}\n" in (root / "book/_toc.yml").read_text(encoding="utf-8")
    toc = f"format: jb-book\nroot: index\nchapters:\n  - file: {NEW}\n"
    write_files(root, {"book/_toc.yml": toc.encode(), "book/index.md": b"# Ours\n"})
    for folder in root.glob("solutions/*/"):
        if folder.name not in (OLD, NEW):
            shutil.rmtree(folder)


def answered(path, source):
    notebook = nbformat.read(path, 4)
    next(cell for cell in notebook.cells if cell.id == "variance_of_mean").source = source
    return nbformat.writes(notebook).encode()


def test_from_a_wheel_an_instructor_extends_builds_releases_and_grades(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    run = environment(tmp_path / "env", next(tmp_path.glob("*.whl")))
    root = tmp_path / "my course é"
    run("dsplab", "new", root, cwd=tmp_path)
    for path in [*ROOT.glob("book/**/*.*"), *ROOT.glob("solutions/*/*.md")]:
        assert (root / path.relative_to(ROOT)).read_bytes() == path.read_bytes()

    follow_the_recipe(root)
    keep_only_what_changed(root)
    said = run("dsplab", "build", cwd=root)
    points = sum(task.points for task in tasks.tasks_of(OLD)) + 1
    assert f"{OLD}: solution {points}/{points}" in said
    assert f"{NEW}: solution 2/2, blank 0/2, 1 known mistakes caught" in said

    # The instructor tries the task. Neither the site nor the students may get that attempt.
    exercise = root / f"exercises/{NEW}/{NEW}.ipynb"
    blank = exercise.read_bytes()
    right = answered(exercise, "def variance_of_mean(variance, n): return variance / n")
    wrong = answered(exercise, "def variance_of_mean(variance, n): return variance / n**0.5")
    exercise.write_bytes(right)
    assert "2/2 automatic" in run("dsplab", "check", exercise, cwd=tmp_path)
    (root / "_build/html/CNAME").write_text("example.edu", encoding="utf-8")
    assert "left as it is" in run("dsplab", "build", cwd=root)
    assert exercise.read_bytes() == right
    assert next(root.glob(f"_build/html/_downloads/*/{NEW}.ipynb")).read_bytes() == blank
    assert (root / "_build/html/CNAME").is_file()
    assert (root / "_build/html/.nojekyll").is_file()

    bundle = tmp_path / "bundle"
    run("dsplab", "release", bundle, cwd=root)
    assert (bundle / exercise.relative_to(root)).read_bytes() == blank
    student = environment(tmp_path / "student", next(bundle.glob("*.whl")))
    write_files(bundle / "in", {"ann.ipynb": right, "bo.ipynb": wrong})
    assert "root of n" in student("dsplab", "check", "in/bo.ipynb", cwd=bundle, expect=1)
    assert "student edition" in student("dsplab", "verify", cwd=bundle, expect=2)

    run("dsplab", "grade", "14", bundle / "in", "--out", "out", cwd=root)
    assert {s: row["score"] for s, row in read_grades(root / "out").items()} == {
        "ann": "2",
        "bo": "0",
    }


def test_a_git_url_gives_the_whole_course(tmp_path):
    source = tmp_path / "source"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "_build", "__pycache__"))
    shutil.copy(ROOT / ".gitignore", source)
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for command in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "All"]):
        subprocess.run([*git, *command], check=True, capture_output=True)
    run = environment(tmp_path / "env", f"git+{source.as_uri()}")
    run("dsplab", "new", "installed", cwd=tmp_path)
    assert main(["new", str(tmp_path / "checkout")]) == 0

    def content(folder):
        return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}

    assert content(tmp_path / "installed") == content(tmp_path / "checkout")


def test_new_replaces_nothing(tmp_path, capsys):
    write_files(tmp_path, {"notes.txt": b"mine"})
    assert main(["new", str(tmp_path)]) == main(["new", str(tmp_path)]) == 0
    write_files(tmp_path, {"book/index.md": b"mine"})
    (tmp_path / "LICENSE").unlink()
    assert main(["new", str(tmp_path)]) == main(["new", str(tmp_path / "notes.txt/in")]) == 2
    assert "index.md, so nothing was written" in capsys.readouterr().err
    assert (tmp_path / "book/index.md").read_bytes() == (tmp_path / "notes.txt").read_bytes()
    assert not (tmp_path / "LICENSE").exists()
