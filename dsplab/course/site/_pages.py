"""Hand Sphinx each page as a notebook that has already been run."""

import logging
import os
import re
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util.docutils import SphinxRole
from sphinx.util.logging import NAMESPACE, getLogger

from dsplab.course.fingerprint import cache_folder, digest, of_code
from dsplab.course.site._build import PROGRESS
from dsplab.course.site._execute import (
    PageError,
    Results,
    book_files,
    fingerprint,
    run_cached,
    steps,
)
from dsplab.course.site._myst import first_line, read_page

_log = getLogger(__name__)
_MOST_KERNELS = 4
_TOOLS = re.compile(r"(dsplab\.|import[\w\s,(]*?|from\s+)\b(tasks|course)\b")
_FOREIGN_API = re.compile(r"\.\. auto\w+::\s*(?!dsplab\b)\w")  # a module that no digest covers


class Pages:
    """The results of every page in one build."""

    def __init__(self, app: Sphinx) -> None:
        self.app = app
        self.texts: dict[str, str] = {}
        self.results: dict[str, Results] = {}
        self.just_read: list[str] = []

    def values(self, name: str) -> dict[str, str] | None:
        """The values of a page's expressions, or None if it did not run."""
        return self.results[name].values if name in self.results else None

    def outdated(self, app: Sphinx, env: BuildEnvironment, *changes: set[str]) -> list[str]:
        """Run the pages, and list those that Sphinx must read.

        That is all of them, which keeps the API pages fresh and repeats each warning, unless the
        caller vouches for the earlier reading, as `_child` does.
        """
        names = sorted(env.found_docs)
        self._run_all(env, names)
        before = vars(env).get("dsplab_read", {}) if app.config.dsplab_reuse_reading else {}
        now = {name: self._digest(name) for name in names}
        vars(env)["dsplab_read"] = now
        return [n for n in names if now[n] != before.get(n) or _FOREIGN_API.search(self.texts[n])]

    def _digest(self, name: str) -> str:
        return digest(self.texts[name], vars(self.results[name]) if name in self.results else None)

    def _run_all(self, env: BuildEnvironment, names: list[str]) -> None:
        for name in names:
            self.texts[name] = _read(Path(env.doc2path(name)), name)
        config, book = self.app.config, Path(self.app.srcdir)
        chosen = [name for name in names if name in (config.dsplab_pages or names)]
        # An extension can change what the kernels emit, as the one for figures does.
        library = digest(fingerprint(), book_files(book), config.extensions)
        with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_KERNELS)) as pool:
            list(pool.map(lambda name: self._run(name, library), chosen))

    def _run(self, name: str, library: str) -> None:
        start = time.perf_counter()
        page = read_page(self.texts[name])
        if not (todo := steps(page)):
            self._say(f"{name}: no code to run")
            return
        root = Path(self.app.srcdir).parent
        if any(_TOOLS.search(step.source) for step in todo):
            library += of_code(root)
        file = cache_folder(root) / f"{name}.json"
        timeout = self.app.config.nb_execution_timeout
        try:
            self.results[name], cached = run_cached(todo, file, library, timeout)
        except PageError as error:
            _log.warning("%s", error, location=(name, first_line(page, error.cell)))
            self._say(f"{name}: failed")
        else:
            seconds = time.perf_counter() - start
            self._say(f"{name}: " + ("code unchanged" if cached else f"ran in {seconds:.0f} s"))

    def _say(self, line: str) -> None:
        if self.app.config.dsplab_progress:
            print(f"{PROGRESS}{line}\n", end="", flush=True)
        else:
            _log.info(line)

    def as_notebook(self, app: Sphinx, name: str, source: list[str]) -> None:
        """Replace a page's text by the JSON of its notebook, outputs included."""
        self.just_read.append(name)
        page = read_page(self.texts[name])
        results = self.results.get(name, Results())
        code = [cell for cell in page.cells if cell.cell_type == "code"]
        for count, (cell, outputs) in enumerate(zip(code, results.outputs, strict=False), 1):
            cell.outputs = nbformat.from_dict(outputs)
            cell.execution_count = count
        page.metadata.language_info = {"name": "python", "pygments_lexer": "ipython3"}
        app.env.temp_data["dsplab_values"] = self.values(name)
        source[0] = nbformat.writes(page)


def forget(app: Sphinx, env: BuildEnvironment, names: list[str]) -> None:
    """Clear all edited pages before any is read, or a label that moved would count as repeated."""
    for name in names:
        env.clear_doc(name)


def _read(file: Path, name: str) -> str:
    """The text of a page, or a bare title in its place if it is not a MyST notebook."""
    try:
        if file.suffix != ".md":
            raise ValueError("pages are MyST Markdown files, named NAME.md")
        text = file.read_text(encoding="utf-8-sig")
        nbformat.validate(read_page(text))
    except Exception as error:  # the parsers of text, YAML and JSON each have their own
        _log.warning("the page cannot be read: %s", error, location=name)
        return f"# {name}"
    return text


class EvalRole(SphinxRole):
    """``{eval}``: the stored value of the expression."""

    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        values = self.env.temp_data.get("dsplab_values")
        if values is not None and self.text in values:
            return [nodes.Text(values[self.text])], []
        if values is not None:
            _log.warning("{eval} does not work in this place", location=self.get_location())
        return [nodes.Text("…")], []  # the page failed, or is left out of a preview


def mute_other_pages(app: Sphinx) -> None:
    """In a preview, drop the warnings of pages that were not asked for."""

    def wanted(record: logging.LogRecord) -> bool:
        place = getattr(record, "location", None)
        if isinstance(place, nodes.Node):
            place = place.source or (place.document and place.document["source"])
        text = str(place[0] if isinstance(place, tuple) else place or "")
        if "docstring of" in text or getattr(record, "type", "") == "autodoc":
            return any(name.startswith("api") for name in app.config.dsplab_pages)
        path = re.sub(r"(\.md)?(\.rst)?(:\d*)?$", "", text, count=1)
        name = app.env.path2doc(f"{path}.md")
        return name not in app.env.found_docs or name in app.config.dsplab_pages

    if app.config.dsplab_pages:
        for handler in logging.getLogger(NAMESPACE).handlers:
            handler.filters.insert(0, wanted)
