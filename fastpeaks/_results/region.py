"""What a result remembers of its stack: everything but the spectra."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import h5py
import numpy as np
from numpy.typing import NDArray

from .._stack import ELECTRONVOLTS, Axis, EnergyKind, Stack
from .text import hdf5_name, hdf5_text, printable, unique

Floats = NDArray[np.float64]

_TEXTS = ("name", "energy_kind", "energy_units", "units", "technique", "analyser_mode")
_NUMBERS = (
    "photon_energy",
    "dwell_time",
    "scans",
    "counting_time",
    "pass_energy",
    "work_function",
    "source_angle",
    "offset",
)
_ARRAYS = {  # their units and descriptions
    "transmission": ("", "relative transmission of the analyser at each channel"),
    "drift": ("eV", "what each spectrum adds to the offset of the binding energies"),
}


@dataclass(frozen=True, eq=False)
class Region:
    """The fields are those of `Stack`."""

    name: str
    axes: tuple[Axis, ...]
    energy: Floats
    energy_kind: EnergyKind
    energy_units: str
    units: str
    technique: str = ""
    photon_energy: float | None = None
    dwell_time: float | None = None
    scans: int | None = None
    counting_time: float | None = None  # the one at which the result gives its intensities
    pass_energy: float | None = None
    analyser_mode: str = ""
    transmission: Floats | None = None
    work_function: float | None = None
    source_angle: float | None = None
    offset: float = 0.0
    drift: Floats | None = None

    @classmethod
    def of(cls, stack: Stack) -> Self:
        facts = {field.name: getattr(stack, field.name) for field in fields(cls)}
        if np.ndim(facts["counting_time"]):  # the spectra have not been put on one time
            facts["counting_time"] = None
        return cls(**facts)

    def of_spectra(self, spectra: NDArray[np.int64], axes: tuple[Axis, ...]) -> Self:
        """The region of these spectra alone, laid out along these axes."""
        part = replace(self, axes=axes)
        if self.drift is None:
            return part
        return replace(part, drift=self.drift.flat[spectra].reshape(part.shape))

    @property
    def shape(self) -> tuple[int, ...]:
        """The stack's shape without energy."""
        return tuple(len(axis.values) for axis in self.axes)

    @property
    def n_spectra(self) -> int:
        return math.prod(self.shape)

    @property
    def has_two_scales(self) -> bool:
        """Whether binding energies are known, and differ from the energies as stored."""
        if self.energy_kind == "binding":
            return bool(self.offset) or self.drift is not None
        return self.energy_kind == "kinetic" and bool(self.photon_energy)

    def to_binding(self, energy: Floats, spectrum: Any = None) -> Floats | None:
        """Energies on the stored axis as binding energies, where those are known.

        spectrum: for each energy, the C-order index of the spectrum that it was measured in. Leave
            it out for energies that belong to the stack as a whole.
        """
        if not self.has_two_scales:
            return energy if self.energy_kind == "binding" else None
        offset: Any = self.offset
        if spectrum is not None and self.drift is not None:
            offset = offset + self.drift.flat[spectrum]
        unit = ELECTRONVOLTS[self.energy_units]
        if self.energy_kind == "binding":
            return energy - offset / unit
        return (self.photon_energy - offset) / unit - energy

    def to_shown(self, energy: Floats, spectrum: Any = None) -> Floats:
        """As `to_binding`, or else the energies as stored: the scale of tables and plots."""
        binding = self.to_binding(energy, spectrum)
        return energy if binding is None else binding

    def from_shown(self, energy: Floats) -> Floats:
        """Energies on that scale, such as a user types, on the stored axis."""
        if self.energy_kind == "binding":
            return energy + self.offset / ELECTRONVOLTS[self.energy_units]
        return self.to_shown(energy)  # from kinetic to binding is its own inverse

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

    def has_axes_of(self, other: "Region") -> bool:
        """Whether both were measured at the same depths, angles or places."""
        return self.shape == other.shape and all(
            own.name == its.name and np.array_equal(own.values, its.values)
            for own, its in zip(self.axes, other.axes, strict=True)
        )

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
        """Fill a group's attributes, its datasets by channel, and its subgroup `axes`."""
        group.attrs.update({key: hdf5_text(getattr(self, key)) for key in _TEXTS})
        for key in _NUMBERS:
            if (number := getattr(self, key)) is not None:
                group.attrs[key] = int(number) if key == "scans" else float(number)
        group.attrs["shape"] = np.array(self.shape, np.int64)
        group.create_dataset("energy_axis", data=self.energy).attrs.update(
            units=self.energy_units, description="energies of the channels that were analysed"
        )
        for key, (units, description) in _ARRAYS.items():
            if (values := getattr(self, key)) is not None:
                dataset = group.create_dataset(key, data=values)
                dataset.attrs.update(units=units, description=description)
        axes = group.create_group("axes", track_order=True)
        for index, axis in enumerate(self.axes):
            write_axis(axes, axis, axis.name).attrs["index"] = index

    @classmethod
    def read(cls, group: h5py.Group) -> Self:
        attrs = group.attrs
        axes = sorted(group["axes"].values(), key=lambda dataset: dataset.attrs["index"])
        facts = {key: attrs[key] for key in _TEXTS if key in attrs}
        facts |= {key: attrs[key].item() for key in _NUMBERS if key in attrs}
        facts |= {key: group[key][...] for key in _ARRAYS if key in group}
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
