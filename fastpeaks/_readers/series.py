"""Formats that hold one spectrum after another: those of one region on one grid become a stack."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import KW_ONLY, dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import FastpeaksError, warn
from .._labels import is_rate, refusal_by_values
from .._stack import Axis, EnergyKind, Stack
from .contents import MAX_CHANNELS

Coordinate = tuple[str, str]  # name and units
Coordinates = dict[Coordinate, float | str | None]


@dataclass(slots=True, eq=False)
class Spectrum:
    """One curve of a file. Fields that are not explained here are those of Stack."""

    region: str
    energy: NDArray[np.float64]
    values: NDArray[Any]
    place: str  # the file and the line, for messages
    _: KW_ONLY
    # What may tell it from others of its region, the most telling first. None is unknown.
    coordinates: Coordinates = field(default_factory=dict)
    family: Hashable = None  # spectra are stacked if this is equal; by default, the region
    energy_kind: EnergyKind = "unknown"
    energy_units: str = "eV"
    photon_energy: float | None = None
    units: str = ""
    technique: str = ""
    dwell_time: float | None = None
    scans: int | None = None
    refusal: str = ""


def families(spectra: Iterable[Spectrum]) -> list[list[Spectrum]]:
    """The spectra that can share a stack, in the order in which each first appears."""
    found: dict[Hashable, list[Spectrum]] = {}
    for spectrum in spectra:
        key = (
            spectrum.family or spectrum.region,
            spectrum.energy.tobytes(),
            spectrum.energy_kind,
            spectrum.energy_units,
            spectrum.energy_kind == "kinetic" and spectrum.photon_energy,
            spectrum.units,
            spectrum.technique,
            spectrum.refusal,
        )
        found.setdefault(key, []).append(spectrum)
    return list(found.values())


def to_stacks(spectra: Iterable[Spectrum]) -> list[Stack]:
    return [to_stack(family, family[0].region) for family in families(spectra)]


def to_stack(family: list[Spectrum], name: str) -> Stack:
    first = family[0]
    if first.energy.size > MAX_CHANNELS:
        raise FastpeaksError(
            f"{first.place}: {first.energy.size:,} channels are above the limit of "
            f"{MAX_CHANNELS:,}; split the spectrum"
        )
    axes, order = _arrange(family)
    values = np.stack([family[index].values for index in order])
    values = values.reshape(*(len(axis.values) for axis in axes), first.energy.size)
    _warn_of_unequal_noise(family, name)
    try:
        return Stack(
            values,
            first.energy,
            energy_kind=first.energy_kind,
            energy_units=first.energy_units,
            photon_energy=_shared(spectrum.photon_energy for spectrum in family),
            axes=axes,
            name=name,
            units=first.units,
            technique=first.technique,
            dwell_time=_shared(spectrum.dwell_time for spectrum in family),
            scans=_shared(spectrum.scans for spectrum in family),
            refusal=first.refusal or refusal_by_values(values, first.technique, first.energy_kind),
        )
    except FastpeaksError as error:
        raise FastpeaksError(f"{first.place}: {error}") from None


def _shared(settings: Iterable[Any]) -> Any:
    distinct = set(settings)
    return distinct.pop() if len(distinct) == 1 else None


def _warn_of_unequal_noise(family: list[Spectrum], name: str) -> None:
    """The gain of a count rate is one over the counting time, and a stack has one gain."""
    times = [s.dwell_time * (s.scans or 1) for s in family if s.dwell_time]
    if times and is_rate(family[0].units) and max(times) > 1.5 * min(times):
        warn(
            f"{name} holds count rates from {min(times):g} to {max(times):g} s a channel, "
            "so some of its spectra are noisier than others; export counts to even that out"
        )


def _arrange(family: list[Spectrum]) -> tuple[tuple[Axis, ...], Iterable[int]]:
    """The axes of the stack, and its spectra in C order. A full grid keeps its dimensions."""
    count = len(family)
    if count == 1:
        return (), [0]
    telling = _telling_coordinates(family)
    if not telling:
        names = [spectrum.region for spectrum in family]
        if len(set(names)) == count:
            return (Axis("name", np.array(names)),), range(count)
        return (Axis("repeat", np.arange(count)),), range(count)
    steps = {key: list(dict.fromkeys(values)) for key, values in telling.items()}
    points = list(zip(*telling.values(), strict=True))
    if len(set(points)) == count == math.prod(map(len, steps.values())):
        slowest_first = sorted(telling, key=lambda key: _changes(telling[key]))
        ranks = []
        for key in slowest_first:
            rank = {value: index for index, value in enumerate(steps[key])}
            ranks.append([rank[value] for value in telling[key]])
        return tuple(_axis(key, steps[key]) for key in slowest_first), np.lexsort(ranks[::-1])
    lead = next(iter(telling))
    if len(telling) == 1 or 2 * len(steps[lead]) > count:
        return (_axis(lead, telling[lead]),), range(count)
    labels = [", ".join(v if isinstance(v, str) else f"{v:.10g}" for v in p) for p in points]
    return (Axis(", ".join(name for name, _ in telling), np.array(labels)),), range(count)


def _telling_coordinates(family: list[Spectrum]) -> dict[Coordinate, list[Any]]:
    """Those that separate spectra which the coordinates before them do not."""
    telling: dict[Coordinate, list[Any]] = {}
    distinct = 1
    for key in family[0].coordinates:
        values = [spectrum.coordinates.get(key) for spectrum in family]
        if None not in values:
            finer = len(set(zip(values, *telling.values(), strict=True)))
            if finer > distinct:
                telling[key], distinct = values, finer
    return telling


def _changes(values: list[Any]) -> int:
    return sum(one != other for one, other in pairwise(values))


def _axis(key: Coordinate, values: list[Any]) -> Axis:
    name, units = key
    return Axis(name, np.array(values), units)
