"""Run every benchmark, or the named ones, each in its own process: ./course bench [NAME ...]

Exits with 1 if any misses a target. Those that take wall time need an idle machine.
"""

import subprocess
import sys
import time
from pathlib import Path

SCRIPTS = {
    path.stem: path
    for path in sorted(Path(__file__).parent.glob("*.py"))
    if path.stem not in ("__main__", "timing")
}


def main(names: list[str]) -> int:
    if unknown := sorted(set(names) - set(SCRIPTS)):
        sys.exit(f"There is no benchmark {', '.join(unknown)}. There are: {', '.join(SCRIPTS)}.")
    missed = []
    for name in names or SCRIPTS:
        print(f"\n## {name}\n", flush=True)
        start = time.perf_counter()
        if subprocess.call([sys.executable, SCRIPTS[name]]):
            missed.append(name)
        print(f"\n({time.perf_counter() - start:.0f} s)", flush=True)
    print(
        f"\nMissed a target, or failed: {', '.join(missed)}" if missed else "\nEvery target is met."
    )
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
