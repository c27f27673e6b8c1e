"""The tables in a text file or a workbook, with no view on what their columns mean."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..._errors import FastpeaksError
from ..._labels import is_energy
from ..contents import MAX_CELLS
from ..raw_file import RawFile, decode
from ..text import label, quoted
from ..workbook import is_workbook, read_sheets
from .header import cell_at, names_and_units
from .layout import find_tables, first_numeric_column
from .rows import BLANKS, Row, is_missing, numbers_in, sheet_rows, text_rows

MIN_ROWS = 16  # a shorter table beside spectra is a summary, unless it scans evenly
MAX_LINES = 20_000_000  # of a text file
_QUANTITY = re.compile(r"([-+]?\d[\d.,]*(?:[eE][-+]?\d+)?) ?([^\W\d_][^\d]{0,15})")  # 285.0 eV
_UNEVEN_ROW = "this row has more or fewer values than the others; correct it"


@dataclass(eq=False)
class Column:
    """One column of a table that has at least one cell filled."""

    number: int  # counted from 1, empty columns included
    name: str  # "" without a header
    units: str  # from a row of units
    values: NDArray[np.float64]  # NaN where a cell holds no number
    texts: dict[int, str] = field(default_factory=dict)  # by row; not "n/a" and the like
    short_row: int | None = None  # a row that lacks a value, which may be this column's

    @property
    def label(self) -> str:
        return f"{self.name} {self.units}".strip()

    @cached_property
    def n_numbers(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.values)))

    @property
    def is_numeric(self) -> bool:
        return self.n_numbers >= max(1, len(self.texts))

    def __str__(self) -> str:
        return f"column {quoted(self.name) if self.name else self.number}"


@dataclass(eq=False)
class Table:
    path: Path
    sheet: str  # "" in a text file
    lines: NDArray[np.int64]  # of each row, counted from 1
    columns: list[Column]
    preamble: list[Row]  # all that stands between the table before and this one's first row
    shared_preamble: list[Row] = field(default_factory=list)  # of an earlier table that heads it
    unfilled: list[str] = field(default_factory=list)  # names with no cell filled below them
    trailer: list[Row] = field(default_factory=list)  # below the last table of a file or sheet
    is_open_ended: bool = False  # the file ends within its last row, with no line end

    def place(self, row: int = 0) -> str:
        line = self.lines[row]
        return f"sheet {quoted(self.sheet)}, row {line}" if self.sheet else f"line {line}"

    def fault(self, row: int, message: str) -> FastpeaksError:
        return FastpeaksError(f"{self.path}, {self.place(row)}: {message}")

    def numbers(self, column: Column) -> NDArray[np.float64]:
        """Return the column's values, NaN where one is missing. Any other text is an error."""
        for row, text in column.texts.items():
            raise self.fault(row, f"{quoted(text)} in {column} is not a number; correct it")
        if column.short_row is not None:
            raise self.fault(column.short_row, f"{_UNEVEN_ROW}, or choose with --columns")
        return column.values


def read_tables(path: Path) -> list[Table]:
    """Return every table that has a number in it, even of one row, in the file's order."""
    file = RawFile(path)
    if is_workbook(file):
        return [
            table
            for sheet, cells in read_sheets(file)
            for table in _tables(
                path, sheet, sheet_rows(cells, f"{path}, sheet {quoted(sheet)}"), ""
            )
        ]
    text = decode(_within_limits(file))
    for line_end in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(line_end, "\n")
    tables = _tables(path, "", *text_rows(text, str(path)))
    for table in tables[-1:]:
        table.is_open_ended = table.lines[-1] > text.count("\n")
    return tables


def _within_limits(file: RawFile) -> bytes:
    """Return the bytes of a text file, unless a quick count shows that it is too large to parse."""
    data = file.read_bytes()
    if len(data) > min(MAX_LINES, MAX_CELLS):
        n_lines = data.count(b"\n") or data.count(b"\r")
        counts = (n_lines + data.count(separator) for separator in b",\t;|")
        if (
            n_lines > MAX_LINES
            or any(n > MAX_CELLS for n in counts)
            or _count_words(data) > MAX_CELLS
        ):
            raise FastpeaksError(
                f"{file.path} is above the limit of {MAX_CELLS:,} cells or {MAX_LINES:,} lines "
                "for a table; split it, or save it as HDF5"
            )
    return data


