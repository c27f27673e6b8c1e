"""What the rows above a table say of its spectra: their names, settings and coordinates."""

import math
import re
from dataclasses import dataclass
from itertools import pairwise

from ..._labels import is_energy
from ..series import Coordinate, Coordinates
from ..text import finite, label, positive, positive_integer
from .rows import Row
from .scan import Scan
from .tables import Column, Table

_ROWS = 100  # above a table, that are searched
_NUMBER = r"(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
_PHOTON = r"(?:photon|excitation|characteristic|source)[ _]energy|\bhv\b"
_DWELL = r"dwell(?:[ _]time)?|(?<!total )acquisition time"
_STEP_TIME = r"time per step"  # AugerScan gives milliseconds, and does not say so
_SCANS = r"(?:number of|no\.(?: of)?) (?:scans|sweeps)|(?:^|; )(?:scans|sweeps)"
CASA_TITLE = re.compile(r"Cycle \d+:([^:]*):([^:]+)")
_AUGERSCAN_TITLE = re.compile(r"Element ([^;]*); Region (\d+)")
_LINE = r"[A-Z][a-z]?[ _]?(?:\d[spdf](?:\d(?:/2)?)?|[KLMN][LMNV]{2})|(?i:survey|wide)|VB"
_REGION = re.compile(rf"(?<![A-Za-z])(?:{_LINE})(?![a-z])")
_AXIS_UNITS = re.compile(r"\W*(?:x|energy)[ _-]?units?\W+([km]?eV)\W*", re.IGNORECASE)
_NAME_AND_UNITS = re.compile(r"(.*?) *(?:[(\[](.*)[)\]])?")


@dataclass
class Heading:
    region: str
    sample: str | None
    photon_energy: float | None
    dwell_time: float | None
    scans: int | None
    channels: int | None
    energy_units: str  # "" unless a row of its own gives them


def read_heading(scan: Scan, columns: list[Column], is_alone: bool) -> Heading:
    rows = scan.table.preamble[-_ROWS:]
    lines = [label(row.text[:500]) for row in rows]
    omicron = _omicron_settings(rows)
    casa = next(filter(None, map(CASA_TITLE.match, [columns[0].name, *lines[::-1]])), None)
    if casa:
        region = casa[2]
    elif augerscan := next(filter(None, map(_AUGERSCAN_TITLE.match, lines[::-1])), None):
        region = augerscan[1].strip() or f"Region {augerscan[2]}"
    elif omicron:
        region = omicron.get("Notes") or f"Region {omicron['Region']}"
    else:
        region = _region(scan, columns, is_alone)
    return Heading(
        region,
        casa[1] if casa else scan.table.sheet or None,
        _setting(lines, _PHOTON, {"": 1, "ev": 1, "kev": 1e3}),
        _setting(lines, _DWELL, {"": 1, "s": 1, "sec": 1, "ms": 1e-3})
        or _setting(lines, _STEP_TIME, {"": 1e-3, "s": 1, "sec": 1, "ms": 1e-3})
        or positive(omicron.get("Dwell")),
        positive_integer(omicron.get("Sweeps-Acquired") or str(_setting(lines, _SCANS, {"": 1}))),
        _channels(omicron),
        next((match[1] for match in map(_AXIS_UNITS.fullmatch, lines) if match), ""),
    )


def _region(scan: Scan, columns: list[Column], is_alone: bool) -> str:
    """A lone table needs no name, so there a title counts only if it is the name of a line."""
    table, above = scan.table, scan.energy.number - 1
    tags = [value for value in scan.coordinates.values() if isinstance(value, str)]
    rows = [row for row in table.preamble[:-7:-1] if len(row.numbers) == 1 or scan.has_neighbours]
    cells = (label(row.cell(above if scan.has_neighbours else 0)) for row in rows)
    titles = [c for c in cells if 0 < len(c) <= 40 and finite(c) is None and not is_energy(c)]
    if table.sheet and is_alone:
        return table.sheet
    if named := next(filter(_REGION.fullmatch, tags + titles), None):
        return named
    if table.sheet and not scan.has_neighbours:
        return table.sheet
    if is_alone:
        return "data"
    for name in (scan.energy.name, *(column.name for column in columns[: len(columns) == 1])):
        if match := _REGION.search(name):
            return match[0]
    return next(filter(_REGION.search, titles), None) or next(iter(titles), table.sheet or "data")


def _setting(lines: list[str], name: str, sizes: dict[str, float]) -> float | None:
    """From `name: 5 ms`, `name (ms) 5` and the like, in the row nearest to the table."""
    pattern = re.compile(rf"(?:{name})[\W_]*([a-z]{{0,3}})\W*?{_NUMBER} ?([a-z]*)", re.IGNORECASE)
    for line in reversed(lines):
        found = {
            value * sizes[units]
            for before, number, after in pattern.findall(line)
            if (value := positive(number)) and (units := (before or after).lower()) in sizes
        }
        if found:
            return found.pop() if len(found) == 1 else None  # else each column has its own
    return None


def _omicron_settings(rows: list[Row]) -> dict[str, str]:
    """Omicron EIS puts a row of names above a row of values."""
    for names, values in pairwise(rows):
        if names.cell(0) == "Region" and "Dwell" in names.cells:
            return {name: label(values.cell(i)) for i, name in enumerate(names.cells)}
    return {}


def _channels(settings: dict[str, str]) -> int | None:
    start, end, step = (finite(settings.get(key)) for key in ("Start", "End", "Step"))
    if start is None or end is None or not step:
        return None
    return int(min(abs((end - start) / step) + 1.001, 1e9))


def column_coordinates(table: Table, columns: list[Column]) -> list[Coordinates]:
    """For each column: a number above it, such as its etch time, then its name and its place."""
    found: list[Coordinates] = [{} for _ in columns]
    if len(columns) > 1:
        for row in table.preamble[-4:]:
            values = [row.number(column.number - 1) for column in columns]
            if all(map(math.isfinite, values)):
                key = _row_title(row, table, columns[0].number - 1)
                for coordinates, value in zip(found, values, strict=True):
                    coordinates.setdefault(key, value)
    choices = [[column.name for column in columns]]
    choices += [_titles_above(row, columns) for row in table.preamble[:-5:-1]]
    names = next((own for own in choices if all(own) and len(set(own)) == len(own)), None)
    for index, coordinates in enumerate(found):
        coordinates.setdefault(("column", ""), names[index] if names else index + 1)
    return found


def _titles_above(row: Row, columns: list[Column]) -> list[str]:
    """A sample's name stands above its counts, or above its own copy of the energies."""
    taken = {column.number for column in columns}
    cells = [
        row.cell(n - 1) or ("" if n - 1 in taken or n == 1 else row.cell(n - 2))
        for n in (column.number for column in columns)
    ]
    return ["" if row.first_number is not None else label(cell)[:100] for cell in cells]


def _row_title(row: Row, table: Table, first: int) -> Coordinate:
    """The cells in front of a row's numbers, but for those that head a column."""
    headers = {text for column in table.columns for text in (column.name, column.units)}
    cells = [label(row.cell(i))[:100] for i in range(first)]
    own = [cell for cell in cells if cell and finite(cell) is None]
    name, units, *_ = [cell for cell in own if not (cell in headers and is_energy(cell))] + ["", ""]
    match = _NAME_AND_UNITS.fullmatch(name)
    name, bracketed = match.groups("") if match else (name, "")
    return name or "column", units or bracketed
