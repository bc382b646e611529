"""Building small books: what runs again, what is refused, and what is left behind."""

import io
import os
import pickle
import shutil
import subprocess
import sys
import zipfile

import pytest
from book.books import ROOT, write_book

from dsplab.course.errors import CourseError
from dsplab.course.site import build_site
from dsplab.course.site._execute import PageError, fingerprint, run_cached, steps
from dsplab.course.site._myst import read_page
from dsplab.course.site._pages import _TOOLS


def page(code, text=""):
    return f"# Title\n\n```{{code-cell}} ipython3\n{code}\n```\n\n{text}\n"


def counted(log, name, code=""):
    """Code that leaves a mark in the file `log` each time it really runs."""
    return f"with open({str(log)!r}, 'a') as log: log.write({name!r})\n{code}"


def html(index, name):
    return index.with_name(f"{name}.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_only_what_changed_runs_again_and_nothing_goes_stale(tmp_path, monkeypatch):
    library = tmp_path / "library" / "dsplab"
    shutil.copytree(ROOT / "dsplab", library)
    probe = library / "probe.py"
    probe.write_text('"""Old words."""\n__all__ = []\nVALUE = 111\n', encoding="utf-8")
    monkeypatch.setenv("PYTHONPATH", str(library.parent))
    monkeypatch.chdir(tmp_path)
    log, root = tmp_path / "log", tmp_path / "a course"
    use = counted(log, "a", "from dsplab.probe import VALUE")
    chapters = {
        "a": page(use, "Got {eval}`VALUE`."),
        "b": page(counted(log, "b")),
        "api": "# API\n\n```{eval-rst}\n.. automodule:: dsplab.probe\n```\n",
    }

    def build():
        log.write_text("")
        said = []
        index = build_site(write_book(root, chapters), say=said.append)
        assert sorted(line.split(":")[0] for line in said) == sorted(["index", *chapters])
        return index, "".join(sorted(log.read_text()))

    index, ran = build()
    assert (index, ran) == (root / "_build" / "html" / "index.html", "ab")
    assert "Got 111." in html(index, "a")
    assert "Old words." in html(index, "api")
    notebook = (index.parent / "notebooks" / "api.ipynb").read_bytes()

    chapters["a"] = page(use, "New prose, and {eval}`VALUE`.")
    chapters["b"] = page(counted(log, "b", "print(6 * 37)"))
    assert build()[1] == "b"
    assert "New prose, and 111." in html(index, "a")
    assert "222" in html(index, "b")
    assert (index.parent / "notebooks" / "api.ipynb").read_bytes() == notebook

    probe.write_text('"""Fresh words."""\n__all__ = []\nVALUE = 333\n', encoding="utf-8")
    del chapters["b"]
    assert build()[1] == "a"
    assert "New prose, and 333." in html(index, "a")
    assert "Fresh words." in html(index, "api")
    assert list(index.parent.rglob("b.*")) == []


@pytest.mark.slow
def test_faults_are_named_every_time_and_spare_the_last_site(tmp_path):
    chapters = {
        "good": page("print(6 * 37)", "[on](raises.md)"),
        "raises": page("1 / 0"),
        "link": "# Title\n\n[gone](gone.md) [it](../exercises/gone.ipynb)\n",
        "role": "# Title\n\n{sub}`2`\n",
        "yaml": "---\na: [\n---\n# Title\n",
    }
    write_book(tmp_path, chapters)
    index = build_site(tmp_path, pages=["book/good.md"], output=tmp_path / "out")
    assert "222" in html(index, "good")
    before = index.stat().st_mtime_ns

    for _ in range(2):
        with pytest.raises(CourseError) as caught:
            build_site(tmp_path, output=tmp_path / "out")
        faults = str(caught.value)
        assert "book/raises.md:3: WARNING: the code cell raised ZeroDivisionError" in faults
        lines = faults.splitlines()
        for name, cause in [
            ("link", "gone.md"),
            ("link", "gone.ipynb"),
            ("role", "{sub}"),
            ("yaml", "cannot be read"),
        ]:
            assert any(line.startswith(f"book/{name}.md") and cause in line for line in lines)
    assert index.stat().st_mtime_ns == before
    assert list(tmp_path.glob(".building-*")) == []


def files(site):
    return {p.relative_to(site): p.read_bytes() for p in site.rglob("*") if p.is_file()}


@pytest.mark.slow
def test_a_rebuilt_site_equals_a_fresh_one(tmp_path):
    def equation(label):
        return f"\n$$\nx = 1\n$$ (eq-{label})\n"

    book = tmp_path / "book"
    picture = "import PIL.Image; PIL.Image.new('L', (2, 2))"
    chapters = {
        "a": "# Alpha\n\nAardvark.\n" + equation("one"),
        "b": "# Beta\n" + equation("two"),
        "c": "# Gamma\n\nSee {eq}`eq-one`, {eq}`eq-two` and [](a.md).\n",
        "data": page(f"print(open({str(book / 'data.txt')!r}).read())\n{picture}"),
        "api": "# API\n\n```{eval-rst}\n.. automodule:: dsplab.explore\n   :members:\n```\n",
    }
    write_book(tmp_path, chapters)
    (book / "data.txt").write_text("First datum")
    index = build_site(tmp_path)
    assert "(1.1)" in html(index, "c")
    assert "aardvark" in (index.parent / "searchindex.js").read_text(encoding="utf-8")
    reading = tmp_path / "_build" / "cache" / "reading.zip"
    first = zipfile.ZipFile(io.BytesIO(reading.read_bytes()))

    # A new title, a new word, and a label that moves to an earlier page. The times say "no edit".
    edits = {"a": "# Omega\n\nZebra.\n" + equation("two") + equation("one"), "b": "# Beta\n"}
    for name, text in edits.items():
        (book / f"{name}.md").write_text(text)
        os.utime(book / f"{name}.md", (1e9, 1e9))
    before = files(build_site(tmp_path).parent)
    assert "(1.2)" in html(index, "c")
    words = (index.parent / "searchindex.js").read_text(encoding="utf-8")
    assert ("zebra" in words, "aardvark" in words) == (True, False)
    with zipfile.ZipFile(reading) as second:
        times = [
            pickle.loads(archive.read("environment.pickle")).all_docs for archive in (first, second)
        ]
    read_again = {name for name in times[0] if times[0][name] != times[1][name]}
    assert {"a", "b"} <= read_again
    assert not read_again & {"c", "api"}

    # An edit that no other page can show. They are copied from the last build, and not written.
    (book / "a.md").write_text(edits["a"].replace("Zebra", "Yak"))
    rebuilt = files(build_site(tmp_path).parent)
    words = (index.parent / "searchindex.js").read_text(encoding="utf-8")
    assert ("yak" in words, "zebra" in words) == (True, False)
    assert rebuilt.keys() == before.keys()

    reading.write_bytes(reading.read_bytes()[:-100])  # A damaged reading counts as none.
    fresh = files(build_site(tmp_path).parent)
    assert [name for name in fresh | rebuilt if fresh.get(name) != rebuilt.get(name)] == []

    # A fault in a page that is not read again, and then in one that is.
    (book / "a.md").write_text("# Omega\n\n{nosuch}`role`\n")
    for _ in range(2):
        with pytest.raises(CourseError, match=r"(?s)a\.md.*nosuch.*c\.md.*eq-one"):
            build_site(tmp_path)
    assert files(index.parent) == fresh

    (book / "a.md").write_text(edits["a"])
    (book / "data.txt").write_text("Second datum")
    assert "Second datum" in html(build_site(tmp_path), "data")


@pytest.mark.parametrize(
    ("code", "named"),
    [
        ("from dsplab.tasks import check", True),
        ("from dsplab import (\n    signals, tasks,\n)", True),
        ("from tasks.mine import TASKS", True),
        ("import dsplab.course.cli", True),
        ("from dsplab import signals\nshow(caption='The tasks of this course')", False),
    ],
)
def test_a_page_that_imports_the_tasks_depends_on_them(code, named):
    assert bool(_TOOLS.search(code)) == named


@pytest.mark.slow
def test_plain_jupyter_book_builds_the_same_site(tmp_path):
    write_book(tmp_path, {"a": page("x = 6 * 37", "Got {eval}`x`.")})
    start = "from jupyter_book.cli.main import main; main()"
    arguments = ["build", "book", "--config", "_config.yml", "--path-output", ".", "-W"]
    command = [sys.executable, "-c", start, *arguments, "--keep-going"]
    subprocess.run(command, cwd=tmp_path, check=True)
    index = tmp_path / "_build" / "html" / "index.html"
    assert "Got 222." in html(index, "a")
    assert (index.parent / "notebooks" / "a.ipynb").is_file()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (page("import warnings; warnings.warn('hm')"), "(?s)wrote to stderr.*hm"),
        (page("", "{eval}`nothing`"), "{eval}`nothing` raised NameError"),
        (page("x = 1", "{eval}`x`") + page("x = 2"), "a later cell changes {eval}`x`"),
        (page("import os; os._exit(1)"), "killed the kernel"),
        (page("while True: pass"), "ran for more than 5 s"),
    ],
)
def test_a_failure_is_explained_and_not_cached(tmp_path, text, cause):
    timeout = 5 if "while" in text else 120
    with pytest.raises(PageError, match=cause):
        run_cached(steps(read_page(text)), tmp_path / "a.json", "", timeout)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_a_damaged_cache_is_replaced(tmp_path):
    file, todo = tmp_path / "a.json", steps(read_page("{eval}`6 * 37`"))
    file.write_text('{"key": ')
    results, cached = run_cached(todo, file, "", 120)
    assert (results.values, cached) == ({"6 * 37": "222"}, False)
    assert run_cached(todo, file, "", 120) == (results, True)


