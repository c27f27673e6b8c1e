"""Removes the signal that neighbouring spectra share, for scans with no stretch free of it."""

import numpy as np

from .bands import Floats

GROUP = 24  # spectra; few enough that no component of their noise stands out
STANDS_OUT = 9.0  # times the power of the median component


def without_shared_signal(rows: Floats) -> tuple[Floats, Floats]:
    """The residuals, and the means to which their variance is proportional."""
    groups = [_residuals(group) for group in np.array_split(rows, -(-len(rows) // GROUP))]
    residuals, means = zip(*groups, strict=True)
    return np.concatenate(residuals), np.concatenate(means)


def _residuals(rows: Floats) -> tuple[Floats, Floats]:
    """Principal components take up changes of intensity, composition and position alike."""
    means = np.maximum(rows, 0)
    scaled = rows / np.sqrt(means.mean(axis=0))
    scaled = scaled[:, np.isfinite(scaled).all(axis=0)]
    scaled /= np.abs(scaled).max(initial=np.finfo(np.float64).tiny)
    power, components = np.linalg.eigh(scaled @ scaled.T)
    shared = max(1, int((power > STANDS_OUT * power[(len(rows) - 1) // 2]).sum()))
    rest = components[:, :-shared]
    projection = rest @ rest.T
    return projection @ rows, projection**2 @ means
