"""The smoothed spectrum s of each filter in turn: a Gaussian pyramid, built in one array.

Sample i is at index PAD + i. Beyond its ends, s is its own mirror image.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir

from ..._simd.flags import trailing_zeros
from ..._simd.jit import helper, inline
from ..._simd.scratch import Singles, scratch
from ..._simd.vectors import Vector, load, maximum, mirrored, multiply_add, operation, store
from ..stretches import Stretch

LANES = 16
TWO_VECTORS = 2 * LANES
MIRRORED = LANES  # samples beyond each end; after smoothing, three lags of them are still right
PAD = TWO_VECTORS


def new_pyramid(channels: int) -> Singles:
    return scratch(PAD + channels, np.float32)


@inline
def start_pyramid(stretch: Stretch, s: Singles) -> float:
    """Copy a stretch, with negative values as 0, and return the factor by which it was scaled.

    Only values beyond the range of single precision are scaled.
    """
    if math.isfinite(stretch.rounding):
        for i in range(0, stretch.size, LANES):
            store(s, PAD + i, maximum(load(stretch.rough, i, LANES), 0.0))
        return 1.0
    largest = 1e-300
    for i in range(stretch.size):
        largest = max(largest, stretch.exact[i])
    for i in range(stretch.size):
        s[PAD + i] = max(stretch.exact[i], 0.0) / largest
    return 1 / largest


@inline
def smooth_further(s: Singles, channels: int, stride: int) -> int:
    """Turn the s of one filter into that of the next, and return its number of samples."""
    size = ((channels - 1) >> trailing_zeros(stride)) + 1  # channels / stride, rounded up
    if stride > 1:
        _drop_odd_samples(s, size)
    _mirror_ends(s, size)
    if stride > 1:
        _smooth_twice(s, size)
    else:
        _smooth(s, size)
    return size


@helper
def _mirror_ends(s: Singles, size: int) -> None:
    last = PAD + size - 1
    if size > MIRRORED:
        store(s, PAD - MIRRORED, mirrored(load(s, PAD + 1, MIRRORED)))
        store(s, last + 1, mirrored(load(s, last - MIRRORED, MIRRORED)))
        return
    for i in range(1, MIRRORED + 1):  # far enough out, this mirrors the other end's image
        s[PAD - i] = s[PAD + i]
        s[last + i] = s[last - i]


@inline
def _smooth(s: Singles, size: int) -> None:
    """Apply 1-2-1 in place. A vector is stored only after the next has read its last samples."""
    ready = _one_two_one(s, PAD - MIRRORED)
    for i in range(PAD - MIRRORED, PAD + size + MIRRORED, LANES):
        following = _one_two_one(s, i + LANES)
        store(s, i, ready)
        ready = following


@inline
def _smooth_twice(s: Singles, size: int) -> None:
    """Apply 1-4-6-4-1 in place, as `_smooth` does 1-2-1."""
    ready = _one_four_six_four_one(s, PAD - MIRRORED)
    for i in range(PAD - MIRRORED, PAD + size + MIRRORED, LANES):
        following = _one_four_six_four_one(s, i + LANES)
        store(s, i, ready)
        ready = following


@inline
def _one_two_one(s: Singles, first: int) -> Any:
    return multiply_add(_both_sides(s, first, 1), 0.25, 0.5 * load(s, first, LANES))


@inline
def _one_four_six_four_one(s: Singles, first: int) -> Any:
    inner = multiply_add(_both_sides(s, first, 1), 4 / 16, 6 / 16 * load(s, first, LANES))
    return multiply_add(_both_sides(s, first, 2), 1 / 16, inner)


@inline
def _both_sides(s: Singles, first: int, distance: int) -> Any:
    return load(s, first - distance, LANES) + load(s, first + distance, LANES)


@inline
def _drop_odd_samples(s: Singles, size: int) -> None:
    """Keep samples 0, 2, 4 and so on, which leaves `size` of them."""
    for i in range(0, size, LANES):
        store(s, PAD + i, _even_lanes(load(s, PAD + 2 * i, TWO_VECTORS)))


@operation
def _even_lanes(typing: Any, vector: Any) -> Any:
    half = Vector(vector.dtype, vector.lanes // 2)
    order = ir.Constant(ir.VectorType(ir.IntType(32), half.lanes), [*range(0, vector.lanes, 2)])
    return half(vector), lambda c, builder, s, values: builder.shuffle_vector(*2 * values, order)
