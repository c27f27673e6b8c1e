"""Lines, labels and numbers, as the text formats spell them."""

import re
from array import array
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from .._errors import FastpeaksError

UNKNOWN_FROM = 1e36  # files put 1e37 or the like for a number that is not known
COPY_AGAIN = "copy or export the file again"  # the remedy for damage
_CHUNK = 1 << 20  # characters split into lines at a time
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\ufeff]")
_NAME_AND_UNITS = re.compile(r"(.*?) *(?:[(\[](.*)[)\]])?")


def split_lines(text: str) -> Iterator[str]:
    """Yield the lines, unstripped. CR ends a line only in a text that has no LF."""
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
    """Return a name from a file on one line, and without control characters."""
    return " ".join(_CONTROLS.sub(" ", text).split())


def quoted(text: str) -> str:
    """Return a piece of a file in quotes, and short enough for a message."""
    text = label(text[:200])
    return repr(text if len(text) <= 60 else text[:57] + "...")


def name_and_units(text: str) -> tuple[str, str]:
    """Split "Etch time (s)" or "Tilt [deg]". The units are "" if there are no brackets."""
    match = _NAME_AND_UNITS.fullmatch(label(text)[:100])
    return (match[1], match[2] or "") if match else ("", "")


def finite(text: str | None) -> float | None:
    """Return the number in a header's field, or None if it is missing or unknown."""
    try:
        value = float((text or "").replace(",", "."))
    except ValueError:
        return None
    return value if abs(value) < UNKNOWN_FROM else None


def positive(text: str | None) -> float | None:
    """Return a setting such as a dwell time, for which 0 also means unknown."""
    value = finite(text)
    return value if value and value > 0 else None


def positive_integer(text: str | None) -> int | None:
    """Return a count, such as that of the scans, or None if the field holds none."""
    value = positive(text)
    return int(value) if value and value.is_integer() and value < 1e9 else None


def number_rows(rows: list[str], source: object, first_line: int) -> NDArray[np.float64]:
    """Parse consecutive lines that hold equally many numbers, with blanks between them."""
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
                f"{source}, line {line}: {quoted(row)} is not a row of {width} numbers; "
                f"{COPY_AGAIN}"
            ) from None
    return np.array(values).reshape(len(rows), width)
