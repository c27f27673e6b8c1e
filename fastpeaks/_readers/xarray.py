"""An xarray DataArray as a Stack, with the energy axis and coordinates that it carries."""

from typing import Any

import numpy as np

from .._errors import FastpeaksError
from .._stack import Axis, Stack
from .._stack.axes import channel_numbers, checked_axis_number
from .hdf5.scales import Likeness, Scale


def from_data_array(data: Any, energy: Any, axis: int) -> Stack:
    """`energy` may also name a coordinate, or be one. Nothing is read or computed."""
    # `.data` would load an array that xarray reads lazily from a file.
    stored = data.variable if data.chunks is None else data.data
    if isinstance(energy, str) and (energy not in data.coords or data[energy].ndim != 1):
        names = ", ".join(repr(name) for name in data.coords if data[name].ndim == 1) or "none"
        raise FastpeaksError(
            f"the data has no coordinate {energy!r} along one axis; it has {names}"
        )
    if isinstance(energy, str):
        energy = data[energy]
    elif energy is None and data.ndim:
        energy = _energy_coordinate(data, axis)
    scale = Scale("", axis)
    if type(energy) is type(data) and energy.ndim == 1 and energy.dims[0] in data.dims:
        scale = _scale(data, energy)
        if axis not in (-1, scale.dimension, scale.dimension - data.ndim):
            raise FastpeaksError(
                f"{scale.name!r} runs along axis {scale.dimension}, not {axis}; leave out axis"
            )
    if energy is None:
        energy = channel_numbers(data.shape, axis)
    bare = Stack(stored, np.asarray(energy), energy_axis=scale.dimension)
    others = [name for i, name in enumerate(data.dims) if i != bare.energy_axis]
    return Stack(
        stored,
        bare.energy,
        energy_axis=bare.energy_axis,
        energy_kind=scale.kind,
        energy_units=scale.energy_units or "eV",
        axes=tuple(_axis(data[name]) for name in others),
        name="data" if data.name is None else str(data.name),
        units=_units(data),
    )


def _energy_coordinate(data: Any, axis: int) -> Any:
    """The one that calls itself an energy, or else that of the axis."""
    own = data[data.dims[checked_axis_number(axis, data.shape)]]
    vectors = [data[name] for name in dict.fromkeys([*data.dims, *data.coords])]
    energies = [v for v in vectors if v.ndim == 1 and _scale(data, v).likeness is Likeness.YES]
    along_own = [vector for vector in energies if vector.dims == own.dims]
    if along_own or axis != -1:
        energies = along_own
    if len({vector.dims for vector in energies}) > 1:
        names = " and ".join(repr(vector.name) for vector in energies)
        raise FastpeaksError(f"{names} all look like the energy axis; name one with energy=")
    if energies:  # xarray numbers the steps of a dimension that has no coordinate
        return next((vector for vector in energies if vector.name in data.coords), energies[0])
    if _scale(data, own).likeness is Likeness.NO:
        raise FastpeaksError(f"{own.name!r} is not an energy; give energy=, and axis= if need be")
    return own


def _scale(data: Any, vector: Any) -> Scale:
    said = " ".join(str(vector.attrs.get(key, "")) for key in ("long_name", "type"))
    dimension = data.dims.index(vector.dims[0])
    return Scale(str(vector.name), dimension, units=_units(vector), description=said)


def _axis(vector: Any) -> Axis:
    values = np.asarray(vector)
    is_numeric = values.dtype.kind in "iuf"
    values = values if is_numeric else np.array([str(value) for value in values], dtype=str)
    return Axis(str(vector.name), values, _units(vector))


def _units(array: Any) -> str:
    return str(array.attrs.get("units", array.attrs.get("unit", "")))
