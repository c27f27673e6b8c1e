"""How the numbers in a column advance."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .tables import Column


def is_monotonic(values: NDArray[np.float64]) -> bool:
    steps = np.diff(values[~np.isnan(values)])
    return steps.size > 0 and bool((steps > 0).all() or (steps < 0).all())


def is_even(values: NDArray[np.float64], share: float = 1.0) -> bool:
    """Whether this share of the steps is the same, but for rounding."""
    steps = np.diff(values[np.isfinite(values)])
    step = np.median(steps) if steps.size else 0
    return bool(step and np.mean(np.abs(steps - step) <= 0.35 * abs(step)) >= share)


def is_counter(values: NDArray[np.float64]) -> bool:
    """Whether these are row numbers."""
    return values[0] in (0, 1) and np.array_equal(values, values[0] + np.arange(len(values)))


def is_axis(values: NDArray[np.float64]) -> bool:
    return is_monotonic(values) or is_even(values, share=0.8)


def unpadded(column: Column) -> Column:
    """Without the zeros that fill a short energy column up. A scan that ends at 0 keeps its own."""
    values = column.values
    filled = np.flatnonzero(np.nan_to_num(values))
    if filled.size < 2:
        return column
    end = filled[-1] + 1
    reaches_zero = 0 < values[end - 1] / (values[end - 2] - values[end - 1]) < 2.5
    padded = values.copy()
    padded[end + reaches_zero :] = np.nan
    return replace(column, values=padded)
