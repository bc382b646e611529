"""Read a zip in memory, member by member. Nothing is ever extracted to disk."""

import re
import stat
import struct
import threading
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from typing import Any, BinaryIO

from dsplab.course.grading.listing import (
    LINK,
    MAX_ENTRIES,
    SOFTWARE,
    TOO_LARGE,
    Entry,
    Listing,
    is_litter,
    refusal,
)
from dsplab.course.grading.name_encoding import decode_name
from dsplab.course.grading.submission import Ungradable
from dsplab.course.notebook_file import MAX_BYTES

#: A zip's table of contents, which is read before its entries can be counted.
MAX_INDEX_BYTES = 20 * 2**20

_CHUNK = 2**20
_ENCRYPTED, _UTF8 = 0x1, 0x800
_UNICODE_PATH = 0x7075
# Python unpacks the other methods, bzip2 and LZMA, with no bound on memory.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    struct.error,
    EOFError,
    OSError,
    OverflowError,
    RuntimeError,
    ValueError,
)


class Archive:
    """An open zip. Its faults are raised as :class:`Ungradable`. The caller closes the stream."""

    def __init__(self, stream: BinaryIO, name: str) -> None:

        capped: Any = _Capped(stream, name)
        try:
            self._zip = zipfile.ZipFile(capped)
        except _DAMAGE as error:
            stream.seek(0)
            fault = f"is damaged or cut short ({error})" if stream.read(2) == b"PK" else None
            raise Ungradable("unreadable", f"{name} {fault or 'is not a zip file'}.") from None
        self._members = self._zip.infolist()
        if len(self._members) > MAX_ENTRIES:
            raise Ungradable("too large", f"{name} holds more than {MAX_ENTRIES:,} entries.")
        self._lock = threading.Lock()

    def listing(self, read: Callable[[int, str], bytes]) -> Listing:
        """List the members. Each will be fetched by `read`, which is or calls :meth:`read`."""
        listing = Listing()
        names = [_name_bytes(member) for member in self._members]
        code_page = listing.guess_encoding(names)
        for index, member in enumerate(self._members):
            name = decode_name(names[index], code_page).replace("\\", "/")
            parts = tuple(part for part in name.split("/") if part not in ("", "."))
            if not parts or any(map(is_litter, parts)):
                continue
            software = [depth for depth, part in enumerate(parts, 1) if part in SOFTWARE]
            if ".." in parts or re.match("/|[A-Za-z]:/", name):
                listing.notes.append(f"{name} was passed over: its path leads out of the zip.")
            elif software:
                listing.entries.append(Entry(parts[: software[0]]))
            elif name.endswith("/"):
                listing.entries.append(Entry(parts))
            else:
                listing.entries.append(_entry(member, parts, partial(read, index, parts[-1])))
        return listing

    def read(self, index: int, name: str) -> bytes:
        """Unpack one member.

        zipfile stops at the declared size, which the listing has checked, so a member that
        understates its size fails its checksum. Reading in chunks bounds the memory meanwhile.
        """
        try:
            with self._lock, self._zip.open(self._members[index]) as member:
                return b"".join(iter(partial(member.read, _CHUNK), b""))
        except _DAMAGE:
            raise Ungradable("unreadable", f"{name} is damaged inside its zip.") from None


class _Capped:
    """A stream that refuses one huge read, which is how zipfile takes in the table of contents."""

    def __init__(self, stream: BinaryIO, name: str) -> None:
        self._stream, self._name = stream, name
        self.seek, self.tell, self.seekable = stream.seek, stream.tell, stream.seekable

    def read(self, size: int = -1) -> bytes:
        if size > MAX_INDEX_BYTES:
            raise Ungradable(
                "too large",
                f"{self._name} has a table of contents of more than {MAX_INDEX_BYTES >> 20} MB.",
            )
        return self._stream.read(size)


def _entry(member: zipfile.ZipInfo, parts: tuple[str, ...], read: Callable[[], bytes]) -> Entry:
    # The date may be impossible, so it is only packed into a number that sorts the same way.
    modified = sum(value * 64 ** (5 - place) for place, value in enumerate(member.date_time))
    status = "unreadable"
    if stat.S_ISLNK(member.external_attr >> 16):
        fault = LINK
    elif member.flag_bits & _ENCRYPTED:
        fault = "is protected by a password"
    elif member.compress_type not in _METHODS:
        fault = "is compressed in an unusual way. Zip it again with the usual method, Deflate"
    elif member.file_size > MAX_BYTES:
        status, fault = "too large", TOO_LARGE
    else:
        return Entry(parts, read, member.file_size, modified)
    return Entry(parts, refusal(status, parts[-1], fault), 0, modified)


def _name_bytes(member: zipfile.ZipInfo) -> bytes:
    """Return a member's name as UTF-8 if the zip gives that, and otherwise as it is stored."""
    if member.flag_bits & _UTF8:
        return member.orig_filename.encode("utf-8")
    stored = member.orig_filename.encode("cp437")
    extra = member.extra
    while len(extra) >= 4:
        kind, size = struct.unpack_from("<HH", extra)
        field, extra = extra[4 : 4 + size], extra[4 + size :]
        # Info-ZIP's field holds a checksum of the stored name, to show that it is not stale.
        if kind == _UNICODE_PATH and field[:5] == struct.pack("<BL", 1, zlib.crc32(stored)):
            return field[5:] or stored
    return stored
