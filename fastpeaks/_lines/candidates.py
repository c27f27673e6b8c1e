"""The peaks of any number of spectra and sums, condensed to a size that the axis alone sets.

Positions and widths are in channels, by rising energy. `side` is that of the neighbourhood that was
summed, and is 1 for a single spectrum.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._simd.scratch import Floats

Records = NDArray[Any]

# The most significant peak at one channel in the sums of one side, and how many there were.
# Its height is that in one spectrum of the sum. Its width is the geometric mean of them all, as the
# most significant one may be a fault. Only for side 1 is `spectrum` a place in the stack.
PEAK = np.dtype(
    [(name, np.int64) for name in ("side", "channel", "count", "spectrum")]
    + [(name, np.float64) for name in ("significance", "position", "fwhm", "height")]
)
# How often the peaks at two channels stood next to each other in one sum, and the highest
# significance that the weaker of the two had.
PAIR = np.dtype(
    [(name, np.int64) for name in ("side", "low", "high", "count")] + [("significance", np.float64)]
)

APART = 0.7  # of the narrower FWHM; nearer peaks are one on top of the other, and not a pair


class PeakTally(NamedTuple):
    """Records of PEAK and of PAIR, each sorted by its first fields."""

    peaks: Records
    pairs: Records

    @classmethod
    def of(cls, found: Mapping[str, NDArray[Any]], side: int, summed: int, channels: int) -> Self:
        """Condense the columns of a peak table, whose energies are channel numbers.

        summed: the number of spectra in each of the sums that were searched.
        """
        position, fwhm, significance = found["energy"], found["fwhm"], found["significance"]
        channel = np.rint(position).astype(np.int64)
        best = _most_significant(channel, significance, channels)
        peaks = np.empty(len(best), PEAK)
        peaks["side"] = side
        peaks["channel"] = channel[best]
        peaks["count"] = np.bincount(channel)[peaks["channel"]]
        peaks["spectrum"] = found["spectrum"][best]
        peaks["significance"] = significance[best]
        peaks["position"] = position[best]
        log_widths = np.bincount(channel, np.log(fwhm))[peaks["channel"]]
        peaks["fwhm"] = np.exp(log_widths / peaks["count"])
        peaks["height"] = np.abs(found["height"][best]) / summed

        (low,) = np.nonzero(found["spectrum"][1:] == found["spectrum"][:-1])
        low = low[position[low + 1] - position[low] > APART * np.minimum(fwhm[low], fwhm[low + 1])]
        keys, place = np.unique(channel[low] * channels + channel[low + 1], return_inverse=True)
        weaker = np.minimum(significance[low], significance[low + 1])
        pairs = np.empty(len(keys), PAIR)
        pairs["side"] = side
        pairs["low"], pairs["high"] = np.divmod(keys, channels)
        pairs["count"] = np.bincount(place)
        pairs["significance"] = _highest(place, weaker, len(keys))
        return cls(peaks, pairs)

    @classmethod
    def joined(cls, pieces: Sequence["PeakTally"], channels: int) -> Self:
        """Merge them. The earlier of two equal peaks is kept, so their grouping does not matter."""
        peaks = np.concatenate([np.empty(0, PEAK), *(piece.peaks for piece in pieces)], dtype=PEAK)
        pairs = np.concatenate([np.empty(0, PAIR), *(piece.pairs for piece in pieces)], dtype=PAIR)
        return cls(
            _merged(peaks, peaks["side"] * channels + peaks["channel"]),
            _merged(pairs, (pairs["side"] * channels + pairs["low"]) * channels + pairs["high"]),
        )

    def peaks_by_spectrum(self) -> Counter[int]:
        """Count, for single spectra, the channels at which each has the most significant peak."""
        return Counter(self.peaks["spectrum"][self.peaks["side"] == 1].tolist())


def _merged(records: Records, keys: NDArray[np.int64]) -> Records:
    """Return the most significant record of each key, with the count of them all."""
    distinct, place = np.unique(keys, return_inverse=True)
    merged = records[_most_significant(place, records["significance"], len(distinct))]
    merged["count"] = np.bincount(place, records["count"])
    if records.dtype == PEAK:
        log_widths = np.bincount(place, records["count"] * np.log(records["fwhm"]))
        merged["fwhm"] = np.exp(log_widths / merged["count"])
    return merged


def _most_significant(keys: NDArray[np.intp], significance: Floats, size: int) -> NDArray[np.intp]:
    """Return, for each key that occurs, the first of its most significant rows."""
    rows = np.flatnonzero(significance == _highest(keys, significance, size)[keys])
    return rows[np.unique(keys[rows], return_index=True)[1]]


def _highest(keys: NDArray[np.intp], values: Floats, size: int) -> Floats:
    highest = np.full(size, -np.inf)
    np.maximum.at(highest, keys, values)
    return highest
