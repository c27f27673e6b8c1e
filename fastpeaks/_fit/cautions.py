"""Warnings of a fit whose numbers should not be taken as they stand."""

from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import NamedTuple, Self

import numpy as np

from .._errors import warn
from .._results.fields import ItemPiece
from .fitter import Fitted
from .kernel.layout import AREA, FWHM, POSITION
from .problem import Problem
from .shapes import Floats
from .status import FAILED, MISFIT

SIGNIFICANT = 5.0  # standard deviations
NOTICEABLE = 0.05  # of the highest line, or of the total area
FAR = 1.5  # FWHM between where a component was put and where it is found
NEARER = 0.5  # FWHM, by which it is nearer to where another was put
ALIKE = 0.95  # minus the correlation of two areas, which matters if they are also vague
INSEPARABLE = 0.995  # the same, however precise they are
VAGUE = 0.1  # the error of one area, over the sum of two


class Leftover(NamedTuple):
    """The mean residual of some fits, smoothed over a part of a line's width."""

    height: Floats  # over that of the highest line, along the problem's scale
    sigmas: Floats

    @classmethod
    def of(cls, problem: Problem, fitted: Fitted) -> Self:
        highest = fitted.totals.components.sum(axis=0).max()
        channels = len(problem.scale.energy)
        window = np.hanning(min(channels - 1, round(problem.usual_fwhm / problem.scale.step)) + 2)
        window = window[1:-1] / window.sum() if len(window) > 2 else np.ones(1)
        residual = np.convolve(fitted.totals.residual, window, "same")
        variance = np.convolve(fitted.totals.variance, window**2, "same")
        height = residual / (max(highest, np.abs(residual).max()) or 1.0)
        return cls(height, residual / np.sqrt(np.where(variance > 0, variance, np.inf)))

    @property
    def noticeable(self) -> Floats:
        """The height where it is both significant and large enough to matter, and else 0."""
        matters = (np.abs(self.sigmas) > SIGNIFICANT) & (np.abs(self.height) > NOTICEABLE)
        return np.where(matters, self.height, 0.0)


def warn_of_misfit(name: str, problem: Problem, sample: Fitted) -> bool:
    """Warn of what the model leaves in many spectra together, and say whether there is any."""
    leftover = Leftover.of(problem, sample).noticeable
    worst = np.argmax(np.abs(leftover))
    if leftover[worst]:
        warn(
            f"the model does not fit {name!r}: at {problem.scale.energy[worst]:.6g} "
            f"{problem.scale.label} the data lie {'above' if leftover[worst] > 0 else 'below'} it "
            f"by {abs(leftover[worst]):.0%} of the highest line, so the errors are too small; "
            "add a component, or try another shape or background"
        )
    return bool(leftover[worst])


def warn_of_moves(name: str, given: Problem, found: Problem) -> None:
    """Warn of a component that is far from where it was put, or in the place of another."""
    widths = np.maximum(given.values[FWHM], found.values[FWHM])
    # From each component as found, to the place of each as given.
    distances = np.abs(found.values[POSITION, :, None] - given.values[POSITION]) / widths[:, None]
    moves = np.diag(distances)
    is_astray = (moves > FAR) | (moves > distances.min(axis=1) + NEARER)
    if is_astray.any():
        k = np.argmax(is_astray)
        warn(
            f"component {given.model.names[k]!r} was put at {given.values[POSITION, k]:.6g} and is "
            f"found at {found.values[POSITION, k]:.6g} {given.scale.label} in {name!r}; if that is "
            "another line, bound its position"
        )


def warn_of_lookalikes(name: str, problem: Problem, typical: Fitted) -> None:
    """Warn of areas that trade against each other in the fit of a typical spectrum."""
    index = problem.links["parameter"][:, AREA]
    factor = problem.links["factor"][:, AREA]
    covariance = typical.covariance[np.ix_(index, index)] * np.outer(factor, factor)
    error = np.sqrt(np.abs(np.diag(covariance)))
    area = typical.estimates.values[AREA, :, 0]
    pairs = []
    for a, b in combinations(np.flatnonzero(error > 0), 2):
        likeness = -covariance[a, b] / (error[a] * error[b]) * (index[a] != index[b])
        is_vague = max(error[a], error[b]) > VAGUE * abs(area[a] + area[b])
        if likeness > (ALIKE if is_vague else INSEPARABLE):
            pairs.append(f"{problem.model.names[a]!r} from {problem.model.names[b]!r}")
    if pairs:
        warn(
            f"the spectra of {name!r} cannot tell {', or '.join(pairs[:3])}: only the sum of their "
            "areas is sure; tie or fix more of their values, or leave one out"
        )


def warn_of_negative_areas(name: str, problem: Problem, sample: Fitted) -> None:
    areas = np.nansum(sample.estimates.values[AREA], axis=1)
    errors = np.sqrt(np.nansum(sample.estimates.errors[AREA] ** 2, axis=1))
    is_negative = areas < -np.maximum(SIGNIFICANT * errors, NOTICEABLE * np.abs(areas).sum())
    if is_negative.any():
        warn(
            f"component {problem.model.names[np.argmax(is_negative)]!r} has a negative area in "
            f"{name!r}, so it makes up for a wrong shape or background; change those, or give it "
            "area = [0, inf]"
        )


def watching_status(
    pieces: Iterable[ItemPiece], name: str, is_misfit_known: bool
) -> Iterator[ItemPiece]:
    """Pass the pieces on, and then warn of the spectra that failed or do not fit."""
    spectra = failed = misfits = 0
    for piece in pieces:
        status = piece.values["status"]
        spectra += len(status)
        failed += int(np.count_nonzero(status & FAILED))
        misfits += int(np.count_nonzero(status & MISFIT))
        yield piece
    if failed:
        warn(
            f"{_some(failed, spectra)} of {name!r} could not be fitted, mostly for lack of "
            f"measured channels; the values there are NaN, and status has {FAILED}"
        )
    if misfits and not is_misfit_known:
        warn(
            f"the model does not fit {_some(misfits, spectra)} of {name!r} within the noise, so "
            f"the errors there are too small; see misfit, and status {MISFIT}"
        )


def _some(count: int, spectra: int) -> str:
    return "the spectrum" if spectra == 1 else f"{count:,} of the {spectra:,} spectra"
