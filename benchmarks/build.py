"""Wall time of `dsplab build`: in full, and again after an edit to one chapter.

Run with ``python benchmarks/build.py`` on an idle machine. It works on a copy of the course in a
temporary folder, and takes a few minutes.
"""

import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from timing import machine

ROOT = Path(__file__).resolve().parents[1]
TARGET = 0.2
EDITS = {
    "prose": "\nOne more sentence.\n",
    "code": "\n```{code-cell} ipython3\nprint(6 * 7)\n```\n",
}


def copy_course(target: Path) -> None:
    for name in ("book", "exercises", "solutions", "tasks"):
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, target / name)
    shutil.copy(ROOT / "_config.yml", target)


def build(root: Path) -> tuple[float, dict[str, int]]:
    """Return the wall time of a build, and the seconds of each chapter that it ran."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "dsplab", "build"]
    done = subprocess.run(command, cwd=root, stdout=subprocess.PIPE, encoding="utf-8", check=True)
    seconds = time.perf_counter() - start
    ran = re.findall(r"^(\d\d-\S+): ran in (\d+) s", done.stdout, re.MULTILINE)
    return seconds, {name: int(taken) for name, taken in ran}


def main() -> int:
    print(machine("sphinx", "jupyter-book", "ipykernel"))
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        copy_course(root)
        full, ran = build(root)
        print(f"\n{'':52}{'seconds':>8}{'ratio':>8}   (target: at most {TARGET})")
        print(f"{'full build':52}{full:8.1f}", flush=True)
        worst = 0.0
        by_time = sorted(ran, key=ran.__getitem__)
        for kind, name in (("typical", by_time[len(by_time) // 2]), ("slowest", by_time[-1])):
            for edit, text in EDITS.items():
                with (root / "book" / f"{name}.md").open("a", encoding="utf-8") as page:
                    page.write(text)
                seconds, again = build(root)
                if list(again) != ([name] if edit == "code" else []):
                    sys.exit(f"After a {edit} edit of {name}, the build ran {list(again)}.")
                label = f"{edit} edit of {name} ({kind})"
                print(f"{label:52}{seconds:8.1f}{seconds / full:8.2f}", flush=True)
                worst = max(worst, seconds / full)
    return int(worst > TARGET)


if __name__ == "__main__":
    sys.exit(main())
