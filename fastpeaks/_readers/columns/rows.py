"""From lines or cells to rows of numbers: separators, quotes, decimal and thousands marks."""

import csv
import math
import re
import unicodedata
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ..._errors import FastpeaksError
from ..text import quoted

BLANKS = " "  # as a separator: any run of white space
SEPARATORS = ("\t", ";", ",", "|", BLANKS)  # the earlier wins where two fit
SAMPLED_ROWS = 200
SAMPLED_CHARACTERS = 2000  # of each row

_COMMENT = re.compile(r"\s*(?:#(?!N/A|[A-Z/0]+[!?])|//|%|!|```)[#/%!]*\s*")  # but not #DIV/0!
_MISSING = re.compile(r"|-+|n/?a|null|none|#N/A|#[A-Z/0]+[!?]", re.IGNORECASE)
_RUN_TOGETHER = re.compile(r"[-+.,;|\s\deE]*\d[,;|\s][-+.,;|\s\deE]*")
_ENERGY_ALONE = re.compile(r"[^,]*(energ|\bev\b)[^,]*", re.IGNORECASE)


def _spelling(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?:[{thousands}]\d{{3}})+|\d+"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?")


# By decimal mark. A file that uses both marks for decimals has neither between thousands.
_SPELLINGS = {".": _spelling(".", ", '"), ",": _spelling(",", ". '"), ".,": _spelling(".,", " '")}


@dataclass(slots=True)
class Row:
    """A line of a text file or a row of a sheet that is not blank."""

    line: int  # counted from 1
    numbers: Sequence[float]  # NaN where a cell holds no number
    first_number: int | None  # which cell
    cells: Sequence[str] = ()  # kept only if one of them is text
    text: str = ""  # likewise, the whole line
    is_comment: bool = False

    def cell(self, column: int) -> str:
        if column >= len(self.numbers):
            return ""
        if self.cells:
            return self.cells[column]
        return "" if math.isnan(self.numbers[column]) else f"{self.numbers[column]:.15g}"

    def number(self, column: int) -> float:
        return self.numbers[column] if column < len(self.numbers) else math.nan


def is_missing(cell: str) -> bool:
    """Whether a cell says, in one of the usual ways, that there is no value."""
    return bool(_MISSING.fullmatch(cell)) or cell.lower() == "nan"


def text_rows(lines: list[str], source: str) -> tuple[Iterator[Row], str]:
    """The rows of a text file, and the separator that divides them."""
    sample = [line[:SAMPLED_CHARACTERS] for line in spread(lines) if not _COMMENT.match(line)]
    separator = _separator(sample)
    cells = [_split(line, separator) for line in sample]
    whole = [
        row[:-1] if len(line) == SAMPLED_CHARACTERS else row
        for line, row in zip(sample, cells, strict=True)
    ]
    return _text_rows(lines, separator, decimal_mark(whole, separator, source)), separator


def sheet_row(line: int, values: Sequence[Any], mark: str) -> Row | None:
    if all(type(value) in (int, float) and abs(value) < 1e308 for value in values):
        return Row(line, array("d", values), 0) if values else None
    cells = ["" if value is None else str(value) for value in values]
    if mark == ",":  # true numbers must be spelled like those that were typed as text
        cells = [
            cell.replace(".", ",") if isinstance(value, float) else cell
            for value, cell in zip(values, cells, strict=True)
        ]
    return _row(line, cells, mark)


