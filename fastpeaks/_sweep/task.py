"""A sweep as a task for the engine: a block of spectra in, sums for each combination out."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._kernels.driver import new_workspace
from .._kernels.rows import as_rows
from .._kernels.sweep import SUMS, Lists, new_tally
from .._methods import Grid
from .families import Family

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class SweepTask:
    families: list[Family]
    gains: list[Floats]  # for each family, one a filter
    energy: Floats
    grid: Grid
    reference: Lists

    def __call__(self, block: NDArray[Any], start: int) -> NDArray[np.int64]:
        """One row of SUMS a combination."""
        sizes, channels = [len(family.rows) for family in self.families], self.grid.channels
        sums = np.zeros((sum(sizes), len(SUMS)), np.int64)
        work, tally = new_workspace(self.energy, 1.0), new_tally(max(sizes), channels)
        falling = channels > 1 and self.energy[0] > self.energy[-1]
        parts = list(as_rows(block, falling))  # converted once for all families
        for family, gains in zip(self.families, self.gains, strict=True):
            # Made anew for each block, so that scratch does not grow with the number of families.
            kernel, settings = family.kernel(), family.settings(self.grid, gains)
            work, own = work._replace(gain=float(np.median(gains))), sums[family.rows]
            for first, rows in parts:
                at = int(start) + first
                kernel(rows, at, settings, family.thresholds, work, self.reference, tally, own)
            sums[family.rows] = own
        return sums
