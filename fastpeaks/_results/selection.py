"""Picks spectra by their position in a stack, and rows from columns that may be on disk."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._stack import Axis

WINDOW_ROWS = 1 << 16


def select(axes: tuple[Axis, ...], key: Any) -> tuple[NDArray[np.int64], tuple[Axis, ...]]:
    """The C-order indices of the spectra that a NumPy index picks, and the axes of the pick."""
    shape = tuple(len(axis.values) for axis in axes)
    # Broadcast views, so that the cost is that of the pick. NumPy words any IndexError.
    indices = np.array(np.broadcast_to(np.int64(0), shape)[key])
    for length, steps in zip(shape, np.indices(shape, sparse=True), strict=True):
        indices = indices * length + np.broadcast_to(steps, shape)[key]

    parts = key if isinstance(key, tuple) else (key,)
    if all(map(_is_basic, parts)):
        kept = _sliced(axes, parts)
    elif indices.ndim != 1:
        kept = [Axis(f"axis_{i}", np.arange(length)) for i, length in enumerate(indices.shape)]
    elif len(axes) == 1:
        kept = [replace(axes[0], values=axes[0].values[indices])]
    else:
        kept = [Axis("source_spectrum", indices)]
    return np.ravel(indices), tuple(kept)


def _sliced(axes: tuple[Axis, ...], parts: tuple[Any, ...]) -> list[Axis]:
    """The axes that are left after an index of integers, slices and an ellipsis."""
    gap = next((i for i, part in enumerate(parts) if part is ...), len(parts))
    before = parts[:gap]
    after = parts[gap + 1 :]
    parts = (*before, *[slice(None)] * (len(axes) - len(before) - len(after)), *after)
    return [
        replace(axis, values=axis.values[part])
        for axis, part in zip(axes, parts, strict=True)
        if isinstance(part, slice)
    ]


def _is_basic(part: object) -> bool:
    """Whether part of an index is basic in NumPy's sense: no list, array or mask."""
    return part is ... or (isinstance(part, slice | int | np.integer) and type(part) is not bool)


def take(column: Any, rows: NDArray[np.int64]) -> NDArray[Any]:
    """`column[rows]`. A dataset is read in windows, since HDF5 is slow to pick single rows."""
    if isinstance(column, np.ndarray):
        return column[rows]
    values = np.empty(len(rows), column.dtype)
    order = np.argsort(rows, kind="stable")
    for places in np.split(order, np.flatnonzero(np.diff(rows[order] // WINDOW_ROWS)) + 1):
        if len(places):
            wanted = rows[places]
            values[places] = column[wanted[0] : wanted[-1] + 1][wanted - wanted[0]]
    return values
