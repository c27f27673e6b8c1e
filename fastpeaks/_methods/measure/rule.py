"""Position, height, background and width of each peak, whichever method found it.

Through a Gaussian window of width s, a Gaussian peak of width sigma is a Gaussian of width tau,
with tau² = sigma² + s². The second, third and fourth derivatives of that curve at one channel
give its size, offset and width in closed form, and a straight background adds nothing to them.
Any window will do, so a few rounds suffice to bring it onto the peak and near its best width.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._simd.jit import helper, inline
from ..._simd.scratch import scratch
from ..._simd.vectors import (
    as_double,
    as_single,
    keep_scalar,
    load,
    maximum,
    minimum,
    rounded,
    square_root,
    store,
    where,
)
from ..found import FWHM_PER_SIGMA, Found
from ..stretches import Stretch
from .limits import BEST_WINDOW, LimitColumns, limits_of, set_limits
from .probes import GROUP, LARGEST_RATIO, Probes, Sight, Vector, choose_units, look, new_probes
from .windows import END_CLEARANCE, RUNG_RATIO, WIDEST, Windows

Floats = NDArray[np.float64]

ROUNDS = 6
# The window's share of the variance, s² / tau². Errors are near their least for s / sigma of 1-2.
TOO_NARROW, TOO_WIDE = 0.5, 0.8
LEAST_SHARE = 0.25  # no peak is believed to be much wider than its window
SHARE_NOISE = 0.6  # standard deviation of the share, times the curvature's signal to noise
CENTRED = 0.3  # offset / tau
WEAK = 6.0  # below this signal to noise, a peak may be ripple on a broad one,
CLEARER = 1.25  # which shows as this gain in signal to noise at twice the width
WEAK_ROUNDS = 2  # in which that is tried
STILL_CLEAR = 0.5  # a peak keeps this much of it in any better window; a flat top does not
STRAY_CHANNELS, STRAY_ERRORS = 1.0, 4.0  # added in quadrature


class Measured(NamedTuple):
    """Positions and widths are in channels."""

    position: Floats
    position_error: Floats
    height: Floats
    background: Floats
    fwhm: Floats
    lowest_tried: Floats  # of the positions; a limits's limit acted only if this has reached it
    highest_tried: Floats
    limits: LimitColumns
    probes: Probes


class Fit(NamedTuple):
    """A group of peaks, from one window each."""

    position: Vector  # from the peak's channel
    u2: Vector  # the square of its offset from the window's centre, over tau²
    window: Vector  # s
    widening: Vector  # tau² / s²
    level: Vector
    curvature: Vector  # with respect to x / tau
    position_power: Vector  # variance of the position, times curvature² / gain


def new_measured(channels: int) -> Measured:
    return Measured(
        **{name: scratch(channels) for name in Measured._fields[:-2]},
        limits=LimitColumns(*(scratch(channels) for _ in LimitColumns._fields)),
        probes=new_probes(),
    )


@inline
def measure(
    stretch: Stretch, found: Found, count: int, gain: float, windows: Windows, out: Measured
) -> None:
    """Measure the peaks of a stretch."""
    for peak in range(count):
        keep_scalar()
        set_limits(
            out.limits, peak, limits_of(found.channel, found.width, peak, count, stretch.size)
        )
    measure_within(stretch, count, gain, windows, out)


@helper
def measure_within(
    stretch: Stretch, count: int, gain: float, windows: Windows, out: Measured
) -> None:
    """Measure the first `count` of `out.limits`. No result depends on another limits."""
    for first in range(0, count, GROUP):
        peaks = min(GROUP, count - first)
        choose_units(stretch, out.limits.channel[first:], peaks, out.probes)
        origin, unit = load(out.probes.origin, 0, GROUP), load(out.probes.unit, 0, GROUP)
        own_gain = as_single(minimum(gain * load(out.probes.per_unit, 0, GROUP), LARGEST_RATIO))
        fit = _settle(stretch, first, peaks, own_gain, windows, out)

        u2, tau, sigma = fit.u2, fit.window * square_root(fit.widening), _sigma(fit)
        smoothed = maximum(fit.curvature, 0.0) / (1 - u2)
        height = smoothed * tau / sigma * (1 + u2 * (0.5 + u2 * 0.125))  # exp(u2 / 2)
        error = minimum(square_root(own_gain * fit.position_power) / fit.curvature, tau)
        store(out.position, first, load(out.limits.channel, first, GROUP) + as_double(fit.position))
        store(out.position_error, first, where(fit.curvature > 0, error, tau))
        store(out.height, first, unit * as_double(height))
        store(out.background, first, origin + unit * as_double(fit.level - smoothed))
        store(out.fwhm, first, FWHM_PER_SIGMA * sigma)


@inline
def _settle(
    stretch: Stretch,
    first: int,
    peaks: int,
    gain: Vector,
    windows: Windows,
    out: Measured,
) -> Fit:
    """Move and resize the windows of one group until each suits its peak."""
    limits, probes = out.limits, out.probes
    channel = load(limits.channel, first, GROUP)
    lowest = as_single(load(limits.lowest, first, GROUP) - channel)
    highest = as_single(load(limits.highest, first, GROUP) - channel)
    room = minimum(channel, stretch.size - 1 - channel) * (1 / END_CLEARANCE)
    widest = as_single(minimum(minimum(room, load(limits.widest_window, first, GROUP)), WIDEST))
    wanted = as_single(load(limits.first_window, first, GROUP))

    active = may_widen = (1 << peaks) - 1
    was_centred = 0
    shift = most_noise = lowest_tried = highest_tried = zero = wanted * 0
    fit = Fit(zero, zero, zero, zero, zero, zero, zero)
    for attempt in range(ROUNDS):
        centre = channel + as_double(shift)
        sight = look(stretch, centre, minimum(wanted, widest), windows, probes, active)
        new, share, noise = _solve(sight, shift, load(probes.pedestal, 0, GROUP), gain)
        is_peak, s = new.curvature > 0, sight.width
        position = minimum(maximum(new.position, lowest), highest)
        lowest_tried = where(active, minimum(position, lowest_tried), lowest_tried)
        highest_tried = where(active, maximum(position, highest_tried), highest_tried)
        if attempt:  # a worse view than the last is dropped
            active &= is_peak & (position == new.position) & (noise < most_noise)
            active &= ~(was_centred & _has_strayed(fit, position, gain))
        fit = _updated(fit, active, new, position)

        has_room = may_widen & (s * RUNG_RATIO <= widest)
        grow = has_room & (share < TOO_NARROW)
        is_weak = ~is_peak | (noise * WEAK > 1) if attempt < WEAK_ROUNDS else 0
        double = has_room & ~grow & is_weak
        shrink = ~double & (share > TOO_WIDE) & (s > 1)
        away = (new.position - shift) * (new.position - shift)
        move = (new.u2 > CENTRED**2) & (away > 0.25)
        active &= grow | double | shrink | move
        if not active:
            break
        was_centred = is_peak & ~move & ~shrink
        may_widen &= ~shrink  # beside a neighbour, it would swing to and fro
        wanted = where(grow | shrink, BEST_WINDOW * _sigma(new), where(double, 2 * s, s))
        most_noise = where(double, noise * (1 / CLEARER), noise * (1 / STILL_CLEAR))
        most_noise = where(is_peak, most_noise, math.inf)
        shift = where(shrink, shift, rounded(position))  # too wide a window is pulled by neighbours
    store(out.lowest_tried, first, channel + as_double(lowest_tried))
    store(out.highest_tried, first, channel + as_double(highest_tried))
    return fit


@inline
def _solve(sight: Sight, shift: Vector, origin: Vector, gain: Vector) -> tuple[Fit, Vector, Vector]:
    """The Gaussians that the windows see, with s² / tau², and the noise over the curvature."""
    s, curvature = sight.width, sight.curvature
    is_peak = curvature > 0
    inverse = where(is_peak, 1 / curvature, 0.0)
    noise = inverse * square_root(gain * maximum(origin + sight.level, 0.0) * sight.curvature_power)
    skew = minimum(maximum(sight.third * inverse * (-1 / 3), -LARGEST_RATIO), LARGEST_RATIO)
    share = sight.fourth * inverse * (1 / 3) + skew * skew
    share = minimum(share, maximum(share - SHARE_NOISE * noise, TOO_WIDE))  # noise is no spike
    share = where(is_peak, minimum(maximum(share, LEAST_SHARE), 1.0), TOO_NARROW)

    # Divisions and roots set the pace, so one of each serves both the offset and the width.
    spread = share + 4 / 3 * skew * skew
    scale = 1 / (share * spread)
    u2, widening = skew * skew * scale * share, maximum(scale * spread, 1.0)
    position = shift + s * skew * square_root(scale)
    leverage = s * widening * widening * (1 / 3)
    power = leverage * leverage * sight.third_power
    return Fit(position, u2, s, widening, sight.level, widening * curvature, power), share, noise


@inline
def _sigma(fit: Fit) -> Vector:
    """No FWHM below s is seen."""
    return fit.window * maximum(square_root(fit.widening - 1), 1 / FWHM_PER_SIGMA)


@inline
def _has_strayed(fit: Fit, position: Vector, gain: Vector) -> int:
    """Whether a wider window has been drawn to a neighbour, far beyond what noise explains."""
    excess = (position - fit.position) * (position - fit.position) - STRAY_CHANNELS**2
    return excess * fit.curvature * fit.curvature > STRAY_ERRORS**2 * gain * fit.position_power


@inline
def _updated(fit: Fit, lanes: int, new: Fit, position: Vector) -> Fit:
    return Fit(
        where(lanes, position, fit.position),
        where(lanes, new.u2, fit.u2),
        where(lanes, new.window, fit.window),
        where(lanes, new.widening, fit.widening),
        where(lanes, new.level, fit.level),
        where(lanes, new.curvature, fit.curvature),
        where(lanes, new.position_power, fit.position_power),
    )
