"""The tables in a text file or a workbook, with no view on what their columns mean."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..._errors import FastpeaksError
from ..._labels import is_energy
from ..raw_file import RawFile, decode
from ..text import label, quoted
from .layout import Run, find_tables, lead
from .rows import BLANKS, Row, is_missing, text_rows
from .workbook import MAX_CELLS, is_workbook, sheet_rows

_UNITS = re.compile(
    r"|-+|[(\[].*[)\]]|[km]?ev|cps|c/s|(?:counts?|cts)(?: ?/ ?s(?:ec)?\b.*)?|a\. ?u\.?|arb\b.*"
    r"|(?:at(?:omic|\.)? ?)?%|s|sec|min|[nuμm]m|deg",
    re.IGNORECASE,
)
_SPACED_NAME = re.compile(
    r"(?:(?:binding|kinetic|photon) )?[^ ]+(?: ?[(\[][^)\]]*[)\]])?", re.IGNORECASE
)


@dataclass(eq=False)
class Column:
    """One column that has at least one cell filled."""

    number: int  # counted from 1, empty columns included
    name: str  # "" without a header
    units: str  # from a row of units
    values: NDArray[np.float64]  # NaN where a cell holds no number
    texts: dict[int, str] = field(default_factory=dict)  # by row; not "n/a" and the like

    @property
    def label(self) -> str:
        return f"{self.name} {self.units}".strip()

    @cached_property
    def is_numeric(self) -> bool:
        return int(np.count_nonzero(~np.isnan(self.values))) >= max(1, len(self.texts))

    def __str__(self) -> str:
        return f"column {quoted(self.name) if self.name else self.number}"


@dataclass(eq=False)
class Table:
    path: Path
    sheet: str  # "" in a text file
    lines: NDArray[np.int64]  # of each row, counted from 1
    columns: list[Column]
    preamble: list[Row]  # all that stands between the table before and this one's first row
    unfilled: list[str] = field(default_factory=list)  # names with no cell filled below them
    trailer: list[Row] = field(default_factory=list)  # below the last table of a file or sheet
    is_open_ended: bool = False  # the file ends within its last row, with no line end

    def place(self, row: int = 0) -> str:
        line = self.lines[row]
        return f"sheet {quoted(self.sheet)}, row {line}" if self.sheet else f"line {line}"

    def fault(self, row: int, message: str) -> FastpeaksError:
        return FastpeaksError(f"{self.path}, {self.place(row)}: {message}")

    def numbers(self, column: Column) -> NDArray[np.float64]:
        """The column's values, NaN where one is missing. Any other text is an error."""
        for row, text in column.texts.items():
            raise self.fault(row, f"{quoted(text)} in {column} is not a number; correct it")
        return column.values


def read_tables(path: Path) -> list[Table]:
    """Every table that has a number in it, down to one row or one column, in the file's order."""
    data = RawFile(path).read_bytes()
    if is_workbook(data):
        return [
            table
            for sheet, rows in sheet_rows(path, data)
            for table in _tables(path, label(sheet), rows, "")
        ]
    text = decode(data).replace("\r\r\n", "\n").replace("\r\n", "\n")
    lines = text.replace("\r", "\n").split("\n")
    del data, text
    rows, separator = text_rows(lines, str(path))
    tables = _tables(path, "", rows, separator)
    for table in tables[-1:]:
        table.is_open_ended = table.lines[-1] == len(lines)
    return tables


def _tables(path: Path, sheet: str, rows: Iterable[Row], separator: str) -> list[Table]:
    found, trailer = find_tables(rows)
    tables = [_table(path, sheet, preamble, body, separator) for preamble, body in found]
    for table in tables[-1:]:
        table.trailer = trailer
    return tables


def _table(path: Path, sheet: str, preamble: Run, body: Run, separator: str) -> Table:
    table = Table(path, sheet, np.array([row.line for row in body]), [], preamble)
    widths = np.array([len(row.numbers) for row in body])
    width = int(widths.max())
    if width * len(body) > MAX_CELLS:
        raise table.fault(0, f"the table is above the limit of {MAX_CELLS:,} cells; use HDF5")
    values = np.full((len(body), width), np.nan)
    texts: list[dict[int, str]] = [{} for _ in range(width)]
    for index, row in enumerate(body):
        values[index, : len(row.numbers)] = row.numbers
        for column, cell in enumerate(row.cells):
            if row.numbers[column] != row.numbers[column] and not is_missing(cell):
                texts[column][index] = label(cell)
    counts = np.count_nonzero(~np.isnan(values), axis=0)
    full = np.flatnonzero(2 * counts >= counts.max()).tolist()
    names, units = _header(preamble, lead(body), full, width, separator)
    if len(names) == width - 1 and np.array_equal(values[:, 0], np.arange(1, len(body) + 1)):
        names = ["", *names]  # R leaves its row numbers without a name
    filled = ~np.isnan(values).all(axis=0)
    table.columns = [
        Column(i + 1, _at(names, i), _at(units, i), values[:, i], texts[i])
        for i in range(width)
        if filled[i] or texts[i]
    ]
    numbers = {column.number for column in table.columns}
    table.unfilled = [name for i, name in enumerate(names, 1) if name and i not in numbers]
    _check_alignment(table, widths, len(names), separator)
    return table


