"""Load the library ahead of a student's code, and take away what a task does not allow.

Watching calls, as a notebook's own check does, can be switched off by the code that is watched.
Here the forbidden functions lose their bodies before any of that code runs, and the sandbox
holds no source from which to load them again.
"""

import importlib
import pkgutil
import sys
from collections.abc import Iterator
from functools import cache, cached_property
from types import CodeType, FunctionType, ModuleType
from typing import Any

from dsplab.tasks import registry

MATHEMATICS = ("wiener", "kalman", "adaptive", "fft", "deconv")
#: A compiled kernel's module and name, and the argument types that it has been called with.
Compiled = list[tuple[str, str, list[Any]]]
_COMMON = ("dsplab.signals", "dsplab.datasets", "dsplab.explore", "scipy.signal", "scipy.stats")


def preload() -> None:
    """Import what notebooks use, and every module that the library would load on first use."""
    for name in _COMMON:
        importlib.import_module(name)
    for name in MATHEMATICS:
        package = importlib.import_module(f"dsplab.{name}")
        for module in pkgutil.iter_modules(package.__path__):
            importlib.import_module(f"{package.__name__}.{module.name}")


def compiled_so_far() -> Compiled:
    """List the kernels that this process has run."""
    return [(k.__module__, k.__name__, k.signatures) for k in _kernels() if k.signatures]


def load_compiled(compiled: Compiled) -> None:
    """Load those kernels here. Any other is compiled when called, and not written to disk."""
    from numba.core.caching import NullCache

    for module, name, signatures in compiled:
        for signature in signatures:
            getattr(sys.modules[module], name).compile(signature)
    for kernel in _kernels():
        kernel._cache = NullCache()


def forbidden(allowed: tuple[Any, ...]) -> list[Any]:
    """Return the library's functions, classes and kernels that the allowed ones never need."""
    needed: dict[int, Any] = {}
    waiting = list(allowed)
    while waiting:
        item = waiting.pop()
        if id(item) not in needed:
            needed[id(item)] = item
            waiting += _used_by(item)
    lookups = [registry.get_task, registry.tasks_of]
    return [item for item in _definitions() if id(item) not in needed] + lookups


def disable(items: list[Any]) -> None:
    """Make each of these raise, under whatever name it is reached. There is no way back."""
    for item in items:
        for function in _functions(item):
            code = function.__code__
            # The names, and a constructor's `self`, let the watch on calls say what was called.
            refusal = _refusal(len(code.co_freevars), "self, " * (code.co_name == "__init__"))
            function.__code__ = refusal.replace(co_name=code.co_name, co_qualname=code.co_qualname)
        if _is_kernel(item):
            item._reset_overloads()


@cache
def _refusal(n_free: int, first: str) -> CodeType:
    """Code that raises. A function takes only code with as many free variables as it has."""
    free = ", ".join(f"v{n}" for n in range(n_free))
    names: dict[str, Any] = {}
    exec(
        f"def outer({free}):\n"
        f"    def inner({first}*args, **keywords):\n"
        "        raise RuntimeError('that part of dsplab is switched off for this task')\n"
        f"        [{free}]\n"
        "    return inner",
        names,
    )
    code: CodeType = names["outer"](*range(n_free)).__code__
    return code


def _modules() -> list[ModuleType]:
    packages = [["dsplab", name] for name in MATHEMATICS]
    return [module for name, module in list(sys.modules.items()) if name.split(".")[:2] in packages]


def _definitions() -> list[Any]:
    return [
        item
        for module in _modules()
        for item in vars(module).values()
        if callable(item) and getattr(item, "__module__", None) == module.__name__
    ]


def _kernels() -> list[Any]:
    return list(filter(_is_kernel, _definitions()))


def _is_kernel(item: object) -> bool:
    return hasattr(item, "py_func")


def _functions(item: Any) -> Iterator[FunctionType]:
    """Yield the library's Python functions in a definition, under whatever wraps them."""
    if isinstance(item, type):
        for member in vars(item).values():
            if not isinstance(member, type):
                yield from _functions(member)
    elif isinstance(item, property | cached_property):
        yield from _functions(item.fget if isinstance(item, property) else item.func)
    else:
        # The methods that `dataclass` writes come from no file, and do none of the work.
        home = item.__globals__.get("__name__", "") if isinstance(item, FunctionType) else ""
        if home.startswith("dsplab.") and item.__code__.co_filename.endswith(".py"):
            yield item
        if hasattr(item, "__wrapped__"):
            yield from _functions(item.__wrapped__)


def _used_by(item: Any) -> Iterator[Any]:
    """Yield all that a definition could reach, going by the names in its code."""
    if isinstance(item, type):
        yield from item.__mro__
    for function in _functions(item):
        names = set(_names(function.__code__))
        package = function.__module__.rpartition(".")[0]
        # A module may be a global, or be imported inside the function.
        spaces = [function.__globals__]
        for name in names:
            for module in (function.__globals__.get(name), sys.modules.get(f"{package}.{name}")):
                if isinstance(module, ModuleType) and module.__name__.startswith("dsplab."):
                    spaces.append(vars(module))
        for found in (space[name] for space in spaces for name in names if name in space):
            yield from found.values() if isinstance(found, dict) else [found]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
