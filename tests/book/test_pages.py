"""Every page of the real book, in Chromium."""

import pytest
from book.books import CHAPTERS, PAGES
from book.inspection import PHONE, Visit, search

pytestmark = [pytest.mark.slow, pytest.mark.browser]


@pytest.mark.parametrize("name", [*PAGES, "search"])
def test_page_is_sound(browser, address, site, name):
    with Visit(browser, address, f"{name}.html", viewport=PHONE) as visit:
        faults = {
            "formulas": visit.broken_formulas(),
            "links": visit.broken_links(site),
            "overflow": visit.overflow(),
            "labels": visit.unlabelled(),
            "sounds": visit.bad_sounds(),
            "outside requests": visit.outside,
            "errors": visit.errors,
        }
        visit.hollow_formulas()
        faults["accessibility"] = visit.inaccessible()
        if name not in CHAPTERS:
            faults["sliders"] = visit.dead_sliders()
            faults["dark colours"] = visit.bad_colours("dark")
    assert {kind: found for kind, found in faults.items() if found} == {}


@pytest.mark.parametrize("name", CHAPTERS)
def test_chapter_has_sliders_that_work(browser, address, name):
    # The test above looks at the formulas. Here they would only slow down every frame.
    with Visit(browser, address, f"{name}.html", theme="dark", typeset=False) as visit:
        assert len(visit.figures_with_sliders()) >= 2
        assert visit.bad_colours("dark") == []
        assert visit.dead_sliders() == []
        assert visit.bad_sounds() == []
        assert visit.outside + visit.errors == []


def test_search_finds_the_wiener_chapters(browser, address):
    assert {"02-wiener-fir", "03-wiener-z-domain"} <= search(browser, address, "Wiener")
