"""Look up the rows of a grade sheet by LMS id, login or name."""

import re
import unicodedata
from collections import defaultdict

from dsplab.course.grading.sheet_layout import Layout
from dsplab.course.grading.table import Table


class Roster:
    """The students of a sheet. A look-up gives every row that fits, never the likeliest one."""

    def __init__(self, table: Table, layout: Layout) -> None:
        #: What to call the student in each row.
        self.labels: dict[int, str] = {}
        self._ids: dict[str, set[int]] = defaultdict(set)
        self._logins: dict[str, set[int]] = defaultdict(set)
        self._names: dict[str, set[int]] = defaultdict(set)
        for row, lms_id in layout.students.items():
            name = ", ".join(table.cell(row, column).strip() for column in layout.names)
            self.labels[row] = name or f"Participant {lms_id}"
            self._ids[_login(lms_id)].add(row)
            for column in layout.logins:
                login = _login(table.cell(row, column))
                self._logins[login].add(row)
                self._logins[login.partition("@")[0]].add(row)
            words = _words(name)
            # Any word may be where the family name starts, and file names often lose accents.
            for start in range(min(len(words), 12)):
                turned = "".join(words[start:] + words[:start])
                self._names[turned].add(row)
                self._names[re.sub("[\u0300-\u036f]", "", turned)].add(row)
        for index in (self._ids, self._logins, self._names):
            index.pop("", None)

    def with_id(self, lms_id: str) -> set[int]:
        """The rows with this Canvas user id or Moodle participant number."""
        return self._ids.get(_login(lms_id), set())

    def called(self, name: str) -> set[int]:
        """The rows with this login, student number, e-mail address or name."""
        by_login = self._logins.get(_login(name), set())
        return by_login | self._names.get("".join(_words(name)), set())


def _login(text: str) -> str:
    """Spreadsheets drop the leading zeros of a number, and may give it decimals."""
    text = unicodedata.normalize("NFKC", text).strip().casefold()
    number = re.fullmatch(r"(\d+)(?:[.,]00?)?", text)
    return (number[1].lstrip("0") or "0") if number else text


def _words(name: str) -> list[str]:
    name = unicodedata.normalize("NFKD", name).casefold()
    return re.findall(r"[^\s,._\-‐–'’\"()・·]+", name)
