"""What the rows above a table say of its spectra: their names, settings and coordinates."""

import math
import re
from itertools import pairwise
from typing import Any

from ..._labels import analyser_mode, is_energy
from ..free_text import stated_settings
from ..names import COORDINATE
from ..series import Coordinate, Coordinates
from ..text import finite, label, name_and_units, positive, positive_integer
from ..vendors.exports import PHOTON_ENERGIES, stated_by_program
from .rows import Row
from .scans import Scan
from .tables import Column, Table

_MAX_ROWS = 100  # above a table, that are searched
_MAX_COORDINATE_ROWS = 8
_LINE = r"[A-Z][a-z]?[ _]?(?:\d[spdf](?:\d(?:/2)?)?|[KLMN][LMNV]{2})|(?i:survey|wide)|VB"
_REGION = re.compile(rf"(?<![A-Za-z])(?:{_LINE})(?![a-z])")
_SETTING = re.compile(r"\w+ \w[\w ]*[:=] ?\d")  # "Number of scans: 3", unlike "Sample: 3"
_NAME_AND_VALUE = re.compile(r"([^\W\d][^\d:=,;]{0,40}?)[ :=,;]+(-?[\d.]+)(?: ([^\W\d]{1,8}))?")
_AXIS_UNITS = re.compile(r"\W*(?:x|energy)[ _-]?units?\W+([km]?eV)\W*", re.IGNORECASE)


class Heading:
    """The text above a table, and the name of a spectrum in it, which may be a title too."""

    def __init__(self, table: Table, spectrum_name: str = "") -> None:
        rows = (table.shared_preamble[-_MAX_ROWS:] + table.preamble)[-_MAX_ROWS:]
        self.lines = [label(row.text[:500]) for row in rows]
        self.facts = stated_by_program([*self.lines, *_paired_cells(rows), spectrum_name])
        self.coordinates = _stated_coordinates(self.lines)

    def settings(self) -> dict[str, Any]:
        """Return the fields of Spectrum that the text gives."""
        mode = analyser_mode(self.facts.get("analyser_mode", ""))
        by_program = {
            "photon_energy": PHOTON_ENERGIES.get(self.facts.get("anode", "")),
            "dwell_time": positive(self.facts.get("dwell_time")),
            "scans": positive_integer(self.facts.get("scans")),
            "analyser_mode": mode,
            "pass_energy": positive(self.facts.get("pass_energy")) if mode == "FAT" else None,
        }
        return stated_settings(self.lines) | {k: v for k, v in by_program.items() if v}

    def dwell_from_total(self, channels: int) -> float | None:
        """Return the dwell time, if the time of all channels and scans together is given."""
        units = {"hours": 3600, "minutes": 60, "seconds": 1}
        total = sum((finite(self.facts.get(name)) or 0) * size for name, size in units.items())
        if not total or "snapshot" in self.facts:  # which counts all channels at once
            return None
        return total / channels / self.settings().get("scans", 1)

    def energy_label(self) -> str:
        """Return what is said of the energies apart from their column's name."""
        units = next((match[1] for match in map(_AXIS_UNITS.fullmatch, self.lines) if match), "")
        return self.facts.get("energy_label", units)

    def announced_rows(self) -> int:
        """Return how many rows the table should have, or 0 if that is not said."""
        start, end, step = (finite(self.facts.get(key)) for key in ("start", "end", "step"))
        if start is None or end is None or not step:
            return 0
        return int(min(abs((end - start) / step) + 1.001, 1e9))

    def region(self, index: int, n_scans: int) -> str:
        """Return the name that a program gives to this one of the file's scans, or ""."""
        legend = self.facts.get("regions", "").rstrip(",").split(",")
        number = self.facts.get("region_number")
        if len(legend) == n_scans and legend[index]:
            return legend[index].strip(' "')
        return self.facts.get("region") or (f"Region {number}" if number else "")


