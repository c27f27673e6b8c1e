"""Spectra as columns of a text file or a workbook, whichever program wrote them."""

import re
from collections.abc import Iterator

import numpy as np

from ... import _labels as labels
from ..._errors import warn
from ..contents import Contents, Notes
from ..raw_file import RawFile
from ..series import Spectrum, to_stacks
from ..text import quoted
from .heading import column_coordinates, read_heading
from .quantities import with_units_apart
from .roles import MIN_ROWS, find_scans
from .scan import Scan
from .sideways import upright
from .signals import spectra_among
from .tables import Table, read_tables
from .workbook import is_workbook

_NOT_TEXT = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_COUNTS = re.compile(r"counts?(?: ?/ ?s(?:ec)?| per second)?\b|\bc/s\b|cps", re.IGNORECASE)


def recognises(file: RawFile) -> bool:
    text = file.head_text.rstrip("\0")
    return is_workbook(file.head) or len(_NOT_TEXT.findall(text)) <= len(text) // 100


def read(file: RawFile) -> Contents:
    notes = Notes()
    stored = read_tables(file.path)
    for table in stored:
        _check_end(table, notes)
    tables = [with_units_apart(upright(table)) for table in stored]
    has_long_table = any(len(table.lines) >= MIN_ROWS for table in tables)
    scans = [scan for table in tables for scan in find_scans(table, has_long_table, notes)]
    spectra = [s for scan in scans for s in _spectra(scan, len(scans) == 1, notes)]
    no_table = [] if tables else ["it has no table of numbers; give an energy column and counts"]
    return Contents(to_stacks(spectra), notes.lines() + no_table)


def _spectra(scan: Scan, is_alone: bool, notes: Notes) -> Iterator[Spectrum]:
    table = scan.table
    columns = spectra_among(scan, notes)
    if not columns:
        return
    heading = read_heading(scan, columns, is_alone)
    axis = scan.axis(heading.photon_energy)
    energy = axis.values[scan.rows].copy()
    units = _COUNTS.search(columns[0].label)
    refusal = labels.refusal(columns[0].label)
    _check_length(table, len(energy), heading.channels)
    for column, coordinates in zip(columns, column_coordinates(table, columns), strict=True):
        yield Spectrum(
            heading.region,
            energy,
            np.ascontiguousarray(table.numbers(column)[scan.rows]),
            f"{table.path}, {table.place(scan.rows.start)}",
            coordinates={("sample", ""): heading.sample} | scan.coordinates | coordinates,
            energy_kind=labels.energy_kind(axis.label),
            energy_units=labels.energy_units(f"{axis.label} {heading.energy_units}"),
            photon_energy=heading.photon_energy,
            units=units[0] if units else "",
            dwell_time=heading.dwell_time,
            scans=heading.scans,
            refusal=refusal,
        )


def _check_end(table: Table, notes: Notes) -> None:
    """A table does not say how long it is, but a cut takes cells or digits from its last row."""
    numeric = [column for column in table.columns if column.is_numeric]
    if table.is_open_ended and numeric and len(table.lines) >= MIN_ROWS:
        *above, last = numeric[-1].values[-6:]
        if np.min(above) >= 10 and not last > np.min(above) / 5:
            warn(f"the file ends within {table.place(-1)}, which seems cut short; check that row")
    for row in table.trailer[:1]:
        if row.line == table.lines[-1] + 1 and not row.is_comment and re.search(r"\d", row.text):
            notes.add(f"{quoted(row.text)} after {table.place(-1)}", "not a row of numbers")


def _check_length(table: Table, found: int, announced: int | None) -> None:
    if announced and found < announced:
        warn(
            f"the table at {table.place()} has {found:,} of the {announced:,} rows that its header "
            "announces; the scan was stopped, or the file is truncated"
        )
