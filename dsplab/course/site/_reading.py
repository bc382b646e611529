"""Keep what Sphinx read in the last faultless build, so that it reads only the edited pages."""

import os
import shutil
import zipfile
from pathlib import Path

from dsplab.course import fingerprint
from dsplab.course.site._execute import book_files


def reading_key(root: Path) -> str:
    """A digest of all that the reading of a page depends on, besides its text and results."""
    book = root / "book"
    return fingerprint.digest(
        str(root),
        fingerprint.of_code(root),
        fingerprint.of_file(root / "_config.yml"),
        fingerprint.of_file(book / "_toc.yml"),
        book_files(book),
        sorted(path.as_posix() for path in book.rglob("*.md")),
    )


def restore(root: Path, key: str, doctrees: Path) -> None:
    """Fill the folder `doctrees`, if a reading is stored under this key and is undamaged."""
    try:
        with zipfile.ZipFile(_archive(root)) as archive:
            if archive.comment == key.encode():
                archive.extractall(doctrees)
    except (OSError, EOFError, zipfile.BadZipFile):
        shutil.rmtree(doctrees, ignore_errors=True)


def store(root: Path, key: str, doctrees: Path) -> None:
    """Store the folder `doctrees` as one file, which another build sees whole or not at all."""
    file = _archive(root)
    file.parent.mkdir(parents=True, exist_ok=True)
    draft = file.with_suffix(f".{os.getpid()}.tmp")
    with zipfile.ZipFile(draft, "w") as archive:
        archive.comment = key.encode()
        for path in doctrees.rglob("*"):
            archive.write(path, path.relative_to(doctrees))
    draft.replace(file)


def _archive(root: Path) -> Path:
    return fingerprint.cache_folder(root) / "reading.zip"
