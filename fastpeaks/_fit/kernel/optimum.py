"""From a spectrum to the maximum of its likelihood (docs/fit.md, "Method")."""

import math

from ..._simd.compact import keep_compact
from ..._simd.jit import helper, inline
from ..._simd.vectors import load, store
from .evaluate import add_scaled, dot, evaluate, form_normal_equations, improvement
from .layout import (
    ACCEPTED,
    AREA,
    FIRST_FIT,
    FREE,
    HELD,
    LANES,
    LEVEL,
    POSITION,
    SLOPE,
    START,
    TRIAL,
    WAITING,
    Plan,
    Work,
)
from .solve import best_determined, find_step, take_step, variance, wildest

MOST_STEPS = 200
CLOSE = 0.0025  # in χ²: the last step is expected to end within 0.05σ of the optimum
LONGEST_LAST_STEP = 0.25  # in χ², since the errors are those from before it
ROUNDING = 1e-9  # in χ² for each count, which single precision cannot resolve
LEAST_DAMPING, MOST_DAMPING = 1e-4, 1e4
# A parameter whose error is within this share of its largest is freed at the first step. Others
# wait for those to settle, since a strong line that has moved lends area to an absent neighbour.
AT_ONCE = 0.4

UNEXPLAINED = 4.0  # σ of a peak in the residual, from which the lines are sought elsewhere
FAR = 0.6  # of a parameter's reach, and so 0.3 FWHM: a fit that ends further off may have strayed
SEARCH_STEP = 0.25  # FWHM
NEAR_STEPS, ALL_STEPS = 8, 24  # to either side
# Similar components could swap roles for a trifle, so a fit found elsewhere must win clearly.
# Over noise, in χ²: always; more for a value far from the stack's; and if no line was seen before.
LEAST_GAIN, MOST_PENALTY, DISCOVERY = 4.0, 9.0, 25.0
# Over flaws in the shapes, as a share of the lines' own χ², by where the first fit ended.
GAIN_IF_ASTRAY, GAIN_IF_HOME = 0.005, 0.03


@inline
def prepare_start(plan: Plan, work: Work) -> None:
    """Work out what all spectra share: the curves at the start, and the first linear step."""
    parameters = work.parameters
    _restart(work, True)
    evaluate(plan, work, True)
    add_scaled(work.means[START], work.means[TRIAL], 1.0, False)
    _accept(work)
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


@inline
def find_optimum(plan: Plan, work: Work) -> bool:
    """Fit from the stack's values, and again from elsewhere if that may have gone astray.

    Returns whether the fit converged.
    """
    has_converged = _fit_from(plan, work, 0.0)
    leaves_a_peak = _leaves_a_peak(plan, work)
    distance = _distance(work)
    if not (leaves_a_peak or distance > 1):
        return has_converged
    add_scaled(work.means[FIRST_FIT], work.means[ACCEPTED], 1.0, False)
    moved = _shift_of(work)
    was_held = math.isnan(moved)
    shift = _best_shift(plan, work, 0.0 if was_held else moved, leaves_a_peak)
    if _fit_from(plan, work, shift) and not math.isnan(_shift_of(work)):
        needed = DISCOVERY if was_held else LEAST_GAIN + _distance(work) - distance
        needed = max(needed, (GAIN_IF_ASTRAY if distance > 1 else GAIN_IF_HOME) * _strength(work))
        if leaves_a_peak and abs(shift) > NEAR_STEPS * SEARCH_STEP * plan.usual_fwhm:
            # A long jump must explain most of what was wrong, or a component would settle on any
            # stronger line that the model leaves out.
            channels = work.facts[0].channels
            needed += 3 * max(0.0, chi_squared(plan, work) - channels - 3 * math.sqrt(2 * channels))
        if improvement(work, FIRST_FIT) > needed:
            return True
    return _fit_from(plan, work, 0.0)


@inline
def chi_squared(plan: Plan, work: Work) -> float:
    """Return Pearson's χ² of the accepted fit."""
    last = len(work.parameters)
    return work.normal[last, last] / plan.channel_gain


@helper
def _fit_from(plan: Plan, work: Work, shift: float) -> bool:
    """Fit with the positions starting `shift` from the stack's. Hold any value that runs wild."""
    keep_compact()
    is_first = True
    while True:
        _restart(work, is_first)
        if shift:
            _move(work, shift)
        else:
            _project(work)
        has_converged = _descend(plan, work)
        wild = wildest(work.parameters, work.swept, has_converged)
        if wild < 0:
            return has_converged
        work.parameters[wild].freedom = HELD
        is_first = False


