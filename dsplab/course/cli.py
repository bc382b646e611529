"""The ``dsplab`` command. Each subcommand imports what it needs, so that help is instant."""

import argparse
import io
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from dsplab import __version__
from dsplab._home import at_home, course_around
from dsplab.course.errors import CourseError
from dsplab.course.folder import find_assignments, find_root

_say = partial(print, flush=True)


def main(argv: list[str] | None = None) -> int:
    """Run a command. Return 0 for success, 1 for a notebook short of full marks, 2 for an error."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # Not every console can print ✓ or σ.
            stream.reconfigure(errors="replace")
    args = _parser().parse_args(argv)
    try:
        return int(args.run(args))
    except (CourseError, OSError) as error:
        print(f"dsplab: {error}", file=sys.stderr)
    except ModuleNotFoundError as error:
        print(f"dsplab: {_missing(str(error.name))}", file=sys.stderr)
    except KeyboardInterrupt:
        return 130
    return 2


def _missing(module: str) -> str:
    if module.startswith("dsplab."):
        return "this is the student edition, whose commands are lab and check."
    return (
        f"this command needs the package {module}. Install dsplab again from the same wheel, "
        'folder or URL with its extra, as in: pip install "dsplab-course[instructor] @ URL"'
    )


def _new(args: argparse.Namespace) -> int:
    from dsplab.course.template import new_course

    new_course(args.folder)
    _say(f"The course is in {args.folder}. Go there, and run: dsplab build")
    return 0


def _release(args: argparse.Namespace) -> int:
    from dsplab.course.release import release

    root = find_root(Path.cwd())
    _say("Recording the tasks' answers")
    release(root, args.folder)
    _say(f"The students' folder is {args.folder}. Its README.md tells them how to begin.")
    return 0


def _build(args: argparse.Namespace) -> int:
    from dsplab.course.generate import update_notebooks
    from dsplab.course.site import build_site
    from dsplab.course.verify import verify

    root = find_root(Path.cwd())
    assignments = find_assignments(root)
    _say("Writing the student notebooks")
    update_notebooks(assignments, _say)
    _say("Building the site")
    index = build_site(root, say=_say, pages=args.page, output=args.out)
    if not args.page:
        _say("Verifying the assignments")
        verify(assignments, _say, reuse=True)
    _say(f"\nOpen the book:      {index.resolve().as_uri()}")
    _say(f"Student notebooks:  {root / 'exercises'}")
    _say("To work in JupyterLab, run ./course lab (or dsplab lab).")
    return 0


def _verify(args: argparse.Namespace) -> int:
    from dsplab.course.verify import verify

    assignments = find_assignments(find_root(Path.cwd()), args.assignment)
    _say("Verifying the assignments")
    verify(assignments, _say)
    return 0


def _check(args: argparse.Namespace) -> int:
    from dsplab.course.check import check_notebook
    from dsplab.course.kernel import CELL_SECONDS

    # The notebook's kernel runs in another folder than we do, and must find the same tasks.
    with at_home(course_around(Path.cwd()) or course_around(args.notebook.parent)):
        report = check_notebook(args.notebook, seconds=args.timeout or CELL_SECONDS, say=_say)
    print(report)
    return 0 if report.passed else 1


def _grade(args: argparse.Namespace) -> int:
    from dsplab.course.grading.batch import Options, grade_class
    from dsplab.course.grading.sheet import read_sheet
    from dsplab.course.kernel import CELL_SECONDS

    (assignment,) = find_assignments(find_root(Path.cwd()), [args.assignment])
    if args.sheet is None and (args.column or args.encoding):
        raise CourseError("--column and --encoding describe a grade sheet. Name it with --sheet.")
    sheet = args.sheet and read_sheet(
        args.sheet, assignment.name, column=args.column, encoding=args.encoding
    )
    seconds = args.timeout or CELL_SECONDS
    options = Options(sheet, not args.no_sandbox, seconds, args.jobs, args.force)
    try:
        grade_class(assignment, args.submissions, args.out, options, _say)
    except KeyboardInterrupt:
        _say("\nStopped. Run the same command to go on from here.")
        raise
    return 0


def _serve(args: argparse.Namespace) -> int:
    from dsplab.course.serve import serve

    serve(find_root(Path.cwd()), port=args.port, open_browser=not args.no_browser)
    return 0


def _lab(args: argparse.Namespace) -> int:
    from dsplab.course.lab import lab

    return lab(find_root(Path.cwd()), port=args.port, open_browser=not args.no_browser)


def _whole_number(low: int, high: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and low <= int(text) <= high):
            raise argparse.ArgumentTypeError(f"expected a whole number from {low} to {high}")
        return int(text)

    return parse


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="dsplab", description="A course on optimal and adaptive filtering."
    )
    parser.add_argument("--version", action="version", version=f"dsplab {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def add(name: str, run: Callable[..., int], text: str) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=text, description=text)
        command.set_defaults(run=run)
        return command

    new = add("new", _new, "write an editable copy of the course")
    new.add_argument("folder", type=Path, metavar="DIR")

    build = add("build", _build, "write the student notebooks, build the site, then verify")
    build.add_argument(
        "--page", action="append", metavar="NAME", help="preview this page alone; do not verify"
    )
    build.add_argument("--out", type=Path, metavar="DIR", help="build somewhere else")

    serve = add("serve", _serve, "serve the built site on this computer")
    lab = add("lab", _lab, "open the chapters and assignments in JupyterLab")
    for command, port in ((serve, 8000), (lab, None)):
        command.add_argument("--port", type=_whole_number(0, 65535), default=port)
        command.add_argument("--no-browser", action="store_true", help="only print the address")

    check = add("check", _check, "score a notebook and give hints; exit 0 only at full marks")
    check.add_argument("notebook", type=Path, metavar="NOTEBOOK")
    check.add_argument(
        "--timeout", type=_whole_number(1, 86400), metavar="SECONDS", help="limit for each cell"
    )

    release = add("release", _release, "write a folder for students, with no solution in it")
    release.add_argument("folder", type=Path, metavar="DIR")

    grade = add("grade", _grade, "grade a class: scores, feedback, a report and the LMS's sheet")
    option = grade.add_argument
    option("assignment", metavar="ASSIGNMENT", help="such as 07-lms, or 07")
    option("submissions", type=Path, metavar="SUBMISSIONS", help="a folder, or an LMS's zip")
    option("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
    option("--sheet", type=Path, metavar="CSV", help="a Canvas or Moodle grade sheet to fill in")
    option("--column", metavar="NAME", help="the sheet's column, if its name does not tell")
    option("--encoding", metavar="NAME", help="the sheet's encoding, if it is misread")
    option("--timeout", type=_whole_number(1, 86400), metavar="SECONDS", help="limit for each task")
    option("--jobs", type=_whole_number(1, 256), metavar="N", help="by default, one for each core")
    option("--force", action="store_true", help="run unchanged submissions again too")
    option("--no-sandbox", action="store_true", help="run students' code with all your rights")

    verify = add("verify", _verify, "prove that solutions pass, and blanks and known mistakes fail")
    verify.add_argument("assignment", nargs="*", metavar="ASSIGNMENT", help="by default, all")
    return parser
