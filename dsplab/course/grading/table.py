"""Read a delimited file as a spreadsheet saved it, and change some cells but no other byte.

The ``csv`` module forgets how a cell was quoted, and decoding with a guessed code page may not be
reversible. So the file is split as bytes, and a cell is decoded only to be looked at. That is sound
because no code page that spreadsheets write uses a separator, quote or line end inside a character.
"""

import codecs
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from os.path import commonprefix
from pathlib import Path

from dsplab.course.errors import CourseError

MAX_BYTES = 10_000_000
MAX_ROWS = 50_000
#: What spreadsheets on Windows, macOS and DOS write when they do not write Unicode.
CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258"),
    *("cp874", "cp932", "gb18030", "cp949", "cp950", "mac_roman", "cp850"),
)
SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "vertical bar"}

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_UNICODE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8")
_FORMULA = re.compile(r"[\s\x00-\x1f\u200b-\u200f\u2060\ufeff]*[=+\-@]| *[\t\r]")


def as_text(value: str) -> str:
    """Put an apostrophe before a cell that a spreadsheet might run as a formula.

    >>> as_text("=1+1"), as_text("Lee-Smith")
    ("'=1+1", 'Lee-Smith')
    """
    return "'" + value if _FORMULA.match(unicodedata.normalize("NFKC", value)) else value


@dataclass(frozen=True)
class Table:
    """The cells of a file, each as it was spelt there. Rows and columns count from 0."""

    rows: list[list[bytes]]
    line_ends: list[bytes]
    separator: str
    encoding: str
    #: Whether the encoding is a guess: a code page, or UTF-8 with a few stray bytes.
    guessed: bool
    bom: bytes
    #: Excel's "sep=;" line, if there is one.
    preamble: bytes

    @property
    def _cell_encoding(self) -> str:
        return "utf-8" if self.encoding in _UNICODE else self.encoding

    def cell(self, row: int, column: int) -> str:
        """The text of a cell, which is empty beyond the end of its row."""
        return self._bytes(row, column).decode(self._cell_encoding, "replace")

    def texts(self, row: int) -> list[str]:
        """The cells of a row, without blanks around them."""
        return [self.cell(row, column).strip() for column in range(len(self.rows[row]))]

    def rewritten(self, changes: Mapping[tuple[int, int], str]) -> bytes:
        """The file with new text in the cells at (row, column).

        A character that the encoding lacks becomes "?". Where the new text holds the old or
        starts like it, the old bytes are kept, so that a wrong guess cannot spoil them.
        """
        rows = [list(row) for row in self.rows]
        for (row, column), text in changes.items():
            old, kept = self.cell(row, column), self._bytes(row, column)
            if text == old:
                continue
            if old not in text:
                same = commonprefix([old, text])  # noqa: RUF071 (these are not paths)
                dropped = old[len(same) :].encode(self._cell_encoding, "replace")
                old, kept = (same, kept[: -len(dropped)]) if kept.endswith(dropped) else ("", b"")
            parts = text.split(old, 1) if old else [text]
            new = kept.join(part.encode(self._cell_encoding, "replace") for part in parts)
            rows[row] += [b""] * (column + 1 - len(rows[row]))
            special = b'["\r\n' + self.separator.encode() + b"]"
            if rows[row][column].startswith(b'"') or re.search(special, new):
                new = b'"' + new.replace(b'"', b'""') + b'"'
            rows[row][column] = new
        data = self.preamble + b"".join(
            self.separator.encode().join(row) + end
            for row, end in zip(rows, self.line_ends, strict=True)
        )
        if self.encoding != self._cell_encoding:
            data = data.decode("utf-8").encode(self.encoding)
        return self.bom + data

    def _bytes(self, row: int, column: int) -> bytes:
        raw = self.rows[row][column] if column < len(self.rows[row]) else b""
        if raw.startswith(b'"'):
            inside, _, after = raw[1:].rpartition(b'"')
            return inside.replace(b'""', b'"') + after
        return raw


