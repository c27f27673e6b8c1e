"""From a stack and a model to a result: one pass to settle the stack's values, and one to fit."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._analysis import Prepared
from .._errors import FastpeaksError
from .._methods.bad_channels import NOT_FINITE
from .._methods.stretches import IMPOSSIBLE_COUNTS
from .._noise import Noise
from .._results.base import Pending
from .._results.fields import ItemPiece
from .._results.origin import Origin
from .._results.region import Region
from . import cautions
from .cleaning import Cleaner
from .fitter import Counting, Fitted, Fitter, LoadedSpectra
from .kernel.layout import AREA, FWHM, POSITION
from .kernel.spectra import Estimates
from .model import QUANTITIES, parse_model
from .overview import StackSums, take_overview
from .problem import Problem
from .result import Fit
from .scale import EnergyScale
from .shapes import Floats
from .shared import fit_shared
from .whole_stack import allow_for_drift, fit_mean, mean_spectrum, with_width_limits

FEWEST_CHANNELS = 4
# Where neighbouring channels share their noise, an area feels it as the second filter does, and
# χ² as the first.
NOISE_FILTERS = (np.ones(1), np.hanning(21))


def plan_fit(
    prepared: Prepared, model: Mapping[str, Any] | None, background: str
) -> tuple[Pending[Fit], Noise]:
    """Make the first pass, and return the fit whose pieces are the second."""
    name = prepared.stack.name
    scale = EnergyScale.of(Region.of(prepared.stack))
    if len(scale.energy) < FEWEST_CHANNELS:
        raise FastpeaksError(
            f"the spectra of {name!r} have length {len(scale.energy)}, which is too short to fit; "
            "check which axis is energy, or widen the energy range"
        )
    given = None if model is None else _problem(model, background, scale)  # before any reading
    noise = prepared.noise(NOISE_FILTERS)
    clean = Cleaner(noise.gain, scale.step * scale.electronvolts)
    overview = take_overview(prepared, clean)
    overview.census.warn(prepared.stack, left_out=True)
    counting = _counting(noise, overview)
    misalignment = _misalignment(prepared, scale)
    of_sample = None if misalignment is None else misalignment[overview.sample_indices]
    sample = LoadedSpectra(overview.sample, counting, of_sample)
    mean = mean_spectrum(overview, counting)
    if given is None:
        from .proposal import propose_model

        given = _problem(
            propose_model(prepared, scale, background, mean, sample), background, scale
        )

    problem = fit_mean(given, mean)
    problem = allow_for_drift(problem, given, sample)
    problem = fit_shared(with_width_limits(problem), overview, sample)

    fitted = sample.fit(problem)
    cautions.warn_of_moves(name, given, problem)
    cautions.warn_of_lookalikes(name, problem, LoadedSpectra(mean.rows, counting).fit(problem))
    cautions.warn_of_negative_areas(name, problem, fitted)
    is_misfit = cautions.warn_of_misfit(name, problem, fitted)

    provenance = prepared.provenance | {
        "method": "fit",
        "parameters": {"model": given.model.mapping, "background": background},
        "model_was_proposed": model is None,
        "noise": noise.provenance,
    }
    origin = Origin.of(prepared.stack, provenance, prepared.original)
    known = _of_the_stack(problem, fitted)
    task = _FitTask(
        clean if overview.census.by_kind else None, Fitter(problem, counting), misalignment
    )
    pieces = cautions.watching_status(_pieces(prepared, task, scale), name, is_misfit)
    return Pending(Fit, origin, known, pieces), noise


@dataclass(frozen=True, eq=False)
class _FitTask:
    clean: Cleaner | None  # None if the first pass met no bad channel
    fitter: Fitter
    misalignment: Floats | None

    def __call__(self, block: NDArray[Any], start: int) -> tuple[int, Estimates]:
        own = None if self.misalignment is None else self.misalignment[start : start + len(block)]
        if self.clean is None:
            return start, self.fitter(block, own).estimates
        spectra, bad = self.clean(block)
        estimates = self.fitter(spectra, own).estimates
        # Of the NaN that the kernel met, some stand for other kinds of bad channel.
        return start, estimates._replace(
            status=estimates.status & ~np.uint8(NOT_FINITE) | bad.status
        )


def _pieces(prepared: Prepared, task: _FitTask, scale: EnergyScale) -> Iterator[ItemPiece]:
    """Fit every spectrum, and put its values in its own units and on its own axis."""
    for start, (values, errors, background, misfit, status) in prepared.map(task):
        spectra = slice(start, start + len(status))
        values[POSITION] = scale.to_stored(values[POSITION])
        prepared.restore_positions(values[POSITION], spectra)
        level, slope, _ = background
        prepared.restore_levels(level, spectra)
        for intensities in values[AREA], errors[AREA], slope:
            prepared.restore_intensities(intensities, spectra)
        fields: dict[str, Any] = {
            "background_terms": background,
            "misfit": misfit,
            "status": status,
        }
        for quantity, value, error in zip(QUANTITIES, values, errors, strict=True):
            fields |= {quantity: value, f"{quantity}_error": error}
        yield ItemPiece(start, fields)


def _problem(model: Mapping[str, Any], background: str, scale: EnergyScale) -> Problem:
    return Problem.of(parse_model(model, scale.electronvolts), background, scale)


def _counting(noise: Noise, overview: StackSums) -> Counting:
    of_channel, of_area = noise.gains
    measured = overview.mean[np.isfinite(overview.mean)]
    if not len(measured):
        return Counting(of_area, of_channel / of_area, level=0.0)
    background_counts = len(measured) * np.quantile(measured, 0.1) / of_area
    is_unmeasured = bool(background_counts > IMPOSSIBLE_COUNTS)
    return Counting(of_area, of_channel / of_area, float(measured.mean()), is_unmeasured)


def _misalignment(prepared: Prepared, scale: EnergyScale) -> Floats | None:
    return None if prepared.misalignment is None else scale.stored_sign * prepared.misalignment


def _of_the_stack(problem: Problem, sample: Fitted) -> dict[str, Any]:
    """Return the fields of the result that do not go by spectrum."""
    scale = problem.scale
    totals = sample.totals
    spectra = np.count_nonzero(np.isfinite(sample.estimates.misfit)) or np.nan
    background = totals.counts - totals.residual - totals.components.sum(axis=0)
    return {
        "names": problem.model.names,
        "energy": scale.to_stored(problem.values[POSITION]),
        "mean_fwhm": problem.values[FWHM],
        "mean_spectrum": scale.oriented(totals.counts) / spectra,
        "mean_components": scale.oriented(totals.components) / spectra,
        "mean_background": scale.oriented(background) / spectra,
    }
