"""What a reader hands back."""

from dataclasses import dataclass, field

from .._stack import Stack

MAX_CHANNELS = 1_000_000  # in one spectrum, for every format


@dataclass
class Contents:
    """The stacks in a file, in the file's order, and one line on each thing left out."""

    stacks: list[Stack] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
