"""The curves of a fitted model, in double precision."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .backgrounds import loss_curve, loss_factors
from .model import Component, Model
from .scale import EnergyScale
from .shapes import Floats


@dataclass(frozen=True, eq=False)
class FitCurves:
    """Arrays with one value a channel, in the stored order.

    components: a row each, without the background.
    envelope: the sum of the components and the background, which is what was fitted to the data.
    """

    energy: Floats
    components: Floats
    background: Floats
    envelope: Floats

    @classmethod
    def of(cls, energy: Floats, components: Floats, background: Floats) -> Self:
        return cls(energy, components, background, background + components.sum(axis=0))


def draw_components(model: Model, scale: EnergyScale, values: Floats) -> Floats:
    """Return a row for each component along `scale`. `values` is shaped (quantity, component)."""
    pairs = zip(model.components, values.T, strict=True)
    return np.array([area * _unit_curve(one, scale, *rest) for one, (area, *rest) in pairs])


def draw_background(name: str, scale: EnergyScale, terms: Floats, components: Floats) -> Floats:
    """Return the background along `scale`, given its level, slope and loss."""
    level, slope, loss = terms
    factors = loss_factors(name, scale.energy, scale.electronvolts)
    lost = loss_curve(factors, components.sum(axis=0))
    return level + slope * (scale.energy - scale.centre) + loss * lost


def _unit_curve(component: Component, scale: EnergyScale, position: float, fwhm: float) -> Floats:
    u = 2 * scale.direction * (scale.energy - position) / fwhm
    second = component.shape(u - 2 * component.splitting / fwhm)
    return 2 / fwhm * (component.shape(u) + component.ratio * second) / (1 + component.ratio)
