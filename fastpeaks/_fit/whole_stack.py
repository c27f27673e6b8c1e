"""The stack's own values: where each spectrum's fit starts, and the values that all share."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .fitter import Counting, Fitted, Fitter
from .kernel.layout import AREA, FWHM, LEVEL, LOSS, LOSS_INDEX, POSITION
from .overview import Overview
from .problem import Problem
from .shapes import Floats
from .status import FAILED

MOST_WIDENING = 4.0  # of a spectrum's FWHM over the stack's
MOST_SHARED_STEPS = 40
CLOSE = 0.01  # in χ²
RIDGE = 1e-9


class Spectra(NamedTuple):
    """Some spectra in memory, with what a fit must know of them."""

    rows: Floats
    counting: Counting
    misalignment: Floats | None = None

    def fit(self, problem: Problem) -> Fitted:
        return Fitter(problem, self.counting)(self.rows, self.misalignment)


def mean_spectrum(overview: Overview, counting: Counting) -> Spectra:
    return Spectra(overview.mean[None], counting.of_means(overview.summed))


def fit_mean(problem: Problem, mean: Spectra) -> tuple[Problem, Fitted]:
    """Fit the stack's mean spectrum, and return the problem that starts from there.

    Areas and losses are kept from being negative here. From a rough start, a negative component
    could otherwise settle anywhere to cancel a part of another.
    """
    parameters = problem.parameters
    is_loss = problem.are(LOSS) & problem.scale.is_oriented
    is_positive = is_loss | (problem.are(AREA) & (parameters["high"] > 0))
    alone = problem.having(
        start=np.where(problem.are(LEVEL), mean.counting.level, parameters["start"]),
        low=np.where(is_positive, np.maximum(parameters["low"], 0), parameters["low"]),
        is_bounded=parameters["is_bounded"] | is_loss,
        is_shared=False,
    )
    alone = replace(alone, shared_covariance=np.zeros((0, 0)))
    for _ in range(2):  # again, since the limits of steps and errors follow from the widths
        fitted = mean.fit(alone)
        if fitted.estimates.status[0] & FAILED:
            break
        alone = alone.having(start=fitted.values)

    start = alone.parameters["start"]
    is_limited = problem.are(FWHM) & ~parameters["is_bounded"]
    widest = np.where(is_limited, MOST_WIDENING * start, np.inf)
    started = problem.having(start=start, high=np.minimum(parameters["high"], widest))
    if len(problem.loss_factors) and start[LOSS_INDEX] == 0:  # the stack as a whole shows none
        started = replace(started, loss_factors=problem.loss_factors[:0])
    return started, fitted


def fit_shared(problem: Problem, overview: Overview, sample: Spectra) -> Problem:
    """Return the problem with the shared values that suit many spectra together best.

    The mean spectrum alone would not do, since lines that move make it broader. Where none can
    move, a mean of spectra obeys the same model, so the means of groups stand for the whole stack.
    """
    is_shared = problem.parameters["is_shared"]
    if not is_shared.any():
        return problem
    spectra = sample
    if sample.misalignment is None and is_shared[problem.are(POSITION, FWHM)].all():
        spectra = Spectra(overview.groups, sample.counting.of_means(overview.group_size))

    limits = problem.with_step_limits()[is_shared]
    start, step, caution = problem.parameters["start"].copy(), np.zeros(len(limits)), 1.0
    for _ in range(MOST_SHARED_STEPS):
        fitted = spectra.fit(problem)
        normal, pull = fitted.totals.shared[:, :-1], fitted.totals.shared[:, -1]
        is_known = _determined(normal, limits["largest_error"])
        if pull @ step < -0.5 * step @ normal @ step:  # the last step went much too far
            caution /= 2
        bound = np.where(pull > 0, limits["high"], limits["low"])
        step = caution * _inverse(normal, is_known & (start[is_shared] != bound)) @ pull
        step /= max(1.0, np.max(np.abs(step) / limits["reach"]))
        start[is_shared] = np.clip(start[is_shared] + step, limits["low"], limits["high"])
        problem = problem.having(start=start)
        if not step @ normal @ step > CLOSE * np.fmax(1, np.fmin.reduce(fitted.estimates.misfit)):
            break

    # What even the whole stack cannot fix is held, and marked so in every spectrum.
    is_held = np.zeros_like(is_shared)
    is_held[is_shared] = ~is_known
    largest_error = np.where(is_held, 0.0, problem.parameters["largest_error"])
    problem = problem.having(is_shared=is_shared & ~is_held, largest_error=largest_error)
    return replace(problem, shared_covariance=_inverse(normal, is_known))


def _determined(normal: Floats, largest_error: Floats) -> NDArray[np.bool_]:
    """Drop the worst determined parameter until all errors are within their limits."""
    is_known = np.diag(normal) > 0
    while True:
        excess = np.abs(np.diag(_inverse(normal, is_known))) / largest_error**2
        if excess.max() <= 1:
            return is_known
        is_known[np.argmax(excess)] = False


def _inverse(normal: Floats, chosen: NDArray[np.bool_]) -> Floats:
    """Invert the block of the chosen parameters, and leave zeros elsewhere."""
    block = np.ix_(chosen, chosen)
    inverse = np.zeros_like(normal)
    inverse[block] = np.linalg.inv(normal[block] + RIDGE * np.diag(np.diag(normal)[chosen]))
    return inverse
