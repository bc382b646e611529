"""Run a page in a kernel, or fetch the results of an earlier run of the same code."""

import contextlib
import json
import os
import re
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode, v4

from dsplab.course.fingerprint import PACKAGE, digest, of_file, of_folder, of_versions
from dsplab.course.site._myst import expressions

_NOT_DATA = ("_build", "_static", "_toc.yml")


@dataclass(frozen=True)
class Step:
    """Something to run: a code cell, or an ``{eval}`` expression in the text cell `cell`."""

    cell: int
    source: str
    is_expression: bool


@dataclass(frozen=True)
class Results:
    """The outputs of each code cell, and the value of each expression."""

    outputs: list[list[dict[str, Any]]] = field(default_factory=list)
    values: dict[str, str] = field(default_factory=dict)


class PageError(Exception):
    def __init__(self, message: str, cell: int) -> None:
        super().__init__(message)
        self.cell = cell


def steps(page: NotebookNode) -> list[Step]:
    found = []
    for index, cell in enumerate(page.cells):
        if cell.cell_type == "code":
            found.append(Step(index, cell.source, False))
        elif cell.cell_type == "markdown":
            found += [Step(index, source, True) for source in expressions(cell.source)]
    return found


def fingerprint(library: Path = PACKAGE) -> str:
    """A digest of the software that a page's results depend on.

    That is the library's source and data, this file, and the versions of the installed packages.
    The course tools and the tasks are left out: they count only for a page that names them.
    """
    mathematics = of_folder(library, skip=lambda path: path.parts[0] in ("course", "tasks"))
    return digest(mathematics, of_file(Path(__file__)), of_versions())


def book_files(book: Path) -> str:
    """A digest of the modules and data that an author keeps beside the pages."""
    return of_folder(book, skip=lambda path: path.suffix == ".md" or str(path) in _NOT_DATA)


def run_cached(todo: list[Step], file: Path, library: str, timeout: int) -> tuple[Results, bool]:
    """The results, and whether `file` already had them. A failure is never stored."""
    code = [(step.source, step.is_expression) for step in todo]
    key = digest(library, code)
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        stored = json.loads(file.read_text(encoding="utf-8"))
        if stored["key"] == key:
            return Results(**stored["results"]), True
    results = _run(todo, timeout)
    file.parent.mkdir(parents=True, exist_ok=True)
    draft = file.with_suffix(f".{os.getpid()}.tmp")  # another build may be reading `file`
    draft.write_text(json.dumps({"key": key, "results": asdict(results)}), encoding="utf-8")
    draft.replace(file)
    return results, False


@contextlib.contextmanager
def kernel_for(
    notebook: NotebookNode, timeout: int, kernel_dirs: Iterable[Path] = ()
) -> Iterator[NotebookClient]:
    """A client whose kernel runs in an empty folder."""
    # With no folders to search, "python3" is this Python, whatever kernels the user has installed.
    specs = KernelSpecManager(kernel_dirs=[str(folder) for folder in kernel_dirs])
    manager = AsyncKernelManager(kernel_spec_manager=specs)
    client = NotebookClient(notebook, km=manager, timeout=timeout, record_timing=False)
    client.startup_timeout = 180
    client.coalesce_streams = True  # MyST-NB would break a line wherever the kernel had paused.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as private:
        if os.name != "nt":  # kernels that start together can pick the same TCP port
            manager.transport, manager.ip = "ipc", str(Path(private, "socket"))
        empty = Path(private, "empty")
        empty.mkdir()
        with client.setup_kernel(
            cwd=str(empty),
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ},  # pages run side by side
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            cleanup_kc=True,
        ):
            yield client


def _run(todo: list[Step], timeout: int) -> Results:
    results = Results()
    shown = []
    with kernel_for(v4.new_notebook(), timeout) as client:
        for step in todo:
            outputs = _run_step(client, step)
            if step.is_expression:
                shown.append((step, _printed(outputs)))
                results.values[step.source] = _printed(outputs)
            else:
                results.outputs.append(outputs)
        # On "Run All Cells", JupyterLab evaluates the expressions only after the last code cell.
        changed = [(step, text) for step, text in shown if _at_end(client, step) != text]
    if changed:
        listed = ", ".join(f"{{eval}}`{step.source}`" for step, _ in changed)
        raise PageError(
            f"a later cell changes {listed}, so JupyterLab would show another value. "
            "Give the later variable a name of its own",
            changed[0][0].cell,
        )
    return results


def _printed(outputs: list[dict[str, Any]]) -> str:
    return "".join(output.get("text", "") for output in outputs)


def _at_end(client: NotebookClient, step: Step) -> str | None:
    try:
        return _printed(_run_step(client, step))
    except PageError:
        return None


def _run_step(client: NotebookClient, step: Step) -> list[dict[str, Any]]:
    cell = v4.new_code_cell(
        f"print(({step.source}), end='')" if step.is_expression else step.source
    )
    client.nb.cells.append(cell)
    what = f"{{eval}}`{step.source}`" if step.is_expression else "the code cell"
    try:
        client.execute_cell(cell, len(client.nb.cells) - 1)
    except CellExecutionError as error:
        trace = "\n".join(line for out in cell.outputs for line in out.get("traceback", [])[1:-1])
        detail = "" if step.is_expression else "\n" + re.sub(r"\x1b\[[0-9;]*m", "", trace)
        raise PageError(f"{what} raised {error.ename}: {error.evalue}{detail}", step.cell) from None
    except CellTimeoutError:
        raise PageError(f"{what} ran for more than {client.timeout} s", step.cell) from None
    except DeadKernelError:
        raise PageError(f"{what} killed the kernel", step.cell) from None
    if noise := "".join(out.text for out in cell.outputs if out.get("name") == "stderr"):
        raise PageError(f"{what} wrote to stderr:\n{noise.rstrip()}", step.cell)
    return cell.outputs
