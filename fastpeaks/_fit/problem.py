"""A model on an energy axis: its parameters, their limits, and what depends on each.

Energies here are on the scale that the user types, and intensities in the stack's units.
"""

import math
import statistics
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._errors import FastpeaksError
from .backgrounds import loss_factors
from .kernel import layout
from .kernel.layout import AREA, FWHM, LEVEL, LOSS, POSITION, SLOPE
from .model import QUANTITIES, Fixed, Free, Model, component_error
from .scale import EnergyScale
from .shapes import Floats

# In units of the FWHM at the start: the error up to which a value is fitted rather than held,
# and the longest step. A lone line reaches those errors at about 5 and 8 times its noise.
LARGEST_ERROR = {POSITION: 0.12, FWHM: 0.18, LOSS: 0.1}  # for LOSS, of the inverse FWHM
REACH = 0.5
NARROWEST = 0.5  # channels


@dataclass(frozen=True, eq=False)
class Problem:
    """The parameters are those of the background, the components' own, and last the shared."""

    model: Model
    scale: EnergyScale
    parameters: NDArray[Any]  # PARAMETER
    links: NDArray[Any]  # LINK, (component, quantity)
    loss_factors: Floats
    shared_covariance: Floats

    @classmethod
    def of(cls, model: Model, background: str, scale: EnergyScale) -> Self:
        free = [
            (quantity, component.name, constraint)
            for quantity in (AREA, POSITION, FWHM)
            for component in model.components
            if isinstance(constraint := component.constraints[quantity], Free)
        ]
        free.sort(key=lambda one: one[2].is_shared)
        of_background = [LEVEL, SLOPE] + [LOSS] * (background != "linear")
        count = len(of_background) + len(free)
        if count >= len(scale.energy):
            raise FastpeaksError(
                f"components {', '.join(map(repr, model.names))} and the background have {count} "
                f"free parameters, and there are only {len(scale.energy)} channels; fix or tie "
                "some, or widen the energy range"
            )

        parameters = np.zeros(count, layout.PARAMETER)
        parameters["quantity"] = of_background + [quantity for quantity, _, _ in free]
        parameters["low"] = -math.inf
        parameters["high"] = parameters["reach"] = parameters["largest_error"] = math.inf
        indices = {}
        for index, (quantity, name, constraint) in enumerate(free, len(of_background)):
            _fill(parameters[index], constraint)
            indices[name, quantity] = index
        factors = loss_factors(background, scale.energy, scale.electronvolts)
        shared = np.count_nonzero(parameters["is_shared"])
        links = _links(model, indices)
        problem = cls(model, scale, parameters, links, factors, np.zeros((shared, shared)))
        problem._check_starts()
        problem._limit_to_the_axis()
        return problem

    @property
    def values(self) -> Floats:
        """The components' values at the start, shaped (quantity, component)."""
        starts = self.parameters["start"][self.links["parameter"]]
        return (self.links["factor"] * starts + self.links["offset"]).T

    @property
    def usual_fwhm(self) -> float:
        return statistics.median(self.values[FWHM].tolist())

    def having(self, **columns: Any) -> Self:
        """Return a copy with other values in these columns of the parameters."""
        parameters = self.parameters.copy()
        for name, values in columns.items():
            parameters[name] = values
        parameters["start"] = parameters["start"].clip(parameters["low"], parameters["high"])
        return replace(self, parameters=parameters)

    def are(self, *quantities: int) -> NDArray[np.bool_]:
        """Return which parameters stand for one of these quantities."""
        return (self.parameters["quantity"][:, None] == quantities).any(axis=1)

    def with_step_limits(self) -> NDArray[Any]:
        """Return the parameters with the reach and largest error that their lines' widths imply."""
        parameters = self.parameters.copy()
        for links, fwhm in zip(self.links, self.values[FWHM], strict=True):
            for quantity in (POSITION, FWHM):
                index, factor, _ = links[quantity]
                if factor:
                    own = parameters[index]
                    unit = fwhm / abs(factor)
                    own["reach"] = min(own["reach"], REACH * unit)
                    own["largest_error"] = min(own["largest_error"], LARGEST_ERROR[quantity] * unit)
        parameters["largest_error"][self.are(LOSS)] = LARGEST_ERROR[LOSS] / self.usual_fwhm
        return parameters

    def _check_starts(self) -> None:
        low, high = self.scale.limits
        for name, (_, position, fwhm) in zip(self.model.names, self.values.T, strict=True):
            if not low <= position <= high:
                raise component_error(
                    name,
                    f"its position, {position:g}, is outside the range {low:g} to {high:g} "
                    f"{self.scale.label}; move it, or widen the range",
                )
            if not fwhm >= NARROWEST * self.scale.step:
                raise component_error(
                    name,
                    f"its fwhm is {fwhm:g}; give at least {NARROWEST * self.scale.step:.3g}, "
                    "which is half a channel",
                )

    def _limit_to_the_axis(self) -> None:
        """Keep free positions within the range, and widths between half a channel and all of it."""
        low, high = self.scale.limits
        parameters = self.parameters
        for index in np.flatnonzero(self.are(POSITION)):
            _narrow(parameters[index], low, high)
        for (index, factor, offset), fwhm in zip(
            self.links[:, FWHM], self.values[FWHM], strict=True
        ):
            if factor:
                ends = np.array([NARROWEST * self.scale.step, max(high - low, 2 * fwhm)])
                _narrow(parameters[index], *np.sort((ends - offset) / factor))


def _fill(parameter: Any, constraint: Free) -> None:
    parameter["start"] = constraint.start
    parameter["is_shared"] = constraint.is_shared
    if constraint.bounds:
        parameter["low"], parameter["high"] = constraint.bounds
        parameter["is_bounded"] = True


def _narrow(parameter: Any, low: float, high: float) -> None:
    parameter["low"] = max(parameter["low"], low)
    parameter["high"] = min(parameter["high"], high)


def _links(model: Model, indices: dict[tuple[str, int], int]) -> NDArray[Any]:
    links = np.zeros((len(model.components), len(QUANTITIES)), layout.LINK)
    for k, quantity in np.ndindex(links.shape):
        other, factor, offset = model.root(model.names[k], QUANTITIES[quantity])
        root = model.components[model.names.index(other)].constraints[quantity]
        if isinstance(root, Fixed):
            links[k, quantity] = 0, 0.0, factor * root.value + offset
        else:
            links[k, quantity] = indices[other, quantity], factor, offset
    return links
