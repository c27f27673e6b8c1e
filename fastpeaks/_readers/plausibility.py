"""Whether a stack's energies and its photon energy can both be what the file says."""

from dataclasses import replace

import numpy as np

from .._errors import warn
from .._stack import ELECTRONVOLTS, Stack

# eV. Scans run on past the Fermi level, surveys by up to 20 eV, but none lies wholly beyond it.
_MIN_BINDING_ENERGY = -50.0
_MIN_HIGHEST_BINDING_ENERGY = -5.0
_MIN_KINETIC_ENERGY = -0.5  # a scan may begin just below the cut-off


def without_impossible_energies(stack: Stack) -> Stack:
    """Return the stack without the fact that would give it impossible energies, and warn of it."""
    energy = stack.energy * ELECTRONVOLTS[stack.energy_units]
    photon_energy = stack.photon_energy
    if not energy.size:
        return stack
    if stack.energy_kind == "kinetic" and energy.min() < _MIN_KINETIC_ENERGY:
        warn(
            f"the axis of {stack.name} is labelled kinetic energy, but reaches {energy.min():g} "
            "eV; it is given as stored, and not converted to binding energy"
        )
        return replace(stack, energy_kind="unknown")
    if stack.energy_kind == "kinetic" and photon_energy:
        binding = photon_energy - energy
        if binding.min() < _MIN_BINDING_ENERGY or binding.max() < _MIN_HIGHEST_BINDING_ENERGY:
            warn(
                f"the photon energy of {stack.name}, {photon_energy:g} eV, would give binding "
                f"energies down to {binding.min():.0f} eV; kinetic energies are given, as stored"
            )
            return replace(stack, photon_energy=None)
    if stack.energy_kind == "binding" and photon_energy and np.median(energy) > photon_energy:
        warn(
            f"the photon energy of {stack.name}, {photon_energy:g} eV, is below its binding "
            "energies; it is left out, and the axis is given as stored"
        )
        return replace(stack, photon_energy=None)
    return stack
