"""Reads a source as rows of spectra: energy last, within the energy range, and binned."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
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
from .threads import Work

# Stays in cache between being read and being analysed, and is large enough for huge pages.
BLOCK_BYTES = 8 << 20
SUMMAND_BYTES = 1 << 20  # of spectra that are read at once to be binned
LEAST_KERNEL_VALUES = 1 << 16  # NumPy is quick enough for fewer, and needs nothing compiled


class SpectrumReader:
    """Boxes and shapes here have a side for each axis but energy, and count bins.

    factors: how many stored spectra a bin spans along each axis; `summed` is their product.
    chunk: the fewest bins that share none of the source's chunks with other bins.
    slab: the fewest such chunks whose spectra are consecutive in C order.
    stored_*: the same before binning, without the spectra that fill no bin.
    """

    def __init__(self, source: Source, energy_axis: int, channels: slice, factors: Shape) -> None:
        self.source = source
        self.energy_axis = energy_axis
        self.channels = channels
        self.n_channels: int = channels.stop - channels.start
        self.factors = factors
        self.summed = math.prod(factors)
        self.dtype = source.dtype if self.summed == 1 else np.dtype(np.float64)

        lengths = self._without_energy(source.shape)
        chunk = self._without_energy(source.chunk)
        self.shape = tuple(n // f for n, f in zip(lengths, factors, strict=True))
        self.chunk = tuple(math.lcm(c, f) // f for c, f in zip(chunk, factors, strict=True))
        self.slab = slab_of(self.chunk, self.shape)

        self.stored_shape = tuple(n * f for n, f in zip(self.shape, factors, strict=True))
        self.stored_chunk = tuple(map(min, chunk, self.stored_shape))
        self.stored_slab = slab_of(self.stored_chunk, self.stored_shape)
        self.stored_row_bytes = max(1, self.n_channels) * source.dtype.itemsize

    @property
    def row_bytes(self) -> int:
        return max(1, self.n_channels) * self.dtype.itemsize

    @property
    def stored_bytes(self) -> int:
        return math.prod(self.stored_shape) * self.n_channels * self.source.dtype.itemsize

    @property
    def is_chunked(self) -> bool:
        """Whether reading one spectrum means reading its neighbours too."""
        return math.prod(self.stored_chunk) > 1

    @property
    def chunk_bytes(self) -> int:
        values = math.prod(map(min, self.source.chunk, self.source.shape))
        return values * self.source.dtype.itemsize

    @property
    def slab_bytes(self) -> int:
        """The memory that it takes to deliver spectra in order and read no chunk twice."""
        stored = math.prod(self.stored_slab) * self.stored_row_bytes
        return max(stored, math.prod(self.slab) * self.row_bytes)

    def read(self, box: Box, channels: slice | None = None) -> NDArray[Any]:
        """Return the box's spectra as rows in C order, or just these of the stored channels."""
        channels = channels or self.channels
        if self.summed == 1:
            return self.read_stored(box, channels)
        from .rearrange import Sums  # numba is slow to import

        # Spectra are added one by one in C order, so that rounding does not depend on the layout.
        sums = Sums(np.zeros((size_of(box), channels.stop - channels.start)))
        stored = scaled(box, self.factors)
        cell = grown(self.stored_slab, self.stored_shape, SUMMAND_BYTES // self.stored_row_bytes)
        for part in cut(stored, cell):
            places = np.ogrid[relative(part, corner_of(stored))]
            bins = [place // factor for place, factor in zip(places, self.factors, strict=True)]
            targets = np.ravel_multi_index(bins, shape_of(box)).ravel()
            sums.add(self.read_stored(part, channels), targets)
        return sums.finished()

    def read_stored(self, box: Box, channels: slice) -> NDArray[Any]:
        """Return rows of spectra that are not binned: a view, if the source's memory allows."""
        values = self.source.read(self.with_energy(box, channels))
        spectra = size_of(box)
        length = channels.stop - channels.start
        if values.strides[self.energy_axis] == values.itemsize and length > 1:
            return np.moveaxis(values, self.energy_axis, -1).reshape(spectra, length)
        images = np.moveaxis(values, self.energy_axis, 0).reshape(length, spectra)
        if images.size < LEAST_KERNEL_VALUES:
            return images.T.copy()
        from .rearrange import transposed

        return transposed(images)

    def gathering(
        self, indices: NDArray[np.int64], rows: NDArray[Any], size: int
    ) -> Iterator[Work[None]]:
        """Yield the work of putting scattered spectra into `rows`, reading no chunk twice.

        Each piece of work reads about `size` bytes.
        """
        positions = np.stack(np.unravel_index(indices, self.shape), axis=-1)
        rows_by_chunk = defaultdict(list)
        for row, chunk in enumerate((positions // self.chunk).tolist()):
            rows_by_chunk[tuple(chunk)].append(row)

        def gather(members: list[int], box: Box, channels: slice) -> None:
            values = self.read(box, channels).reshape(*shape_of(box), -1)
            wanted = tuple((positions[members] - corner_of(box)).T)
            (columns,) = relative((channels,), (self.channels.start,))
            rows[members, columns] = values[wanted]

        chunk_channels = self.source.chunk[self.energy_axis]
        for members in rows_by_chunk.values():
            sides = zip(*positions[members].tolist(), strict=True)
            box = tuple(slice(min(side), max(side) + 1) for side in sides)
            # With a chunk an image the box can be the whole stack, so it is read in bands.
            chunk_bytes = size_of(box) * chunk_channels * self.dtype.itemsize
            band = chunk_channels * max(1, size // chunk_bytes)
            if self.summed > 1:  # only a whole spectrum shows whether its scan was aborted
                band = self.channels.stop
            for (channels,) in cut((self.channels,), (band,)):
                yield partial(gather, members, box, channels)

    def with_energy(self, box: Box, channels: slice) -> Box:
        """Return the box in the source's own axis order."""
        return (*box[: self.energy_axis], channels, *box[self.energy_axis :])

    def _without_energy(self, shape: Shape) -> Shape:
        return shape[: self.energy_axis] + shape[self.energy_axis + 1 :]
