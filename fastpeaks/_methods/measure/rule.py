"""The definition of the measurement (docs/methods.md, Measurement).

Through a Gaussian window of width s, a Gaussian peak of width σ is a Gaussian of width τ, with
τ² = σ² + s². The second, third and fourth derivatives of that curve at one channel give its size,
offset and width in closed form, and a straight background adds nothing to them. Any window will
do, so a few rounds suffice to bring it onto the peak and near its best width.

Each vector lane holds one peak, and each bit of a mask stands for one lane.
"""

import math
from typing import NamedTuple

from ..._simd.flags import first_bits
from ..._simd.jit import helper, inline
from ..._simd.vectors import (
    as_double,
    as_single,
    load,
    maximum,
    minimum,
    rounded,
    square_root,
    store,
    where,
)
from ..found import FWHM_PER_SIGMA
from . import (
    BEST_WINDOW,
    CENTRED,
    CLEARER,
    LEAST_SHARE,
    ROUNDS,
    SHARE_NOISE,
    STILL_CLEAR,
    STRAY_CHANNELS,
    STRAY_ERRORS,
    TOO_NARROW,
    TOO_WIDE,
    WEAK,
    WEAK_ROUNDS,
)
from .fast import LARGEST_RATIO, Filtering, PerPeak, WindowSums, apply_windows
from .queue import GROUP, PeakGroup, Queue
from .windows import RUNG_RATIO


class Gaussians(NamedTuple):
    """The Gaussian that each peak's window shows."""

    offset: PerPeak  # of the position, from the peak's channel
    u2: PerPeak  # u² = (distance of the position from the window's centre / τ)²
    window: PerPeak  # s
    widening: PerPeak  # τ² / s²
    level: PerPeak  # the smoothed spectrum, from the peak's origin
    curvature: PerPeak  # with respect to x / τ
    position_power: PerPeak  # variance of the position, times curvature² / gain


