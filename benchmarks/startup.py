"""Wall time of a new Python that imports the library, or asks the command for help."""

import os
import subprocess
import sys
import tempfile
import time

from timing import machine

TARGET = 1.5
COMMANDS = {
    "python -c pass": ["-c", "pass"],
    "import numpy": ["-c", "import numpy"],
    "import dsplab": ["-c", "import dsplab"],
    "dsplab --help": ["-m", "dsplab", "--help"],
    "from dsplab import wiener": ["-c", "from dsplab import wiener"],
    "from dsplab import kalman": ["-c", "from dsplab import kalman"],
    "from dsplab import adaptive": ["-c", "from dsplab import adaptive"],
    "from dsplab import fft": ["-c", "from dsplab import fft"],
    "from dsplab import deconv": ["-c", "from dsplab import deconv"],
}


def main() -> int:
    best = dict.fromkeys(COMMANDS, float("inf"))
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed package has its bytecode.
    with tempfile.TemporaryDirectory() as empty:
        for _ in range(10):
            for name, arguments in COMMANDS.items():
                start = time.perf_counter()
                subprocess.run(
                    [sys.executable, *arguments], cwd=empty, capture_output=True, check=True
                )
                best[name] = min(best[name], time.perf_counter() - start)
    print(machine("numpy"), "\n\n| Command | Time | Against `import numpy` |\n|---|---|---|")
    for name, seconds in best.items():
        print(f"| `{name}` | {1e3 * seconds:.0f} ms | {seconds / best['import numpy']:.2f} |")
    return int(max(best["import dsplab"], best["dsplab --help"]) > TARGET * best["import numpy"])


if __name__ == "__main__":
    sys.exit(main())
