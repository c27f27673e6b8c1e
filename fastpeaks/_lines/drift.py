"""Neighbours that drift so far, as by charging, that one comes to where the other has been.

No fixed weights can tell such lines apart. If they move together, their shift is found in each
spectrum, and the weights follow it. Positions are in channels, by rising energy.
"""

import math
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._simd.scratch import Floats, Integers
from .candidates import Records
from .grouping import Track, sharpest

CLOSE = 2.0  # FWHM between the places of two lines, from which fixed weights do well
RIGID = 0.75  # FWHM; lines whose spacing varies by less move together
CLEAR = 4.0  # standard deviations by which the best shift must stand out of the noise,
AHEAD = 2.0  # and over each shift that takes one line for its neighbour
UNKNOWN = -1


class DriftGroup(NamedTuple):
    """Neighbours that move together."""

    lines: range
    positions: Floats  # at a shift of 0
    fwhms: Floats
    shifts: int  # so many are tried, a channel apart
    gain: float

    def find_shifts(self, spectra: NDArray[Any]) -> Integers:
        """Return for each spectrum the shift at which the lines match best, or UNKNOWN."""
        spacings = np.rint(np.diff(self.positions)).astype(np.int64)
        margin = spacings.max()
        match, variance = self._match(spectra, np.arange(-margin, self.shifts + margin))
        best = margin + match[:, margin:-margin].argmax(axis=1, keepdims=True)
        tried = best + np.concatenate([[0], spacings, -spacings])
        match = np.take_along_axis(match, tried, axis=1)
        variance = np.take_along_axis(variance, tried, axis=1)

        is_clear = match[:, 0] > CLEAR * np.sqrt(variance[:, 0])
        lead = (match[:, :1] - match[:, 1:]) - AHEAD * np.sqrt(variance[:, :1] + variance[:, 1:])
        is_possible = (tried[:, 1:] >= margin) & (tried[:, 1:] < margin + self.shifts)
        is_clear &= ((lead > 0) | ~is_possible).all(axis=1)
        return np.where(is_clear, best[:, 0] - margin, UNKNOWN)

    def _match(self, spectra: NDArray[Any], shifts: Integers) -> tuple[Floats, Floats]:
        """Return how well the lines match at each shift, and the variance of that.

        A box on each line is weighed against the boxes on both sides of it, so that a straight
        background counts for nothing. A line whose boxes leave the axis has no say.
        """
        channels = spectra.shape[1]
        running = np.zeros((len(spectra), channels + 1))
        np.nancumsum(spectra, axis=1, dtype=np.float64, out=running[:, 1:])
        match, counts = np.zeros((2, len(spectra), len(shifts)))
        longest = np.diff(self.positions).min() / 2
        for position, fwhm in zip(self.positions, self.fwhms, strict=True):
            box = max(1, round(min(fwhm, longest)))
            edges = round(position - (box - 1) / 2) + shifts + box * np.arange(-1, 3)[:, None]
            edges *= (edges[0] >= 0) & (edges[-1] <= channels)
            below, middle, above = np.diff(running[:, edges], axis=1).swapaxes(0, 1)
            match += middle - (below + above) / 2
            counts += np.abs(middle) + np.abs(below + above) / 4
        return match, self.gain * counts


class Drift(NamedTuple):
    groups: list[DriftGroup]
    tangled: list[range]  # neighbours that cross in a way that cannot be followed for sure


def find_drift(tracks: Sequence[Track], pairs: Records, gain: float) -> Drift:
    """Return the neighbours that drift onto each other."""
    spacings: dict[int, float] = {}  # to the next line, of those that move with it
    tangled = []
    for i, (low, high) in enumerate(pairwise(tracks)):
        fwhm = (low.fwhm + high.fwhm) / 2
        gap = high.lowest - low.highest
        if gap > CLOSE * fwhm or max(_travel(low), _travel(high)) < max(fwhm, 2):
            continue
        seen = _spacings(low, high, pairs)
        if not len(seen):
            continue
        least, usual, most = np.percentile(seen, [10, 50, 90])
        if (
            most - least <= 1 + RIGID * fwhm
            and usual - gap > fwhm / 2
            and min(_travel(low), _travel(high)) > fwhm / 2
        ):
            spacings[i] = usual
        elif gap < fwhm:
            tangled.append(range(i, i + 2))

    groups = []
    for moves, run in groupby(range(len(tracks)), spacings.__contains__):
        if moves:
            firsts = list(run)
            lines = range(firsts[0], firsts[-1] + 2)
            offsets = np.cumsum([0, *(spacings[i] for i in firsts)])
            groups.append(_group(lines, [tracks[i] for i in lines], offsets, gain))
            # A doublet that drifts by well over its splitting is taken for more lines.
            if any(_travel(tracks[i]) + tracks[i].fwhm > spacings[i] for i in firsts[1:]):
                tangled.append(lines)
    return Drift(groups, tangled)


def _travel(track: Track) -> float:
    return track.highest - track.lowest


def _spacings(low: Track, high: Track, pairs: Records) -> Integers:
    """Return the distance between two lines in each sum that shows both."""
    for end, track in (("low", low), ("high", high)):
        pairs = pairs[(track.lowest - 1 <= pairs[end]) & (pairs[end] <= track.highest + 1)]
    if len(pairs):
        pairs = sharpest(pairs)
    return np.repeat(pairs["high"] - pairs["low"], pairs["count"])


def _group(lines: range, tracks: list[Track], offsets: Floats, gain: float) -> DriftGroup:
    fwhms = np.array([track.fwhm for track in tracks])
    slack = fwhms.min() / 2
    lowest = np.min([track.lowest for track in tracks] - offsets) - slack
    highest = np.max([track.highest for track in tracks] - offsets) + slack
    return DriftGroup(lines, lowest + offsets, fwhms, math.ceil(highest - lowest) + 1, gain)
