"""The lines that an element gives under one source, with how well each is known."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _reference as reference
from ..._reference import AugerSeries, CoreLine, Element
from ..._simd.scratch import Floats

SLOWEST = 20.0  # eV; lines of less kinetic energy drown in the secondary electrons
RESPONSE_EXPONENT = 0.4  # escape depth times a typical transmission goes as this power of energy
TAIL_WIDTH = 6.0  # eV of natural width at which half of a line's area passes for background
AUGER_YIELD = 0.55  # the share of holes that show in the Auger lines of the table
AUGER_RELAXATION = 1.0  # eV that Auger lines typically shift beyond the core lines
SATELLITE_AREA = 0.3  # of a shake-up or a plasmon loss, over its parent line


class Tolerances(NamedTuple):
    """How well a kind of line is known: standard deviations, of logarithms for area and FWHM.

    Each is a number; or in a `Pattern`, an array with one value a line.
    """

    energy: Any  # eV, against the element's other shells
    splitting: Any  # eV, within one shell or series
    area: Any
    ratio: Any  # of areas, within one shell or series
    fwhm: Any  # toward wider
    narrowing: Any


CORE = Tolerances(energy=0.45, splitting=0.2, area=0.35, ratio=0.17, fwhm=0.35, narrowing=0.18)
DEEP_CORE = CORE._replace(energy=3.0, splitting=1.0)
MULTIPLET = Tolerances(energy=0.8, splitting=0.5, area=0.45, ratio=0.35, fwhm=0.5, narrowing=0.25)
AUGER = Tolerances(energy=2.5, splitting=1.2, area=0.7, ratio=0.5, fwhm=0.6, narrowing=0.6)
SATELLITE = Tolerances(energy=1.2, splitting=1.2, area=0.8, ratio=0.8, fwhm=0.6, narrowing=0.5)


class Expected(NamedTuple):
    """One line of a pattern."""

    name: str
    group: str  # its shell or Auger series, such as "Sn 3d"
    energy: float  # on the scale of `Observed`
    area: float
    fwhm: float  # before the analyser widens it
    kinetic_energy: float
    kind: Tolerances
    partner_gap: float = 0.0  # to the other member of its doublet
    partner_area: float = 0.0  # over its own

    @property
    def symbol(self) -> str:
        return self.group.partition(" ")[0]

    @property
    def is_auger(self) -> bool:
        return self.kind is AUGER

    @property
    def is_satellite(self) -> bool:
        return self.kind is SATELLITE


@dataclass(frozen=True, eq=False)
class Pattern:
    """An element's lines, also as one array for each field of `Expected`."""

    element: Element
    lines: tuple[Expected, ...]
    energy: Floats
    area: Floats
    fwhm: Floats
    kinetic_energy: Floats
    partner_gap: Floats
    partner_area: Floats
    sigma: Tolerances  # of arrays
    is_optional: NDArray[np.bool_]
    same_group: NDArray[np.bool_]  # (line, line)
    leader: NDArray[np.intp]  # the strongest line of each line's group


@lru_cache(maxsize=8)
def patterns(photon_energy: float | None) -> tuple[Pattern, ...]:
    """Return every element's pattern. With no photon energy, electrons excite the sample."""
    found = []
    for element in reference.periodic_table().values():
        lines = _auger_lines(element, photon_energy)
        if photon_energy:
            lines += _core_lines(element, photon_energy)
        lines = [line for line in lines if line.area > 0 and line.kinetic_energy > SLOWEST]
        if lines:
            found.append(_as_pattern(element, lines))
    return tuple(found)


def _as_pattern(element: Element, lines: list[Expected]) -> Pattern:
    numbers = ("energy", "area", "fwhm", "kinetic_energy", "partner_gap", "partner_area")
    groups = np.array([line.group for line in lines])
    same_group = groups[:, None] == groups
    return Pattern(
        element,
        tuple(lines),
        **{name: np.array([getattr(line, name) for line in lines]) for name in numbers},
        sigma=Tolerances(*np.array([line.kind for line in lines]).T),
        is_optional=np.array([line.is_satellite for line in lines]),
        same_group=same_group,
        leader=(same_group * [line.area for line in lines]).argmax(axis=1),
    )


def _core_lines(element: Element, photon_energy: float) -> list[Expected]:
    found = []
    for shell, members in reference.all_shells(element).items():
        lines = [_core_line(element, member, photon_energy) for member in members]
        if len(lines) == 2 and all(line.area for line in lines):
            lines = [_paired(*lines), _paired(*reversed(lines))]
        found += lines
        if shell == element.main:
            found += [
                _behind(line, gap, "satellite") for line in lines for gap in element.shake_ups
            ]
        if element.plasmon and (shell == element.main or shell in ("1s", "2s")):
            found += [_behind(lines[0], n * element.plasmon, "loss") for n in (1, 2)]
    return found


def _core_line(element: Element, line: CoreLine, photon_energy: float) -> Expected:
    kinetic_energy = max(photon_energy - line.energy, 0)
    natural_width = reference.natural_width(line)
    area = reference.cross_section(line, photon_energy) * kinetic_energy**RESPONSE_EXPONENT
    area /= 1 + natural_width / TAIL_WIDTH
    fwhm = float(np.hypot(natural_width, element.multiplet))
    kind = MULTIPLET if fwhm > 1.8 else CORE
    if line.energy > reference.TABLE_LIMIT:
        kind = DEEP_CORE
    return Expected(line.name, line.shell_name, line.energy, area, fwhm, kinetic_energy, kind)


def _paired(line: Expected, partner: Expected) -> Expected:
    gap = partner.energy - line.energy
    return line._replace(partner_gap=gap, partner_area=partner.area / line.area)


def _behind(parent: Expected, gap: float, what: str) -> Expected:
    name = f"{parent.name} {what}"
    area = SATELLITE_AREA * parent.area
    energy = parent.energy + gap
    kinetic_energy = parent.kinetic_energy - gap
    return Expected(name, parent.group, energy, area, 2.5, kinetic_energy, SATELLITE)


def _auger_lines(element: Element, photon_energy: float | None) -> list[Expected]:
    found = []
    for series in element.auger:
        holes = _holes(element, series, photon_energy)
        for kinetic_energy, share in zip(series.energies, series.shares, strict=True):
            energy = (photon_energy or 0.0) - kinetic_energy + AUGER_RELAXATION
            area = AUGER_YIELD * holes * share * kinetic_energy**RESPONSE_EXPONENT
            fwhm = 5.0 + 2 * element.multiplet
            name = series.name
            found.append(Expected(name, name, energy, area, fwhm, kinetic_energy, AUGER))
    return found


def _holes(element: Element, series: AugerSeries, photon_energy: float | None) -> float:
    """Return the cross-section for the holes that start the series."""
    members = reference.all_shells(element)[series.hole]
    if photon_energy is None:  # an electron beam ionises a shell as its electrons over its energy
        return sum((member.twice_j + 1) / member.energy for member in members)
    return sum(reference.cross_section(member, photon_energy) for member in members)
