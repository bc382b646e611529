"""Rewrite MyST as the plain Markdown that any notebook viewer shows.

The parser says what each construct is and on which lines it lies. Only those stretches are
replaced, so the rest stays exactly as the author wrote it.
"""

import html
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from markdown_it.token import Token

from dsplab.course.site._docstrings import describe_module
from dsplab.course.site._myst import Directive, as_directive, parser

_BOXES = ("admonition", "important", "note", "tip", "warning")
_Edit = tuple[int, int, str]


class UnsupportedError(Exception):
    """The text uses a construct that has no plain form."""


@dataclass(frozen=True)
class Lookup:
    """What only the built site knows."""

    equation: Callable[[str], str]  # label -> "2.1"
    value: Callable[[str], str]  # {eval} expression -> its value
    link: Callable[[str], str]  # address in the page -> address in the notebook
    module: Callable[[str], str] = describe_module  # name -> its API reference


def to_plain(text: str, lookup: Lookup, *, boxed: bool = False) -> str:
    starts = [0, *(end.end() for end in re.finditer("\n", text)), len(text)]
    pieces, done, cursor = [], 0, 0
    for token in parser().parse(text):
        if token.map is None:
            continue
        start, end = starts[token.map[0]], starts[min(token.map[1], len(starts) - 1)]
        if token.type == "inline":
            # The cells of a table row share a line, so carry on from the previous one.
            edits = list(_inline(token, text, max(start, cursor), end, lookup))
        else:
            edits = list(_block(token, text[start:end], start, lookup, boxed))
        for first, cursor, replacement in edits:
            pieces += [text[done:first], replacement]
            done = cursor
    return "".join([*pieces, text[done:]]).strip("\n")


def _block(token: Token, source: str, start: int, lookup: Lookup, boxed: bool) -> Iterator[_Edit]:
    if directive := as_directive(token):
        marker, plain = token.markup, _directive(directive, lookup)
    elif token.type in ("math_block", "math_block_label"):
        tex = token.content.strip()
        if token.info:
            tex += f"\n\\tag{{{lookup.equation(token.info)}}}"
        if token.info or not tex.startswith(r"\begin{"):
            # The star stops jupyterlab-myst from adding a number of its own.
            tex = f"\\begin{{equation*}}\n{tex}\n\\end{{equation*}}"
        # Jupyter lifts out a formula before it reads Markdown, so the ">" that starts each line
        # of a quotation would land inside a formula of several lines.
        marker, plain = "$$", f"$${_one_line(tex)}$$" if boxed or token.level else f"$$\n{tex}\n$$"
    elif token.type in ("myst_line_comment", "myst_target"):
        marker, plain = "%" if token.type == "myst_line_comment" else "(", ""
    else:
        return
    lead = source[: source.index(marker)]  # the marks of enclosing lists and quotations
    indent = re.sub(r"[^>\s]", " ", lead)
    lines = [(indent + line).rstrip() for line in plain.split("\n")]
    lines[0] = lead + lines[0][len(lead) :]
    if directive:  # or the text that follows would continue it
        lines.append(indent.rstrip())
    yield start, start + len(source), "\n".join(lines) + "\n"


def _directive(directive: Directive, lookup: Lookup) -> str:
    name = directive.name
    if name == "eval-rst" and (module := re.match(r"\.\. automodule:: (\S+)", directive.body)):
        return lookup.module(module[1])
    if name not in (*_BOXES, "dropdown"):
        raise UnsupportedError(f"the directive {{{name}}}")
    title = to_plain(directive.argument, lookup)
    body = to_plain(directive.body, lookup, boxed=True)
    if name == "dropdown":
        summary = html.escape(title or "Details", quote=False)
        return f"<details>\n<summary>{summary}</summary>\n\n{body}\n\n</details>"
    if name != "admonition":  # these take no title: text on the first line starts the body
        title, body = name.capitalize(), f"{title}\n{body}".strip("\n")
    return "\n".join(f"> {line}" for line in f"**{title}**\n\n{body}".split("\n"))


def _inline(token: Token, text: str, start: int, end: int, lookup: Lookup) -> Iterator[_Edit]:
    """Find each child in the source in turn. Code and formulas are only stepped over."""
    address = ""
    for child in token.children or ():
        replacement = None
        if child.type == "myst_role":
            name = child.meta["name"]
            pattern = rf"\{{{re.escape(name)}\}}(`+){_pattern(child.content)}\1"
            replacement = _role(name, child.content, lookup)
        elif child.type == "code_inline":
            pattern = rf"{child.markup}\s?{_pattern(child.content)}\s?{child.markup}"
        elif child.type == "math_inline":
            pattern = rf"\${_pattern(child.content)}\$"
            replacement = f"${_one_line(child.content)}$" if "\n" in child.content else None
        elif child.type == "link_open":
            address = parser().normalizeLinkText(str(child.attrs["href"]))
            continue
        elif child.type == "link_close" and (new := lookup.link(address)) != address:
            pattern, replacement = rf"(?<=\]\()\s*<?{re.escape(address)}>?", new
        else:
            continue
        if found := re.compile(pattern).search(text, start, end):
            start = found.end()
            yield found.start(), start, found[0] if replacement is None else replacement
        elif replacement is not None:
            raise UnsupportedError(f"this way of writing {child.content or address!r}")


def _role(name: str, content: str, lookup: Lookup) -> str:
    if name == "eq":
        return f"({lookup.equation(content)})"
    if name == "eval":
        return re.sub(r"[\\`*_\[\]<>|$&~]", r"\\\g<0>", " ".join(lookup.value(content).split()))
    raise UnsupportedError(f"the role {{{name}}}")


def _pattern(content: str) -> str:
    """Match the source of `content`: the parser drops line prefixes and a table's escapes."""
    words = (re.escape(word).replace(r"\|", r"\\?\|") for word in re.split(r"\s+", content))
    return r"\s[\s>]*".join(words)


def _one_line(tex: str) -> str:
    return " ".join(re.sub(r"(?<!\\)%.*", "", tex).split())
