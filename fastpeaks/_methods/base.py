"""What every method provides, and the checks on its parameters."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._errors import FastpeaksError
from .._stack import ELECTRONVOLTS, Stack

Floats = NDArray[np.float64]

MAX_POINTS = 10_001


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
    """A kernel from `driver.detector`, and settings for it. They hold one thread's scratch."""

    kernel: Callable[..., tuple[int, int]]
    settings: Any


class Decision(NamedTuple):
    """A method's curves over one finite stretch, by rising energy; NaN where it is blind."""

    statistic: Floats
    threshold: Floats
    background: Floats | None = None


def parameter(kind: type, help: str, **options: Any) -> Any:
    """A field of a method: `kind` is int or float, and `help` is for the command line."""
    return field(metadata={"kind": kind, "help": help}, **options)


@dataclass(frozen=True)
class Method(ABC):
    """A method with its parameters resolved. Each is a field, and is above 0 unless None."""

    name: ClassVar[str]
    statistic: ClassVar[str]  # what `Decision.statistic` is, as an axis label
    presets: ClassVar[Mapping[str, Mapping[str, float]]] = {}

    def __post_init__(self) -> None:
        for name, (kind, _) in self.describe().items():
            value = getattr(self, name)
            if value is not None:
                check = _checked_points if name == "points" else _checked_positive
                object.__setattr__(self, name, kind(check(name, value)))

    @classmethod
    def describe(cls) -> dict[str, tuple[type, str]]:
        """The type and help of each parameter."""
        return {f.name: (f.metadata["kind"], f.metadata["help"]) for f in fields(cls)}

    def least_channels(self) -> int:
        """No shorter spectrum can have a peak."""
        return 3

    @abstractmethod
    def filters(self, grid: Grid) -> list[Floats]:
        """The zero-sum weights through which the method sees noise. Each gets its own gain."""

    @abstractmethod
    def finder(self, grid: Grid, gains: Floats) -> Finder: ...

    @abstractmethod
    def curves(self, y: Floats, grid: Grid, gains: Floats) -> Decision: ...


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
