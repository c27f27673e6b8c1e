"""The loop that all sweeps share: filter a spectrum once, then count and score each threshold."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .driver import on_axis
from .jit import kernel
from .measure import measure
from .score import Pairing, new_pairing, pair
from .simd import scratch
from .stretches import read_stretches, stretch_of

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

# Percentages are added in fixed point, in two parts, so that the order of spectra cannot matter.
SUMS = ("found", "pairs", "matched", "matched_fine")
WHOLE, FINE = 1 << 30, 1 << 30


class Lists(NamedTuple):
    """Reference peaks by rising energy. With two offsets, every spectrum has the same list."""

    energy: Floats
    weights: Floats
    offsets: Integers
    tolerance: float


NO_LISTS = Lists(np.empty(0), np.empty(0), np.zeros(2, np.int64), 0.0)


class Scoring(NamedTuple):
    energy: Floats
    pairing: Pairing


def new_scoring(channels: int) -> Scoring:
    return Scoring(scratch(channels), new_pairing(channels))


def sweeper(find: Any) -> Callable[..., None]:
    def sweep(rows, first_spectrum, settings, thresholds, work, lists, scoring, sums):
        for row in range(rows.spectra):
            own = first_spectrum + row if len(lists.offsets) > 2 else 0
            first, stop = lists.offsets[own], lists.offsets[own + 1]
            stretches, _ = read_stretches(rows, row, work.gain, work.spectrum)
            total = 0
            for index in range(stretches):
                stretch = stretch_of(work.spectrum, index)
                count = find(stretch, settings, work.found)
                measure(stretch, work.found, count, work.gain, work.windows, work.measured)
                for i in range(count):
                    scoring.energy[total] = on_axis(work.energy, stretch.start + work.measured.position[i])[0]
                    total += 1
            matched, pairs = pair(scoring.energy[:total], lists.energy[first:stop], lists.weights[first:stop], lists.tolerance, scoring.pairing)
            sums[0, 0] += total
            sums[0, 1] += pairs
            sums[0, 2] += int(matched * WHOLE)
            sums[0, 3] += int((matched * WHOLE - int(matched * WHOLE)) * FINE)

    return kernel(sweep)
