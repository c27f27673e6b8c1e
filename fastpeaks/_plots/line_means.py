"""The measures of lines in the cells of a picture, gathered in one pass of bounded memory."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._results.lines import Lines, pieces_of
from .cells import Cells
from .scales import Floats


class Means(NamedTuple):
    """Each is (line, cell), and NaN where no spectrum of the cell has a value."""

    area: Floats
    error: Floats  # of the mean area, if the spectra's noise is independent
    position: Floats  # as shown


def line_means(lines: Lines, chosen: Sequence[int], cells: Cells) -> Means:
    sums, counts = np.zeros((2, 3, len(chosen), cells.size))
    for row, line in enumerate(chosen):
        for start, values in pieces_of(lines, range(line, line + 1)):
            area, error, position = values[:, 0]
            cell = cells.holding(start + np.arange(len(area)))
            for measure, own in enumerate((area, error**2, position)):
                known = np.isfinite(own)
                sums[measure, row] += np.bincount(cell[known], own[known], cells.size)
                counts[measure, row] += np.bincount(cell[known], minlength=cells.size)
    with np.errstate(invalid="ignore"):
        area, variance, position = sums / counts
        return Means(area, np.sqrt(variance / counts[1]), lines._region.to_shown(position))
