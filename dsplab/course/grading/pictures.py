"""Carry a student's pictures into the formgrader, by writing each into the text that shows it."""

import base64
import hashlib
import re
from typing import Any
from urllib.parse import unquote

MISSING = "[picture missing]"
_SIGNATURES = {b"\x89PNG": "png", b"\xff\xd8\xff": "jpeg", b"GIF8": "gif"}
_USE = re.compile(
    r"!\[[^\]\n]{0,200}\]\(\s?<?(?P<link>attachment:(?:[^()>\"\n]|\(\w{0,9}\)){1,300})>?[^)\n]{0,200}\)"
    r"|<img\b[^<>]{0,200}?src=[\"'](?P<tag>(?:attachment|data):[^\"'<>]+)[\"'][^<>]{0,200}>"
)
_DATA = re.compile(r"data:image/\w+;base64,[\w+/=]+")


def as_markdown(data: bytes) -> str:
    """Return the Markdown that shows a file, or "" if it is no PNG, JPEG or GIF."""
    for signature, kind in _SIGNATURES.items():
        if data.startswith(signature):
            return f"![picture](data:image/{kind};base64,{base64.b64encode(data).decode()})"
    return ""


def inlined(text: str, attachments: dict[str, Any]) -> str:
    """Put a cell's attachments into its text: each where it is first used, or else at the end."""
    unused = {name: _attached(bundle) or MISSING for name, bundle in attachments.items()}

    def replace(use: re.Match[str]) -> str:
        address = (use["link"] or use["tag"]).strip()
        if _DATA.fullmatch(address):
            return f"![picture]({address})"
        name = address.removeprefix("attachment:")
        name = name if name in attachments else unquote(name)
        return unused.pop(name, "[picture above]" if name in attachments else MISSING)

    # The formgrader cannot show a notebook that still refers to an attachment.
    text = _USE.sub(replace, text).replace("attachment:", "attachment ")
    return "\n\n".join([text, *unused.values()])


def abridged(text: str) -> str:
    """Replace each picture's data with a short mark that changes when the picture does."""
    return _DATA.sub(lambda data: f"#{hashlib.sha256(data[0].encode()).hexdigest()[:8]}", text)


def _attached(bundle: Any) -> str:
    try:
        pictures = [as_markdown(base64.b64decode("".join(data))) for data in bundle.values()]
    except (AttributeError, TypeError, ValueError):
        return ""
    return next(filter(None, pictures), "")
