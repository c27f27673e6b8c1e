"""Text files as instruments and editors save them: any encoding, any line ends."""

import codecs
import re
from array import array
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .._errors import FastpeaksError

MAX_FILE_BYTES = 1 << 30  # these files are read whole, unlike HDF5
UNKNOWN = 1e36  # and above
AGAIN = "copy or export the file again"
_CHUNK = 1 << 20  # characters split into lines at a time
_MARKS = {  # UTF-32 first, as its mark begins like that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\ufeff]")


def read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise FastpeaksError(
                f"{path} is above the limit of {MAX_FILE_BYTES >> 20} MiB for its format; "
                "split it, or save it as HDF5"
            )
        with path.open("rb") as file:
            return file.read(path.stat().st_size)
    except OSError as error:
        raise FastpeaksError(f"cannot read {path}: {error.strerror}; check the path") from None


def decode(data: bytes) -> str:
    """Code pages agree on digits and separators, so a wrong guess can only garble a label."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        high_bytes = data[start:512:2]
        if high_bytes.count(0) > 0.9 * len(high_bytes):
            return data.decode(encoding, errors="replace")
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def read_text(path: Path) -> str:
    return decode(read_bytes(path)).rstrip("\x1a")  # DOS programs end a file with Ctrl-Z


def split_lines(text: str) -> Iterator[str]:
    """The lines, unstripped, without holding them all. CR ends a line only where LF never does."""
    end = "\n" if "\n" in text else "\r"

    def chunks() -> Iterator[list[str]]:
        start = 0
        while start < len(text):
            stop = text.find(end, start + _CHUNK) + 1 or len(text)
            yield text[start:stop].removesuffix(end).split(end)
            start = stop

    return chain.from_iterable(chunks())


@lru_cache(maxsize=256)  # files repeat their labels in every block
def label(text: str) -> str:
    """A name from a file, on one line and without control characters."""
    return " ".join(_CONTROLS.sub(" ", text).split())


def quoted(text: str) -> str:
    """A piece of a file, short enough for a message."""
    text = label(text[:200])
    return repr(text if len(text) <= 60 else text[:57] + "...")


def finite(text: str | None) -> float | None:
    """The number in a header's field. Files put 1e37 where it is unknown."""
    try:
        value = float((text or "").replace(",", "."))
    except ValueError:
        return None
    return value if abs(value) < UNKNOWN else None


def positive(text: str | None) -> float | None:
    """A dwell time or a photon energy, for which 0 also means unknown."""
    value = finite(text)
    return value if value and value > 0 else None


def scan_count(text: str | None) -> int | None:
    value = positive(text)
    return int(value) if value and value.is_integer() and value < 1e9 else None


def number_rows(rows: list[str], source: object, first_line: int) -> NDArray[np.float64]:
    """Consecutive lines that each hold equally many numbers, with blanks between them."""
    width = len(rows[0].split())
    values = array("d")
    for line, row in enumerate(rows, first_line):
        try:
            cells = row.replace(",", ".").split()
            if len(cells) != width or "_" in row:  # float would take 1_2 for 12
                raise ValueError
            values.extend(map(float, cells))
        except ValueError:
            raise FastpeaksError(
                f"{source}, line {line}: {quoted(row)} is not a row of {width} numbers; {AGAIN}"
            ) from None
    return np.array(values).reshape(len(rows), width)
