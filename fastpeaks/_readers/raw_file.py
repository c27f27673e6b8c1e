"""A file as a reader gets it: its first bytes, to recognise it by, and its bytes or its text."""

import codecs
from functools import cached_property
from pathlib import Path

from .._errors import FastpeaksError

HEAD_BYTES = 64 << 10
MAX_FILE_BYTES = 1 << 30  # of a file that is read whole, as all but HDF5 are
OLE_SIGNATURE = b"\xd0\xcf\x11\xe0"  # Microsoft's compound file, which holds named streams
_BYTE_ORDER_MARKS = {  # UTF-32 first, as its mark begins like that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


class RawFile:
    """A regular file that can be read and is not empty."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.head = self._read(HEAD_BYTES)
        if not self.head:
            raise FastpeaksError(f"{path} is empty; copy or export it again")

    @cached_property
    def head_text(self) -> str:
        return decode(self.head)

    def read_bytes(self) -> bytes:
        size = self.path.stat().st_size
        if size > MAX_FILE_BYTES:
            raise FastpeaksError(
                f"{self.path} is above the limit of {MAX_FILE_BYTES >> 20} MiB for its format; "
                "split it, or save it as HDF5"
            )
        return self._read(size)

    def read_text(self) -> str:
        return decode(self.read_bytes())

    def _read(self, size: int) -> bytes:
        path = self.path
        try:
            if path.exists() and not path.is_file():
                kind = "a folder" if path.is_dir() else "not a regular file"
                raise FastpeaksError(f"{path} is {kind}; give a file of spectra")
            with path.open("rb") as file:
                return file.read(size)
        except OSError as error:
            raise FastpeaksError(f"cannot read {path}: {error.strerror}; check the path") from None


def decode(data: bytes) -> str:
    """Return the text in whichever encoding it has.

    Code pages agree on digits and separators, so a wrong guess can only garble a label.
    """
    if encoding := _wide_or_marked_encoding(data):
        text = data.decode(encoding, errors="replace")
    else:
        try:
            text = data.decode()
        except UnicodeDecodeError:
            text = data.decode("cp1252", errors="replace")
    return text.rstrip("\x1a")  # DOS programs end a file with Ctrl-Z


def _wide_or_marked_encoding(data: bytes) -> str | None:
    """Return the encoding that a byte order mark names, or UTF-16 if every other byte is zero."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        high_bytes = data[start:512:2]
        if high_bytes.count(0) > 0.9 * len(high_bytes):
            return encoding
    return None
