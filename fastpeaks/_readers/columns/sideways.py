"""Tables with one spectrum a row, and the energies along the top."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..._errors import warn
from ..._labels import is_energy
from ..names import COORDINATE
from ..text import finite
from .rows import Row
from .steps import is_axis, is_counter, is_even, is_monotonic
from .tables import MIN_ROWS, Column, Table

_MAX_LABEL_COLUMNS = 8
_FEW_ROWS = 4  # too few for a spectrum
_CLEAR = 4  # ratio of the variances along and across the spectra
_NUMBER = re.compile(r"(\D*?)(-?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?)(\D*)")


def upright(table: Table, axis: int | None) -> Table:
    """Return the table with energy running down. `axis` is 0 or 1 if the user says how it runs."""
    numeric = [column for column in table.columns if column.is_numeric]
    if len(numeric) < MIN_ROWS or axis == 0:
        return table
    top, words = _numbers_in_names(numeric)
    has_header = len(top) >= MIN_ROWS
    if not has_header:
        if axis is None and any(is_energy(column.label) for column in numeric[:2]):
            return table
        top = np.array([column.values[0] for column in numeric])
    top = _scan_at_the_end(top, may_be_uneven=has_header or axis == 1)
    rows = slice(not has_header, None)
    n_labels = len(numeric) - len(top)
    if len(top) < MIN_ROWS or n_labels > _MAX_LABEL_COLUMNS or not table.lines[rows].size:
        return table

    channels = numeric[n_labels:]
    labels = [column for column in table.columns if column not in channels]
    corner = [c.label if has_header else c.texts.get(0, "") for c in labels]
    is_across = axis == 1 or _runs_across(table, top, words, numeric[:n_labels], channels, rows)
    if is_across is None:
        return table
    if not is_across:  # then a name in the corner is that of the row beside it
        numeric[0].name = ""
        return table
    energy = Column(1, next(filter(is_energy, [words, *corner]), ""), "", top)
    return _turned(table, energy, labels, channels, rows)


def _numbers_in_names(columns: list[Column]) -> tuple[NDArray[np.float64], str]:
    """Return the numbers in the last names that differ only in them, and the text around."""
    numbers: list[float] = []
    words = ""
    for column in reversed(columns):
        match = _NUMBER.fullmatch(column.name[:100])
        number = finite(match[2]) if match else None
        if not match or number is None or (numbers and match[1] + match[3] != words):
            break
        numbers.append(number)
        words = match[1] + match[3]
    return np.array(numbers[::-1]), words


def _scan_at_the_end(top: NDArray[np.float64], may_be_uneven: bool) -> NDArray[np.float64]:
    """Return the top row from where it steps evenly, which is past the columns of labels."""
    for start in range(_MAX_LABEL_COLUMNS + 1):
        if np.isfinite(top[start:]).all() and is_even(top[start:]):
            return top[start:]
    return top if may_be_uneven and is_monotonic(top) else top[:0]


def _runs_across(
    table: Table,
    top: NDArray[np.float64],
    words: str,
    labels: list[Column],
    channels: list[Column],
    rows: slice,
) -> bool | None:
    """Whether the top row holds the energies, or None if it cannot at all.

    The names decide if they can; else which way looks like a scan; else the values, since the mean
    spectrum varies more than the spectra's means do.
    """
    if any(is_energy(c.label) and not COORDINATE.search(c.label) for c in labels):
        return None
    is_named = is_energy(words)
    if not is_named and (is_counter(top) or words):
        return None
    # The corner may name the row beside it as well as the column below it, so it is only a hint.
    is_hinted = is_named or (
        bool(labels) and all(COORDINATE.search(c.label) and not is_energy(c.label) for c in labels)
    )
    if not (is_hinted or is_even(top)):
        return None
    downs = [column.values[rows] for column in labels]
    if not any(len(down) > _FEW_ROWS and is_axis(down) and not is_counter(down) for down in downs):
        return True

    values = np.nan_to_num([column.values[rows] for column in channels])
    across = values.mean(axis=1).var()
    down = values.mean(axis=0).var()
    if is_named or (is_hinted and down < _CLEAR * across):
        return True
    remedy = "give --axis 0 if they run down, or --axis 1 if across"
    if not max(across, down) > _CLEAR * min(across, down):
        raise table.fault(0, f"the energies could run down or across; {remedy}")
    warn(
        f"by its values, the energies of the table at {table.place()} run "
        f"{'across' if across > down else 'down'}; to be sure, {remedy}"
    )
    return bool(across > down)


def _turned(
    table: Table, energy: Column, labels: list[Column], channels: list[Column], rows: slice
) -> Table:
    """Turn rows into columns. Text labels become their names, and numbers rows above them."""
    values = np.array([table.numbers(column)[rows] for column in channels])
    texts = next((column.texts for column in labels if not column.is_numeric), {})
    indices = range(len(table.lines))[rows]
    turned = [Column(i + 2, texts.get(row, ""), "", values[:, i]) for i, row in enumerate(indices)]
    numeric = [column for column in labels if column.is_numeric]
    named = [column for column in numeric if column.name] or numeric
    above = [Row(0, [np.nan, *c.values[rows]], 1, [c.name] + [""] * len(indices)) for c in named]
    return replace(
        table,
        lines=np.full(len(channels), table.lines[0]),
        columns=[energy, *turned],
        preamble=table.preamble[:-1] + above,
    )
