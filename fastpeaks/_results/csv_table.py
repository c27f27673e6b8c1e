"""Results as CSV: one header row, with the audit trail in the last column."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, repeat
from typing import Any, TextIO

import numpy as np

from .header import FORMAT_VERSION, PROVENANCE_COLUMN
from .text import csv_cell, to_json

# Some rows of a table, by column. A column is a 1-D array, or one value for all the rows.
TableRows = dict[str, Any]


class CsvTable:
    """Writes rows under a fixed header. All text is made safe for spreadsheets."""

    def __init__(self, file: TextIO, names: Sequence[str]) -> None:
        self._names = names
        self._writer = csv.writer(file, lineterminator="\n")
        self._writer.writerow([*map(csv_cell, names), PROVENANCE_COLUMN])
        self._trail = ""

    def start_region(self, provenance: Mapping[str, Any]) -> None:
        """Have the next row carry this audit trail."""
        self._trail = to_json({"format_version": FORMAT_VERSION, **provenance})

    def write(self, rows: TableRows) -> None:
        """Add rows. A column that they lack stays blank."""
        if length := row_count(rows):
            cells = [_cells(rows.get(name, ""), length) for name in self._names]
            trail = chain([self._trail], repeat("", length - 1))
            self._writer.writerows(zip(*cells, trail, strict=True))
            self._trail = ""


def row_count(rows: TableRows) -> int:
    return max((len(values) for values in rows.values() if np.ndim(values)), default=1)


def merged_header(headers: Iterable[Sequence[str]]) -> list[str]:
    """Every name once, each before those that follow it in its own header."""
    merged: list[str] = []
    for header in dict.fromkeys(map(tuple, headers)):
        place = len(merged)
        for name in reversed(header):
            if name not in merged:
                merged.insert(place, name)
            place = merged.index(name)
    return merged


def _cells(column: Any, length: int) -> Iterable[Any]:
    values = np.asarray(column)
    cells = values.ravel().tolist()
    if values.dtype.kind not in "biuf":
        safe = {text: csv_cell(text) for text in set(cells)}
        cells = [safe[text] for text in cells]
    return cells if values.ndim else repeat(cells[0], length)
