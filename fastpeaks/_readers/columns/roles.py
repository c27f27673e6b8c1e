"""Which columns of a table are energy axes, and which rows and columns go with each."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..._errors import warn
from ..._labels import energy_kind, energy_units, is_energy
from ..contents import Notes
from ..text import finite, quoted
from .long import MIN_SCAN, one_below_another
from .scan import Scan
from .steps import is_axis, is_counter, is_even, is_monotonic, unpadded
from .tables import Column, Table

MIN_ROWS = 16  # a shorter table beside spectra is a summary, unless it scans evenly
_NOT_ENERGY = re.compile(
    r"time|depth|etch|sputter|angle|cycle|level|date|temperature|wave(?!\d)|theta|mass|m/z|%"
    r"|\b(?:[nuμm]m|s|sec|min|deg)\b",
    re.I,
)
_COORDINATE = re.compile(r"position|sample|spectrum|scan|\bid\b", re.I)
_PEAK_PROPERTY = re.compile(r"fwhm|peak (?:[bk]\.?e\b|position)", re.I)
_OTHER_ENERGY = re.compile(r"photon|pass|excitation|source|beam|\bhv\b", re.I)
_PLAIN_ENERGY = re.compile(
    r"(?:(?i:(?:binding|kinetic)?[ _]?energy)|[BK]\.?E\.?)(?:\.\d+)?(?:\W*[km]?eV\W*)?(?:\.\d+)?"
)


def find_scans(table: Table, beside_spectra: bool, notes: Notes) -> Iterator[Scan]:
    title = f"the table at {table.place()}"
    is_short = len(table.lines) < MIN_ROWS
    columns = [c for c in table.columns if c.is_numeric and (is_short or not _is_marginal(c))]
    if len(columns) < 2 or len(table.lines) < 2:
        return notes.add(title, "spectra need several rows, with an energy and a count in each")
    if any(_PEAK_PROPERTY.match(column.name) for column in columns):
        return notes.add(title, "a list of peaks, not spectra")
    energy = _first_energy(columns)
    if energy is None:
        return notes.add(title, "no column is an energy; name one 'energy' if it is")
    if is_short and beside_spectra and not (len(table.lines) > 4 and is_even(energy.values)):
        return notes.add(title, "a summary, not a scan over energy")
    if not is_energy(energy.label) and is_counter(energy.values):
        warn(f"{title} has no energies; the row numbers in {energy} stand in")
    elif not (energy.name in ("", "x", "X") or is_energy(energy.label) or _is_number(energy.name)):
        units = energy_units(energy.label)
        warn(f"{energy} is taken as the energy, in {units}; name it 'energy' to confirm that")
    sides = _side_by_side(table, columns, energy)
    scans = [scan for side in sides for scan in one_below_another(side)]
    tags = {name for scan in scans for name, _ in scan.coordinates}
    texts = [c.name for c in table.columns if c not in columns and c.name not in tags]
    for name in filter(None, table.unfilled + texts):
        notes.add(f"column {quoted(name)}", "holds few numbers or none")
    yield from scans


def _is_marginal(column: Column) -> bool:
    """Such as settings, or a list of peaks, typed beside the spectra."""
    return int(np.count_nonzero(~np.isnan(column.values))) < MIN_SCAN


def _is_number(name: str) -> bool:
    return finite(name) is not None


def is_coordinate(label: str) -> bool:
    """Whether this names something that tells one spectrum from another."""
    return bool(_NOT_ENERGY.search(label) or _COORDINATE.search(label))


def _first_energy(columns: list[Column]) -> Column | None:
    """By its name if that is plain; else by its values; else whatever should have been one."""
    named = [column for column in columns if is_energy(column.label)]
    named.sort(key=lambda column: bool(_OTHER_ENERGY.search(column.label)))
    if energy := next((column for column in named if is_axis(column.values)), None):
        return energy
    if columns[0] in named and not _OTHER_ENERGY.search(columns[0].label):
        return columns[0]
    if energy := next((column for column in named if _is_plainly_energy(column)), None):
        return energy
    others = [column for column in columns if not _NOT_ENERGY.search(column.label)]
    if len(others) > 2 and is_counter(others[0].values) and is_even(others[1].values):
        return others[1]
    if others and is_axis(others[0].values):
        return others[0]
    return next(
        (column for column in others if is_even(column.values, share=0.8)),
        columns[0] if not columns[0].name and _mostly_runs_one_way(columns[0]) else None,
    )


def _is_plainly_energy(column: Column) -> bool:
    """Unlike "Be" or "500 eV", which may be the name of a spectrum."""
    return bool(_PLAIN_ENERGY.fullmatch(column.name))


def _mostly_runs_one_way(column: Column) -> bool:
    rises = np.diff(column.values[~np.isnan(column.values)]) > 0
    return rises.size > 0 and abs(rises.mean() - 0.5) > 0.3


def _side_by_side(table: Table, columns: list[Column], first: Column) -> list[Scan]:
    """Each further energy column starts a scan of its own, unless it repeats the one before."""
    last = columns[-1]
    ends_with_energy = last is not first and last.label == first.label != ""
    if ends_with_energy and first is not columns[0] and not is_counter(columns[0].values):
        ends = [i + 1 for i, column in enumerate(columns) if column.label == first.label]
        return [  # the counts stand in front of their energies
            Scan(table, columns[stop - 1], columns[start : stop - 1], has_neighbours=True)
            for start, stop in pairwise([0, *ends])
        ]
    scans = [Scan(table, first)]
    for column in columns:
        scan = scans[-1]
        if column is first:
            continue
        if column.number < first.number or not _is_further_energy(column, scan, last):
            scan.columns.append(column)
        elif _mirrors(scan.energy, column):
            scan.mirror = column
        elif not np.array_equal(scan.energy.values, column.values, equal_nan=True):
            scans.append(Scan(table, column))
    return [replace(scan, has_neighbours=len(scans) > 1) for scan in scans]


def _is_further_energy(column: Column, scan: Scan, last: Column) -> bool:
    if is_energy(column.label):
        is_scan = _is_plainly_energy(column) or is_axis(unpadded(column).values)
        return is_scan and not _OTHER_ENERGY.search(column.label)
    if not is_monotonic(column.values[:MIN_SCAN]):  # settles most spectra, and quickly
        return False
    is_long = int(np.count_nonzero(~np.isnan(column.values))) >= MIN_SCAN
    # Beside a spectrum that is all slope, the next such column is a spectrum too.
    follows_counts = bool(scan.columns) and not is_even(scan.columns[-1].values, share=0.8)
    return follows_counts and column is not last and is_long and is_even(unpadded(column).values)


def _mirrors(one: Column, other: Column) -> bool:
    if {energy_kind(one.label), energy_kind(other.label)} != {"binding", "kinetic"}:
        return False
    total = one.values + other.values
    total = total[np.isfinite(total)]
    return total.size > 1 and bool(np.ptp(total) < np.nanmedian(np.abs(np.diff(one.values))) / 2)
