"""How much area one atom gives: by its line, and by the way in which its region was recorded."""

from collections.abc import Sequence

import numpy as np

from ... import _reference as reference
from ..._errors import FastpeaksError
from ..._labels import is_rate
from ..._stack import ELECTRONVOLTS, Stack
from ..naming.patterns import Expected
from .recipe import Recipe
from .scans import NamedScan
from .signals import ElementSignal


def theoretical_factor(line: Expected, photon_energy: float) -> float:
    """Return cross-section times attenuation length, over that of C 1s under Al Kα."""
    owner = reference.element(line.symbol)
    members = reference.all_shells(owner)[line.group.partition(" ")[2]]
    (member,) = (one for one in members if one.name == line.name)
    return reference.sensitivity(member, photon_energy)


def own_factor(signal: ElementSignal, recipe: Recipe) -> float | None:
    """Return the user's factor for a signal. That of a doublet is shared out among its members."""
    factors = recipe.factors_of(signal.symbol)
    first = signal.members[0].line
    if signal.name in factors:
        return factors[signal.name]
    of_group = factors.get(first.group, factors.get(""))
    if of_group is not None:
        return of_group / (1 + first.partner_area * (len(signal.members) == 1))
    if first.partner_area and len(signal.members) == 2 and first.name in factors:
        return factors[first.name] * (1 + first.partner_area)
    return None


def factor_of(signal: ElementSignal, recipe: Recipe) -> float:
    """Return the user's factor, or else the theoretical one."""
    if (own := own_factor(signal, recipe)) is not None:
        return own
    photon_energy = signal.scan.found.scale.photon_energy
    if photon_energy is None or signal.members[0].line.is_auger:
        raise FastpeaksError(
            f"there is no theoretical factor for the Auger line {signal.name}; give your own for "
            f"each element, as factors={{{signal.name!r}: 0.5}} or --factor '{signal.name}' 0.5"
        )
    return sum(theoretical_factor(member.line, photon_energy) for member in signal.members)


def efficiency(signal: ElementSignal, all_scans: Sequence[NamedScan]) -> float:
    """Return the relative area that a signal's window records of a given flux of electrons.

    A fact is used only if all regions state it, since it matters only in their ratios.
    """
    stack = signal.scan.stack
    scale = signal.scan.found.scale
    energy = signal.members[0].energies[0]
    value = signal.capture / ELECTRONVOLTS[stack.energy_units]
    if are_timed(all_scans):
        value *= seconds_counted(stack) or 1.0
    if all(one.stack.transmission is not None for one in all_scans):
        assert stack.transmission is not None
        nearest = np.abs(scale.of(stack.energy) - energy).argmin()
        return value * float(stack.transmission[nearest])
    if stack.analyser_mode == "FRR":  # the pass energy is in proportion to the kinetic energy
        return value * ((scale.photon_energy or 0.0) - energy)
    if all(one.stack.pass_energy for one in all_scans):
        value *= stack.pass_energy or 1.0
    return value


def are_timed(scans: Sequence[NamedScan]) -> bool:
    return all(seconds_counted(scan.stack) for scan in scans)


def seconds_counted(stack: Stack) -> float | None:
    """Return the time that a value stands for: 1 s for a rate, and None if it is not known."""
    if is_rate(stack.units):
        return 1.0
    if stack.counting_time is not None:
        return float(np.median(stack.counting_time))
    return stack.dwell_time * (stack.scans or 1) if stack.dwell_time else None
