"""Which combinations can share one filtering, and the kernel that serves them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._methods import Grid, Method

Floats = NDArray[np.float64]

MOST_MEMBERS = 64  # each takes scratch of its own; beside so many, filtering again costs little

# The parameters that act only after the filter, in the order that the method's kernel takes them.
THRESHOLDS = {
    "multiscale": ("false_alarms",),
    "der": ("k",),
    "pb": ("k",),
    "bgd": ("k", "min_area"),
}


class Family(NamedTuple):
    """Combinations that differ only in their thresholds."""

    loosest: Method  # its screen passes every peak of every member
    rows: NDArray[np.int64]  # of the members in the sweep, by rising thresholds
    thresholds: Floats  # one row a member

    def kernel(self) -> Callable[..., None]:
        return import_module(f".._methods.{self.loosest.name}.sweep", __package__).sweep

    def settings(self, grid: Grid, gains: Floats) -> Any:
        """For the kernel. They hold one thread's scratch."""
        settings = self.loosest.finder(grid, gains).settings
        if self.loosest.name != "multiscale":
            return settings
        from .._methods.multiscale.sweep import new_ladders

        return new_ladders(settings, len(self.rows), grid.channels)


def families_of(combinations: Sequence[Method], grid: Grid) -> list[Family]:
    names = THRESHOLDS[combinations[0].name]
    thresholds = np.array([_thresholds(method, grid) for method in combinations])
    groups: dict[tuple[Any, ...], list[int]] = {}
    for row in np.lexsort(thresholds.T[::-1]):
        shared = (value for name, value in vars(combinations[row]).items() if name not in names)
        groups.setdefault(tuple(shared), []).append(row)
    families = []
    for group in groups.values():
        for first in range(0, len(group), MOST_MEMBERS):
            rows = np.array(group[first : first + MOST_MEMBERS])
            lowest = rows[thresholds[rows].argmin(axis=0)]
            values = {n: getattr(combinations[r], n) for n, r in zip(names, lowest, strict=True)}
            loosest = replace(combinations[rows[0]], **values)
            families.append(Family(loosest, rows, thresholds[rows]))
    return families


def _thresholds(method: Method, grid: Grid) -> list[float]:
    """As the kernel takes them: a higher one is stricter."""
    if method.name == "multiscale":
        return [method.finder(grid, np.ones(len(method.filters(grid)))).settings.threshold]
    return [getattr(method, name) for name in THRESHOLDS[method.name]]
