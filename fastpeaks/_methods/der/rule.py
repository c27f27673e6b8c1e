"""`der`: the Savitzky-Golay second derivative d against its noise curve.

The curve h = -d and its noise are indexed by the first channel of their window, that is by i - n.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._simd.flags import first_bits, set_flags
from ..._simd.jit import helper, inline
from ..._simd.vectors import REGISTER, load, maximum, multiply_add, square_root, store
from ..found import FWHM_PER_SIGMA, Found, report
from ..runs import Curve, add_summits, main_summit, new_curve, next_run, only_summit, suspect_ranges
from ..stretches import SINGLE_ROUNDING, Stretch, fetch_ahead, floor_of, padded, widen, window_sums

SCREEN_LANES = 4 * REGISTER
LANES = 16
FILTER_SIGMA = 0.41  # of the Gaussian that smooths as the filter does, over n


class Derivative(NamedTuple):
    n: int
    k: float
    gain: float
    weights: NDArray[np.float64]  # -g[j] for j = 0..n
    window: NDArray[np.float64]  # for j = -n..n
    rough_weights: NDArray[np.float32]  # -g[j] and g[j]² in turn, for j = 0..n
    weight_sum: float  # of |g|
    square_sum: float  # of g²
    curve: Curve


def new_derivative(channels: int, g: NDArray[np.float64], k: float, gain: float) -> Derivative:
    n = len(g) // 2
    rough = np.stack([-g[n:], g[n:] ** 2], axis=1).astype(np.float32).ravel()
    weight_sum, square_sum, curve = float(np.abs(g).sum()), float(g @ g), new_curve(channels)
    return Derivative(
        n, float(k), float(gain), -g[n:], padded(-g), rough, weight_sum, square_sum, curve
    )


@helper
def find(stretch: Stretch, der: Derivative, found: Found) -> int:
    """In each run of d < 0, a summit of -d is a peak if it exceeds k sigma."""
    curve, size = der.curve, stretch.size - 2 * der.n
    if size < 3:
        return 0
    doubt, count = screen(stretch, der, size), 0
    for i in range(suspect_ranges(curve, size)):
        start, stop = curve.ranges[2 * i], curve.ranges[2 * i + 1]
        # Most ranges are surely one run with one summit. Only that needs double precision.
        p = plain_summit(stretch, der, start, stop, doubt)
        if p >= 0:
            h, power = window_sums(stretch, p, der.window)
            sigma = math.sqrt(der.gain * power)
            if abs(h - der.k * sigma) > doubt:  # a tie is settled in one place, `fill_curve`
                if h > der.k * sigma and 0 < p < size - 1:
                    report(found, count, p + der.n, h / sigma, width_guess(der.n, stop - start))
                    count += 1
                continue
        count = _find_in_range(stretch, der, start, stop, found, count)
    return count


@inline
def plain_summit(stretch: Stretch, der: Derivative, start: int, stop: int, doubt: float) -> int:
    """The summit of a range that is surely one run with one summit; else -1."""
    h = der.curve.rough
    if stop - start > LANES or ~(load(h, start, LANES) > doubt) & first_bits(stop - start):
        return -1
    p = only_summit(h, start, stop, doubt)
    if p >= 0:
        return p
    least_power = der.square_sum * floor_of(stretch, start, stop + 2 * der.n)
    return main_summit(h, start, stop, doubt, der.k * math.sqrt(der.gain * least_power))


@inline
def _find_in_range(
    stretch: Stretch, der: Derivative, stop: int, limit: int, found: Found, count: int
) -> int:
    """The rule as written, from `stop` up to `limit`. Returns the new count."""
    fill_curve(stretch, der, stop, limit)
    curve, size = der.curve, stretch.size - 2 * der.n
    h, t = curve.height, curve.threshold
    while stop < limit:
        start, stop = next_run(h, curve.zero, stop, limit)
        if start == stop:
            break
        for p in curve.summits[: add_summits(h, t, start, stop, curve.summits, 0)]:
            if h[p] > t[p] and 0 < p < size - 1:
                width = width_guess(der.n, stop - start)
                report(found, count, p + der.n, h[p] / curve.sigma[p], width)
                count += 1
    return count


@inline
def width_guess(n: int, run: int) -> float:
    """A FWHM from the run of d < 0, which spans two standard deviations of the filtered peak."""
    return FWHM_PER_SIGMA * math.sqrt(max(0.25 * run * run - (FILTER_SIGMA * n) ** 2, 0.1 * n * n))


@inline
def fill_curve(stretch: Stretch, der: Derivative, start: int, stop: int) -> None:
    """-d, sigma and k sigma, in double precision."""
    y, n, g = stretch.exact, der.n, der.weights
    widen(stretch, start, stop + 2 * n)
    for i in range(start, stop, LANES):
        centre = load(y, i + n, LANES)
        h, power = g[0] * centre, g[0] * g[0] * maximum(centre, 0.0)
        for j in range(1, n + 1):
            left, right = load(y, i + n - j, LANES), load(y, i + n + j, LANES)
            h = multiply_add(g[j], left + right, h)
            power = multiply_add(g[j] * g[j], maximum(left, 0.0) + maximum(right, 0.0), power)
        sigma = square_root(der.gain * power)
        store(der.curve.height, i, h)
        store(der.curve.sigma, i, sigma)
        store(der.curve.threshold, i, der.k * sigma)


@helper
def screen(stretch: Stretch, der: Derivative, size: int) -> float:
    """Rule channels out in single precision, with all rounding counted in their favour.

    Returns by how much the rough curve may exceed -d.
    """
    y, n, g = stretch.rough, der.n, der.rough_weights
    rough, outside_flags, suspect_flags = der.curve.rough, der.curve.outside, der.curve.suspect
    roundings = n + 6
    height_slack = roundings * der.weight_sum * stretch.rounding
    power_slack = roundings * der.square_sum * stretch.rounding
    factor = der.k * der.k * der.gain * (1 - 16 * SINGLE_ROUNDING)
    # Without negative values -d <= power, so a peak needs this much. It clears stretches of zeros.
    least_power = 0.0 if stretch.has_negatives else factor
    for i in range(0, size, SCREEN_LANES):
        fetch_ahead(stretch, i, SCREEN_LANES)
        centre = load(y, i + n, SCREEN_LANES)
        h, power = (
            multiply_add(g[0], centre, height_slack),
            multiply_add(g[1], centre, -power_slack),
        )
        for j in range(1, n + 1):
            pair = load(y, i + n - j, SCREEN_LANES) + load(y, i + n + j, SCREEN_LANES)
            h, power = multiply_add(g[2 * j], pair, h), multiply_add(g[2 * j + 1], pair, power)
        store(rough, i, h)
        outside = h <= 0
        too_low = h * h < factor * maximum(power, least_power)
        set_flags(outside_flags, i, outside, SCREEN_LANES)
        set_flags(suspect_flags, i, ~(outside | too_low), SCREEN_LANES)
    return 2 * height_slack
