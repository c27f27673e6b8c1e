"""How the numbers in a column advance."""

import numpy as np
from numpy.typing import NDArray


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
    """Whether these could be the energies of one scan, or of several one below another."""
    return is_monotonic(values) or is_even(values, share=0.8)


def without_padding(energy: NDArray[np.float64]) -> NDArray[np.float64]:
    """Put NaN for the zeros that fill a short column up. A scan that ends at 0 keeps that zero."""
    filled = np.flatnonzero(np.nan_to_num(energy))
    if filled.size < 2:
        return energy
    end = filled[-1] + 1
    reaches_zero = 0 < energy[end - 1] / (energy[end - 2] - energy[end - 1]) < 2.5
    return np.where(np.arange(len(energy)) < end + reaches_zero, energy, np.nan)