@inline
def _descend(plan: Plan, work: Work) -> bool:
    """Take Levenberg-Marquardt steps, and free each position and width when it can be fixed.

    With weights that follow the model, the steps lead to the maximum of the Poisson likelihood.
    """
    parameters, facts = work.parameters, work.facts[0]
    damping = expected = 0.0
    for step in range(MOST_STEPS):
        evaluate(plan, work, False)
        gained = improvement(work, ACCEPTED) if step else 0.0
        if gained >= 0:
            _accept(work)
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
def _accept(work: Work) -> None:
    for parameter in work.parameters:
        parameter.accepted = parameter.value
    add_scaled(work.means[ACCEPTED], work.means[TRIAL], 1.0, False)
    form_normal_equations(work.all_columns, work.weights, work.normal, len(work.parameters) + 1)


@inline
def _restart(work: Work, is_first: bool) -> None:
    """Go back to the stack's values. After the first attempt, what was held stays held."""
    for parameter in work.parameters:
        parameter.value = parameter.start
        if is_first or parameter.freedom != HELD:
            parameter.freedom = FREE if math.isinf(parameter.largest_error) else WAITING
        if parameter.is_shared:
            parameter.freedom = HELD


@inline
def _project(work: Work) -> None:
    """Start the areas and the straight background from a linear fit with the stack's weights."""
    residual, start = work.columns[len(work.parameters)], work.means[START]
    for i in range(0, len(residual), LANES):
        difference = load(work.counts, i, LANES) - load(start, i, LANES)
        store(residual, i, difference * load(work.usable, i, LANES))
    for p in range(len(work.parameters)):
        parameter = work.parameters[p]
        if parameter.freedom == FREE:
            value = parameter.start + dot(work.projectors[p], residual)
            parameter.value = min(max(value, parameter.low), parameter.high)


@inline
def _move(work: Work, shift: float) -> bool:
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


@inline
def _distance(work: Work) -> float:
    """Return a penalty in χ² for the position, and the width, that has clearly gone furthest."""
    of_position = of_width = 0.0
    for p in range(len(work.parameters)):
        parameter = work.parameters[p]
        if parameter.is_swept and not math.isinf(parameter.reach):
            unit = (FAR * parameter.reach) ** 2 + 4 * variance(work.parameters, work.swept, p)
            penalty = min(MOST_PENALTY, (parameter.value - parameter.start) ** 2 / unit)
            if parameter.quantity == POSITION:
                of_position = max(of_position, penalty)
            else:
                of_width = max(of_width, penalty)
    return of_position + of_width


@inline
def _strength(work: Work) -> float:
    """Return about how much χ² the components with free areas account for."""
    strength = 0.0
    for p in range(len(work.parameters)):
        if work.parameters[p].quantity == AREA:
            strength += work.parameters[p].value ** 2 * work.normal[p, p]
    return strength


@inline
def _shift_of(work: Work) -> float:
    """Return how far the fitted positions are from the stack's, on average; NaN if all are held."""
    shifts = count = 0.0
    for parameter in work.parameters:
        if parameter.quantity == POSITION and parameter.freedom == FREE:
            shifts += parameter.value - parameter.start
            count += 1
    return shifts / count


@inline
def _leaves_a_peak(plan: Plan, work: Work) -> bool:
    """Say whether a position could move, and the residual is high over the width of a line."""
    can_move = is_held = False
    for parameter in work.parameters:
        if parameter.quantity == POSITION and not parameter.is_shared:
            can_move = True
            is_held |= parameter.freedom != FREE
    facts = work.facts[0]
    fits = chi_squared(plan, work) < facts.channels + 2 * math.sqrt(2 * facts.channels)
    if not can_move or (fits and not is_held):
        return False

    means = work.means[ACCEPTED]
    width = plan.usual_channels
    excess = noise = 0.0
    for i in range(len(means)):
        excess += work.usable[i] * (work.counts[i] - means[i])
        noise += max(means[i], facts.least_variance)
        if i >= width:
            excess -= work.usable[i - width] * (work.counts[i - width] - means[i - width])
            noise -= max(means[i - width], facts.least_variance)
        if excess * abs(excess) > UNEXPLAINED**2 * noise:
            return True
    return False


@inline
def _best_shift(plan: Plan, work: Work, around: float, is_wide: bool) -> float:
    """Return the shift of all free positions at which a linear fit of positive area is best."""
    best, least = 0.0, math.inf
    most_steps = ALL_STEPS if is_wide else NEAR_STEPS
    for steps in range(-most_steps, most_steps + 1):
        shift = around + steps * SEARCH_STEP * plan.usual_fwhm
        _restart(work, True)
        if not _move(work, shift):
            continue
        evaluate(plan, work, False)
        _accept(work)
        fall = find_step(work.parameters, work.normal, work.swept, 0.0, 0.0)
        left = chi_squared(plan, work) - fall / plan.channel_gain
        area = 0.0
        for parameter in work.parameters:
            area += parameter.step if parameter.quantity == AREA else 0.0
        if area >= 0 and left < least:
            best, least = shift, left
    return best
