"""The peak table as a group of an HDF5 result, written piece by piece."""

from collections.abc import Iterable
from typing import Any

import h5py
import numpy as np
from h5py._objects import phil
from numpy.typing import NDArray

from .region import Region
from .table import COLUMNS, PeakColumn, Piece
from .text import hdf5_text

CHUNK_ROWS = 1 << 15
BINDING_ENERGY = PeakColumn(
    np.float64, "energy", "the position as binding energy, after any calibration"
)
INDEX = {
    "offsets": PeakColumn(
        np.int64, "", "spectrum i has the rows from offsets[i] up to offsets[i + 1]"
    ),
    "status": PeakColumn(
        np.uint8, "", "sum of 1: NaN, 2: unmeasured ends, 4: dead channels, 8: spikes"
    ),
}


def write_peaks(group: h5py.Group, region: Region, pieces: Iterable[Piece]) -> None:
    """Add the table's datasets to a region's group. The pieces must come in order."""
    columns: dict[str, _ColumnWriter] = {}
    for piece in pieces:
        if not columns:
            peaks_a_spectrum = len(piece.columns["spectrum"]) / max(1, len(piece.counts))
            columns = _new_columns(group, region, int(peaks_a_spectrum * region.n_spectra))
        offsets = columns["spectrum"].length + np.cumsum(piece.counts)
        values = dict(piece.columns, offsets=offsets, status=piece.status)
        if region.has_two_scales:
            values["binding_energy"] = region.to_shown(values["energy"], values["spectrum"])
        for name, column in columns.items():
            column.extend(values[name])
    for column in (columns or _new_columns(group, region, expected_rows=0)).values():
        column.finish()


def _new_columns(
    group: h5py.Group, region: Region, expected_rows: int
) -> dict[str, "_ColumnWriter"]:
    """Create the datasets. Chunks are stored whole, so a small table gets small ones."""
    binding = {"binding_energy": BINDING_ENERGY} if region.has_two_scales else {}
    columns = {}
    for name, column in (COLUMNS | binding | INDEX).items():
        length = max(region.n_spectra + 1, 0 if name in INDEX else expected_rows)
        dataset = group.create_dataset(
            name, (0,), column.dtype, maxshape=(None,), chunks=(min(length, CHUNK_ROWS),)
        )
        dataset.attrs["units"] = hdf5_text(region.units_of(column.units))
        dataset.attrs["description"] = column.description
        columns[name] = _ColumnWriter(dataset)
    columns["offsets"].extend(np.zeros(1, np.int64))
    return columns


class _ColumnWriter:
    """Gathers values into whole chunks, which HDF5 stores at half the cost of slices."""

    def __init__(self, dataset: h5py.Dataset) -> None:
        self.length = 0
        self._dataset = dataset.id
        self._chunk = np.zeros(dataset.chunks, dataset.dtype)

    def extend(self, values: NDArray[Any]) -> None:
        size = len(self._chunk)
        while len(values):
            held = self.length % size
            count = min(len(values), size - held)
            self._chunk[held : held + count] = values[:count]
            values = values[count:]
            self.length += count
            if held + count == size:
                self._store(self.length - size)

    def finish(self) -> None:
        """Store the last chunk, which is not full."""
        if held := self.length % len(self._chunk):
            self._chunk[held:] = 0
            self._store(self.length - held)

    def _store(self, start: int) -> None:
        with phil:  # h5py's lock, which its version 3.13 does not take for raw chunks
            self._dataset.set_extent((self.length,))
            self._dataset.write_direct_chunk((start,), self._chunk)
