"""A source seen as spectra: energy last, within the energy range, and binned."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._stack.boxes import (
    Box,
    Shape,
    corner_of,
    cut,
    grown,
    relative,
    scaled,
    shape_of,
    size_of,
    slab_of,
)
from .sources import Source

# Stays in cache between being read and being analysed, and is large enough for huge pages.
BLOCK_BYTES = 8 << 20
SUMMAND_BYTES = 1 << 20  # of spectra that are read at once to be binned
LEAST_KERNEL_VALUES = 1 << 16  # NumPy is quick enough for fewer, and needs nothing compiled


class Spectra:
    """Boxes here have a side for each axis but energy, and count bins."""

    def __init__(self, source: Source, energy_axis: int, channels: slice, factors: Shape) -> None:
        self.source, self.energy_axis = source, energy_axis
        self.channels, self.factors = channels, factors
        lengths, chunk = self._without_energy(source.shape), self._without_energy(source.chunk)
        self.shape = tuple(n // factor for n, factor in zip(lengths, factors, strict=True))
        self.n_channels: int = channels.stop - channels.start
        self.summed = math.prod(factors)  # stored spectra in a bin
        self.dtype = source.dtype if self.summed == 1 else np.dtype(np.float64)

        # The same before binning, without the spectra that are left over.
        self.stored_shape = tuple(n * f for n, f in zip(self.shape, factors, strict=True))
        self.stored_chunk = tuple(map(min, chunk, self.stored_shape))
        self.stored_row_bytes = max(1, self.n_channels) * source.dtype.itemsize

        # The fewest bins that share no chunk with other bins, and the same in consecutive bins.
        self.chunk = tuple(math.lcm(c, f) // f for c, f in zip(chunk, factors, strict=True))
        self.slab = slab_of(self.chunk, self.shape)
        self._stored_slab = slab_of(self.stored_chunk, self.stored_shape)

    @property
    def row_bytes(self) -> int:
        return max(1, self.n_channels) * self.dtype.itemsize

    @property
    def stored_bytes(self) -> int:
        return math.prod(self.stored_shape) * self.n_channels * self.source.dtype.itemsize

    @property
    def is_chunked(self) -> bool:
        """Whether to read one spectrum is to read its neighbours too."""
        return math.prod(self.stored_chunk) > 1

    @property
    def chunk_bytes(self) -> int:
        return (
            math.prod(map(min, self.source.chunk, self.source.shape)) * self.source.dtype.itemsize
        )

    @property
    def slab_bytes(self) -> int:
        """The memory that it takes to deliver spectra in order and read no chunk twice."""
        stored = math.prod(self._stored_slab) * self.stored_row_bytes
        return max(stored, math.prod(self.slab) * self.row_bytes)

    def read(self, box: Box, channels: slice | None = None) -> NDArray[Any]:
        """The box's spectra as rows, in C order; or just some of their channels, as stored."""
        channels = channels or self.channels
        if self.summed == 1:
            return self.read_stored(box, channels)
        from .rearrange import add_rows  # numba is slow to import

        # Spectra are added one by one in C order, so that rounding does not depend on the layout.
        sums = np.zeros((size_of(box), channels.stop - channels.start))
        stored = scaled(box, self.factors)
        cell = grown(self._stored_slab, self.stored_shape, SUMMAND_BYTES // self.stored_row_bytes)
        for part in cut(stored, cell):
            places = np.ogrid[relative(part, corner_of(stored))]
            bins = [place // factor for place, factor in zip(places, self.factors, strict=True)]
            targets = np.ravel_multi_index(bins, shape_of(box)).ravel()
            add_rows(self.read_stored(part, channels), targets, sums)
        return sums

    def read_stored(self, box: Box, channels: slice) -> NDArray[Any]:
        """Rows of spectra that are not binned. A view, if the source's memory allows it."""
        values = self.source.read(self.with_energy(box, channels))
        shape = size_of(box), channels.stop - channels.start
        if values.strides[self.energy_axis] != values.itemsize or shape[1] == 1:
            images = np.moveaxis(values, self.energy_axis, 0).reshape(shape[::-1])
            if images.size < LEAST_KERNEL_VALUES:
                return images.T.copy()
            from .rearrange import transposed

            return transposed(images)
        if self.energy_axis != len(box):
            values = np.moveaxis(values, self.energy_axis, -1)
        return values.reshape(shape)

    def with_energy(self, box: Box, channels: slice) -> Box:
        return (*box[: self.energy_axis], channels, *box[self.energy_axis :])

    def _without_energy(self, shape: Shape) -> Shape:
        return shape[: self.energy_axis] + shape[self.energy_axis + 1 :]
