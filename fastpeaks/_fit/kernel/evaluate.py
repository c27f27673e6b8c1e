"""The model at the parameters' values, its derivatives, and the normal equations.

These are the loops along the channels, which take nearly all of the time. They are in single
precision.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._simd.compact import keep_compact
from ..._simd.jit import helper, inline
from ..._simd.scratch import Singles
from ..._simd.tables import ROW, four_totals, table_columns
from ..._simd.vectors import (
    last_lane,
    load,
    maximum,
    multiply_add,
    repeated,
    rounded,
    running_total,
    store,
    total,
)
from .layout import (
    AREA,
    FWHM,
    LANES,
    LEVEL_INDEX,
    LOSS,
    LOSS_INDEX,
    POSITION,
    SLOPE_INDEX,
    TILE,
    TRIAL,
    FitScratch,
    Plan,
)

ZERO = np.float32(0)
AT_START, MOVED = range(2)  # the two sets of FitScratch.curves


@inline
def linked(link: Any, parameters: NDArray[Any]) -> float:
    """Return the value of a component's area, position or FWHM."""
    return link.factor * parameters[link.parameter].value + link.offset


@inline
def per_area(plan: Plan, work: FitScratch, k: int) -> float:
    """Return the factor that gives a component's drawn curve unit area."""
    return 2 / linked(plan.links[k, FWHM], work.parameters) / (1 + plan.components[k].ratio)


@helper
def evaluate(plan: Plan, work: FitScratch, redraw_start: bool) -> int:
    """Fill `means[TRIAL]`, `weights` and `columns` for the parameters' values.

    Returns which set of `curves` goes with them.
    """
    keep_compact()
    has_moved = work.facts[0].misalignment != 0
    for parameter in work.parameters:
        if parameter.quantity == POSITION or parameter.quantity == FWHM:
            has_moved |= parameter.value != parameter.start
    which = MOVED if has_moved else AT_START
    curves = work.curves[which]
    if has_moved or redraw_start:
        for k in range(len(plan.components)):
            _draw_component(plan, work, k, curves[k])
    _fill_columns(plan, work, curves)
    if len(plan.loss_factors):
        _add_losses(plan, work)
    _weigh_residual(plan, work)
    return which


@inline
def _draw_component(plan: Plan, work: FitScratch, k: int, curves: Singles) -> None:
    """Sum φ, its slope and φ + u·dφ/du over a component's members, the second times its ratio.

    Up to factors, those are its curve, and the derivatives of that by position and by FWHM.
    """
    component = plan.components[k]
    position = linked(plan.links[k, POSITION], work.parameters) + work.facts[0].misalignment
    fwhm = linked(plan.links[k, FWHM], work.parameters)
    stretch = plan.direction * 2 / (fwhm * component.halfway)  # v = u/halfway = stretch·ΔE
    half = np.float32(component.pieces / 2)
    table_start = np.float32(component.table_start)
    fractions = work.lookup[0]
    squeezes = work.lookup[1]
    by_area = curves[AREA]
    by_position = curves[POSITION]
    by_fwhm = curves[FWHM]

    for member in range(2 if component.ratio else 1):
        centre = position - plan.centre + member * plan.direction * component.splitting
        share = np.float32(component.ratio)
        # Finding the pieces has a loop of its own, so that they are in memory when they are read.
        for i in range(0, len(plan.energy), LANES):
            v = multiply_add(load(plan.energy, i, LANES), stretch, -centre * stretch)
            squeeze = 1.0 / maximum(1.0 + v, 1.0 - v)
            place = maximum(multiply_add(v * half, squeeze, half - 0.5), -0.5)  # never NaN
            piece = rounded(place)
            store(work.table_starts, i, multiply_add(piece, ROW, table_start))
            store(fractions, i, place - piece)
            store(squeezes, i, squeeze * squeeze)
        for i in range(0, len(plan.energy), LANES):
            c0, c1, c2, c3 = table_columns(plan.cubics, work.table_starts, i, LANES)
            s = load(fractions, i, LANES)
            # Horner's rule for the cubic and its derivative together.
            first = multiply_add(s, c3, c2)
            second = multiply_add(s, first, c1)
            height = multiply_add(s, second, c0)
            slope = multiply_add(s, multiply_add(s, c3, first), second) * load(squeezes, i, LANES)
            v = multiply_add(load(plan.energy, i, LANES), stretch * half, -centre * stretch * half)
            widening = multiply_add(v, slope, height)
            if member:
                height = multiply_add(height, share, load(by_area, i, LANES))
                slope = multiply_add(slope, share, load(by_position, i, LANES))
                widening = multiply_add(widening, share, load(by_fwhm, i, LANES))
            store(by_area, i, height)
            store(by_position, i, slope)
            store(by_fwhm, i, widening)


