"""What a reader hands back."""

from dataclasses import dataclass, field

from .._stack import Stack

MAX_CHANNELS = 1_000_000  # in one spectrum, for every format
MAX_CELLS = 200_000_000  # in a table or a workbook, empty ones included
_MAX_LISTED = 8


@dataclass
class Contents:
    """The stacks in a file, in the file's order, and one line on each thing left out."""

    stacks: list[Stack] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)


class Notes:
    """Collects what is left out, into one line for each reason."""

    def __init__(self) -> None:
        self._things: dict[str, dict[str, None]] = {}  # by reason; each is an ordered set

    def add(self, thing: str, reason: str) -> None:
        self._things.setdefault(reason, {})[thing] = None

    def lines(self) -> list[str]:
        return [f"{listed(list(things))}: {reason}" for reason, things in self._things.items()]


def listed(items: list[str]) -> str:
    """Join the first few items with commas, and say how many more there are."""
    more = f" and {len(items) - _MAX_LISTED} more" if len(items) > _MAX_LISTED else ""
    return ", ".join(items[:_MAX_LISTED]) + more
