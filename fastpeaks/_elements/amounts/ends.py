"""Where a window and its background might end, on either side of a line."""

import math
from collections.abc import Sequence

import numpy as np

from ..naming.observed import Observed
from .leaks import WindowLayout
from .placed import Placed

RESOLVED = 1.0  # mean FWHM between two lines, from which a valley divides them
SHORTER = (0.75, 0.55, 0.4)  # of the usual reach, to keep clear of a neighbour
SHARP = 5.0  # eV of natural width, from which a line is more like background
NEIGHBOURS = 2  # on each side, that may come to share the background
SHOULDER = 0.01  # of a peak's height: the fall over one FWHM that still belongs to it
FURTHEST_SHOULDER = 6.0  # eV


def layouts_around(
    tops: Sequence[float], fwhm: float, neighbours: Sequence[Placed], seen: Observed
) -> list[WindowLayout]:
    """Return the layouts worth trying for lines with these tops. The first ignores neighbours."""
    lows = _ends(min(tops), -1, fwhm, neighbours, seen)
    highs = _ends(max(tops), +1, fwhm, neighbours, seen)
    return [WindowLayout((low[0], high[0]), (low[1], high[1])) for low in lows for high in highs]


def reach(fwhm: float) -> float:
    """Return how far a window goes beyond a top. In proportion, all lines lose the same tails."""
    return min(3 * fwhm, fwhm + 4.0)


def _ends(
    top: float, side: int, fwhm: float, neighbours: Sequence[Placed], seen: Observed
) -> list[tuple[float, float]]:
    """Return pairs of a window's end and its background's end, on one side of the outermost top."""
    usual = _past_shoulders(top, side, fwhm, seen)
    shorter = [usual - side * (1 - share) * reach(fwhm) for share in SHORTER]
    ends = [(end, end) for end in (usual, *shorter)]
    near = [
        (distance, one)
        for one in neighbours
        if one.line.fwhm < SHARP
        and RESOLVED * (fwhm + one.fwhm) / 2
        < (distance := side * (one.energies[0] - top))
        < abs(usual - top) + reach(one.fwhm)
    ]
    near.sort(key=lambda pair: pair[0])
    if near:
        distance, nearest = near[0]
        valley = top + side * min(distance * fwhm / (fwhm + nearest.fwhm), abs(usual - top))
        ends += [(valley, one.energies[0] + side * reach(one.fwhm)) for _, one in near[:NEIGHBOURS]]
    return np.clip(ends, seen.axis[0], seen.axis[-1]).tolist()


def _past_shoulders(top: float, side: int, fwhm: float, seen: Observed) -> float:
    """Return the end of a line's reach, moved outward for as long as the spectrum clearly falls."""

    def level(energy: float) -> float:
        around = energy + fwhm * np.linspace(-0.5, 0.5, 9)
        return float(np.interp(around, seen.axis, seen.counts).mean())

    end = top + side * reach(fwhm)
    height = level(top) - level(end)
    noise = math.sqrt(2 * seen.gain * max(level(end), 0) * seen.step / fwhm)
    for _ in range(int(2 * FURTHEST_SHOULDER / fwhm) if height > 10 * noise else 0):
        near = level(end) - level(end + side * fwhm)
        far = level(end + side * fwhm) - level(end + 2 * side * fwhm)
        if near - max(far, 0) / 2 < max(
            3 * noise, SHOULDER * height
        ):  # a steady slope is background
            break
        end += side * fwhm / 2
    return end
