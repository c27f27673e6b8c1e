"""Sums over neighbourhoods of every size, from a stack that passes by once.

The stack is folded into rows that run along its last axis; a profile is one column. Cells of 3 x 3
spectra are summed, then cells of 3 x 3 of those, and so on. A neighbourhood is a square of 2, 3 or
4 cells a side at any offset, so one of them fits any feature in size and place. For its smallest
features, a map also gets squares of 4 x 4 spectra, and a profile every run of 3.

Every grid of cells is centred on the stack, so that a reversed stack gives the same sums. That is
why cells grow threefold: an odd side can be centred on any length.

Small neighbourhoods are formed within slabs of rows, on any thread or worker. Large ones are formed
in order from the slabs' coarsest cells, and cover the seams. Slabs depend on the shape alone.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from .._simd.jit import kernel
from .._simd.scratch import Floats, Integers, Singles

GROWTH = 3
SPANS = (2, 3, 4)  # cells a side
PAIRED_SIDE = 4  # of the sums that a map adds, every second spectrum, for its smallest features
MOST_PARTS = 100
# These set the speed and the memory, and where the seams are.
SLAB_VALUES = 1 << 20
LARGEST_SLAB_VALUES = 1 << 22
COARSE_SPECTRA = 16  # at least in a coarse cell, so that little of the work must be done in order


class Neighbourhoods(NamedTuple):
    side: int  # in spectra
    rows: Floats | Singles  # one sum a row


def padding(length: int, side: int) -> int:
    """Return how many places are empty before the first, if cells are centred on this length."""
    first_edge = (length - side) // 2 if length % 2 else length // 2
    return -first_edge % side


def paired(length: int) -> Integers:
    """Return for each place its cell, if places are paired inward from both ends.

    An odd length leaves a cell of one or three in the middle.
    """
    place = np.arange(length)
    cells = length // 2 + (length % 4 == 1)
    return np.where(place < length / 2, place // 2, cells - 1 - place[::-1] // 2)


def paired_sums(cells: Floats) -> Neighbourhoods:
    """Return the sums of PAIRED_SIDE, from the cells that `paired` gives along both axes."""
    return Neighbourhoods(PAIRED_SIDE, _squares(cells, min(2, len(cells)), 2))


@dataclass(frozen=True)
class Tiling:
    """How a stack is divided into cells and slabs."""

    rows: int
    columns: int
    channels: int

    @classmethod
    def of(cls, shape: tuple[int, ...]) -> Self:
        """Return the tiling of a stack of this shape, energy last."""
        lengths = [length for length in shape[:-1] if length > 1]
        columns = lengths[-1] if len(lengths) > 1 else 1
        if GROWTH * columns * shape[-1] > LARGEST_SLAB_VALUES:
            columns = 1
        return cls(math.prod(shape[:-1]) // columns, columns, shape[-1])

    def cells(self, side: int) -> tuple[int, int]:
        """Return the number of rows and columns of cells of this side."""
        rows, columns = ((n + 2 * padding(n, side)) // side for n in (self.rows, self.columns))
        return rows, columns

    def spectra_in(self, side: int) -> int:
        """Return how many spectra a whole square of this side holds."""
        return min(side, self.rows) * min(side, self.columns)

    @cached_property
    def part_side(self) -> int:
        """The side of the parts: the smallest cells that are few enough to be kept."""
        side = 1
        while math.prod(self.cells(side)) > MOST_PARTS:
            side *= GROWTH
        return side

    @cached_property
    def finest_side(self) -> int:
        """The side of the first cells. Only in a map would sums at every offset be too many."""
        return 1 if self.columns == 1 else min(GROWTH, self.part_side)

    @cached_property
    def coarse_side(self) -> int:
        """The side of the cells that slabs hand on."""
        side = self.finest_side
        while (
            side < self.part_side
            and self.spectra_in(side) < COARSE_SPECTRA
            and GROWTH * side <= self._rows_in(LARGEST_SLAB_VALUES)
        ):
            side *= GROWTH
        return side

    @cached_property
    def slab_rows(self) -> int:
        """Whole coarse cells, as many as can be centred on the stack."""
        wanted = max(GROWTH * self.coarse_side, self._rows_in(SLAB_VALUES))
        cells = max(1, min(wanted, self._rows_in(LARGEST_SLAB_VALUES)) // self.coarse_side)
        return self.coarse_side * (cells + (cells + self.rows) % 2)

    @cached_property
    def slab_padding(self) -> int:
        """The rows that the first slab lacks, since one slab lies on the middle of the stack."""
        return -((self.rows - self.slab_rows) // 2) % self.slab_rows

    def spans(self, side: int) -> list[int]:
        """Return the spans that give new sums from cells of this side."""
        longest = max(self.cells(side))
        if side == 1:
            return [GROWTH] if longest > 1 else []
        return [span for span in SPANS if span <= longest]

    def is_last(self, side: int) -> bool:
        """Return whether one neighbourhood of these cells holds the whole stack."""
        return max(self.cells(side)) <= max(self.spans(side), default=1)

    def trials(self) -> dict[int, int]:
        """Return for each side of a sum at most how many there are. Side 1 is one spectrum."""
        side = self.finest_side
        trials = {1: self.rows * self.columns, side: math.prod(self.cells(side))}
        if side > 1:
            trials[PAIRED_SIDE] = math.ceil(self.rows / 2) * math.ceil(self.columns / 2)
        while True:
            for span in self.spans(side):
                trials[span * side] = math.prod(max(1, n - span + 1) for n in self.cells(side))
            if self.is_last(side):
                return trials
            side *= GROWTH

    def small_sums(self, cells: Floats, first_row: int) -> tuple[list[Neighbourhoods], Floats]:
        """Return the small neighbourhoods and the coarse cells of a slab, from its finest cells.

        first_row: that of the slab, in spectra.
        """
        side = self.finest_side
        sums = [Neighbourhoods(side, cells.reshape(-1, self.channels))] if side > 1 else []
        while side < self.coarse_side:
            sums += [
                Neighbourhoods(span * side, _squares(cells, span, span))
                for span in self.spans(side)
            ]
            cells = self.coarser(cells, side, (first_row + padding(self.rows, side)) // side)
            side *= GROWTH
        return sums, cells

    def coarser(self, cells: Floats, side: int, first_row: int) -> Floats:
        """Return the cells of the next size that these rows of cells, from `first_row`, go into."""
        rows, columns = self.cells(side)
        cells = _in_threes(cells, (first_row + padding(rows, GROWTH)) % GROWTH)
        return _in_threes(cells.swapaxes(0, 1), padding(columns, GROWTH)).swapaxes(0, 1)

    def _rows_in(self, values: int) -> int:
        return values // (self.columns * self.channels)


class LargeSums:
    """Takes the rows of coarse cells in order, and keeps only the last few of each size."""

    def __init__(self, tiling: Tiling) -> None:
        self._tiling = tiling
        self._last_rows: dict[int, Floats] = {}
        self._rows_seen: dict[int, int] = {}
        self.parts: list[Floats] = []  # rows of the cells of the tiling's `part_side`

    def add(self, cells: Floats) -> Iterator[Neighbourhoods]:
        """Yield the neighbourhoods that these rows of coarse cells complete."""
        tiling = self._tiling
        side = tiling.coarse_side
        while len(cells):
            if side == tiling.part_side:
                self.parts.append(cells)
            rows, _ = tiling.cells(side)
            before = self._rows_seen.get(side, 0)
            seen = self._rows_seen[side] = before + len(cells)
            held = np.concatenate([self._last_rows[side], cells]) if before else cells
            self._last_rows[side] = held[1 - max(SPANS) :].copy()
            for span in tiling.spans(side):
                height = min(span, rows)
                yield Neighbourhoods(
                    span * side, _squares(held[1 - height - len(cells) :], height, span)
                )
            if tiling.is_last(side):
                return

            # Hand on the rows that now make whole cells of the next size.
            empty = padding(rows, GROWTH)
            start = max(0, before - (before + empty) % GROWTH)
            stop = seen if seen == rows else seen - (seen + empty) % GROWTH
            if stop <= start:
                return
            cells = tiling.coarser(held[start - seen :][: stop - start], side, start)
            side *= GROWTH


def _in_threes(cells: Floats, empty: int) -> Floats:
    """Sum along the first axis in threes, of which the first lacks so many members."""
    sums = np.zeros_like(cells[: math.ceil((len(cells) + empty) / GROWTH)])
    for member in range(GROWTH):
        members = cells[(member - empty) % GROWTH :: GROWTH]
        first = int(member < empty)
        sums[first : first + len(members)] += members
    return sums


def _squares(cells: Floats, height: int, width: int) -> Singles:
    """Return the sum over each box of cells, one a row. Single precision will do for a search."""
    rows, columns, channels = cells.shape
    width = min(width, columns)
    boxes = np.empty((max(0, rows - height + 1), columns - width + 1, channels), np.float32)
    cells = np.ascontiguousarray(cells).reshape(rows, columns * channels)
    flat = boxes.reshape(len(boxes), boxes.shape[1] * channels)
    _sum_boxes(cells, height, width, channels, np.empty(columns * channels), flat)
    return boxes.reshape(-1, channels)


@kernel
def _sum_boxes(
    cells: Floats, height: int, width: int, channels: int, strip: Floats, boxes: Singles
) -> None:
    """Fill `boxes`. Its rows and those of `cells` hold spectra end to end; `strip` is scratch."""
    for row in range(len(boxes)):
        for i in range(len(strip)):
            strip[i] = cells[row, i]
        for below in range(row + 1, row + height):
            for i in range(len(strip)):
                strip[i] += cells[below, i]
        # Channel by channel, add to each cell the ones to its right.
        box = boxes[row]
        for i in range(len(box)):
            box[i] = strip[i]
        for right in range(1, width):
            shifted = strip[right * channels :]
            for i in range(len(box)):
                box[i] += shifted[i]
