"""The peaks of any number of spectra and sums, condensed to a size that the axis alone sets.

Positions and widths are in channels, by rising energy. `side` is that of the neighbourhood that was
summed, and is 1 for a single spectrum.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._results.table import Piece

# The most significant peak at one channel in the sums of one side, and how many there were.
PEAK = np.dtype(
    [(name, np.int64) for name in ("side", "channel", "count")]
    + [(name, np.float64) for name in ("significance", "position", "fwhm")]
)
# How often the peaks at two channels stood next to each other in one sum.
PAIR = np.dtype([(name, np.int64) for name in ("side", "low", "high", "count")])

APART = 0.7  # of the narrower FWHM; nearer peaks are one on top of the other, and not a pair


class Sightings(NamedTuple):
    """Each table is sorted by its first fields."""

    peaks: NDArray[Any]
    pairs: NDArray[Any]

    @classmethod
    def of(cls, piece: Piece, side: int, channels: int) -> Self:
        """From a detection whose energy axis is the channel number."""
        position, fwhm = piece.columns["energy"], piece.columns["fwhm"]
        significance, spectrum = piece.columns["significance"], piece.columns["spectrum"]
        channel = np.rint(position).astype(np.int64)
        best = _most_significant(channel, significance, channels)
        peaks = np.empty(len(best), PEAK)
        peaks["side"], peaks["channel"] = side, channel[best]
        peaks["count"] = np.bincount(channel)[channel[best]]
        peaks["significance"], peaks["position"] = significance[best], position[best]
        peaks["fwhm"] = fwhm[best]

        is_pair = spectrum[1:] == spectrum[:-1]
        is_pair &= np.diff(position) > APART * np.minimum(fwhm[1:], fwhm[:-1])
        keys, counts = np.unique(
            (channel[:-1] * channels + channel[1:])[is_pair], return_counts=True
        )
        pairs = np.empty(len(keys), PAIR)
        pairs["side"], pairs["count"] = side, counts
        pairs["low"], pairs["high"] = np.divmod(keys, channels)
        return cls(peaks, pairs)

    @classmethod
    def joined(cls, parts: Sequence["Sightings"], channels: int) -> Self:
        """The earlier of two equal peaks is kept, so it does not matter how parts are grouped."""
        peaks = np.concatenate([np.empty(0, PEAK), *(part.peaks for part in parts)], dtype=PEAK)
        keys, place = np.unique(peaks["side"] * channels + peaks["channel"], return_inverse=True)
        counts = np.bincount(place, peaks["count"])
        peaks = peaks[_most_significant(place, peaks["significance"], len(keys))]
        peaks["count"] = counts

        pairs = np.concatenate([np.empty(0, PAIR), *(part.pairs for part in parts)], dtype=PAIR)
        keys = (pairs["side"] * channels + pairs["low"]) * channels + pairs["high"]
        _, first, place = np.unique(keys, return_index=True, return_inverse=True)
        counts = np.bincount(place, pairs["count"])
        pairs = pairs[first]
        pairs["count"] = counts
        return cls(peaks, pairs)


def _most_significant(
    keys: NDArray[np.intp], significance: NDArray[np.float64], size: int
) -> NDArray[np.intp]:
    """For each key that occurs, the first of its most significant rows."""
    highest = np.full(size, -np.inf)
    np.maximum.at(highest, keys, significance)
    rows = np.flatnonzero(significance == highest[keys])
    return rows[np.unique(keys[rows], return_index=True)[1]]
