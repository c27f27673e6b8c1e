"""From lines or cells to rows of numbers: separators, quotes, decimal and thousands marks."""

import csv
import math
import re
import unicodedata
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from ..._errors import FastpeaksError
from ..text import split_lines

BLANKS = " "  # as a separator: any run of white space
SEPARATORS = ("\t", ";", ",", "|", BLANKS)  # the earlier wins where two fit
_ENOUGH = 3  # whole numbers such as 987 in a column, to show that 1,027 there is above a thousand

_COMMENT = re.compile(r"\s*(?:#(?!N/A|[A-Z/01]+[!?])|//|%|!|```)[#/%!]*\s*")  # but not #DIV/0!
_MISSING = re.compile(r"|-+|n/?a|nan|null|none|#N/A|#[A-Z/0]+[!?]", re.IGNORECASE)
_RUN_TOGETHER = re.compile(r"(?=.*\d[,;|\s])[-+.,;|\s\deE]*")
_ENERGY_ALONE = re.compile(r"[^,]*(energ|\bev\b)[^,]*", re.IGNORECASE)
_ZERO_BEFORE_MARK = re.compile(rb"0(?<!\d0)(?=[.,])")
_DIGITS_TO_ONES = bytes.maketrans(b"0123456789\xff", b"11111111110")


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
    first_number: int | None  # the index of the first cell that holds one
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
    return bool(_MISSING.fullmatch(cell))


def text_rows(text: str, source: str) -> tuple[Iterator[Row], str]:
    """Return the rows of a text whose lines end in LF, and the separator that divides them."""
    forms = _forms_of_lines(text)
    separator = _separator(forms)
    cells = ((_split(form, separator), count) for form, count in forms.items())
    return _text_rows(text, separator, _decimal_mark(cells, separator, source)), separator


def sheet_rows(sheet: list[Sequence[Any]], source: str) -> list[Row]:
    """Return the rows of a workbook's sheet, in which numbers may have been typed as text."""
    texts = Counter(tuple(cell for cell in row if isinstance(cell, str)) for row in sheet)
    mark = _decimal_mark(texts.items(), "", source)
    rows = (_sheet_row(line, values, mark) for line, values in enumerate(sheet, 1))
    return [row for row in rows if row]


def numbers_in(cells: list[str], source: str) -> list[float]:
    """Parse the cells of one column, by its own decimal mark. NaN where a cell holds no number."""
    mark = _decimal_mark((([cell], 1) for cell in cells), "", source)
    return [math.nan if (n := _number(cell, mark)) is None else n for cell in cells]


def _forms_of_lines(text: str) -> dict[str, int]:
    """Count the lines by their form, in which each digit is a 1: 284.5 becomes 111.1.

    Most rows share a few forms, so all of them can be judged quickly. The 0 of 0,125 is kept, since
    it shows that the comma is no thousands mark.
    """
    data = _ZERO_BEFORE_MARK.sub(b"\xff", text.encode())  # UTF-8 never has this byte
    forms = Counter(data.translate(_DIGITS_TO_ONES).decode().split("\n"))
    return {form: n for form, n in forms.items() if form.strip() and not _COMMENT.match(form)}


def _separator(forms: dict[str, int]) -> str:
    first, *others = [form.strip() for form in forms] or [""]
    if _ENERGY_ALONE.fullmatch(first[:200]) and all(
        re.fullmatch(r"-?\d+(,\d+)?", o) for o in others
    ):
        return ";"  # one column with decimal commas
    fits = {s: sum(n for form, n in forms.items() if _fits(form, s)) for s in SEPARATORS}
    best = max(fits.values())
    return next(separator for separator, count in fits.items() if 2 * count >= best)


def _fits(line: str, separator: str) -> bool:
    """Whether the separator frees a number, and leaves none run together with another."""
    cells = _split(line, separator)
    if len(cells) < 2:
        return False
    distinct = set(map(_plain, set(cells)))
    numbers = {c for c in distinct if _possible_marks(c) and not (separator == "," and " " in c)}
    return bool(numbers) and not any(map(_RUN_TOGETHER.fullmatch, distinct - numbers))


