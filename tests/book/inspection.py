"""Detectors for what can be wrong with a page in a browser. Each returns a list of faults."""

import contextlib
import threading
from functools import cache, partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urldefrag, urlsplit

from axe_playwright_python.base import AXE_SCRIPT
from bs4 import BeautifulSoup
from playwright.sync_api import TimeoutError as PlaywrightTimeout

from dsplab.course.site._mathjax import SCRIPT

SUB_PATH = "/a/course/"
DESKTOP = {"width": 1280, "height": 1400}
PHONE = {"width": 360, "height": 740}
FIGURE = "figure.dsplab-figure"
SLIDER = "input[type=range]"
_PLOT_BOXES = """figure => [...figure.querySelectorAll('.dsplab-plot')].map(plot => {
    const {x, y, width, height} = plot.getBoundingClientRect();
    return {x: x + scrollX, y: y + scrollY, width, height};
})"""
_SCRIPT = Path(__file__).with_name("inspection.js").read_text(encoding="utf-8")


class _Handler(SimpleHTTPRequestHandler):
    def do_GET(self):
        if not self.path.startswith(SUB_PATH):
            return self.send_error(404)
        self.path = self.path[len(SUB_PATH) - 1 :]
        with contextlib.suppress(ConnectionError):
            super().do_GET()

    def log_message(self, *args):
        pass


class _Server(ThreadingHTTPServer):
    request_queue_size = 64


@contextlib.contextmanager
def served(folder):
    """Serve `folder` under a sub-path, as a project site is, and yield its address."""
    with _Server(("127.0.0.1", 0), partial(_Handler, directory=str(folder))) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}{SUB_PATH}"
        server.shutdown()


