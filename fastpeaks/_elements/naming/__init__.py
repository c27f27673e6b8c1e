"""From one spectrum's peaks to the elements behind them (docs/elements.md, "The score")."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .candidates import find_candidates
from .choice import Chooser
from .clutter import clutter
from .labels import peak_labels
from .observed import Observed
from .patterns import Expected, patterns

RARITY_COSTS = (-1.0, 1.5, 3.5, 7.0, 12.0)  # minus the log odds of an element, by its rarity
EXPECTED_COST = -1.5  # that of an element which the user or the file names
SURE = 3.5  # the evidence from which an element is sure: odds of about 30 to 1
NOTICEABLY_ABSENT = 2.0  # the cost from which a missing line is reported


@dataclass(frozen=True)
class Prior:
    """What is known before the spectrum is looked at."""

    expected: Collection[str] = ()
    excluded: Collection[str] = ()
    offset: float | None = None  # as a survey of the same sample has it


class State(NamedTuple):
    """One chemical state of an element, as it lies in the spectrum."""

    symbol: str
    shift: float  # eV from the table, with the offset
    amount: float  # times the areas of its pattern


@dataclass(frozen=True)
class Naming:
    """The best explanation of a spectrum."""

    # One a peak:
    lines: list[Expected | None]
    labels: list[str]
    is_unexplained: NDArray[np.bool_]
    # Of the whole:
    score: float = 0.0
    offset: float = 0.0
    evidence: dict[str, float] = field(default_factory=dict)  # negative for a runner-up
    instead_of: dict[str, str] = field(default_factory=dict)  # whom a runner-up would replace
    absent: dict[str, list[str]] = field(default_factory=dict)  # lines that should show
    states: list[State] = field(default_factory=list)  # the clearest first


def name_peaks(seen: Observed, photon_energy: float | None, prior: Prior) -> Naming:
    """Find the fewest elements that explain the peaks. No photon energy means an Auger spectrum."""
    if not len(seen.energy):
        return Naming([], [], np.empty(0, bool))
    causes = clutter(seen, photon_energy)
    total = causes.total
    allowed = [p for p in patterns(photon_energy) if p.element.symbol not in prior.excluded]
    candidates = [own for p in allowed if (own := find_candidates(p, seen, total))]
    if not candidates:
        no_lines: list[Expected | None] = [None] * len(seen.energy)
        return Naming(no_lines, *peak_labels(no_lines, seen, causes))
    costs = {p.element.symbol: RARITY_COSTS[p.element.rarity] for p in allowed}
    costs |= dict.fromkeys(prior.expected, EXPECTED_COST)
    chooser = Chooser(candidates, costs, prior.offset)

    lines = [_line_at(chooser, peak) for peak in range(len(seen.energy))]
    shown = {line.name for line in lines if line}
    states = []
    absent: dict[str, list[str]] = {}
    for row in sorted(chooser.best.rows, key=lambda row: -chooser.gain[row].sum()):
        own = candidates[chooser.element[row]]
        index = chooser.own_row[row]
        symbol = own.pattern.element.symbol
        states.append(State(symbol, float(own.shift[index]), float(own.amount[index])))
        missing = np.flatnonzero(own.absence[index] > NOTICEABLY_ABSENT)
        absent.setdefault(symbol, sorted({own.pattern.lines[i].name for i in missing} - shown))
    labels = peak_labels(lines, seen, causes)
    offset = chooser.best_offset() if states else 0.0
    return Naming(lines, *labels, chooser.best.score, offset, *_evidence(chooser), absent, states)


def _evidence(chooser: Chooser) -> tuple[dict[str, float], dict[str, str]]:
    """Return by how much the score falls without each element, or with a close runner-up.

    Also returns the element that each runner-up would replace.
    """
    chosen = chooser.symbols_in(chooser.best)
    evidence = {}
    instead_of = {}
    for symbol in chosen:
        rival = chooser.without(symbol)
        evidence[symbol] = lead = max(chooser.best.score - rival.score, 0.0)
        for other in chooser.symbols_in(rival) if lead < SURE else ():
            if other not in chosen and -lead > evidence.get(other, -np.inf):
                evidence[other] = -lead
                instead_of[other] = symbol
    return evidence, instead_of


def _line_at(chooser: Chooser, peak: int) -> Expected | None:
    """Return the chosen line that explains a peak best, unless clutter explains it better."""
    row = max(chooser.best.rows, key=lambda row: chooser.gain[row, peak], default=None)
    if row is None or chooser.gain[row, peak] < np.log(2):
        return None
    own = chooser.candidates[chooser.element[row]]
    return own.pattern.lines[own.line[chooser.own_row[row], peak]]
