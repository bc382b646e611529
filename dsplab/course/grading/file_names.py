"""Tell from a file's name whose it is."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

# Ids have no leading zero. The first pair of them counts, since the file name may hold more.
_UPLOAD = r"_(?:(?P<attachment>[1-9][0-9]{0,19})_(?P<file>.+)|(?P<page>(?:text|link)\.html))"
_CANVAS = re.compile(
    r"(?P<name>.*?)(?P<late>_(?i:late)|^LATE)?_(?P<user>[1-9][0-9]{0,19})" + _UPLOAD
)
_ANONYMOUS = re.compile(r"(?P<late>LATE_)?(?P<name>anon_[A-Za-z0-9]{5})" + _UPLOAD)
_MOODLE = re.compile(
    r"(?P<name>.*?)(?:_(?P<id>[0-9]+))?_assignsubmission_[a-z0-9]+(?:_(?P<file>.*))?"
)
_NOTEBOOK = re.compile(r"\.ipynb(?![a-z])", re.IGNORECASE)
# Only known endings are removed: "j.smith" has none.
_EXTENSION = re.compile(
    r"\.(json|txt|py|md|html?|pdf|docx?|odt|rtf|tex|png|jpe?g|wav|mat|np[yz]|csv|xlsx?|bak"
    r"|zip|7z|rar|tar|tgz|(tar\.)?(gz|bz2|xz))$",
    re.IGNORECASE,
)
_COPY = re.compile(r"^Copy of |( ?\([0-9]{1,2}\)| - Copy| copy( [0-9]{1,2})?|-Copy[0-9]{1,2})+$")


@dataclass(frozen=True)
class Label:
    """What Canvas or Moodle wrote into the name of a file or folder."""

    lms: Literal["canvas", "moodle"]
    student: str
    id: str
    #: The student's own name for the file. It is empty for one of Moodle's folders.
    file: str
    #: Canvas numbers uploads in the order they arrive. It is 0 for anything else.
    attachment: int = 0
    late: bool = False


def stem(name: str) -> str:
    """Remove a file's extensions.

    >>> stem("j.smith.ipynb.txt"), stem("j.smith")
    ('j.smith', 'j.smith')
    """
    match = _NOTEBOOK.search(name) or _EXTENSION.search(name)
    return (name[: match.start()] if match else name).strip() or name


def original(name: str) -> str:
    """Remove from a stem what browsers and file managers add to the name of a copy.

    >>> original("ann (1)"), original("s-1")
    ('ann', 's-1')
    """
    return _COPY.sub("", name[:255]) + name[255:] or name


def is_named_notebook(name: str) -> bool:
    """Tell whether ``.ipynb`` is one of a file's extensions."""
    return bool(_NOTEBOOK.search(name))


def moodle_label(name: str) -> Label | None:
    """Read ``{Full Name}_{participant}_assignsubmission_{plugin}[_{file}]``."""
    match = _MOODLE.fullmatch(name) if "_assignsubmission_" in name else None
    if not match:
        return None
    number = match["id"] or ""  # The default group has none.
    return Label("moodle", match["name"] or number or name, number, match["file"] or "")


def canvas_label(name: str) -> Label | None:
    """Read ``{lastfirst}[_LATE]_{user}_{attachment}_{file}``, or its anonymous form."""
    if match := _ANONYMOUS.fullmatch(name):
        user = match["name"]
    elif match := _CANVAS.fullmatch(name):
        user = match["user"]
    else:
        return None
    file, attachment = match["file"] or match["page"], int(match["attachment"] or 0)
    return Label("canvas", match["name"] or user, user, file, attachment, bool(match["late"]))


def canvas_labels(names: Iterable[str], assignment: str) -> dict[str, Label]:
    """Read the names that Canvas wrote, leaving out those that only look as if it had.

    "hw_2024_11_ann.ipynb" fits the pattern, so it is judged with the names around it.
    """
    by_user: dict[str, dict[str, Label]] = defaultdict(dict)
    for name in names:
        if not moodle_label(name) and (label := canvas_label(name)):
            by_user[label.id][name] = label
    alone = len({label.student for group in by_user.values() for label in group.values()}) == 1
    return {
        name: label
        for group in by_user.values()
        if _is_one_student(list(group.values()), assignment, alone)
        for name, label in group.items()
    }


def _is_one_student(labels: list[Label], assignment: str, alone: bool) -> bool:
    if len({label.student for label in labels} - {labels[0].id}) > 1:
        return False
    titles = {(label.attachment, original(stem(label.file))) for label in labels}
    uploads = [attachment for attachment, _ in titles if attachment]
    if len(uploads) > len(set(uploads)):
        return False
    if any(original(stem(label.file)) == assignment for label in labels):
        return True
    if re.fullmatch("20[0-9][0-9]", labels[0].id) and 0 < max(uploads, default=0) <= 12:
        return False  # A year and a month.
    # Canvas adds "-1" to the name of a file that is uploaded again.
    notebooks = {
        re.sub("-[0-9]$", "", original(stem(label.file)))
        for label in labels
        if is_named_notebook(label.file)
    }
    return not (alone and len(notebooks) > 1)
