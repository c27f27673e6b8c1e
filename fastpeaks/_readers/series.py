"""Formats that hold one spectrum after another: those of one region on one grid become a stack."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import KW_ONLY, dataclass, field, replace
from itertools import pairwise
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import FastpeaksError
from .._labels import refusal_by_values
from .._stack import Axis, EnergyKind, Stack
from .contents import MAX_CHANNELS

Coordinate = tuple[str, str]  # name and units
Coordinates = dict[Coordinate, float | str | None]

# A stack has each of these settings only if all its spectra agree on it.
SHARED_SETTINGS = (
    "photon_energy",
    "dwell_time",
    "scans",
    "pass_energy",
    "work_function",
    "source_angle",
)
_SAME_TRANSMISSION = 0.01  # relative difference between the functions of one stack's spectra


@dataclass(slots=True, eq=False)
class Spectrum:
    """One curve of a file. Fields that are not explained here are those of Stack."""

    region: str
    energy: NDArray[np.float64]
    values: NDArray[Any]
    place: str  # the file and the line, for messages
    _: KW_ONLY
    # What may tell it from others of its region, in order of preference. None is unknown.
    coordinates: Coordinates = field(default_factory=dict)
    region_key: Hashable = None  # stands in for the name in deciding which spectra are one region
    energy_kind: EnergyKind = "unknown"
    energy_units: str = "eV"
    photon_energy: float | None = None
    units: str = ""
    technique: str = ""
    dwell_time: float | None = None
    scans: int | None = None
    pass_energy: float | None = None
    analyser_mode: str = ""
    transmission: NDArray[np.float64] | None = None
    work_function: float | None = None
    source_angle: float | None = None
    refusal: str = ""


def to_stacks(spectra: Iterable[Spectrum]) -> list[Stack]:
    """Stack the spectra of each region, under the name of its first."""
    return [to_stack(series, series[0].region) for series in group_into_series(spectra)]


def group_into_series(spectra: Iterable[Spectrum]) -> list[list[Spectrum]]:
    """Group the spectra that can share a stack, in the order in which each group first appears."""
    found: dict[Hashable, list[Spectrum]] = {}
    for spectrum in spectra:
        key = (
            spectrum.region_key or spectrum.region,
            spectrum.energy.tobytes(),
            spectrum.energy_kind,
            spectrum.energy_units,
            spectrum.energy_kind == "kinetic" and spectrum.photon_energy,
            spectrum.units,
            spectrum.technique,
            spectrum.pass_energy,
            spectrum.analyser_mode,
            spectrum.refusal,
        )
        found.setdefault(key, []).append(spectrum)
    return list(found.values())


def to_stack(series: list[Spectrum], name: str) -> Stack:
    first = series[0]
    axes, order = _arrange(series)
    series = [series[index] for index in order]
    shape = tuple(len(axis.values) for axis in axes)
    values = np.stack([spectrum.values for spectrum in series]).reshape(*shape, first.energy.size)
    return checked_stack(
        first.place,
        values,
        first.energy,
        energy_kind=first.energy_kind,
        energy_units=first.energy_units,
        axes=axes,
        name=name,
        units=first.units,
        technique=first.technique,
        counting_time=_counting_times(series, shape),
        analyser_mode=common(spectrum.analyser_mode for spectrum in series) or "",
        transmission=common_transmission([spectrum.transmission for spectrum in series]),
        refusal=first.refusal,
        **{setting: common(map(attrgetter(setting), series)) for setting in SHARED_SETTINGS},
    )


def checked_stack(
    place: object, values: NDArray[Any], energy: NDArray[np.float64], **fields: Any
) -> Stack:
    """Make a Stack of values in memory. An error names `place`: the file, and where in it."""
    if energy.size > MAX_CHANNELS:
        raise FastpeaksError(
            f"{place}: {energy.size:,} channels are above the limit of {MAX_CHANNELS:,}; "
            "split the spectrum"
        )
    try:
        stack = Stack(values, energy, **fields)
    except FastpeaksError as error:
        raise FastpeaksError(f"{place}: {error}") from None
    refusal = stack.refusal or refusal_by_values(values, stack.technique, stack.energy_kind)
    return replace(stack, refusal=refusal) if refusal else stack


def common(settings: Iterable[Any]) -> Any:
    """Return the value that all have, or None if they differ."""
    distinct = set(settings)
    return distinct.pop() if len(distinct) == 1 else None


def common_transmission(functions: list[NDArray[np.float64] | None]) -> NDArray[np.float64] | None:
    """Return the transmission function of those spectra that have a valid one, if they agree."""
    distinct = {function.tobytes(): function for function in functions if function is not None}
    valid = [function for function in distinct.values() if is_transmission(function)]
    if valid and np.allclose(valid, valid[0], rtol=_SAME_TRANSMISSION, atol=0):
        return valid[0].copy()
    return None


def is_transmission(values: NDArray[np.float64]) -> bool:
    """Whether these can be a transmission function. Programs that have none write ones."""
    return bool(np.isfinite(values).all() and (values > 0).all() and (values != 1).any())


def counting_time(dwell_time: float | None, scans: int | None) -> float | None:
    """Return the seconds a channel of all scans. With no number of scans, the dwell covers all."""
    return dwell_time * (scans or 1) if dwell_time else None


def _counting_times(series: list[Spectrum], shape: tuple[int, ...]) -> NDArray[np.float64] | None:
    times = [counting_time(spectrum.dwell_time, spectrum.scans) for spectrum in series]
    return None if None in times else np.array(times, np.float64).reshape(shape)


def _arrange(series: list[Spectrum]) -> tuple[tuple[Axis, ...], Iterable[int]]:
    """Return the axes of the stack, and the index of the spectrum at each place, in C order."""
    count = len(series)
    if count == 1:
        return (), [0]
    coordinates = _separating_coordinates(series)
    if not coordinates:
        names = [spectrum.region for spectrum in series]
        if len(set(names)) == count:
            return (Axis("name", np.array(names)),), range(count)
        return (Axis("repeat", np.arange(count)),), range(count)
    steps = {key: list(dict.fromkeys(values)) for key, values in coordinates.items()}
    points = list(zip(*coordinates.values(), strict=True))
    if len(set(points)) == count == math.prod(map(len, steps.values())):
        return _as_grid(coordinates, steps)
    first = next(iter(coordinates))
    if len(coordinates) == 1 or 2 * len(steps[first]) > count:  # it tells most of them apart
        return (_axis(first, coordinates[first]),), range(count)
    labels = [", ".join(v if isinstance(v, str) else f"{v:.10g}" for v in p) for p in points]
    return (Axis(", ".join(name for name, _ in coordinates), np.array(labels)),), range(count)


def _separating_coordinates(series: list[Spectrum]) -> dict[Coordinate, list[Any]]:
    """Return each spectrum's value of the coordinates that tell more apart than those before."""
    kept: dict[Coordinate, list[Any]] = {}
    n_told_apart = 1
    for key in series[0].coordinates:
        values = [spectrum.coordinates.get(key) for spectrum in series]
        if None not in values:
            n_distinct = len(set(zip(values, *kept.values(), strict=True)))
            if n_distinct > n_told_apart:
                kept[key] = values
                n_told_apart = n_distinct
    return kept


def _as_grid(
    coordinates: dict[Coordinate, list[Any]], steps: dict[Coordinate, list[Any]]
) -> tuple[tuple[Axis, ...], Iterable[int]]:
    """Arrange spectra that fill a grid. The coordinate that changes least often comes first."""
    slowest_first = sorted(coordinates, key=lambda key: _count_changes(coordinates[key]))
    indices = []
    for key in slowest_first:
        index_of = {value: index for index, value in enumerate(steps[key])}
        indices.append([index_of[value] for value in coordinates[key]])
    return tuple(_axis(key, steps[key]) for key in slowest_first), np.lexsort(indices[::-1])


def _count_changes(values: list[Any]) -> int:
    return sum(one != other for one, other in pairwise(values))


def _axis(key: Coordinate, values: list[Any]) -> Axis:
    name, units = key
    return Axis(name, np.array(values), units)
