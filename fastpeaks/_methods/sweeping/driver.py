"""The loop that all sweeps share: filter a spectrum once, then count and score each threshold.

The combinations that share a filter are a family. Its members differ only in their thresholds.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._simd.jit import helper, inline, kernel
from ..._simd.rows import Rows
from ..._simd.scratch import Floats, Integers
from ..driver import Workspace
from ..stretches import read_stretches, stretch_of
from .pairing import Pairing, new_pairing, pair
from .picks import Picks, new_picks
from .positions import Located, Targets, locate, new_located

# Percentages are added in fixed point, in two parts, so that the order of spectra cannot matter.
SUMS = ("found", "pairs", "matched", "matched_fine")
_FOUND, _PAIRS, _MATCHED, _MATCHED_FINE = range(len(SUMS))
WHOLE = FINE = 1 << 30


class ReferenceLists(NamedTuple):
    """Reference peaks by rising energy. With two offsets, every spectrum has the same list."""

    energy: Floats
    weights: Floats
    offsets: Integers
    tolerance: float


NO_REFERENCE = ReferenceLists(np.empty(0), np.empty(0), np.zeros(2, np.int64), 0.0)


class SweepScratch(NamedTuple):
    """Scratch for one spectrum."""

    picks: Picks
    located: Located
    pairing: Pairing


def new_sweep_scratch(members: int, channels: int) -> SweepScratch:
    return SweepScratch(
        new_picks(members, channels), new_located(members, channels), new_pairing(channels)
    )


@functools.cache
def sweep_kernel_for(pick: Callable[..., None]) -> Callable[..., None]:
    """Build the loop around a method's `pick`."""

    def sweep(
        rows: Rows,
        first_spectrum: int,
        settings: Any,
        thresholds: Floats,
        work: Workspace,
        lists: ReferenceLists,
        scratch: SweepScratch,
        sums: Integers,
    ) -> None:
        """Add the spectra to `sums`, which has a row of SUMS for each member."""
        members = len(thresholds)
        picks, located, _ = scratch
        for row in range(rows.spectra):
            targets = _targets_of(lists, first_spectrum + row)
            for member in range(members):
                located.filled[member] = 0
            stretches, _ = read_stretches(rows, row, work.gain, work.spectrum)
            for index in range(stretches):
                stretch = stretch_of(rows, row, work.spectrum, index)
                pick(stretch, settings, thresholds, picks)
                if len(targets.energy):
                    locate(stretch, picks, members, targets, work, located)
                for member in range(members):
                    sums[member, _FOUND] += picks.filled[member]
                    picks.filled[member] = 0
            if len(lists.energy):
                _add_scores(scratch, targets, sums)

    return kernel(sweep)


@inline
def _targets_of(lists: ReferenceLists, spectrum: int) -> Targets:
    own = spectrum if len(lists.offsets) > 2 else 0
    first = lists.offsets[own]
    stop = lists.offsets[own + 1]
    return Targets(lists.energy[first:stop], lists.weights[first:stop], lists.tolerance)


@helper
def _add_scores(scratch: SweepScratch, targets: Targets, sums: Integers) -> None:
    """Score each member's peaks in one spectrum, and add the score to its row of `sums`."""
    reference, weights, tolerance = targets
    located = scratch.located
    matched = 0.0
    pairs = 0
    for member in range(len(sums)):
        if not _repeats_the_one_before(located, member):
            energy = located.energy[member, : located.filled[member]]
            matched, pairs = pair(energy, reference, weights, tolerance, scratch.pairing)
        whole = int(matched * WHOLE)
        sums[member, _PAIRS] += pairs
        sums[member, _MATCHED] += whole
        sums[member, _MATCHED_FINE] += int((matched * WHOLE - whole) * FINE)


@inline
def _repeats_the_one_before(located: Located, member: int) -> bool:
    """Whether a member has the very energies of the one before, and so the same score."""
    if member == 0 or located.filled[member] != located.filled[member - 1]:
        return False
    is_same = True
    for i in range(located.filled[member]):
        is_same &= located.energy[member, i] == located.energy[member - 1, i]
    return is_same
