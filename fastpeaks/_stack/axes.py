"""The axes of a stack: energy, and the others."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._errors import FastpeaksError

EnergyKind = Literal["binding", "kinetic", "unknown"]
ELECTRONVOLTS = {"eV": 1.0, "keV": 1e3, "meV": 1e-3}


@dataclass(frozen=True, eq=False)
class Axis:
    """One axis of a stack other than energy: depth, angle, position, sample."""

    name: str
    values: NDArray[Any]  # numbers or text, one a step
    units: str = ""


def is_falling(energy: NDArray[np.float64]) -> bool:
    """Return whether energy falls from the first channel to the last."""
    return len(energy) > 1 and bool(energy[0] > energy[-1])


def checked_axis_number(axis: int, shape: tuple[int, ...]) -> int:
    """Return the number of an axis of data of this shape, counted from the first."""
    rank = len(shape)
    if not isinstance(axis, int | np.integer) or not -rank <= axis < rank:
        raise FastpeaksError(
            f"axis {axis!r} does not exist in data of shape {shape}; give 0 to {rank - 1}"
        )
    return int(axis) % rank


def channel_numbers(shape: tuple[int, ...], axis: int) -> NDArray[np.float64]:
    """Return what stands in for the energies of data that has none."""
    channels = shape[checked_axis_number(axis, shape)] if shape else 0
    return np.arange(np.nan_to_num(channels), dtype=np.float64)  # Dask may not know a length


def checked_energy(energy: ArrayLike, shape: tuple[int, ...], axis: int) -> NDArray[np.float64]:
    """Return the energies along that axis of the data. They must only rise or only fall."""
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
