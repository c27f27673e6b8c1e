"""What a picture needs from a peak table of any size, gathered in one pass of bounded memory."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._results.base import region_of, stored
from .._results.peaks import Peaks
from .cells import Cells, Indices, Ruler
from .scales import Floats

PIECE_ROWS = 1 << 18


class MapCounts(NamedTuple):
    by_energy: Floats  # peaks in each cell of the energy ruler
    number: Floats  # peaks a spectrum, in each cell of the map
    height: Floats  # of the tallest peak in each cell; NaN if it has none
    energy: Floats  # of that peak, as shown


def count_on_map(peaks: Peaks, cells: Cells, energy: Ruler) -> MapCounts:
    by_energy = np.zeros(len(energy))
    number = np.zeros(cells.size)
    tallest = np.full(cells.size, -np.inf)
    position = np.full(cells.size, np.nan)
    for rows, cell, shown in _pieces(peaks, cells):
        by_energy += np.bincount(_bins(energy, shown), minlength=len(energy))
        number += np.bincount(cell, minlength=cells.size)
        height = np.nan_to_num(stored(peaks, "height")[rows], nan=-np.inf, neginf=-np.inf)
        np.maximum.at(tallest, cell, height)
        wins = height == tallest[cell]
        position[cell[wins]] = shown[wins]
    tallest[np.isinf(tallest)] = np.nan
    spectra = cells.spectra_in_each(region_of(peaks).n_spectra)
    return MapCounts(by_energy, number / spectra, tallest, position)


def count_on_profile(peaks: Peaks, cells: Cells, energy: Ruler) -> Floats:
    """Peaks a spectrum, as (cell of the profile, cell of the energy ruler)."""
    counts = np.zeros(cells.size * len(energy))
    for _, cell, shown in _pieces(peaks, cells):
        counts += np.bincount(cell * len(energy) + _bins(energy, shown), minlength=len(counts))
    return (
        counts.reshape(cells.size, -1) / cells.spectra_in_each(region_of(peaks).n_spectra)[:, None]
    )


def _pieces(peaks: Peaks, cells: Cells) -> Iterator[tuple[slice, Indices, Floats]]:
    """Rows of the table, which may be on disk, with each one's cell and shown energy."""
    for start in range(0, len(peaks), PIECE_ROWS):
        rows = slice(start, start + PIECE_ROWS)
        spectrum, energy = (stored(peaks, name)[rows] for name in ("spectrum", "energy"))
        first = spectrum[0]
        if spectrum[-1] - first < len(spectrum):  # then spectra are the fewer to place
            cell = cells.holding(np.arange(first, spectrum[-1] + 1))[spectrum - first]
        else:
            cell = cells.holding(spectrum)
        yield rows, cell, region_of(peaks).to_shown(energy, spectrum)


def _bins(ruler: Ruler, values: Floats) -> Indices:
    return np.clip(np.digitize(values, ruler.edges) - 1, 0, len(ruler) - 1)
