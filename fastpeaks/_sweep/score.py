"""The score of the 2016 paper, and its rule for making a reference from several judges."""

import itertools
import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._errors import FastpeaksError
from .._methods.sweeping.pairing import new_pairing, pair
from .._simd.scratch import Floats

TOLERANCE = 1.5  # eV
MARKS = {"strong": 3, "medium": 2, "weak": 1, "s": 3, "m": 2, "w": 1}
LEAST_MEAN_MARK = 1
MAX_WEIGHT = 1e100  # so that no sum overflows
_DECIMAL_SLACK = 1 + 1e-9  # so that 0.7 and 2.2 are 1.5 apart, as they are on paper


class Score(NamedTuple):
    matched: float  # percent of the reference's weight that is paired
    missed: float  # percent that is not
    noise: int  # found peaks that are not paired
    total: float  # matched - missed - noise
    detectability: float  # number found over number in the reference


def score(
    found: ArrayLike,
    reference: ArrayLike,
    weights: ArrayLike | None = None,
    tolerance: float = TOLERANCE,
) -> Score:
    """Score the peak energies found in one spectrum against a reference.

    Peaks pair one to one within the tolerance, in the way that gives the highest total.

    weights: one for each reference peak (default: equal). A peak of weight 0 is optional: missing
        it costs nothing, and finding it is not noise.
    """
    energies = np.sort(checked_numbers("the found energies", found))
    reference = checked_numbers("the reference energies", reference)
    order = np.argsort(reference, kind="stable")
    reference = reference[order]
    weights = checked_weights(weights, len(reference))[order]
    if not weights.any():
        raise FastpeaksError("the reference is empty; give a peak with a weight above 0")
    scratch = new_pairing(len(energies))
    percent, pairs = pair(energies, reference, weights, checked_tolerance(tolerance), scratch)
    matched = float(percent)
    missed = 100 - matched
    noise = len(energies) - int(pairs)
    detectability = len(energies) / int(np.count_nonzero(weights))
    return Score(matched, missed, noise, matched - missed - noise, detectability)


class _Mark(NamedTuple):
    energy: float
    judge: int
    weight: int


def consensus(judges: Iterable[Any], tolerance: float = TOLERANCE) -> tuple[Floats, Floats]:
    """The energies and weights of a reference, from the peaks that several judges marked.

    judges: for each a mapping from energy to "strong", "medium" or "weak" ("s", "m", "w"; 3, 2, 1),
        or a list of such pairs.

    A peak's weight is the sum of its marks over the number of judges; it is kept if that is at
    least 1. Marks within the tolerance are one peak, nearest first, unless one judge made both.
    """
    tolerance = checked_tolerance(tolerance)
    judges = list(judges)
    if not judges:
        raise FastpeaksError("there are no judges; give the marks of at least one")
    marks = sorted(mark for judge, own in enumerate(judges) for mark in _marks_of(judge, own))
    peaks = sorted(
        (_mean_energy(group), sum(mark.weight for mark in group) / len(judges))
        for group in _grouped(marks, tolerance)
    )
    energy, weights = np.reshape(peaks, (-1, 2)).T
    return energy[weights >= LEAST_MEAN_MARK], weights[weights >= LEAST_MEAN_MARK]


def _marks_of(judge: int, marks: Any) -> list[_Mark]:
    try:
        pairs = [(e, mark) for e, mark in (marks.items() if isinstance(marks, Mapping) else marks)]
    except (TypeError, ValueError):
        raise FastpeaksError(
            f"cannot read judge {judge + 1}; give a list with one mapping a judge, "
            "such as [{84.0: 'strong', 57.2: 'weak'}]"
        ) from None
    energies = checked_numbers(f"the energies of judge {judge + 1}", [e for e, _ in pairs]).tolist()
    if len(set(energies)) < len(energies):
        raise FastpeaksError(f"judge {judge + 1} marks one energy twice; keep one of the marks")
    weights = [MARKS.get(m.strip().lower()) if isinstance(m, str) else m for _, m in pairs]
    for weight, (_, mark) in zip(weights, pairs, strict=True):
        if not isinstance(weight, Real) or weight not in MARKS.values():
            raise FastpeaksError(
                f"judge {judge + 1} has the mark {mark!r}; give 'strong', 'medium' or 'weak'"
            )
    return [_Mark(e, judge, int(w or 0)) for e, w in zip(energies, weights, strict=True)]


def _grouped(marks: list[_Mark], tolerance: float) -> set[frozenset[_Mark]]:
    """Join marks into peaks, nearest first, as long as each peak has one mark a judge."""
    group_of = {mark: frozenset([mark]) for mark in marks}
    links = [(b.energy - a.energy, a, b) for a, b in itertools.combinations(marks, 2)]
    for _, a, b in sorted(link for link in links if link[0] <= tolerance):
        joined = group_of[a] | group_of[b]
        centre = _mean_energy(joined)
        is_compact = all(abs(mark.energy - centre) <= tolerance for mark in joined)
        if is_compact and len({mark.judge for mark in joined}) == len(joined):
            group_of |= dict.fromkeys(joined, joined)
    return set(group_of.values())


def _mean_energy(marks: frozenset[_Mark]) -> float:
    return math.fsum(mark.energy for mark in marks) / len(marks)


def checked_weights(weights: Any, peaks: int) -> Floats:
    weights = np.ones(peaks) if weights is None else checked_numbers("the weights", weights)
    if len(weights) != peaks:
        raise FastpeaksError(
            f"there are {len(weights)} weights for {peaks} reference peaks; give one a peak"
        )
    if (weights < 0).any() or weights.max(initial=0) > MAX_WEIGHT:
        raise FastpeaksError(f"a weight is out of range; give 0 or more, up to {MAX_WEIGHT:g}")
    return weights


def checked_tolerance(tolerance: Any) -> float:
    if not isinstance(tolerance, Real) or not 0 <= float(tolerance) < math.inf:
        raise FastpeaksError(f"the tolerance is {tolerance!r}; give a number of 0 or more")
    return float(tolerance) * _DECIMAL_SLACK


def checked_numbers(name: str, values: Any) -> Floats:
    if hasattr(values, "provenance"):
        raise FastpeaksError(f"{name} are a whole result; give one spectrum's, as peaks[i].energy")
    try:
        numbers = np.atleast_1d(values)
    except ValueError:  # a ragged list
        numbers = np.array([None])
    if numbers.ndim != 1 or numbers.dtype.kind not in "iuf":
        raise FastpeaksError(f"{name} are not a flat list of numbers; give one number a peak")
    if not np.isfinite(numbers).all():
        raise FastpeaksError(f"{name} hold NaN or infinity; leave those peaks out")
    return numbers.astype(np.float64)
