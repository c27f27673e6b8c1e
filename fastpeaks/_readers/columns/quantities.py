"""Columns that have their units typed in every cell, as in 285.0 eV."""

import re
from dataclasses import replace

import numpy as np

from .roles import MIN_ROWS
from .rows import numbers_in
from .tables import Column, Table

_QUANTITY = re.compile(r"([-+]?\d[\d.,]*(?:[eE][-+]?\d+)?) ?([^\W\d_][^\d]{0,15})")


def with_units_apart(table: Table) -> Table:
    if len(table.lines) < MIN_ROWS:
        return table
    return replace(table, columns=[_parsed(table, column) for column in table.columns])


def _parsed(table: Table, column: Column) -> Column:
    """A column of a few different texts holds labels, such as "30 s" in a long table."""
    texts = list(column.texts.values())
    if column.is_numeric or len(set(texts)) < MIN_ROWS // 2:
        return column
    matches = [match for text in texts if (match := _QUANTITY.fullmatch(text))]
    units = {match[2] for match in matches}
    if len(matches) < len(texts) or len(units) > 1:
        return column
    numbers = numbers_in([match[1] for match in matches], f"{table.path}, {column}")
    if np.isnan(numbers).any():
        return column
    values = column.values.copy()
    values[list(column.texts)] = numbers
    return replace(column, units=units.pop(), values=values, texts={})
