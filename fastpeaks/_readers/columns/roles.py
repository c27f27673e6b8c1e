"""Which columns of a table are energy axes, and which rows and columns go with each."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ..._errors import warn
from ..contents import Notes
from ..labels import energy_kind, is_energy
from ..series import Coordinates
from ..tables import Column, Table
from ..text import quoted

MIN_ROWS = 16  # a shorter table beside spectra is a summary, unless it scans evenly
_MIN_SCAN = 8  # rows between two jumps of the energy
_JUMP = 50  # steps, from one region to the next
_NOT_ENERGY = re.compile(
    r"time|depth|etch|sputter|angle|cycle|level|date|temperature|wave|theta|mass|m/z", re.I
)
_OTHER_ENERGY = re.compile(r"photon|pass|excitation|source|beam|\bhv\b", re.I)


@dataclass
class Scan:
    """One pass along an energy column."""

    table: Table
    energy: Column
    columns: list[Column] = field(default_factory=list)  # those that may be spectra
    mirror: Column | None = None  # the same axis on the other scale, binding or kinetic
    has_neighbours: bool = False  # other scans stand beside it in the table
    rows: slice = field(default_factory=lambda: slice(0, None))
    coordinates: Coordinates = field(default_factory=dict)

    def axis(self, photon_energy: float | None) -> Column:
        """Of two scales, the first if nothing is lost by that; else the binding energy."""
        if self.mirror is None or energy_kind(self.energy.label) == "binding":
            return self.energy
        total = self.energy.values[self.rows][0] + self.mirror.values[self.rows][0]
        return self.energy if photon_energy and abs(total - photon_energy) < 1e-3 else self.mirror


def find_scans(table: Table, beside_spectra: bool, notes: Notes) -> Iterator[Scan]:
    title = f"the table at {table.place()}"
    columns = [column for column in table.columns if column.is_numeric]
    is_short = len(table.lines) < MIN_ROWS
    if len(columns) < 2 or len(table.lines) < 2:
        return notes.add(title, "spectra need several rows, with an energy and a count in each")
    if any(column.name.lower().startswith("fwhm") for column in columns):
        return notes.add(title, "a list of peaks, not spectra")
    energy = _first_energy(columns)
    if energy is None:
        return notes.add(title, "no column is an energy; name one 'energy' if it is")
    if is_short and beside_spectra and not (len(table.lines) > 4 and is_even(energy.values)):
        return notes.add(title, "a summary, not a scan over energy")
    if energy.name and not is_energy(energy.label) and is_counter(energy.values):
        warn(f"{title} has no energies; the row numbers in {energy} stand in")
    sides = _side_by_side(table, columns, energy)
    scans = [scan for side in sides for scan in _one_below_another(side)]
    tags = {name for scan in scans for name, _ in scan.coordinates}
    texts = [c.name for c in table.columns if not c.is_numeric and c.name not in tags]
    for name in filter(None, table.unfilled + texts):
        notes.add(f"column {quoted(name)}", "holds few numbers or none")
    yield from scans


def is_monotonic(values: NDArray[np.float64]) -> bool:
    steps = np.diff(values[~np.isnan(values)])
    return steps.size > 0 and bool((steps > 0).all() or (steps < 0).all())


def is_even(values: NDArray[np.float64], share: float = 1.0) -> bool:
    """Whether this share of the steps is the same, but for rounding."""
    steps = np.diff(values[np.isfinite(values)])
    step = np.median(steps) if steps.size else 0
    return bool(step and np.mean(np.abs(steps - step) <= 0.35 * abs(step)) >= share)


def is_counter(values: NDArray[np.float64]) -> bool:
    """Whether these are row numbers."""
    return values[0] in (0, 1) and np.array_equal(values, values[0] + np.arange(len(values)))


def _is_axis(column: Column) -> bool:
    return is_monotonic(column.values) or is_even(column.values, share=0.8)


def _first_energy(columns: list[Column]) -> Column | None:
    """By its name if that is plain; else by its values; else whatever should have been one."""
    named = [column for column in columns if is_energy(column.label)]
    named.sort(key=lambda column: bool(_OTHER_ENERGY.search(column.label)))
    if energy := next(filter(_is_axis, named), None):
        return energy
    if columns[0] in named and not _OTHER_ENERGY.search(columns[0].label):
        return columns[0]
    others = [column for column in columns if not _NOT_ENERGY.search(column.label)]
    if len(others) > 2 and is_counter(others[0].values) and is_even(others[1].values):
        return others[1]
    return next(filter(_is_axis, others[:1]), None) or next(
        (column for column in others if is_even(column.values, share=0.8)),
        columns[0] if columns[0] in others and not columns[0].name else None,
    )


def _side_by_side(table: Table, columns: list[Column], first: Column) -> list[Scan]:
    """Each further energy column starts a scan of its own, unless it repeats the one before."""
    scans = [Scan(table, first)]
    for column in columns:
        scan = scans[-1]
        if column is first:
            continue
        if column.number < first.number or not _is_further_energy(column, scan, columns[-1]):
            scan.columns.append(column)
        elif _mirrors(scan.energy, column):
            scan.mirror = column
        elif not np.array_equal(scan.energy.values, column.values, equal_nan=True):
            scans.append(Scan(table, column))
    return [replace(scan, has_neighbours=len(scans) > 1) for scan in scans]


def _is_further_energy(column: Column, scan: Scan, last: Column) -> bool:
    if is_energy(column.label):
        return not _OTHER_ENERGY.search(column.label) and _is_axis(column)
    is_long = int(np.count_nonzero(~np.isnan(column.values))) >= _MIN_SCAN
    return bool(scan.columns) and column is not last and is_long and is_even(column.values)


def _mirrors(one: Column, other: Column) -> bool:
    if {energy_kind(one.label), energy_kind(other.label)} != {"binding", "kinetic"}:
        return False
    total = one.values + other.values
    total = total[np.isfinite(total)]
    return total.size > 1 and bool(np.ptp(total) < np.nanmedian(np.abs(np.diff(one.values))) / 2)


def _one_below_another(scan: Scan) -> Iterator[Scan]:
    """A long table starts again for each spectrum, and other columns say which that is."""
    table, energy = scan.table, _energies(scan)
    steps = np.diff(energy)
    with np.errstate(all="ignore"):
        sizes = steps / np.median(steps)
    breaks = np.flatnonzero(~((sizes > 0) & (sizes < _JUMP))) + 1
    bounds = [0, *breaks.tolist(), len(energy)]
    if not breaks.size or min(np.diff(bounds)) < _MIN_SCAN or (np.abs(sizes[breaks - 1]) < 2).any():
        if not is_monotonic(energy):
            row = int(np.argmax(~(sizes > 0))) + 1
            raise table.fault(
                row,
                f"the energy in {scan.energy} goes from {energy[row - 1]:g} to {energy[row]:g}, "
                "but must only rise or only fall; sort the rows, and keep each energy once",
            )
        yield replace(scan, rows=slice(0, len(energy)))
        return
    pieces = [slice(start, stop) for start, stop in pairwise(bounds)]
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


def _energies(scan: Scan) -> NDArray[np.float64]:
    """Down to the scan's last row, which may lie above that of the table."""
    energy = scan.table.numbers(scan.energy)
    length = int(np.flatnonzero(~np.isnan(energy))[-1]) + 1
    for column in scan.columns[:1]:
        length = max(length, int(np.flatnonzero(~np.isnan(column.values))[-1]) + 1)
    gaps = np.flatnonzero(~np.isfinite(energy[:length]))
    if gaps.size or length < 2:
        row = int(gaps[0]) if gaps.size else length
        raise scan.table.fault(row, f"{scan.energy} has no energy here; fill it in")
    return energy[:length]


def _is_constant(column: Column, rows: slice) -> bool:
    if column.is_numeric:
        return bool((column.values[rows] == column.values[rows.start]).all())
    return len({column.texts.get(row) for row in range(rows.start, rows.stop)}) == 1


def _tag(column: Column, rows: slice) -> float | str:
    return (
        float(column.values[rows.start]) if column.is_numeric else column.texts.get(rows.start, "")
    )
