"""Position, height, background and width of each peak, whichever method found it.

Through a Gaussian window of width s, a Gaussian peak of width sigma is a Gaussian of width tau,
with tau² = sigma² + s². The second, third and fourth derivatives of that curve at one channel
give its size, offset and width in closed form, and a straight background adds nothing to them.
Any window will do, so a few rounds suffice to bring it onto the peak and near its best width.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermeval
from numpy.typing import NDArray

from .flags import trailing_zeros
from .jit import helper, inline
from .simd import (
    load,
    load_clamped,
    maximum,
    minimum,
    mirrored,
    multiply_add,
    repeated,
    scratch,
    square_root,
    store,
    total,
    where,
)
from .stretches import Stretch

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

FWHM_PER_SIGMA = 2 * math.sqrt(2 * math.log(2))
LANES = 8
GROUP = 8  # peaks that are solved for at once, one a lane
FILTERS = 5  # the window, its second, third and fourth derivative, and the third squared
REACH = 4  # of a window, in units of s
RUNGS_AN_OCTAVE = 3
RUNG_RATIO = 2 ** (1 / RUNGS_AN_OCTAVE)
_ROUNDER = 2.0**52
WIDEST_WINDOW = 1024.0
RUNG_TABLE_STEPS = 8  # a channel

ROUNDS = 6
BEST_WINDOW = 1.3  # s / sigma
# The window's share of the variance, s² / tau². Errors are near their least for s / sigma of 1 to 2.
TOO_NARROW, TOO_WIDE = 0.5, 0.8
LEAST_SHARE = 0.25  # no peak is believed to be much wider than its window
SHARE_NOISE = 0.6  # standard deviation of the share, times the curvature's signal to noise
CENTRED = 0.3  # offset / tau
WEAK = 6.0  # below this signal to noise, a peak may be ripple on a broad one
CLEARER = 1.25  # which shows as this gain in signal to noise at twice the width
NEIGHBOUR_CLEARANCE, END_CLEARANCE = 4.0, 2.5  # in units of s


class Found(NamedTuple):
    """What a method reports for one stretch, by rising channel."""

    channel: Integers
    significance: Floats
    width: Floats  # a guess at the FWHM in channels; too small is better than too large


class Probes(NamedTuple):
    """For each of a group of peaks: where to look next, and what was seen there."""

    centre: Floats
    wanted: Floats  # s
    width: Floats  # the nearest s on the ladder
    level: Floats  # the smoothed spectrum
    curvature: Floats  # minus its second derivative; all are with respect to x / s
    third: Floats
    fourth: Floats
    curvature_power: Floats  # variances at a gain of 1
    third_power: Floats


class Measured(NamedTuple):
    """Positions and widths are in channels."""

    position: Floats
    position_error: Floats
    height: Floats
    background: Floats
    fwhm: Floats
    probes: Probes


class Windows(NamedTuple):
    """A ladder of windows. Each keeps its right half, as LANES weights of each filter in turn."""

    width: Floats  # s
    length: Integers  # of the half, a multiple of LANES
    first: Integers  # in `weights`
    curvature_power: Floats  # sum of the squared weights of the second derivative
    weights: Floats
    rung: Integers  # nearest to s, at index s * RUNG_TABLE_STEPS


def new_found(channels: int) -> Found:
    return Found(scratch(channels, np.int64), scratch(channels), scratch(channels))


def new_measured(channels: int) -> Measured:
    position, error, height, background, fwhm = (scratch(channels) for _ in range(5))
    probes = Probes(*(scratch(GROUP) for _ in Probes._fields))
    return Measured(position, error, height, background, fwhm, probes)


@functools.lru_cache(maxsize=8)
def windows_for(channels: int) -> Windows:
    widest = min(max(1.0, channels / (2 * END_CLEARANCE)), WIDEST_WINDOW)
    widths = 2 ** (np.arange(round(RUNGS_AN_OCTAVE * math.log2(widest)) + 1) / RUNGS_AN_OCTAVE)
    halves = [_half_window(width) for width in widths]
    lengths = np.array([half.shape[1] for half in halves])
    weights = scratch(FILTERS * lengths.sum())
    parts = [half.reshape(FILTERS, -1, LANES).swapaxes(0, 1).ravel() for half in halves]
    weights[: FILTERS * lengths.sum()] = np.concatenate(parts)
    powers = np.array([2 * (half[1] ** 2).sum() + 2 * half[1, 0] ** 2 for half in halves])
    table = np.arange(int(widest * RUNG_TABLE_STEPS) + 1) + 0.5
    rungs = np.rint(RUNGS_AN_OCTAVE * np.log2(table / RUNG_TABLE_STEPS)).astype(np.int64)
    firsts = FILTERS * (np.cumsum(lengths) - lengths)
    return Windows(widths, lengths, firsts, powers, weights, rungs.clip(0, len(widths) - 1).astype(np.uint64))


def _half_window(width: float) -> Floats:
    x = np.arange(LANES * math.ceil(REACH * width / LANES))
    window = np.exp(-0.5 * (x / width) ** 2)
    window[0] /= 2  # both halves hold the centre
    window /= 2 * window.sum()
    second, third, fourth = (window * hermeval(x / width, np.eye(5)[n]) for n in (2, 3, 4))
    # What the cut tails leave over goes where the peak has died away.
    last = min(len(x) - 1, math.ceil(REACH * width))
    second[last] -= second.sum()
    fourth[last] -= fourth.sum()
    third[last] -= third @ x / last
    return np.array([window, -second, third, fourth, third**2])


@helper
def measure(
    stretch: Stretch, found: Found, count: int, gain: float, windows: Windows, out: Measured
) -> None:
    """Measure the peaks of a stretch. Each stays nearer to its own channel than to another's."""
    probes, last = out.probes, stretch.size - 1
    for first in range(0, count, GROUP):
        for peak in range(first, min(count, first + GROUP)):
            channel = found.channel[peak]
            probes.centre[peak - first] = channel
            probes.third[peak - first] = found.channel[peak - 1] if peak else -channel
            probes.fourth[peak - first] = (
                found.channel[peak + 1] if peak + 1 < count else 2 * last - channel
            )
        centre = load(probes.centre, 0, GROUP)
        below, above = centre - load(probes.third, 0, GROUP), load(probes.fourth, 0, GROUP) - centre
        lowest, highest = centre - 0.499 * below, centre + 0.499 * above
        widest = minimum(minimum(centre, last - centre) * (1 / END_CLEARANCE), WIDEST_WINDOW)
        guess = BEST_WINDOW / FWHM_PER_SIGMA * load(found.width, first, GROUP)
        wanted = minimum(guess, minimum(below, above) * (1 / NEIGHBOUR_CLEARANCE))

        active = (1 << min(GROUP, count - first)) - 1
        to_beat = repeated(0.0, GROUP)
        for attempt in range(ROUNDS):
            store(probes.wanted, 0, minimum(wanted, widest))
            _look(stretch, windows, probes, active)
            s, level = load(probes.width, 0, GROUP), load(probes.level, 0, GROUP)
            curvature = load(probes.curvature, 0, GROUP)
            is_peak = curvature > 0
            inverse = where(is_peak, 1 / curvature, 0.0)
            noise = inverse * square_root(gain * load(probes.curvature_power, 0, GROUP))
            skew = load(probes.third, 0, GROUP) * inverse * (-1 / 3)
            share = load(probes.fourth, 0, GROUP) * inverse * (1 / 3) + skew * skew
            share = minimum(share, maximum(share - SHARE_NOISE * noise, TOO_WIDE))
            share = where(is_peak, minimum(maximum(share, LEAST_SHARE), 1.0), TOO_NARROW)
            offset = skew / square_root(share + 4 / 3 * skew * skew)
            widening = 1 / share
            tau = s * square_root(widening)
            sigma = maximum(s * square_root(widening - 1), 1 / FWHM_PER_SIGMA)
            position = centre + offset * tau
            if attempt:
                active &= is_peak & (noise * to_beat < 1) & (lowest <= position) & (position <= highest)
            position = minimum(maximum(position, lowest), highest)

            u2 = offset * offset
            smoothed = maximum(curvature, 0.0) * widening / (1 - u2)
            height = smoothed * tau / sigma * (1 + u2 * (0.5 + u2 * 0.125))
            spread = square_root(gain * load(probes.third_power, 0, GROUP)) * inverse * widening
            spread = where(is_peak, minimum(spread * s * (1 / 3), tau), tau)
            _update(out.position, first, active, position)
            _update(out.position_error, first, active, spread)
            _update(out.height, first, active, height)
            _update(out.background, first, active, level - smoothed)
            _update(out.fwhm, first, active, FWHM_PER_SIGMA * sigma)

            has_room = s * RUNG_RATIO <= widest
            grow = has_room & (share < TOO_NARROW)
            probe = has_room & ~grow & (~is_peak | (noise * WEAK > 1)) if attempt < 2 else 0
            shrink = ~probe & (share > TOO_WIDE) & (s > 1)
            move = (u2 > CENTRED**2) & (u2 * tau * tau > 0.25)
            active &= grow | probe | shrink | move
            if not active:
                break
            wanted = where(grow | shrink, maximum(BEST_WINDOW * sigma, 0.5 * s), where(probe, 2 * s, s))
            to_beat = where(probe & is_peak, CLEARER / noise, 0.0)
            centre = position + _ROUNDER - _ROUNDER
            store(probes.centre, 0, centre)


