"""The values that all spectra share: Newton steps on the likelihood of many spectra together."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .._errors import warn
from .fitter import Fitted, LoadedSpectra
from .kernel.layout import AREA, FWHM, POSITION
from .overview import StackSums
from .problem import Problem
from .shapes import Floats

MOST_STEPS = 25
CLOSE = 0.01  # in χ²
RIDGE = 1e-9


def fit_shared(problem: Problem, overview: StackSums, sample: LoadedSpectra) -> Problem:
    """Return the problem with the shared values that suit many spectra together best.

    The mean spectrum alone would not do, since lines that move make it broader. Where none can
    move, a mean of spectra obeys the same model, so the means of groups stand for the whole stack.
    """
    is_shared = problem.parameters["is_shared"]
    if not is_shared.any():
        return problem
    spectra = sample
    if sample.misalignment is None and is_shared[problem.are(POSITION, FWHM)].all():
        spectra = LoadedSpectra(overview.groups, sample.counting.of_means(overview.group_size))

    limits = problem.with_step_limits()[is_shared]
    start = problem.parameters["start"].copy()
    step = np.zeros(len(limits))
    caution = 1.0
    for _ in range(MOST_STEPS):
        fitted = spectra.fit(problem)
        noisy = fitted.totals.shared[:, :-1]
        pull = fitted.totals.shared[:, -1]
        # The pull has the variance `noisy`, of which only the real part is a slope to go by.
        real = np.sqrt(_real_shares(problem, fitted)[is_shared])
        normal = noisy * np.outer(real, real)
        precision = normal * np.outer(real, real)
        is_known = _determined(precision, limits["largest_error"])
        if pull @ step < -0.5 * step @ normal @ step:  # the last step went much too far
            caution /= 2
        bound = np.where(pull > 0, limits["high"], limits["low"])
        step = caution * _inverse(normal, is_known & (start[is_shared] != bound)) @ pull
        step /= max(1.0, np.max(np.abs(step) / limits["reach"]))
        start[is_shared] = np.clip(start[is_shared] + step, limits["low"], limits["high"])
        problem = problem.having(start=start)
        if not step @ normal @ step > CLOSE * np.fmax(1, np.fmin.reduce(fitted.estimates.misfit)):
            break
    else:
        warn("the shared values did not settle, and may be off; fix some, or improve the model")

    # What even the whole stack cannot fix is held, and marked so in every spectrum.
    is_held = np.zeros_like(is_shared)
    is_held[is_shared] = ~is_known
    largest_error = np.where(is_held, 0.0, problem.parameters["largest_error"])
    problem = problem.having(is_shared=is_shared & ~is_held, largest_error=largest_error)
    return replace(problem, shared_covariance=_inverse(precision, is_known))


def _real_shares(problem: Problem, fitted: Fitted) -> Floats:
    """Return for each parameter the share of its components' squared areas that is not noise.

    What a spectrum says of a position or width grows with the square of the fitted area. Without
    this, the noise in many empty spectra would seem to fix the position of an absent line.
    """
    squares = np.nansum(fitted.estimates.values[AREA] ** 2, axis=1)
    noise = np.nansum(fitted.estimates.errors[AREA] ** 2, axis=1)
    shares = np.ones(len(problem.parameters))
    for index in np.flatnonzero(problem.are(POSITION, FWHM)):
        own = (problem.links["parameter"] == index).any(axis=1)
        is_real = squares[own].sum() > noise[own].sum()
        shares[index] = 1 - noise[own].sum() / squares[own].sum() if is_real else 0.0
    return shares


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
