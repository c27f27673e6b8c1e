"""What an energy range and binning make of a stack's axes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import FastpeaksError, warn
from .._labels import is_rate
from .._stack import Axis, Stack


def channels_in(stack: Stack, energy_range: Sequence[float] | None) -> slice:
    """Return the channels between two energies, both included, on the scale that tables show."""
    if energy_range is None:
        return slice(0, stack.shape[-1])
    try:
        low, high = sorted(float(end) for end in np.asarray(energy_range))
    except (TypeError, ValueError):
        low = high = math.nan
    if math.isnan(low) or math.isnan(high):
        raise FastpeaksError(f"the energy range is {energy_range!r}; give two numbers, LOW HIGH")
    binding = stack.binding_energy
    shown = stack.energy if binding is None else binding
    # An end typed as 284.8 must include a channel stored as 284.79999.
    slack = 0.01 * np.abs(np.diff(shown)).min() if shown.size > 1 else 0.0
    inside = np.flatnonzero((shown >= low - slack) & (shown <= high + slack))
    if not inside.size:
        scale = "" if binding is None else " binding energy"
        span = f"{shown.min():g} to {shown.max():g}" if shown.size else "no"
        raise FastpeaksError(
            f"the range {low:g} to {high:g} holds no channel of {stack.name!r}, which covers "
            f"{span} {stack.energy_units}{scale}; give a range that overlaps it"
        )
    return slice(int(inside[0]), int(inside[-1]) + 1)


def bins_along(stack: Stack, bin: int) -> tuple[int, ...]:
    """Return how many neighbours are summed along each axis but energy."""
    if isinstance(bin, bool) or not isinstance(bin, int | np.integer) or bin < 1:
        raise FastpeaksError(f"bin is {bin!r}; give a whole number of 1 or more")
    return tuple(max(1, min(int(bin), length)) for length in stack.shape[:-1])


def bin_factors(stack: Stack, bin: int) -> tuple[int, ...]:
    """Return `bins_along`, and warn of spectra that fill no bin."""
    factors = bins_along(stack, bin)
    # A smaller last bin would look like a fall in intensity along the edge of every map.
    remainders = [
        f"the last {len(axis.values) % factor} of {len(axis.values)} along {axis.name!r}"
        for axis, factor in zip(stack.axes, factors, strict=True)
        if len(axis.values) % factor
    ]
    if remainders:
        warn(
            f"bins of {bin} leave out {' and '.join(remainders)}; "
            "a bin that divides the stack keeps every spectrum"
        )
    return factors


@dataclass(frozen=True)
class DeferredValues:
    """Stands for the values of a stack that is meant to be read in blocks."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read_all: Callable[[], NDArray[Any]]

    def __getitem__(self, key: Any) -> Any:
        return self.read_all().reshape(self.shape)[key]


def selected(
    stack: Stack, values: DeferredValues, channels: slice, factors: tuple[int, ...]
) -> Stack:
    """Describe `values`, which are these channels of the stack in these bins, with energy last."""
    return replace(
        stack,
        stored=values,
        energy=stack.energy[channels],
        energy_axis=-1,
        axes=tuple(map(_binned_axis, stack.axes, factors)),
        counting_time=_binned_counting_time(stack, factors),
        transmission=None if stack.transmission is None else stack.transmission[channels],
        drift=None if stack.drift is None else bin_means(stack.drift, factors),
    )


def bin_means(values: NDArray[np.float64], factors: tuple[int, ...]) -> NDArray[np.float64]:
    """Return the mean in each bin of values that go by spectrum."""
    bins = [length // factor for length, factor in zip(values.shape, factors, strict=True)]
    pairs = list(zip(bins, factors, strict=True))
    used = values[tuple(slice(count * factor) for count, factor in pairs)]
    within_bins = tuple(range(1, 2 * len(pairs), 2))
    return used.reshape([length for pair in pairs for length in pair]).mean(axis=within_bins)


def _binned_counting_time(stack: Stack, factors: tuple[int, ...]) -> Any:
    """Counts add their times. A sum of rates is as noisy as a rate of the harmonic mean time."""
    time, summed = stack.counting_time, math.prod(factors)
    if time is None or summed == 1:
        return time
    if not isinstance(time, np.ndarray):
        return time if is_rate(stack.units) else time * summed
    if is_rate(stack.units):
        return 1 / bin_means(1 / time, factors)
    return bin_means(time, factors) * summed


def _binned_axis(axis: Axis, factor: int) -> Axis:
    """Each bin stands at the mean of its coordinates, or is named by its first and last label."""
    if factor == 1:
        return axis
    values = np.asarray(axis.values)
    bins = values[: len(values) // factor * factor].reshape(-1, factor)
    if values.dtype.kind in "iuf":
        return Axis(axis.name, bins.mean(axis=1, dtype=np.float64), axis.units)
    return Axis(axis.name, np.array([f"{row[0]} to {row[-1]}" for row in bins]), axis.units)
