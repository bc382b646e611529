"""Write only the pages that can have changed, and copy the others from the last build.

A page depends on its own text and results, and on what pages know of each other: headings,
numbers and labels. If any of the second kind changes, every page is written. What is kept lies
among Sphinx's doctrees, so it is stored, and discarded, with the reading.
"""

import pickle
import shutil
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment

from dsplab.course.fingerprint import digest
from dsplab.course.site._pages import Pages

# The search index, as Sphinx holds it: the pages of each word, and the entries of each page.
_BY_WORD = ("_mapping", "_title_mapping")
_BY_PAGE = ("_titles", "_filenames", "_all_titles", "_index_entries")


def write_only_changes(pages: Pages, app: Sphinx) -> None:
    """Take over the builder's loop, if the caller keeps the reading between builds."""
    if app.config.dsplab_reuse_reading and not app.config.dsplab_pages:
        vars(app.builder)["_write_serial"] = partial(_write, pages, app, app.builder._write_serial)


def _write(
    pages: Pages, app: Sphinx, write: Callable[[Sequence[str]], None], names: Sequence[str]
) -> None:
    builder: Any = app.builder
    site, kept = Path(app.outdir), Path(app.doctreedir, "written")
    shared = _shared(app.env)
    usable = (kept / shared).is_file()
    assets = _files(site)
    images: dict[str, str] = {}
    for name in names:
        folder = kept / digest(name)
        if usable and name not in pages.just_read:
            builder.images, words = pickle.loads(folder.with_suffix(".pickle").read_bytes())
            _add_to_index(builder.indexer, name, words)
        else:
            builder.images = {}
            write([name])
            # Take the page's files away, so that the next page must write any that they share.
            shutil.rmtree(folder, ignore_errors=True)
            for file in _files(site) - assets:
                (folder / file).parent.mkdir(parents=True, exist_ok=True)
                shutil.move(site / file, folder / file)
            record = builder.images, _indexed(builder.indexer, name)
            folder.with_suffix(".pickle").write_bytes(pickle.dumps(record))
        images |= builder.images
    builder.images = images
    for name in names:
        shutil.copytree(kept / digest(name), site, dirs_exist_ok=True)
    for mark in kept.glob("shared-*"):
        mark.unlink()
    (kept / shared).touch()


def _shared(env: BuildEnvironment) -> str:
    """Name all that one page can show of another."""
    slugs = {
        page: {slug: place[1:] for slug, place in about.get("myst_slugs", {}).items()}  # no line
        for page, about in env.metadata.items()
    }
    outlines = {page: outline.pformat() for page, outline in env.tocs.items()}
    numbers = env.toc_secnumbers, env.toc_fignumbers
    files = {name: copy for name, (_, copy) in [*env.images.items(), *env.dlfiles.items()]}
    return f"shared-{digest(_plain([slugs, outlines, numbers, env.domaindata, files]))}"


def _plain(value: object) -> object:
    """Return a form that does not depend on the order in which the pages were read."""
    if isinstance(value, dict | set):
        return sorted(
            repr(_plain(v)) for v in (value.items() if isinstance(value, dict) else value)
        )
    return list(map(_plain, value)) if isinstance(value, list | tuple) else repr(value)


def _files(folder: Path) -> set[Path]:
    return {path.relative_to(folder) for path in folder.rglob("*") if path.is_file()}


def _indexed(index: Any, name: str) -> dict[str, Any]:
    parts = vars(index)
    words = {key: [word for word, found in parts[key].items() if name in found] for key in _BY_WORD}
    return words | {key: parts[key][name] for key in _BY_PAGE if name in parts[key]}


def _add_to_index(index: Any, name: str, entries: dict[str, Any]) -> None:
    for key, entry in entries.items():
        if key in _BY_PAGE:
            vars(index)[key][name] = entry
        else:
            for word in entry:
                vars(index)[key].setdefault(word, set()).add(name)