def read_table(path: Path, encoding: str | None = None) -> Table:
    """Read a file, finding its separator and, unless one is given, its encoding."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise CourseError(f"Cannot read {path}: {error.strerror}. Check --sheet.") from error
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise CourseError(
            f"{path.name} is a workbook (.xlsx, .xls, .ods) or a zip, not a CSV file. "
            'Give --sheet the file as it was downloaded, or save it as "CSV UTF-8".'
        )
    if len(data) > MAX_BYTES:
        raise CourseError(
            f"{path.name} is over the limit of {MAX_BYTES // 10**6} MB for a grade sheet. "
            "Export fewer columns or one section at a time."
        )
    bom, name, guessed = _find_encoding(data, encoding)
    data = data.removeprefix(bom)
    if not guessed:
        try:
            text = data.decode(name)
        except UnicodeError as error:
            raise CourseError(
                f"{path.name} is not valid {name}. Download it again, or check --encoding."
            ) from error
        if name in _UNICODE:
            data = text.encode("utf-8")
    if b"\0" in data:
        raise CourseError(
            f"{path.name} is not text in {name}. Give --sheet a CSV file, or check --encoding."
        )
    declared = re.match(rb'"?sep=([,;\t|])"?[,;\t]*(?:\r\n|\r|\n)', data, re.IGNORECASE)
    preamble = declared[0] if declared else b""
    separator = declared[1].decode() if declared else _find_separator(data)
    rows, line_ends = _split(data.removeprefix(preamble), separator, path.name)
    return Table(rows, line_ends, separator, name, guessed, bom, preamble)


def _find_encoding(data: bytes, given: str | None) -> tuple[bytes, str, bool]:
    """The byte-order mark, the encoding, and whether it is a guess. A mark overrules ``given``."""
    if given is not None:
        try:
            "a".encode(given)
        except (LookupError, ValueError) as error:
            raise CourseError(
                f"{given!r} is not an encoding. Give --encoding one such as utf-8 or cp1252."
            ) from error
        given = codecs.lookup(given).name.removesuffix("-sig")
    for name in _UNICODE:
        if data.startswith(bom := "\ufeff".encode(name)):
            return bom, name, False
    if given not in (None, "utf-16", "utf-32"):
        return b"", str(given), False
    for name in _UNICODE[:-1]:
        # Read in the wrong width or byte order, a sheet has next to no ASCII.
        start = data[:4000].decode(name, "replace")
        if 3 * len(re.findall(r"[\t -~]", start)) > len(start):
            return b"", name, False
    valid = data.decode("utf-8", "ignore")
    stray = len(data) - len(valid.encode("utf-8"))
    if len(valid) - len(valid.encode("ascii", "ignore")) >= 2 * stray:
        return b"", "utf-8", stray > 0
    return b"", _guess_code_page(data), True


def _guess_code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    # Numbers and English headers say nothing about the code page, and would drown the names.
    cells = [cell for cell in re.split(rb'[,;\t"\r\n]+', data[:200_000]) if not cell.isascii()]
    sample = b" ".join(cells)
    # Accents among plain letters could be any Latin code page: the commonest is the best bet.
    if not re.search(rb"[\x80-\xff]{3}|[\x80-\x89\x8b\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=list(CODE_PAGES)).best()
    return best.encoding if best else "cp1252"


def _find_separator(data: bytes) -> str:
    """The commonest separator in the first line that has enough of one to be a header."""
    for line in re.sub(rb'"[^"]*"', b"", data[:100_000]).splitlines():
        count, separator = max((line.count(mark.encode()), mark) for mark in SEPARATORS)
        if count >= 3:
            return separator
    return ","


def _split(data: bytes, separator: str, name: str) -> tuple[list[list[bytes]], list[bytes]]:
    mark = re.escape(separator.encode())
    pattern = re.compile(
        rb'((?:"(?:[^"]++|"")*+"|(?!"))[^%b\r\n]*+)(%b|\r\n?|\n|\Z)' % (mark, mark)
    )
    rows: list[list[bytes]] = []
    line_ends: list[bytes] = []
    row: list[bytes] = []
    position = 0
    while position < len(data) or row:
        found = pattern.match(data, position)
        if not found:
            raise CourseError(
                f"Row {len(rows) + 1} of {name} opens a quotation mark and never closes it. "
                "The file may be cut short: download it again."
            )
        position = found.end()
        row.append(found[1])
        if found[2] != separator.encode():
            rows.append(row)
            line_ends.append(found[2])
            row = []
            if len(rows) > MAX_ROWS:
                raise CourseError(
                    f"{name} is over the limit of {MAX_ROWS} rows for a grade sheet. "
                    "Export one section at a time."
                )
    return rows, line_ends
