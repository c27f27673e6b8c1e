"""The stack's own values: where each spectrum's fit starts, and where a weak one stays."""

import math
from dataclasses import replace

import numpy as np

from .fitter import Counting, Fitted, LoadedSpectra
from .kernel.layout import AREA, FWHM, LEVEL, LOSS, LOSS_INDEX, POSITION
from .overview import StackSums
from .problem import LARGEST_ERROR, Problem
from .status import FAILED

WIDTH_RANGE = 4.0  # the factor by which a spectrum's FWHM may differ from the stack's
DRIFT_SAMPLE = 256  # spectra
SLIGHT_DRIFT = 0.05  # scatter of a position, in FWHM
STRONG_DRIFT = 0.15
MINOR = 0.05  # of the total area
WELL_WITHIN = 0.6  # of the largest error; values nearer to being held are a biased selection


def mean_spectrum(overview: StackSums, counting: Counting) -> LoadedSpectra:
    return LoadedSpectra(overview.mean[None], counting.of_means(overview.summed))


def fit_mean(problem: Problem, mean: LoadedSpectra) -> Problem:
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
    started = problem.having(start=start)
    if len(problem.loss_factors) and start[LOSS_INDEX] == 0:  # the stack as a whole shows none
        started = replace(started, loss_factors=problem.loss_factors[:0])
    return started


def allow_for_drift(problem: Problem, given: Problem, sample: LoadedSpectra) -> Problem:
    """Return the problem with better starts, if its lines move from one spectrum to another.

    Their mean is then too broad. Its fit may widen a component, or let a minor one take up the
    excess, and a spectrum that starts from there can end in a wrong optimum.
    """
    sample = sample.at_most(DRIFT_SAMPLE)
    fitted = sample.fit(problem)
    drift = _drift(problem, fitted)
    if drift < SLIGHT_DRIFT:
        return problem

    areas = np.nansum(fitted.estimates.values[AREA], axis=1)
    of_major = problem.links[areas > MINOR * areas.sum()]
    is_major = np.isin(np.arange(len(problem.parameters)), of_major["parameter"])
    is_shape = problem.are(POSITION, FWHM)
    from_mean = problem.parameters["start"]
    from_user = given.parameters["start"]
    start = np.where(is_shape & ~is_major, from_user, from_mean)
    if drift > STRONG_DRIFT:
        starts = [np.where(problem.are(FWHM), share * start, start) for share in (1, 0.7, 0.45)]
        starts.append(np.where(is_shape, from_user, from_mean))
        trials = [(one, sample.fit(problem.having(start=one))) for one in starts]
        start, fitted = min(trials, key=lambda trial: np.nansum(trial[1].estimates.misfit))
    return _with_median_shapes(problem.having(start=start), fitted)


def with_width_limits(problem: Problem) -> Problem:
    """Keep each FWHM that the user has not bounded within sight of the stack's."""
    start, low, high = (problem.parameters[column] for column in ("start", "low", "high"))
    is_open = problem.are(FWHM) & ~problem.parameters["is_bounded"]
    return problem.having(
        low=np.where(is_open, np.maximum(low, start / WIDTH_RANGE), low),
        high=np.where(is_open, np.minimum(high, start * WIDTH_RANGE), high),
    )


def _drift(problem: Problem, fitted: Fitted) -> float:
    """Return the most that a position scatters beyond its error, in FWHM."""
    values = fitted.estimates.values[POSITION]
    errors = fitted.estimates.errors[POSITION]
    most = 0.0
    for position, error, fwhm in zip(values, errors, problem.values[FWHM], strict=True):
        is_sure = (error > 0) & (error < WELL_WITHIN * LARGEST_ERROR[POSITION] * fwhm)
        if np.count_nonzero(is_sure) > 1:
            excess = np.var(position[is_sure]) - np.mean(error[is_sure] ** 2)
            most = max(most, math.sqrt(max(0.0, excess)) / fwhm)
    return most


def _with_median_shapes(problem: Problem, fitted: Fitted) -> Problem:
    """Start each free position and width from its median, where enough spectra fix it well."""
    parameters = problem.with_step_limits()
    start = parameters["start"]
    for k, quantity in np.ndindex(problem.links.shape):
        index, factor, offset = problem.links[k, quantity]
        if quantity == AREA or not factor:
            continue
        error = fitted.estimates.errors[quantity, k] / abs(factor)
        sure = fitted.estimates.values[quantity, k][
            error < WELL_WITHIN * parameters["largest_error"][index]
        ]
        if len(sure) > len(error) / 4:
            start[index] = (np.median(sure) - offset) / factor
    return problem.having(start=start)
