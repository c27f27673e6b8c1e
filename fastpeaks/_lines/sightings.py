"""The peaks of any number of spectra and sums, condensed to a size that the axis alone sets.

Positions and widths are in channels, by rising energy. `side` is that of the neighbourhood that was
summed, and is 1 for a single spectrum.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._results.table import Piece

Table = NDArray[Any]

# The most significant peak at one channel in the sums of one side, and how many there were.
# `contrast` is its height, as a share of height and background together.
PEAK = np.dtype(
    [(name, np.int64) for name in ("side", "channel", "count")]
    + [(name, np.float64) for name in ("significance", "position", "fwhm", "contrast")]
)
# How often the peaks at two channels stood next to each other in one sum, and the highest
# significance that the weaker of the two had.
PAIR = np.dtype(
    [(name, np.int64) for name in ("side", "low", "high", "count")] + [("significance", np.float64)]
)

APART = 0.7  # of the narrower FWHM; nearer peaks are one on top of the other, and not a pair


class Sightings(NamedTuple):
    """Each table is sorted by its first fields."""

    peaks: Table
    pairs: Table

    @classmethod
    def of(cls, piece: Piece, side: int, channels: int) -> Self:
        """From a detection whose energy axis is the channel number."""
        found = piece.columns
        position, fwhm, significance = found["energy"], found["fwhm"], found["significance"]
        channel = np.rint(position).astype(np.int64)
        best = _most_significant(channel, significance, channels)
        peaks = np.empty(len(best), PEAK)
        peaks["side"], peaks["channel"] = side, channel[best]
        peaks["count"] = np.bincount(channel)[channel[best]]
        peaks["significance"], peaks["position"] = significance[best], position[best]
        peaks["fwhm"] = fwhm[best]
        height, background = found["height"][best], np.maximum(found["background"][best], 0)
        peaks["contrast"] = height / np.where(height > 0, height + background, np.inf)

        is_pair = found["spectrum"][1:] == found["spectrum"][:-1]
        is_pair &= np.diff(position) > APART * np.minimum(fwhm[1:], fwhm[:-1])
        (low,) = np.nonzero(is_pair)
        keys, place = np.unique(channel[low] * channels + channel[low + 1], return_inverse=True)
        pairs = np.zeros(len(keys), PAIR)
        pairs["side"], pairs["count"] = side, np.bincount(place)
        pairs["low"], pairs["high"] = np.divmod(keys, channels)
        weaker = np.minimum(significance[low], significance[low + 1])
        pairs["significance"] = _highest(place, weaker, len(keys))
        return cls(peaks, pairs)

    @classmethod
    def joined(cls, parts: Sequence["Sightings"], channels: int) -> Self:
        """The earlier of two equal peaks is kept, so it does not matter how parts are grouped."""
        peaks = np.concatenate([np.empty(0, PEAK), *(part.peaks for part in parts)], dtype=PEAK)
        pairs = np.concatenate([np.empty(0, PAIR), *(part.pairs for part in parts)], dtype=PAIR)
        return cls(
            _merged(peaks, peaks["side"] * channels + peaks["channel"]),
            _merged(pairs, (pairs["side"] * channels + pairs["low"]) * channels + pairs["high"]),
        )


def _merged(table: Table, keys: NDArray[np.int64]) -> Table:
    """The most significant row of each key, with the count of them all."""
    distinct, place = np.unique(keys, return_inverse=True)
    merged = table[_most_significant(place, table["significance"], len(distinct))]
    merged["count"] = np.bincount(place, table["count"])
    return merged


def _most_significant(
    keys: NDArray[np.intp], significance: NDArray[np.float64], size: int
) -> NDArray[np.intp]:
    """For each key that occurs, the first of its most significant rows."""
    rows = np.flatnonzero(significance == _highest(keys, significance, size)[keys])
    return rows[np.unique(keys[rows], return_index=True)[1]]


def _highest(keys: NDArray[np.intp], values: NDArray[np.float64], size: int) -> NDArray[np.float64]:
    highest = np.full(size, -np.inf)
    np.maximum.at(highest, keys, values)
    return highest
