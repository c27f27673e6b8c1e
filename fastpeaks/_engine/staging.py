"""Copies a stack that is costly to read spectrum by spectrum into a form that is not.

With one chunk an image, every spectrum needs every chunk. So the stack is read once, in tiles of
whole chunks, and the tiles are kept with energy last: in memory, or else in a temporary file.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._stack.boxes import (
    Box,
    Shape,
    cell_around,
    corner_of,
    cut,
    flat_index,
    grown,
    relative,
    shape_of,
    whole,
)
from .scratch import Scratch
from .sources import ArraySource
from .spectra import Spectra
from .threads import Work

Put = Callable[[Box, NDArray[Any]], object]


def in_memory(spectra: Spectra, tile_bytes: int) -> tuple[Spectra, Iterator[Work[None]]]:
    """The copy, and the work that must be done before it is read."""
    values = np.empty((*spectra.stored_shape, spectra.n_channels), spectra.source.dtype)
    origin = corner_of(_region(spectra))

    def put(tile: Box, part: NDArray[Any]) -> None:
        values[relative(tile, origin)] = part

    copy = Spectra(
        ArraySource(values), values.ndim - 1, slice(0, values.shape[-1]), spectra.factors
    )
    return copy, _copying(spectra, _tile(spectra, tile_bytes), put)


def in_file(
    spectra: Spectra, tile_bytes: int, file: Scratch
) -> tuple[Spectra, Iterator[Work[None]]]:
    """The same through a temporary file."""
    tile = _tile(spectra, tile_bytes)
    tiles = _Tiles(file, (*spectra.stored_shape, spectra.channels.stop), spectra.source.dtype, tile)
    copy = Spectra(tiles, len(spectra.shape), spectra.channels, spectra.factors)
    return copy, _copying(spectra, tile, tiles.put)


def _region(spectra: Spectra) -> Box:
    return (*whole(spectra.stored_shape), spectra.channels)


def _tile(spectra: Spectra, size: int) -> Shape:
    """Whole chunks, energy last. Tiles that hold many channels are read back in few pieces."""
    chunk = (*spectra.stored_chunk, spectra.source.chunk[spectra.energy_axis])
    shape = (*spectra.stored_shape, spectra.channels.stop)
    return grown(chunk, shape, size // spectra.source.dtype.itemsize)


def _copying(spectra: Spectra, tile: Shape, put: Put) -> Iterator[Work[None]]:
    def copy(box: Box) -> None:
        put(box, spectra.read_stored(box[:-1], box[-1]).reshape(shape_of(box)))

    return (partial(copy, box) for box in cut(_region(spectra), tile))


class _Tiles:
    """A source made of tiles in a file, each in C order."""

    def __init__(self, file: Scratch, shape: Shape, dtype: np.dtype[Any], tile: Shape) -> None:
        self.shape, self.dtype, self.chunk = shape, dtype, (1,) * len(shape)
        self._file, self._tile = file, tile
        self._places: dict[Shape, tuple[Box, int]] = {}

    def put(self, box: Box, values: NDArray[Any]) -> None:
        self._places[cell_around(box, self._tile)] = box, self._file.append(values)

    def read(self, box: Box) -> NDArray[Any]:
        values = np.empty(shape_of(box), self.dtype)
        for part in cut(box, self._tile):
            tile, offset = self._places[cell_around(part, self._tile)]
            origin, shape = corner_of(tile), shape_of(tile)
            inside = relative((*part[:-1], tile[-1]), origin)
            rows = self._read_runs(inside, shape, offset)[..., relative(part, origin)[-1]]
            # As one item a row, a short row is copied in a quarter of the time.
            row = np.dtype((np.void, rows.shape[-1] * rows.itemsize))
            values[relative(part, corner_of(box))].view(row)[...] = rows.view(row)
        return values

    def _read_runs(self, box: Box, shape: Shape, offset: int) -> NDArray[Any]:
        """A box of one tile, in as few reads as it has runs of consecutive values."""
        values = np.empty(shape_of(box), self.dtype)
        partial_axes = [axis for axis, n in enumerate(shape) if values.shape[axis] < n]
        outer = max(partial_axes, default=0)
        for position in np.ndindex(values.shape[:outer]):
            start = np.add(corner_of(box), (*position, *[0] * (len(shape) - outer))).tolist()
            self._file.read(offset + flat_index(start, shape) * values.itemsize, values[position])
        return values
