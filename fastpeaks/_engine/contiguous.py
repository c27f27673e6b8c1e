"""Reads a contiguous HDF5 dataset straight from its file, outside h5py's global lock."""

import os
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from .boxes import Box, corner_of, flat_index, shape_of


class Contiguous:
    """The values of a dataset that lie in its file just as they would in memory."""

    def __init__(self, dataset: h5py.Dataset) -> None:
        self._id, self._shape, self._dtype = dataset.id, dataset.shape, dataset.dtype
        self._descriptor, self._offset = dataset.file.id.get_vfd_handle(), dataset.id.get_offset()

    @classmethod
    def of(cls, dataset: h5py.Dataset) -> "Contiguous | None":
        """None if it is stored in any other way, or if HDF5 may hold newer values than the file."""
        suitable = (
            hasattr(os, "preadv")
            and (dataset.file.mode, dataset.file.driver) == ("r", "sec2")
            and dataset.id.get_create_plist().get_layout() == h5py.h5d.CONTIGUOUS
            and not dataset.external
            and 0 < dataset.nbytes == dataset.id.get_storage_size()
            and dataset.id.get_type() == h5py.h5t.py_create(dataset.dtype)
        )
        return cls(dataset) if suitable else None

    def read(self, box: Box) -> NDArray[Any] | None:
        """The box's values, or None unless they are consecutive and all there."""
        first = flat_index(corner_of(box), self._shape)
        last = flat_index([side.stop - 1 for side in box], self._shape)
        values = np.empty(shape_of(box), self._dtype)
        if last - first + 1 != values.size or not self._id.valid:
            return None
        count = os.preadv(self._descriptor, [values], self._offset + first * values.itemsize)
        return values if count == values.nbytes else None
