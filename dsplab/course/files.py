"""Write files so that an interruption leaves the old one whole."""

import itertools
import os
from pathlib import Path


def write_atomically(path: Path, data: bytes) -> None:
    """Replace a file in one step, making its folder if need be."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        draft.write_bytes(data)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def unused_name(folder: Path, like: Path) -> Path:
    """Return the first of ``NAME-1.EXT``, ``NAME-2.EXT``, ... that ``folder`` does not hold."""
    names = (folder / f"{like.stem}-{n}{like.suffix}" for n in itertools.count(1))
    return next(name for name in names if not name.exists())
