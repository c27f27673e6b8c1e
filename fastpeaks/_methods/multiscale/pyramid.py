"""A Gaussian pyramid: a spectrum smoothed more and more, on ever coarser samples.

Sample i of a level is at index PAD + i. Beyond its ends, a level is its own mirror image.
A filter's response on a level s is r[i] = 2 s[i] - s[i - lag] - s[i + lag].
"""

import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from ..._simd.flags import trailing_zeros
from ..._simd.jit import helper, inline
from ..._simd.scratch import scratch
from ..._simd.vectors import Vector, load, maximum, mirrored, multiply_add, operation, store
from ..stretches import Stretch

Level = NDArray[np.float32]

LANES = 16
MIRRORED = LANES  # samples beyond each end; two smoothings leave three lags of them whole
PAD = _TWO_VECTORS = 2 * LANES


class View(NamedTuple):
    """A stretch through one filter."""

    scale: Any  # a record of `multiscale.SCALE`
    level: Level
    size: int  # samples
    power: float  # variance of the response, over the level


def new_level(channels: int) -> Level:
    return scratch(PAD + channels, np.float32)


@inline
def read_level(stretch: Stretch, level: Level) -> float:
    """Copy a stretch, with negative values as 0. Returns the factor by which it was scaled."""
    if math.isfinite(stretch.rounding):
        for i in range(0, stretch.size, LANES):
            store(level, PAD + i, maximum(load(stretch.rough, i, LANES), 0.0))
        return 1.0
    largest = 1e-300
    for i in range(stretch.size):
        largest = max(largest, stretch.exact[i])
    for i in range(stretch.size):
        level[PAD + i] = max(stretch.exact[i], 0.0) / largest
    return 1 / largest


@inline
def next_level(level: Level, channels: int, stride: int) -> int:
    """Turn the level of one filter into that of the next, and return its size."""
    size = ((channels - 1) >> trailing_zeros(stride)) + 1
    if stride > 1:
        _halve(level, size)
    _mirror_ends(level, size)
    if stride > 1:
        _smooth_twice(level, size)
    else:
        _smooth(level, size)
    return size


@inline
def responses(level: Level, first: int, lag: int) -> Any:
    """A vector of them, from index `first` on."""
    centre = load(level, first, LANES)
    return centre + centre - _sides(level, first, lag)


@helper
def _mirror_ends(level: Level, size: int) -> None:
    last = PAD + size - 1
    if size > MIRRORED:
        store(level, PAD - MIRRORED, mirrored(load(level, PAD + 1, MIRRORED)))
        store(level, last + 1, mirrored(load(level, last - MIRRORED, MIRRORED)))
        return
    for i in range(1, MIRRORED + 1):  # far enough out, this mirrors the other end's image
        level[PAD - i], level[last + i] = level[PAD + i], level[last - i]


@inline
def _smooth(level: Level, size: int) -> None:
    """In place: a vector is stored only after the next has read its last samples."""
    ready = _one_two_one(level, PAD - MIRRORED)
    for i in range(PAD - MIRRORED, PAD + size + MIRRORED, LANES):
        following = _one_two_one(level, i + LANES)
        store(level, i, ready)
        ready = following


@inline
def _smooth_twice(level: Level, size: int) -> None:
    ready = _one_four_six_four_one(level, PAD - MIRRORED)
    for i in range(PAD - MIRRORED, PAD + size + MIRRORED, LANES):
        following = _one_four_six_four_one(level, i + LANES)
        store(level, i, ready)
        ready = following


@inline
def _one_two_one(level: Level, first: int) -> Any:
    return multiply_add(_sides(level, first, 1), 0.25, 0.5 * load(level, first, LANES))


@inline
def _one_four_six_four_one(level: Level, first: int) -> Any:
    inner = multiply_add(_sides(level, first, 1), 4 / 16, 6 / 16 * load(level, first, LANES))
    return multiply_add(_sides(level, first, 2), 1 / 16, inner)


@inline
def _sides(level: Level, first: int, lag: int) -> Any:
    return load(level, first - lag, LANES) + load(level, first + lag, LANES)


@inline
def _halve(level: Level, size: int) -> None:
    """Keep samples 0, 2, 4 and so on, which leaves `size` of them."""
    for i in range(0, size, LANES):
        store(level, PAD + i, _even_lanes(load(level, PAD + 2 * i, _TWO_VECTORS)))


@operation
def _even_lanes(typing: Any, vector: Any) -> Any:
    half = Vector(vector.dtype, vector.lanes // 2)
    order = ir.Constant(ir.VectorType(ir.IntType(32), half.lanes), [*range(0, vector.lanes, 2)])
    return half(vector), lambda c, builder, s, values: builder.shuffle_vector(*2 * values, order)
