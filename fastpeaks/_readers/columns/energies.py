"""Which columns of a table are energy axes, and which other columns go with each."""

from itertools import pairwise

import numpy as np

from ..._errors import warn
from ..._labels import energy_kind, energy_units, is_energy, is_other_energy
from .. import names
from ..contents import Notes
from ..text import finite, quoted
from .curves import is_computed_beside
from .scans import MIN_SCAN, Scan, split_long_scan
from .steps import is_axis, is_counter, is_even, is_monotonic, without_padding
from .tables import MIN_ROWS, Column, Table


def find_scans(
    table: Table, energies: set[Column], spectra: set[Column], beside_spectra: bool, notes: Notes
) -> list[Scan]:
    """Return the passes along an energy axis in a table.

    `energies` and `spectra` are the columns that the user chose, if any. `beside_spectra` says that
    the file has a table of a spectrum's length.
    """
    title = f"the table at {table.place()}"
    columns = [c for c in table.columns if c in spectra or c in energies or _is_curve(c, table)]
    if energies:
        energy = next((column for column in columns if column in energies), None)
    else:
        energy = _first_energy([column for column in columns if column not in spectra])
    if reason := _why_no_spectra(table, columns, energy, beside_spectra):
        notes.add(title, reason)
    if reason or energy is None:
        return []
    if not (energies or is_energy(energy.label)):
        if is_counter(energy.values):
            warn(f"{title} has no energies; the row numbers in {energy} stand in")
        elif energy.name not in ("", "x", "X") and finite(energy.name) is None:
            units = energy_units(energy.label)
            warn(f"{energy} is taken as the energy, in {units}; confirm that with --energy")
    sides = _side_by_side(table, columns, energy, energies, spectra)
    scans = [scan for side in sides for scan in split_long_scan(side, notes)]
    tags = {name for scan in scans for name, _ in scan.coordinates}
    texts = [c.name for c in table.columns if c not in columns and c.name not in tags]
    for name in filter(None, table.unfilled + texts):
        notes.add(f"column {quoted(name)}", "holds few numbers or none")
    return scans


def _is_curve(column: Column, table: Table) -> bool:
    """Whether a column is no note beside the spectra, such as a list of peaks or of settings."""
    if not column.is_numeric or len(table.lines) < MIN_ROWS:
        return column.is_numeric
    if column.n_numbers < MIN_SCAN:
        return False
    if 2 * column.n_numbers >= len(table.lines) or is_axis(column.values):
        return True
    return not any(c.number == column.number - 1 and not c.is_numeric for c in table.columns)


def _why_no_spectra(
    table: Table, columns: list[Column], energy: Column | None, beside_spectra: bool
) -> str:
    n_rows = len(table.lines)
    if len(columns) < 2 or n_rows < 2:
        return "spectra need several rows, with an energy and a count in each"
    if any(names.PEAK_PROPERTY.search(column.name) for column in columns):
        return "a list of peaks, not spectra"
    if energy is None:
        return "no column is an energy; name it with --energy if one is"
    if n_rows < MIN_ROWS and beside_spectra and not (n_rows > 4 and is_even(energy.values)):
        return "a summary, not a scan over energy"
    return ""


def _first_energy(columns: list[Column]) -> Column | None:
    """Find the energy by its name, or else by its steps.

    A column that should be the energy but is no axis is returned too, so that it is reported.
    """
    if not columns:
        return None
    first = columns[0]
    named = sorted(
        (c for c in columns if is_energy(c.label)), key=lambda c: is_other_energy(c.label)
    )
    if energy := next((column for column in named if is_axis(column.values)), None):
        return energy
    if first in named and not is_other_energy(first.label):
        return first
    if energy := next((c for c in named if names.PLAIN_ENERGY.search(c.name)), None):
        return energy
    others = [column for column in columns if not names.OTHER_QUANTITY.search(column.label)]
    if len(others) > 2 and is_counter(others[0].values) and is_even(others[1].values):
        return others[1]
    if others and is_axis(others[0].values):
        return others[0]
    if energy := next((column for column in others if is_even(column.values, share=0.8)), None):
        return energy
    rises = np.diff(first.values[~np.isnan(first.values)]) > 0
    return first if not first.name and rises.size and abs(rises.mean() - 0.5) > 0.3 else None


def _side_by_side(
    table: Table, columns: list[Column], first: Column, energies: set[Column], spectra: set[Column]
) -> list[Scan]:
    """Start a scan at each further energy column, unless it repeats the one before."""
    ends_with_energy = columns[-1] is not first and columns[-1].label == first.label != ""
    if ends_with_energy and first is not columns[0] and not is_counter(columns[0].values):
        ends = [i + 1 for i, column in enumerate(columns) if column.label == first.label]
        return [  # the counts stand in front of their energies
            Scan(table, columns[stop - 1], columns[start : stop - 1], has_neighbours=True)
            for start, stop in pairwise([0, *ends])
        ]
    scans = [Scan(table, first)]
    for column, following in pairwise([*columns, None]):
        scan = scans[-1]
        if column is None or column is first:
            continue
        if energies or column in spectra or column.number < first.number:
            is_further_energy = column in energies
        else:
            is_further_energy = _is_further_energy(column, following, scan)
        if not is_further_energy:
            scan.columns.append(column)
        elif _is_other_scale(scan.energy, column):
            scan.other_scale = column
        elif not np.array_equal(scan.energy.values, column.values, equal_nan=True):
            scans.append(Scan(table, column))
    for scan in scans:
        scan.has_neighbours = len(scans) > 1
    return scans


def _is_further_energy(column: Column, following: Column | None, scan: Scan) -> bool:
    if is_energy(column.label):
        is_scan = names.PLAIN_ENERGY.search(column.name) or is_axis(without_padding(column.values))
        return bool(is_scan) and not is_other_energy(column.label)
    # The first test settles most spectra, and quickly.
    if not (is_monotonic(column.values[:MIN_SCAN]) and scan.columns and following):
        return False
    counts = scan.columns[0].values
    is_among_counts = np.nanmin(counts) <= np.nanmedian(column.values) <= np.nanmax(counts)
    is_background = is_among_counts and is_computed_beside(following.values, counts)
    if (
        names.is_fitted(column.name)
        or names.TRANSMISSION.search(column.name)
        or is_background  # a straight one, followed by the other curves of a fit
        or is_even(scan.columns[-1].values, share=0.8)  # a series of spectra that are all slope
    ):
        return False
    return column.n_numbers >= MIN_SCAN and is_even(without_padding(column.values))


def _is_other_scale(one: Column, other: Column) -> bool:
    """Whether these are one axis as binding and as kinetic energy, whose sum is constant."""
    if {energy_kind(one.label), energy_kind(other.label)} != {"binding", "kinetic"}:
        return False
    total = one.values + other.values
    total = total[np.isfinite(total)]
    return total.size > 1 and bool(np.ptp(total) < np.nanmedian(np.abs(np.diff(one.values))) / 2)
