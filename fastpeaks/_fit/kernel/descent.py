"""From a start to the nearest maximum of a spectrum's likelihood (docs/fit.md, "Method")."""

import math

from ..._simd.compact import keep_compact
from ..._simd.jit import helper, inline
from ..._simd.vectors import load, store
from .evaluate import add_scaled, dot, evaluate, form_normal_equations, improvement
from .layout import (
    ACCEPTED,
    AREA,
    FREE,
    HELD,
    LANES,
    LEVEL,
    POSITION,
    SLOPE,
    START,
    TRIAL,
    WAITING,
    FitScratch,
    Plan,
)
from .solve import best_determined, find_step, take_step, wildest

MOST_STEPS = 200
CLOSE = 0.0025  # in χ²: the last step is expected to end within 0.05σ of the optimum
LONGEST_LAST_STEP = 0.25  # in χ², since the errors are those from before it
ROUNDING = 1e-9  # in χ² for each count, which single precision cannot resolve
LEAST_DAMPING = 1e-4
MOST_DAMPING = 1e4
# A parameter whose error is within this share of its largest is freed at the first step. Others
# wait for those to settle, since a strong line that has moved lends area to an absent neighbour.
AT_ONCE = 0.4


@inline
def prepare_start(plan: Plan, work: FitScratch) -> None:
    """Work out what all spectra share: the curves at the start, and the first linear step."""
    parameters = work.parameters
    restart(work, True)
    evaluate(plan, work, True)
    add_scaled(work.means[START], work.means[TRIAL], 1.0, False)
    accept(work)
    for parameter in parameters:
        parameter.accepted = math.nan  # which is on no bound, and meets none
    find_step(parameters, work.normal, work.swept, 0.0, 0.0)
    for p in range(len(parameters)):
        projector = work.projectors[p]
        for q in range(len(parameters)):
            both_free = parameters[p].is_swept and parameters[q].is_swept
            add_scaled(projector, work.columns[q], work.swept[p, q] if both_free else 0.0, q > 0)
        for i in range(0, len(projector), LANES):
            store(projector, i, load(projector, i, LANES) * load(work.weights, i, LANES))


@helper
def fit_from(plan: Plan, work: FitScratch, shift: float) -> bool:
    """Fit with the positions starting `shift` from the stack's. Hold any value that runs wild."""
    keep_compact()
    is_first = True
    while True:
        restart(work, is_first)
        if shift:
            move(work, shift)
        else:
            _project(work)
        has_converged = _descend(plan, work)
        wild = wildest(work.parameters, work.swept, has_converged)
        if wild < 0:
            return has_converged
        work.parameters[wild].freedom = HELD
        is_first = False


@inline
def _descend(plan: Plan, work: FitScratch) -> bool:
    """Take Levenberg-Marquardt steps, and free each position and width when it can be fixed.

    With weights that follow the model, the steps lead to the maximum of the Poisson likelihood.
    """
    parameters = work.parameters
    facts = work.facts[0]
    damping = expected = 0.0
    for step in range(MOST_STEPS):
        evaluate(plan, work, False)
        gained = improvement(work, ACCEPTED) if step else 1.0
        if gained >= 0:
            accept(work)
        if not gained >= expected / 4:
            damping = max(LEAST_DAMPING, 10 * damping)
        elif gained > expected / 2:
            damping = damping / 5 if damping > LEAST_DAMPING else 0.0

        # Where the model does not fit, the errors understate the doubt by the same factor.
        doubt = max(1.0, chi_squared(plan, work) / facts.channels)
        close = CLOSE * doubt + ROUNDING * facts.channels * abs(facts.mean)
        # Steps shrink by a steady factor, so the next one would gain expected²/gained.
        close = max(close, min(LONGEST_LAST_STEP, math.sqrt(close * max(0.0, gained))))
        expected = find_step(parameters, work.normal, work.swept, 0.0, 0.0 if step else AT_ONCE)
        if expected < close and best_determined(parameters, work.swept, 1.0) >= 0:
            expected = find_step(parameters, work.normal, work.swept, 0.0, 1.0)
        if expected < close:
            take_step(parameters)
            return True
        if damping > MOST_DAMPING or step == MOST_STEPS - 1:
            break
        if damping:
            expected = find_step(parameters, work.normal, work.swept, damping, 0.0)
        take_step(parameters)
    for parameter in parameters:
        parameter.value = parameter.accepted
    return expected < doubt  # within 1σ


@inline
def chi_squared(plan: Plan, work: FitScratch) -> float:
    """Return Pearson's χ² of the accepted fit."""
    last = len(work.parameters)
    return work.normal[last, last] / plan.channel_gain


@inline
def accept(work: FitScratch) -> None:
    for parameter in work.parameters:
        parameter.accepted = parameter.value
    add_scaled(work.means[ACCEPTED], work.means[TRIAL], 1.0, False)
    form_normal_equations(work.all_columns, work.weights, work.normal, len(work.parameters) + 1)


@inline
def restart(work: FitScratch, is_first: bool) -> None:
    """Go back to the stack's values. After the first attempt, what was held stays held."""
    for parameter in work.parameters:
        parameter.value = parameter.start
        if is_first or parameter.freedom != HELD:
            parameter.freedom = FREE if math.isinf(parameter.largest_error) else WAITING
        if parameter.is_shared or parameter.largest_error == 0:
            parameter.freedom = HELD


@inline
def _project(work: FitScratch) -> None:
    """Start the areas and the straight background from a linear fit with the stack's weights."""
    residual = work.columns[len(work.parameters)]
    start = work.means[START]
    for i in range(0, len(residual), LANES):
        difference = load(work.counts, i, LANES) - load(start, i, LANES)
        store(residual, i, difference * load(work.usable, i, LANES))
    for p in range(len(work.parameters)):
        parameter = work.parameters[p]
        if parameter.freedom == FREE:
            value = parameter.start + dot(work.projectors[p], residual)
            parameter.value = min(max(value, parameter.low), parameter.high)


@inline
def move(work: FitScratch, shift: float) -> bool:
    """Shift the positions, and start from a flat spectrum. Say if any could go that far."""
    is_within_bounds = False
    for parameter in work.parameters:
        if parameter.freedom == HELD:
            continue
        value = parameter.start
        if parameter.quantity == POSITION:
            value += shift
            is_within_bounds |= parameter.low <= value <= parameter.high
        elif parameter.quantity == LEVEL:
            value = work.facts[0].mean
        elif parameter.quantity == AREA or parameter.quantity == SLOPE:
            value = 0.0
        parameter.value = min(max(value, parameter.low), parameter.high)
    return is_within_bounds
