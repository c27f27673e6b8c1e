"""Long tables, whose one column of counts holds many spectra."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ..series import Coordinates
from .scan import Scan
from .steps import is_monotonic, unpadded
from .tables import Column

MIN_SCAN = 8  # rows between two jumps of the energy
_JUMP = 50  # steps, from one region to the next


def one_below_another(scan: Scan) -> Iterator[Scan]:
    """A long table starts again for each spectrum, and other columns say which that is."""
    table, energy = scan.table, _energies(scan)
    pieces = _consecutive(energy) or _interleaved(energy, scan)
    if not pieces:
        if not is_monotonic(energy):
            steps = np.diff(energy)
            row = int(np.argmax(~(steps * (np.median(steps) or steps[0]) > 0))) + 1
            remedy = "sort the rows, and keep each energy once"
            if (steps >= 0).all() or (steps <= 0).all():
                remedy = "keep each energy once, or save them with more digits"
            raise table.fault(
                row,
                f"the energy in {scan.energy} goes from {energy[row - 1]:g} to {energy[row]:g}, "
                f"but must only rise or only fall; {remedy}",
            )
        yield replace(scan, rows=slice(0, len(energy)))
        return
    tags = {
        column: [_tag(column, piece) for piece in pieces]
        for column in table.columns
        if column is not scan.energy and all(_is_constant(column, piece) for piece in pieces)
    }
    columns = [column for column in scan.columns if column not in tags]
    for index, piece in enumerate(pieces):
        found: Coordinates = {
            (c.name or str(c), c.units): values[index] for c, values in tags.items()
        }
        yield replace(scan, columns=columns, rows=piece, coordinates=found)


def _consecutive(energy: NDArray[np.float64]) -> list[slice]:
    """The rows of each spectrum, if several stand one after another."""
    steps = np.diff(energy)
    sizes = steps / np.median(steps)
    breaks = np.flatnonzero(~((sizes > 0) & (sizes < _JUMP))) + 1
    bounds = [0, *breaks.tolist(), len(energy)]
    if not breaks.size or min(np.diff(bounds)) < MIN_SCAN or (np.abs(sizes[breaks - 1]) < 2).any():
        return []
    return [slice(start, stop) for start, stop in pairwise(bounds)]


def _interleaved(energy: NDArray[np.float64], scan: Scan) -> list[slice]:
    """The same, if each energy has a row for each spectrum, and other columns say for which."""
    count = int(np.argmax(energy != energy[0]))
    if count < 2 or len(energy) % count:
        return []
    grid = energy.reshape(-1, count)
    if not ((grid == grid[:, :1]).all() and is_monotonic(grid[:, 0])):
        return []
    pieces = [slice(start, len(energy), count) for start in range(count)]
    tags = [c for c in scan.table.columns if all(_is_constant(c, piece) for piece in pieces)]
    labels = {tuple(_tag(column, piece) for column in tags) for piece in pieces}
    return pieces if len(labels) == count else []


def _energies(scan: Scan) -> NDArray[np.float64]:
    """Down to the scan's last row, which may lie above that of the table."""
    energy = scan.table.numbers(scan.energy)
    length = int(np.flatnonzero(~np.isnan(energy))[-1]) + 1
    for column in scan.columns[:1]:
        length = max(length, int(np.flatnonzero(~np.isnan(column.values))[-1]) + 1)
    filled = int(np.flatnonzero(~np.isnan(unpadded(scan.energy).values))[-1]) + 1
    if not any(np.nan_to_num(column.values[filled:]).any() for column in scan.columns[:1]):
        length = min(length, filled)
    gaps = np.flatnonzero(~np.isfinite(energy[:length]))
    if gaps.size or length < 2:
        row = int(gaps[0]) if gaps.size else length
        raise scan.table.fault(row, f"{scan.energy} has no energy here; fill it in")
    return energy[:length]


def _is_constant(column: Column, rows: slice) -> bool:
    if column.is_numeric:
        return bool((column.values[rows] == column.values[rows.start]).all())
    return len({column.texts.get(row) for row in range(rows.stop)[rows]}) == 1


def _tag(column: Column, rows: slice) -> float | str:
    return (
        float(column.values[rows.start]) if column.is_numeric else column.texts.get(rows.start, "")
    )
