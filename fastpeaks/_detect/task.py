"""One method as a task for the engine: a block of spectra in, a piece of the peak table out."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._methods import Grid, Method
from .._methods.driver import LANES, Table, new_workspace
from .._results.table import COLUMNS, Piece
from .._simd.rows import as_rows

CHANNELS_A_PEAK = 64  # the first guess at a table's size; it grows as needed


@dataclass(frozen=True, eq=False)
class PeakTask:
    method: Method
    energy: NDArray[np.float64]
    grid: Grid
    gains: NDArray[np.float64]  # one for each of the method's filters
    gain: float  # for the measurement, and to tell unmeasured zeros
    first_channel: int = 0
    _idle: list[Any] = field(default_factory=list, init=False)  # scratch that no thread is using

    def __call__(self, block: NDArray[Any], start: int) -> Piece:
        try:
            finder, work = self._idle.pop()
        except IndexError:
            finder = self.method.finder(self.grid, self.gains)
            work = new_workspace(self.energy, self.gain)
        spectra, channels = block.shape
        counts, status = np.zeros(spectra, np.int64), np.zeros(spectra, np.uint8)
        table, filled = _new_table(block.size // CHANNELS_A_PEAK + 2 * (channels + LANES)), 0
        for first, rows in as_rows(block, channels > 1 and self.energy[0] > self.energy[-1]):
            origin, row = (int(start) + first, self.first_channel), 0
            while row < rows.spectra:
                if filled + channels + LANES > len(table.spectrum):
                    table = _grown(table, filled)
                outputs = table, filled, counts[first:], status[first:]
                row, filled = finder.kernel(rows, row, *origin, finder.settings, work, *outputs)
        self._idle.append((finder, work))
        return Piece(start, counts, status, {n: c[:filled] for n, c in table._asdict().items()})

    def __getstate__(self) -> dict[str, Any]:
        return vars(replace(self))  # without the scratch


def _new_table(rows: int) -> Table:
    """In one allocation, which is large enough for huge pages and so is quick to touch."""
    memory = np.empty((len(COLUMNS), rows))
    return Table(*(memory[i].view(COLUMNS[name].dtype) for i, name in enumerate(Table._fields)))


def _grown(table: Table, filled: int) -> Table:
    larger = _new_table(2 * len(table.spectrum))
    for new, old in zip(larger, table, strict=True):
        new[:filled] = old[:filled]
    return larger
