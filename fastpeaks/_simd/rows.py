"""Spectra of any type, on their way into the scratch arrays that kernels work on."""

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .jit import inline
from .vectors import highest, load, lowest, maximum, minimum, mirrored, store

CONVERTED_VALUES = 1 << 16  # at a time, so that they stay in the L2 cache
LANES = 32
_ALL_LANES = (1 << LANES) - 1
_TYPES = np.dtype(np.uint16), np.dtype(np.float32), np.dtype(np.float64)


class Rows(NamedTuple):
    """Spectra end to end in one of three arrays, so that one compiled kernel serves every type."""

    shorts: NDArray[np.uint16]
    singles: NDArray[np.float32]
    doubles: NDArray[np.float64]
    spectra: int
    channels: int
    falling: bool  # whether energy falls along a row
    are_whole: bool  # whether they were stored as integers
    value_bytes: int


def as_rows(block: NDArray[Any], falling: bool) -> Iterator[tuple[int, Rows]]:
    """Yield a 2-D block in parts, each with the index of its first row.

    Contiguous uint16, float32 and float64 are not copied. Others are converted a part at a time.
    """
    spectra, channels = block.shape
    dtype = _type_for(block.dtype)
    is_ready = block.dtype == dtype and block.flags.c_contiguous and block.flags.aligned
    step = max(1, spectra if is_ready else CONVERTED_VALUES // max(1, channels))
    are_whole = block.dtype.kind in "iu"
    for first in range(0, spectra, step):
        part = block if is_ready else np.array(block[first : first + step], dtype, order="C")
        shorts, singles, doubles = (_UNUSED | {dtype: _read_only(part)}).values()
        layout = len(part), channels, bool(falling), are_whole, dtype.itemsize
        yield first, Rows(shorts, singles, doubles, *layout)


@functools.cache
def _type_for(stored: np.dtype[Any]) -> np.dtype[Any]:
    """Return the first of the three types that holds all values of the stored one."""
    return next((kind for kind in _TYPES if np.can_cast(stored, kind)), _TYPES[-1])


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    """Return a flat, read-only view. Numba would compile once for each kind of access."""
    flat = array.view(np.ndarray).reshape(-1)
    flat.flags.writeable = False
    return flat


_UNUSED = {kind: _read_only(np.empty(0, kind)) for kind in _TYPES}


@inline
def address_of(rows: Rows, row: int) -> Any:
    """Return the place in memory at which a spectrum starts."""
    if len(rows.shorts):
        start = rows.shorts.ctypes.data
    else:
        start = rows.singles.ctypes.data if len(rows.singles) else rows.doubles.ctypes.data
    return np.int64(start) + row * rows.channels * rows.value_bytes


@inline
def read_row(
    rows: Rows, row: int, exact: NDArray[np.float64], rough: NDArray[np.float32], both: bool = True
) -> tuple[float, float]:
    """Copy a spectrum in order of rising energy: to `rough`, and to `exact` if `both`.

    Returns its lowest and highest value. If both are finite, so are all values; if not, or if the
    spectrum is shorter than a vector, look at each.
    """
    channels = rows.channels
    first = row * channels
    if len(rows.shorts):
        return _read(rows.shorts, first, channels, rows.falling, exact, rough, both)
    if len(rows.singles):
        return _read(rows.singles, first, channels, rows.falling, exact, rough, both)
    return _read(rows.doubles, first, channels, rows.falling, exact, rough, both)


@inline
def _read(
    values: NDArray[Any],
    first: int,
    channels: int,
    falling: bool,
    exact: NDArray[np.float64],
    rough: NDArray[np.float32],
    both: bool,
) -> tuple[float, float]:
    if channels < LANES:
        for i in range(channels):
            exact[i] = rough[i] = values[first + (channels - 1 - i if falling else i)]
        return np.nan, np.nan
    low = high = load(values, first, LANES)
    not_nan = _ALL_LANES
    for start in range(0, channels, LANES):
        i = min(start, channels - LANES)  # the last vector overlaps the one before
        if falling:
            y = mirrored(load(values, first + channels - LANES - i, LANES))
        else:
            y = load(values, first + i, LANES)
        store(rough, i, y)
        if both:
            store(exact, i, y)
        low = minimum(y, low)
        high = maximum(y, high)
        not_nan &= y == y
    return np.float64(lowest(low)), np.float64(highest(high)) if not_nan == _ALL_LANES else np.nan
