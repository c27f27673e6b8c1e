"""The definition of `pb` (docs/methods.md, `pb`). Its steps are numbered as they are there.

Curves are indexed by i - n, as in `der`. They are in double precision, or in single precision
where that holds the very same whole numbers.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._simd.jit import helper, inline
from ..._simd.scratch import Floats
from ..._simd.vectors import REGISTER, keep_scalar, load, maximum, multiply_add, square_root, store
from ..runs import ExactCurve
from ..stretches import Stretch, fetch_ahead
from . import CANDIDATE_DIVISOR

LANES = 4 * REGISTER

AnyFloats = NDArray[Any]  # of either precision
PerCandidate = Any  # a vector with a lane for each of several candidates


@inline
def is_candidate(curve: ExactCurve, summits: int, p: int) -> bool:
    """Step 1: whether p is one of the listed summits of `der`, and -d[p] > k·σ[p] / 3."""
    is_summit = False
    for summit in curve.summits[:summits]:
        is_summit |= summit == p
    return is_summit and curve.height[p] > curve.threshold[p] / CANDIDATE_DIVISOR


def smoothing_weights(n: int) -> tuple[Floats, float]:
    """Step 2: return the weights of s for j = 0..n, and their divisor.

    Both are a third of the usual ones, which leaves them whole numbers.
    """
    j = np.arange(n + 1, dtype=np.float64)
    return 3 * n * n + 3 * n - 1 - 5 * j * j, (2 * n + 3) * (2 * n + 1) * (2 * n - 1) / 3


@inline
def fill_curves(
    stretch: Stretch, y: AnyFloats, weights: AnyFloats, minus_d: AnyFloats, s: AnyFloats
) -> None:
    """Step 2: compute -d, and s times its divisor. `weights` has theirs in turn, for j = 0..n."""
    n = len(weights) // 2 - 1
    for i in range(0, stretch.size - 2 * n, LANES):
        fetch_ahead(stretch, i, LANES)
        centre = load(y, i + n, LANES)
        derivative = weights[0] * centre
        smoothed = weights[1] * centre
        for j in range(1, n + 1):
            keep_scalar()
            pair = load(y, i + n - j, LANES) + load(y, i + n + j, LANES)
            derivative = multiply_add(weights[np.uint64(2 * j)], pair, derivative)
            smoothed = multiply_add(weights[np.uint64(2 * j + 1)], pair, smoothed)
        store(minus_d, i, derivative)
        store(s, i, smoothed)


@helper
def background_point(
    minus_d: AnyFloats, s: AnyFloats, p: int, u: int, width: int, last: int
) -> int:
    """Step 3: walk from p in the direction u, -1 or 1, and return the background point."""
    limit = min(max(p + 3 * width * u, 0), last)
    x = p + u
    while x != limit:
        before, here, after = _around(minus_d, x, u)
        if here < min(0.0, after) and here <= before:  # d is positive, and at a maximum
            break  # at the midway point
        x += u

    limit = min(max(x + 2 * width * u, 0), last)
    while x != limit:
        before, here, after = _around(s, x, u)
        if minus_d[np.uint64(x)] >= 0 or (here <= before and here < after):
            break
        x += u
    return x


@inline
def _around(curve: AnyFloats, x: int, u: int) -> tuple[float, float, float]:
    return curve[np.uint64(x - u)], curve[np.uint64(x)], curve[np.uint64(x + u)]


@inline
def net_height(
    top: PerCandidate,
    b1: PerCandidate,
    b2: PerCandidate,
    l1: PerCandidate,
    l2: PerCandidate,
    gain: float,
) -> tuple[PerCandidate, PerCandidate]:
    """Step 4: return N and σN, from s at a candidate (P) and at its background points.

    N = P - (B1·l2 + B2·l1) / (l1 + l2)      σN² = gain·(P + (B1·l2² + B2·l1²) / (l1 + l2)²)
    """
    span = l1 + l2
    net = top - (b1 * l2 + b2 * l1) / span
    background_variance = maximum(b1, 0.0) * (l2 * l2) + maximum(b2, 0.0) * (l1 * l1)
    return net, square_root(gain * (maximum(top, 0.0) + background_variance / (span * span)))
