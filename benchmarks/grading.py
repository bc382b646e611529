"""Time `dsplab grade` against stock `nbgrader autograde`, and from 50 submissions to 500.

Each run starts from a new course folder with no marks, and its wall time includes starting Python.
The class is the one that the tests generate: model answers with every combination of five slips.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from timing import machine

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from classes import NAME, read_grades, saved, score_with, slips_of, work, write_files
from coursework import copy_course
from nbgrader.api import Gradebook

from dsplab.course.folder import Assignment
from dsplab.course.generate import write_notebooks

GRADE = ("dsplab", "grade", NAME, "submitted", "--out", "out")


def course_with(folder: Path, count: int) -> tuple[Path, dict[str, float]]:
    """Make a course with a class in submitted/, and return the score that each deserves."""
    root = copy_course(folder, [NAME])
    write_notebooks(Assignment(root, NAME))
    deserved = {}
    for number in range(count):
        student, slips = f"s{number:03}", slips_of(number % 32)
        notebook = work(slips=slips)
        for cell in notebook["cells"]:  # No two students' cells are alike, so no cache can help.
            if cell["metadata"].get("nbgrader", {}).get("solution"):
                cell["source"] += f"\n# {student}"
        write_files(root, {f"submitted/{student}/{NAME}/{NAME}.ipynb": saved(notebook)})
        deserved[student] = float(score_with(slips))
    return root, deserved


def run(root: Path, *command: str) -> tuple[float, float]:
    """Return a command's wall time in seconds, and the megabytes of its largest process."""
    start = time.perf_counter()
    quiet = subprocess.DEVNULL
    process = subprocess.Popen(
        [sys.executable, "-m", *command], cwd=root, stdout=quiet, stderr=quiet
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed.")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def ours(folder: Path, count: int) -> float:
    root, deserved = course_with(folder, count)
    seconds, megabytes = run(root, *GRADE)
    scores = {student: float(row["score"]) for student, row in read_grades(root / "out").items()}
    assert scores == deserved
    again, _ = run(root, *GRADE)
    print(f"| `dsplab grade` | {count} | {seconds:.1f} s | {megabytes:.0f} MB | {again:.1f} s |")
    return seconds


def stock(folder: Path, count: int) -> float:
    root, deserved = course_with(folder, count)
    run(root, "nbgrader", "generate_assignment", NAME)
    seconds, _ = run(root, "nbgrader", "autograde", NAME)
    with Gradebook(f"sqlite:///{root / 'gradebook.db'}", "dsplab") as book:
        assert {s.student_id: s.score for s in book.assignment_submissions(NAME)} == deserved
    print(f"| `nbgrader autograde` | {count} | {seconds:.1f} s | | |")
    return seconds


def main() -> int:
    print(machine("nbgrader", "numpy", "scipy"))
    print("\n| Grader | Submissions | Time | Largest process | Again, nothing changed |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        run(course_with(Path(folder, "warm"), 1)[0], *GRADE)  # Compile the library's kernels.
        times = {count: ours(Path(folder, str(count)), count) for count in (50, 200, 500)}
        ratio = stock(Path(folder, "stock"), 50) / times[50]
    slopes = (times[200] - times[50]) / 150, (times[500] - times[200]) / 300
    print(f"\nOn 50 submissions: {ratio:.1f} times as fast as stock nbgrader (target 6).")
    print("One more submission: {:.3f} s from 50 to 200, {:.3f} s from 200 to 500.".format(*slopes))
    return int(ratio < 6)


if __name__ == "__main__":
    sys.exit(main())
