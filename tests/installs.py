"""Environments apart from the checkout. They borrow its other packages, to need no network."""

import os
import subprocess
import sys
import sysconfig
import venv


def environment(folder, package):
    """Install a wheel or a URL into a new environment, and return a function that runs it."""
    venv.create(folder, symlinks=True)
    python = folder / "bin" / "python"
    (packages,) = folder.glob("lib/*/site-packages")
    pip = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
    if not str(package).endswith(".whl"):
        build = ["wheel", "--no-deps", "--no-index", "--no-build-isolation", "-w", folder, package]
        subprocess.run([*pip, *build], check=True, capture_output=True)
        (package,) = folder.glob("*.whl")
    install = ["--python", python, "install", "--no-deps", "--no-index", package]
    subprocess.run([*pip, *install], check=True, capture_output=True)
    # Python does not read the .pth files of a folder added in this way, so the checkout stays out.
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"), encoding="utf-8")
    variables = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHONPATH", "DSPLAB"))}

    def run(program, *arguments, cwd, expect=0):
        command = [folder / "bin" / program, *arguments]
        done = subprocess.run(
            command, cwd=cwd, env=variables, capture_output=True, text=True, check=False
        )
        assert done.returncode == expect, done.stdout + done.stderr
        return done.stdout + done.stderr

    assert str(folder) in run("python", "-c", "import dsplab; print(dsplab.__file__)", cwd=folder)
    return run
