"""Copies a stack that is costly to read spectrum by spectrum into a form that is not.

With one chunk an image, every spectrum needs every chunk. So the stack is read once, in tiles of
whole chunks, and the tiles are kept with energy last: in memory, or else in a temporary file.
"""

import errno
import math
import os
import shutil
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import FastpeaksError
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
from .reader import SpectrumReader
from .sources import ArraySource
from .threads import Work

IN_MEMORY_BYTES = 256_000_000  # of a result that is a stack itself

PutTile = Callable[[Box, NDArray[Any]], object]


def in_memory(
    reader: SpectrumReader, tile_bytes: int
) -> tuple[SpectrumReader, Iterator[Work[None]]]:
    """Return a reader of a copy in memory, and the work that must be done before it is used."""
    values = np.empty((*reader.stored_shape, reader.n_channels), reader.source.dtype)
    origin = corner_of(_used_box(reader))

    def put(tile: Box, part: NDArray[Any]) -> None:
        values[relative(tile, origin)] = part

    copy = SpectrumReader(
        ArraySource(values), values.ndim - 1, slice(0, values.shape[-1]), reader.factors
    )
    return copy, _copying(reader, _tile_shape(reader, tile_bytes), put)


def in_file(
    reader: SpectrumReader, tile_bytes: int, file: "NamelessFile"
) -> tuple[SpectrumReader, Iterator[Work[None]]]:
    """Return a reader of a copy in `file`, and the work that must be done before it is used."""
    tile = _tile_shape(reader, tile_bytes)
    tiles = _TiledSource(
        file, (*reader.stored_shape, reader.channels.stop), reader.source.dtype, tile
    )
    copy = SpectrumReader(tiles, len(reader.shape), reader.channels, reader.factors)
    return copy, _copying(reader, tile, tiles.put)


def large_zeros(shape: Shape) -> NDArray[np.float64]:
    """Return zeros, in a temporary file if they are too many for memory."""
    size = 8 * math.prod(shape)
    if size <= IN_MEMORY_BYTES:
        return np.zeros(shape)
    with closing(NamelessFile(size)) as file:
        return file.mapped(shape)


def _used_box(reader: SpectrumReader) -> Box:
    return (*whole(reader.stored_shape), reader.channels)


def _tile_shape(reader: SpectrumReader, size: int) -> Shape:
    """Return a shape of whole chunks with many channels, so that a spectrum has few pieces."""
    chunk = (*reader.stored_chunk, reader.source.chunk[reader.energy_axis])
    shape = (*reader.stored_shape, reader.channels.stop)
    return grown(chunk, shape, size // reader.source.dtype.itemsize)


def _copying(reader: SpectrumReader, tile: Shape, put: PutTile) -> Iterator[Work[None]]:
    def copy(box: Box) -> None:
        put(box, reader.read_stored(box[:-1], box[-1]).reshape(shape_of(box)))

    return (partial(copy, box) for box in cut(_used_box(reader), tile))


class _TiledSource:
    """A source made of tiles in a file, each in C order."""

    def __init__(
        self, file: "NamelessFile", shape: Shape, dtype: np.dtype[Any], tile: Shape
    ) -> None:
        self.shape = shape
        self.dtype = dtype
        self.chunk = (1,) * len(shape)
        self._file = file
        self._tile = tile
        self._places: dict[Shape, tuple[Box, int]] = {}  # by corner: a tile, and its file offset

    def put(self, box: Box, values: NDArray[Any]) -> None:
        self._places[cell_around(box, self._tile)] = box, self._file.append(values)

    def read(self, box: Box) -> NDArray[Any]:
        values = np.empty(shape_of(box), self.dtype)
        for part in cut(box, self._tile):
            tile, offset = self._places[cell_around(part, self._tile)]
            origin = corner_of(tile)
            inside = relative((*part[:-1], tile[-1]), origin)
            rows = self._read_runs(inside, shape_of(tile), offset)[..., relative(part, origin)[-1]]
            # As one item a row, a short row is copied in a quarter of the time.
            row = np.dtype((np.void, rows.shape[-1] * rows.itemsize))
            values[relative(part, corner_of(box))].view(row)[...] = rows.view(row)
        return values

    def _read_runs(self, box: Box, shape: Shape, offset: int) -> NDArray[Any]:
        """Read a box of the tile at `offset`, with one read for each run of consecutive values."""
        values = np.empty(shape_of(box), self.dtype)
        partial_axes = [axis for axis, n in enumerate(shape) if values.shape[axis] < n]
        outer = max(partial_axes, default=0)
        for position in np.ndindex(values.shape[:outer]):
            start = np.add(corner_of(box), (*position, *[0] * (len(shape) - outer))).tolist()
            self._file.read(offset + flat_index(start, shape) * values.itemsize, values[position])
        return values


class NamelessFile:
    """A temporary file with no name, so that not even a killed run leaves it behind."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._folder = _temporary_folder()
        self._lock = threading.Lock()
        try:
            if shutil.disk_usage(self._folder).free < size:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            self._file = tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
        except OSError as error:
            raise self._refusal(error) from None

    def append(self, values: NDArray[Any]) -> int:
        """Write the values at the end of the file, and return their offset."""
        data = np.ascontiguousarray(values).view(np.uint8).data
        try:
            with self._lock:
                offset = self._file.seek(0, os.SEEK_END)
                self._file.write(data)
                self._file.flush()
        except OSError as error:
            raise self._refusal(error) from None
        return offset

    def read(self, offset: int, values: NDArray[Any]) -> None:
        with self._lock:
            self._file.seek(offset)
            count = self._file.readinto(values.view(np.uint8).data)
        assert count == values.nbytes

    def mapped(self, shape: Shape) -> NDArray[np.float64]:
        """Return the whole file as an array, which keeps it for as long as it lives."""
        return np.asarray(np.memmap(self._file, np.float64, "w+", shape=shape))

    def close(self) -> None:
        with suppress(OSError):  # after a full disk it tries once more to flush
            self._file.close()

    def _refusal(self, error: OSError) -> FastpeaksError:
        return FastpeaksError(
            f"this stack needs a temporary file of {math.ceil(self._size / 1e6):,} MB in "
            f"{self._folder} ({error.strerror}); set TMPDIR to a folder with room"
        )


def _temporary_folder() -> str:
    """On many Linux systems /tmp is held in memory, and /var/tmp is the place for large files."""
    if folder := os.environ.get("TMPDIR"):
        return folder
    folder = tempfile.gettempdir()
    return "/var/tmp" if folder == "/tmp" and os.access("/var/tmp", os.W_OK) else folder
