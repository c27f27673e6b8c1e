"""Finds a reference line in each spectrum: the tallest clear peak near where it should be."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine import Execution, open_blocks
from .._errors import FastpeaksWarning
from .._methods import Grid, Method, choose_method
from .._methods.bad_channels import find_bad_channels
from .._methods.driver import Detector
from .._noise import Noise
from .._stack import ELECTRONVOLTS, Stack
from .adjustments import Floats
from .prepared import Prepared, Treatment

SEARCH = 10.0  # eV either side of the true energy
BACKGROUND = 10.0  # eV more are read, so that a peak at the edge of the search is whole
CLEAR = 6.0  # significance; noise does not reach it in a million spectra
PRECISE = 0.15  # eV; a position with a larger error would add more scatter than it removes
NARROWEST = 1.5  # steps FWHM, below which a peak may be a spike
JUMP = 3.0  # eV; peaks beyond so wide a gap among all the positions are another line


def line_positions(region: Stack, energy: float, bin: int, execution: Execution) -> Floats:
    """Return the binding energy in eV at which each spectrum shows the line, or NaN."""
    unit = ELECTRONVOLTS[region.energy_units]
    reach = SEARCH + BACKGROUND
    treatment = Treatment("auto", ((energy - reach) / unit, (energy + reach) / unit), bin)
    with warnings.catch_warnings():  # what is amiss in the region is for its own analysis to say
        warnings.simplefilter("ignore", FastpeaksWarning)
        with open_blocks(region, execution, treatment.energy_range, bin) as blocks:
            prepared = Prepared(region, treatment, blocks, None)
            stack = prepared.stack
            method = choose_method("multiscale", None, {})
            grid = Grid.of(stack)
            binding = np.asarray(stack.binding_energy) * unit
            task = _TallestPeak(method, grid, prepared.noise(method.filters(grid)), binding, energy)
            positions, significance = np.concatenate(
                [np.empty((2, 0)), *prepared.map(task)], axis=1
            )
    if significance.any():
        found = np.sort(positions[significance > 0])
        gaps = found[1:][np.diff(found) > JUMP]
        group = np.searchsorted(gaps, positions, "right")
        positions[group != np.bincount(group, significance).argmax()] = np.nan
    return positions.reshape(stack.shape[:-1])


@dataclass(frozen=True, eq=False)
class _TallestPeak:
    method: Method
    grid: Grid
    noise: Noise
    binding_energy: Floats
    near: float

    def __call__(self, rows: NDArray[Any], start: int) -> Floats:
        """Return each row's position and significance; NaN and 0 where it has no such peak."""
        rows = find_bad_channels(rows, self.noise.gain, self.grid.step).bridged()
        finder = self.method.finder(self.grid, self.noise.gains)
        peaks = Detector(finder, self.binding_energy, self.noise.gain).detect(rows).columns
        could_be = np.flatnonzero(
            (np.abs(peaks["energy"] - self.near) <= SEARCH)
            & (peaks["fwhm"] >= NARROWEST * self.grid.step)
        )
        tallest_first = could_be[np.argsort(-peaks["height"][could_be], kind="stable")]
        tallest = tallest_first[np.unique(peaks["spectrum"][tallest_first], return_index=True)[1]]
        is_clear = (peaks["significance"][tallest] >= CLEAR) & (
            peaks["energy_error"][tallest] <= PRECISE
        )
        chosen = tallest[is_clear]
        found = np.repeat([[np.nan], [0.0]], len(rows), axis=1)
        found[:, peaks["spectrum"][chosen]] = peaks["energy"][chosen], peaks["significance"][chosen]
        return found
