"""Picks spectra by their position in a stack, and rows from columns that may be on disk."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._stack import Axis

WINDOW_ROWS = 1 << 16


def select(axes: tuple[Axis, ...], key: Any) -> tuple[NDArray[np.int64], tuple[Axis, ...]]:
    """The C-order indices of the spectra that a NumPy index picks, and the axes of the pick."""
    shape = tuple(len(axis.values) for axis in axes)
    parts = key if isinstance(key, tuple) else (key,)
    picked_shape = np.broadcast_to(0, shape)[key].shape  # NumPy words any IndexError
    if not all(_is_basic(part) for part in parts):
        indices = np.arange(math.prod(shape)).reshape(shape)[key]
        if indices.ndim == 1:
            return indices, (Axis("source_spectrum", indices),)
        plain = (Axis(f"axis_{i}", np.arange(n)) for i, n in enumerate(picked_shape))
        return indices.ravel(), tuple(plain)

    gap = next((i for i, part in enumerate(parts) if part is ...), len(parts))
    before, after = parts[:gap], parts[gap + 1 :]
    parts = (*before, *[slice(None)] * (len(shape) - len(before) - len(after)), *after)
    indices, kept = np.zeros((), np.int64), []
    for axis, length, part in zip(axes, shape, parts, strict=True):
        steps = range(length)[part]
        if isinstance(steps, range):
            kept.append(Axis(axis.name, axis.values[part], axis.units))
            steps = np.arange(steps.start, steps.stop, steps.step)
        indices = np.add.outer(indices * length, steps)
    return np.ravel(indices), tuple(kept)


def _is_basic(part: object) -> bool:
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
