"""Data that a program already holds, as a Stack: NumPy, h5py, Dask, xarray, pandas and lists."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._errors import FastpeaksError
from .._stack import Stack
from .._stack.axes import channel_numbers
from .pandas import from_pandas
from .xarray import from_data_array


def as_stack(data: Any, energy: ArrayLike | None = None, axis: int = -1) -> Stack:
    """Return whatever the public functions take as `data` as a Stack, without reading it."""
    if isinstance(data, Stack):
        if energy is not None or axis != -1:
            raise FastpeaksError("a Stack brings its own energy axis; leave out energy and axis")
        return data
    if isinstance(data, str | Path):
        raise FastpeaksError("the data is a file name; open it with fastpeaks.open, pass a region")
    if _is_a(data, "xarray", "DataArray"):
        return from_data_array(data, energy, axis)
    if _is_a(data, "xarray", "Dataset"):
        raise FastpeaksError("the data is an xarray Dataset; pass one of its variables")
    if _is_a(data, "pandas", "Series") or _is_a(data, "pandas", "DataFrame"):
        return from_pandas(data, energy, axis)
    if isinstance(data, Mapping):
        names = ", ".join(map(repr, data))
        raise FastpeaksError(f"the data is a whole file or group; pass one of its members: {names}")
    values = _as_array(data)
    if energy is None:
        energy = channel_numbers(values.shape, axis)
    return Stack(values, np.asarray(energy), energy_axis=axis)


def _is_a(data: Any, library: str, name: str) -> bool:
    """Test for a library's class without importing it: whoever has such data has done that."""
    return library in sys.modules and isinstance(data, getattr(sys.modules[library], name))


def _as_array(data: Any) -> Any:
    """Return something with a shape, a type and NumPy's slicing. Masked values become NaN."""
    if np.ma.isMaskedArray(data):
        return np.ma.filled(data.astype(np.float64), np.nan)
    if hasattr(data, "shape") and hasattr(data, "dtype"):
        return data
    if isinstance(data, list | tuple) and data and not np.isscalar(data[0]):
        data = [_as_array(member) for member in data]  # NumPy would drop their masks
    try:
        return np.asarray(data)
    except ValueError:
        raise FastpeaksError("the data is ragged; give spectra of the same length") from None
