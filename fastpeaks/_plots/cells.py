"""Where each spectrum of a stack lies in a picture, which has room for only so many."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from .._results.region import Region
from .._stack import Axis
from .scales import Floats, set_label
from .style import plain, with_units

Indices = NDArray[np.int64]

MAP_SIDE = 256  # cells: no more than the pixels of a map's panel
NAMED_TICKS = 16
LONGEST_TICK = 20  # characters
_REPEATS = re.compile(r"(scan|loop|cycle|repeat|sweep|iteration|curve)s?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Ruler:
    """One axis of a stack, cut into cells of `group` steps.

    Coordinates that are text, or that repeat or turn back, cannot be a scale. Their steps are
    drawn in the stored order, with the coordinates as names.
    """

    axis: Axis
    group: int
    is_scale: bool
    places: Floats  # of each step

    @classmethod
    def along(cls, axis: Axis, most: int) -> "Ruler":
        values = np.asarray(axis.values)
        is_scale = values.dtype.kind in "iuf" and bool(np.isfinite(values).all())
        if is_scale:
            steps = np.diff(values.astype(np.float64))
            is_scale = bool((steps > 0).all() or (steps < 0).all())
        places = (values if is_scale else np.arange(len(values))).astype(np.float64)
        return cls(axis, math.ceil(len(values) / most), is_scale, places)

    def __len__(self) -> int:
        return math.ceil(len(self.places) / self.group)

    @property
    def bounds(self) -> Indices:
        """The first step of each cell, and then the number of steps."""
        return np.minimum(np.arange(len(self) + 1) * self.group, len(self.places))

    @property
    def middles(self) -> Indices:
        """The step in the middle of each cell."""
        return (self.bounds[:-1] + self.bounds[1:] - 1) // 2

    @property
    def edges(self) -> Floats:
        return edges_between(self.places)[self.bounds]

    @property
    def centres(self) -> Floats:
        return np.add.reduceat(self.places, self.bounds[:-1]) / np.diff(self.bounds)

    @property
    def is_index(self) -> bool:
        """Whether the steps are only numbered, like the rows of an image."""
        return not self.axis.units and np.array_equal(self.places, np.arange(len(self.places)))

    def mark(self, axes: Axes, side: str, labelled: bool = True) -> None:
        """Make the side "x" or "y" of a panel this axis."""
        scale = axes.xaxis if side == "x" else axes.yaxis
        if self.is_scale:
            whole = bool((self.places == np.round(self.places)).all())
            scale.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=whole))
            axes.ticklabel_format(axis="x" if side == "x" else "y", useOffset=False)
        else:
            most = NAMED_TICKS if side == "y" else NAMED_TICKS // 2
            steps = range(0, len(self.places), math.ceil(len(self.places) / most))
            names = [plain(step_name(self.axis, step), LONGEST_TICK) for step in steps]
            slant: dict[str, Any] = {"rotation": 50, "ha": "right", "rotation_mode": "anchor"}
            scale.set_ticks(steps, names, **(slant if side == "x" else {}))
        if labelled:
            set_label(scale, axis_label(self.axis))
        else:
            scale.set_tick_params(label1On=False)


@dataclass(frozen=True, eq=False)
class Cells:
    """A profile's one ruler, or a map's two. Any axes before those are averaged over.

    Repeats are not places, so two axes of which one counts them make a series and not a map.
    """

    rulers: tuple[Ruler, ...]
    averaged: tuple[Axis, ...]

    @classmethod
    def of(cls, region: Region, profile_length: int) -> "Cells":
        axes = varying_axes(region)
        if len(axes) == 2 and any(_REPEATS.fullmatch(axis.name) for axis in axes):
            name = "Spectrum, by " + " and ".join(axis.name.lower() for axis in axes)
            axes = (Axis(name, np.arange(region.n_spectra)),)
        most = profile_length if len(axes) == 1 else MAP_SIDE
        return cls(tuple(Ruler.along(axis, most) for axis in axes[-2:]), axes[:-2])

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.rulers))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def holding(self, spectra: Indices) -> Indices:
        """The C-order index of each spectrum's cell."""
        cells = np.zeros_like(spectra)
        stride = 1
        for ruler in reversed(self.rulers):
            spectra, steps = np.divmod(spectra, len(ruler.places))
            cells += steps // ruler.group * stride
            stride *= len(ruler)
        return cells

    def spectra_in_each(self, total: int) -> Floats:
        """Count the spectra of each cell, in a stack of `total` spectra."""
        shares = np.ones(1)
        for ruler in self.rulers:
            shares = np.outer(shares, np.diff(ruler.bounds)).ravel()
        return shares * (total // shares.sum())

    def pooling(self) -> str:
        """What one cell stands for, such as '4 x 4 spectra'; nothing if for one spectrum."""
        groups = [ruler.group for ruler in self.rulers]
        parts = [" × ".join(f"{n:,}" for n in groups) + " spectra"] if max(groups) > 1 else []
        return " and ".join(parts + [f"every {plain(axis.name)}" for axis in self.averaged])


def varying_axes(region: Region) -> tuple[Axis, ...]:
    """Axes of one step add nothing to a picture."""
    return tuple(axis for axis in region.axes if len(axis.values) > 1)


def axis_label(axis: Axis) -> str:
    """A word gets a capital, and a symbol such as 'x' or 'pH' is left alone."""
    name = axis.name
    if name.startswith("axis_") and name[5:].isdecimal():
        name = f"axis {name[5:]}"
    is_word = len(name) > 3 and name.islower()
    return with_units(name.capitalize() if is_word else name, axis.units)


def step_name(axis: Axis, step: int) -> str:
    value = np.asarray(axis.values[step])
    return f"{value.item():.6g}" if value.dtype.kind == "f" else str(value)


def edges_between(centres: Floats) -> Floats:
    """Half way between neighbours. The ends reach out no further than a typical cell does."""
    if len(centres) == 1:
        return centres + np.array([-0.5, 0.5])
    halves = np.diff(centres) / 2
    typical = np.median(np.abs(halves))
    first, last = np.clip(halves[[0, -1]], -typical, typical)
    return np.concatenate([[centres[0] - first], centres[:-1] + halves, [centres[-1] + last]])
