"""For `pb`: the derivative and the smoothed spectrum, and flags where its searches end."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._simd.flags import Flags, new_flags, set_flags, word_from
from ..._simd.jit import helper, inline
from ..._simd.scratch import scratch, scratch_record
from ..._simd.vectors import REGISTER, load, multiply_add, store
from ..der.rule import Derivative
from ..stretches import SINGLE_ROUNDING, Stretch, fetch_ahead, is_whole_below, widen

LANES = 4 * REGISTER
FILTER_LANES = 2 * REGISTER  # three sums of more would not fit in the registers
BATCH = 256
CANDIDATE_SHARE = 3  # a candidate needs -d > k sigma / 3
SLACK = 1 - 1e-3  # far more than rounding can move a screening test

Row = NDArray[Any]  # of single or of double precision


class Landmarks(NamedTuple):
    """Where each search ends, when walking left and when walking right."""

    midway_left: Flags
    midway_right: Flags
    background_left: Flags
    background_right: Flags


class PeakBackground(NamedTuple):
    der: Derivative
    width: int  # W, in channels
    weights: NDArray[np.float64]  # -g[j], g[j]² and the smoothing weight in turn, for j = 0..n
    single_weights: NDArray[np.float32]
    single_limit: float  # whole numbers below this are filtered exactly in single precision
    divisor: float  # of the smoothing weights
    smooth: NDArray[np.float64]  # s, times the divisor
    rough_smooth: NDArray[np.float32]
    landmarks: Landmarks
    # For a batch of candidates: s at each and at its background points, how far those are, and how
    # far the nearer end is.
    sides: Any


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
        scratch(channels, np.float32),
        Landmarks(*(new_flags(channels) for _ in Landmarks._fields)),
        scratch_record(
            [(name, np.float32, BATCH) for name in ("top", "b1", "b2")]
            + [(name, np.int32, BATCH) for name in ("l1", "l2", "room")]
        ),
    )


@inline
def mark_landmarks(stretch: Stretch, pb: PeakBackground, size: int) -> bool:
    """Work out d and s everywhere, and flag the candidates and where searches end.

    Returns whether single precision was exact. If so, `pb.smooth` is not filled.
    """
    der, curve = pb.der, pb.der.curve
    factor = 0.0 if stretch.has_negatives else (der.k / CANDIDATE_SHARE) ** 2 * der.gain * SLACK
    if is_whole_below(stretch, pb.single_limit):
        h, s = curve.rough, pb.rough_smooth
        _filter(stretch, stretch.rough, pb.single_weights, factor, h, s, curve.suspect, size)
        _mark(h, s, curve.suspect, curve.outside, pb.landmarks, size)
        return True
    widen(stretch, 0, stretch.size)
    _filter(
        stretch, stretch.exact, pb.weights, factor, curve.height, pb.smooth, curve.suspect, size
    )
    _mark(curve.height, pb.smooth, curve.suspect, curve.outside, pb.landmarks, size)
    for i in range(0, size, LANES):
        store(curve.rough, i, load(curve.height, i, LANES))
        store(pb.rough_smooth, i, load(pb.smooth, i, LANES))
    return False


@helper
def _filter(
    stretch: Stretch, y: Row, w: Row, factor: float, h_out: Row, s_out: Row, weak: Flags, size: int
) -> None:
    """h = -d and s, and flags where h is surely too small for a candidate."""
    n = len(w) // 3 - 1
    for i in range(0, size, FILTER_LANES):
        fetch_ahead(stretch, i, FILTER_LANES)
        centre = load(y, i + n, FILTER_LANES)
        h, power, s = w[0] * centre, w[1] * centre, w[2] * centre
        for j in range(1, n + 1):
            pair = load(y, i + n - j, FILTER_LANES) + load(y, i + n + j, FILTER_LANES)
            h = multiply_add(w[3 * j], pair, h)
            power = multiply_add(w[3 * j + 1], pair, power)
            s = multiply_add(w[3 * j + 2], pair, s)
        store(h_out, i, h)
        store(s_out, i, s)
        set_flags(weak, i, h * h < factor * power, FILTER_LANES)


@helper
def _mark(h: Row, s: Row, candidates: Flags, outside: Flags, marks: Landmarks, size: int) -> None:
    """`candidates` comes with the weak channels flagged."""
    h_rises = h_falls = s_rises = s_falls = 0
    for i in range(0, size, LANES):
        here, ahead = load(h, i, LANES), load(h, i + 1, LANES)
        inside, d_positive = here > 0, here < 0
        h_rises, h_rose = _with_step_before(ahead > here, h_rises)
        h_falls, h_fell = _with_step_before(ahead < here, h_falls)
        here, ahead = load(s, i, LANES), load(s, i + 1, LANES)
        s_rises, s_rose = _with_step_before(ahead > here, s_rises)
        s_falls, s_fell = _with_step_before(ahead < here, s_falls)

        strong = inside & ~word_from(candidates, i)
        set_flags(candidates, i, strong & h_rose & ~h_rises, LANES)
        set_flags(outside, i, ~inside, LANES)
        set_flags(marks.midway_right, i, d_positive & ~h_rose & h_rises, LANES)
        set_flags(marks.midway_left, i, d_positive & h_fell & ~h_falls, LANES)
        set_flags(marks.background_right, i, ~d_positive | ~s_rose & s_rises, LANES)
        set_flags(marks.background_left, i, ~d_positive | s_fell & ~s_falls, LANES)


@inline
def _with_step_before(steps: int, earlier_steps: int) -> tuple[int, int]:
    """The step out of each channel, and the step into it."""
    return steps, steps << 1 | earlier_steps >> (LANES - 1) & 1