class Visit:
    """One page, loaded and unfolded. Requests that would leave the site are noted and stopped."""

    def __init__(
        self, browser, base, name, *, viewport=DESKTOP, theme="light", patience=30, typeset=True
    ):
        self.base, self.patience = base, patience
        self.outside, self.errors = [], []
        self.page = page = browser.new_page(viewport=viewport, color_scheme=theme)
        self._devtools = page.context.new_cdp_session(page)
        page.route(lambda url: not url.startswith(base), self._stop)
        if not typeset:
            page.route(f"{base}_static/{SCRIPT}*", lambda route: route.fulfill(body=""))
        page.on("pageerror", lambda error: self.errors.append(f"script: {error}"))
        page.on("console", self._console)
        page.add_init_script(_SCRIPT)
        page.goto(base + name, timeout=120_000)
        page.evaluate("inspection.settle()")
        for figure in page.locator(FIGURE).all():
            figure.evaluate("inspection.centre")
            try:
                drawn = figure.and_(page.locator("[data-ready=true]"))
                drawn.wait_for(timeout=patience * 1000)
            except PlaywrightTimeout:
                self.errors.append(f"never drawn: {_title(figure)}")

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.page.close()

    def _stop(self, route):
        self.outside.append(route.request.url)
        route.abort()

    def _console(self, message):
        if message.type == "error":  # Chromium reports a missing file this way too
            self.errors.append(f"{message.text} {message.location.get('url', '')}")

    def broken_formulas(self):
        return self.page.evaluate("inspection.brokenFormulas()")

    def overflow(self):
        return self.page.evaluate("inspection.overflow()")

    def unlabelled(self):
        return self.page.evaluate("inspection.unlabelled()")

    def bad_sounds(self):
        return self.page.evaluate("inspection.badSounds()")

    def hollow_formulas(self):
        """Empty MathJax's boxes, which makes axe-core much quicker. Check the formulas first."""
        self.page.evaluate("inspection.hollowFormulas()")

    def inaccessible(self, only=None):
        """What axe-core finds serious or critical on the whole page, by all rules or by `only`."""
        if not self.page.evaluate("'axe' in window"):
            self.page.evaluate(AXE_SCRIPT)
        return self.page.evaluate("inspection.inaccessible", only)

    def bad_colours(self, theme):
        """Change to `theme`, as a reader's system may, and apply the rules that depend on it."""
        self.page.add_style_tag(content="* { transition: none !important }")
        self.page.emulate_media(color_scheme=theme)
        self.page.wait_for_selector(f"html[data-theme={theme}]", state="attached")
        return self.inaccessible(["color-contrast", "link-in-text-block"])

    def broken_links(self, folder):
        """Links within the site, which is in `folder`. Those to other sites are not followed."""
        faults = []
        for link in sorted(set(self.page.evaluate("inspection.links()"))):
            address, anchor = urldefrag(link)
            if urlsplit(address).netloc != urlsplit(self.base).netloc:
                continue
            file = folder / unquote(urlsplit(address).path.removeprefix(SUB_PATH) or "index.html")
            if not address.startswith(self.base) or not file.is_file():
                faults.append(f"no file: {link}")
            elif anchor and unquote(anchor) not in _anchors(file.read_text(encoding="utf-8")):
                faults.append(f"no anchor: {link}")
        return faults

    def figures_with_sliders(self):
        # Handles, because a locator would search the whole page again at every use.
        return self.page.locator(FIGURE, has=self.page.locator(SLIDER)).element_handles()

    def dead_sliders(self):
        faults = []
        for figure in self.figures_with_sliders():
            figure.evaluate("inspection.centre")
            for number, slider in enumerate(figure.query_selector_all(SLIDER), 1):
                faults += [
                    f"slider {number} does nothing by {means}: {_title(figure)}"
                    for means in self._try_slider(figure, slider)
                ]
        return faults

    def _try_slider(self, figure, slider):
        """Click the far end, go to the other by keyboard, then put the slider back."""
        start = slider.input_value()
        upwards = slider.evaluate("s => s.value - (s.min || 0) < (s.max || 100) - s.value")
        box = slider.bounding_box()
        spot = {"x": box["width"] - 2 if upwards else 2, "y": box["height"] / 2}
        slider.hover(position=spot, force=True)  # any scrolling comes before the first picture
        before = self._picture(figure)
        slider.click(position=spot, force=True)
        after = self._picture(figure, unlike=before)
        if after == before:
            yield "mouse"
        slider.focus()
        end = slider.input_value()
        self.page.keyboard.press("ArrowLeft" if upwards else "ArrowRight")
        stepped = slider.input_value() != end and slider.evaluate("s => s.tabIndex >= 0")
        self.page.keyboard.press("Home" if upwards else "End")
        if not stepped or self._picture(figure, unlike=after) == after:
            yield "keyboard"
        slider.evaluate("inspection.setSlider", start)

    def _picture(self, figure, unlike=None):
        """The pixels once they stand still, and if possible once they differ from `unlike`."""
        previous = None
        for _ in range(self.patience + 1):
            self.page.evaluate("inspection.frames()")
            pixels = [self._capture(box) for box in figure.evaluate(_PLOT_BOXES)]
            if pixels == previous and pixels != unlike:
                break
            previous = pixels
        return pixels

    def _capture(self, box):
        """Chromium's own capture takes a fraction of the time of Playwright's screenshot."""
        options = {"clip": box | {"scale": 1}, "optimizeForSpeed": True}
        return self._devtools.send("Page.captureScreenshot", options)["data"]


def search(browser, base, words):
    """The pages that the site's search lists for `words`, typed into its search bar."""
    with Visit(browser, base, "index.html") as visit:
        page = visit.page
        page.locator(".search-button-field:visible").click()
        page.locator("input[type=search]:visible").fill(words)
        page.keyboard.press("Enter")
        page.wait_for_url("**/search.html?*")
        page.locator(".search-summary", has_text="earch").filter(
            has_not_text="Searching"
        ).first.wait_for()
        links = page.locator("ul.search > li > a").evaluate_all("all => all.map(a => a.href)")
        assert visit.outside + visit.errors == []
    return {urlsplit(link).path.removeprefix(SUB_PATH).removesuffix(".html") for link in links}


@cache
def _anchors(html):
    return {tag["id"] for tag in BeautifulSoup(html, "html.parser").find_all(id=True)}


def _title(figure):
    captions = figure.evaluate("f => [...f.querySelectorAll('figcaption')].map(c => c.textContent)")
    return " ".join(" ".join(captions).split())[:60]
