"""Position, height, background and width of each peak, whichever method found it.

Through a Gaussian window of width s, a Gaussian peak of width sigma is a Gaussian of width tau,
with tau² = sigma² + s². The second, third and fourth derivatives of that curve at one channel
give its size, offset and width in closed form, and a straight background adds nothing to them.
Any window will do, so a few rounds suffice to bring it onto the peak and near its best width.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermeval
from numpy.typing import NDArray

from .jit import helper, inline
from .simd import load, load_clamped, maximum, mirrored, multiply_add, repeated, scratch, total
from .stretches import Stretch

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

FWHM_PER_SIGMA = 2 * math.sqrt(2 * math.log(2))
LANES = 8
FILTERS = 5  # the window, its second, third and fourth derivative, and the third squared
REACH = 4  # of a window, in units of s
RUNGS_AN_OCTAVE = 3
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


class Measured(NamedTuple):
    """Positions and widths are in channels."""

    position: Floats
    position_error: Floats
    height: Floats
    background: Floats
    fwhm: Floats


class Windows(NamedTuple):
    """A ladder of windows. Each keeps its right half, as LANES weights of each filter in turn."""

    width: Floats  # s
    length: Integers  # of the half, a multiple of LANES
    first: Integers  # in `weights`
    curvature_power: Floats  # sum of the squared weights of the second derivative
    weights: Floats
    rung: Integers  # nearest to s, at index s * RUNG_TABLE_STEPS


class _Moments(NamedTuple):
    """The smoothed spectrum at one channel. Derivatives are with respect to x / s."""

    level: float
    curvature: float  # minus the second derivative
    third: float
    fourth: float
    third_power: float  # variance of the third derivative, at a gain of 1


def new_found(channels: int) -> Found:
    return Found(scratch(channels, np.int64), scratch(channels), scratch(channels))


def new_measured(channels: int) -> Measured:
    return Measured(*(scratch(channels) for _ in Measured._fields))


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
    table = np.arange(int(widths[-1] * RUNG_TABLE_STEPS) + 1) + 0.5
    rungs = np.rint(RUNGS_AN_OCTAVE * np.log2(table / RUNG_TABLE_STEPS)).astype(np.int64)
    firsts = FILTERS * (np.cumsum(lengths) - lengths)
    return Windows(widths, lengths, firsts, powers, weights, rungs.clip(0, len(widths) - 1))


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
    y, size = stretch.exact, stretch.size
    for peak in range(count):
        centre = found.channel[peak]
        below = centre - found.channel[peak - 1] if peak else 2 * centre
        above = found.channel[peak + 1] - centre if peak + 1 < count else 2 * (size - 1 - centre)
        lowest, highest = centre - 0.499 * below, centre + 0.499 * above
        widest = _rung(windows, min(centre, size - 1 - centre) / END_CLEARANCE)
        guess = BEST_WINDOW / FWHM_PER_SIGMA * found.width[peak]
        rung = min(widest, _rung(windows, min(guess, min(below, above) / NEIGHBOUR_CLEARANCE)))

        to_beat = -math.inf
        for attempt in range(ROUNDS):
            s = windows.width[rung]
            seen = _moments(y, size, centre, windows, rung)
            noise = math.sqrt(gain * max(seen.level, 0.0) * windows.curvature_power[rung])
            clarity = seen.curvature / noise if seen.curvature > 0 else 0.0
            share, offset = _shape(seen, clarity)
            tau = s / math.sqrt(share)
            position = centre + offset * tau
            if attempt and not (clarity > to_beat and lowest <= position <= highest):
                break
            position = min(max(position, lowest), highest)
            sigma = max(tau * math.sqrt(1 - share), 1 / FWHM_PER_SIGMA)
            smoothed = max(seen.curvature, 0.0) / (share * (1 - offset**2))
            spread = s * math.sqrt(gain * seen.third_power) / (3 * share * seen.curvature)
            out.position[peak] = position
            out.position_error[peak] = spread if 0 <= spread < tau else tau
            out.height[peak] = smoothed * tau / sigma * _exp_half(offset**2)
            out.background[peak] = seen.level - smoothed
            out.fwhm[peak] = FWHM_PER_SIGMA * sigma

            last_rung, last_centre, to_beat = rung, centre, 0.0
            if share < TOO_NARROW and clarity > 0:
                rung = min(widest, _rung(windows, BEST_WINDOW * sigma))
            elif clarity < WEAK and rung < widest and attempt < 2:
                rung, to_beat = min(widest, rung + RUNGS_AN_OCTAVE), CLEARER * clarity
            elif share > TOO_WIDE:
                rung = _rung(windows, max(BEST_WINDOW * sigma, s / 2))
            centre = int(position + 0.5)
            if rung == last_rung and (centre == last_centre or abs(offset) < CENTRED):
                break


@inline
def _rung(windows: Windows, width: float) -> int:
    return windows.rung[min(int(width * RUNG_TABLE_STEPS), len(windows.rung) - 1)]


@inline
def _shape(seen: _Moments, clarity: float) -> tuple[float, float]:
    """The window's share of the variance, and the peak's offset in units of tau."""
    if not clarity > 0:
        return TOO_NARROW, 0.0
    skew, peakedness = seen.third / (-3 * seen.curvature), seen.fourth / (3 * seen.curvature)
    share = peakedness + skew**2
    # Noise makes weak peaks look narrow, so narrowness must be significant.
    share = min(share, max(TOO_WIDE, share - SHARE_NOISE / clarity))
    share = min(max(share, LEAST_SHARE), 1.0)
    return share, skew / math.sqrt(share + 4 / 3 * skew**2)


@inline
def _exp_half(x: float) -> float:
    """exp(x / 2), for x below 1."""
    return 1 + x / 2 * (1 + x / 4)


@inline
def _moments(y: Floats, size: int, centre: int, windows: Windows, rung: int) -> _Moments:
    level = curvature = third = fourth = power = repeated(0.0, LANES)
    weights, at, length = windows.weights, windows.first[rung], windows.length[rung]
    for x in range(0, length, LANES):
        if x + LANES - 1 <= min(centre, size - 1 - centre):
            right = load(y, centre + x, LANES)
            left = mirrored(load(y, centre - x - (LANES - 1), LANES))
        else:
            right = load_clamped(y, centre + x, size, LANES)
            left = mirrored(load_clamped(y, centre - x - (LANES - 1), size, LANES))
        both = right + left
        level = multiply_add(load(weights, at, LANES), both, level)
        curvature = multiply_add(load(weights, at + LANES, LANES), both, curvature)
        third = multiply_add(load(weights, at + 2 * LANES, LANES), right - left, third)
        fourth = multiply_add(load(weights, at + 3 * LANES, LANES), both, fourth)
        power = multiply_add(load(weights, at + 4 * LANES, LANES), maximum(both, 0.0), power)
        at += FILTERS * LANES
    return _Moments(total(level), total(curvature), total(third), total(fourth), total(power))
