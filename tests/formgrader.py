"""Mark a written answer in nbgrader's formgrader, as an instructor does."""

from browsing import launch
from labs import running
from playwright.sync_api import expect, sync_playwright


def mark_by_hand(root, home, assignment, cell, points, shows):
    """Open the first submission, see that it shows these texts, and return the page's title."""
    with running(root, home) as address, sync_playwright() as playwright:
        base, query = address.split("lab?")
        page = launch(playwright).new_page()
        page.set_default_timeout(120_000)
        page.route(lambda url: not url.startswith(base), lambda route: route.abort())
        page.goto(f"{base}formgrader?{query}")
        page.get_by_role("link", name=assignment).wait_for()
        page.goto(f"{base}formgrader/gradebook/{assignment}/{assignment}/")
        page.get_by_text("Submission #1").click()
        for text in [*shows, "BEGIN MARK SCHEME"]:
            expect(page.locator("body")).to_contain_text(text, timeout=120_000)
        page.wait_for_load_state("networkidle")
        with page.expect_response(lambda response: response.request.method == "PUT"):
            page.locator(f"input#{cell}").fill(str(points))
            page.keyboard.press("Tab")
        return page.title()
