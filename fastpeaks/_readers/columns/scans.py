"""A pass along an energy column, and the long tables whose one column of counts holds many."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from ..._labels import energy_kind
from ..contents import Notes
from ..series import Coordinates
from .steps import is_monotonic, without_padding
from .tables import Column, Table

MIN_SCAN = 8  # rows between two jumps of the energy
_JUMP = 50  # steps, from one region to the next

RowIndices = NDArray[np.intp]


@dataclass
class Scan:
    """An energy column, and the rows and columns that go with it."""

    table: Table
    energy: Column
    columns: list[Column] = field(default_factory=list)  # those that may be spectra
    other_scale: Column | None = None  # the same axis as binding energy, or as kinetic energy
    has_neighbours: bool = False  # other scans stand beside it in the table
    rows: RowIndices = field(default_factory=lambda: np.arange(0))  # set by split_long_scan
    coordinates: Coordinates = field(default_factory=dict)

    def axis(self, photon_energy: float | None) -> Column:
        """Return the energy column. Of two scales: binding, unless the photon energy gives it."""
        other = self.other_scale
        if other is None or energy_kind(self.energy.label) == "binding":
            return self.energy
        total = self.energy.values[self.rows[0]] + other.values[self.rows[0]]
        return self.energy if photon_energy and abs(total - photon_energy) < 1e-3 else other


def split_long_scan(scan: Scan, notes: Notes) -> list[Scan]:
    """Return a scan for each time that the energies start again, or else the one scan."""
    energy = _energies(scan)
    pieces = _interleaved(energy, scan)
    if not pieces:
        rows = _unrepeated_rows(scan, energy, notes)
        pieces = np.split(rows, _restarts(energy[rows]))
    if len(pieces) == 1:
        _check_monotonic(scan, pieces[0])
        return [replace(scan, rows=pieces[0])]
    tags = [column for column in _tag_columns(scan.table, pieces) if column is not scan.energy]
    columns = [column for column in scan.columns if column not in tags]
    return [
        replace(scan, columns=columns, rows=rows, coordinates=_coordinates(tags, rows))
        for rows in pieces
    ]


def _unrepeated_rows(scan: Scan, energy: NDArray[np.float64], notes: Notes) -> RowIndices:
    """Return the rows but those that are the one above again, as programs write a scan's last."""
    repeats = np.flatnonzero(np.diff(energy) == 0) + 1
    for column in scan.columns:
        own = column.values[repeats]
        above = column.values[repeats - 1]
        repeats = repeats[(own == above) | (np.isnan(own) & np.isnan(above))]
    if 2 * len(repeats) >= len(energy) - 1:  # then these are no energies, and will be reported
        return np.arange(len(energy))
    for row in repeats.tolist():
        notes.add(scan.table.place(row), "the row above it again")
    return np.delete(np.arange(len(energy)), repeats)


def _check_monotonic(scan: Scan, rows: RowIndices) -> None:
    energy = scan.energy.values[rows]
    if not is_monotonic(energy):
        steps = np.diff(energy)
        row = int(np.argmax(~(steps * (np.median(steps) or steps[0]) > 0))) + 1
        remedy = "sort the rows, and keep each energy once"
        if (steps >= 0).all() or (steps <= 0).all():
            remedy = "keep each energy once, or save them with more digits"
        raise scan.table.fault(
            rows[row],
            f"the energy in {scan.energy} goes from {energy[row - 1]:g} to {energy[row]:g}, "
            f"but must only rise or only fall; {remedy}",
        )


def _restarts(energy: NDArray[np.float64]) -> list[int]:
    """Return where each further spectrum begins, if several stand one after another."""
    steps = np.diff(energy)
    sizes = steps / np.median(steps)
    breaks = np.flatnonzero(~((sizes > 0) & (sizes < _JUMP))) + 1
    lengths = np.diff([0, *breaks, len(energy)])
    are_jumps = (np.abs(sizes[breaks - 1]) >= 2).all()
    return breaks.tolist() if are_jumps and lengths.min() >= MIN_SCAN else []


def _interleaved(energy: NDArray[np.float64], scan: Scan) -> list[RowIndices]:
    """Return the rows of each spectrum, if each energy has a row for each, with a tag for which."""
    count = int(np.argmax(energy != energy[0]))
    if count < 2 or len(energy) % count:
        return []
    grid = energy.reshape(-1, count)
    if not ((grid == grid[:, :1]).all() and is_monotonic(grid[:, 0])):
        return []
    pieces = [np.arange(start, len(energy), count) for start in range(count)]
    tags = _tag_columns(scan.table, pieces)
    labels = {tuple(_coordinates(tags, rows).values()) for rows in pieces}
    return pieces if len(labels) == count else []


def _energies(scan: Scan) -> NDArray[np.float64]:
    """Return the energies down to the scan's last row, which may lie above the table's."""
    energy = scan.table.numbers(scan.energy)
    length = int(np.flatnonzero(~np.isnan(energy))[-1]) + 1
    for column in scan.columns[:1]:
        length = max(length, int(np.flatnonzero(~np.isnan(column.values))[-1]) + 1)
    filled = int(np.flatnonzero(~np.isnan(without_padding(energy)))[-1]) + 1
    if not any(np.nan_to_num(column.values[filled:]).any() for column in scan.columns[:1]):
        length = min(length, filled)
    gaps = np.flatnonzero(~np.isfinite(energy[:length]))
    if gaps.size or length < 2:
        row = int(gaps[0]) if gaps.size else length
        raise scan.table.fault(row, f"{scan.energy} has no energy here; fill it in")
    return energy[:length]


def _tag_columns(table: Table, pieces: list[RowIndices]) -> list[Column]:
    """Return the columns that have one value in each spectrum, and so may say which it is."""
    return [c for c in table.columns if all(_is_constant(c, rows) for rows in pieces)]


def _is_constant(column: Column, rows: RowIndices) -> bool:
    if column.is_numeric:
        return bool((column.values[rows] == column.values[rows[0]]).all())
    return len({column.texts.get(row) for row in rows.tolist()}) == 1


def _coordinates(tags: list[Column], rows: RowIndices) -> Coordinates:
    row = int(rows[0])
    return {
        (c.name or str(c), c.units): float(c.values[row]) if c.is_numeric else c.texts.get(row, "")
        for c in tags
    }
