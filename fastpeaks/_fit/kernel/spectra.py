"""The two kernels: one adds spectra up, and one fits each of them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._methods.stretches import NOT_FINITE, UNMEASURED, unmeasured_channels
from ..._simd.compact import keep_compact
from ..._simd.jit import helper, inline, kernel
from ..._simd.rows import Rows, read_row
from ..._simd.scratch import Floats
from ..._simd.vectors import as_double, load, repeated, store, total
from .. import status as bits
from .descent import chi_squared, prepare_start
from .evaluate import add_scaled, evaluate, linked, per_area
from .layout import AREA, FREE, FWHM, LANES, POSITION, TRIAL, Counts, FitScratch, Plan
from .optimum import find_optimum
from .solve import is_on_bound, variance

LEAST_VARIANCE = 0.1  # counts; where the model is lower, one stray count would rule the fit
MISFIT_SIGMAS = 5.0
MISFIT_ALLOWED = 1.25  # beyond chance, since the gain is itself an estimate


class Estimates(NamedTuple):
    """What is found in each spectrum, in counts. The last axis runs over the spectra."""

    values: Floats  # (quantity, component, spectrum)
    errors: Floats
    background: Floats  # (level, slope or loss; spectrum)
    misfit: Floats
    status: NDArray[np.uint8]


class Totals(NamedTuple):
    """Sums over the spectra that were fitted. Those by channel are empty if none is wanted."""

    counts: Floats  # by channel, with the fit standing in for those that were left out
    residual: Floats
    variance: Floats
    components: Floats  # (component, channel)
    shared: Floats  # the normal equations of the shared parameters, with the others eliminated


@kernel
def add_spectra(
    rows: Rows, first: int, group: int, spectrum: Counts, sums: Floats, tallies: Floats
) -> None:
    """Add every `group` spectra into a row of `sums`, and count those that each channel holds."""
    keep_compact()
    for row in range(rows.spectra):
        _read(rows, row, spectrum)
        own_sums = sums[(first + row) // group]
        own_tallies = tallies[(first + row) // group]
        for i in range(0, len(own_sums), LANES):
            counts = as_double(load(spectrum.counts, i, LANES))
            usable = as_double(load(spectrum.usable, i, LANES))
            store(own_sums, i, load(own_sums, i, LANES) + counts)
            store(own_tallies, i, load(own_tallies, i, LANES) + usable)


@kernel
def fit_spectra(
    rows: Rows,
    first: int,
    misalignment: Floats,
    plan: Plan,
    spectrum: Counts,
    work: FitScratch,
    estimates: Estimates,
    totals: Totals,
) -> None:
    """Fit the rows, whose results go from place `first` on."""
    keep_compact()
    facts = work.facts[0]
    facts.misalignment = 0.0
    facts.least_variance = plan.usual_counts / 4
    add_scaled(work.usable, spectrum.exists, 1.0, False)
    prepare_start(plan, work)

    for row in range(rows.spectra):
        place = first + row
        status, lowest = _read(rows, row, spectrum)
        _take_stock(work, lowest)
        facts.misalignment = misalignment[place]
        if facts.channels > len(work.parameters) and find_optimum(plan, work):
            status |= _report(plan, work, estimates, place)
            if len(totals.counts):
                _add_to_totals(plan, work, totals)
        else:
            status |= bits.FAILED
        estimates.status[place] = status


@helper
def _read(rows: Rows, row: int, spectrum: Counts) -> tuple[int, float]:
    """Fill `spectrum`. Return the status of its data, and a value that none is below."""
    keep_compact()
    exact = spectrum.exact
    counts = spectrum.counts
    usable = spectrum.usable
    channels = rows.channels
    low, high = read_row(rows, row, exact, counts)
    for i in range(0, len(counts), LANES):
        store(counts, i, load(exact, i, LANES) * (1 / spectrum.gain))
        store(usable, i, load(spectrum.exists, i, LANES))
    start = unmeasured_channels(exact, 0, 1, channels, spectrum.gain)
    stop = channels - unmeasured_channels(exact, channels - 1, -1, channels, spectrum.gain)
    if low == high == 0 and spectrum.blank_is_unmeasured:
        stop = 0
    status = UNMEASURED if stop - start < channels else 0
    if status == 0 and math.isfinite(high - low):
        return status, low

    for i in range(channels):
        if not math.isfinite(counts[i]):
            status |= NOT_FINITE
        if not (start <= i < stop and math.isfinite(counts[i])):
            counts[i] = 0
            usable[i] = 0
    return status, -math.inf


@inline
def _take_stock(work: FitScratch, lowest: float) -> None:
    """Work out the facts of the spectrum in hand."""
    counts = work.counts
    facts = work.facts[0]
    sums = channels = repeated(np.float32(0), LANES)
    for i in range(0, len(counts), LANES):
        sums += load(counts, i, LANES)
        channels += load(work.usable, i, LANES)
    facts.channels = total(channels)
    facts.mean = total(sums) / facts.channels
    facts.least_variance = min(LEAST_VARIANCE, max(facts.mean, 1 / facts.channels))
    if lowest < 0:
        # A background was subtracted. Its noise remains, and shows in the negative values.
        squares = negatives = 0.0
        for value in counts:
            if value < 0:
                squares += np.float64(value) ** 2
                negatives += 1
        facts.least_variance = max(facts.least_variance, squares / max(1.0, negatives))


@inline
def _report(plan: Plan, work: FitScratch, estimates: Estimates, place: int) -> int:
    """Store the values and errors of the fit in hand, and return its status."""
    parameters = work.parameters
    facts = work.facts[0]
    status = fitted = 0
    for p in range(len(parameters)):
        parameter = parameters[p]
        parameter.error = _error(plan, work, p)
        fitted += parameter.freedom == FREE
        if parameter.quantity > FWHM:
            estimates.background[p, place] = parameter.value
        elif parameter.freedom != FREE and not parameter.is_shared:
            status |= bits.HELD
        elif is_on_bound(parameter):
            status |= bits.ON_BOUND

    for k in range(len(plan.components)):
        for quantity in range(3):
            link = plan.links[k, quantity]
            error = abs(link.factor) * parameters[link.parameter].error if link.factor else 0.0
            estimates.values[quantity, k, place] = linked(link, parameters)
            estimates.errors[quantity, k, place] = error
        estimates.values[POSITION, k, place] += facts.misalignment

    # Pearson's χ² scatters by √Σ(2 + 1/μ), and by more where neighbours share their noise.
    freedom = facts.channels - fitted
    misfit = chi_squared(plan, work) / freedom
    spread = (2 * freedom + work.normal[0, 0]) / min(1.0, plan.channel_gain)
    if misfit > MISFIT_ALLOWED + MISFIT_SIGMAS * math.sqrt(spread) / freedom:
        status |= bits.MISFIT
    estimates.misfit[place] = misfit
    return status


@inline
def _error(plan: Plan, work: FitScratch, p: int) -> float:
    """Return a parameter's standard deviation, with what it inherits from the shared ones."""
    parameters = work.parameters
    swept = work.swept
    covariance = plan.shared_covariance
    first_shared = len(parameters) - len(covariance)
    if parameters[p].is_shared:
        own = covariance[p - first_shared, p - first_shared]
    else:
        own = variance(parameters, swept, p)
    if parameters[p].is_swept:
        for s in range(len(covariance)):
            for t in range(len(covariance)):
                own += swept[p, first_shared + s] * covariance[s, t] * swept[p, first_shared + t]
    return min(math.sqrt(own), parameters[p].high - parameters[p].low)


@inline
def _add_to_totals(plan: Plan, work: FitScratch, totals: Totals) -> None:
    curves = work.curves[evaluate(plan, work, False)]  # after the last step
    means = work.means[TRIAL]
    least = work.facts[0].least_variance
    for i in range(len(totals.counts)):
        residual = work.usable[i] * (work.counts[i] - means[i])
        totals.counts[i] += means[i] + residual
        totals.residual[i] += residual
        totals.variance[i] += work.usable[i] * max(means[i], least)
    for k in range(len(plan.components)):
        height = linked(plan.links[k, AREA], work.parameters) * per_area(plan, work, k)
        for i in range(len(totals.counts)):
            totals.components[k, i] += height * curves[k, AREA, i]
    shared = len(totals.shared)
    first_shared = len(work.parameters) - shared
    for s in range(shared):
        for t in range(shared + 1):
            totals.shared[s, t] += work.swept[first_shared + s, first_shared + t]
