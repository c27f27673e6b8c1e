"""A pandas Series or DataFrame as a Stack, with the energies and coordinates of its labels."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _labels
from .._errors import warn
from .._stack import Axis, Stack
from .._stack.axes import channel_numbers, checked_axis_number


def from_pandas(data: Any, energy: Any, axis: int) -> Stack:
    """Energy runs along `axis`, and is that axis's labels if they are numbers and none is given."""
    axis = checked_axis_number(axis, data.shape)
    labels = data.axes[axis]
    name = ""
    if energy is None and data.ndim == 2 and axis == 1 and _is_on_its_side(data):
        warn(
            "energy is taken to run across the DataFrame's columns, but its index looks like the "
            "energies; if each column is a spectrum, give axis=0"
        )
    if energy is None and (energy := _numbers(labels)) is not None:
        name = labels.name if isinstance(labels.name, str) else ""
    return Stack(
        _values(data),
        channel_numbers(data.shape, axis) if energy is None else np.asarray(energy),
        energy_axis=axis,
        energy_kind=_labels.energy_kind(name),
        energy_units=_labels.energy_units(name),
        axes=tuple(_axis(other) for number, other in enumerate(data.axes) if number != axis),
    )


def _is_on_its_side(frame: Any) -> bool:
    """Return whether the index could be an energy axis, and the columns' labels could not."""
    index = frame.index
    is_ordered = index.is_monotonic_increasing or index.is_monotonic_decreasing
    columns = _numbers(frame.columns)
    is_unlabelled = columns is None or np.array_equal(columns, np.arange(len(columns)))
    return index.dtype.kind == "f" and is_ordered and is_unlabelled and len(index) > frame.shape[1]


def _values(data: Any) -> NDArray[Any]:
    """Nullable columns give objects, and so become floats with NaN."""
    types = data.dtypes if data.ndim == 2 else [data.dtype]
    if all(own.kind in "iuf" for own in types) and not all(isinstance(t, np.dtype) for t in types):
        return data.to_numpy(np.float64, na_value=np.nan)
    return data.to_numpy()


def _numbers(labels: Any) -> NDArray[np.float64] | None:
    """Return the labels as numbers, also where they are text such as "284.8"; or else None."""
    if labels.nlevels > 1 or labels.dtype.kind not in "iufO":
        return None
    try:
        return np.asarray(labels, np.float64)
    except (TypeError, ValueError):
        return None


def _axis(labels: Any) -> Axis:
    values = np.asarray(labels)
    if values.dtype.kind not in "iuf":
        values = np.array([str(label) for label in labels], dtype=str)
    return Axis("axis_0" if labels.name is None else str(labels.name), values)
