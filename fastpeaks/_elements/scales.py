"""The ways to read an energy axis, where the file does not say all that there is to know."""

from dataclasses import dataclass, replace

import numpy as np

from .._errors import FastpeaksError
from .._reference import AL_K_ALPHA, MG_K_ALPHA
from .._results.region import Region
from .._simd.scratch import Floats
from .._stack import ELECTRONVOLTS, EnergyKind
from .naming.candidates import MAX_OFFSET

UNLABELLED_KINETIC = 4.0  # the cost of taking an axis of unknown kind for kinetic energy


@dataclass(frozen=True, eq=False)
class AxisReading:
    """One reading of a region's axis."""

    region: Region  # with the kind of energy and the photon energy that this reading takes
    cost: float = 0.0  # minus its log odds, before the spectrum is looked at

    @property
    def photon_energy(self) -> float | None:
        """None for an Auger spectrum that electrons excite."""
        return self.region.photon_energy

    def of(self, stored: Floats) -> Floats:
        """Return stored energies in eV on the scale of `Observed`."""
        return self._sign * self.region.to_shown(stored) * ELECTRONVOLTS[self.region.energy_units]

    def shown(self, energy: Floats) -> Floats:
        """Return energies from the scale of `Observed` on the one that tables and plots show."""
        return self._sign * energy / ELECTRONVOLTS[self.region.energy_units]

    def stored(self, energy: Floats) -> Floats:
        """Return energies from the scale of `Observed` on the stored axis."""
        zero, one = self.of(np.array([0.0, 1.0]))
        return (energy - zero) / (one - zero)

    @property
    def _sign(self) -> int:
        if not self.photon_energy:
            return -1
        binding = self.region.to_shown(self.region.energy) * ELECTRONVOLTS[self.region.energy_units]
        # Beamlines count from the Fermi level upward, which makes every core level negative.
        is_negated = self.region.energy_kind == "binding" and -binding.min() > max(
            binding.max(), 2 * MAX_OFFSET
        )
        return -1 if is_negated else 1


def possible_scales(region: Region) -> list[AxisReading]:
    """Return every reading that agrees with what the region says of itself."""
    if region.energy_kind == "unknown" and np.array_equal(region.energy, range(len(region.energy))):
        raise FastpeaksError(f"{region.name!r} has no energy axis; give one energy a channel")
    auger = AxisReading(replace(region, energy_kind="kinetic", photon_energy=None, technique="AES"))
    may_be_auger = region.energy_kind != "binding" and not region.photon_energy
    if region.technique == "AES" and may_be_auger:
        return [auger]
    kinds: dict[EnergyKind, float] = {region.energy_kind: 0.0}
    if region.energy_kind == "unknown":
        kinds = {"binding": 0.0, "kinetic": UNLABELLED_KINETIC}
    highest = region.energy.max() * ELECTRONVOLTS[region.energy_units]
    sources = [source for source in (AL_K_ALPHA, MG_K_ALPHA) if highest < source + 50]
    scales = [
        AxisReading(replace(region, energy_kind=kind, photon_energy=source), cost)
        for kind, cost in kinds.items()
        for source in ([region.photon_energy] if region.photon_energy else sources)
    ]
    if may_be_auger and not region.technique:
        scales.append(replace(auger, cost=kinds["kinetic"]))
    return scales
