"""Inflates HDF5's gzip chunks with libdeflate, outside h5py's global lock."""

import itertools
import math
from typing import Any

import deflate
import h5py
import numpy as np
from h5py._objects import phil
from h5py.h5z import FILTER_DEFLATE, FILTER_FLETCHER32, FILTER_SHUFFLE
from numpy.typing import NDArray

from ..._hdf5 import HDF5_ERRORS
from ..._stack.boxes import Box, Shape, cell_around, grown, relative, slab_of

CHECKSUM_BYTES = 4
# h5py is as quick for a small dataset, and needs no kernel compiled.
LEAST_DATASET_BYTES = 1 << 20
BATCH_BYTES = 256 << 10  # of small chunks, which share the cost of Python and stay in the cache


class WrongSize(Exception):
    """A chunk inflates soundly, but to too few bytes. HDF5 would not notice."""

    def __init__(self, corner: Shape, found: int, expected: int) -> None:
        super().__init__(f"the chunk holds {found} bytes of {expected}")
        self.corner = corner


class GzipChunks:
    """The chunks of a dataset whose filters are gzip, and perhaps shuffle and Fletcher-32.

    batch: the shape of as many chunks as are best read at once.
    """

    def __init__(self, dataset: h5py.Dataset, filters: list[int]) -> None:
        self._id = dataset.id
        self._chunk = dataset.chunks
        self._dtype = dataset.dtype
        self._filters = filters
        self._bytes = math.prod(self._chunk) * self._dtype.itemsize
        self.batch = grown(self._chunk, dataset.shape, BATCH_BYTES // self._dtype.itemsize)

    @classmethod
    def of(cls, dataset: h5py.Dataset) -> "GzipChunks | None":
        """Return None if the dataset is stored in any other way."""
        layout = dataset.id.get_create_plist()
        dtype = dataset.dtype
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
            and dataset.nbytes > LEAST_DATASET_BYTES
        )
        return cls(dataset, codes) if suitable else None

    def read(self, box: Box, values: NDArray[Any]) -> bool:
        """Put the box's values into `values`, unless one of its chunks is unusual or unsound.

        HDF5 has the last word on those: it knows fill values, skipped filters, unfiltered edge
        chunks and an older form of the checksum.
        """
        origin = cell_around(box, self._chunk)
        starts = list(map(range, origin, (side.stop for side in box), self._chunk))
        inflated = self._inflated(list(itertools.product(*starts)))
        if inflated is None:
            return False
        is_whole_chunks = values.nbytes == len(inflated) * self._bytes
        lie_in_order = slab_of(self._chunk, values.shape) == self._chunk
        if is_whole_chunks and lie_in_order and values.flags.c_contiguous:
            self._unpack(inflated, values)
            return True
        # From a grid of chunks to one array, with each axis of the grid beside its chunks' axis.
        grid = [len(side) for side in starts]
        rank = len(box)
        chunks = np.empty((*grid, *self._chunk), self._dtype)
        self._unpack(inflated, chunks)
        paired = chunks.transpose([axis + half for axis in range(rank) for half in (0, rank)])
        values[...] = paired.reshape(np.multiply(grid, self._chunk))[relative(box, origin)]
        return True

    def _inflated(self, corners: list[Shape]) -> list[bytearray] | None:
        try:
            with phil:  # h5py's lock, which its version 3.13 does not take for raw chunks
                masks, stored = zip(*map(self._id.read_direct_chunk, corners), strict=True)
        except (*HDF5_ERRORS, MemoryError):  # unwritten, or with a damaged index
            return None
        if any(masks) or (FILTER_FLETCHER32 in self._filters and not all(map(_is_sound, stored))):
            return None
        try:  # libdeflate stops where the stream ends, before any checksum
            inflated = [deflate.zlib_decompress(data, self._bytes) for data in stored]
        except deflate.DeflateError:
            return None
        for corner, data in zip(corners, inflated, strict=True):
            if len(data) != self._bytes:
                raise WrongSize(corner, len(data), self._bytes)
        return inflated

    def _unpack(self, chunks: list[bytearray], values: NDArray[Any]) -> None:
        """Put the chunks one after another into `values`, which is contiguous."""
        data = chunks[0] if len(chunks) == 1 else bytearray().join(chunks)
        planes = np.frombuffer(data, np.uint8).reshape(len(chunks), -1)
        rows = values.reshape(len(chunks), -1).view(f"u{self._dtype.itemsize}")
        if FILTER_SHUFFLE in self._filters and self._dtype.itemsize > 1:
            from .chunk_filters import unshuffle  # numba is slow to import

            unshuffle(planes, rows)
        else:
            rows[...] = planes.view(rows.dtype)


def _is_sound(stored: bytes) -> bool:
    from .chunk_filters import fletcher32

    checksum = int.from_bytes(stored[-CHECKSUM_BYTES:], "little")
    return fletcher32(np.frombuffer(stored, np.uint8)[:-CHECKSUM_BYTES]) == checksum
