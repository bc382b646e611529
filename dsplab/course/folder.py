"""Where things are in a course folder."""

from dataclasses import dataclass
from pathlib import Path

from dsplab._home import course_around
from dsplab.course.errors import CourseError


@dataclass(frozen=True)
class Assignment:
    """The files of one assignment."""

    root: Path
    name: str

    @property
    def master(self) -> Path:
        """The instructor's text, with solutions. The two notebooks are made from it."""
        return self.root / "solutions" / self.name / f"{self.name}.md"

    @property
    def source(self) -> Path:
        """The master as a notebook, which is what nbgrader reads."""
        return self.master.with_suffix(".ipynb")

    @property
    def exercise(self) -> Path:
        """The notebook that students get."""
        return self.root / "exercises" / self.name / f"{self.name}.ipynb"


def find_root(start: Path) -> Path:
    """Return the course folder that is, or holds, ``start``, as :func:`course_around` finds it."""
    root = course_around(start)
    if root is None:
        raise CourseError(
            f"{start} is not in a course folder. Go to the folder that holds _config.yml and "
            "book/, or make one with: dsplab new DIR"
        )
    return root


def find_assignments(root: Path, names: list[str] | None = None) -> list[Assignment]:
    """Return the course's assignments, or the named ones. ``02`` names ``02-wiener-fir``."""
    candidates = (Assignment(root, path.name) for path in sorted(root.glob("solutions/*")))
    found = [assignment for assignment in candidates if assignment.master.is_file()]
    if not found:
        raise CourseError(f"{root / 'solutions'} holds no master (NAME/NAME.md).")
    if not names:
        return found
    by_name = {key: a for a in found for key in (a.name, a.name.split("-")[0])}
    for name in names:
        if name not in by_name:
            known = ", ".join(a.name for a in found)
            raise CourseError(f"There is no assignment {name!r}. The course has: {known}.")
    return [by_name[name] for name in names]
