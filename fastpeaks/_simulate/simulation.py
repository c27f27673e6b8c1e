"""From a sample to its expected spectra, its counts and its true lines, block by block."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._errors import FastpeaksError
from .._stack import Axis
from .materials import Line, Material, background, spectrum

BLOCK_VALUES = 1 << 20
MAX_COUNTS = 1e9
SHIFT_STEP = 0.05  # eV; charging comes in steps so that a few curves serve every spectrum
FAINTEST = 0.1  # signal to noise below which a line is left out of the truth

# One row a line in a spectrum, sorted by spectrum and then by rising energy.
TRUTH = np.dtype(
    [
        ("spectrum", np.int64),  # C-order index over the non-energy axes
        ("line", np.int16),  # index of the line's name
        ("energy", np.float64),  # eV, charging included
        ("fwhm", np.float32),  # eV
        ("area", np.float32),  # counts eV, tails included
        ("signal_to_noise", np.float32),  # of the ideal filter: sqrt(sum(peak² / background))
    ]
)


@dataclass(frozen=True)
class Sample:
    """What lies under each spectrum of a stack."""

    name: str
    axes: tuple[Axis, ...]
    energy: NDArray[np.float64]
    materials: tuple[Material, ...]
    # From spectrum indices to the amount of each material (a row a spectrum, summing to 1), and
    # the shift in eV by which the spectrum is charged.
    composition: Callable[[NDArray[np.int64]], tuple[NDArray[np.float64], NDArray[np.float64]]]

    @property
    def shape(self) -> tuple[int, ...]:
        return (*(len(axis.values) for axis in self.axes), len(self.energy))

    @property
    def n_spectra(self) -> int:
        return math.prod(self.shape[:-1])


class _Curves(NamedTuple):
    """The spectrum of a unit amount of each material (a row each), at one shift."""

    spectra: NDArray[np.float64]
    under_lines: NDArray[np.float64]  # the background at each line's energy


class Simulation:
    """A measurement of the sample that averages `level` counts a channel."""

    def __init__(self, sample: Sample, level: float, seed: int = 0) -> None:
        if not 0 < level < math.inf:
            raise FastpeaksError(f"cannot simulate {level:g} counts a channel; give more than 0")
        if seed < 0:
            raise FastpeaksError(f"the seed is {seed}; give 0 or more")
        self.sample = sample
        self.level = level
        self.seed = seed
        self.lines, self._areas = _distinct_lines(sample)
        self._curves: dict[int, _Curves] = {}

        some_spectra = np.random.default_rng(0).integers(sample.n_spectra, size=4096)
        amounts, _ = sample.composition(some_spectra)
        mean_spectrum = amounts.mean(axis=0) @ self._curves_at(0).spectra
        self._scale = level / mean_spectrum.mean()
        centres = np.array([line.energy for lines in sample.materials for line in lines])
        highest = self._scale * max(spectrum(lines, centres).max() for lines in sample.materials)
        if highest > MAX_COUNTS:
            raise FastpeaksError(f"{level:g} counts a channel overflow at the peaks; give fewer")
        self.dtype = np.dtype(np.uint16 if highest < 60_000 else np.uint32)

    def expected(self, indices: NDArray[np.int64]) -> NDArray[np.float64]:
        """Return the noise-free spectra with these indices."""
        spectra = np.empty((len(indices), len(self.sample.energy)))
        for rows, amounts, shift in self._by_shift(indices):
            spectra[rows] = amounts @ self._curves_at(shift).spectra
        return spectra

    def truth(self, indices: NDArray[np.int64]) -> NDArray[Any]:
        """Return the true lines of these spectra, as rows of TRUTH."""
        energy = self.sample.energy
        step = abs(energy[-1] - energy[0]) / (len(energy) - 1)
        table = np.empty((len(indices), len(self.lines)), TRUTH)
        table["spectrum"] = indices[:, None]
        table["line"] = np.arange(len(self.lines))
        table["fwhm"] = [line.fwhm for line in self.lines]
        # The sum of squares of a line of unit area, whose shape is nearly Gaussian.
        power = np.array([0.6 / (line.fwhm * step) for line in self.lines])
        for rows, amounts, shift in self._by_shift(indices):
            area = amounts @ self._areas
            under = amounts @ self._curves_at(shift).under_lines
            table["energy"][rows] = [line.energy + shift * SHIFT_STEP for line in self.lines]
            table["area"][rows] = area
            table["signal_to_noise"][rows] = area * np.sqrt(power / under)
        return table[table["signal_to_noise"] >= FAINTEST]

    def blocks(self, rows: int | None = None) -> Iterator[tuple[NDArray[np.int64], NDArray[Any]]]:
        """Yield indices and Poisson counts, `rows` spectra at a time. Any size gives the same."""
        generator = np.random.default_rng(self.seed)
        rows = rows or max(1, BLOCK_VALUES // len(self.sample.energy))
        for start in range(0, self.sample.n_spectra, rows):
            indices = np.arange(start, min(start + rows, self.sample.n_spectra))
            yield indices, generator.poisson(self.expected(indices)).astype(self.dtype)

    def counts(self) -> NDArray[Any]:
        """Return the whole stack, in memory."""
        stack = np.empty((self.sample.n_spectra, len(self.sample.energy)), self.dtype)
        for indices, block in self.blocks():
            stack[indices] = block
        return stack.reshape(self.sample.shape)

    def _by_shift(
        self, indices: NDArray[np.int64]
    ) -> Iterator[tuple[NDArray[np.bool_], NDArray[np.float64], int]]:
        """Yield each set of equally charged spectra: its mask, amounts and shift in SHIFT_STEPs."""
        amounts, shifts = self.sample.composition(indices)
        steps = np.rint(shifts / SHIFT_STEP).astype(np.int64)
        for shift in np.unique(steps):
            rows = steps == shift
            yield rows, self._scale * amounts[rows], int(shift)

    def _curves_at(self, shift: int) -> _Curves:
        if shift not in self._curves:
            energy = self.sample.energy - shift * SHIFT_STEP
            centres = np.array([line.energy for line in self.lines])
            materials = self.sample.materials
            spectra = [spectrum(lines, energy) for lines in materials]
            under_lines = [background(lines, centres) for lines in materials]
            self._curves[shift] = _Curves(np.array(spectra), np.array(under_lines))
        return self._curves[shift]


def _distinct_lines(sample: Sample) -> tuple[list[Line], NDArray[np.float64]]:
    """Return the lines on the axis by rising energy, and their areas (material, line)."""
    low, high = sample.energy.min(), sample.energy.max()
    named = {line.name: line for lines in sample.materials for line in lines}
    distinct = [line for line in named.values() if low < line.energy < high]
    distinct.sort(key=lambda line: line.energy)
    areas = [{line.name: line.area for line in lines} for lines in sample.materials]
    return distinct, np.array([[area.get(line.name, 0.0) for line in distinct] for area in areas])
