"""An HDF5 dataset as a source: how it is laid out, and where it is damaged."""

from contextlib import closing, suppress
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from ..._errors import FastpeaksError
from ..._hdf5 import HDF5_ERRORS, Unpacked, reason, virtual_sources
from ..._stack.boxes import Box, Shape, cell_around, corner_of, cut, grown, relative, shape_of
from .contiguous import Contiguous
from .gzip_chunks import GzipChunks, WrongSize

# HDF5 reads this much of a contiguous dataset however little is asked for.
SIEVE_BYTES = 64 << 10


class Hdf5Source:
    """Each thread reads its own gzip chunks and contiguous values; h5py reads the rest."""

    def __init__(self, dataset: h5py.Dataset, energy_axis: int) -> None:
        self.dtype = dataset.dtype
        self.packing = None
        if isinstance(dataset, Unpacked):
            self.packing = dataset.packing
            dataset = dataset.raw
        self.dataset = dataset
        self.shape = dataset.shape
        self.chunk = _chunk_of(dataset, energy_axis) if dataset.size else (1,) * dataset.ndim
        self._name = dataset.name
        self._energy_axis = energy_axis
        self._gzip = GzipChunks.of(dataset)
        self._contiguous = Contiguous.of(dataset)

    def read(self, box: Box) -> NDArray[Any]:
        stored = self._stored(box)
        return stored if self.packing is None else self.packing.unpack(stored)

    def _stored(self, box: Box) -> NDArray[Any]:
        if self._gzip is not None:
            return self._inflated(box, self._gzip, self._gzip.batch)
        try:
            values = self._contiguous.read(box) if self._contiguous else None
        except (EOFError, OSError) as error:
            raise self._damage(box, error) from None
        return self._by_h5py(box) if values is None else values

    def _inflated(self, box: Box, gzip: GzipChunks, batch: Shape) -> NDArray[Any]:
        """Read in batches. One with an unusual chunk is read chunk by chunk, and that by h5py."""
        values = np.empty(shape_of(box), self.dataset.dtype)
        for part in cut(box, batch):
            target = values[relative(part, corner_of(box))]
            try:
                if gzip.read(part, target):
                    continue
            except WrongSize as error:
                raise self._damage(tuple(slice(c, c + 1) for c in error.corner), error) from None
            if batch == self.chunk:
                target[...] = self._by_h5py(part)
            else:
                target[...] = self._inflated(part, gzip, self.chunk)
        return values

    def _by_h5py(self, box: Box) -> NDArray[Any]:
        try:
            return self.dataset[box]
        except HDF5_ERRORS as error:
            check_open(self.dataset)
            has_chunks = self.dataset.chunks or self.dataset.is_virtual
            for part in cut(box, self.chunk) if has_chunks else ():  # find the damaged one
                try:
                    self.dataset[part]
                except HDF5_ERRORS:
                    raise self._damage(part, error) from None
            raise self._damage(box, error) from None

    def _damage(self, box: Box, error: Exception) -> FastpeaksError:
        if self.dataset.chunks:
            corner = cell_around(box, self.chunk)
            ends = np.minimum(np.add(corner, self.chunk), self.shape)
            box = tuple(map(slice, corner, ends.tolist()))
        sides = [f"{side.start}:{side.stop}" for side in box]
        stored = ", ".join(sides)
        channels = sides.pop(self._energy_axis)
        spectra = f" of the spectra [{', '.join(sides)}]" if sides else ""
        return FastpeaksError(
            f"{self._name}[{stored}], channels {channels}{spectra}, is corrupt ({reason(error)}); "
            "copy or export the file again"
        )


def check_open(dataset: h5py.Dataset) -> None:
    if not dataset.id.valid:
        raise FastpeaksError("the data's file is closed; keep it open until the work is done")


def _chunk_of(dataset: h5py.Dataset, energy_axis: int) -> Shape:
    if dataset.chunks:
        return dataset.chunks
    if dataset.is_virtual:
        with suppress(*HDF5_ERRORS):  # an unusual mapping is read as if it were contiguous
            return _chunk_of_virtual(dataset, energy_axis)
    return _contiguous_run(dataset.shape, dataset.dtype, energy_axis)


def _contiguous_run(shape: Shape, dtype: np.dtype[Any], energy_axis: int) -> Shape:
    """Return what HDF5 reads along with one value: the same channel of neighbouring spectra."""
    inner = shape[energy_axis + 1 :]
    run = grown((1,) * len(inner), inner, SIEVE_BYTES // dtype.itemsize)
    return (1,) * (energy_axis + 1) + run


def _chunk_of_virtual(dataset: h5py.Dataset, energy_axis: int) -> Shape:
    """Guess the chunk from the first source. A wrong guess costs time and changes no value."""
    with closing(virtual_sources(dataset)) as sources:
        first = next(sources, None)
        if first is None:
            raise ValueError("it has no source")
        source = first.dataset
        extent = first.extent
        if not source.chunks:
            return _contiguous_run(extent, dataset.dtype, energy_axis)
        sides = [side for side, n in zip(source.chunks, source.shape, strict=True) if n > 1]
    # Axes are matched from the last, leaving out those of length 1.
    chunk = [min(sides.pop(), length) if length > 1 and sides else 1 for length in extent[::-1]]
    return tuple(chunk[::-1])
