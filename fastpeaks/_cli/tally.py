"""Counts the peaks that stream past by channel, so that memory does not grow with the stack."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._analysis.alignment import whole_channels
from .._results.region import Region
from .._results.table import Piece, Status

_MEANS = ("energy", "height", "fwhm")
MAX_CLUSTERS = 200  # far more than are listed; the rest are stray peaks
ONCE_A_SPECTRUM = 1.1  # with room for a few false peaks


class Tally:
    """What one method found in one region."""

    def __init__(self, channels: int, region: Region | None = None) -> None:
        self._region = region
        self.counts = np.zeros(channels, np.int64)
        self.flagged = dict.fromkeys(Status, 0)  # spectra
        self.sums = np.zeros((len(_MEANS), channels))
        self.unknown = np.zeros((len(_MEANS), channels), np.int64)  # values left out of the sums

    def counting(self, pieces: Iterable[Piece]) -> Iterator[Piece]:
        """Pass the pieces on, and add each."""
        for piece in pieces:
            self.add(piece)
            yield piece

    def add(self, piece: Piece) -> None:
        columns = self._without_drift(piece.columns)
        channel = columns["channel"]
        channels = len(self.counts)
        self.counts += np.bincount(channel, minlength=channels)
        for row, name in enumerate(_MEANS):
            values = columns[name]
            sums = np.bincount(channel, values, channels)
            if not np.isfinite(sums).all():
                known = np.isfinite(values)
                self.unknown[row] += np.bincount(channel[~known], minlength=channels)
                sums = np.bincount(channel[known], values[known], channels)
            self.sums[row] += sums
        if piece.status.any():
            for flag in Status:
                self.flagged[flag] += int(np.count_nonzero(piece.status & flag.value))

    def _without_drift(self, columns: dict[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
        """Move the peaks of spectra that were each calibrated onto their common axis."""
        region = self._region
        if region is None or region.drift is None:
            return columns
        spectrum = columns["spectrum"]
        channel = columns["channel"] - whole_channels(region, region.drift.flat[spectrum])[0]
        energy = region.from_shown(region.to_shown(columns["energy"], spectrum))
        return columns | {"channel": channel.clip(0, len(self.counts) - 1), "energy": energy}


class Cluster(NamedTuple):
    """The peaks in some neighbouring channels: their number, and their means."""

    channels: NDArray[np.intp]
    counts: list[int]  # one a tally
    energy: float
    height: float
    fwhm: float


def clusters(tallies: Sequence[Tally], step: float, spectra: int) -> list[Cluster]:
    """The energies at which peaks gather, from the most frequent down. There must be a peak."""
    counts = np.array([tally.counts for tally in tallies])
    sums = np.sum([tally.sums for tally in tallies], axis=0)
    known = counts.sum(axis=0) - np.sum([tally.unknown for tally in tallies], axis=0)

    def means(totals: NDArray[np.float64], numbers: NDArray[np.int64]) -> NDArray[np.float64]:
        return totals / np.where(numbers, numbers, np.nan)

    # The fullest channel that is left takes those within half its peaks' width.
    left, fwhm = counts.sum(axis=0), means(sums, known)[_MEANS.index("fwhm")]
    reaches = np.rint(np.fmin(np.fmax(1, fwhm / step / 2), len(left))).astype(int)
    fullest = np.lexsort((-sums[_MEANS.index("height")], -left))[: np.count_nonzero(left)]
    members: list[NDArray[np.intp]] = []
    for centre, reach in zip(fullest.tolist(), reaches[fullest].tolist(), strict=True):
        if left[centre] and len(members) < MAX_CLUSTERS:
            start = max(0, centre - reach)
            members.append(start + left[start : centre + reach + 1].nonzero()[0])
            left[members[-1]] = 0

    def gathered(groups: list[NDArray[np.intp]]) -> list[Cluster]:
        channels, starts = np.concatenate(groups), np.cumsum([0, *map(len, groups[:-1])])
        count, *totals = (np.add.reduceat(a[:, channels], starts, 1) for a in (counts, sums, known))
        return list(map(Cluster, groups, count.T.tolist(), *means(*totals).tolist()))

    joined: list[Cluster] = []
    for one in sorted(gathered(members), key=lambda one: one.energy):
        if joined and _is_drift(joined[-1], one, spectra):
            (joined[-1],) = gathered([np.concatenate([joined[-1].channels, one.channels])])
        else:
            joined.append(one)
    return sorted(joined, key=lambda one: (-sum(one.counts), -one.height))


def _is_drift(one: Cluster, other: Cluster, spectra: int) -> bool:
    """Within a width, and too few for both to be in the same spectra: a line that shifts."""
    is_near = abs(other.energy - one.energy) < min(one.fwhm, other.fwhm)
    return is_near and max(np.add(one.counts, other.counts)) <= ONCE_A_SPECTRUM * spectra
