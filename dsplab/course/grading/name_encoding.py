"""Turn file names of unknown encoding into text."""

import re
import unicodedata
from collections.abc import Iterable

_LATIN = "À-ÖØ-öø-ž"
_WESTERN = rf"(?!.*[{_LATIN}]{{3}})(?!.*[a-z][À-Þ])(?=.*[A-Za-z])[A-Za-z{_LATIN}’–]+"
_RUSSIAN = "[A-Za-z]*(?:[А-ЯЁ]?[а-яё]+|[А-ЯЁ]{1,2})"

# Code pages in the order they are tried, each with what a word must look like in it. Most bytes
# decode in most of them, so a wrong guess shows only as symbols or as capitals inside a word.
_CODE_PAGES = {
    "cp850": _WESTERN,
    "cp1252": _WESTERN,
    "cp866": _RUSSIAN,
    "cp1251": _RUSSIAN,
    "euc_kr": "[A-Za-z가-힣]+",
    "gb2312": "[A-Za-z\u3000-\u303f一-鿿\uff01-\uff5e]+",
    "cp932": "[A-Za-z\u3000-\u30ff一-鿿\uff01-\uff5e]+",
    "gbk": "[A-Za-z\u3000-\u303f一-鿿\uff01-\uff5e]+",
}


def guess_code_page(names: Iterable[bytes]) -> str | None:
    """Return the code page of those names that are not UTF-8, or None if all are.

    The last resort is the zip format's own code page 437, which keeps different names different.
    """
    legacy = b"\n".join(name for name in names if not _is_utf8(name))
    if not legacy:
        return None
    for code_page, pattern in _CODE_PAGES.items():
        try:
            words = set(re.findall(r"[A-Za-z\x80-\U0010ffff]+", legacy.decode(code_page)))
        except UnicodeDecodeError:
            continue
        if all(word.isascii() or re.fullmatch(pattern, word[:80]) for word in words):
            return code_page
    return "cp437"


def decode_name(name: bytes, code_page: str | None) -> str:
    """Return a name in composed form (NFC), with control characters spelt as ``%0A``."""
    text = name.decode("utf-8" if _is_utf8(name) else code_page or "cp437")
    text = re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda match: f"%{ord(match[0]):02X}", text)
    return unicodedata.normalize("NFC", text)


def _is_utf8(name: bytes) -> bool:
    try:
        name.decode("utf-8")
    except UnicodeDecodeError:
        return False
    return True
