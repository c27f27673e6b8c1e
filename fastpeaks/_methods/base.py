"""What every method provides, and the checks on its parameters."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from .._errors import FastpeaksError
from .._simd.scratch import Floats
from .._stack import ELECTRONVOLTS, Stack

MAX_POINTS = 10_001

# Help for the parameters that several methods have.
POINTS_HELP = "channels in the filter; odd, and at least 5"
K_HELP = "threshold, in standard deviations of the noise"

Presets = Mapping[str, Mapping[str, float]]
SweepRanges = Mapping[str, Sequence[float]]


class Grid(NamedTuple):
    """All that a method knows of the energy axis."""

    step: float  # the mean, in eV
    channels: int

    @classmethod
    def of(cls, stack: Stack) -> Self:
        channels = len(stack.energy)
        if channels < 2:
            return cls(1.0, channels)
        span = abs(stack.energy[-1] - stack.energy[0]) * ELECTRONVOLTS[stack.energy_units]
        return cls(float(span / (channels - 1)), channels)


class Finder(NamedTuple):
    """How a method finds the peaks of one stretch.

    `find(stretch, settings, found)` is a compiled helper. It reports each peak to `found`, by
    rising channel, and returns their number.
    """

    find: Callable[..., int]
    settings: Any  # numbers and arrays, in a tuple; each thread gets its own, so scratch goes here


class Sweeper(NamedTuple):
    """How a method finds the peaks of one stretch for many thresholds at once.

    `pick(stretch, settings, thresholds, picks)` is a compiled helper. `thresholds` has a row of
    `Method.threshold_values` for each member of a family, from loose to strict. It adds each
    member's peaks to `picks`.
    """

    pick: Callable[..., None]
    settings: Any


class Decision(NamedTuple):
    """A method's curves over one finite stretch, by rising energy; NaN where it is blind."""

    statistic: Floats
    threshold: Floats
    background: Floats | None = None


def parameter(kind: type, help: str, **options: Any) -> Any:
    """Declare a parameter of a method: `kind` is int or float, and `help` is for its flag."""
    return field(metadata={"kind": kind, "help": help}, **options)


@dataclass(frozen=True)
class Method(ABC):
    """A method with its parameters resolved. Each is a field, and is above 0 unless None.

    A subclass needs only its parameters, `name` and `finder`. Its compiled code is imported inside
    `finder` and `sweeper`, so that the program starts without loading the compiler.
    """

    name: ClassVar[str]
    statistic: ClassVar[str] = "statistic"  # what `Decision.statistic` is, as an axis label
    bridges_bad_channels: ClassVar[bool] = False  # if not, it takes them as data, with a warning
    presets: ClassVar[Presets] = {}
    sweep_ranges: ClassVar[SweepRanges] = {}  # the values that a sweep tries unless given others
    # The parameters that act only after filtering. A method that names any brings a `sweeper`.
    thresholds: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        for name, (kind, _) in self.describe().items():
            value = getattr(self, name)
            if value is not None:
                check = _checked_points if name == "points" else _checked_positive
                object.__setattr__(self, name, kind(check(name, value)))

    @classmethod
    def describe(cls) -> dict[str, tuple[type, str]]:
        """Return the type and help of each parameter."""
        return {f.name: (f.metadata["kind"], f.metadata["help"]) for f in fields(cls)}

    @abstractmethod
    def finder(self, grid: Grid, gains: Floats) -> Finder:
        """Prepare the search on one thread. `gains` has the noise gain of each of `filters`."""

    def filters(self, grid: Grid) -> list[Floats]:
        """Return the zero-sum weights through which the method sees noise."""
        return [np.array([-1.0, 2.0, -1.0])]

    def least_channels(self) -> int:
        """Return the length of the shortest spectrum that can have a peak."""
        return 3

    def curves(self, y: Floats, grid: Grid, gains: Floats) -> Decision:
        """Return the curves that decide on the peaks of one stretch, for pictures."""
        blind = np.full(len(y), np.nan)
        return Decision(blind, blind)

    def threshold_values(self, grid: Grid) -> list[float]:
        """Return the `thresholds` as the sweeper takes them: a higher value is stricter."""
        return [getattr(self, name) for name in self.thresholds]

    def sweeper(self, grid: Grid, gains: Floats, members: int) -> Sweeper:
        """Prepare the sweep of a family of so many `members`, of which this is the loosest.

        Without `thresholds` every combination is a family of its own, and `finder` serves.
        """
        from .sweeping.picks import general_sweeper

        return general_sweeper(self.finder(grid, gains), grid.channels)


def _checked_positive(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise FastpeaksError(f"{name} is {_shown(value)}; give a number above 0")
    return float(value)


def _checked_points(name: str, value: Any) -> float:
    if not isinstance(value, Real) or not 5 <= float(value) <= MAX_POINTS or value % 2 != 1:
        raise FastpeaksError(
            f"{name} is {_shown(value)}; give an odd whole number from 5 to {MAX_POINTS:,}"
        )
    return float(value)


def _shown(value: Any) -> str:
    return str(value) if isinstance(value, Real) else " ".join(repr(value).split())[:60]
