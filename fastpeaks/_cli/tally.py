"""Counts the peaks that stream past by channel, so that memory does not grow with the stack."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._results.table import Piece, Status

_MEANS = ("energy", "height", "fwhm")
MAX_CLUSTERS = 200  # far more than are listed; the rest are stray peaks
ONCE_A_SPECTRUM = 1.1  # with room for a few false peaks


class Tally:
    """What one method found in one region."""

    def __init__(self, channels: int) -> None:
        self.counts = np.zeros(channels, np.int64)
        self.flagged = dict.fromkeys(Status, 0)  # spectra
        self.sums = np.zeros((len(_MEANS), channels))
        self.unknown = np.zeros((len(_MEANS), channels), np.int64)  # values left out of the sums

    def add(self, piece: Piece) -> None:
        channel, channels = piece.columns["channel"], len(self.counts)
        self.counts += np.bincount(channel, minlength=channels)
        for row, name in enumerate(_MEANS):
            values = piece.columns[name]
            known = np.isfinite(values)
            if not known.all():
                self.unknown[row] += np.bincount(channel[~known], minlength=channels)
                values = np.where(known, values, 0)
            self.sums[row] += np.bincount(channel, values, channels)
        if piece.status.any():
            for flag in Status:
                self.flagged[flag] += int(np.count_nonzero(piece.status & flag.value))


class Cluster(NamedTuple):
    """The peaks in some neighbouring channels: their number, and their means."""

    channels: NDArray[np.intp]
    counts: list[int]  # one a tally
    energy: float
    height: float
    fwhm: float


def clusters(tallies: Sequence[Tally], step: float, spectra: int) -> list[Cluster]:
    """The energies at which peaks gather, from the most frequent down."""
    counts = np.array([tally.counts for tally in tallies])
    sums = np.sum([tally.sums for tally in tallies], axis=0)
    known = counts.sum(axis=0) - np.sum([tally.unknown for tally in tallies], axis=0)

    def cluster(channels: NDArray[np.intp]) -> Cluster:
        with np.errstate(invalid="ignore"):
            means = sums[:, channels].sum(axis=1) / known[:, channels].sum(axis=1)
        return Cluster(channels, counts[:, channels].sum(axis=1).tolist(), *means.tolist())

    # The fullest channel that is left takes those within half its peaks' width.
    left = counts.sum(axis=0)
    found: list[Cluster] = []
    for centre in np.lexsort((-sums[_MEANS.index("height")], -left))[: np.count_nonzero(left)]:
        if len(found) == MAX_CLUSTERS:
            break
        if left[centre]:
            fwhm = cluster(np.array([centre])).fwhm
            reach = round(np.fmin(np.fmax(1, fwhm / step / 2), len(left)))
            start = max(0, centre - reach)
            found.append(cluster(start + np.flatnonzero(left[start : centre + reach + 1])))
            left[found[-1].channels] = 0

    joined: list[Cluster] = []
    for one in sorted(found, key=lambda one: one.energy):
        if joined and _is_drift(joined[-1], one, spectra):
            joined[-1] = cluster(np.concatenate([joined[-1].channels, one.channels]))
        else:
            joined.append(one)
    return sorted(joined, key=lambda one: (-sum(one.counts), -one.height))


def _is_drift(one: Cluster, other: Cluster, spectra: int) -> bool:
    """Within a width, and too few for both to be in the same spectra: a line that shifts."""
    is_near = abs(other.energy - one.energy) < min(one.fwhm, other.fwhm)
    return is_near and max(np.add(one.counts, other.counts)) <= ONCE_A_SPECTRUM * spectra