@inline
def _fill_columns(plan: Plan, work: FitScratch, curves: Singles) -> None:
    """Put the envelope in `means[TRIAL]`, and its derivatives in `columns`, by the chain rule."""
    parameters = work.parameters
    for parameter in parameters:
        parameter.is_begun = False
    for k in range(len(plan.components)):
        component = plan.components[k]
        per_energy = 2 / linked(plan.links[k, FWHM], parameters)
        by_area = per_area(plan, work, k)
        height = linked(plan.links[k, AREA], parameters) * by_area
        add_scaled(work.means[TRIAL], curves[k, AREA], height, k > 0)
        pieces_per_energy = per_energy * plan.direction * component.pieces / (2 * component.halfway)
        factors = by_area, -height * pieces_per_energy, -height * per_energy / 2
        for quantity in range(3):
            link = plan.links[k, quantity]
            if link.factor:
                parameter = parameters[link.parameter]
                factor = link.factor * factors[quantity]
                add_scaled(
                    work.columns[link.parameter], curves[k, quantity], factor, parameter.is_begun
                )
                parameter.is_begun = True


@inline
def _add_losses(plan: Plan, work: FitScratch) -> None:
    """Give the envelope, and each of its derivatives, the background that it causes."""
    loss = work.parameters[LOSS_INDEX].value
    for p in range(LOSS_INDEX, len(work.parameters)):
        is_envelope = work.parameters[p].quantity == LOSS
        curve = work.means[TRIAL] if is_envelope else work.columns[p]
        losses = work.columns[p] if is_envelope else work.losses
        for term in range(len(plan.loss_factors)):
            outer = plan.loss_factors[term, 0]
            inner = plan.loss_factors[term, 1]
            before = repeated(ZERO, LANES)
            for i in range(0, len(curve), LANES):
                shares = load(inner, i, LANES) * load(curve, i, LANES)
                within = running_total(shares)
                lost = (multiply_add(shares, -0.5, within) + before) * load(outer, i, LANES)
                store(losses, i, lost + load(losses, i, LANES) if term else lost)
                before += last_lane(within)
        add_scaled(curve, losses, loss, True)


@inline
def _weigh_residual(plan: Plan, work: FitScratch) -> None:
    """Add the straight background, and weigh each channel by the inverse of the model there."""
    level = work.parameters[LEVEL_INDEX].value
    slope = work.parameters[SLOPE_INDEX].value
    least = work.facts[0].least_variance
    means = work.means[TRIAL]
    residual = work.columns[len(work.parameters)]
    for i in range(0, len(means), LANES):
        mean = multiply_add(load(plan.energy, i, LANES), slope, level) + load(means, i, LANES)
        store(means, i, mean)
        store(residual, i, load(work.counts, i, LANES) - mean)
        store(work.weights, i, load(work.usable, i, LANES) / maximum(mean, least))


@inline
def improvement(work: FitScratch, earlier: int) -> float:
    """Return by how much the deviance of `means[TRIAL]` is below that of another row.

    That is 2·Σ ∫ (y − μ)/μ dμ from one mean to the other, here by the midpoint rule. Unlike a
    difference of two deviances it needs no logarithm, and does not cancel in single precision.
    """
    new = work.means[TRIAL]
    old = work.means[earlier]
    least = work.facts[0].least_variance
    sums = repeated(ZERO, LANES)
    for i in range(0, len(new), LANES):
        change = load(new, i, LANES) - load(old, i, LANES)
        middle = multiply_add(change, 0.5, load(old, i, LANES))
        score = (load(work.counts, i, LANES) - middle) / maximum(middle, least)
        sums = multiply_add(score, change * load(work.usable, i, LANES), sums)
    return 2.0 * total(sums)


@helper
def form_normal_equations(columns: Singles, weights: Singles, normal: Any, count: int) -> None:
    """Compute normal[p, q] = Σ weights·columns[p]·columns[q] for the first `count` columns.

    The columns are end to end, which saves working out where each one starts.
    """
    keep_compact()
    channels = len(weights)
    for p in range(count):
        own = p * channels
        for q in range(0, p + 1, TILE):
            first = q * channels
            with_a = with_b = with_c = with_d = repeated(ZERO, LANES)
            for i in range(0, channels, LANES):
                weighted = load(columns, own + i, LANES) * load(weights, i, LANES)
                at = first + i
                with_a = multiply_add(weighted, load(columns, at, LANES), with_a)
                with_b = multiply_add(weighted, load(columns, at + channels, LANES), with_b)
                with_c = multiply_add(weighted, load(columns, at + 2 * channels, LANES), with_c)
                with_d = multiply_add(weighted, load(columns, at + 3 * channels, LANES), with_d)
            store(normal[p], q, four_totals(with_a, with_b, with_c, with_d))
    for p in range(count):
        for q in range(p):
            normal[q, p] = normal[p, q]


@inline
def dot(first: Singles, second: Singles) -> float:
    sums = repeated(ZERO, LANES)
    for i in range(0, len(first), LANES):
        sums = multiply_add(load(first, i, LANES), load(second, i, LANES), sums)
    return total(sums)


@inline
def add_scaled(sums: Singles, curve: Singles, factor: float, is_begun: bool) -> None:
    """Add factor·curve to `sums`; or, if they are not begun, overwrite them."""
    for i in range(0, len(curve), LANES):
        term = load(curve, i, LANES) * factor
        store(sums, i, term + load(sums, i, LANES) if is_begun else term)
