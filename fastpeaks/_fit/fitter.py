"""The kernel behind a plain call: rows of spectra in, estimates out, in the stack's units."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._simd.rows import as_rows
from .kernel import layout
from .kernel.layout import AREA, LEVEL, LOSS_INDEX, SLOPE, Plan
from .kernel.spectra import Estimates, Totals, fit_spectra
from .problem import Problem
from .shapes import Floats

MOST_COUNTS = 1e7  # a channel; the noise of more would be lost in the rounding of the model


class Counting(NamedTuple):
    """What the values of some spectra are worth as counts."""

    gain: float  # the stored value of one count, for sums over a line
    channel_gain: float  # the variance of one channel, over what that gain implies
    level: float  # the mean stored value
    blank_is_unmeasured: bool = False  # whether a spectrum of zeros cannot be chance

    def of_means(self, spectra: float) -> "Counting":
        """Return the same for means of so many spectra."""
        least = min(self.gain, abs(self.level) / MOST_COUNTS)
        return self._replace(gain=max(self.gain / max(1.0, spectra), least))


class Fitted(NamedTuple):
    estimates: Estimates
    totals: Totals
    values: Floats  # of the parameters, in the last spectrum
    covariance: Floats  # of the same; zero for those that were held


class Fitter:
    """Fits one problem to any spectra. It may be called from several threads, and pickles."""

    def __init__(self, problem: Problem, counting: Counting) -> None:
        self._counting = counting
        self._is_reversed = problem.scale.is_reversed
        self._units = np.where(problem.are(AREA, LEVEL, SLOPE), counting.gain, 1.0)
        self._plan = _plan(problem, counting, self._units)

    def __call__(
        self, block: NDArray[Any], misalignment: Floats | None = None, with_totals: bool = False
    ) -> Fitted:
        """Fit spectra as they are stored. `misalignment` is added to each one's positions."""
        plan = self._plan
        gain = self._counting.gain
        spectra, channels = block.shape
        spectrum = layout.new_spectrum(channels, gain, self._counting.blank_is_unmeasured)
        work = layout.new_work(plan, spectrum)
        estimates = _new_estimates(len(plan.components), spectra)
        shared = len(plan.shared_covariance)
        by_channel = np.zeros((3 + len(plan.components), channels if with_totals else 0))
        counts, residual, variance = by_channel[:3]
        totals = Totals(counts, residual, variance, by_channel[3:], np.zeros((shared, shared + 1)))
        shifts = np.zeros(spectra) if misalignment is None else np.array(misalignment, np.float64)
        for first, rows in as_rows(block, self._is_reversed):
            fit_spectra(rows, first, shifts, plan, spectrum, work, estimates, totals)

        for intensities in estimates.values[AREA], estimates.errors[AREA], by_channel, variance:
            intensities *= gain  # so the variance twice
        estimates.background[:LOSS_INDEX] *= gain
        shared_units = self._units[len(self._units) - shared :]
        totals.shared[...] /= np.outer(shared_units, [*shared_units, 1.0])
        units = np.where(work.parameters["is_swept"], self._units, 0.0)
        covariance = work.swept[: len(units), : len(units)] * np.outer(units, units)
        return Fitted(estimates, totals, work.parameters["value"] * self._units, covariance)


class LoadedSpectra(NamedTuple):
    """Some spectra in memory, with what a fit must know of them."""

    rows: Floats
    counting: Counting
    misalignment: Floats | None = None

    def fit(self, problem: Problem) -> Fitted:
        return Fitter(problem, self.counting)(self.rows, self.misalignment, with_totals=True)

    def at_most(self, count: int) -> "LoadedSpectra":
        every = slice(None, None, max(1, math.ceil(len(self.rows) / count)))
        misalignment = None if self.misalignment is None else self.misalignment[every]
        return LoadedSpectra(self.rows[every], self.counting, misalignment)


def _new_estimates(components: int, spectra: int) -> Estimates:
    values, errors = np.full((2, 3, components, spectra), np.nan)
    return Estimates(
        values=values,
        errors=errors,
        background=np.repeat([[np.nan], [np.nan], [0.0]], spectra, axis=1),  # maybe no loss
        misfit=np.full(spectra, np.nan),
        status=np.empty(spectra, np.uint8),
    )


def _plan(problem: Problem, counting: Counting, units: Floats) -> Plan:
    """Lay the problem out for the kernel, with each parameter in these units."""
    scale = problem.scale
    components = problem.model.components
    parameters = problem.with_step_limits()
    for column in "start", "low", "high":
        parameters[column] /= units
    links = problem.links.copy()
    links["offset"][:, AREA] /= counting.gain
    shared_units = units[len(units) - len(problem.shared_covariance) :]

    shapes = list(dict.fromkeys(component.shape for component in components))
    # One piece more for the very end, to which the farthest tail may round.
    tables = [np.append(shape.cubics, np.zeros(4)) for shape in shapes]
    starts = dict(zip(shapes, np.cumsum([0, *map(len, tables)]), strict=False))
    described = [
        (starts[one.shape], len(one.shape.cubics), one.shape.halfway, one.splitting, one.ratio)
        for one in components
    ]
    return Plan(
        energy=_for_vectors(scale.energy - scale.centre),
        centre=scale.centre,
        direction=float(scale.direction),
        parameters=parameters,
        links=links,
        components=np.array(described, layout.COMPONENT),
        cubics=_for_vectors(np.concatenate(tables)),
        loss_factors=_for_vectors(problem.loss_factors),
        shared_covariance=problem.shared_covariance / np.outer(shared_units, shared_units),
        usual_counts=max(abs(counting.level) / counting.gain, 1 / len(scale.energy)),
        usual_fwhm=problem.usual_fwhm,
        usual_channels=max(1, round(problem.usual_fwhm / scale.step)),
        channel_gain=float(counting.channel_gain),
    )


def _for_vectors(values: Floats) -> NDArray[np.float32]:
    """Return a copy in single precision, aligned, with the last axis padded by zeros."""
    copy = layout.aligned(*values.shape[:-1], layout.padded(values.shape[-1]))
    copy[..., : values.shape[-1]] = values
    return copy
