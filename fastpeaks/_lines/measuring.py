"""The second pass: every line in every spectrum."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._results.line_table import MEASURES, LinePiece
from .._simd.rows import as_rows
from .drift import Convoy
from .follow_kernel import UNKNOWN, find_shifts
from .layout import Group
from .measure_kernel import Plan, measure_lines, new_scratch

Floats = NDArray[np.float64]

SMOOTHING = 0.7  # of the FWHM; more would let a neighbour pull on the position


class Measured(NamedTuple):
    piece: LinePiece
    followed: NDArray[np.bool_]  # (convoy, spectrum): whether its divides followed the lines


@dataclass(frozen=True, eq=False)
class MeasureTask:
    plan: Plan
    falling: bool
    order: NDArray[np.intp]  # for each line of the result, its place in the plan
    convoys: Sequence[Convoy]

    def __call__(self, block: NDArray[Any], start: int) -> Measured:
        values = np.empty((len(MEASURES), len(self.order), len(block)))
        shifts = np.empty((len(self.convoys), len(block)), np.int64)
        work = new_scratch(block.shape[1])
        for convoy, own in zip(self.convoys, shifts, strict=True):
            for first, rows in as_rows(block, self.falling):
                find_shifts(rows, convoy.comb, work.spectrum, work.sums, own, first)
        windows = self._windows(shifts)
        for first, rows in as_rows(block, self.falling):
            measure_lines(rows, self.plan, windows, work, values, first)
        return Measured(LinePiece(start, values[:, self.order]), shifts != UNKNOWN)

    def _windows(self, shifts: NDArray[np.int64]) -> NDArray[np.int64]:
        """Those of each spectrum, or one set for all. Only the divides move."""
        fixed = self.plan.windows
        windows = np.tile(fixed, (shifts.shape[1] if self.convoys else 1, 1, 1))
        for (lines, _, divides), own in zip(self.convoys, shifts, strict=True):
            first, last, known = lines[0], lines[-1], own != UNKNOWN
            moved = np.clip(divides + own[known, None], fixed[first, 0] + 1, fixed[last, 1] - 1)
            windows[known, first:last, 1] = windows[known, first + 1 : last + 1, 0] = moved
        return windows


def new_plan(
    groups: Sequence[Group],
    energy: Floats,
    gains: Floats,
    gain: float,
    *,
    zeros_are_unmeasured: bool,
    shirley: bool,
) -> Plan:
    """`energy` rises, and `gains` has one value a line."""
    widths = np.array([width for group in groups for width in group.widths])
    return Plan(
        energy,
        np.diff(channel_edges(energy)),
        np.array([(*group.below, *group.above) for group in groups], np.int64).reshape(-1, 4),
        np.array([i for i, group in enumerate(groups) for _ in group.windows], np.int64),
        np.array([w for group in groups for w in group.windows], np.int64).reshape(-1, 2),
        np.clip(np.rint(SMOOTHING * widths), 2, max(2, len(energy))).astype(np.int64),
        np.array(gains, np.float64),
        float(gain),
        bool(zeros_are_unmeasured),
        bool(shirley),
    )


def channel_edges(energy: Floats) -> Floats:
    """Halfway between channels, and half a step beyond the ends."""
    padded = np.pad(energy, 1, "reflect", reflect_type="odd") if len(energy) else np.zeros(2)
    return (padded[1:] + padded[:-1]) / 2
