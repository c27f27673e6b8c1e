"""The names and units of a table's columns, from the last rows above it."""

import re
import unicodedata
from itertools import zip_longest

from ..._labels import is_energy
from ..text import label
from .rows import BLANKS, Row

_UNITS = re.compile(
    r"|-+|[(\[].*[)\]]|[km]?ev|cps|c/s|(?:counts?|cts)(?: ?/ ?s(?:ec)?\b.*)?|a\. ?u\.?|arb\b.*"
    r"|(?:at(?:omic|\.)? ?)?%|s|sec|min|[nuμm]m|deg",
    re.IGNORECASE,
)
_SPACED_NAME = re.compile(
    r"(?:(?:binding|kinetic|photon) )?[^ ]+(?: ?[(\[][^)\]]*[)\]])?", re.IGNORECASE
)


def names_and_units(
    preamble: list[Row], first: int, full: list[int], width: int, separator: str
) -> tuple[list[str], list[str]]:
    """Return the cells of the row of names and of the row of units; [] for one that is missing.

    `first` is the first column of numbers, and `full` are those that are mostly numbers. Above the
    others, anything may stand.
    """
    rows = [_cells(row, width, separator) for row in preamble[-4:] if row.numbers]
    if not rows:
        return [], []
    *higher, last = rows
    corner = cell_at(last, first)
    over_numbers = [cell_at(last, column) for column in full]
    if higher and any(over_numbers) and all(map(_UNITS.fullmatch, over_numbers)):
        names = next((row for row in higher[::-1] if is_energy(cell_at(row, first))), higher[-1])
        if _is_header(names, first, width):
            return names, last
    elif higher and _UNITS.fullmatch(corner) and is_energy(corner):  # only the energy has units
        if is_energy(name := cell_at(higher[-1], first)):
            return [*last[:first], name, *last[first + 1 :]], [""] * first + [corner]
    elif not is_energy(corner):
        has_coordinates = preamble[-1].first_number is not None
        if (has_coordinates or not corner) and (found := _higher_header(rows, first)):
            names, units = found
            if not has_coordinates:  # Origin's row of comments
                names = [" ".join(pair).strip() for pair in zip_longest(names, last, fillvalue="")]
            return names, units
    return (last if _is_header(last, first, width) else []), []


def cell_at(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def _higher_header(rows: list[list[str]], first: int) -> tuple[list[str], list[str]] | None:
    """Return the names and units that stand above rows of coordinates or comments."""
    for index in reversed(range(len(rows))):
        if is_energy(corner := cell_at(rows[index], first)):
            if _UNITS.fullmatch(corner) and index and is_energy(cell_at(rows[index - 1], first)):
                return rows[index - 1], rows[index]
            return rows[index], []
    return None


def _cells(row: Row, width: int, separator: str) -> list[str]:
    """Return a row's cells, with names that were split at their blanks put together again."""
    cells = [row.cell(column) for column in range(len(row.numbers))]
    is_spaced = separator == BLANKS or (row.is_comment and len(cells) == 1)
    if is_spaced and row.text and '"' not in row.text:
        text = re.sub(r"^\w+: +", "", row.text.strip())
        splits = (
            re.split(r"\s*[\t,;]\s*", text),
            re.split(r"\s{2,}", text),
            _SPACED_NAME.findall(" ".join(text.split())),
        )
        cells = next((s for s in splits if len(s) == width and not text.startswith("[")), [text])
    return [label(unicodedata.normalize("NFKC", cell)) for cell in cells]


def _is_header(cells: list[str], first: int, width: int) -> bool:
    """Whether these cells name the columns, and are not a title."""
    return width == 1 or any(cells[1:]) or is_energy(cell_at(cells, first))
