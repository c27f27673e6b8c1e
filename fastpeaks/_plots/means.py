"""A result's values in the cells of a picture, gathered in one pass of bounded memory."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._results.base import region_of
from .._results.items import ItemResult, pieces_of
from .cells import Cells
from .scales import Floats, mean_of_known

# Standard deviations. Noise reaches 4.5 in a large map, and more in single cells of few counts.
CLEAR_IN_CELLS = 7
CLEAR_IN_MEANS = 5.5
SMOOTHING_SIDES = (3, 5, 7)
SMALLEST_SMOOTHED = 32  # cells along a side


class CellMeans(NamedTuple):
    """Both are (item, cell), and NaN where most spectra of the cell have no value."""

    values: Floats
    errors: Floats  # of the mean, if the spectra's noise is independent

    def rows(self, which: Sequence[int]) -> "CellMeans":
        return CellMeans(self.values[list(which)], self.errors[list(which)])


def cell_means(
    result: ItemResult, items: Sequence[int], cells: Cells, field: str, error_field: str
) -> CellMeans:
    """Average a field over the spectra of each cell. A `position` comes on the scale shown."""
    region = region_of(result)
    sums, variances, counts = np.zeros((3, len(items), cells.size))
    for row, item in enumerate(items):
        for start, piece in pieces_of(result, (field, error_field), item):
            values = piece[field]
            spectra = start + np.arange(len(values))
            if field == "position":
                values = region.to_shown(values, spectra)
            known = np.isfinite(values)
            cell = cells.holding(spectra[known])
            sums[row] += np.bincount(cell, values[known], cells.size)
            variances[row] += np.bincount(cell, piece[error_field][known] ** 2, cells.size)
            counts[row] += np.bincount(cell, minlength=cells.size)
    # Noise alone gives a few positions, which must not speak for their cell.
    counts[2 * counts < cells.spectra_in_each(region.n_spectra)] = np.nan
    return CellMeans(sums / counts, np.sqrt(variances) / counts)


def running_means(means: CellMeans, length: int) -> CellMeans:
    """Average each cell of a profile with its neighbours, an odd `length` of cells in all."""
    is_known = np.isfinite(means.values)

    def sums(values: Floats) -> Floats:
        padded = np.pad(np.where(is_known, values, 0), [(0, 0), (length // 2, length // 2)])
        return sliding_window_view(padded, length, axis=1).sum(axis=2)

    counts = np.where(is_known, sums(np.ones_like(means.values)), np.nan)
    return CellMeans(sums(means.values) / counts, np.sqrt(sums(means.errors**2)) / counts)


def out_of_the_noise(area: Floats, error: Floats) -> tuple[Floats, int]:
    """Return the map and 1; or, if only that shows anything, its moving mean and the square's side.

    A faint particle is found in sums over neighbours, and would not show in single cells.
    """
    if min(area.shape) < SMALLEST_SMOOTHED or np.isnan(error).all():
        return area, 1
    noise = np.nanmedian(error)
    if np.count_nonzero(area > CLEAR_IN_CELLS * noise) > 1:  # one cell alone may be a spike
        return area, 1
    for side in SMOOTHING_SIDES:
        half = side // 2
        squares = sliding_window_view(np.pad(area, half, constant_values=np.nan), (side, side))
        smooth = np.where(np.isnan(area), np.nan, mean_of_known(squares, axis=(2, 3)))
        if (smooth[half:-half, half:-half] > CLEAR_IN_MEANS * noise / side).any():
            return smooth, side
    return area, 1