def spread(rows: Sequence[Any]) -> Sequence[Any]:
    """A sample from all over. An odd stride cannot land on the blanks of double spacing only."""
    return rows[:: len(rows) // SAMPLED_ROWS | 1]


def decimal_mark(sample: Iterable[Sequence[str]], separator: str, source: str) -> str:
    """Whether 1.234 and 1,234 are above a thousand or below two, judged by the other numbers."""
    certain: set[str] = set()
    doubtful: list[str] = []
    leading: list[str] = []
    hundreds: Counter[int] = Counter()  # by column: whole numbers of three digits
    marked: Counter[int] = Counter()  # by column: the doubtful ones
    for row in sample:
        cells = [_plain(cell) for cell in row if cell.strip()]
        numbers = [cell for cell in cells if _is_number(cell)]
        if not numbers or (numbers[0] != cells[0] and 2 * len(numbers) <= len(cells)):
            continue  # "Version, 1.3" says nothing about the table
        leading.append(numbers[0])
        for column, cell in enumerate(numbers):
            marks = [mark for mark in ".," if _SPELLINGS[mark].fullmatch(cell)]
            if len(marks) == 1:
                certain.update(marks)
            elif "." in cell or "," in cell:
                doubtful.append(cell)
                marked[column] += 1
            else:
                hundreds[column] += len(cell) == 3
    if certain or not doubtful:
        return "".join(sorted(certain, reverse=True)) or ".,"
    used = {mark for cell in doubtful for mark in ".," if mark in cell}
    if len(used) == 1 and all(min(n, hundreds[column]) > 2 for column, n in marked.items()):
        return "," if used == {"."} else "."  # 987 beside 1.027, and never 1.02 or 987.000
    if used == {"."} and separator != ";":
        return "."
    if len(used) == 1 and any(re.match(r"-?\d{2,3}[.,]", cell) for cell in leading):
        return used.pop()  # an energy of 284,500 eV is out of the question
    raise FastpeaksError(
        f"{source}: {quoted(doubtful[0])} could have a decimal mark or a thousands mark; "
        "save the numbers with decimal points and without thousands marks"
    )


def numbers_in(cells: list[str], source: str) -> list[float]:
    """Those of one column, with its own decimal mark. NaN where a cell holds none."""
    mark = decimal_mark(([cell] for cell in spread(cells)), "", source)
    return [math.nan if (n := _number(cell, mark)) is None else n for cell in cells]


def _separator(sample: list[str]) -> str:
    filled = [line.strip() for line in sample if line.strip()]
    one_name = filled and _ENERGY_ALONE.fullmatch(filled[0])
    if one_name and all(re.fullmatch(r"-?\d+(,\d+)?", line) for line in filled[1:]):
        return ";"  # one column with decimal commas
    fits = {separator: sum(_fits(line, separator) for line in sample) for separator in SEPARATORS}
    best = max(fits.values())
    return next(separator for separator, count in fits.items() if 2 * count >= best)


def _fits(line: str, separator: str) -> bool:
    """Whether the separator frees a number, and leaves none run together with another."""
    cells = [_plain(cell) for cell in _split(line, separator)]
    if len(line) == SAMPLED_CHARACTERS:
        cells = cells[:-1]
    numbers = [_is_number(cell) and not (separator == "," and " " in cell) for cell in cells]
    others = (cell for cell, is_number in zip(cells, numbers, strict=True) if not is_number)
    return len(cells) > 1 and any(numbers) and not any(map(_RUN_TOGETHER.fullmatch, others))


def _split(line: str, separator: str) -> list[str]:
    if '"' in line:
        spaced = " ".join(line.split()) if separator == BLANKS else line
        try:
            return next(csv.reader([spaced], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            pass  # then the quotes are just text
    return line.split(None if separator == BLANKS else separator)


def _text_rows(lines: list[str], separator: str, mark: str) -> Iterator[Row]:
    for number, line in enumerate(lines, 1):
        if numbers := _plain_numbers(line, separator, mark):
            yield Row(number, numbers, 0)
        elif comment := _COMMENT.match(line):
            text = line[comment.end() :]
            cells = [cell.strip() for cell in _split(text, separator)]
            yield Row(number, [math.nan] * len(cells), None, cells, text, is_comment=True)
        elif row := _row(number, _split(line, separator), mark, line):
            yield row


def _plain_numbers(line: str, separator: str, mark: str) -> Sequence[float]:
    """The fast way through the usual line, which holds nothing but numbers. Empty for others."""
    if "_" in line or (mark == "," and "." in line):  # float would misread 1_2 and 1.234
        return ()
    if mark != "." and separator != ",":
        line = line.replace(",", ".")
    try:
        return array("d", map(float, _split(line.removesuffix(separator), separator)))
    except ValueError:
        return ()


def _row(line: int, cells: list[str], mark: str, text: str = "") -> Row | None:
    cells = [cell.replace("\ufeff", "").strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    if not cells:
        return None
    parsed = [_number(cell, mark) if cell else None for cell in cells]
    first = next((i for i, number in enumerate(parsed) if number is not None), None)
    numbers = array("d", [math.nan if number is None else number for number in parsed])
    if any(cell and number is None for cell, number in zip(cells, parsed, strict=True)):
        return Row(line, numbers, first, cells, text or "\t".join(cells))
    return Row(line, numbers, first)


def _number(cell: str, mark: str) -> float | None:
    cell = _plain(cell)
    if _SPELLINGS[mark].fullmatch(cell):
        thousands = {".": ",", ",": ".", ".,": " "}[mark]
        return float(
            cell.replace(thousands, "").replace(" ", "").replace("'", "").replace(",", ".")
        )
    return float(cell) if cell.lower() in ("nan", "inf", "-inf", "infinity", "-infinity") else None


def _is_number(cell: str) -> bool:
    return any(_SPELLINGS[mark].fullmatch(cell) for mark in ".,")


def _plain(cell: str) -> str:
    """With ASCII in place of full-width digits, no-break spaces and the typeset minus."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-")
    return cell.strip()
