"""Offer every page as a clean notebook, in the site's ``notebooks`` folder."""

import contextlib
import hashlib
import posixpath
import re
from collections import Counter
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit

import nbformat
from docutils import nodes
from nbformat import v4
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util.logging import getLogger

from dsplab.course.site._docstrings import describe_module
from dsplab.course.site._myst import first_line, read_page
from dsplab.course.site._pages import Pages
from dsplab.course.site._plain import Lookup, UnsupportedError, to_plain

_log = getLogger(__name__)
_FOLDED = {"hide-cell", "hide-input", "remove-cell", "remove-input"}
_METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}


def describe_modules(pages: Pages, app: Sphinx, env: BuildEnvironment) -> None:
    """Keep the API text of the pages just read with Sphinx's own record of them.

    It cannot wait for a later build: the defaults are shown as the source writes them only in a
    process where autodoc has been at the module.
    """
    described = vars(env).setdefault("dsplab_modules", {})
    for name in pages.just_read:
        for module in re.findall(r"\.\. automodule:: (\S+)", pages.texts[name]):
            described.pop(module, None)
            with contextlib.suppress(ImportError, AttributeError):  # `_notebook` reports it
                described[module] = describe_module(module)


def offer_notebook(
    pages: Pages, app: Sphinx, name: str, template: str, context: dict[str, Any], doctree: object
) -> None:
    """Write the notebook of the page being rendered, and put a button for it in the header."""
    if name not in pages.texts or name not in (app.config.dsplab_pages or [name]):
        return
    address = f"notebooks/{name}.ipynb"
    file = Path(app.outdir, address)
    file.parent.mkdir(parents=True, exist_ok=True)
    text = nbformat.writes(_notebook(pages, app, name))
    file.write_text(text + "\n", encoding="utf-8", newline="\n")
    button = {
        "type": "link",
        "url": context["pathto"](address, 1),
        "text": "Notebook",
        "icon": "fas fa-download",
        "tooltip": "Download this page as a Jupyter notebook",
        "label": "download-notebook",
    }
    context["header_buttons"].insert(0, button)


def _notebook(pages: Pages, app: Sphinx, name: str) -> nbformat.NotebookNode:
    page = read_page(pages.texts[name])
    values = pages.values(name) or {}
    described = vars(app.env)["dsplab_modules"]
    lookup = Lookup(
        equation=lambda label: _equation_number(app, label),
        value=lambda expression: values.get(expression, "…"),
        link=lambda address: _link(app, name, address),
        module=lambda module: described.get(module) or describe_module(module),
    )
    cells = []
    seen: Counter[str] = Counter()
    for index, cell in enumerate(page.cells):
        # From the source, so that an edit elsewhere in the page leaves the id alone.
        digest = hashlib.sha256(cell.source.encode()).hexdigest()[:12]
        seen[digest] += 1
        cell_id = f"{digest}-{seen[digest]}"
        if cell.cell_type == "code":
            folded = _FOLDED.intersection(cell.metadata.get("tags", ()))
            metadata = {"jupyter": {"source_hidden": True}} if folded else {}
            cells.append(v4.new_code_cell(cell.source, id=cell_id, metadata=metadata))
            continue
        try:
            cells.append(v4.new_markdown_cell(to_plain(cell.source, lookup), id=cell_id))
        except UnsupportedError as error:
            message = "a downloaded notebook cannot show %s; see docs/writing-chapters.md"
            _log.warning(message, error, location=(name, first_line(page, index)))
        except ImportError as error:
            _log.warning(
                "cannot document the module: %s", error, location=(name, first_line(page, index))
            )
    return v4.new_notebook(cells=cells, metadata=nbformat.from_dict(_METADATA))


def _equation_number(app: Sphinx, label: str) -> str:
    """The number that the site shows. Sphinx has already warned of an unknown label."""
    page, count = app.env.domaindata["math"]["objects"].get(label, (None, "?"))
    numbers = app.env.toc_fignumbers.get(page, {}).get("displaymath", {})
    return ".".join(map(str, numbers.get(nodes.make_id(f"equation-{label}"), [count])))


def _link(app: Sphinx, name: str, address: str) -> str:
    """Point at the published site if it has an address, and else at a notebook alongside."""
    parts = urlsplit(address)
    if parts.scheme:
        return address
    site = app.config.html_baseurl.rstrip("/")
    path = posixpath.normpath(posixpath.join(posixpath.dirname(name), parts.path))
    page = path.removesuffix(".md") if parts.path else name
    if page not in app.env.found_docs:
        copy = app.env.dlfiles.get(path)
        return f"{site}/_downloads/{quote(str(copy[1]))}" if site and copy else address
    heading = app.env.metadata[page].get("myst_slugs", {}).get(parts.fragment)
    if site and page != name:
        return f"{site}/{quote(page)}.html" + (f"#{heading[1]}" if heading else "")
    anchor = "#" + quote(heading[2].replace(" ", "-")) if heading else ""  # Jupyter's rule
    return (quote(parts.path.removesuffix(".md")) + ".ipynb" if parts.path else "") + anchor
