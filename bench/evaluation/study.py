"""Every method over its range, on every spectrum."""

from typing import NamedTuple

import numpy as np

import fastpeaks as fp
from fastpeaks._results.sweep import setting

from .spectra import DRAWS

METHODS = ("der", "pb", "bgd", "multiscale")


class Study(NamedTuple):
    """One method's results. Each column is indexed by case, draw and combination."""

    grid: fp.Sweep  # of one spectrum, for its parameters
    columns: dict[str, np.ndarray]

    def sums(self, column="total"):
        """Over the nine cases, by draw and combination."""
        return self.columns[column].sum(axis=0)

    @property
    def best(self):
        return int(self.sums().mean(axis=0).argmax())

    def setting(self, combination):
        return setting(self.grid, self.grid[combination])


def study(cases, method, **options):
    """A spectrum with no added noise stands in each of the draws."""
    sweeps = [[case.sweep(draw, method, **options) for draw in case.draws] for case in cases]
    sweeps = [own * (DRAWS // len(own)) for own in sweeps]
    columns = {
        name: np.array([[getattr(sweep, name) for sweep in own] for own in sweeps])
        for name in ("peaks", "matched", "noise", "total")
    }
    return Study(sweeps[0][0], columns)
