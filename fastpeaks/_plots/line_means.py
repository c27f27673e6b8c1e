"""The measures of lines in the cells of a picture, gathered in one pass of bounded memory."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._results.base import region_of
from .._results.items import pieces_of
from .._results.lines import Lines
from .cells import Cells
from .scales import Floats, mean_of_known

# Standard deviations. Noise reaches 4.5 in a large map, and more in single cells of few counts.
CLEAR_IN_CELLS, CLEAR_IN_MEANS = 7, 5.5
SMOOTHING_SIDES = (3, 5, 7)
SMALLEST_SMOOTHED = 32  # cells along a side


class Means(NamedTuple):
    """Each is (line, cell), and NaN where no spectrum of the cell has a value."""

    area: Floats
    error: Floats  # of the mean area, if the spectra's noise is independent
    position: Floats  # as shown; NaN too where most of the spectra have none


def line_means(lines: Lines, chosen: Sequence[int], cells: Cells) -> Means:
    sums, counts = np.zeros((2, 3, len(chosen), cells.size))
    for row, line in enumerate(chosen):
        for start, values in pieces_of(lines, ("area", "area_error", "position"), line):
            area, error, position = values.values()
            cell = cells.holding(start + np.arange(len(area)))
            for measure, own in enumerate((area, error**2, position)):
                known = np.isfinite(own)
                sums[measure, row] += np.bincount(cell[known], own[known], cells.size)
                counts[measure, row] += np.bincount(cell[known], minlength=cells.size)
    with np.errstate(invalid="ignore"):
        area, variance, position = sums / counts
        position[2 * counts[2] < counts[0]] = np.nan  # noise alone gives a few positions
        return Means(area, np.sqrt(variance / counts[1]), region_of(lines).to_shown(position))


def out_of_the_noise(area: Floats, error: Floats) -> tuple[Floats, int]:
    """The map; or its moving mean over a square, if only that shows anything. And the side.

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
