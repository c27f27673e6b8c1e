"""Results as CSV: one header row, with the audit trail in the last column."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, repeat
from typing import Any, TextIO

import numpy as np

from .header import FORMAT_VERSION, to_json
from .text import csv_cell

# A column rather than comment lines, which spreadsheets and pandas would take for data.
PROVENANCE_COLUMN = "fastpeaks_provenance"


class CsvTable:
    """Writes rows under a fixed header. All text is made safe for spreadsheets."""

    def __init__(self, file: TextIO, names: Sequence[str]) -> None:
        self._names = names
        self._writer = csv.writer(file, lineterminator="\n")
        self._writer.writerow([*map(csv_cell, names), PROVENANCE_COLUMN])
        self._trail = ""

    def start_region(self, provenance: Mapping[str, Any]) -> None:
        """The next row carries this audit trail."""
        self._trail = to_json({"format_version": FORMAT_VERSION, **provenance})

    def write(self, columns: Mapping[str, Any]) -> None:
        """Add rows. A column is a 1-D array or one value for all; one left out stays blank."""
        length = max((len(values) for values in columns.values() if np.ndim(values)), default=1)
        if length:
            cells = [_cells(columns.get(name, ""), length) for name in self._names]
            trail = chain([self._trail], repeat("", length - 1))
            self._writer.writerows(zip(*cells, trail, strict=True))
            self._trail = ""


def _cells(column: Any, length: int) -> Iterable[Any]:
    values = np.asarray(column)
    cells = values.ravel().tolist()
    if values.dtype.kind not in "biuf":
        safe = {text: csv_cell(text) for text in set(cells)}
        cells = [safe[text] for text in cells]
    return cells if values.ndim else repeat(cells[0], length)
