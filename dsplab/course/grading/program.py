"""Find the statements of a notebook that one answer depends on.

Only those are run. A plot, an experiment or an endless loop elsewhere then costs neither time nor
marks. The analysis goes by names, and keeps a statement whenever it is in doubt.
"""

import ast
import dis
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from types import CodeType

warnings.filterwarnings("ignore", module="<cell")  # Such as a student's "\mu" in a docstring.

# Code that uses one of these can reach names, or change Python, in ways that cannot be read off.
_OPAQUE = frozenset({"exec", "eval", "globals", "vars", "setattr", "sys"})
# The IPython commands that run Python, and what does the same without IPython.
_PLAIN = {
    re.compile(r"\A(\s*)%%(?:time|capture|prun)\b.*"): r"\1",
    re.compile(r"^([ \t]*(?:\w[\w, ]{0,80}= ?)?)%time[ \t]+", re.MULTILINE): r"\1",
    re.compile(r"^([ \t]*)%run (?:-i )?([\w./]+?)(?:\.py)?[ \t]*$", re.MULTILINE): (
        r"\1exec(open('\2.py', 'rb').read())"
    ),
}
_WRITEFILE = re.compile(r"\s*%%(?:writefile|file)[ \t]+(\w+\.py)[ \t]*\n(.*)", re.DOTALL)
_UNPARSABLE = (SyntaxError, ValueError, RecursionError, MemoryError)


@dataclass(frozen=True)
class Statement:
    """One top-level statement of a cell."""

    cell: int
    index: int
    #: Its first line, by which a student can find it.
    line: str
    #: The names that it assigns, or whose items or attributes it assigns.
    binds: frozenset[str]
    #: The global names that it uses, at once or in the functions that it defines.
    reads: frozenset[str]
    #: The names that it may leave holding something that other code can change.
    mutable: frozenset[str]
    #: Whether it may affect any name at all.
    opaque: bool
    #: Whether it is a function that only raises ``NotImplementedError``.
    stub: bool


@dataclass(frozen=True)
class Cell:
    """A code cell, read as Python."""

    number: int
    #: The text with IPython's own syntax translated.
    python: str
    statements: tuple[Statement, ...] = ()
    #: Why it cannot be read, if it cannot.
    error: str = ""


@lru_cache(maxsize=256)
def parse_cell(number: int, source: str) -> Cell:
    """Read a cell. This runs none of it."""
    name = f"<cell {number}>"
    try:
        try:
            tree = ast.parse(source, name)
        except SyntaxError:
            from IPython.core.inputtransformer2 import TransformerManager

            for command, python in _PLAIN.items():
                source = command.sub(python, source)
            blank = source[: len(source) - len(source.lstrip())].count("\n")  # IPython drops these.
            source = "\n" * blank + TransformerManager().transform_cell(source)
            tree = ast.parse(source, name)
        lines = source.split("\n")
        statements = [
            _statement(number, index, node, lines[node.lineno - 1].strip()[:60], name)
            for index, node in enumerate(tree.body)
        ]
    except _UNPARSABLE as error:
        where = f" at line {error.lineno}" if isinstance(error, SyntaxError) else ""
        reason = getattr(error, "msg", "it is too deeply nested")
        return Cell(number, source, error=f"{type(error).__name__}{where}: {reason}")
    return Cell(number, source, tuple(statements))


def written_files(sources: Iterable[str]) -> dict[str, bytes]:
    """Return the modules that ``%%writefile`` cells would write."""
    found = filter(None, map(_WRITEFILE.fullmatch, sources))
    return {match[1]: match[2].encode() for match in found}


