"""Find tasks by id, and by assignment: the package's, and those of the course folder."""

import difflib
import pickle
import pkgutil
import sys
import zlib
from collections.abc import Iterable
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType

from dsplab._home import course_around
from dsplab.tasks import assignments
from dsplab.tasks.model import Task
from dsplab.tasks.recorded import RECORDINGS

#: How the names of modules that define tasks begin. Students have none of them.
TASK_MODULES = (f"{assignments.__name__}.", "dsplab_own_tasks_")
_Assignments = dict[str, tuple[Task, ...]]
_by_folder: dict[Path, _Assignments] = {}


def assignment_names() -> list[str]:
    """Return the names of the assignments, in the order of the course."""
    return sorted(_assignments())


def tasks_of(assignment: str) -> tuple[Task, ...]:
    """Return the tasks of an assignment, such as ``"02-wiener-fir"``, in order."""
    known = _assignments()
    if assignment not in known:
        raise _unknown("assignment", assignment, known)
    return known[assignment]


def get_task(task_id: str) -> Task:
    """Return the task with this id, which is the name of the function that it asks for."""
    by_id = {task.id: task for tasks in _assignments().values() for task in tasks}
    if task_id not in by_id:
        raise _unknown("task", task_id, by_id)
    return by_id[task_id]


def _assignments() -> _Assignments:
    root = course_around(Path.cwd())
    if root is None or RECORDINGS.exists() or not (root / "tasks").is_dir():
        return _packaged()
    folder = root / "tasks"
    if folder not in _by_folder:
        _by_folder[folder] = _packaged()  # The folder's modules may look these up as they load.
        try:
            merged = _merged(_packaged(), _own_modules(folder))
        finally:
            del _by_folder[folder]
        _by_folder[folder] = merged
    return _by_folder[folder]


@cache
def _packaged() -> _Assignments:
    if RECORDINGS.exists():
        recorded: _Assignments = pickle.loads(RECORDINGS.read_bytes())
        return recorded
    names = _module_names(assignments)
    return _merged({}, (import_module(f"{assignments.__name__}.{name}") for name in names))


def _own_modules(folder: Path) -> Iterable[ModuleType]:
    """Import the folder as a package, so that its files can share code as ``from ._name``."""
    package = ModuleType(f"{TASK_MODULES[1]}{zlib.crc32(bytes(folder)):x}")
    package.__path__ = [str(folder)]
    sys.modules[package.__name__] = package
    for name in _module_names(package):
        try:
            module = import_module(f"{package.__name__}.{name}")
        except Exception as error:  # It is a program, and may raise anything.
            raise ValueError(
                f"{folder / name}.py fails: {type(error).__name__}: {error}"
            ) from error
        tasks = getattr(module, "TASKS", None)
        is_list = isinstance(tasks, tuple | list) and all(isinstance(t, Task) for t in tasks)
        if not (is_list and isinstance(getattr(module, "NAME", None), str)):
            raise ValueError(
                f"{folder / name}.py must define NAME, an assignment's name, and TASKS, a list of "
                "tasks. If it only holds shared code, begin its name with _."
            )
        yield module


def _module_names(package: ModuleType) -> list[str]:
    return [info.name for info in pkgutil.iter_modules(package.__path__) if info.name[0] != "_"]


def _merged(before: _Assignments, modules: Iterable[ModuleType]) -> _Assignments:
    """Add each module's ``TASKS`` to the assignment ``NAME``, less the ids in its ``DROP``."""
    merged = dict(before)
    for module in modules:
        had, dropped = merged.get(module.NAME, ()), set(getattr(module, "DROP", ()))
        if absent := sorted(dropped - {task.id for task in had}):
            raise ValueError(f"{module.NAME} has no task to drop named {', '.join(absent)}")
        merged[module.NAME] = (*(task for task in had if task.id not in dropped), *module.TASKS)
    ids = [task.id for tasks in merged.values() for task in tasks]
    if repeated := sorted({name for name in ids if ids.count(name) > 1}):
        raise ValueError(f"task ids must be unique in the course: {', '.join(repeated)}")
    return merged


def _unknown(kind: str, name: object, known: Iterable[str]) -> ValueError:
    if not isinstance(name, str):
        return ValueError(f"give the {kind}'s name in quotes; got a {type(name).__name__}")
    close = difflib.get_close_matches(name, list(known), n=1)
    advice = f"; did you mean {close[0]!r}?" if close else ""
    return ValueError(f"there is no {kind} {name!r}{advice}")
