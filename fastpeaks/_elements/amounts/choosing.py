"""One signal for each element, from all that the scans offer and the recipe allows."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..._errors import FastpeaksError
from ..._reference import element
from ..context import is_survey, named_symbols
from .leaks import WindowLayout
from .placed import Placed
from .recipe import Recipe
from .scans import NamedScan
from .signals import (
    OTHER_SHELL_DOUBT,
    ElementSignal,
    Members,
    best_signal,
    can_subtract,
    doubt_by_nature,
    is_covered,
    line_choices,
)

SURVEY_DOUBT = 0.05  # prefers a narrow scan, in which lines are better resolved
LARGE_OVERLAP = 0.3  # of the area of the line that it overlaps
LEAST_CHANNELS = 3

PlacedLines = Mapping[NamedScan, Sequence[Placed]]


class _Choice(NamedTuple):
    name: str
    members: Members
    scan: NamedScan

    @property
    def handicap(self) -> float:
        return SURVEY_DOUBT * is_survey(self.scan.stack)


def choose_signals(
    symbols: Sequence[str], lines: PlacedLines, recipe: Recipe
) -> dict[str, ElementSignal]:
    """Return a signal for each element of which any scan covers a line."""
    chosen = {symbol: one for symbol in symbols if (one := _choose(symbol, lines, recipe))}
    # Much of a window is subtracted well only by the other member of the same doublet.
    for signal in list(chosen.values()):
        own_area = sum(member.area for member in signal.members)
        for other in lines[signal.scan]:
            symbol = other.line.symbol
            is_large = symbol != signal.symbol and other.area > LARGE_OVERLAP * own_area
            if is_large and symbol in chosen and can_subtract(other, signal.window):
                partner = _choose(symbol, lines, recipe, partner_of=other)
                if partner and partner.doubt < chosen[symbol].doubt + OTHER_SHELL_DOUBT:
                    chosen[symbol] = partner
    return chosen


def _choose(
    symbol: str, lines: PlacedLines, recipe: Recipe, partner_of: Placed | None = None
) -> ElementSignal | None:
    """Return the allowed signal with the least doubt, or None if no scan covers one."""
    choices = [
        _Choice(name, members, scan)
        for scan, placed in lines.items()
        for name, members in line_choices(symbol, placed)
    ]
    if window := recipe.window_of(symbol):
        return _in_window(symbol, window, choices, recipe)
    covered = [choice for choice in choices if is_covered(choice.members, choice.scan)]
    best = None
    least = np.inf
    allowed = _allowed(covered, symbol, recipe)
    # The analyst has recorded a narrow scan for the purpose.
    allowed = [c for c in allowed if symbol in named_symbols(c.scan.stack)] or allowed
    if partner_of:
        name = partner_of.line.name
        group = partner_of.line.group
        allowed = [
            c for c in allowed if c.members[0].line.group == group and c.name not in (name, group)
        ]
    for choice in sorted(allowed, key=_least_doubt):
        if _least_doubt(choice) >= least:
            break
        signal = best_signal(choice.name, choice.members, choice.scan, lines[choice.scan])
        if signal.doubt + choice.handicap < least:
            best = signal
            least = signal.doubt + choice.handicap
    return best


def _least_doubt(choice: _Choice) -> float:
    return doubt_by_nature(choice.members) + choice.handicap


def _allowed(choices: list[_Choice], symbol: str, recipe: Recipe) -> list[_Choice]:
    """Keep the line that the user has named; or else the lines that have a factor."""
    if line := recipe.line_of(symbol):
        return [choice for choice in choices if choice.name == line]
    factors = recipe.factors_of(symbol)
    groups = {*factors, f"{symbol} {element(symbol).main}" if "" in factors else ""}
    named = [choice for choice in choices if choice.name in factors]
    in_group = [choice for choice in choices if choice.members[0].line.group in groups]
    excited_alike = [
        choice
        for choice in choices
        if choice.members[0].line.is_auger == (choice.scan.found.scale.photon_energy is None)
    ]
    return named or in_group or excited_alike


def _in_window(
    symbol: str, shown: tuple[float, float], choices: list[_Choice], recipe: Recipe
) -> ElementSignal:
    """Return the signal whose lines best fill a user's window, which is on the scale shown."""
    inside = []
    for choice in choices:
        layout = _given_layout(shown, choice.scan)
        tops = [energy for member in choice.members for energy in member.energies]
        if layout and any(layout.window[0] < top < layout.window[1] for top in tops):
            inside.append((choice, layout))
    allowed = _allowed([choice for choice, _ in inside], symbol, recipe)
    inside = [pair for pair in inside if pair[0] in allowed]
    if not inside:
        raise FastpeaksError(
            f"no region has {recipe.line_of(symbol) or f'a line of {symbol}'} between "
            f"{shown[0]:g} and {shown[1]:g}; give a window around the line, within one region"
        )

    def fill(pair: tuple[_Choice, WindowLayout]) -> tuple[float, float]:
        choice, (window, _) = pair
        net = sum(one.line.area * (round(one.share_in(*window)) - 0.5) for one in choice.members)
        return net, -choice.handicap

    choice, layout = max(inside, key=fill)
    members = choice.members
    # A window that holds half of a doublet measures that half, whatever the user has called it.
    held = tuple(one for one in members if one.share_in(*layout.window) > 0.5) or members
    name = choice.name if len(held) == len(members) else held[0].line.name
    return ElementSignal(name, choice.scan, held, layout, doubt_by_nature(held))


def _given_layout(shown: tuple[float, float], scan: NamedScan) -> WindowLayout | None:
    """Return None unless the region covers nearly all of the window."""
    scale = scan.found.scale
    seen = scan.found.seen
    low, high = sorted(map(float, scale.of(scale.region.from_shown(np.array(shown)))))
    window = max(low, float(seen.axis[0])), min(high, float(seen.axis[-1]))
    width = window[1] - window[0]
    is_covered = width >= max(0.8 * (high - low), LEAST_CHANNELS * seen.step)
    return WindowLayout(window, window) if is_covered else None
