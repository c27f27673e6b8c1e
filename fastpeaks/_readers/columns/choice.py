"""The columns that the user names, by their names or by their numbers."""

import re
from collections.abc import Iterable

from ..._errors import FastpeaksError
from ..contents import listed
from ..text import quoted
from .tables import Column, Table

_NUMBERS = re.compile(r"(\d{1,9})(?:-(\d{1,9}))?")  # 2, or 2-5


def find_columns(tables: list[Table], wanted: Iterable[str | int], flag: str) -> set[Column]:
    """Return the columns of all tables that have these names, or else these numbers, from 1."""
    columns = [column for table in tables for column in table.columns if column.is_numeric]
    found: set[Column] = set()
    for item in wanted:
        text = str(item).strip()
        own = [c for c in columns if isinstance(item, str) and text in (c.name, c.label) and text]
        if not own and (match := _NUMBERS.fullmatch(text)):
            own = [c for c in columns if int(match[1]) <= c.number <= int(match[2] or match[1])]
        if tables and not own:
            choices = dict.fromkeys(quoted(c.name) if c.name else str(c.number) for c in columns)
            raise FastpeaksError(
                f"{tables[0].path} has no column of numbers {quoted(text)} for {flag}; "
                f"choose from {listed(list(choices))}"
            )
        found.update(own)
    return found
