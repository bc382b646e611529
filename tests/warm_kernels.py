"""Jupyter kernels forked from a process that has already imported the large third-party packages.

Those imports are most of the cost of running a short notebook. Each kernel is still a process of
its own, and imports dsplab itself. The site build, `verify`, `check` and JupyterLab start ordinary
kernels in the tests, as they do for users.

Run as a script, this file is the server, or the stand-in that Jupyter starts in a kernel's place.
"""

import contextlib
import gc
import importlib
import json
import os
import select
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

PRELOADED = (
    "ipykernel.kernelapp",
    "ipykernel.debugger",
    "ipywidgets",
    "matplotlib.backends.backend_agg",
    "matplotlib.figure",
    "matplotlib.style",
    "numba",
    "scipy.io",
    "scipy.signal",
    "scipy.stats",
)


@contextlib.contextmanager
def jupyter_path():
    """Yield a folder for JUPYTER_PATH whose "python3" is warm. It is empty where fork is unsafe."""
    with tempfile.TemporaryDirectory() as folder:
        if sys.platform != "linux":
            yield Path(folder)
            return
        address = str(Path(folder, "socket"))
        argv = [sys.executable, "-I", "-S", __file__, "start", address, "-f", "{connection_file}"]
        spec = Path(folder, "kernels", "python3", "kernel.json")
        spec.parent.mkdir(parents=True)
        description = {"argv": argv, "display_name": "Python 3", "language": "python"}
        spec.write_text(json.dumps(description), encoding="utf-8")
        command = [sys.executable, "-P", "-Xfrozen_modules=off", __file__, "serve", address]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
            assert server.stdout.readline() == b"ready\n"
            yield Path(folder)


def serve(address):
    """Fork a kernel for each connection, until standard input closes."""
    os.environ.setdefault("MPLBACKEND", "module://matplotlib_inline.backend_inline")  # as ipykernel
    for name in PRELOADED:
        importlib.import_module(name)
    sys.modules["numba"].njit(lambda: 0)()  # The first call loads the rest of numba.
    gc.freeze()
    kernels = []
    with socket.create_server(address, family=socket.AF_UNIX) as listener:
        print("ready", flush=True)
        while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
            with listener.accept()[0] as link:
                kernels.append(os.fork())
                if not kernels[-1]:
                    listener.close()
                    try:
                        _be_kernel(link)
                    finally:
                        os._exit(0)
    for kernel in kernels:
        os.kill(kernel, signal.SIGKILL)
        os.waitpid(kernel, 0)


def _be_kernel(link):
    import numpy as np
    from ipykernel.kernelapp import launch_new_instance

    os.setsid()
    _, streams, _, _ = socket.recv_fds(link, 1, 3)
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    job = json.loads(link.makefile("rb").readline())
    os.chdir(job["cwd"])
    backend = os.environ["MPLBACKEND"]
    os.environ.clear()
    os.environ.update({"MPLBACKEND": backend} | job["env"])
    np.random.seed()  # noqa: NPY002  # or all kernels would draw the same numbers

    def follow_stand_in():
        while link.recv(1):
            os.kill(os.getpid(), signal.SIGINT)
        os._exit(1)

    threading.Thread(target=follow_stand_in, daemon=True).start()
    launch_new_instance(job["arguments"])


def start(address, *arguments):
    """Ask for a kernel and pass interrupts on to it. When either process ends, the other does."""
    job = {"cwd": str(Path.cwd()), "env": dict(os.environ), "arguments": arguments}
    with socket.socket(socket.AF_UNIX) as link, contextlib.suppress(ConnectionError):
        link.connect(address)
        socket.send_fds(link, [b"."], [0, 1, 2])
        link.sendall(json.dumps(job).encode() + b"\n")
        signal.signal(signal.SIGINT, lambda *_: link.send(b"."))
        link.recv(1)


if __name__ == "__main__":
    {"serve": serve, "start": start}[sys.argv[1]](*sys.argv[2:])