@helper
def measure(queue: Queue, count: int, gain: float, filtering: Filtering) -> None:
    """Measure the first `count` peaks of the queue. No result depends on another peak's."""
    for first in range(0, count, GROUP):
        group = queue[first // GROUP]
        own_gain = as_single(minimum(gain * load(group.per_unit, 0, GROUP), LARGEST_RATIO))
        peak = _settle(group, first_bits(min(count - first, GROUP)), own_gain, filtering)

        u2 = peak.u2
        tau = peak.window * square_root(peak.widening)
        sigma = _sigma(peak)
        smoothed_height = maximum(peak.curvature, 0.0) / (1 - u2)  # at the window's centre
        height = smoothed_height * tau / sigma * (1 + u2 * (0.5 + u2 * 0.125))  # exp(u² / 2)
        background = peak.level - smoothed_height
        error = minimum(square_root(own_gain * peak.position_power) / peak.curvature, tau)

        unit = load(group.unit, 0, GROUP)
        store(group.offset, 0, peak.offset)
        store(group.position_error, 0, where(peak.curvature > 0, error, tau))
        store(group.height, 0, unit * as_double(height))
        store(group.background, 0, load(group.origin, 0, GROUP) + unit * as_double(background))
        store(group.fwhm, 0, FWHM_PER_SIGMA * sigma)


@inline
def _settle(group: PeakGroup, active: int, gain: PerPeak, filtering: Filtering) -> Gaussians:
    """Move and resize the windows of the active peaks until each suits its peak."""
    pedestal = as_single(load(group.origin, 0, GROUP) * load(group.per_unit, 0, GROUP))
    lowest = load(group.lowest, 0, GROUP)
    highest = load(group.highest, 0, GROUP)
    widest = load(group.widest_window, 0, GROUP)
    wanted = load(group.first_window, 0, GROUP)

    may_widen = active
    was_centred = 0
    shift = most_noise = lowest_tried = highest_tried = zero = wanted * 0
    best = Gaussians(zero, zero, zero, zero, zero, zero, zero)
    for attempt in range(ROUNDS):
        sums = apply_windows(filtering, group, pedestal, shift, minimum(wanted, widest), active)
        new, share, noise = _solve(sums, shift, pedestal, gain)
        s = sums.width
        is_peak = new.curvature > 0
        offset = minimum(maximum(new.offset, lowest), highest)
        lowest_tried = where(active, minimum(offset, lowest_tried), lowest_tried)
        highest_tried = where(active, maximum(offset, highest_tried), highest_tried)
        if attempt:  # a window that is worse than the last ends the search
            active &= is_peak & (offset == new.offset) & (noise < most_noise)
            active &= ~(was_centred & _has_strayed(best, offset, gain))
        best = _replaced(best, active, new, offset)

        has_room = may_widen & (s * RUNG_RATIO <= widest)
        grow = has_room & (share < TOO_NARROW)
        is_weak = ~is_peak | (noise * WEAK > 1) if attempt < WEAK_ROUNDS else 0
        double = has_room & ~grow & is_weak
        shrink = ~double & (share > TOO_WIDE) & (s > 1)
        off_centre = new.offset - shift
        move = (new.u2 > CENTRED * CENTRED) & (off_centre * off_centre > 0.25)
        active &= grow | double | shrink | move
        if not active:
            break
        was_centred = is_peak & ~move & ~shrink
        may_widen &= ~shrink  # beside a neighbour, it would swing to and fro
        wanted = where(grow | shrink, BEST_WINDOW * _sigma(new), where(double, 2 * s, s))
        most_noise = where(double, noise * (1 / CLEARER), noise * (1 / STILL_CLEAR))
        most_noise = where(is_peak, most_noise, math.inf)
        shift = where(shrink, shift, rounded(offset))  # too wide a window is pulled by neighbours
    store(group.lowest_tried, 0, lowest_tried)
    store(group.highest_tried, 0, highest_tried)
    return best


@inline
def _solve(
    sums: WindowSums, shift: PerPeak, pedestal: PerPeak, gain: PerPeak
) -> tuple[Gaussians, PerPeak, PerPeak]:
    """Return the Gaussians that the windows show, s² / τ², and the noise over the curvature.

    With the curvature c, and the third and fourth derivative d₃ and d₄:
    skew = -d₃ / 3c      s² / τ² = d₄ / 3c + skew²      u² = skew² / (s² / τ² + 4·skew² / 3)
    """
    s = sums.width
    is_peak = sums.curvature > 0
    inverse = where(is_peak, 1 / sums.curvature, 0.0)
    counts = maximum(pedestal + sums.level, 0.0)
    noise = inverse * square_root(gain * counts * sums.curvature_power)
    skew = minimum(maximum(sums.third * inverse * (-1 / 3), -LARGEST_RATIO), LARGEST_RATIO)
    share = sums.fourth * inverse * (1 / 3) + skew * skew
    # Only a share that noise cannot explain counts as too wide a window.
    share = minimum(share, maximum(share - SHARE_NOISE * noise, TOO_WIDE))
    share = where(is_peak, minimum(maximum(share, LEAST_SHARE), 1.0), TOO_NARROW)

    # Divisions and roots set the pace, so one of each serves both the offset and the width.
    spread = share + 4 / 3 * skew * skew
    scale = 1 / (share * spread)
    widening = maximum(scale * spread, 1.0)
    leverage = s * widening * widening * (1 / 3)
    gaussians = Gaussians(
        offset=shift + s * skew * square_root(scale),
        u2=skew * skew * scale * share,
        window=s,
        widening=widening,
        level=sums.level,
        curvature=widening * sums.curvature,
        position_power=leverage * leverage * sums.third_power,
    )
    return gaussians, share, noise


@inline
def _sigma(peak: Gaussians) -> PerPeak:
    """Return the peak's σ, at least that of a FWHM equal to the window."""
    return peak.window * maximum(square_root(peak.widening - 1), 1 / FWHM_PER_SIGMA)


@inline
def _has_strayed(last: Gaussians, offset: PerPeak, gain: PerPeak) -> int:
    """Whether a wider window has been drawn to a neighbour, far beyond what noise explains."""
    excess = (offset - last.offset) * (offset - last.offset) - STRAY_CHANNELS * STRAY_CHANNELS
    allowed = STRAY_ERRORS * STRAY_ERRORS * gain * last.position_power
    return excess * last.curvature * last.curvature > allowed


@inline
def _replaced(old: Gaussians, lanes: int, new: Gaussians, offset: PerPeak) -> Gaussians:
    """Return the new Gaussians, at this offset, in the given lanes, and the old in the others."""
    return Gaussians(
        where(lanes, offset, old.offset),
        where(lanes, new.u2, old.u2),
        where(lanes, new.window, old.window),
        where(lanes, new.widening, old.widening),
        where(lanes, new.level, old.level),
        where(lanes, new.curvature, old.curvature),
        where(lanes, new.position_power, old.position_power),
    )
