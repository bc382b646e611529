"""What the build of the real book wrote."""

import pkgutil
import re
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import nbformat
import pytest
import soundfile
from book.books import CHAPTERS, PAGES, ROOT, faults_on_running
from bs4 import BeautifulSoup
from coursework import secrets_in

import dsplab

pytestmark = pytest.mark.slow

MODULES = [
    module.name
    for module in pkgutil.iter_modules(dsplab.__path__)
    if module.name != "course" and not module.name.startswith("_")
]


def soup(site, name):
    return BeautifulSoup((site / f"{name}.html").read_text(encoding="utf-8"), "html.parser")


def test_every_file_of_the_book_is_in_the_table_of_contents():
    assert sorted(file.stem for file in (ROOT / "book").glob("*.md")) == sorted(PAGES)


@pytest.mark.parametrize("name", CHAPTERS)
def test_chapter_and_equations_carry_the_number_of_the_file(site, name):
    page, number = soup(site, name), int(name[:2])
    assert page.select_one("article h1 .section-number").text.strip() == f"{number}."
    shown = [tag.text.rstrip("#") for tag in page.select(".eqno")]
    assert shown
    assert shown == [f"({number}.{count + 1})" for count in range(len(shown))]


@pytest.mark.parametrize("name", CHAPTERS)
def test_chapter_offers_its_assignment(site, name):
    link = soup(site, name).select_one(f"article a[download][href$='{name}.ipynb']")
    exercise = ROOT / "exercises" / name / f"{name}.ipynb"
    assert (site / link["href"]).read_bytes() == exercise.read_bytes()


@pytest.mark.parametrize("module", MODULES)
def test_api_reference_has_every_public_name(site, module):
    page = soup(site, f"api-{module}")
    notebook = (site / "notebooks" / f"api-{module}.ipynb").read_text(encoding="utf-8")
    names = import_module(f"dsplab.{module}").__all__
    assert names
    assert [name for name in names if not page.find(id=f"dsplab.{module}.{name}")] == []
    assert [name for name in names if f"## `{name}`" not in notebook] == []


@pytest.mark.parametrize("name", PAGES)
def test_page_downloads_as_a_clean_notebook_that_runs(site, warm_jupyter, name):
    link = soup(site, name).select_one("a.btn-download-notebook")
    notebook = nbformat.read(site / link["href"], as_version=4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    text = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    assert text.startswith("# ")
    text = re.sub(r"(?s)````text\n.*?\n````", "", text)  # docstrings, shown as they are
    assert re.findall(r"\{\w+\}`|:::|```\{|\$\$ *\(eq-|\]\([^):]*\.md[#)]", text) == []
    assert faults_on_running(notebook, warm_jupyter) == []


@pytest.mark.parametrize("name", PAGES)
def test_page_weighs_under_two_megabytes(site, name):
    """Its figures' data are in its HTML. Sounds, and what all pages share, do not count."""
    page = soup(site, name)
    figures = page.select(".dsplab-figure:not(.dsplab-diagram)")
    assert len([data for data in page.select("script.dsplab-data") if data.string]) == len(figures)
    files = {f"{name}.html", *(image["src"] for image in page.select("img[src^=_images]"))}
    assert sum((site / file).stat().st_size for file in files) < 2_000_000


def test_the_sounds_of_every_slider_position_can_be_heard(site):
    files = sorted(site.rglob("*.wav"))
    assert files
    assert [file.name for file in files if soundfile.read(file)[0].std() < 1e-4] == []


def test_no_path_of_this_machine_is_published(site):
    places = {ROOT, site.parent, Path(sys.prefix), Path.home(), Path(tempfile.gettempdir())}
    # A short one such as /root could be part of base64 data or an address, hence the look-behind.
    either = "|".join(re.escape(place.as_posix() + "/") for place in places)
    pattern = re.compile(rf"(?<![\w+/.])({either})".encode())
    files = [file for file in site.rglob("*") if file.is_file()]
    assert [file.name for file in files if pattern.search(file.read_bytes())] == []


def test_the_site_holds_no_solution_and_no_hidden_test(site):
    files = [file for file in site.rglob("*") if file.suffix in (".html", ".ipynb", ".md", ".txt")]
    assert len(files) > 2 * len(PAGES)
    assert {file.name: found for file in files if (found := secrets_in(file.read_bytes()))} == {}
