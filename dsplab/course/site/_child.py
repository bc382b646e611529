"""The process in which Sphinx runs. Its one argument is the job, as JSON."""

import gc
import json
import sys
from pathlib import Path


def main(root: str, site: str, pages: list[str]) -> int:
    # jsonschema would spend over a second compiling this optional grammar, which nothing here uses.
    sys.modules["rfc3987_syntax"] = None  # type: ignore[assignment]
    from jupyter_book.sphinx import build_sphinx

    from dsplab.course.site import _reading

    book = Path(root, "book")
    doctrees = Path(site).with_name("doctrees")
    # A preview mutes warnings and leaves results out, so its reading serves no other build.
    key = None if pages else _reading.reading_key(Path(root))
    if key:
        _reading.restore(Path(root), key, doctrees)
    status = build_sphinx(
        book,
        Path(site),
        doctreedir=doctrees,
        force_all=True,
        noconfig=True,
        path_config=str(Path(root, "_config.yml")),
        confoverrides={
            "external_toc_path": (book / "_toc.yml").as_posix(),
            "latex_individualpages": False,
            "dsplab_pages": pages,
            "dsplab_progress": True,
            "dsplab_reuse_reading": True,
        },
        quiet=True,
        warningiserror=True,
        keep_going=True,
    )
    if key and status == 0 and key == _reading.reading_key(Path(root)):
        _reading.store(Path(root), key, doctrees)
    return 0 if status == 0 else 1


if __name__ == "__main__":
    gc.set_threshold(100_000)  # Sphinx makes millions of objects, and keeps most of them.
    sys.exit(main(**json.loads(sys.argv[1])))
