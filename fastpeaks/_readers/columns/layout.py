"""Where the tables lie among a file's rows, and which rows are titles and headers."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from itertools import pairwise

from .rows import Row, is_missing

SCAN_ROWS = 5  # fewer rows than this say nothing about the step of an energy scan
_MAX_BAD_ROWS = 3  # in a row, within one table
_MAX_MARGIN_ROWS = 15  # with numbers in notes to the left of a table
_NUMBER = re.compile(r"-?\d+(?:[.,]\d+)?")

Run = list[Row]  # rows that follow each other and have their first number in the same cell


def find_tables(rows: Iterable[Row]) -> tuple[list[tuple[Run, Run]], Run]:
    """Each table's preamble (all rows since the table before) and body; and the rows left over.

    A damaged row stays in its table, so that it is reported and not taken for a header.
    """
    runs: list[Run] = []
    for run in _runs(_past_the_margin(list(rows))):
        _add(runs, run)
    tables: list[tuple[Run, Run]] = []
    preamble: Run = []
    for run, is_body in zip(runs, _are_bodies(runs), strict=True):
        if is_body:
            _settle_first_row(preamble, run)
            tables.append((preamble, run))
            preamble = []
        else:
            preamble += run
    return tables, preamble


def lead(body: Run) -> int:
    """The first column that holds numbers."""
    return next((row.first_number for row in body if row.first_number is not None), 0)


def _past_the_margin(rows: Run) -> Run:
    """A few settings typed to the left of a table, beyond an empty column, do not lead its rows."""
    leads = Counter(row.first_number for row in rows if row.first_number is not None)
    column = max(leads, key=leads.__getitem__, default=0)
    if column > 1 and sum(n for first, n in leads.items() if first < column) <= _MAX_MARGIN_ROWS:
        for row in rows:
            if not row.cell(column - 1) and math.isfinite(row.number(column)):
                row.first_number = column
    return rows


def _runs(rows: Iterable[Row]) -> Iterable[Run]:
    run: Run = []
    for row in rows:
        if run and not _follows(run, row):
            yield run
            run = []
        run.append(row)
    if run:
        yield run


def _follows(run: Run, row: Row) -> bool:
    first, own = run[0].first_number, row.first_number
    if first is None or own is None:
        return first == own and row.is_comment == run[0].is_comment
    if row.line != run[-1].line + 1:
        return False
    # Of tables side by side, the left one may end first.
    return own == first or (own > first and all(is_missing(row.cell(i)) for i in range(own)))


def _add(runs: list[Run], run: Run) -> None:
    """Append the run, or join it to the table that it carries on."""
    column = run[0].first_number
    between: Run = []
    for back in range(1, min(len(runs), 2 * _MAX_BAD_ROWS) + 1 if column is not None else 0):
        earlier = runs[-back]
        if earlier[0].first_number == column:
            above = runs[-back - 1][-1].cells if back < len(runs) else ()
            bad = [row for row in between if not (above and row.cells == above)]  # header again
            comments = back - 1 > len(between)
            if _carries_on(earlier, between, run, comments):
                del runs[len(runs) - back + 1 :]
                earlier += bad + run
                return
            break
        if not earlier[0].is_comment:
            if len(between) + len(earlier) > _MAX_BAD_ROWS:
                break
            between = earlier + between
    runs.append(run)


def _carries_on(earlier: Run, between: Run, later: Run, comments: bool) -> bool:
    column = later[0].first_number or 0
    step = _step(earlier[-SCAN_ROWS:], column) or _step(later[:SCAN_ROWS], column)
    if step:
        steps = (later[0].number(column) - earlier[-1].number(column)) / step
        if between:
            return 0 < steps < len(between) + 1.5
        return 0 < steps < (2.5 if comments else 10) or math.isnan(steps)
    widths = len(earlier[-1].numbers), len(later[0].numbers)
    if not between:
        return widths[0] == widths[1] or not (comments or 1 in widths)
    like_data = widths[0] == 1 or between[0].first_number is not None
    return like_data and len(between) == 1 and later[0].line == earlier[-1].line + 2


def _step(rows: Run, column: int) -> float | None:
    """The step, if these rows scan evenly."""
    steps = [b.number(column) - a.number(column) for a, b in pairwise(rows)]
    if len(rows) < SCAN_ROWS or not steps[0]:
        return None
    return steps[0] if all(0.7 < step / steps[0] < 1.4 for step in steps) else None


def _are_bodies(runs: list[Run]) -> list[bool]:
    """Rows such as "Position, 83.7" or a lone count belong to the longer table below them."""
    verdicts = []
    below: Run = []
    for run in reversed(runs):
        first = run[0].first_number
        is_body = first is not None
        if first is not None and len(run) < len(below):
            labelled = first > lead(below) and not _step(run[:SCAN_ROWS], first)
            lone = all(len(row.numbers) == 1 for row in run) and len(run) < 2 * SCAN_ROWS
            is_body = not (labelled or lone or len(run) == 1)
        below = run if is_body else below
        verdicts.append(is_body)
    return verdicts[::-1]


def _settle_first_row(preamble: Run, body: Run) -> None:
    """Move a header made of numbers out of the body, and a damaged first row into it."""
    column = lead(body)
    odd = _count_of_odd_rows(body, column)
    preamble += body[:odd]
    del body[:odd]
    if not preamble or preamble[-1].line + 1 != body[0].line:
        return
    row, step = preamble[-1], _step(body[:SCAN_ROWS], column)
    if row.first_number is None or row.first_number < column or not step:
        return
    cell = row.cell(column)
    if not cell:  # as in the corner of a header, unless the names are already above
        above = preamble[-2] if len(preamble) > 1 else row
        damaged = above.first_number is None and bool(
            above.cell(column) and above.cell(row.first_number)
        )
        # A title such as "Etch Time" stands where the table has nothing.
        damaged &= not any(row.cell(i) and not body[0].cell(i) for i in range(row.first_number))
    else:
        numbers = [float(text.replace(",", ".")) for text in _NUMBER.findall(cell)]
        near = [abs(number - body[0].number(column)) < 2 * abs(step) for number in numbers]
        damaged = is_missing(cell) or any(near)
    if damaged:
        body.insert(0, preamble.pop())


def _count_of_odd_rows(body: Run, column: int) -> int:
    """How many rows at the top are off the scan below them, and either short or led by 0."""
    if all(len(row.numbers) == 1 for row in body[:SCAN_ROWS]):
        return 0
    for start in range(1, min(4, len(body))):
        row, following = body[start - 1], body[start]
        is_short = len(row.numbers) < max(2, len(following.numbers))
        if not is_short and row.number(column) != 0:
            return 0
        step = _step(body[start : start + SCAN_ROWS], column)
        if step:
            steps = (following.number(column) - row.number(column)) / step
            return 0 if 0 < steps < 10 else start
    return 0
