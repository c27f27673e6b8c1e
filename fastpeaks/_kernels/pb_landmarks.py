"""For `pb`: the derivative and the smoothed spectrum, and flags where its searches end."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .der import Derivative
from .flags import Flags, new_flags, set_flags
from .jit import helper, inline
from .simd import load, multiply_add, one_earlier, scratch, store
from .stretches import SINGLE_ROUNDING, Stretch, widen

LANES = 64
CANDIDATE_SHARE = 3  # a candidate needs -d > k sigma / 3
SLACK = 1 - 1e-3  # far more than rounding can move a screening test
_ALL_BUT_LAST = (1 << (LANES - 1)) - 1


class Landmarks(NamedTuple):
    """Where each search ends, when walking left and when walking right."""

    midway_left: Flags
    midway_right: Flags
    background_left: Flags
    background_right: Flags


class Sides(NamedTuple):
    """Scratch for each candidate: s at it and at its background points, and how far those are."""

    top: NDArray[np.float64]
    b1: NDArray[np.float64]
    b2: NDArray[np.float64]
    l1: NDArray[np.int64]
    l2: NDArray[np.int64]


class PeakBackground(NamedTuple):
    der: Derivative
    width: int  # W, in channels
    weights: NDArray[np.float64]  # -g[j], g[j]² and the smoothing weight in turn, for j = 0..n
    single_weights: NDArray[np.float32]
    single_limit: float  # whole numbers below this are filtered exactly in single precision
    divisor: float  # of the smoothing weights
    smooth: NDArray[np.float64]  # s, times the divisor
    landmarks: Landmarks
    sides: Sides


def new_peak_background(channels: int, der: Derivative, width: int) -> PeakBackground:
    n = der.n
    # The usual smoothing weights and their divisor, both over 3, are still whole numbers.
    smoothing = 3.0 * n * n + 3 * n - 1 - 5 * np.arange(n + 1) ** 2
    weights = np.stack([der.weights, der.weights**2, smoothing], axis=1).ravel()
    largest_sum = max(der.weight_sum, 2 * np.abs(smoothing).sum() - smoothing[0])
    return PeakBackground(
        der,
        width,
        weights,
        weights.astype(np.float32),
        float(1 / (SINGLE_ROUNDING * largest_sum)),
        (2 * n + 3) * (2 * n + 1) * (2 * n - 1) / 3,
        scratch(channels),
        Landmarks(*(new_flags(channels) for _ in Landmarks._fields)),
        Sides(*(scratch(channels, kind) for kind in ("f8", "f8", "f8", "i8", "i8"))),
    )


@inline
def mark_landmarks(stretch: Stretch, pb: PeakBackground, size: int) -> None:
    """Work out d and s everywhere. Keep s, and flag the candidates and where searches end."""
    der = pb.der
    factor = 0.0 if stretch.has_negatives else (der.k / CANDIDATE_SHARE) ** 2 * der.gain * SLACK
    if stretch.largest_whole < pb.single_limit:
        _mark(stretch.rough, pb.single_weights, factor, pb, size)
    else:
        widen(stretch, 0, stretch.size)
        _mark(stretch.exact, pb.weights, factor, pb, size)


@helper
def _mark(y: NDArray[Any], w: NDArray[Any], factor: float, pb: PeakBackground, size: int) -> None:
    n, curve, marks = pb.der.n, pb.der.curve, pb.landmarks
    h = s = load(y, 0, LANES) * math.nan
    last = _Steps(0, 0, 0, 0, 0, 0)
    for i in range(0, size, LANES):
        last_h, last_s, centre = h, s, load(y, i + n, LANES)
        h, power, s = w[0] * centre, w[1] * centre, w[2] * centre
        for j in range(1, n + 1):
            pair = load(y, i + n - j, LANES) + load(y, i + n + j, LANES)
            h = multiply_add(w[3 * j], pair, h)
            power = multiply_add(w[3 * j + 1], pair, power)
            s = multiply_add(w[3 * j + 2], pair, s)
        store(curve.rough, i, h)
        store(pb.smooth, i, s)
        inside = h > 0
        set_flags(curve.outside, i, ~inside, LANES)

        last_h, last_s = one_earlier(last_h, h), one_earlier(last_s, s)
        strong = inside & ~(h * h < factor * power)
        steps = _Steps(h > last_h, h < last_h, s > last_s, s < last_s, h < 0, strong)
        _set_marks(curve.suspect, marks, i - LANES, last, steps)
        last = steps
    _set_marks(curve.suspect, marks, (size - 1) // LANES * LANES, last, last)


class _Steps(NamedTuple):
    """Bits for a vector of channels: how each differs from the one before, and what it is like."""

    h_rose: int
    h_fell: int
    s_rose: int
    s_fell: int
    d_positive: int
    strong: int


@inline
def _set_marks(candidates: Flags, marks: Landmarks, i: int, now: _Steps, then: _Steps) -> None:
    """The step out of a channel is the step into the next, so this lags by one vector."""
    h_rises, h_falls = _ahead(now.h_rose, then.h_rose), _ahead(now.h_fell, then.h_fell)
    s_rises, s_falls = _ahead(now.s_rose, then.s_rose), _ahead(now.s_fell, then.s_fell)
    set_flags(candidates, i, now.strong & now.h_rose & ~h_rises, LANES)
    set_flags(marks.midway_right, i, now.d_positive & ~now.h_rose & h_rises, LANES)
    set_flags(marks.midway_left, i, now.d_positive & now.h_fell & ~h_falls, LANES)
    set_flags(marks.background_right, i, ~now.d_positive | ~now.s_rose & s_rises, LANES)
    set_flags(marks.background_left, i, ~now.d_positive | now.s_fell & ~s_falls, LANES)


@inline
def _ahead(bits: int, following: int) -> int:
    return bits >> 1 & _ALL_BUT_LAST | following << 63
