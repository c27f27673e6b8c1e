"""The papers' score of one spectrum (2016, section 4). `fastpeaks.score` runs it uncompiled."""

from typing import NamedTuple

import numpy as np

from ..._simd.jit import inline
from ..._simd.scratch import Floats, Integers


class Pairing(NamedTuple):
    """Scratch: the best pairing so far that uses only the first j found peaks, for each j."""

    weight: Floats
    pairs: Integers


def new_pairing(most_found: int) -> Pairing:
    return Pairing(np.zeros(most_found + 1), np.zeros(most_found + 1, np.int64))


@inline
def pair(
    found: Floats, reference: Floats, weights: Floats, tolerance: float, best: Pairing
) -> tuple[float, int]:
    """Return the percentage of weight paired, and the number of pairs. Both lists rise.

    Pairs that cross can be uncrossed, so the lists are aligned in order. Of the heaviest
    alignments the one with most pairs wins, and no lighter one has more.
    """
    best.weight[0] = 0.0
    best.pairs[0] = 0
    all_weight = 0.0
    first = stop = 0  # the found peaks within the tolerance of a reference peak
    for r in range(len(reference)):
        all_weight += weights[r]
        while stop < len(found) and found[stop] - reference[r] <= tolerance:
            best.weight[stop + 1] = best.weight[stop]
            best.pairs[stop + 1] = best.pairs[stop]
            stop += 1
        while first < stop and reference[r] - found[first] > tolerance:
            first += 1
        before = best.weight[first], best.pairs[first]
        for j in range(first + 1, stop + 1):
            paired = before[0] + weights[r], before[1] + 1
            before = best.weight[j], best.pairs[j]
            if paired > before:
                best.weight[j], best.pairs[j] = paired
    return 100 * (best.weight[stop] / all_weight) if all_weight else 100.0, best.pairs[stop]