@inline
def _update(array: Floats, first: int, active: int, values: Any) -> None:
    store(array, first, where(active, values, load(array, first, GROUP)))


@inline
def _look(stretch: Stretch, windows: Windows, probes: Probes, active: int) -> None:
    y, size, weights = stretch.exact, stretch.size, windows.weights
    while active:
        peak = trailing_zeros(active)
        active &= active - 1
        centre = int(probes.centre[peak])
        rung = windows.rung[np.uint64(probes.wanted[peak] * RUNG_TABLE_STEPS)]
        level = curvature = third = fourth = power = repeated(0.0, LANES)
        at, room = windows.first[rung], min(centre, size - 1 - centre)
        for x in range(0, windows.length[rung], LANES):
            if x + LANES - 1 <= room:
                right, left = load(y, centre + x, LANES), load(y, centre - x - (LANES - 1), LANES)
            else:
                right = load_clamped(y, centre + x, size, LANES)
                left = load_clamped(y, centre - x - (LANES - 1), size, LANES)
            both, odd = right + mirrored(left), right - mirrored(left)
            level = multiply_add(load(weights, at, LANES), both, level)
            curvature = multiply_add(load(weights, at + LANES, LANES), both, curvature)
            third = multiply_add(load(weights, at + 2 * LANES, LANES), odd, third)
            fourth = multiply_add(load(weights, at + 3 * LANES, LANES), both, fourth)
            power = multiply_add(load(weights, at + 4 * LANES, LANES), maximum(both, 0.0), power)
            at += FILTERS * LANES
        probes.width[peak], probes.level[peak] = windows.width[rung], total(level)
        probes.curvature[peak], probes.third[peak] = total(curvature), total(third)
        probes.fourth[peak], probes.third_power[peak] = total(fourth), total(power)
        probes.curvature_power[peak] = max(probes.level[peak], 0.0) * windows.curvature_power[rung]
