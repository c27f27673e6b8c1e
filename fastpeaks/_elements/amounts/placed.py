"""The lines of the known elements, where and as large as one region should show them."""

from typing import NamedTuple

import numpy as np

from ..._reference import element
from ..context import named_symbols
from ..naming import State
from ..naming.densities import chance_below
from ..naming.patterns import Expected, patterns
from ..recognition import Recognition

FWHM_PER_SIGMA = 2.355


class Placed(NamedTuple):
    """One line of one element, in the sum of a region."""

    line: Expected
    energies: tuple[float, ...]  # of its chemical states, the strongest first
    fwhm: float
    area: float  # 0 if the element does not show

    def share_in(self, low: float, high: float) -> float:
        """Return the share of the strongest state's area that lies between two energies."""
        below = chance_below(np.array([low, high]) - self.energies[0], self.fwhm / FWHM_PER_SIGMA)
        return float(below[1] - below[0])


def place_lines(found: Recognition, survey: Recognition | None, symbols: list[str]) -> list[Placed]:
    """Return every line of these elements. Each shell follows its own peaks, if it has any."""
    placed = []
    offset = (survey or found).naming.offset
    named = named_symbols(found.region)
    for pattern in patterns(found.scale.photon_energy):
        if (symbol := pattern.element.symbol) not in symbols:
            continue
        # A narrow scan shows too little of a neighbour to place it better than the survey does.
        is_guest = (
            bool(named) and symbol not in named and survey is not None and symbol in survey.sure
        )
        state = (
            _state_from_survey(symbol, found, survey)
            if is_guest
            else _best_states(found).get(symbol)
        )
        state = state or _state_from_survey(symbol, found, survey)
        unseen = [offset + shift for shift in element(symbol).usual_shifts if shift < 6]
        for line in pattern.lines:
            shifts, widths = ([], []) if is_guest else _seen_in_group(line, found)
            shifts = shifts or ([state.shift] if state else unseen)
            fwhm = max([0.8 * float(np.hypot(line.fwhm, found.seen.resolution)), *widths[:1]])
            energies = tuple(line.energy + shift for shift in shifts)
            placed.append(Placed(line, energies, fwhm, line.area * state.amount if state else 0.0))
    return placed


def _seen_in_group(line: Expected, found: Recognition) -> tuple[list[float], list[float]]:
    """Return the shifts and widths of the peaks of a line's shell or series, the largest first."""
    seen = found.seen
    shifts = []
    widths = []
    for peak in np.argsort(-seen.area):
        named = found.naming.lines[peak]
        if named and named.group == line.group and not named.is_satellite:
            shifts.append(float(seen.energy[peak] - named.energy))
            widths.append(float(seen.fwhm[peak] * (1 + 0.5 * seen.crowding[peak])))
    if line.is_auger or not shifts:
        return shifts[:1], widths
    # A peak with no other cause, at a possible chemical shift, is a further state.
    low, high = element(line.symbol).shift_range
    others = seen.energy[found.naming.is_unexplained] - line.energy
    is_possible = (low < others - found.naming.offset) & (others - found.naming.offset < high)
    return shifts + others[is_possible].tolist(), widths


def _state_from_survey(symbol: str, found: Recognition, survey: Recognition | None) -> State | None:
    """Return an element's best state in the survey, with its amount in the units of a region."""
    own = _best_states(found)
    in_survey = _best_states(survey) if survey else {}
    if symbol not in in_survey:
        return None
    shared = [other for other in own if other in in_survey]
    surest = max(shared, key=found.naming.evidence.__getitem__, default=None)
    ratio = own[surest].amount / in_survey[surest].amount if surest else 0.0
    return in_survey[symbol]._replace(amount=ratio * in_survey[symbol].amount)


def _best_states(found: Recognition) -> dict[str, State]:
    return {state.symbol: state for state in reversed(found.naming.states)}
