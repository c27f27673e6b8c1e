"""The best of a spectrum's optima. Lines that have shifted can lead a fit to the wrong one."""

import math

from ..._simd.jit import inline
from .descent import accept, chi_squared, fit_from, move, restart
from .evaluate import add_scaled, evaluate, improvement
from .layout import (
    ACCEPTED,
    AREA,
    FIRST_FIT,
    FREE,
    POSITION,
    FitScratch,
    Plan,
)
from .solve import find_step, variance

UNEXPLAINED = 4.0  # σ of a peak in the residual, from which the lines are sought elsewhere
FAR = 0.6  # of a parameter's reach, and so 0.3 FWHM: a fit that ends further off may have strayed
SEARCH_STEP = 0.25  # FWHM
NEAR_STEPS = 8  # to either side
ALL_STEPS = 24
# Similar components could swap roles for a trifle, so a fit found elsewhere must win clearly.
LEAST_GAIN = 4.0  # in χ²
MOST_PENALTY = 9.0  # in χ², for a position or a width that ends far from the stack's
DISCOVERY = 25.0  # in χ², where the first fit saw no line
# It must also outweigh flaws in the shapes, which grow with the lines' own χ². These are shares of
# that, where the first fit ended far from the stack's values, and where it ended near them.
GAIN_IF_ASTRAY = 0.005
GAIN_IF_HOME = 0.03


@inline
def find_optimum(plan: Plan, work: FitScratch) -> bool:
    """Fit from the stack's values, and again from elsewhere if that may have gone astray.

    Returns whether the fit converged.
    """
    has_converged = fit_from(plan, work, 0.0)
    leaves_a_peak = _leaves_a_peak(plan, work)
    first_distance = _distance(work)
    if not (leaves_a_peak or first_distance > 1):
        return has_converged

    add_scaled(work.means[FIRST_FIT], work.means[ACCEPTED], 1.0, False)
    first_shift = _shift_of(work)
    was_held = math.isnan(first_shift)
    shift = _best_shift(plan, work, 0.0 if was_held else first_shift, leaves_a_peak)
    if fit_from(plan, work, shift) and not math.isnan(_shift_of(work)):
        over_noise = DISCOVERY if was_held else LEAST_GAIN + _distance(work) - first_distance
        over_flaws = (GAIN_IF_ASTRAY if first_distance > 1 else GAIN_IF_HOME) * _strength(work)
        needed = max(over_noise, over_flaws)
        if leaves_a_peak and abs(shift) > NEAR_STEPS * SEARCH_STEP * plan.usual_fwhm:
            # A long jump must explain most of what was wrong, or a component would settle on any
            # stronger line that the model leaves out.
            needed += 3 * _excess(plan, work)
        if improvement(work, FIRST_FIT) > needed:
            return True
    return fit_from(plan, work, 0.0)


@inline
def _leaves_a_peak(plan: Plan, work: FitScratch) -> bool:
    """Say whether a position could move, and the residual is high over the width of a line."""
    can_move = is_held = False
    for parameter in work.parameters:
        if parameter.quantity == POSITION and not parameter.is_shared:
            can_move = True
            is_held |= parameter.freedom != FREE
    facts = work.facts[0]
    if not (can_move and (is_held or _excess(plan, work) > 0)):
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
def _best_shift(plan: Plan, work: FitScratch, around: float, is_wide: bool) -> float:
    """Return the shift of all free positions at which a linear fit of positive area is best."""
    best = 0.0
    least = math.inf
    most_steps = ALL_STEPS if is_wide else NEAR_STEPS
    for steps in range(-most_steps, most_steps + 1):
        shift = around + steps * SEARCH_STEP * plan.usual_fwhm
        restart(work, True)
        if not move(work, shift):
            continue
        evaluate(plan, work, False)
        accept(work)
        fall = find_step(work.parameters, work.normal, work.swept, 0.0, 0.0)
        left = chi_squared(plan, work) - fall / plan.channel_gain
        area = 0.0
        for parameter in work.parameters:
            area += parameter.step if parameter.quantity == AREA else 0.0
        if area >= 0 and left < least:
            best = shift
            least = left
    return best


@inline
def _distance(work: FitScratch) -> float:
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
def _shift_of(work: FitScratch) -> float:
    """Return how far the fitted positions are from the stack's, on average; NaN if all are held."""
    shifts = count = 0.0
    for parameter in work.parameters:
        if parameter.quantity == POSITION and parameter.freedom == FREE:
            shifts += parameter.value - parameter.start
            count += 1
    return shifts / count


@inline
def _strength(work: FitScratch) -> float:
    """Return about how much χ² the components with free areas account for."""
    strength = 0.0
    for p in range(len(work.parameters)):
        if work.parameters[p].quantity == AREA:
            strength += work.parameters[p].value ** 2 * work.normal[p, p]
    return strength


@inline
def _excess(plan: Plan, work: FitScratch) -> float:
    """Return by how much χ² is more than 2σ above what noise gives."""
    channels = work.facts[0].channels
    return max(0.0, chi_squared(plan, work) - channels - 2 * math.sqrt(2 * channels))
