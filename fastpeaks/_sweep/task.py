"""A sweep as a task for the engine: a block of spectra in, sums for each combination out."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._methods import Grid
from .._methods.bad_channels import Census, find_bad_channels
from .._methods.driver import new_workspace
from .._methods.sweeping.driver import SUMS, ReferenceLists, new_sweep_scratch, sweep_kernel_for
from .._simd.rows import Rows, as_rows
from .._simd.scratch import Floats
from .._stack import is_falling
from .families import Family

KEPT_FAMILIES = 16  # keep their scratch between blocks; that of the others is made anew


@dataclass(frozen=True, eq=False)
class SweepTask:
    families: list[Family]
    gains: list[Floats]  # for each family, one a filter
    energy: Floats
    grid: Grid
    reference: ReferenceLists
    _idle: list[Any] = field(default_factory=list, init=False)  # scratch that no thread is using

    def __call__(self, block: NDArray[Any], start: int) -> tuple[NDArray[np.int64], Census]:
        """Return one row of SUMS a combination, and the bad channels."""
        sizes = [len(family.rows) for family in self.families]
        try:
            work, scratch, kept = self._idle.pop()
        except IndexError:
            work = new_workspace(self.energy, 1.0)
            scratch = new_sweep_scratch(max(sizes), self.grid.channels)
            kept = [self._prepared(index) for index in range(min(len(sizes), KEPT_FAMILIES))]
        sums = np.zeros((sum(sizes), len(SUMS)), np.int64)
        parts, census = self._parts_of(block, start, float(np.median(self.gains[0])))
        for index, family in enumerate(self.families):
            kernel, settings, gain = kept[index] if index < len(kept) else self._prepared(index)
            if index and family.loosest.bridges_bad_channels:  # by its own gain, as `detect` does
                parts, _ = self._parts_of(block, start, gain)
            work = work._replace(gain=gain)
            own = sums[family.rows]
            for first, rows in parts:
                at = int(start) + first
                kernel(rows, at, settings, family.thresholds, work, self.reference, scratch, own)
            sums[family.rows] = own
        self._idle.append((work, scratch, kept))
        return sums, census

    def _parts_of(
        self, block: NDArray[Any], start: int, gain: float
    ) -> tuple[list[tuple[int, Rows]], Census]:
        """Return the block as the method's kernel takes it, and its bad channels."""
        bad = find_bad_channels(block, gain, self.grid.step)
        spectra = bad.bridged() if self.families[0].loosest.bridges_bad_channels else block
        return list(as_rows(spectra, is_falling(self.energy))), bad.census(start)

    def _prepared(self, index: int) -> tuple[Callable[..., None], Any, float]:
        """Return a family's kernel, its settings and its gain."""
        family = self.families[index]
        gains = self.gains[index]
        pick, settings = family.loosest.sweeper(self.grid, gains, len(family.rows))
        return sweep_kernel_for(pick), settings, float(np.median(gains))

    def __getstate__(self) -> dict[str, Any]:
        return vars(replace(self))  # without the scratch
