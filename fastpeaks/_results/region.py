"""What a result remembers of its stack: everything but the spectra."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any, Self

import h5py
import numpy as np
from numpy.typing import NDArray

from .._stack import ELECTRONVOLTS, Axis, EnergyKind, Stack
from .text import hdf5_name, hdf5_text, printable, unique

_TEXTS = ("name", "energy_kind", "energy_units", "units", "technique")
_NUMBERS = {"photon_energy": float, "dwell_time": float, "scans": int}


@dataclass(frozen=True, eq=False)
class Region:
    """The fields are those of `Stack`."""

    name: str
    axes: tuple[Axis, ...]
    energy: NDArray[np.float64]
    energy_kind: EnergyKind
    energy_units: str
    units: str
    technique: str
    photon_energy: float | None
    dwell_time: float | None
    scans: int | None

    @classmethod
    def of(cls, stack: Stack) -> Self:
        return cls(**{field.name: getattr(stack, field.name) for field in fields(cls)})

    @property
    def shape(self) -> tuple[int, ...]:
        """The stack's shape without energy."""
        return tuple(len(axis.values) for axis in self.axes)

    @property
    def n_spectra(self) -> int:
        return math.prod(self.shape)

    @property
    def has_two_scales(self) -> bool:
        """Whether energies are stored as kinetic, and are known as binding energies too."""
        return self.energy_kind == "kinetic" and bool(self.photon_energy)

    def to_binding(self, energy: NDArray[np.float64]) -> NDArray[np.float64] | None:
        """Energies on the stored axis as binding energies, where that is known."""
        if self.energy_kind == "kinetic" and self.photon_energy:
            return self.photon_energy / ELECTRONVOLTS[self.energy_units] - energy
        return energy if self.energy_kind == "binding" else None

    def to_shown(self, energy: NDArray[np.float64]) -> NDArray[np.float64]:
        """Energies on the stored axis, on the scale that tables and plots show."""
        binding = self.to_binding(energy)
        return energy if binding is None else binding

    @property
    def shown_label(self) -> str:
        """The name of that scale, such as 'binding energy'."""
        kind = "binding" if self.has_two_scales else self.energy_kind
        return "energy" if kind == "unknown" else f"{kind} energy"

    @property
    def shown_axis(self) -> Axis:
        """The channels' energies on that scale."""
        return Axis(self.shown_label, self.to_shown(self.energy), self.energy_units)

    def units_of(self, quantity: str) -> str:
        """The units of an "energy", "intensity" or "area". Any other text stands for itself."""
        area = f"{self.units} {self.energy_units}".strip()
        own = {"energy": self.energy_units, "intensity": self.units, "area": area}
        return own.get(quantity, quantity)

    def coordinate_names(self, taken: Iterable[str]) -> list[str]:
        """A name for each axis in a table whose other columns have these names."""
        names = list(taken)
        first = len(names)
        for axis in self.axes:
            names.append(unique(printable(axis.name) or "axis", names))
        return names[first:]

    def coordinates(self, spectrum: NDArray[np.int64]) -> list[NDArray[Any]]:
        """For each axis, where these spectra lie on it."""
        if not self.axes:
            return []
        steps = np.unravel_index(spectrum, [max(1, length) for length in self.shape])
        return [np.asarray(axis.values)[step] for axis, step in zip(self.axes, steps, strict=True)]

    def write(self, group: h5py.Group) -> None:
        """Fill a group's attributes, its dataset `energy_axis` and its subgroup `axes`."""
        group.attrs.update({key: hdf5_text(getattr(self, key)) for key in _TEXTS})
        group.attrs.update({key: n for key in _NUMBERS if (n := getattr(self, key)) is not None})
        group.attrs["shape"] = np.array(self.shape, np.int64)
        group.create_dataset("energy_axis", data=self.energy).attrs.update(
            units=self.energy_units, description="energies of the channels that were analysed"
        )
        axes = group.create_group("axes", track_order=True)
        for index, axis in enumerate(self.axes):
            write_axis(axes, axis, axis.name).attrs["index"] = index

    @classmethod
    def read(cls, group: h5py.Group) -> Self:
        attrs = group.attrs
        axes = sorted(group["axes"].values(), key=lambda dataset: dataset.attrs["index"])
        facts = {key: attrs[key] for key in _TEXTS}
        facts |= {key: kind(attrs[key]) if key in attrs else None for key, kind in _NUMBERS.items()}
        return cls(axes=tuple(map(_read_axis, axes)), energy=group["energy_axis"][...], **facts)


def write_axis(group: h5py.Group, axis: Axis, name: str) -> h5py.Dataset:
    """Add an axis's coordinates to a group, under a safe and free form of this name."""
    dataset = write_values(group, hdf5_name(name, group), axis.values)
    dataset.attrs.update(name=hdf5_text(axis.name), units=hdf5_text(axis.units))
    return dataset


def _read_axis(dataset: h5py.Dataset) -> Axis:
    return Axis(dataset.attrs["name"], read_values(dataset), dataset.attrs["units"])


def write_values(group: h5py.Group, name: str, values: Any) -> h5py.Dataset:
    """Add a dataset of numbers or text."""
    values = np.asarray(values)
    if values.dtype.kind not in "biuf":
        texts = [hdf5_text(value) for value in values.astype(str).flat]
        values = np.array(texts, h5py.string_dtype()).reshape(values.shape)
    return group.create_dataset(name, data=values)


def read_values(dataset: h5py.Dataset) -> NDArray[Any]:
    if h5py.check_string_dtype(dataset.dtype):
        return np.asarray(dataset.asstr()[...]).astype(str)
    return dataset[...]