def _decimal_mark(rows: Iterable[tuple[Sequence[str], int]], separator: str, source: str) -> str:
    """Return the key of _SPELLINGS for these rows, each of which comes with how often it occurs.

    A number such as 1.234 or 1,234 may be above a thousand or below two. The others decide.
    """
    found: Counter[tuple[int, str]] = Counter()  # by column and cell
    for cells, count in rows:
        if _is_data(cells):
            found.update([*enumerate(cells)] * min(count, _ENOUGH))
    certain = {marks for _, cell in found if len(marks := _possible_marks(cell)) == 1}
    doubtful = [(i, cell.strip()) for i, cell in found if _possible_marks(cell) == ".,"]
    used = _marks_in(cell for _, cell in doubtful)
    if len(certain) == 1 or not used:
        return certain.pop() if len(certain) == 1 else ".,"

    whole: Counter[int] = Counter()  # by column: numbers such as 987
    for (column, cell), count in found.items():
        whole[column] += count * bool(re.fullmatch(r"\d{2,3}", cell.strip()))
    first = min(i for i, cell in found if _possible_marks(cell))
    energies = (cell for i, cell in doubtful if i == first and whole[i] < _ENOUGH)
    decimal = _marks_in(cell for cell in energies if re.match(r"-?\d\d", cell))  # 284,500 eV
    thousands = _marks_in(cell for i, cell in doubtful if whole[i] >= _ENOUGH) - decimal
    if certain:  # both marks are decimal marks somewhere
        if not thousands:
            return ".,"
    elif len(thousands) == 1:
        return "," if thousands == {"."} else "."
    elif used == decimal or (used == {"."} and separator != ";"):
        return "".join(sorted(used, reverse=True))
    raise FastpeaksError(
        f"{source}: numbers such as 1{min(thousands or used)}234 could have a decimal mark or a "
        "thousands mark; save the numbers with decimal points and without thousands marks"
    )


def _marks_in(cells: Iterable[str]) -> set[str]:
    return {mark for cell in cells for mark in ".," if mark in cell}


def _is_data(cells: Sequence[str]) -> bool:
    """Whether a row begins with a number or is mostly numbers, unlike "Version, 1.3"."""
    if _possible_marks(next(filter(str.strip, cells), "")):
        return True
    numbers = [bool(_possible_marks(cell)) for cell in cells if cell.strip()]
    return 2 * sum(numbers) > len(numbers)


@lru_cache(maxsize=4096)
def _possible_marks(cell: str) -> str:
    """Return the decimal marks with which a cell is a number: "", ".", "," or ".,"."""
    return "".join(mark for mark in ".," if _SPELLINGS[mark].fullmatch(_plain(cell)))


def _split(line: str, separator: str) -> list[str]:
    if '"' in line:
        spaced = " ".join(line.split()) if separator == BLANKS else line
        try:
            return next(csv.reader([spaced], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            pass  # then the quotes are just text
    return line.split(None if separator == BLANKS else separator)


def _text_rows(text: str, separator: str, mark: str) -> Iterator[Row]:
    for number, line in enumerate(split_lines(text), 1):
        if numbers := _plain_numbers(line, separator, mark):
            yield Row(number, numbers, 0)
        elif comment := _COMMENT.match(line):
            words = line[comment.end() :]
            cells = [cell.strip() for cell in _split(words, separator)]
            yield Row(number, [math.nan] * len(cells), None, cells, words, is_comment=True)
        elif row := _row(number, _split(line, separator), mark, line):
            yield row


def _plain_numbers(line: str, separator: str, mark: str) -> Sequence[float]:
    """Parse the usual line, which holds nothing but numbers, quickly. Empty for any other."""
    if "_" in line or (mark == "," and "." in line):  # float would misread 1_2 and 1.234
        return ()
    if mark != "." and separator != ",":
        line = line.replace(",", ".")
    try:
        return array("d", map(float, _split(line.removesuffix(separator), separator)))
    except ValueError:
        return ()


def _sheet_row(line: int, values: Sequence[Any], mark: str) -> Row | None:
    if all(type(value) in (int, float) and abs(value) < 1e308 for value in values):
        return Row(line, array("d", values), 0) if values else None
    cells = ["" if value is None else str(value) for value in values]
    if mark == ",":  # true numbers must be spelled like those that were typed as text
        cells = [
            cell.replace(".", ",") if isinstance(value, float) else cell
            for value, cell in zip(values, cells, strict=True)
        ]
    return _row(line, cells, mark)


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
        digits = cell.replace(thousands, "").replace(" ", "").replace("'", "")
        return float(digits.replace(",", "."))
    return float(cell) if cell.lower() in ("nan", "inf", "-inf", "infinity", "-infinity") else None


def _plain(cell: str) -> str:
    """Put ASCII in place of full-width digits, no-break spaces and the typeset minus."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-")
    return cell.strip()
