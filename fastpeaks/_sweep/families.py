"""Which combinations can share one filtering of a spectrum."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._methods import Grid, Method
from .._simd.scratch import Floats, Integers

MOST_MEMBERS = 64  # each takes scratch of its own; beside so many, filtering again costs little


class Family(NamedTuple):
    """Combinations that differ only in their thresholds."""

    loosest: Method  # its screen passes every peak of every member
    rows: Integers  # of the members in the sweep, by rising thresholds
    thresholds: Floats  # one row a member


def families_of(combinations: Sequence[Method], grid: Grid) -> list[Family]:
    """Group the combinations by the parameters that are not thresholds."""
    thresholds = [method.threshold_values(grid) for method in combinations]
    groups: dict[tuple[Any, ...], list[int]] = defaultdict(list)
    for row in sorted(range(len(combinations)), key=thresholds.__getitem__):
        groups[_filter_parameters(combinations[row])].append(row)

    families = []
    for group in groups.values():
        for first in range(0, len(group), MOST_MEMBERS):
            rows = group[first : first + MOST_MEMBERS]
            own = np.array([thresholds[row] for row in rows], float)
            loosest = _loosest([combinations[row] for row in rows], own)
            families.append(Family(loosest, np.array(rows), own))
    return families


def _filter_parameters(method: Method) -> tuple[Any, ...]:
    return tuple(value for name, value in vars(method).items() if name not in method.thresholds)


def _loosest(members: list[Method], thresholds: Floats) -> Method:
    """Return the method that has each threshold at its lowest among the members."""
    lowest = {
        name: getattr(members[values.argmin()], name)
        for name, values in zip(members[0].thresholds, thresholds.T, strict=True)
    }
    return replace(members[0], **lowest)
