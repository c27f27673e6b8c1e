"""The definition of `der`, in double precision (docs/methods.md, `der`).

The curves exist for the channels i = n..T-1-n, and are indexed by i - n.
"""

import math
from typing import NamedTuple

from ..._simd.jit import helper, inline
from ..._simd.scratch import Floats
from ..._simd.vectors import keep_scalar, load, maximum, multiply_add, square_root, store
from ..found import FWHM_PER_SIGMA, Found, report
from ..runs import ExactCurve, add_summits, next_run
from ..stretches import Stretch, widen

LANES = 16
FILTER_SIGMA = 0.41  # of the Gaussian that smooths as the filter does, over n


class DerRule(NamedTuple):
    n: int
    k: float
    gain: float
    minus_g: Floats  # for j = 0..n, since g is symmetric
    curve: ExactCurve


@helper
def find_between(
    stretch: Stretch, der: DerRule, start: int, limit: int, found: Found, count: int
) -> int:
    """Report the peaks from `start` up to `limit`, which cut no run, and return the new count.

    In each run of d < 0, a summit p of -d is a peak if -d[p] > k·σ[p] and it is not at an end.
    """
    fill_curve(stretch, der, start, limit)
    minus_d, sigma, k_sigma, zero, summits = der.curve
    last = stretch.size - 2 * der.n - 1
    start, stop = next_run(minus_d, zero, start, limit)
    while start < stop:
        for p in summits[: add_summits(minus_d, k_sigma, start, stop, summits, 0)]:
            if minus_d[p] > k_sigma[p] and 0 < p < last:
                width = width_guess(der.n, stop - start)
                report(found, count, p + der.n, minus_d[p] / sigma[p], width)
                count += 1
        start, stop = next_run(minus_d, zero, stop, limit)
    return count


@inline
def fill_curve(stretch: Stretch, der: DerRule, start: int, stop: int) -> None:
    """Compute -d, σ and k·σ from `start` up to `stop`.

    d[i] = Σ g[j]·y[i+j]      σ[i]² = gain·Σ g[j]²·max(y[i+j], 0)
    """
    n = der.n
    y = stretch.exact
    widen(stretch, start, stop + 2 * n)
    for i in range(start, stop, LANES):
        centre = load(y, i + n, LANES)
        weight = der.minus_g[0]
        minus_d = weight * centre
        power = weight * weight * maximum(centre, 0.0)
        for j in range(1, n + 1):
            keep_scalar()
            left = load(y, i + n - j, LANES)
            right = load(y, i + n + j, LANES)
            weight = der.minus_g[j]
            minus_d = multiply_add(weight, left + right, minus_d)
            power = multiply_add(weight * weight, maximum(left, 0.0) + maximum(right, 0.0), power)
        sigma = square_root(der.gain * power)
        store(der.curve.height, i, minus_d)
        store(der.curve.sigma, i, sigma)
        store(der.curve.threshold, i, der.k * sigma)


@inline
def width_guess(n: int, run: int) -> float:
    """Guess a FWHM from the length of the run, which spans 2σ of the filtered peak."""
    filter_sigma = FILTER_SIGMA * n
    variance = 0.25 * run * run - filter_sigma * filter_sigma
    return FWHM_PER_SIGMA * math.sqrt(max(variance, 0.1 * n * n))
