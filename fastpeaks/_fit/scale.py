"""The energy scale on which a model is written."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._results.region import Region
from .._stack import ELECTRONVOLTS
from .shapes import Floats


class EnergyScale(NamedTuple):
    """The channels' energies as the user types them, in order of rising binding energy."""

    energy: Floats
    direction: int  # 1 if those rise, and −1 if they fall, as kinetic energies do
    is_reversed: bool  # whether that is the reverse of the order in which they are stored
    is_oriented: bool  # whether it is known which way binding energy runs
    electronvolts: float  # in one unit
    stored_sign: int  # the stored energy is stored_sign·energy + stored_at_zero
    stored_at_zero: float
    label: str  # such as "eV binding energy"

    @classmethod
    def of(cls, region: Region) -> Self:
        energy = region.to_shown(region.energy)
        direction = -1 if region.shown_label.startswith("kinetic") else 1
        is_reversed = bool(len(energy) and direction * (energy[-1] - energy[0]) < 0)
        at_zero, at_one = region.to_shown(np.array([0.0, 1.0]))
        sign = 1 if at_one > at_zero else -1
        return cls(
            energy=energy[::-1] if is_reversed else energy,
            direction=direction,
            is_reversed=is_reversed,
            is_oriented=region.energy_kind != "unknown",
            electronvolts=ELECTRONVOLTS[region.energy_units],
            stored_sign=sign,
            stored_at_zero=float(-sign * at_zero),
            label=f"{region.energy_units} {region.shown_label}".replace("V energy", "V"),
        )

    @property
    def limits(self) -> tuple[float, float]:
        return float(self.energy.min()), float(self.energy.max())

    @property
    def centre(self) -> float:
        return sum(self.limits) / 2

    @property
    def step(self) -> float:
        return float(np.ptp(self.energy)) / (len(self.energy) - 1)

    def to_stored(self, energy: Any) -> Any:
        return self.stored_sign * energy + self.stored_at_zero

    def from_stored(self, energy: Floats) -> Floats:
        return self.stored_sign * (energy - self.stored_at_zero)

    def oriented(self, values: NDArray[Any]) -> NDArray[Any]:
        """Turn values by channel from the stored order to this one, or back."""
        return values[..., ::-1] if self.is_reversed else values