def _count_words(data: bytes) -> int:
    chunks = np.array_split(np.frombuffer(data, np.uint8), 1 + len(data) // 2**20)
    return sum(int(np.count_nonzero((c[1:] > ord(" ")) & (c[:-1] <= ord(" ")))) for c in chunks)


def _tables(path: Path, sheet: str, rows: Iterable[Row], separator: str) -> list[Table]:
    found, trailer = find_tables(rows)
    tables: list[Table] = []
    for preamble, body in found:
        table = Table(path, sheet, np.array([row.line for row in body]), [], preamble)
        _fill(table, body, separator)
        if tables:
            _share_header(tables[-1], table)
        tables.append(table)
    for table in tables[-1:]:
        table.trailer = trailer
    return tables


def _fill(table: Table, body: list[Row], separator: str) -> None:
    """Give a table its columns."""
    widths = np.array([len(row.numbers) for row in body])
    width = int(widths.max())
    if width * len(body) > MAX_CELLS:
        raise table.fault(0, f"the table is above the limit of {MAX_CELLS:,} cells; use HDF5")
    values = np.full((len(body), width), np.nan)
    texts: list[dict[int, str]] = [{} for _ in range(width)]
    for index, row in enumerate(body):
        values[index, : len(row.numbers)] = row.numbers
        for i, cell in enumerate(row.cells):
            if math.isnan(row.numbers[i]) and not is_missing(cell):
                texts[i][index] = label(cell)
    counts = np.count_nonzero(~np.isnan(values), axis=0)
    full = np.flatnonzero(2 * counts >= counts.max()).tolist()
    names, units = names_and_units(
        table.preamble, first_numeric_column(body), full, width, separator
    )
    if len(names) == width - 1 and np.array_equal(values[:, 0], np.arange(1, len(body) + 1)):
        names = ["", *names]  # R leaves its row numbers without a name
    filled = {i for i in range(width) if counts[i] or texts[i]}
    for i in sorted(filled):
        column = Column(i + 1, cell_at(names, i), cell_at(units, i), values[:, i], texts[i])
        table.columns.append(_with_units_apart(table, column))
    table.unfilled = [name for i, name in enumerate(names) if name and i not in filled]
    if separator == BLANKS:
        _check_short_rows(table, widths)
    elif separator == ",":
        _check_unquoted_commas(table, len(names))


def _with_units_apart(table: Table, column: Column) -> Column:
    """Parse a column that has the same units in every cell. A few different texts are labels."""
    texts = list(column.texts.values())
    if len(table.lines) < MIN_ROWS or len(set(texts)) < MIN_ROWS // 2 or column.is_numeric:
        return column
    matches = [match for text in texts if (match := _QUANTITY.fullmatch(text))]
    units = {match[2] for match in matches}
    if len(matches) < len(texts) or len(units) > 1:
        return column
    numbers = numbers_in([match[1] for match in matches], f"{table.path}, {column}")
    if np.isnan(numbers).any():
        return column
    column.values[list(column.texts)] = numbers
    return Column(column.number, column.name, units.pop(), column.values)


def _share_header(earlier: Table, table: Table) -> None:
    """Let the header of an earlier table name the columns of a like one that has none."""
    has_names = any(c.name for c in table.columns) and table.preamble[-1].first_number is None
    if has_names or any(is_energy(c.label) for c in table.columns) or len(table.lines) < MIN_ROWS:
        return
    table.shared_preamble = earlier.shared_preamble or earlier.preamble
    is_alike = [c.number for c in earlier.columns] == [c.number for c in table.columns]
    if (
        is_alike
        and len(earlier.lines) >= MIN_ROWS
        and any(is_energy(c.label) for c in earlier.columns)
    ):
        for model, column in zip(earlier.columns, table.columns, strict=True):
            column.name = model.name
            column.units = model.units


def _check_short_rows(table: Table, widths: NDArray[np.int64]) -> None:
    """Refuse rows whose numbers may have slipped between blanks into a neighbouring column.

    Fitted curves may cover only the middle of a scan. Such columns raise an error only when used.
    """
    numeric = [column for column in table.columns if column.is_numeric]
    if len(numeric) > 2 and widths.min() < numeric[-1].number:
        odd = int(np.argmax(widths != np.median(widths).round()))
        widest = np.flatnonzero(widths == widths.max())
        if widest[-1] - widest[0] >= len(widest):
            raise table.fault(odd, _UNEVEN_ROW)
        for column in numeric:
            column.short_row = odd if column.number > widths.min() else None


def _check_unquoted_commas(table: Table, n_names: int) -> None:
    """Refuse a column beyond the header that holds the second halves of numbers like 1,234."""
    numeric = [column for column in table.columns if column.is_numeric]
    surplus = [column for column in numeric if column.number > n_names > 1]
    if surplus and any(is_energy(column.name) for column in numeric):
        values = surplus[0].values
        filled = ~np.isnan(values)
        are_fragments = (values[filled] % 1 == 0).all() and (values[filled] < 1000).all()
        if are_fragments or 2 * filled.sum() < filled.size:
            raise table.fault(
                int(filled.argmax()),
                "this row has more values than the header has names; "
                "name every column, and put a number that has a comma in quotes",
            )
