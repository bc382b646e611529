"""The Sphinx extension that makes figures work on a static site.

List ``dsplab.explore.sphinx`` among the extensions. While Sphinx runs, the kernels that it starts
emit static figures. Their sounds become files, and pages that have figures load BokehJS.
"""

import os
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.osutil import relative_uri

from .. import __version__
from ._display import STATIC_VARIABLE
from ._media import FIGURE, detach_media
from ._palette import stylesheet

__all__ = ["setup"]

_SOURCES = Path(__file__).parent / "static"
_MODULES = ("unpack.js", "legend.js", "marks.js", "panel.js", "sound.js", "tuning.js", "figure.js")
_BOKEH = ("bokeh.min.js", "bokeh-api.min.js")
_MEDIA = "_static/dsplab/media"


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the extension."""
    before = os.environ.get(STATIC_VARIABLE)
    os.environ[STATIC_VARIABLE] = "1"

    def restore(_app: Sphinx, _error: Exception | None) -> None:
        if before is None:
            os.environ.pop(STATIC_VARIABLE, None)
        else:
            os.environ[STATIC_VARIABLE] = before

    app.connect("builder-inited", _write_assets)
    app.connect("doctree-resolved", _write_media)
    app.connect("html-page-context", _link_assets)
    app.connect("build-finished", restore)
    return {"version": __version__, "parallel_read_safe": True, "parallel_write_safe": True}


def _write(folder: Path, files: dict[str, bytes]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)


def _write_assets(app: Sphinx) -> None:
    if app.builder.format != "html":
        return
    wheel = distribution("bokeh")
    files = {
        name: Path(str(wheel.locate_file(f"bokeh/server/static/js/{name}"))).read_bytes()
        for name in _BOKEH  # each opens with Bokeh's licence
    }
    # Browsers refuse JavaScript modules from file://, so the parts share one function's scope.
    parts = b"\n".join((_SOURCES / name).read_bytes() for name in _MODULES)
    files["figures.js"] = b'(() => {\n"use strict";\n' + parts + b"})();\n"
    files["figures.css"] = stylesheet().encode() + (_SOURCES / "figures.css").read_bytes()
    _write(Path(app.outdir, "_static", "dsplab"), files)


def _write_media(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    """Save sounds and stills as each page is written, so a cached page gets them too."""
    if app.builder.format != "html":
        return
    url = relative_uri(app.builder.get_target_uri(docname), _MEDIA)
    for node in list(doctree.findall(nodes.raw)):
        if node.astext().startswith(FIGURE):
            html, files = detach_media(node.astext(), url)
            _write(Path(app.outdir, _MEDIA), files)
            # Without the node's classes, the theme adds no scrolling box or pale background.
            node.parent.replace(node, nodes.raw("", html, format="html"))


def _link_assets(
    app: Sphinx, _page: str, _template: str, context: dict[str, Any], _doctree: object
) -> None:
    body = context.get("body", "")
    if FIGURE in body:
        app.add_css_file("dsplab/figures.css")
    if f'{FIGURE}"' in body:  # a diagram has a second class, and needs no script
        for name in (*_BOKEH, "figures.js"):
            app.add_js_file(f"dsplab/{name}", loading_method="defer")
