"""``dsplab release``: a folder from which a student can work, with no solution in it."""

from pathlib import Path

from dsplab.course.errors import CourseError
from dsplab.course.folder import find_assignments
from dsplab.course.masters import student_file
from dsplab.course.student_edition import student_wheel
from dsplab.course.template import files_in, original, write_new


def release(root: Path, target: Path) -> None:
    """Write the chapters, the student notebooks, the student edition and a way to install it."""
    if any(target.resolve().is_relative_to(root / name) for name in ("book", "solutions", "tasks")):
        raise CourseError(f"{target} is among the course's sources. Choose a folder outside them.")
    assignments = find_assignments(root)
    files = files_in(root / "book", "book") | files_in(root / "_config.yml", "_config.yml")
    for assignment in assignments:  # Never the copy in exercises/: someone may have solved it.
        files[assignment.exercise.relative_to(root).as_posix()] = student_file(assignment)
    wheel, content = student_wheel(assignment.name for assignment in assignments)
    files |= {
        wheel: content,
        "requirements.txt": f"--constraint constraints.txt\n./{wheel}\n".encode(),
        "constraints.txt": original("requirements.txt").read_bytes(),
        "course": original("course").read_bytes(),
        "LICENSE": original("LICENSE").read_bytes(),
        "README.md": original("docs/students.md").read_bytes(),
    }
    write_new(target, files)
    (target / "course").chmod(0o755)
