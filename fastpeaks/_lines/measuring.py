"""The second pass: every line in every spectrum."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._kernels.lines_measure import Plan, measure_lines, new_scratch
from .._kernels.rows import as_rows
from .._results.line_table import MEASURES, LinePiece
from .layout import Group

Floats = NDArray[np.float64]

SMOOTHING = 0.7  # of the FWHM; more would let a neighbour pull on the position


@dataclass(frozen=True, eq=False)
class MeasureTask:
    plan: Plan
    falling: bool
    order: NDArray[np.intp]  # for each line of the result, its place in the plan

    def __call__(self, block: NDArray[Any], start: int) -> LinePiece:
        values = np.empty((len(MEASURES), len(self.order), len(block)))
        work = new_scratch(block.shape[1])
        for first, rows in as_rows(block, self.falling):
            measure_lines(rows, self.plan, work, values, first)
        return LinePiece(start, values[:, self.order])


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
