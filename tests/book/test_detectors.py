"""The detectors do fail: each finds the fault put on a small page for it, and no other."""

import base64
import io
import re
import shutil

import numpy as np
import pytest
from book.books import faults_on_running
from book.inspection import PHONE, Visit, served
from nbformat import v4
from scipy.io import wavfile

pytestmark = [pytest.mark.slow, pytest.mark.browser]

MATHJAX = '<script src="mathjax/tex-chtml-full.js"></script>'
PAINT = "this.parentNode.firstChild.style.background = `rgb(${2 * this.value} 0 0)`"


def figure(slider=f'oninput="{PAINT}"', ready="true", alt="A square", caption="Red"):
    return (
        f'<figure class="dsplab-figure" data-ready="{ready}">'
        f'<div class="dsplab-plot" role="img" aria-label="{alt}" style="height: 50px"></div>'
        f'<input type="range" {slider}><figcaption>{caption}</figcaption></figure>'
    )


def sound(amplitude):
    file = io.BytesIO()
    wavfile.write(file, 8000, (amplitude * np.sin(np.arange(800))).astype(np.int16))
    return (
        f'<audio src="data:audio/wav;base64,{base64.b64encode(file.getvalue()).decode()}"></audio>'
    )


CASES = {
    "nothing": (MATHJAX + r'<p id="a">\(x\) <a href="#a">a</a></p>' + figure() + sound(9000), []),
    "script": ("<script>missing()</script>", ["script: missing"]),
    "missing file": ('<script src="gone.js"></script>', ["404"]),
    "outside": ('<script src="/elsewhere.js"></script>', ["outside: ", "ERR_FAILED"]),
    "bad TeX": (MATHJAX + r"\(x^1^2\)", ["error: Double exponent"]),
    "macro": (MATHJAX + r"\(\nosuch\)", [r"undefined: \nosuch"]),
    "not typeset": (r"\(x\)", ["raw"]),
    "dollars": ("so $x$ is", ["raw"]),
    "link": ('<a href="gone.html">a</a>', ["no file"]),
    "link from the root": ('<a href="/page.html">a</a>', ["no file"]),
    "anchor": ('<a href="#gone">a</a>', ["no anchor"]),
    "wide": ('<div style="width: 500px">a</div>', ["scrolls sideways", "sticks out"]),
    "cut off": ('<div style="overflow: hidden"><hr style="width: 500px"></div>', ["sticks out"]),
    "number": (
        MATHJAX + r'<div class="math"><b class="eqno" style="float: right">(1)<br>.</b>\[x\]</div>',
        ["collides"],
    ),
    "undrawn": (figure(ready="false"), ["never drawn"]),
    "dead slider": (figure(slider=""), ["by mouse", "by keyboard"]),
    "no keys": (figure(slider=f'oninput="{PAINT}" onkeydown="return false"'), ["by keyboard"]),
    "caption": (figure(caption=""), ["no caption"]),
    "alt": (figure(alt=""), ["no alt text"]),
    "silence": (sound(0), ["silent"]),
    "not a sound": ('<audio src="data:audio/wav;base64,AAAA"></audio>', ["does not decode"]),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory, sample_site):
    folder = tmp_path_factory.mktemp("broken")
    shutil.copytree(sample_site / "_static" / "mathjax", folder / "mathjax")
    return folder


@pytest.mark.parametrize("case", CASES)
def test_page_detectors(browser, folder, case):
    body, expected = CASES[case]
    html = f'<!doctype html><link rel="icon" href="data:,"><article>{body}</article>'
    (folder / "page.html").write_text(html, encoding="utf-8")
    with (
        served(folder) as base,
        Visit(browser, base, "page.html", viewport=PHONE, patience=2) as visit,
    ):
        faults = [
            *(f"outside: {url}" for url in visit.outside),
            *visit.errors,
            *visit.broken_formulas(),
            *visit.broken_links(folder),
            *visit.overflow(),
            *visit.unlabelled(),
            *visit.dead_sliders(),
            *visit.bad_sounds(),
        ]
    assert len(faults) == len(expected), faults
    assert all(part in fault for part, fault in zip(expected, faults, strict=True)), faults


def test_accessibility_detectors(browser, folder):
    """Each fault comes after much sound text, which must not stand in for it."""
    html = f"""<!doctype html><html lang="en" data-theme="dark"><title>Faults</title>
        <link rel="icon" href="data:,">
        <style>@media (prefers-color-scheme: dark) {{ #night {{ color: #eee }} }}</style>
        <main><h1>Faults</h1>{"<p>Sound text</p>" * 50}
        <p id="pale" style="color: #bbb">Pale text</p>
        <div style="background: #222"><p id="hidden">On a dark card</p></div>
        <p id="night">Pale in the dark theme</p>
        <input id="unnamed" type="range">
        <div id="wide" style="overflow: auto"><p style="width: 900px">{"Wide text " * 20}</p></div>
        </main>"""
    (folder / "faults.html").write_text(html, encoding="utf-8")
    with served(folder) as base, Visit(browser, base, "faults.html", viewport=PHONE) as visit:
        found = visit.inaccessible(), visit.bad_colours("dark")
    light, dark = ({re.match(r'(.*?):.*?id="(\w+)', fault).groups() for fault in x} for x in found)
    colours = {("color-contrast", "pale"), ("color-contrast", "hidden")}
    assert light == colours | {("label", "unnamed"), ("scrollable-region-focusable", "wide")}
    assert dark == colours | {("color-contrast", "night")}


@pytest.mark.parametrize(
    ("code", "fault"),
    [
        ("open('pyproject.toml')", "FileNotFoundError"),
        ("import warnings; warnings.warn('hm')", "UserWarning: hm"),
        ("import ipywidgets\nwith ipywidgets.Output(): 1 / 0", "ZeroDivisionError"),
    ],
)
def test_notebook_detector(warm_jupyter, code, fault):
    (found,) = faults_on_running(v4.new_notebook(cells=[v4.new_code_cell(code)]), warm_jupyter)
    assert fault in found
