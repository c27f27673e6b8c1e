"""From the areas in the windows to atomic percent.

A window holds its own line, and any sharp lines of other elements that lie in it:

    area[w] / efficiency[w] = Σ factor[w, e] · amount[e]

Solving this for the amounts subtracts each overlap, by the strength of its element elsewhere.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._errors import warn
from ..._simd.scratch import Floats
from .choosing import PlacedLines
from .placed import Placed
from .sensitivity import theoretical_factor
from .signals import OTHER_SHELL_DOUBT, PARTNER_DOUBT, ElementSignal, can_subtract

LEAST_SHARE = 0.1  # of a line that must lie in a window to be named
WORTH_SAYING = 0.02  # of a window's own line
TANGLED = 0.1  # the determinant below which the windows do not tell their elements apart


@dataclass(frozen=True, eq=False)
class Unmixing:
    """The equation above, ready to be solved in any number of spectra."""

    efficiency: Floats  # one a window
    inverse: Floats  # of the factors: (element, window)
    doubts: Floats  # (window, element): the error of each overlap's factor
    overlaps: list[str]  # for each window, in words

    def amounts(self, area: Floats, error: Floats) -> tuple[Floats, Floats]:
        """Return the amounts and their variances, from areas and errors as (window, spectrum)."""
        flux = area / self.efficiency[:, None]
        amounts = _product(self.inverse, flux)
        variance = (error / self.efficiency[:, None]) ** 2 + _product(self.doubts**2, amounts**2)
        return amounts, _product(self.inverse**2, variance)


def unmixing(
    signals: Sequence[ElementSignal], factors: Floats, efficiency: Floats, lines: PlacedLines
) -> Unmixing:
    matrix = np.diag(factors)
    overlaps = []
    doubts = np.zeros_like(matrix)
    column_of = {signal.symbol: column for column, signal in enumerate(signals)}
    for row, signal in enumerate(signals):
        own_area = sum(member.area for member in signal.members)
        subtracted = []
        left_in = []
        for other in lines[signal.scan]:
            if other.line.symbol == signal.symbol or other.line.is_satellite:
                continue
            share = other.share_in(*signal.window)
            named = [other.line.name] if share * other.area > WORTH_SAYING * own_area else []
            column = column_of.get(other.line.symbol, -1)
            owner = signals[column].members[0].line
            if column < 0 or owner.is_auger or not can_subtract(other, signal.window):
                left_in += named if share > LEAST_SHARE else []
                continue
            factor = (
                signal.share_of(other) * factors[column] * _ratio(other, signal, signals[column])
            )
            is_partner = other.line.group == owner.group
            matrix[row, column] += factor
            doubts[row, column] += factor * (PARTNER_DOUBT if is_partner else OTHER_SHELL_DOUBT)
            subtracted += named
        for symbol, leak in signal.leaks.items():
            if (column := column_of.get(symbol, row)) != row:
                of_signal = sum(member.line.area for member in signals[column].members)
                doubts[row, column] += factors[column] * leak / of_signal
        overlaps.append(_in_words(subtracted, left_in))
    if np.linalg.det(matrix / factors) < TANGLED:
        return _tangled(signals, matrix, efficiency, overlaps)
    return Unmixing(efficiency, np.linalg.inv(matrix).astype(np.float64), doubts, overlaps)


def _tangled(
    signals: Sequence[ElementSignal], matrix: Floats, efficiency: Floats, overlaps: list[str]
) -> Unmixing:
    """Subtract nothing, and count the overlaps as errors."""
    factors = np.diag(matrix)
    names = [
        signal.name
        for signal, words in zip(signals, overlaps, strict=True)
        if "subtracted" in words
    ]
    warn(
        f"the lines {', '.join(names)} overlap too much to be told apart, so each counts the "
        "others too; name other lines for these elements"
    )
    overlaps = [words.replace("subtracted", "left in") for words in overlaps]
    return Unmixing(efficiency, np.diag(1 / factors), matrix - np.diag(factors), overlaps)


def atomic_percent(amounts: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """Return the shares of (element, spectrum) amounts, with those below zero as 0, and errors."""
    amounts = np.maximum(amounts, 0)
    total = amounts.sum(axis=0)
    total[total == 0] = np.nan
    share = amounts / total
    of_others = np.maximum(variance.sum(axis=0) - variance, 0)
    return 100 * share, 100 * np.sqrt((1 - share) ** 2 * variance + share**2 * of_others) / total


def _product(matrix: Floats, columns: Floats) -> Floats:
    """Multiply in a fixed order, so that no bit of a result depends on the size of its block."""
    product = np.zeros_like(columns)
    for row, column in zip(*np.nonzero(matrix), strict=True):
        product[row] += matrix[row, column] * columns[column]
    return product


def _ratio(other: Placed, signal: ElementSignal, reference: ElementSignal) -> float:
    """Return the factor of a line in a signal's window, over that of its own element's signal."""
    here, there = (one.scan.found.scale.photon_energy or 0.0 for one in (signal, reference))
    of_reference = sum(theoretical_factor(member.line, there) for member in reference.members)
    return theoretical_factor(other.line, here) / of_reference


def _in_words(subtracted: list[str], left_in: list[str]) -> str:
    parts = {"subtracted": subtracted, "left in": left_in}
    words = [f"{', '.join(dict.fromkeys(names))} {verb}" for verb, names in parts.items() if names]
    return "; ".join(words) or "free of overlap"
