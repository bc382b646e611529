"""The constructs of docs/writing-chapters.md, on a sample chapter."""

import nbformat
import pytest
from book.inspection import DESKTOP, PHONE, Visit, search, served

pytestmark = [pytest.mark.slow, pytest.mark.browser]


@pytest.fixture(scope="module")
def base(sample_site):
    with served(sample_site) as address:
        yield address


@pytest.mark.parametrize(("viewport", "theme"), [(PHONE, "dark"), (DESKTOP, "light")])
def test_sample_is_sound(browser, base, sample_site, viewport, theme):
    with Visit(browser, base, "constructs.html", viewport=viewport, theme=theme) as visit:
        assert visit.broken_formulas() + visit.overflow() + visit.broken_links(sample_site) == []
        assert visit.outside + visit.errors + visit.inaccessible() == []
        assert visit.page.locator(".cell_output mjx-container").count() == 1


def test_page_and_notebook_show_the_same_numbers(browser, base):
    with Visit(browser, base, "constructs.html") as visit:
        shown = visit.page.inner_text("article")
        with visit.page.expect_download() as download:
            visit.page.click("a.btn-download-notebook")
        assert download.value.suggested_filename == "constructs.ipynb"
        notebook = nbformat.read(download.value.path(), as_version=4)
    saved = "\n".join(cell.source for cell in notebook.cells)
    for text in (
        "First 0.333, and 4 taps.",
        "Then 0.667.",
        "The error is 0.67:",
        "Equation (1.1) is short and (1.2) is wide",
        "by (1.3).",
    ):
        assert text in shown
        assert text in saved
    assert "[its section](index.ipynb#How-to-read)" in saved
    assert r"\tag{1.2}" in saved


def test_assignment_link_downloads(browser, base):
    with Visit(browser, base, "constructs.html") as visit:
        with visit.page.expect_download() as download:
            visit.page.click("text=the assignment")
        assert download.value.suggested_filename == "01-sample.ipynb"


@pytest.mark.parametrize("words", ["Wiener", "LMS", "RLS", "lms filter"])
def test_search_finds(browser, base, words):
    assert search(browser, base, words) == {"constructs"}


def test_search_does_not_find_what_is_absent(browser, base):
    assert search(browser, base, "NLMS") == set()
