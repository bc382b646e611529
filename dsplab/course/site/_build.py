"""Build the site in a child process, and report its progress and faults in a few lines."""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path

from dsplab.course.errors import CourseError
from dsplab.course.site._publish import MARKER, publish

PROGRESS = "dsplab-progress: "


def build_site(
    root: str | Path,
    *,
    say: Callable[[str], object] = print,
    pages: Iterable[str] | None = None,
    output: str | Path | None = None,
) -> Path:
    """Build the website and return the path of its ``index.html``.

    Parameters
    ----------
    root
        The course folder, which holds ``_config.yml``.
    say
        Receives one line of progress for each page.
    pages
        Names of pages, such as ``"02-wiener-fir"``, for a preview: only these are run, and only
        their faults count. The other pages appear without results, so that links to them work.
    output
        The folder for the site, replaced as a whole. The default is ``_build/html`` in `root`,
        or ``_build/preview`` for a preview.

    Raises
    ------
    CourseError
        If a page fails or draws a warning. The previous site is kept; a preview is written anyway.
    """
    root = Path(root).resolve()
    for needed in ("_config.yml", "book/_toc.yml"):
        if not (root / needed).is_file():
            raise CourseError(f"{root} is not a course folder: it has no {needed}.")
    chosen = _page_names(root, pages or ())
    default = root / "_build" / ("preview" if chosen else "html")
    target = default if output is None else Path(output).resolve()
    if target != default:
        _refuse_foreign(target)

    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        # A new folder each time: nothing of a removed page lingers, no warning is remembered as
        # already given, and builds can run side by side.
        with tempfile.TemporaryDirectory(prefix=".building-", dir=target.parent) as work:
            site = Path(work, "html")
            faults = _run_sphinx(root, site, chosen, say)
            written = (site / "index.html").is_file() and bool(chosen or not faults)
            if written:
                publish(root, site, target, say)
    except OSError as error:
        raise CourseError(f"Cannot write the site to {target}: {error}") from error
    if faults:
        ending = f"\n\nThe preview is in {target} all the same." if written else ""
        raise CourseError("The site has faults:\n\n" + "\n".join(faults) + ending)
    return target / "index.html"


def _page_names(root: Path, pages: Iterable[str]) -> list[str]:
    """Check the names against the table of contents; ``book/NAME.md`` is understood too."""
    wanted = [pages] if isinstance(pages, str) else list(pages)
    names = [Path(page).as_posix().removeprefix("book/").removesuffix(".md") for page in wanted]
    known = contents(root)
    for name in names:
        if name not in known:
            raise CourseError(f"book/_toc.yml has no page {name!r}. It has: {', '.join(known)}.")
    return names


def contents(root: Path) -> list[str]:
    """The names of the pages in the table of contents."""
    from sphinx_external_toc.parsing import MalformedError, parse_toc_yaml
    from yaml import YAMLError

    try:
        return [name.removesuffix(".md") for name in parse_toc_yaml(root / "book" / "_toc.yml")]
    except (MalformedError, YAMLError) as error:
        raise CourseError(f"book/_toc.yml cannot be read: {error}") from error


def _refuse_foreign(target: Path) -> None:
    if not target.exists() or (target / MARKER).is_file():
        return
    if not target.is_dir() or any(target.iterdir()):
        raise CourseError(
            f"{target} holds something other than a built site, and the build would replace it. "
            "Choose a new or empty folder."
        )


def _run_sphinx(
    root: Path, site: Path, pages: list[str], say: Callable[[str], object]
) -> list[str]:
    """Run Sphinx in a new process, so that it documents the library as it is now on disk."""
    job = json.dumps({"root": str(root), "site": str(site), "pages": pages})
    command = [sys.executable, "-m", "dsplab.course.site._child", job]
    environment = os.environ | {"NO_COLOR": "1", "PYTHONIOENCODING": "utf-8"}
    log = site.with_name("log")
    with (
        log.open("wb") as errors,
        subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=errors, env=environment, encoding="utf-8"
        ) as child,
    ):
        for line in child.stdout or ():
            if line.startswith(PROGRESS):
                say(line.removeprefix(PROGRESS).rstrip())
    if child.returncode == 0:
        return []
    text = re.sub(r"\x1b\[[0-9;]*m", "", log.read_text(encoding="utf-8", errors="replace"))
    text = text.replace(f"{root}{os.sep}", "").strip()
    return [text or f"Sphinx stopped with exit code {child.returncode}."]
