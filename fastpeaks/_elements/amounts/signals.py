"""The lines that could stand for an element, each with its best window and the error to expect."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..._reference import element
from ..._simd.scratch import Floats
from ..naming.observed import noise_area
from .ends import SHARP, layouts_around
from .leaks import BAND, EnergyRange, WindowLayout, net_areas, unexplained_in
from .placed import Placed
from .scans import NamedScan

Members = tuple[Placed, ...]

WIDE_DOUBLET = 15.0  # eV of splitting from which the stronger member is the better signal
NEGLIGIBLE = 0.01  # of a signal's area: a neighbour that is not worth avoiding
MARGIN = 1.0  # eV from the end of a scan, within which a line cannot be measured
NEAR = 60.0  # eV beyond which no line matters
USUAL_SPEED = 700.0  # eV of kinetic energy
AVERAGED = 16  # spectra for whose mean the choice weighs noise against overlap
BENDING = 2e-4  # of the background under a window, for each eV that the background spans
# Relative errors, from which the choice is made:
PARTNER_DOUBT = 0.05  # of a subtracted line that is predicted from its own doublet
OTHER_SHELL_DOUBT = 0.25  # or from another shell
MINOR_LINE_DOUBT = 0.06  # for any shell but the usual one
CUT_DOUBT = 0.015  # for each FWHM that a window is shortened by, where a state may lie
OUTER_S_DOUBT = 0.12  # such levels lose much of their area to satellites
SPEED_DOUBT = 0.08  # from transmission and overlayers, for each factor of e below USUAL_SPEED
TAIL_DOUBT = 0.02  # for each eV of natural width
PART_DOUBT = 0.03  # for half of a close doublet, for all of a wide one, and for a weaker member
MULTIPLET_PART_DOUBT = 0.15  # for half of a doublet whose satellites run together
EXTREME_ENERGY_DOUBT = 0.3  # for slow electrons, and for minor levels near the valence band


@dataclass(frozen=True, eq=False)
class ElementSignal:
    """One way to measure an element."""

    name: str  # "Sn 3d", "Zn 2p3/2" or "O KLL"
    scan: NamedScan
    members: Members
    layout: WindowLayout
    doubt: float  # the relative error to expect
    bias: float = 0.0  # the part of that which neighbours cause
    capture: float = 1.0  # of the area, against a window that no neighbour has shortened
    # By element: how far its lines may falsify the area, in the units of its pattern.
    leaks: dict[str, float] = field(default_factory=dict)

    @property
    def symbol(self) -> str:
        return self.members[0].line.symbol

    @property
    def window(self) -> EnergyRange:
        return self.layout.window

    @property
    def fwhm(self) -> float:
        return self.members[0].fwhm

    def share_of(self, other: Placed) -> float:
        """Return how much of another line the window measures, against how much of its own."""
        lines = [one._replace(area=one.line.area) for one in (other, *self.members)]
        ((of_other, *own),), _ = net_areas(lines, [self.layout], BAND * self.fwhm)
        return float(of_other / lines[0].area / (sum(own) / sum(one.area for one in lines[1:])))


def line_choices(symbol: str, lines: Sequence[Placed]) -> Iterator[tuple[str, Members]]:
    """Yield the name and the members of each shell, half of a doublet and Auger series."""
    own = [one for one in lines if one.line.symbol == symbol and not one.line.is_satellite]
    for group in dict.fromkeys(one.line.group for one in own):
        members = tuple(one for one in own if one.line.group == group)
        if members[0].line.is_auger:
            yield group, (max(members, key=lambda one: one.line.area),)
            continue
        yield group, members
        if len(members) == 2:
            yield from ((member.line.name, (member,)) for member in members)


def is_covered(members: Members, scan: NamedScan) -> bool:
    axis = scan.found.seen.axis
    return all(axis[0] + MARGIN < one.energies[0] < axis[-1] - MARGIN for one in members)


def doubt_by_nature(members: Members) -> float:
    """Return the relative error that these lines bring even with no noise and no neighbours."""
    line = members[0].line
    owner = element(line.symbol)
    is_usual = line.group.endswith(owner.main)
    is_half = bool(line.partner_area) and len(members) == 1
    doubt = MINOR_LINE_DOUBT * (not is_usual) + TAIL_DOUBT * line.fwhm
    if owner.multiplet and abs(line.partner_gap) < 20:
        doubt += MULTIPLET_PART_DOUBT * is_half
    else:
        doubt += PART_DOUBT * (
            is_half == (0 < abs(line.partner_gap) < WIDE_DOUBLET) and bool(line.partner_area)
        )
    doubt += PART_DOUBT * (line.partner_area > 1)
    doubt += OUTER_S_DOUBT * line.group.endswith(("3s", "4s", "5s"))
    doubt += SPEED_DOUBT * max(0.0, math.log(USUAL_SPEED / line.kinetic_energy))
    is_shallow = not is_usual and 0 < line.energy < 30
    return doubt + EXTREME_ENERGY_DOUBT * (line.kinetic_energy < 150 or is_shallow)


def best_signal(
    name: str, members: Members, scan: NamedScan, lines: Sequence[Placed]
) -> ElementSignal:
    """Try windows and backgrounds on the model lines, and return the one with the least doubt."""
    seen = scan.found.seen
    first = members[0]
    members_to_expect = _to_expect(members, scan, lines)
    area = sum(member.area for member in members_to_expect)
    neighbours = [
        one
        for one in lines
        if one.area > NEGLIGIBLE * area
        and abs(one.energies[0] - first.energies[0]) < NEAR + abs(first.line.partner_gap)
        and not (one.line.is_satellite or one in members)
    ]
    tops = [energy for one in members for energy in one.energies] + _shake_ups(members, scan)
    layouts = layouts_around(tops, first.fwhm, neighbours, seen)

    net, of_step = net_areas([*members_to_expect, *neighbours], layouts, BAND * first.fwhm)
    own = net[:, : len(members)].sum(axis=1)
    others = net[:, len(members) :]
    is_subtracted = _subtractable(neighbours, layouts, first.line.symbol)
    has_partner = np.array([abs(one.line.partner_gap) > 2.5 * one.fwhm for one in neighbours])
    leaks = np.abs(others) * ~is_subtracted + of_step[:, len(members) :]
    lost = np.abs(own - own[0])  # the first layout loses only the tails that all lines lose
    of_lines = lost + leaks.sum(axis=1)
    of_subtraction = (
        np.abs(others) * is_subtracted @ np.where(has_partner, PARTNER_DOUBT, OTHER_SHELL_DOUBT)
    )
    of_lines += 0.5 * unexplained_in(seen, _is_stranger(members, scan), layouts)

    start, stop, first_end, last_end = np.array(layouts).reshape(-1, 4).T
    level = np.interp([first_end[0], last_end[0]], seen.axis, seen.counts).mean()
    of_background = BENDING * abs(level) * (stop - start) * (last_end - first_end)
    cut = np.maximum(start - start[0], 0) + np.maximum(stop[0] - stop, 0)
    doubt = np.hypot(_noise(first, scan), of_lines + of_subtraction + of_background) / area
    doubt += CUT_DOUBT * cut / first.fwhm

    best = int(doubt.argmin())
    by_element = dict.fromkeys((one.line.symbol for one in neighbours), 0.0)
    for one, leak in zip(neighbours, leaks[best], strict=True):
        by_element[one.line.symbol] += leak / one.area * one.line.area
    total = doubt_by_nature(members) + float(doubt[best])
    bias = float(of_lines[best] / area)
    # The tails of a doublet's other member are as sure as the line itself.
    of_partner = others[best, [one.line.group == first.line.group for one in neighbours]].sum()
    capture = float((own[best] + of_partner) / own[0])
    return ElementSignal(name, scan, members, layouts[best], total, bias, capture, by_element)


def _is_stranger(members: Members, scan: NamedScan) -> Floats:
    """Tell which peaks are unexplained, and are not taken for further states of these lines."""
    seen = scan.found.seen
    tops = np.array([energy for member in members for energy in member.energies])
    return scan.found.naming.is_unexplained & (
        np.abs(seen.energy[:, None] - tops).min(axis=1) > 0.1
    )


def can_subtract(other: Placed, window: EnergyRange) -> bool:
    """Whether a line lies in a window, and is sharp enough to stand above the background there."""
    is_sharp = other.line.fwhm < SHARP and not (other.line.is_auger or other.line.is_satellite)
    return is_sharp and window[0] < other.energies[0] < window[1]


def _subtractable(
    neighbours: Sequence[Placed], layouts: Sequence[WindowLayout], symbol: str
) -> NDArray[np.bool_]:
    """Tell which lines unmixing will take away, as (layout, line)."""
    table = [
        [one.line.symbol != symbol and can_subtract(one, layout.window) for one in neighbours]
        for layout in layouts
    ]
    return np.array(table, bool)


def _to_expect(members: Members, scan: NamedScan, lines: Sequence[Placed]) -> Members:
    """An element that does not show is taken to be just too faint in its strongest line."""
    if members[0].area:
        return members
    strongest = max(one.line.area for one in lines if one.line.symbol == members[0].line.symbol)
    amount = 3 * _noise(members[0], scan) / strongest
    return tuple(member._replace(area=amount * member.line.area) for member in members)


def _shake_ups(members: Members, scan: NamedScan) -> list[float]:
    """Return the energies of the satellites that count with these lines.

    An open shell always has them. Otherwise they must show, and lie short of the plasmon losses.
    """
    owner = element(members[0].line.symbol)
    seen = scan.found.seen
    if not members[0].line.group.endswith(owner.main):
        return []
    is_open_shell = owner.multiplet > 1
    gaps = [gap for gap in owner.shake_ups if gap < (16 if is_open_shell else 11)]
    energies = [member.energies[0] + gap for member in members for gap in gaps]
    is_free = [not line or line.is_satellite for line in scan.found.naming.lines]
    return [e for e in energies if is_open_shell or (np.abs(seen.energy[is_free] - e) < 2).any()]


def _noise(line: Placed, scan: NamedScan) -> float:
    """Return the error of a line's area in the sum, as if only a few spectra had been summed."""
    seen = scan.found.seen
    level = np.interp(line.energies[:1], seen.axis, seen.counts)
    spectra = max(1.0, scan.stack.n_spectra / AVERAGED)
    return float(noise_area(level, seen.gain, 4 * line.fwhm, seen.step)[0]) * math.sqrt(spectra)
