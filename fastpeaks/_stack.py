"""A stack of spectra on one energy axis, and what is known about it."""

import math
import sys
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ._errors import FastpeaksError

EnergyKind = Literal["binding", "kinetic", "unknown"]
ELECTRONVOLTS = {"eV": 1.0, "keV": 1e3, "meV": 1e-3}


@dataclass(frozen=True, eq=False)
class Axis:
    """One axis of a stack other than energy: depth, angle, position, sample."""

    name: str
    values: NDArray[Any]  # numbers or text, one a step
    units: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class Stack:
    """Spectra that share an energy axis. Nothing is read until it is needed.

    ``numpy.asarray(stack)`` gives the values as stored, with energy last.

    `open` makes these. To say more about an array of your own than its energies:

    stored, energy, energy_axis: the values, one energy a channel, and the axis that it runs along.
    energy_kind, energy_units: "binding", "kinetic" or "unknown"; "eV", "keV" or "meV".
    photon_energy: in eV; with it, kinetic energies are also given as binding energies.
    name, units: of the region and of its values.
    """

    stored: Any  # anything with shape, dtype and NumPy slicing, in the file's own axis order
    energy: NDArray[np.float64]
    _: KW_ONLY
    energy_axis: int = -1  # within `stored`
    energy_kind: EnergyKind = "unknown"
    energy_units: str = "eV"  # a key of ELECTRONVOLTS
    photon_energy: float | None = None  # eV
    axes: tuple[Axis, ...] = ()  # one for each axis but energy; plain indices if not given
    name: str = "data"
    units: str = ""  # of the values, as the file labels them
    technique: str = ""  # "XPS", "UPS", "AES" or, if unknown, ""
    dwell_time: float | None = None  # seconds a channel and scan
    scans: int | None = None
    path: Path | None = None
    dataset: str = ""  # where in the file
    refusal: str = ""  # why peaks cannot be sought in it, if they cannot

    def __post_init__(self) -> None:
        self._check_description()
        stored_shape = self.stored.shape
        if not stored_shape:
            raise FastpeaksError("the data is a single value; give a spectrum or a stack of them")
        if np.dtype(self.stored.dtype).kind not in "iuf":
            raise FastpeaksError(
                f"the data has type {self.stored.dtype}; give integers or real numbers"
            )
        energy_axis = _checked_axis_number(self.energy_axis, stored_shape)
        object.__setattr__(self, "energy_axis", energy_axis)
        object.__setattr__(self, "energy", _checked_energy(self.energy, stored_shape, energy_axis))
        if not self.axes:
            indices = (Axis(f"axis_{i}", np.arange(n)) for i, n in enumerate(self.shape[:-1]))
            object.__setattr__(self, "axes", tuple(indices))
        if tuple(len(axis.values) for axis in self.axes) != self.shape[:-1]:
            raise FastpeaksError(f"the coordinates do not match the data's shape {self.shape}")

    def _check_description(self) -> None:
        if not hasattr(self.stored, "shape"):
            raise FastpeaksError("the data is not an array; pass it through numpy.asarray")
        for name, choices in ("energy_kind", get_args(EnergyKind)), ("energy_units", ELECTRONVOLTS):
            if (value := getattr(self, name)) not in [*choices]:
                raise FastpeaksError(f"{name} is {value!r}; choose from {', '.join(choices)}")
        if not isinstance(self.photon_energy, Real | None):
            raise FastpeaksError(f"photon_energy is {self.photon_energy!r}; give a number in eV")
        if not all(isinstance(axis, Axis) for axis in self.axes):
            raise FastpeaksError(
                "axes must be those of another Stack; for coordinates of your own, pass an "
                "xarray DataArray in place of a Stack"
            )

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape with energy last."""
        shape = [int(length) for length in self.stored.shape]
        shape.append(shape.pop(self.energy_axis))
        return tuple(shape)

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(self.stored.dtype)

    @property
    def n_spectra(self) -> int:
        return math.prod(self.shape[:-1])

    @property
    def binding_energy(self) -> NDArray[np.float64] | None:
        """The axis as binding energy, in `energy_units`, where that is known."""
        if self.energy_kind == "binding":
            return self.energy
        if self.energy_kind == "kinetic" and self.photon_energy:
            return self.photon_energy / ELECTRONVOLTS[self.energy_units] - self.energy
        return None

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        values = np.moveaxis(np.asarray(self.stored[...]), self.energy_axis, -1)
        return np.array(values, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        span = f"{self.energy[0]:g} to {self.energy[-1]:g}" if self.energy.size else "no"
        kind = "" if self.energy_kind == "unknown" else f" {self.energy_kind}"
        size = " x ".join(map(str, self.shape))
        return f"<Stack {self.name!r}: {size} {self.dtype}, {span} {self.energy_units}{kind}>"


def as_stack(data: Any, energy: ArrayLike | None = None, axis: int = -1) -> Stack:
    """Whatever the public functions take as `data`, as a Stack, without reading or copying it."""
    if isinstance(data, Stack):
        if energy is not None or axis != -1:
            raise FastpeaksError("a Stack brings its own energy axis; leave out energy and axis")
        return data
    if isinstance(data, str | Path):
        raise FastpeaksError("the data is a file name; open it with fastpeaks.open, pass a region")
    if (xarray := sys.modules.get("xarray")) and isinstance(data, xarray.DataArray):
        from ._readers.xarray import from_data_array

        return from_data_array(data, energy, axis)
    if xarray and isinstance(data, xarray.Dataset):
        raise FastpeaksError("the data is an xarray Dataset; pass one of its variables")
    if isinstance(data, Mapping):
        names = ", ".join(map(repr, data))
        raise FastpeaksError(f"the data is a whole file or group; pass one of its members: {names}")
    if np.ma.isMaskedArray(data):
        data = np.ma.filled(data.astype(np.float64), np.nan)
    if not (hasattr(data, "shape") and hasattr(data, "dtype")) or hasattr(data, "iloc"):
        try:
            data = np.asarray(data)
        except ValueError:
            raise FastpeaksError("the data is ragged; give spectra of the same length") from None
    if not all(isinstance(length, int | np.integer) for length in data.shape):
        raise FastpeaksError("the data's shape is not known; call its compute_chunk_sizes() first")
    if energy is None:  # channel numbers stand in
        energy = np.arange(data.shape[_checked_axis_number(axis, data.shape)] if data.shape else 0)
    return Stack(data, np.asarray(energy), energy_axis=axis)


def _checked_axis_number(axis: int, shape: tuple[int, ...]) -> int:
    rank = len(shape)
    if not isinstance(axis, int | np.integer) or not -rank <= axis < rank:
        raise FastpeaksError(
            f"axis {axis!r} does not exist in data of shape {shape}; give 0 to {rank - 1}"
        )
    return int(axis) % rank


def _checked_energy(energy: ArrayLike, shape: tuple[int, ...], axis: int) -> NDArray[np.float64]:
    values = np.asarray(energy)
    if values.ndim != 1 or values.dtype.kind not in "iuf":
        raise FastpeaksError(
            f"the energy axis has shape {values.shape} and type {values.dtype}; "
            "give one number a channel"
        )
    if values.size != shape[axis]:
        fitting = [i for i, length in enumerate(shape) if length == values.size]
        remedy = f"set axis to {fitting[0]}" if fitting else "give one energy a channel"
        raise FastpeaksError(
            f"the energy axis has {values.size} values, but axis {axis} of the data {shape} "
            f"has {shape[axis]}; {remedy}"
        )
    values = values.astype(np.float64)
    if not np.isfinite(values).all():
        channel = np.flatnonzero(~np.isfinite(values))[0]
        raise FastpeaksError(f"the energy axis is not finite at channel {channel}; correct it")
    directions = np.sign(np.diff(values))
    turns = np.flatnonzero((directions == 0) | (directions != directions[:1]))
    if turns.size:
        raise FastpeaksError(
            f"the energy axis is not monotonic at channel {turns[0] + 1} "
            f"({values[turns[0]]:g}, then {values[turns[0] + 1]:g}); it must only rise or only fall"
        )
    return values
