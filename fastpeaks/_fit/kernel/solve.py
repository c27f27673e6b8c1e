"""One Gauss-Newton step within bounds, and the errors, from the normal equations.

All of it is done with the sweep operator. Let H be the weighted products of the model's
derivatives and g their products with the residual, which is the last column. Sweeping the
parameters F, and not the others S, turns

    | H_FF  H_FS  g_F |          | H_FF⁻¹   H_FF⁻¹·H_FS   the step of F        |
    | H_SF  H_SS  g_S |   into   | ...      H_SS given F  g_S after that step  |

So the diagonal has the variance of each swept parameter, and the inverse of the variance that
each other one would have if it were swept next. A second sweep undoes the first.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._simd.compact import keep_compact
from ..._simd.jit import helper, inline
from ..._simd.scratch import Floats
from ..._simd.vectors import load, multiply_add, store
from .layout import FREE, MATRIX_LANES, MOST_PARAMETERS, WAITING

# Added to the diagonal, in proportion. It outweighs the rounding of H, so that components which
# are exactly alike get huge errors rather than meaningless ones.
RIDGE = 1e-6
LOST = 2.0  # times its largest error, at which a parameter that was freed is held after all
# Ones with a zero in the middle. A window on it is a mask for any one column.
_ALL_BUT_ONE = (np.arange(2 * MOST_PARAMETERS) != MOST_PARAMETERS).astype(np.float64)


@helper
def find_step(
    parameters: NDArray[Any], normal: Floats, swept: Floats, damping: float, allowed: float
) -> float:
    """Set each parameter's `step` from its accepted value, and return the fall in χ² expected.

    The step heads for the unbounded optimum. A parameter that meets a bound, or the end of its
    reach, stays there while the others go on. Those that are waiting join in if their
    error is within the share `allowed` of their largest.
    """
    keep_compact()
    last = len(parameters)
    for p in range(last):
        for q in range(0, normal.shape[1], MATRIX_LANES):
            part = load(normal[p], q, MATRIX_LANES)
            diagonal = part * (1.0 - _all_but(p, q))
            store(swept[p], q, multiply_add(diagonal, RIDGE + damping, part))
    for p in range(last):
        parameter = parameters[p]
        parameter.step = 0.0
        parameter.is_swept = False
        bound = parameter.high if normal[p, last] > 0 else parameter.low
        if parameter.freedom == FREE and parameter.accepted != bound and swept[p, p] > 0:
            _sweep(parameters, swept, p)
    while allowed:
        best = best_determined(parameters, swept, allowed)
        if best < 0:
            break
        parameters[best].freedom = FREE
        _sweep(parameters, swept, best)

    while True:
        stopped = _advance(parameters, swept)
        if stopped < 0:
            break
        _sweep(parameters, swept, stopped)
        # The others now aim for the optimum given this step.
        for p in range(last):
            swept[p, last] -= swept[p, stopped] * parameters[stopped].step

    fall = 0.0
    for p in range(last):
        pull_after = 0.0 if parameters[p].is_swept else swept[p, last]
        fall += (normal[p, last] + pull_after) * parameters[p].step
    return fall


@inline
def _advance(parameters: NDArray[Any], swept: Floats) -> int:
    """Lengthen the steps toward their optimum until one must stop; return which, or else −1."""
    last = len(parameters)
    fraction = 1.0
    stopped = -1
    stop = 0.0
    for p in range(last):
        parameter = parameters[p]
        if parameter.is_swept:
            least = max(parameter.low - parameter.accepted, -parameter.reach)
            most = min(parameter.high - parameter.accepted, parameter.reach)
            if swept[p, last] < least or swept[p, last] > most:
                limit = least if swept[p, last] < least else most
                part = (limit - parameter.step) / (swept[p, last] - parameter.step)
                if part <= fraction:
                    fraction = part
                    stopped = p
                    stop = limit
    for p in range(last):
        if parameters[p].is_swept:
            parameters[p].step += fraction * (swept[p, last] - parameters[p].step)
    if stopped >= 0:
        parameters[stopped].step = stop
    return stopped


@inline
def take_step(parameters: NDArray[Any]) -> None:
    for parameter in parameters:
        # Compared as steps, so that rounding cannot leave a value just off its bound.
        if parameter.step <= parameter.low - parameter.accepted:
            parameter.value = parameter.low
        elif parameter.step >= parameter.high - parameter.accepted:
            parameter.value = parameter.high
        else:
            parameter.value = parameter.accepted + parameter.step


@inline
def best_determined(parameters: NDArray[Any], swept: Floats, allowed: float) -> int:
    """Return the waiting parameter that the spectrum can fix best, or −1 if none well enough."""
    best = -1
    best_margin = 1.0
    for p in range(len(parameters)):
        margin = swept[p, p] * (allowed * parameters[p].largest_error) ** 2
        if parameters[p].freedom == WAITING and margin > best_margin:
            best = p
            best_margin = margin
    return best


@inline
def wildest(parameters: NDArray[Any], swept: Floats, has_converged: bool) -> int:
    """Return the free position, width or loss that should be held after all, or else −1.

    That is one with too large an error, or on a bound that the user did not set; or, if the fit
    did not converge, whichever is worst determined.
    """
    worst = -1
    worst_excess = LOST**2 if has_converged else -1.0
    for p in range(len(parameters)):
        parameter = parameters[p]
        if parameter.freedom != FREE or math.isinf(parameter.largest_error):
            continue
        excess = variance(parameters, swept, p) / parameter.largest_error**2
        if is_on_bound(parameter) and not parameter.is_bounded:
            excess += LOST**2
        if excess > worst_excess:
            worst = p
            worst_excess = excess
    return worst


@inline
def is_on_bound(parameter: Any) -> bool:
    return parameter.value <= parameter.low or parameter.value >= parameter.high


@inline
def variance(parameters: NDArray[Any], swept: Floats, p: int) -> float:
    """Return a parameter's variance, or the one that it would have if it too were free."""
    if not swept[p, p] > 0:
        return math.inf
    return swept[p, p] if parameters[p].is_swept else 1 / swept[p, p]


@inline
def _sweep(parameters: NDArray[Any], swept: Floats, k: int) -> None:
    """Only whole vectors are written, since reading one after a part was written stalls a CPU."""
    column = np.uint64(k)
    inverse = 1 / swept[column, column]
    factors = swept[len(swept) - 1]
    for p in range(len(parameters)):
        factors[p] = -swept[p, column] * inverse
    for q in range(0, swept.shape[1], MATRIX_LANES):
        mask = _all_but(k, q)
        pivot = multiply_add(load(swept[column], q, MATRIX_LANES), mask, 1.0 - mask)
        for p in range(len(parameters)):
            others = load(swept[p], q, MATRIX_LANES) * mask
            store(swept[p], q, multiply_add(pivot, factors[p], others))
        store(swept[column], q, pivot * inverse)
    parameters[column].is_swept = not parameters[column].is_swept


@inline
def _all_but(column: int, first: int) -> Any:
    """Return a vector for the columns from `first` on, with 0 for this column and 1 elsewhere."""
    return load(_ALL_BUT_ONE, MOST_PARAMETERS - column + first, MATRIX_LANES)
