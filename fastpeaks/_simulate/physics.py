"""Materials of any elements, whose lines have the areas that physics gives them.

A core line's area is its cross-section times the attenuation length of its electrons, times the
element's atomic fraction. The analyser passes all energies alike.
"""

from collections.abc import Mapping

import numpy as np

from .. import _reference as reference
from .materials import PHOTON_ENERGY, Line, Material

SLOWEST = 20.0  # eV; lines of less kinetic energy are left out
AUGER_YIELD = 0.5  # the share of holes that end in one of the tabulated Auger lines
AUGER_FWHM = 5.0  # eV


def material(
    formula: Mapping[str, float],
    shifts: Mapping[str, float] | None = None,
    photon_energy: float = PHOTON_ENERGY,
    resolution: float = 1.4,
) -> Material:
    """Return the lines of a material such as {"Ti": 1, "O": 2}, with chemical shifts in eV.

    Areas are relative to C 1s of pure carbon under Al Kα. `resolution` is a FWHM in eV.
    """
    carbon = reference.find_line("C 1s")
    unit = reference.cross_section(carbon, PHOTON_ENERGY)
    unit *= reference.attenuation_length(PHOTON_ENERGY - carbon.energy)
    lines = []
    for symbol, atoms in formula.items():
        amount = atoms / sum(formula.values()) / unit
        shift = (shifts or {}).get(symbol, 0.0)
        for name, energy, holes, fwhm in _transitions(symbol, photon_energy):
            kinetic_energy = photon_energy - energy
            if holes > 0 and kinetic_energy > SLOWEST:
                area = amount * holes * reference.attenuation_length(kinetic_energy)
                lines.append(Line(name, energy + shift, area, float(np.hypot(fwhm, resolution))))
    return tuple(lines)


def _transitions(symbol: str, photon_energy: float) -> list[Line]:
    """Return an element's lines with their cross-sections for areas, and their own widths."""
    element = reference.element(symbol)
    lines = []
    holes = {}
    for shell, members in reference.all_shells(element).items():
        areas = [reference.cross_section(member, photon_energy) for member in members]
        holes[shell] = sum(areas)
        for member, area in zip(members, areas, strict=True):
            fwhm = float(np.hypot(reference.natural_width(member), element.multiplet))
            lines.append(Line(member.name, member.energy, area, fwhm))
    for series in element.auger:
        for energy, share in zip(series.energies, series.shares, strict=True):
            area = AUGER_YIELD * share * holes[series.hole]
            lines.append(
                Line(f"{series.name} {energy:g}", photon_energy - energy, area, AUGER_FWHM)
            )
    return lines
