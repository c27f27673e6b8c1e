"""Reads a contiguous HDF5 dataset straight from its file, outside h5py's global lock."""

import os
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from ..._stack.boxes import Box, corner_of, flat_index, shape_of, size_of


class Contiguous:
    """The values of a dataset that lie in its file just as they would in memory."""

    def __init__(self, dataset: h5py.Dataset) -> None:
        self._id = dataset.id
        self._shape = dataset.shape
        self._dtype = dataset.dtype
        self._descriptor = dataset.file.id.get_vfd_handle()
        self._offset = dataset.id.get_offset()

    @classmethod
    def of(cls, dataset: h5py.Dataset) -> "Contiguous | None":
        """Return None if it is stored otherwise, or if HDF5 may hold values not yet in the file."""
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
        """Return the box's values, or None unless they are consecutive."""
        first = flat_index(corner_of(box), self._shape)
        last = flat_index([side.stop - 1 for side in box], self._shape)
        if last - first + 1 != size_of(box) or not self._id.valid:
            return None
        values = np.empty(shape_of(box), self._dtype)
        unread = values.ravel().view(np.uint8)
        offset = self._offset + first * values.itemsize
        while unread.size:
            count = os.preadv(self._descriptor, [unread.data], offset)
            if not count:  # HDF5 would fill in zeros
                raise EOFError(f"the file ends before byte {offset + 1}")
            unread = unread[count:]
            offset += count
        return values
