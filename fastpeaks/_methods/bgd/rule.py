"""The definition of `bgd`, in double precision (docs/methods.md, `bgd`)."""

import math
from typing import NamedTuple

from ..._simd.jit import helper, inline
from ..._simd.vectors import keep_scalar, load, maximum, square_root, store
from ..found import Found, report
from ..runs import ExactCurve, add_summits, next_run
from ..stretches import Stretch, widen

LANES = 8
WIDTH_PER_RUN = 0.55  # a guess at the FWHM, over the length of the run of net > 0


class BgdRule(NamedTuple):
    m: int
    k: float
    gain: float
    step: float  # Δ, in eV
    min_area: float  # eV
    curve: ExactCurve


@helper
def find_between(
    stretch: Stretch, bgd: BgdRule, start: int, limit: int, found: Found, count: int
) -> int:
    """Report the peaks from `start` up to `limit`, which cut no run, and return the new count."""
    fill_curve(stretch, bgd, start, limit)
    net, sigma, k_sigma, zero, peaks = bgd.curve
    start, stop = next_run(net, zero, start, limit)
    while start < stop:
        listed = list_sharp_peaks(bgd.curve, start, stop)
        if not listed:
            top, area = top_and_area(bgd, start, stop)
            peaks[0] = top
            listed = int(area > bgd.min_area * k_sigma[top])
        for p in peaks[:listed]:
            report(found, count, p, net[p] / sigma[p], WIDTH_PER_RUN * (stop - start))
            count += 1
        start, stop = next_run(net, zero, stop, limit)
    return count


@inline
def list_sharp_peaks(curve: ExactCurve, start: int, limit: int) -> int:
    """Step 1: list the summits of each part of a run where net > k·σ, and return their number."""
    count = 0
    start, stop = next_run(curve.height, curve.threshold, start, limit)
    while start < stop:
        count = add_summits(curve.height, curve.threshold, start, stop, curve.summits, count)
        start, stop = next_run(curve.height, curve.threshold, stop, limit)
    return count


@inline
def top_and_area(bgd: BgdRule, start: int, stop: int) -> tuple[int, float]:
    """Step 2: return the first highest channel of a run, and Δ·Σ net."""
    net = bgd.curve.height
    top = start
    highest = area = 0.0
    for i in range(start, stop):
        keep_scalar()
        top = i if net[i] > highest else top
        highest = max(highest, net[i])
        area += net[i]
    return top, bgd.step * area


@inline
def fill_curve(stretch: Stretch, bgd: BgdRule, start: int, stop: int) -> None:
    """Compute net, σ and k·σ from `start` up to `stop`. With M = 2m + 1 and v = gain·max(y, 0):

    net[i] = (M·y[i] - Σ y[i+j]) / M      σ[i]² = v[i] + Σ v[i+j] / M²
    """
    m = bgd.m
    y = stretch.exact
    points = 2.0 * m + 1
    widen(stretch, start - m, stop + m)
    for i in range(max(start, m), min(stop, stretch.size - m), LANES):
        centre = box = load(y, i, LANES)
        for j in range(1, m + 1):
            keep_scalar()
            box += load(y, i - j, LANES) + load(y, i + j, LANES)
        clipped_box = box
        if stretch.has_negatives:
            clipped_box = maximum(centre, 0.0)
            for j in range(1, m + 1):
                keep_scalar()
                left = maximum(load(y, i - j, LANES), 0.0)
                clipped_box += left + maximum(load(y, i + j, LANES), 0.0)
        variance = bgd.gain * maximum(centre, 0.0) + bgd.gain * clipped_box / (points * points)
        sigma = square_root(variance)
        store(bgd.curve.height, i, (points * centre - box) / points)
        store(bgd.curve.sigma, i, sigma)
        store(bgd.curve.threshold, i, bgd.k * sigma)
    if start < m or stop > stretch.size - m:
        _fill_ends(stretch, bgd, start, stop)


@inline
def _fill_ends(stretch: Stretch, bgd: BgdRule, start: int, stop: int) -> None:
    """Compute net, σ and k·σ of the channels near an end, where the window shrinks to fit."""
    y = stretch.exact
    for i in range(start, stop):
        m = min(i, stretch.size - 1 - i)
        if m >= bgd.m:
            continue
        points = 2.0 * m + 1
        box = clipped_box = 0.0
        for j in range(i - m, i + m + 1):
            keep_scalar()
            box += y[j]
            clipped_box += max(y[j], 0.0)
        sigma = math.sqrt(bgd.gain * max(y[i], 0.0) + bgd.gain * clipped_box / (points * points))
        bgd.curve.height[i] = (points * y[i] - box) / points
        bgd.curve.sigma[i] = sigma
        bgd.curve.threshold[i] = bgd.k * sigma
