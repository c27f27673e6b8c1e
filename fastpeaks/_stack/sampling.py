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
    half = (golden_fractions(most // 2) * (total // 2)).astype(np.int64)
    return with_mirror_images(half, (total,))


def first_halves(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Return the shape of the corner of a stack that takes in the first half of every axis."""
    return tuple((length + 1) // 2 for length in shape)


def with_mirror_images(in_corner: NDArray[np.int64], shape: tuple[int, ...]) -> NDArray[np.int64]:
    """Return the rising indices of these spectra of `first_halves`, reflected along every axis."""
    steps = np.stack(np.unravel_index(in_corner, first_halves(shape)))
    for axis, length in enumerate(shape):
        if length > 1:
            mirrored = steps.copy()
            mirrored[axis] = length - 1 - steps[axis]
            steps = np.concatenate([steps, mirrored], axis=1)
    return np.unique(np.ravel_multi_index(tuple(steps), shape))
