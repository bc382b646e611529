"""The Sphinx extension that ``_config.yml`` lists. It only connects the parts of this package."""

from functools import partial
from typing import Any

from sphinx.application import Sphinx
from sphinx.config import Config

from dsplab.course.site import _mathjax
from dsplab.course.site._links import offer_exercises
from dsplab.course.site._notebooks import describe_modules, offer_notebook
from dsplab.course.site._pages import EvalRole, Pages, forget, mute_other_pages
from dsplab.course.site._writing import write_only_changes

__all__ = ["setup"]


def _configure(app: Sphinx, config: Config) -> None:
    config.mathjax_path = _mathjax.SCRIPT
    # `Pages.as_notebook` has turned each .md page into notebook JSON by the time it is parsed.
    config.nb_custom_formats = {".md": ["nbformat.reads", {"as_version": 4}]}


def setup(app: Sphinx) -> dict[str, Any]:
    app.setup_extension("myst_nb")
    app.add_config_value("dsplab_pages", [], "")
    app.add_config_value("dsplab_progress", False, "")
    app.add_config_value("dsplab_reuse_reading", False, "")
    app.add_role("eval", EvalRole(), override=True)
    pages = Pages(app)
    app.connect("config-inited", _configure, priority=100)
    app.connect("builder-inited", mute_other_pages)
    app.connect("builder-inited", partial(write_only_changes, pages))
    app.connect("env-get-outdated", pages.outdated)
    app.connect("env-before-read-docs", forget)
    app.connect("source-read", pages.as_notebook)
    app.connect("doctree-read", offer_exercises, priority=100)
    app.connect("env-updated", partial(describe_modules, pages))
    app.connect("html-page-context", partial(offer_notebook, pages), priority=900)
    app.connect("build-finished", _mathjax.copy_mathjax)
    return {"parallel_read_safe": False, "parallel_write_safe": True}