def needed_for(name: str, cells: Sequence[Cell]) -> list[Statement]:
    """Return, in order, the statements that may affect what calling ``name`` does.

    An untouched stub is never among them, so a stray copy of one cannot hide the answer.
    """
    statements = [s for cell in cells for s in cell.statements if not (s.stub and name in s.binds)]
    mutable = frozenset().union(*(s.mutable for s in statements))
    binding: dict[str, list[int]] = {}
    using: dict[str, list[int]] = {}
    for position, statement in enumerate(statements):
        for bound in statement.binds:
            binding.setdefault(bound, []).append(position)
        for used in statement.reads:
            using.setdefault(used, []).append(position)

    # Each entry is a statement to keep, and whether it may change data that the answer uses.
    # If so, its names may lead to that data, and whatever uses them may change it too.
    waiting = [(n, False) for n, s in enumerate(statements) if s.opaque or name in s.binds]
    seen: set[tuple[int, bool]] = set()
    while waiting:
        position, shares = entry = waiting.pop()
        if entry in seen:
            continue
        seen.add(entry)
        statement = statements[position]
        if statement.reads & {"globals", "eval"}:
            return statements
        for used in statement.reads:
            waiting += [(n, False) for n in binding.pop(used, ())]
        for shared in (statement.reads & mutable) | (statement.binds - {name} if shares else set()):
            waiting += [(n, True) for n in using.pop(shared, ())]
    return [statements[position] for position in sorted({position for position, _ in seen})]


def _statement(cell: int, index: int, node: ast.stmt, line: str, file: str) -> Statement:
    code = compile(ast.Module([node], []), file, "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT, True)
    inner = list(_inner(code))
    binds = _names([code], "STORE_NAME", "DELETE_NAME", "STORE_GLOBAL")
    assigned_inside = _names(inner, "STORE_GLOBAL")
    evaluates = _names([code], "LOAD_NAME", "LOAD_GLOBAL")
    reads = evaluates | assigned_inside | _names(inner, "LOAD_NAME", "LOAD_GLOBAL")
    is_function = isinstance(node, ast.FunctionDef)
    is_fixed = (
        (isinstance(node, ast.FunctionDef) and not node.decorator_list)
        or isinstance(node, ast.Import | ast.ImportFrom)
        or (isinstance(node, ast.Assign | ast.AnnAssign) and isinstance(node.value, ast.Constant))
    )
    mutable = assigned_inside | (frozenset() if is_fixed else binds)
    if not is_function:
        evaluates = reads
        binds |= frozenset(_changed(node))
    everything = any(isinstance(part, ast.alias) and part.name == "*" for part in ast.walk(node))
    future = isinstance(node, ast.ImportFrom) and node.module == "__future__"
    opaque = everything or future or "" in binds or bool(evaluates & _OPAQUE)
    return Statement(cell, index, line, binds, reads, mutable, opaque, _is_stub(node))


def _inner(code: CodeType) -> Iterator[CodeType]:
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield constant
            yield from _inner(constant)


def _names(codes: list[CodeType], *operations: str) -> frozenset[str]:
    return frozenset(name for code in codes for op, name in _uses(code) if op in operations)


@lru_cache(maxsize=64)
def _uses(code: CodeType) -> list[tuple[str, str]]:
    return [(i.opname, i.argval) for i in dis.get_instructions(code) if i.opcode in dis.hasname]


def _changed(node: ast.stmt) -> Iterator[str]:
    """Yield ``a`` for each ``a.b = ...`` and ``a[b] = ...``, and "" for ``f().b = ...``."""
    for part in ast.walk(node):
        if isinstance(part, ast.Attribute | ast.Subscript) and not isinstance(part.ctx, ast.Load):
            while isinstance(part, ast.Attribute | ast.Subscript):
                part = part.value
            yield part.id if isinstance(part, ast.Name) else ""


def _is_stub(node: ast.stmt) -> bool:
    if not isinstance(node, ast.FunctionDef):
        return False
    body = node.body[1:] if ast.get_docstring(node) is not None else node.body
    return (
        len(body) == 1
        and isinstance(body[0], ast.Raise)
        and ast.unparse(body[0]).startswith("raise NotImplementedError")
    )