def _check_alignment(table: Table, widths: NDArray[np.int64], named: int, separator: str) -> None:
    """Refuse rows whose numbers may have slipped into a neighbouring column."""
    numeric = [column for column in table.columns if column.is_numeric]
    if separator == BLANKS and len(numeric) > 2 and widths.min() != widths.max():
        odd = np.flatnonzero(widths != np.median(widths).round())
        if widths.min() < numeric[-1].number:
            raise table.fault(
                int(odd[0]), "this row has more or fewer values than the others; correct it"
            )
    surplus = [column for column in numeric if column.number > named > 1]
    if surplus and separator == "," and any(is_energy(column.name) for column in numeric):
        values = surplus[0].values
        filled = ~np.isnan(values)
        fragments = (values[filled] % 1 == 0).all() and (values[filled] < 1000).all()
        if fragments or 2 * filled.sum() < filled.size:
            raise table.fault(
                int(filled.argmax()),
                "this row has more values than the header has names; "
                "name every column, and put a number that has a comma in quotes",
            )


def _header(
    preamble: Run, lead: int, full: list[int], width: int, separator: str
) -> tuple[list[str], list[str]]:
    """The names and units of the columns, from the last rows above the table.

    `full` are the columns that are mostly numbers. Above the others, anything may stand.
    """
    rows = [_header_cells(row, width, separator) for row in preamble[-4:] if row.numbers]
    if not rows:
        return [], []
    last = rows[-1]
    cells = [_at(last, column) for column in full]
    if len(rows) > 1 and any(cells) and all(map(_UNITS.fullmatch, cells)):
        names = next((row for row in rows[-2::-1] if is_energy(_at(row, lead))), rows[-2])
        if _names_columns(names, lead, width):
            return names, last
    elif len(rows) > 1 and _UNITS.fullmatch(cell := _at(last, lead)) and is_energy(cell):
        if is_energy(name := _at(rows[-2], lead)):  # units below the name, but not for the others
            return [name if i == lead else other for i, other in enumerate(last)], [""] * lead + [
                cell
            ]
    elif not is_energy(_at(last, lead)):
        has_coordinates = preamble[-1].first_number is not None
        if (has_coordinates or not _at(last, lead)) and (found := _higher_header(rows, lead)):
            names, units = found
            if not has_coordinates:  # Origin's row of comments
                names = [" ".join(pair).strip() for pair in zip_longest(names, last, fillvalue="")]
            return names, units
    return (last if _names_columns(last, lead, width) else []), []


def _higher_header(rows: list[list[str]], lead: int) -> tuple[list[str], list[str]] | None:
    """Names and units that stand above rows of coordinates or comments."""
    for index in reversed(range(len(rows))):
        if is_energy(_at(rows[index], lead)):
            is_units = _UNITS.fullmatch(_at(rows[index], lead))
            if is_units and index and is_energy(_at(rows[index - 1], lead)):
                return rows[index - 1], rows[index]
            return rows[index], []
    return None


def _header_cells(row: Row, width: int, separator: str) -> list[str]:
    """A row's cells. Names with blanks in them are put together again, if that fits the table."""
    cells = [row.cell(column) for column in range(len(row.numbers))]
    spaced = separator == BLANKS or (row.is_comment and len(cells) == 1)
    if spaced and row.text and '"' not in row.text:
        text = re.sub(r"^\w+: +", "", row.text.strip())
        for cells in (
            re.split(r"\s*[\t,;]\s*", text),
            re.split(r"\s{2,}", text),
            _SPACED_NAME.findall(" ".join(text.split())),
        ):
            if len(cells) == width and not text.startswith("["):
                break
        else:
            cells = [text]
    return [label(unicodedata.normalize("NFKC", cell)) for cell in cells]


def _names_columns(cells: list[str], lead: int, width: int) -> bool:
    """Whether this is a header and not a title."""
    return width == 1 or any(cells[1:]) or is_energy(_at(cells, lead))


def _at(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""
