"""Samples of a stack's spectra that are spread evenly, and are the same in every run."""

import numpy as np
from numpy.typing import NDArray

# Its multiples never fall into step with the rows or columns of a map.
GOLDEN_RATIO = (5**0.5 - 1) / 2


def golden_fractions(count: int, first: float = 0.0) -> NDArray[np.float64]:
    """Return so many numbers from 0 to 1, each in one of the widest gaps between those before."""
    return (first + np.arange(count) * GOLDEN_RATIO) % 1


def spread_over(total: int, most: int) -> NDArray[np.int64]:
    """Return the rising indices of up to `most` out of `total` spectra.

    They are their own mirror image, so that a reversed stack has the same sample.
    """
    if total <= most:
        return np.arange(total)
    return with_mirror_image((golden_fractions(most // 2) * (total // 2)).astype(np.int64), total)


def with_mirror_image(indices: NDArray[np.int64], total: int) -> NDArray[np.int64]:
    """Return these indices and the same counted from the end, in rising order."""
    return np.union1d(indices, total - 1 - indices)
