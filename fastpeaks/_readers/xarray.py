"""An xarray DataArray as a Stack and back, with the energy axis and coordinates."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import FastpeaksError, missing_extra
from .._stack import Axis, Stack
from .._stack.axes import channel_numbers, checked_axis_number
from .hdf5.scales import Likeness, Scale

LOADED_BYTES = 256_000_000  # a larger stack in a file becomes a Dask array
# These are believed only in an array of our own making, since others' attributes may mean anything.
_FACTS = (
    *("technique", "photon_energy", "dwell_time", "scans", "counting_time", "pass_energy"),
    *("analyser_mode", "transmission", "work_function", "source_angle", "offset", "refusal"),
)
_OUR_MARK = {"program": "fastpeaks"}


def to_data_array(stack: Stack) -> Any:
    """Return the stack with energy last. Its facts become attributes or coordinates."""
    try:
        import xarray
    except ImportError:
        raise missing_extra("to_xarray", "tables") from None
    taken = ["energy", "binding_energy", *_FACTS]
    coordinates: dict[str, Any] = {}
    for axis in stack.axes:
        name = axis.name
        while name in taken or name in coordinates:
            name += "_"
        coordinates[name] = (name, axis.values, {"units": axis.units} if axis.units else {})
    dimensions = list(coordinates)
    label = "energy" if stack.energy_kind == "unknown" else f"{stack.energy_kind} energy"
    units = {"units": stack.energy_units}
    coordinates["energy"] = ("energy", stack.energy, {"long_name": label, **units})
    if stack.binding_energy is not None:
        coordinates["binding_energy"] = ("energy", stack.binding_energy, units)
    attributes = _OUR_MARK | {"units": stack.units}
    for fact in _FACTS:
        value = getattr(stack, fact)
        if isinstance(value, np.ndarray):
            coordinates[fact] = ("energy" if fact == "transmission" else dimensions, value)
        elif value:
            attributes[fact] = value
    if files := [str(file.absolute()) for file in (stack.path, *stack.source_files) if file]:
        attributes["source_files"] = json.dumps(files)
    values = _with_energy_last(stack)
    return xarray.DataArray(values, coordinates, [*dimensions, "energy"], stack.name, attributes)


def _with_energy_last(stack: Stack) -> Any:
    stored = stack.stored
    if not (isinstance(stored, np.ndarray) or hasattr(stored, "__dask_graph__")):
        if math.prod(stack.shape) * stack.dtype.itemsize <= LOADED_BYTES:
            return np.asarray(stack)
        try:
            import dask.array
        except ImportError:
            raise missing_extra("to_xarray of so large a stack", "dask") from None
        stored = dask.array.from_array(stored, name=False, meta=np.empty(0, stack.dtype))
    return np.moveaxis(stored, stack.energy_axis, -1)


def from_data_array(data: Any, energy: Any, axis: int) -> Stack:
    """Return the Stack, without reading it. `energy` may also name a coordinate, or be one."""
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
        source_files=_source_files(data),
        **_own_facts(data, others),
    )


def _source_files(data: Any) -> tuple[Path, ...]:
    """Return the files that the values came from, so that no result replaces them."""
    names = [data.encoding.get("source")]
    if data.attrs.get("program") == _OUR_MARK["program"]:
        names += json.loads(data.attrs.get("source_files", "[]"))
    return tuple(map(Path, filter(None, names)))


def _own_facts(data: Any, dimensions: list[Any]) -> dict[str, Any]:
    """Return the facts that `to_data_array` attached, as far as they have survived."""
    if data.attrs.get("program") != _OUR_MARK["program"]:
        return {}
    facts = {fact: data.attrs[fact] for fact in _FACTS if fact in data.attrs}
    if "transmission" in data.coords:
        facts["transmission"] = data["transmission"].values
    if "counting_time" in data.coords:
        sizes = {name: data.sizes[name] for name in dimensions}
        facts["counting_time"] = data["counting_time"].variable.set_dims(sizes).values
    return facts


def _energy_coordinate(data: Any, axis: int) -> Any:
    """Return the coordinate that calls itself an energy, or else that of the axis."""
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
