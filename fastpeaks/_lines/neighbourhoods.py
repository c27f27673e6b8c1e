"""Sums over neighbourhoods of every size, from a stack that passes by once.

The stack is folded into a sheet whose rows run along its last axis. Cells of 2 x 2 spectra are
summed, then cells of 2 x 2 of those, and so on until one cell holds everything. A neighbourhood is
a square of 2 or 3 cells a side at any offset, so one of them fits any feature in size and place.

Small ones are formed within slabs of rows, on any thread or worker. Large ones are formed in order
from the slabs' coarsest cells, and cover the seams. Slabs depend on the stack's shape alone.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from .sum_kernel import sum_boxes

Floats = NDArray[np.float64]
Sums = tuple[int, Floats]  # a side in spectra, and one sum a row

SPANS = (2, 3)  # cells a side
SLAB_VALUES = 1 << 20  # where rows are short enough
LARGEST_SLAB_VALUES = 1 << 23
LEAST_SLAB_ROWS = 8  # where rows are short enough
COARSE_CELL = 16  # spectra, so that the ordered part is a small share of the work


@dataclass(frozen=True)
class Sheet:
    rows: int
    columns: int
    slab_rows: int
    coarse: int  # the side of the cells that slabs hand on

    @classmethod
    def of(cls, shape: tuple[int, ...]) -> Self:
        """For a stack of this shape, energy last."""
        lengths, channels = [n for n in shape[:-1] if n > 1], max(1, shape[-1])
        columns = lengths[-1] if len(lengths) > 1 else 1
        if 2 * columns * channels > LARGEST_SLAB_VALUES:
            columns = 1
        most_rows = max(2, LARGEST_SLAB_VALUES // (columns * channels))
        coarse = 2
        while coarse * min(coarse, columns) < COARSE_CELL and 2 * coarse <= most_rows:
            coarse *= 2
        rows = min(most_rows, max(LEAST_SLAB_ROWS, SLAB_VALUES // (columns * channels)))
        return cls(
            math.prod(shape[:-1]) // columns, columns, coarse * max(1, rows // coarse), coarse
        )

    @property
    def slab_spectra(self) -> int:
        return self.slab_rows * self.columns

    def cells(self, side: int) -> tuple[int, int]:
        """The rows and columns of cells of this side."""
        return -(-self.rows // side), -(-self.columns // side)

    def spans(self, side: int) -> list[int]:
        """Those that give new sums from cells of this side."""
        return [span for span in SPANS if span <= max(self.cells(side))]

    def trials(self) -> dict[int, int]:
        """For each side of a neighbourhood, at most how many there are. Side 1 is one spectrum."""
        trials = {1: self.rows * self.columns}
        if trials[1] > 1:
            trials[2] = math.prod(self.cells(2))
        side = 2
        while spans := self.spans(side):
            for span in spans:
                trials[span * side] = math.prod(max(1, n - span + 1) for n in self.cells(side))
            side *= 2
        return trials

    def within_slab(self, cells: Floats) -> tuple[Iterator[Sums], Floats]:
        """From a slab's cells of side 2: its small neighbourhoods, and its coarse cells."""
        pyramid = {2: cells}
        while max(pyramid) < self.coarse:
            pyramid[2 * max(pyramid)] = _doubled(pyramid[max(pyramid)])
        coarse = pyramid.pop(self.coarse)

        def sums() -> Iterator[Sums]:
            if self.rows * self.columns > 1:
                yield 2, cells.reshape(-1, cells.shape[-1])
            for side, level in pyramid.items():
                for span in self.spans(side):
                    yield span * side, _squares(level, min(span, len(level)), span)

        return sums(), coarse


class LargeSums:
    """Takes the rows of coarse cells in order, and keeps only the last few of each size."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        self._last: dict[int, Floats] = {}
        self._seen: dict[int, int] = {}
        self.total: Floats | None = None  # the sum of everything, once all rows are in

    def add(self, cells: Floats) -> Iterator[Sums]:
        """The neighbourhoods that these rows complete."""
        side = self._sheet.coarse
        while spans := self._sheet.spans(side):
            rows, before = self._sheet.cells(side)[0], self._seen.get(side, 0)
            held = np.concatenate([self._last[side], cells]) if before else cells
            self._last[side], self._seen[side] = held[1 - max(SPANS) :].copy(), before + len(cells)
            for span in spans:
                height = min(span, rows)
                if len(held) >= height:
                    yield span * side, _squares(held[-(len(cells) + height - 1) :], height, span)
            unpaired = held[-(len(cells) + before % 2) :]
            if len(unpaired) % 2 and self._seen[side] < rows:
                unpaired = unpaired[:-1]
            if not len(unpaired):
                return
            cells, side = _doubled(unpaired), 2 * side
        self.total = cells[0, 0]


def _doubled(cells: Floats) -> Floats:
    """Cells of twice the side. Those along the far edges may be partly empty."""
    rows, columns, channels = cells.shape
    doubled = np.empty((-(-rows // 2), -(-columns // 2), channels))
    sum_boxes(cells, 2, 2, 2, doubled)
    return doubled


def _squares(cells: Floats, height: int, width: int) -> Floats:
    """The sum over each box of cells, one a row."""
    rows, columns, channels = cells.shape
    boxes = np.empty((rows - height + 1, max(1, columns - width + 1), channels))
    sum_boxes(cells, height, width, 1, boxes)
    return boxes.reshape(-1, channels)
