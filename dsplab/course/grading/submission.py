"""What one student handed in, wherever it came from."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal


class Ungradable(Exception):
    """A file or submission that gets no score. The text is the reason, as a whole sentence."""

    def __init__(self, status: str, reason: str) -> None:
        super().__init__(reason)
        #: A word or two for grades.csv, such as "unreadable" or "too large".
        self.status = status


@dataclass(frozen=True)
class File:
    """A file that has not been read yet."""

    #: The student's own name for it, with "/" between folders. It is text, never a path to open.
    name: str
    #: Returns its bytes or raises :class:`Ungradable`. Any thread may call it, more than once.
    read: Callable[[], bytes]


@dataclass(frozen=True)
class Submission:
    """One student's files."""

    #: As the file or folder spells it: "lastfirst" from Canvas, the full name from Moodle.
    name: str
    #: Oldest first, as far as that can be told. They need not be notebooks.
    files: tuple[File, ...]
    lms: Literal["canvas", "moodle"] | None = None
    #: Canvas's user id, or Moodle's participant number, which is new for each assignment.
    lms_id: str = ""
    #: The text of nbgrader's timestamp.txt.
    timestamp: str = ""
    #: Sentences for the instructor, such as that Canvas calls it late.
    notes: tuple[str, ...] = ()
