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
    groups = _neighbourhoods(tallies, step)
    by_energy = sorted((_cluster(tallies, group) for group in groups), key=lambda one: one.energy)
    joined: list[Cluster] = []
    for one in by_energy:
        if joined and _is_drift(joined[-1], one, spectra):
            joined[-1] = _cluster(tallies, np.concatenate([joined[-1].channels, one.channels]))
        else:
            joined.append(one)
    return sorted(joined, key=lambda one: (-sum(one.counts), -one.height))


def _cluster(tallies: Sequence[Tally], channels: NDArray[np.intp]) -> Cluster:
    counts = [int(tally.counts[channels].sum()) for tally in tallies]
    sums = sum(tally.sums[:, channels].sum(axis=1) for tally in tallies)
    known = sum(counts) - sum(tally.unknown[:, channels].sum(axis=1) for tally in tallies)
    means = sums / np.where(known, known, np.nan)
    return Cluster(channels, counts, *means.tolist())


def _neighbourhoods(tallies: Sequence[Tally], step: float) -> Iterator[NDArray[np.intp]]:
    """Group channels: the fullest one that is left takes those within half its peaks' width."""
    counts = np.sum([tally.counts for tally in tallies], axis=0)
    _, height_sums, fwhm_sums = np.sum([tally.sums for tally in tallies], axis=0)
    widths_known = counts - np.sum([tally.unknown[-1] for tally in tallies], axis=0)
    reaches = np.rint(np.fmax(1, fwhm_sums / np.maximum(widths_known, 1) / step / 2))
    left = np.lexsort((-height_sums, -counts))[: np.count_nonzero(counts)]  # the fullest first
    for _ in range(MAX_CLUSTERS):
        if not len(left):
            return
        is_near = np.abs(left - left[0]) <= reaches[left[0]]
        yield np.sort(left[is_near])
        left = left[~is_near]


def _is_drift(one: Cluster, other: Cluster, spectra: int) -> bool:
    """Whether both are one line that shifts: within a width, and too few to share spectra."""
    is_near = abs(other.energy - one.energy) < min(one.fwhm, other.fwhm)
    return is_near and max(np.add(one.counts, other.counts)) <= ONCE_A_SPECTRUM * spectra
