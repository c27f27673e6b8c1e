"""Spectra as columns of a text file or a workbook, whichever program wrote them.

The steps, each in its module: `rows` of numbers; their `layout` in `tables`, each with a `header`;
turning those that lie `sideways`; the columns of `energies`, and the `scans` along them; the
`signals` among the other columns; and what the `heading` above a table says of them.
"""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from ... import _labels as labels
from ..._errors import FastpeaksError, warn
from .. import names
from ..contents import Contents, Notes
from ..raw_file import RawFile
from ..series import Spectrum, to_stacks
from ..text import quoted
from ..workbook import is_workbook
from .choice import find_columns
from .energies import find_scans
from .heading import Heading, column_coordinates, guess_region
from .scans import Scan
from .sideways import upright
from .signals import spectra_among, transmission_of
from .tables import MIN_ROWS, Column, Table, read_tables

_NOT_TEXT = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_COUNTS = re.compile(r"counts?(?: ?/ ?s(?:ec)?| per second)?\b|\bc/s\b|cps", re.IGNORECASE)


def recognises(file: RawFile) -> bool:
    text = file.head_text.rstrip("\0")
    return is_workbook(file) or len(_NOT_TEXT.findall(text)) <= len(text) // 100


def read(
    file: RawFile,
    energy: str | int | None = None,
    columns: Sequence[str | int] = (),
    axis: int | None = None,
) -> Contents:
    """Read every table. The options are those of `open`."""
    if axis not in (None, 0, 1):
        raise FastpeaksError(f"--axis is {axis!r}; give 0 if the energies run down, or 1 if across")
    if axis is None and (energy is not None or columns):
        axis = 0
    notes = Notes()
    tables = [_prepared(table, axis, notes) for table in read_tables(file.path)]
    if not tables:
        return Contents(skipped=["it has no table of numbers; give an energy column and counts"])
    energies = find_columns(tables, [] if energy is None else [energy], "--energy")
    chosen = find_columns(tables, columns, "--columns") - energies
    has_long_table = any(len(table.lines) >= MIN_ROWS for table in tables)
    scans = [s for t in tables for s in find_scans(t, energies, chosen, has_long_table, notes)]

    spectra: list[Spectrum] = []
    for index, scan in enumerate(scans):
        signals = (
            [c for c in scan.columns if c in chosen] if columns else spectra_among(scan, notes)
        )
        if not signals:
            continue
        heading = Heading(scan.table, signals[0].name)
        if "disabled" in heading.facts:
            notes.add(f"the table at {scan.table.place()}", "marked as not in use")
            continue
        region = heading.region(index, len(scans)) or guess_region(scan, signals, len(scans) == 1)
        spectra += _spectra(scan, signals, heading, region)
    return Contents(to_stacks(spectra), notes.lines())


def _prepared(table: Table, axis: int | None, notes: Notes) -> Table:
    _check_end(table, notes)
    if "energy_label" in Heading(table).facts:  # then no row above the table names its columns
        for column in table.columns:
            column.name = ""
    return upright(table, axis)


def _check_end(table: Table, notes: Notes) -> None:
    """Point out a last row that has lost cells or digits: a table does not say how long it is."""
    numeric = [column for column in table.columns if column.is_numeric]
    if table.is_open_ended and numeric and len(table.lines) >= MIN_ROWS:
        *above, last = numeric[-1].values[-6:]
        if np.min(above) >= 10 and not last > np.min(above) / 5:
            warn(f"the file ends within {table.place(-1)}, which seems cut short; check that row")
    for row in table.trailer[:1]:
        if row.line == table.lines[-1] + 1 and not row.is_comment and re.search(r"\d", row.text):
            notes.add(f"{quoted(row.text)} after {table.place(-1)}", "not a row of numbers")


def _spectra(
    scan: Scan, signals: list[Column], heading: Heading, region: str
) -> Iterator[Spectrum]:
    table = scan.table
    settings = heading.settings()
    if len(signals) == 1:  # for a series, the total may be that of one spectrum or of all
        settings.setdefault("dwell_time", heading.dwell_from_total(len(scan.rows)))
    axis = scan.axis(settings.get("photon_energy"))
    axis_label = f"{axis.label} {heading.energy_label()}"
    energy = axis.values[scan.rows]
    if len(energy) < heading.announced_rows():
        warn(
            f"the table at {table.place()} has {len(energy):,} of the {heading.announced_rows():,} "
            "rows that its header announces; the scan was stopped, or the file is truncated"
        )
    units = _COUNTS.search(heading.facts.get("units", signals[0].label))
    sample = heading.facts.get("sample") or table.sheet or None
    transmission = None if names.CORRECTED.search(signals[0].name) else transmission_of(scan)
    for column, coordinates in zip(
        signals, column_coordinates(table, signals, heading), strict=True
    ):
        coordinates = {("sample", ""): sample} | scan.coordinates | coordinates
        yield Spectrum(
            region,
            energy,
            table.numbers(column)[scan.rows],
            f"{table.path}, {table.place(scan.rows[0])}",
            coordinates=coordinates | heading.coordinates,
            energy_kind=labels.energy_kind(axis_label),
            energy_units=labels.energy_units(axis_label),
            units=units[0] if units else "",
            transmission=transmission,
            refusal=labels.refusal(signals[0].label),
            **settings,
        )