@pytest.mark.parametrize(
    ("name", "matters"),
    [
        ("wiener/fir.py", True),
        ("datasets/data/speech.wav", True),
        ("explore/static/figure.js", True),
        ("tasks/judge.py", False),
        ("course/cli.py", False),
        ("wiener/__pycache__/fir.pyc", False),
    ],
)
def test_fingerprint_follows_the_content_of_the_library(tmp_path, name, matters):
    file = tmp_path / name
    file.parent.mkdir(parents=True)
    file.write_bytes(b"1")
    before = fingerprint(tmp_path)
    os.utime(file, (0, 0))
    assert fingerprint(tmp_path) == before
    file.write_bytes(b"2")
    assert (fingerprint(tmp_path) != before) == matters


def test_bad_requests_are_refused_before_building(tmp_path):
    with pytest.raises(CourseError, match=r"no _config\.yml"):
        build_site(tmp_path)
    write_book(tmp_path, {"a": "# A"})
    with pytest.raises(CourseError, match=r"no page 'b'\. It has: .*index"):
        build_site(tmp_path, pages=["b"])
    for precious in (tmp_path, tmp_path / "book", tmp_path / "_config.yml"):
        with pytest.raises(CourseError, match="new or empty folder"):
            build_site(tmp_path, output=precious)
    (tmp_path / "book" / "_toc.yml").write_text("root: [")
    with pytest.raises(CourseError, match=r"_toc\.yml cannot be read"):
        build_site(tmp_path)
