"""The set of candidates, and the offset, with the highest score.

score = Σ over peaks of the best gain that a chosen candidate gives it
      − Σ over chosen candidates of their absent lines and their chemical shift
      − Σ over their elements of the element's rarity − the cost of the offset
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._simd.scratch import Floats
from .candidates import MAX_OFFSET, ElementCandidates
from .densities import normal

SECOND_STATE = 0.4  # the cost of a further chemical state, besides that of its shift
RIVAL_OFFSETS = 6  # how many are searched thoroughly


class Choice(NamedTuple):
    score: float
    offset: int  # an index of `Chooser.offsets`
    rows: tuple[int, ...]  # the chosen candidates


class Chooser:
    """All elements' candidates as one table, and a local search among them."""

    def __init__(
        self,
        candidates: Sequence[ElementCandidates],
        element_costs: Mapping[str, float],
        known_offset: float | None,
    ) -> None:
        self._known_offset = known_offset
        self.candidates = candidates
        self.symbols = [own.pattern.element.symbol for own in candidates]
        sizes = [len(own.shift) for own in candidates]
        self.element: NDArray[np.intp] = np.repeat(np.arange(len(sizes)), sizes)
        self.own_row: NDArray[np.intp] = np.concatenate([np.arange(size) for size in sizes])
        self.gain = np.concatenate([own.gain for own in candidates])
        self._anchor_peak = np.concatenate([own.anchor_peak for own in candidates])
        self._is_on_core_line = np.concatenate([own.is_on_core_line for own in candidates])
        self.offsets = np.arange(-MAX_OFFSET, MAX_OFFSET + 0.1, 0.75)
        self._element_cost = np.array([element_costs[symbol] for symbol in self.symbols])
        absence = np.concatenate([own.absence.sum(axis=1) for own in candidates])
        self._cost = absence + np.hstack([own.shift_cost(self.offsets) for own in candidates])
        self._offset_cost = offset_cost(self.offsets, known_offset)
        # At any one offset, most candidates cost more than they could ever gain.
        least_cost = self._cost + np.minimum(self._element_cost, SECOND_STATE)[self.element]
        self._useful = [np.flatnonzero(row) for row in self.gain.sum(axis=1) > least_cost]

        first_tries = [self._completed(offset, ()) for offset in range(len(self.offsets))]
        first_tries.sort(reverse=True)
        self._rivals = sorted(map(self._improved, first_tries[:RIVAL_OFFSETS]), reverse=True)
        self._rivals += first_tries[RIVAL_OFFSETS:]
        self.best = self._rivals[0]

    def symbols_in(self, choice: Choice) -> list[str]:
        return [self.symbols[element] for element in np.unique(self.element[list(choice.rows)])]

    def without(self, symbol: str) -> Choice:
        """Return the best choice that lacks this element, at any offset."""
        best = Choice(-np.inf, 0, ())
        for rival in self._rivals:
            if rival.score > best.score:
                best = max(best, self._replaced(rival, self.symbols.index(symbol)))
        return best

    def best_offset(self) -> float:
        """Return the mean of the offsets that suit the best choice, on a finer grid."""
        offsets = self.offsets[self.best.offset] + np.linspace(-3, 3, 61)
        cost = offset_cost(offsets, self._known_offset)
        for row in self.best.rows:
            cost += self.candidates[self.element[row]].shift_cost(offsets)[:, self.own_row[row]]
        return float(np.average(offsets, weights=np.exp(cost.min() - cost)))

    def _improved(self, choice: Choice) -> Choice:
        """Give other candidates the peaks of each element in turn, for as long as that helps."""
        while True:
            elements = np.unique(self.element[list(choice.rows)])
            tries = [self._replaced(choice, element) for element in elements]
            tries = [self._completed(choice.offset, rows) for _, _, rows in tries]
            better = max(tries, default=choice)
            if better.score < choice.score + 1e-6:
                return choice
            choice = better

    def _replaced(self, choice: Choice, element: int) -> Choice:
        rest = tuple(row for row in choice.rows if self.element[row] != element)
        if len(rest) == len(choice.rows):
            return choice
        return self._completed(choice.offset, rest, banned=element)

    def _completed(self, offset: int, rows: tuple[int, ...], banned: int = -1) -> Choice:
        """Add the candidate that helps most until none helps, then drop those not needed."""
        useful = self._useful[offset]
        useful = useful[self.element[useful] != banned]
        gain = self.gain[useful]
        cost = self._cost[offset, useful]
        element = self.element[useful]
        anchor_peak = self._anchor_peak[useful]
        anchor_gain = self.gain[useful, anchor_peak] * self._is_on_core_line[useful]
        while len(useful):
            explained = self.gain[list(rows)].max(axis=0, initial=0)
            is_chosen = np.zeros(len(self.symbols), bool)
            is_chosen[self.element[list(rows)]] = True
            # A further state needs a core peak of its own, or it would only sweep up clutter.
            as_state = np.where(anchor_gain > explained[anchor_peak] + 1, SECOND_STATE, np.inf)
            entry_cost = np.where(is_chosen[element], as_state, self._element_cost[element])
            profit = np.maximum(gain - explained, 0).sum(axis=1) - cost - entry_cost
            if profit.max() <= 0:
                break
            rows += (int(useful[profit.argmax()]),)
        choice = self._scored(offset, rows)
        for row in rows:
            choice = max(choice, self._scored(offset, tuple(r for r in choice.rows if r != row)))
        return choice

    def _scored(self, offset: int, rows: tuple[int, ...]) -> Choice:
        chosen = list(rows)
        elements = list(set(self.element[chosen].tolist()))
        score = self.gain[chosen].max(axis=0, initial=0).sum() - self._cost[offset, chosen].sum()
        score -= self._element_cost[elements].sum() + SECOND_STATE * (len(rows) - len(elements))
        return Choice(float(score - self._offset_cost[offset]), offset, rows)


def offset_cost(offsets: Floats, known: float | None) -> Floats:
    """Return minus the log density of the offset: most are small, and charging is mostly upward."""
    density = 0.55 * normal(offsets, 0.8) + 0.45 * normal(offsets - 1, 6.0)
    if known is not None:  # a neutraliser may have been switched between the regions
        density = 0.95 * normal(offsets - known, 0.7) + 0.05 * density
    return -np.log(density)
