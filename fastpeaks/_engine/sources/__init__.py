"""Whatever holds a stack's values, behind one way to read them."""

import math
import sys
import threading
from typing import Any, Protocol

import h5py
import numpy as np
from numpy.typing import NDArray

from ..._errors import FastpeaksError
from ..._stack import Stack
from ..._stack.boxes import Box, Shape
from ..._stack.picking import View
from .hdf5 import Hdf5Source, check_open


class Source(Protocol):
    """An array in its stored axis order, which several threads may read at once."""

    shape: Shape
    dtype: np.dtype[Any]
    chunk: Shape  # to read any part of one costs about as much as to read it all

    def read(self, box: Box) -> NDArray[Any]: ...


def source_of(stack: Stack, client: Any = None) -> Source:
    return _source_of(stack.stored, stack.energy_axis, client)


def _source_of(stored: Any, energy_axis: int, client: Any) -> Source:
    if isinstance(stored, View):
        kept = [axis for axis, pick in enumerate(stored.picks) if not isinstance(pick, int)]
        return ViewSource(stored, _source_of(stored.base, kept[energy_axis], client))
    if isinstance(stored, np.ndarray):
        return ArraySource(stored)
    if isinstance(stored, h5py.Dataset):
        check_open(stored)
        return Hdf5Source(stored, energy_axis)
    if (dask_array := sys.modules.get("dask.array")) and isinstance(stored, dask_array.Array):
        return DaskSource(stored, client)
    return SlicedSource(stored)


class ArraySource:
    """A NumPy array or memory map. Nothing is copied."""

    def __init__(self, values: NDArray[Any]) -> None:
        self._values = np.asarray(values)
        self.shape = values.shape
        self.dtype = values.dtype
        self.chunk = (1,) * values.ndim

    def read(self, box: Box) -> NDArray[Any]:
        return self._values[box]


class ViewSource:
    """A part of another source."""

    def __init__(self, view: View, base: Source) -> None:
        self._view = view
        self._base = base
        self.shape = view.shape
        self.dtype = base.dtype
        # Chunks that are no longer where this says cost time, and change no value.
        self.chunk = tuple(
            math.ceil(side / abs(getattr(pick, "step", 1)))
            for pick, side in zip(view.picks, base.chunk, strict=True)
            if not isinstance(pick, int)
        )

    def read(self, box: Box) -> NDArray[Any]:
        part = self._view.narrowed(tuple(range(side.start, side.stop) for side in box))
        return part.read(self._base.read, self._base.chunk)


class DaskSource:
    """A Dask array, computed a box at a time."""

    def __init__(self, array: Any, client: Any) -> None:
        from dask.base import get_scheduler

        self.array = array
        self.shape = array.shape
        self.dtype = array.dtype
        self.chunk = tuple(max(1, length) for length in array.chunksize)
        # Our threads do the work, unless the user has chosen where the array is to be computed.
        self._scheduler = get_scheduler(scheduler=client) or "synchronous"

    def read(self, box: Box) -> NDArray[Any]:
        return plain(self.array[box].compute(scheduler=self._scheduler), self.dtype)


class SlicedSource:
    """Anything else with NumPy's slicing, such as a Zarr array or a lazy xarray variable."""

    def __init__(self, stored: Any) -> None:
        self._stored = stored
        self._lock = threading.Lock()  # nothing says that it is thread-safe
        self.shape = tuple(stored.shape)
        self.dtype = np.dtype(stored.dtype)
        chunk = getattr(stored, "chunks", None)
        if preferred := getattr(stored, "encoding", {}).get("preferred_chunks"):
            chunk = tuple(preferred.get(name, 1) for name in stored.dims)
        regular = isinstance(chunk, tuple) and all(isinstance(length, int) for length in chunk)
        self.chunk = tuple(chunk) if chunk and regular else (1,) * len(self.shape)

    def read(self, box: Box) -> NDArray[Any]:
        with self._lock:
            return plain(self._stored[box], self.dtype)


def plain(values: Any, dtype: np.dtype[Any]) -> NDArray[Any]:
    """Return what a lazy array gave as a plain array of the type that it promised."""
    values = np.asanyarray(values)
    if np.ma.is_masked(values):
        if values.dtype.kind != "f":
            raise FastpeaksError("the data has masked integers; convert it to floats, with NaN")
        values = np.ma.filled(values, np.nan)
    if not np.can_cast(values.dtype, dtype):
        raise FastpeaksError(
            f"the data claims the type {dtype} but gives {values.dtype}; convert it to the latter"
        )
    return np.asarray(values, dtype)
