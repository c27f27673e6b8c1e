"""The peak table as a group of an HDF5 result, written piece by piece."""

from collections.abc import Mapping
from typing import Any, Self

import deflate
import h5py
import numpy as np
from h5py._objects import phil
from numpy.typing import NDArray

from .header import add_region
from .region import Region
from .table import COLUMNS, Column, Piece
from .text import hdf5_text

CHUNK_ROWS = 1 << 15
BINDING_ENERGY = Column(np.float64, "energy", "photon energy minus kinetic energy")
PICKED = "source_spectrum"
INDEX = {
    "offsets": Column(np.int64, "", "spectrum i has the rows from offsets[i] up to offsets[i + 1]"),
    "status": Column(np.uint8, "", "sum of 1: NaN or infinite channels, 2: unmeasured ends"),
}


class PeakWriter:
    """Appends pieces to a region's group, which may hold earlier ones. End with `flush`."""

    def __init__(self, group: h5py.Group, region: Region) -> None:
        self.group, self._region = group, region
        self._columns: dict[str, _ColumnWriter] = {}
        if "status" in group:
            self._columns = {name: _ColumnWriter(group[name]) for name in self._layout()}
        elif not region.n_spectra:
            self._create(expected_rows=0)

    @classmethod
    def new(
        cls, file: h5py.File, region: Region, provenance: Mapping[str, Any], key: str | None = None
    ) -> Self:
        return cls(add_region(file, region, provenance, key), region)

    @property
    def spectra_done(self) -> int:
        return self._columns["status"].length if self._columns else 0

    @property
    def checksums(self) -> list[int]:
        """Of each column so far. That of an earlier part is taken from what the file holds."""
        return [column.checksum for column in self._columns.values()]

    def append(self, piece: Piece) -> None:
        assert piece.start == self.spectra_done, "pieces must come in order"
        if not self._columns:
            rows, spectra = len(piece.columns["spectrum"]), len(piece.counts)
            self._create(expected_rows=rows * self._region.n_spectra // max(1, spectra))
        offsets = self._columns["spectrum"].length + np.cumsum(piece.counts)
        values = dict(piece.columns, offsets=offsets, status=piece.status)
        if self._region.has_two_scales:
            values["binding_energy"] = self._region.to_shown(values["energy"])
        for name, column in self._columns.items():
            column.extend(values[name])

    def flush(self) -> None:
        """Make the group hold every piece so far."""
        for column in self._columns.values():
            column.flush()

    def note_picked(self, spectra: NDArray[np.int64], shape: tuple[int, ...]) -> None:
        """Record that the table holds only these spectra of a stack of this shape."""
        self.group.create_dataset(PICKED, data=spectra).attrs.update(
            units="",
            description="C-order index of each spectrum in the stack that was analysed",
            shape=np.array(shape, np.int64),
        )

    def _layout(self) -> dict[str, Column]:
        binding = {"binding_energy": BINDING_ENERGY} if self._region.has_two_scales else {}
        return COLUMNS | binding | INDEX

    def _create(self, expected_rows: int) -> None:
        """Chunks are stored whole, so a small table gets small ones."""
        region = self._region
        units = {"energy": region.energy_units, "intensity": hdf5_text(region.units), "": ""}
        for name, column in self._layout().items():
            length = region.n_spectra + 1
            if name not in INDEX:
                length = max(length, expected_rows)
            dataset = self.group.create_dataset(
                name, (0,), column.dtype, maxshape=(None,), chunks=(min(length, CHUNK_ROWS),)
            )
            dataset.attrs.update(units=units[column.units], description=column.description)
            self._columns[name] = _ColumnWriter(dataset)
        self._columns["offsets"].extend(np.zeros(1, np.int64))


class _ColumnWriter:
    """Gathers values into whole chunks, which HDF5 stores at half the cost of slices."""

    def __init__(self, dataset: h5py.Dataset) -> None:
        self.length = len(dataset)
        self._dataset, self._chunk = dataset.id, np.zeros(dataset.chunks, dataset.dtype)
        self.checksum = 0
        for start in range(0, self.length, len(self._chunk)):
            values = dataset[start : start + len(self._chunk)]
            self._chunk[: len(values)] = values
            self.checksum = deflate.crc32(values, self.checksum)

    def extend(self, values: NDArray[Any]) -> None:
        size = len(self._chunk)
        while len(values):
            held = self.length % size
            count = min(len(values), size - held)
            self._chunk[held : held + count], values = values[:count], values[count:]
            self.checksum = deflate.crc32(self._chunk[held : held + count], self.checksum)
            self.length += count
            if held + count == size:
                self._store(self.length - size)

    def flush(self) -> None:
        if held := self.length % len(self._chunk):
            self._chunk[held:] = 0
            self._store(self.length - held)

    def _store(self, start: int) -> None:
        with phil:  # h5py's lock, which its version 3.13 does not take for raw chunks
            self._dataset.set_extent((self.length,))
            self._dataset.write_direct_chunk((start,), self._chunk)
