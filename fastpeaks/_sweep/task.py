"""A sweep as a task for the engine: a block of spectra in, sums for each combination out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernels.driver import new_workspace
from .._kernels.rows import as_rows
from .._kernels.sweep import SUMS, Lists, new_scoring
from .._methods import Grid, Method

Floats = NDArray[np.float64]

# The parameters that act only after the filter, in the order that the method's kernel takes them.
THRESHOLDS = {}  # {"der": ("k",), "pb": ("k",), "bgd": ("k", "min_area")}


class Family(NamedTuple):
    """Combinations that differ only in their thresholds, and so share one filtering."""

    loosest: Method  # finds a candidate wherever any member finds a peak
    rows: NDArray[np.int64]  # of the members in the sweep, by rising thresholds
    thresholds: Floats  # one row a member


def families_of(combinations: Sequence[Method]) -> list[Family]:
    names = THRESHOLDS.get(combinations[0].name, ())
    values = np.array([[getattr(method, name) for name in names] for method in combinations])
    members: dict[tuple[Any, ...], list[int]] = {}
    for row, method in enumerate(combinations):
        shared = tuple(value for name, value in vars(method).items() if name not in names)
        members.setdefault(shared, []).append(row)
    families = []
    for rows in members.values():
        rows.sort(key=lambda row: tuple(values[row]))
        least = dict(zip(names, values[rows].min(axis=0), strict=True))
        loosest = replace(combinations[rows[0]], **least)
        families.append(Family(loosest, np.array(rows), values[rows]))
    return families


@dataclass(frozen=True, eq=False)
class SweepTask:
    families: list[Family]
    gains: list[Floats]  # for each family, one a filter
    energy: Floats
    grid: Grid
    reference: Lists

    def __call__(self, block: NDArray[Any], start: int) -> NDArray[np.int64]:
        """One row of SUMS a combination."""
        sums = np.zeros((sum(len(family.rows) for family in self.families), len(SUMS)), np.int64)
        work, scoring = new_workspace(self.energy, 1.0), new_scoring(len(self.energy))
        falling = len(self.energy) > 1 and self.energy[0] > self.energy[-1]
        parts = list(as_rows(block, falling))  # converted once for all families
        for (method, members, thresholds), gains in zip(self.families, self.gains, strict=True):
            kernel = import_module(f"fastpeaks._kernels.sweep_{method.name}").sweep
            settings = method.finder(self.grid, gains).settings
            work = work._replace(gain=float(np.median(gains)))
            own = sums[members]
            for first, rows in parts:
                at = int(start) + first
                kernel(rows, at, settings, thresholds, work, self.reference, scoring, own)
            sums[members] = own
        return sums
