"""Inflates HDF5's gzip chunks with libdeflate, outside h5py's global lock."""

import math
from typing import Any

import deflate
import h5py
import numpy as np
from h5py.h5z import FILTER_DEFLATE, FILTER_FLETCHER32, FILTER_SHUFFLE
from numpy.typing import NDArray

from .._hdf5 import HDF5_ERRORS
from .boxes import Shape

CHECKSUM_BYTES = 4
# h5py is as quick for a small dataset, and needs no kernel compiled.
LEAST_DATASET_BYTES = 1 << 20


class WrongSize(Exception):
    """A chunk inflates soundly, but to too few bytes. HDF5 would not notice."""


class GzipChunks:
    """The chunks of a dataset whose filters are gzip, and perhaps shuffle and Fletcher-32."""

    def __init__(self, dataset: h5py.Dataset, filters: list[int]) -> None:
        self._id, self._shape, self._dtype = dataset.id, dataset.chunks, dataset.dtype
        self._bytes = math.prod(self._shape) * self._dtype.itemsize
        # Bit i of a chunk's mask says that filter i was skipped when it was written.
        self._bits = {code: 1 << index for index, code in enumerate(filters)}

    @classmethod
    def of(cls, dataset: h5py.Dataset) -> "GzipChunks | None":
        """None if the dataset is stored in any other way."""
        layout, dtype = dataset.id.get_create_plist(), dataset.dtype
        filters = [layout.get_filter(index) for index in range(layout.get_nfilters())]
        codes = [code for code, *_ in filters]
        usual = [
            code for code in (FILTER_SHUFFLE, FILTER_DEFLATE, FILTER_FLETCHER32) if code in codes
        ]
        suitable = (
            FILTER_DEFLATE in codes
            and codes == usual
            and all(f[2] == (dtype.itemsize,) for f in filters if f[0] == FILTER_SHUFFLE)
            and dtype.itemsize in (1, 2, 4, 8)
            and dataset.id.get_type() == h5py.h5t.py_create(dtype)  # not so for 12 bits in 16
            and dataset.nbytes >= LEAST_DATASET_BYTES
        )
        return cls(dataset, codes) if suitable else None

    def new_buffer(self) -> NDArray[np.uint8]:
        """Room for a chunk that gzip has made larger."""
        return np.empty(self._bytes + self._bytes // 8 + 64, np.uint8)

    def read(self, corner: Shape, buffer: NDArray[np.uint8]) -> NDArray[Any] | None:
        """The chunk, valid until the buffer is used again.

        None if it is unwritten, fails its checksum or does not inflate. HDF5 has the last word on
        those: it knows fill values, unfiltered edge chunks and an older form of the checksum.
        """
        from .._kernels.chunks import fletcher32, unshuffle  # numba is slow to import

        try:
            mask, stored = self._id.read_direct_chunk(corner, out=buffer)
        except HDF5_ERRORS:
            return None
        applied = [code for code, bit in self._bits.items() if not mask & bit]
        if FILTER_FLETCHER32 in applied:
            stored, checksum = stored[:-CHECKSUM_BYTES], stored[-CHECKSUM_BYTES:]
            if fletcher32(buffer[: len(stored)]) != int.from_bytes(checksum, "little"):
                return None
        try:
            if FILTER_DEFLATE in applied:
                inflated = deflate.zlib_decompress(stored, self._bytes)
            else:
                inflated = bytearray(stored)
        except deflate.DeflateError:
            return None
        if len(inflated) != self._bytes:
            raise WrongSize(f"the chunk holds {len(inflated)} bytes of {self._bytes}")
        data = np.frombuffer(inflated, np.uint8)
        if FILTER_SHUFFLE in applied and self._dtype.itemsize > 1:
            unshuffle(data, self._dtype.itemsize, buffer)
            data = buffer
        return np.ndarray(self._shape, self._dtype, data)
