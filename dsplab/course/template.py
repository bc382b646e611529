"""The course's own files, from which ``dsplab new`` and ``dsplab release`` copy."""

from collections.abc import Mapping
from pathlib import Path

from dsplab.course.errors import CourseError
from dsplab.course.fingerprint import PACKAGE

#: Where a wheel carries them; see pyproject.toml. In a checkout they lie beside the package.
IN_WHEEL = PACKAGE / "course" / "original"
_EDITABLE = ("_config.yml", "nbgrader_config.py", "LICENSE", "book", "docs", "solutions")
_README = """\
# Optimal and Adaptive Filtering

An editable copy of the dsplab course. In this folder:

```console
dsplab build                # the site, the student notebooks, and a check of every solution
dsplab release ../students  # what to hand out; it holds no solution
```

[docs/instructors.md](docs/instructors.md) is the place to start. Where the manual says `./course`,
type `dsplab`. Keep this folder from students: `solutions/` has the answers.
"""


def original(name: str) -> Path:
    """Return a file or folder of the course as it was published."""
    path = (IN_WHEEL if IN_WHEEL.is_dir() else PACKAGE.parent) / name
    if not path.exists():
        raise CourseError(f"This installation of dsplab lacks {name}. Install it again.")
    return path


def files_in(path: Path, name: str) -> dict[str, bytes]:
    """Read a file, or the files in a folder but for hidden ones, as if it were called ``name``."""
    if path.is_file():
        return {name: path.read_bytes()}
    inside = (file.relative_to(path) for file in sorted(path.rglob("*")) if file.is_file())
    return {
        f"{name}/{file.as_posix()}": (path / file).read_bytes()
        for file in inside
        if not any(part.startswith(".") or part == "__pycache__" for part in file.parts)
    }


def new_course(target: Path) -> None:
    """Write an editable copy of the course."""
    files = {"README.md": _README.encode(), ".gitignore": original(".gitignore").read_bytes()}
    for name in _EDITABLE:
        files |= files_in(original(name), name)
    # The build makes every notebook from its master.
    write_new(target, {name: data for name, data in files.items() if not name.endswith(".ipynb")})


def write_new(target: Path, files: Mapping[str, bytes]) -> None:
    """Write files into a folder, unless that would replace anything: then write none."""
    clashes = set()
    for name, data in files.items():
        path = target / name
        if path.is_symlink() or (
            path.exists() and not (path.is_file() and path.read_bytes() == data)
        ):
            clashes.add(str(path))
        clashes |= {str(parent) for parent in path.parents if parent.is_file()}
    if clashes:
        listed = sorted(clashes)
        more = f" and {len(listed) - 5} more" if len(listed) > 5 else ""
        raise CourseError(
            f"That would replace {', '.join(listed[:5])}{more}, so nothing was written. "
            "Choose a new or empty folder."
        )
    for name, data in files.items():
        if not (target / name).exists():
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            (target / name).write_bytes(data)
