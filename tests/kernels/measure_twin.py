"""The measurement of peaks, one at a time in double precision. Everything is in channels."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermeval

FWHM_PER_SIGMA = 2 * math.sqrt(2 * math.log(2))


class View(NamedTuple):
    """The Gaussian that one window sees."""

    s: float
    is_peak: bool
    share: float  # s² / tau²
    noise: float  # over the curvature
    offset: float  # from the window's centre, over tau
    position: float
    error: float
    height: float
    background: float
    fwhm: float


def filters(s):
    """A Gaussian window, and its second to fourth derivative made blind to a straight line."""
    reach = 16 * math.ceil(math.ceil(4 * s) / 16) - 1
    last, x = min(math.ceil(4 * s), reach), np.arange(-reach, reach + 1)
    window = np.exp(-0.5 * (x / s) ** 2) * (abs(x) <= 2 * last)
    window /= window.sum()
    second, third, fourth = (window * hermeval(x / s, np.eye(5)[n]) for n in (2, 3, 4))
    tails = (abs(x) == last) / 2
    second, fourth = second - second.sum() * tails, fourth - fourth.sum() * tails
    return x, window, second, third - (third @ x) * tails * x / last**2, fourth


def look(y, centre, wanted, gain):
    rung = round(3 * math.log2((int(8 * wanted) + 0.5) / 8))
    s = 2 ** (max(0, min(rung, round(3 * math.log2(len(y) / 5)))) / 3)
    x, window, second, third, fourth = filters(s)
    values = y[np.clip(centre + x, 0, len(y) - 1)]
    level, curvature = window @ values, -second @ values
    if not curvature > 0:
        return View(s, False, 0.5, 0, 0, centre, s * 2**0.5, 0, level, FWHM_PER_SIGMA * s)

    noise = math.sqrt(gain * max(level, 0) * (second @ second)) / curvature
    skew = -(third @ values) / curvature / 3
    share = (fourth @ values) / curvature / 3 + skew**2
    if share > 0.8:
        share = max(share - 0.6 * noise, 0.8)
    share = min(max(share, 0.25), 1)
    u, tau = skew / math.sqrt(share + 4 / 3 * skew**2), s / math.sqrt(share)
    sigma = max(math.sqrt(tau**2 - s**2), s / FWHM_PER_SIGMA)
    smoothed = curvature / share / (1 - u**2)
    error = s / share / 3 * math.sqrt(gain * third**2 @ np.maximum(values, 0)) / curvature
    height = smoothed * tau / sigma * (1 + u**2 / 2 + u**4 / 8)
    sizes = height, level - smoothed, FWHM_PER_SIGMA * sigma
    return View(s, True, share, noise, u, centre + u * tau, error, *sizes)


def measure_one(y, channel, below, above, fwhm_guess, gain):
    """`below` and `above` are the distances to the neighbours."""
    lowest, highest = channel - 63 / 128 * below, channel + 63 / 128 * above
    guess = 1.3 * fwhm_guess / FWHM_PER_SIGMA
    widest = min(min(channel, len(y) - 1 - channel) / 2.5, max(2 * guess, 24))
    widest = min(widest, max(guess, min(below, above) / 5.5))
    centre, wanted = channel, min(guess, min(below, above) / 5.5)
    best, has_shrunk, was_centred, to_beat = None, False, False, 0
    for attempt in range(6):
        view = look(y, centre, min(wanted, widest), gain)
        position = min(max(view.position, lowest), highest)
        if best and not (view.is_peak and position == view.position and view.noise * to_beat < 1):
            break
        if was_centred and abs(position - best.position) > math.hypot(1, 4 * best.error):
            break
        best = view._replace(position=position)

        has_room = not has_shrunk and view.s * 2 ** (1 / 3) <= widest
        grow = has_room and view.share < 0.5
        is_weak = not view.is_peak or view.noise > 1 / 6
        double = has_room and not grow and is_weak and attempt < 2
        shrink = not double and view.share > 0.8 and view.s > 1
        move = abs(view.offset) > 0.3 and abs(view.position - centre) > 0.5
        if not (grow or double or shrink or move):
            break
        has_shrunk, was_centred = has_shrunk or shrink, view.is_peak and not (move or shrink)
        wanted = 2 * view.s if double else view.s
        if grow or shrink:
            wanted = 1.3 * view.fwhm / FWHM_PER_SIGMA
        to_beat = (1.25 if double else 0.5) / view.noise if view.is_peak else 0
        centre = centre if shrink else channel + round(position - channel)
    error = min(best.error, best.s / math.sqrt(best.share))
    return best.position, error, best.height, best.background, best.fwhm


def measure(y, channels, fwhm_guesses, gain):
    """One row a peak: position, its error, height, background, FWHM."""
    gaps = np.diff([-channels[0], *channels, 2 * (len(y) - 1) - channels[-1]])
    peaks = zip(channels, gaps[:-1], gaps[1:], fwhm_guesses, strict=True)
    return np.array([measure_one(y, *peak, gain) for peak in peaks])