def _stated_coordinates(lines: list[str]) -> Coordinates:
    """Return the likes of "Etch time (s): 30", which may tell a table from those below it."""
    found: Coordinates = {}
    for match in filter(None, map(_NAME_AND_VALUE.fullmatch, lines)):
        name, units = name_and_units(match[1])
        if COORDINATE.search(name) and not stated_settings([match[0]]):
            found[name, units or match[3] or ""] = finite(match[2])
    return found


def _paired_cells(rows: list[Row]) -> list[str]:
    """Return a line for each name in a row of names, with the value below it."""
    return [
        f"{names.cell(0)}/{name}\t{label(values.cell(i))}"
        for names, values in pairwise(rows)
        if names.first_number is None and values.first_number == 0
        for i, name in enumerate(names.cells[:50])
    ]


def guess_region(scan: Scan, columns: list[Column], is_alone: bool) -> str:
    """Name a scan after its sheet, a title above it, or a line that its columns' names mention.

    A lone table needs no name, so there a title counts only if it is the name of a line.
    """
    table = scan.table
    if table.sheet and is_alone:
        return table.sheet
    tags = [value for value in scan.coordinates.values() if isinstance(value, str)]
    rows = [row for row in table.preamble[:-7:-1] if len(row.numbers) == 1 or scan.has_neighbours]
    above = scan.energy.number - 1 if scan.has_neighbours else 0
    cells = (label(row.cell(above)) for row in rows)
    titles = list(filter(_is_title, cells))
    if named := next(filter(_REGION.fullmatch, tags + titles), None):
        return named
    if table.sheet and not scan.has_neighbours:
        return table.sheet
    if is_alone:
        return "data"
    names = [scan.energy.name, columns[0].name] if len(columns) == 1 else [scan.energy.name]
    if match := next(filter(None, map(_REGION.search, names)), None):
        return match[0]
    return next(filter(_REGION.search, titles), None) or next(iter(titles), table.sheet or "data")


def _is_title(cell: str) -> bool:
    is_text = 0 < len(cell) <= 40 and finite(cell) is None
    return is_text and not is_energy(cell) and not _SETTING.match(cell)


def column_coordinates(table: Table, columns: list[Column], heading: Heading) -> list[Coordinates]:
    """Return for each column the numbers above it, such as its etch time, and then its name."""
    found: list[Coordinates] = [{} for _ in columns]
    untitled = heading.facts.get("coordinate", "column"), heading.facts.get("coordinate_units", "")
    for row in table.preamble[-_MAX_COORDINATE_ROWS:] if len(columns) > 1 else ():
        values = [row.number(column.number - 1) for column in columns]
        if all(map(math.isfinite, values)):
            key = _row_title(row, table, columns[0].number - 1) or untitled
            for coordinates, value in zip(found, values, strict=True):
                coordinates.setdefault(key, value)
    choices = [[column.name for column in columns]]
    choices += [_titles_above(row, columns) for row in table.preamble[:-5:-1]]
    names = next((own for own in choices if all(own) and len(set(own)) == len(own)), None)
    for index, coordinates in enumerate(found):
        coordinates.setdefault(("column", ""), names[index] if names else index + 1)
    return found


def _titles_above(row: Row, columns: list[Column]) -> list[str]:
    """Return a row's text above each column, or above the column's own copy of the energies."""
    taken = {column.number for column in columns}
    cells = [
        row.cell(n - 1) or ("" if n - 1 in taken or n == 1 else row.cell(n - 2))
        for n in (column.number for column in columns)
    ]
    return ["" if row.first_number is not None else label(cell)[:100] for cell in cells]


def _row_title(row: Row, table: Table, first: int) -> Coordinate | None:
    """Return the name and units in front of a row's numbers, apart from the energy's own."""
    headers = {text for column in table.columns for text in (column.name, column.units)}
    cells = [label(row.cell(i))[:100] for i in range(first)]
    own = [cell for cell in cells if cell and finite(cell) is None]
    own = [cell for cell in own if not (cell in headers and is_energy(cell))]
    title, units, *_ = [*own, "", ""]
    name, bracketed = name_and_units(title)
    if bracketed == name.replace(" ", ""):  # a symbol, as in "Etch Time (EtchTime)"
        bracketed = ""
    return (name or "column", units or bracketed) if title else None
