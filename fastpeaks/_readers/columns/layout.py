"""Where the tables lie among a file's rows, and which rows are titles and headers.

Rows are first gathered into runs, which have their first number in the same cell. A run then joins
an earlier one whose energies it carries on, across a few blank, damaged or commented rows.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise, zip_longest

from .rows import Row, is_missing

_SCAN_ROWS = 5  # fewer rows than this say nothing about the step of an energy scan
_MAX_BAD_ROWS = 3  # one after another, within one table
_MAX_MARGIN_ROWS = 15  # with bare numbers in notes to the left of a table
_NUMBER = re.compile(r"-?\d+(?:[.,]\d+)?")

FileRows = list[Row]


def find_tables(rows: Iterable[Row]) -> tuple[list[tuple[FileRows, FileRows]], FileRows]:
    """Return each table's preamble (all rows since the table before) and body; and the rest.

    A damaged row stays in its table, so that it is reported and not taken for a header.
    """
    runs: list[FileRows] = []
    for run in _runs(_ignore_left_margin(list(rows))):
        _append_or_join(runs, run)
    tables: list[tuple[FileRows, FileRows]] = []
    preamble: FileRows = []
    for run, is_body in zip(runs, _are_bodies(runs), strict=True):
        if is_body:
            n_headers = _count_numeric_headers(run)
            preamble += run[:n_headers]
            del run[:n_headers]
            if _ends_with_damaged_row(preamble, run):
                run.insert(0, preamble.pop())
            tables.append((preamble, run))
            preamble = []
        else:
            preamble += run
    return tables, preamble


def first_numeric_column(body: FileRows) -> int:
    return next((row.first_number for row in body if row.first_number is not None), 0)


def _ignore_left_margin(rows: FileRows) -> FileRows:
    """Move `first_number` past settings left of a table: named ones, or a few set apart."""
    starts = Counter(row.first_number for row in rows if row.first_number is not None)
    column = max(starts, key=starts.__getitem__, default=0)
    are_few = sum(n for first, n in starts.items() if first < column) <= _MAX_MARGIN_ROWS
    for row in rows if column > 1 else ():
        is_named = bool(row.first_number and row.cell(row.first_number - 1))
        is_apart = are_few and not row.cell(column - 1)
        if (is_named or is_apart) and math.isfinite(row.number(column)):
            row.first_number = column
    return rows


def _runs(rows: FileRows) -> Iterator[FileRows]:
    run: FileRows = []
    for row, below in zip_longest(rows, rows[1:]):
        if run and not _continues(run, row, below):
            yield run
            run = []
        run.append(row)
    if run:
        yield run


def _continues(run: FileRows, row: Row, below: Row | None) -> bool:
    first = run[0].first_number
    own = row.first_number
    if first is None or own is None:
        return first == own and row.is_comment == run[0].is_comment
    if row.line != run[-1].line + 1 or own <= first:
        return row.line == run[-1].line + 1 and own == first
    # Of tables side by side, the left one may end first. It does not then begin again.
    begins_again = below is not None and below.first_number == first and below.line == row.line + 1
    return not begins_again and all(is_missing(row.cell(i)) for i in range(own))


def _append_or_join(runs: list[FileRows], run: FileRows) -> None:
    """Append the run, or join it and the rows in between to the table that it carries on."""
    column = run[0].first_number
    between: FileRows = []  # comments aside
    for back in range(1, min(len(runs), 2 * _MAX_BAD_ROWS) + 1 if column is not None else 0):
        earlier = runs[-back]
        if earlier[0].first_number == column:
            if _carries_on(earlier, between, run, has_comments=back - 1 > len(between)):
                header = runs[-back - 1][-1].cells if back < len(runs) else ()
                del runs[len(runs) - back + 1 :]
                earlier += [row for row in between if not (header and row.cells == header)] + run
                return
            break
        if not earlier[0].is_comment:
            if len(between) + len(earlier) > _MAX_BAD_ROWS:
                break
            between = earlier + between
    runs.append(run)


def _carries_on(earlier: FileRows, between: FileRows, later: FileRows, has_comments: bool) -> bool:
    """Whether two runs are one table: by their energies if these step evenly, else by shape."""
    column = later[0].first_number or 0
    if step := _step(earlier[-_SCAN_ROWS:], column) or _step(later[:_SCAN_ROWS], column):
        steps = (later[0].number(column) - earlier[-1].number(column)) / step
        if between:
            return 0 < steps < len(between) + 1.5
        return 0 < steps < (2.5 if has_comments else 10) or math.isnan(steps)
    widths = len(earlier[-1].numbers), len(later[0].numbers)
    if not between:
        return widths[0] == widths[1] or not (has_comments or 1 in widths)
    is_like_data = widths[0] == 1 or between[0].first_number is not None
    return is_like_data and len(between) == 1 and later[0].line == earlier[-1].line + 2


def _step(rows: FileRows, column: int) -> float | None:
    """Return the step of a column, if there are enough rows and it is even."""
    steps = [b.number(column) - a.number(column) for a, b in pairwise(rows)]
    if len(rows) < _SCAN_ROWS or not steps[0]:
        return None
    return steps[0] if all(0.7 < step / steps[0] < 1.4 for step in steps) else None


def _are_bodies(runs: list[FileRows]) -> list[bool]:
    """Say of each run whether it is a table. "Position, 83.7" heads the longer table below it."""
    verdicts = []
    below: FileRows = []
    for run in reversed(runs):
        first = run[0].first_number
        is_body = first is not None
        if first is not None and len(run) < len(below):
            is_labelled = first > first_numeric_column(below) and not _step(run[:_SCAN_ROWS], first)
            is_list = all(len(row.numbers) == 1 for row in run) and len(run) < 2 * _SCAN_ROWS
            is_body = not (is_labelled or is_list or len(run) == 1)
        below = run if is_body else below
        verdicts.append(is_body)
    return verdicts[::-1]


def _count_numeric_headers(body: FileRows) -> int:
    """Count the rows at the top that are off the scan below them, and short or begin with 0."""
    column = first_numeric_column(body)
    if all(len(row.numbers) == 1 for row in body[:_SCAN_ROWS]):
        return 0
    for count, (row, below) in enumerate(pairwise(body[:4]), 1):
        is_short = len(row.numbers) < max(2, len(below.numbers))
        if not is_short and row.number(column) != 0:
            return 0
        if step := _step(body[count : count + _SCAN_ROWS], column):
            steps = (below.number(column) - row.number(column)) / step
            return 0 if 0 < steps < 10 else count
    return 0


def _ends_with_damaged_row(preamble: FileRows, body: FileRows) -> bool:
    """Whether the row just above a body is its first row, with a mistyped or missing energy."""
    column = first_numeric_column(body)
    step = _step(body[:_SCAN_ROWS], column)
    if not (step and preamble and preamble[-1].line + 1 == body[0].line):
        return False
    row = preamble[-1]
    if row.first_number is None or row.first_number < column:
        return False
    if cell := row.cell(column):
        numbers = [float(text.replace(",", ".")) for text in _NUMBER.findall(cell)]
        is_near = any(abs(number - body[0].number(column)) < 2 * abs(step) for number in numbers)
        return is_near or is_missing(cell)
    # A row of coordinates has an empty corner too. It has a title, or numbers unlike the counts.
    above = preamble[-2:][0]
    is_below_names = above.first_number is None and bool(above.cell(column))
    has_title = any(row.cell(i) and not body[0].cell(i) for i in range(row.first_number))
    pairs = zip(row.numbers, body[0].numbers, strict=False)
    is_unlike = any(abs(own - count) > 10 + abs(count) / 2 for own, count in pairs)
    return is_below_names and not (has_title or is_unlike)
