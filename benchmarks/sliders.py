"""How long every slider of the book takes to redraw: on the site, and in a notebook.

`python benchmarks/sliders.py [site | notebook] [PAGE ...]` measures only a part.
"""

import contextlib
import io
import re
import statistics
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

from timing import machine

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import nbformat
from browsing import launch
from coursework import ROOT
from labs import running
from playwright.sync_api import Browser, sync_playwright

from dsplab.course.notebook_file import read_notebook
from dsplab.course.site import build_site
from dsplab.explore import _notebook

TARGETS = {"site": 50, "notebook": 500}
MOVES = 5
#: Milliseconds by slider: the median of its moves.
Times = dict[str, float]

# From the input event to the end of the frame in which the last canvas was drawn on.
MOVE = """async ([slider, moves]) => {
  const painted = () => new Promise((go) => requestAnimationFrame(() => {
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => go(performance.now());
    port2.postMessage(0);
  }));
  const context = CanvasRenderingContext2D.prototype, restore = context.restore, times = [];
  let drawn = false;
  context.restore = function () { drawn = true; restore.call(this); };
  slider.closest("figure").scrollIntoView({ behavior: "instant" });
  for (let n = 0; n < 10; n++) await painted();
  for (let move = 0; move < moves; move++) {
    await new Promise((go) => setTimeout(go, 40 + 3.3 * move));
    slider.value = (+slider.value + 1) % (+slider.max + 1);
    const start = performance.now();
    slider.dispatchEvent(new Event("input", { bubbles: true }));
    let end = await painted();
    for (let quiet = 0; quiet < 4; quiet++) {
      drawn = false;
      const now = await painted();
      if (drawn) [end, quiet] = [now, -1];
    }
    times.push(end - start);
  }
  context.restore = restore;
  return times;
}"""
NOTEBOOK = """\
from dsplab.explore import Curve, Panel, explore
explore(lambda k: Panel(Curve([0, 1], [0, k])), k=range(20))
"""
# From a key press until JupyterLab has the new picture decoded.
PRESS = """async () => {
  const picture = document.querySelector("img.widget-image"), start = performance.now();
  const loaded = new Promise((go) => picture.addEventListener("load", go, { once: true }));
  const key = new KeyboardEvent("keydown", { key: "ArrowRight", bubbles: true });
  document.querySelector(".jp-OutputArea .noUi-handle").dispatchEvent(key);
  await loaded;
  return performance.now() - start;
}"""


def on_the_site(browser: Browser, pages: list[Path]) -> Times:
    site, times = build_site(ROOT, say=lambda line: None).parent, {}
    for path in pages:
        with browser.new_page(viewport={"width": 1280, "height": 900}) as page:
            page.goto((site / f"{path.stem}.html").as_uri())
            page.evaluate("document.querySelectorAll('details').forEach((d) => d.open = true)")
            page.evaluate("window.MathJax?.startup?.promise.then(() => 0)")
            for figure in page.locator(".dsplab-figure:has(input)").all():
                figure.scroll_into_view_if_needed()
            page.wait_for_function(
                "!document.querySelector('.dsplab-figure:has(input):not([data-ready=true])')"
            )
            page.wait_for_timeout(1000)
            for n, slider in enumerate(page.query_selector_all(".dsplab-figure input"), 1):
                moves = page.evaluate(MOVE, [slider, MOVES])
                times[f"{path.stem}, slider {n}"] = statistics.median(moves)
    return times


def in_the_kernel(cells: list[str], name: str) -> Times:
    """Run code as a notebook would, and time each slider until its new picture is ready."""
    times: Times = {}

    class Timed(_notebook.LiveFigure):
        def __init__(self, *arguments: object) -> None:
            super().__init__(*arguments)
            for slider in self.sliders:
                moves = []
                for _ in range(MOVES):
                    start = time.perf_counter()
                    slider.value = (slider.value + 1) % len(slider.options)
                    moves.append(1e3 * (time.perf_counter() - start))
                times[f"{name}, slider {len(times) + 1}"] = statistics.median(moves)

    names = {"__name__": "__main__"}
    with (
        mock.patch.object(_notebook, "LiveFigure", Timed),
        mock.patch.object(_notebook, "still", return_value={}),
        contextlib.redirect_stdout(io.StringIO()),
    ):
        for cell in cells:
            exec(cell, names)
    return times


def in_a_notebook(browser: Browser, pages: list[Path]) -> Times:
    """Each slider's time in the kernel, plus what a real JupyterLab adds to a plain figure's."""
    with tempfile.TemporaryDirectory() as folder:
        kernel = {"name": "python3", "display_name": "Python", "language": "python"}
        cell = nbformat.v4.new_code_cell(NOTEBOOK)
        notebook = nbformat.v4.new_notebook(cells=[cell], metadata={"kernelspec": kernel})
        nbformat.write(notebook, Path(folder, "plain.ipynb"))
        with running(folder, Path(folder)) as address, browser.new_page() as page:
            page.set_default_timeout(120_000)
            page.goto(address.replace("/lab?", "/lab/tree/plain.ipynb?"))
            page.wait_for_selector(r"text=/\| Idle/")
            page.click(".lm-MenuBar-item:has-text('Run')")
            page.click(".lm-Menu-item[data-command='runmenu:run-all']")
            page.wait_for_function("document.querySelector('img.widget-image')?.naturalWidth > 0")
            page.wait_for_timeout(2000)
            whole = statistics.median(page.evaluate(PRESS) for _ in range(11))
    (alone,) = in_the_kernel([NOTEBOOK], "plain").values()
    print(f"A plain figure: {whole:.0f} ms in JupyterLab, of which {alone:.0f} ms in the kernel.")
    times: Times = {}
    for path in pages:
        cells = [cell.source for cell in read_notebook(path).cells if cell.cell_type == "code"]
        times |= in_the_kernel(cells, path.stem)
    return {name: taken + max(whole - alone, 0) for name, taken in times.items()}


def main(arguments: list[str]) -> int:
    pages = [
        path
        for path in sorted(ROOT.glob("book/*.md"))
        if re.search(r"^explore\(", path.read_text(encoding="utf-8"), re.MULTILINE)
        and (path.stem in arguments or set(arguments) <= set(TARGETS))
    ]
    print(machine("bokeh", "matplotlib", "jupyterlab"))
    missed = False
    with sync_playwright() as playwright:
        browser = launch(playwright)
        for place in [place for place in TARGETS if place in arguments] or TARGETS:
            times = (on_the_site if place == "site" else in_a_notebook)(browser, pages)
            over = sum(taken > TARGETS[place] for taken in times.values())
            print(
                f"\n{place}: {len(times)} sliders, median {statistics.median(times.values()):.0f} "
                f"ms, {over} over {TARGETS[place]} ms. The slowest:"
            )
            for name in sorted(times, key=times.__getitem__, reverse=True)[: max(over, 3)]:
                print(f"  {times[name]:5.0f} ms  {name}")
            missed |= over > 0
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
