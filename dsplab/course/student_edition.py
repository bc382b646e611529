"""The wheel that students install: this package, with its tasks recorded and nothing to grade."""

import base64
import hashlib
import io
import pickle
import re
import zipfile
from collections.abc import Iterable
from dataclasses import fields, replace
from importlib import metadata
from typing import Any

import numpy as np

from dsplab import __version__
from dsplab.course.errors import CourseError
from dsplab.course.fingerprint import PACKAGE
from dsplab.course.template import IN_WHEEL, files_in, original
from dsplab.tasks import Task, tasks_of
from dsplab.tasks.key import AnswerKey
from dsplab.tasks.outcome import Outcome
from dsplab.tasks.recorded import PRACTICE_SEED, RECORDINGS, RecordedTask, Recording
from dsplab.tasks.registry import TASK_MODULES

_LEFT_OUT = re.compile(
    rf"dsplab/tasks/assignments/(?!__init__)|dsplab/course/({IN_WHEEL.name}|grading|site)/"
    r"|dsplab/course/(generate|masters|release|student_edition|template|verify)\.py"
)


def student_wheel(assignments: Iterable[str]) -> tuple[str, bytes]:
    """Return the wheel's file name and its content."""
    files = {n: data for n, data in files_in(PACKAGE, "dsplab").items() if not _LEFT_OUT.match(n)}
    files[RECORDINGS.relative_to(PACKAGE.parent).as_posix()] = _recordings(assignments)
    # A version of its own for each content, or pip would not install a later release over it.
    content = hashlib.sha256(b"".join(files.values())).hexdigest()[:8]
    version = f"{__version__}+student.r{content}"
    info = f"dsplab_course-{version}.dist-info"
    files |= {
        f"{info}/METADATA": _metadata(version).encode(),
        f"{info}/WHEEL": b"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        f"{info}/entry_points.txt": b"[console_scripts]\ndsplab = dsplab.course.cli:main\n",
        f"{info}/licenses/LICENSE": original("LICENSE").read_bytes(),
    }
    rows = [f"{name},sha256={_digest(data)},{len(data)}\n" for name, data in files.items()]
    files[f"{info}/RECORD"] = "".join([*rows, f"{info}/RECORD,,\n"]).encode()
    wheel = io.BytesIO()
    with zipfile.ZipFile(wheel, "w") as archive:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)  # It has no date, so equal courses give equal wheels.
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return f"dsplab_course-{version}-py3-none-any.whl", wheel.getvalue()


def _metadata(version: str) -> str:
    """The package's own, with the extra ``student`` made a plain requirement."""
    ours = metadata.metadata("dsplab-course")
    needs = [
        re.sub(r"; extra == .student.$", "", need) for need in ours.get_all("Requires-Dist", [])
    ]
    lines = [
        "Metadata-Version: 2.1",
        f"Version: {version}",
        *(f"{key}: {ours[key]}" for key in ("Name", "Summary", "Requires-Python")),
        "Provides-Extra: student",
        *(f"Requires-Dist: {need}" for need in needs if "extra ==" not in need),
    ]
    return "\n".join([*lines, ""])


def _digest(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=")


def _recordings(assignments: Iterable[str]) -> bytes:
    try:
        recorded = {name: tuple(map(_record, tasks_of(name))) for name in assignments}
    except (ValueError, RuntimeError) as error:
        raise CourseError(f"Cannot release: {error}") from None
    data = io.BytesIO()
    _StudentPickler(data, protocol=4).dump(recorded)
    return data.getvalue()


def _record(task: Task) -> RecordedTask:
    visible, practice = task.visible_cases(), task.hidden_cases(PRACTICE_SEED)
    key = AnswerKey(task, [*visible, *practice])
    arrays: dict[Any, np.ndarray] = {}  # Most mistakes get some values right. Store those once.

    def recording(outcomes: list[Outcome]) -> Recording:
        # A failure's detail quotes a line of the function, and a program is a solution too.
        kept = [
            Outcome(
                tuple(arrays.setdefault((v.shape, v.tobytes()), v) for v in outcome.values),
                problem=outcome.problem,
                raised=outcome.raised,
            )
            for outcome in outcomes
        ]
        return Recording(task.parameters, dict(zip(key.cases, kept, strict=True)))

    parts: dict[str, Any] = {field.name: getattr(task, field.name) for field in fields(Task)}
    parts |= {
        "reference": recording(key.expected),
        "generate": Recording(("rng",), {}),
        "mistakes": tuple(replace(m, function=recording(key.mistaken[m])) for m in task.mistakes),
    }
    return RecordedTask(**parts, visible=tuple(visible), practice=tuple(practice))


class _StudentPickler(pickle.Pickler):
    def reducer_override(self, obj: Any) -> Any:
        if str(getattr(obj, "__module__", "")).startswith(TASK_MODULES):
            raise CourseError(
                f"Cannot release: a task needs {getattr(obj, '__name__', type(obj).__name__)}, "
                "which is defined beside its solution. A case's arguments must be plain data, and "
                "`allowed` and `execute` must come from a package that students have."
            )
        return NotImplemented
