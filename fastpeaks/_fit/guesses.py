"""Guesses at components, and the model that is written from them."""

import math
import string
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .scale import EnergyScale

WIDTH_PLAY = 0.6  # of a FWHM, by which its bounds lie to either side
MOST_SHIFT = 2.0  # FWHM
OVERLAPPING = 1.5  # FWHM, within which a component moves and widens with a stronger one


class Guess(NamedTuple):
    position: float
    fwhm: float
    widest: float  # or it could grow to stand in for the background
    doublet: str = ""  # the name of one
    is_added: bool = False  # for the residual's sake, and not one of the stack's lines
    area: float = 0.0


def loose_model(guesses: Sequence[Guess], shape: str, scale: EnergyScale) -> dict[str, Any]:
    """Return a model with no ties, in which each component stays near its guess."""
    model = {}
    for k, guess in enumerate(guesses):
        position = float(np.clip(guess.position, *scale.limits))
        fwhm = max(guess.fwhm, scale.step)
        model[str(k)] = _entry([position - fwhm, position + fwhm], fwhm, shape, guess.doublet)
    return model


def tied_model(guesses: Sequence[Guess], shape: str, scale: EnergyScale) -> dict[str, Any]:
    """Name the components A, B, C from low binding energy, and tie each to a stronger neighbour."""
    decimals = max(2, 1 - round(math.log10(scale.step)))
    low, high = scale.limits
    positions = np.clip([one.position for one in guesses], low + scale.step, high - scale.step)
    positions = positions.round(decimals).tolist()
    widths = [max(guess.fwhm, 2 * scale.step) for guess in guesses]
    order = np.argsort(scale.direction * np.array(positions)).tolist()
    names = dict(zip(order, string.ascii_uppercase, strict=False))

    leaders = _leaders(positions, widths, [guess.area for guess in guesses])
    model = {}
    for k, name in names.items():
        position: Any = positions[k]
        fwhm: Any = _bounds(widths[k], WIDTH_PLAY * widths[k], decimals)
        if (leader := leaders[k]) != k:
            step = positions[k] - positions[leader]
            position = f"{names[leader]} {'-' if step < 0 else '+'} {abs(step):.{decimals}f}"
            fwhm = f"{names[leader]} * {widths[k] / widths[leader]:.3g}"
        elif gaps := [abs(positions[j] - position) for j in set(leaders.values()) - {k}]:
            # No further than halfway to the next, so that the two cannot change places.
            position = _bounds(position, min(min(gaps) / 2, MOST_SHIFT * widths[k]), decimals)
        model[name] = _entry(position, fwhm, shape, guesses[k].doublet)
    return model


def _leaders(positions: list[float], widths: list[float], areas: list[float]) -> dict[int, int]:
    """Return for each component the strongest untied one that it overlaps, which may be itself."""
    leaders: dict[int, int] = {}
    for k in np.argsort(areas)[::-1].tolist():
        reach = [OVERLAPPING * (widths[k] + width) / 2 for width in widths]
        near = (j for j in leaders.values() if abs(positions[k] - positions[j]) < reach[j])
        leaders[k] = next(near, k)
    return leaders


def _bounds(middle: float, play: float, decimals: int) -> list[float]:
    return [round(middle - play, decimals), round(middle + play, decimals)]


def _entry(position: Any, fwhm: Any, shape: str, doublet_name: str) -> dict[str, Any]:
    entry = {"position": position, "fwhm": fwhm, "shape": shape}
    return entry | {"doublet": doublet_name} if doublet_name else entry
