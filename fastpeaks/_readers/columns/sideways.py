"""Tables with one spectrum a row, and the energies along the top."""

from dataclasses import replace

import numpy as np

from ..labels import is_energy
from ..rows import Row
from ..tables import Column, Table
from ..text import finite
from .roles import MIN_ROWS, is_counter, is_even, is_monotonic


def upright(table: Table) -> Table:
    """The table with energy running down. It is refused if that could be either way."""
    first, columns = table.columns[0], [c for c in table.columns if c.is_numeric]
    if len(columns) < MIN_ROWS or any(is_energy(column.label) for column in columns[:2]):
        return table
    top = np.array([_number(column.name) for column in columns])
    has_header = bool(np.isfinite(top[1:]).all())
    if not has_header:
        top = np.array([column.values[0] for column in columns])
    has_labels = first.is_numeric and not is_even(top if np.isfinite(top[0]) else np.zeros(2))
    top, columns = top[has_labels:], columns[has_labels:]
    if not (np.isfinite(top).all() and is_even(top)) or is_counter(top):
        return table
    rows = slice(not has_header, None)
    down = first.values[rows]
    if not down.size:
        return table
    if has_labels and not first.name and is_monotonic(down) and not is_counter(down):
        if len(down) >= len(top):
            return table
        raise table.fault(
            0, "the energies could run down or across; write 'energy' or 'depth' in the corner"
        )
    if has_labels and len(down) >= len(top) and is_even(down) and not is_counter(down):
        return table

    values = np.array([table.numbers(column)[rows] for column in columns])
    indices = range(len(table.lines))[rows]
    names = [first.texts.get(row, "") if not first.is_numeric else "" for row in indices]
    turned = [Column(1, "", "", top)]
    turned += [Column(i + 2, name, "", values[:, i]) for i, name in enumerate(names)]
    above = [Row(0, [np.nan, *down], 1, [first.name] + [""] * len(down))] if has_labels else []
    lines = np.full(len(top), table.lines[0])
    return replace(table, lines=lines, columns=turned, preamble=table.preamble[:-1] + above)


def _number(name: str) -> float:
    value = finite(name)
    return np.nan if value is None else value
