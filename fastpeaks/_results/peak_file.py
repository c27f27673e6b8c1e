"""The peak table as a group of an HDF5 result, written piece by piece."""

from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np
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

_Handles = tuple[h5py.h5d.DatasetID, np.dtype[Any], h5py.h5t.TypeID]


class PeakWriter:
    """Appends pieces to a region's group, which may hold earlier ones."""

    def __init__(self, group: h5py.Group, region: Region) -> None:
        self.group, self._region = group, region
        self._datasets: dict[str, _Handles] = {}
        self.spectra_done = self._rows = 0
        if "status" in group:
            self._datasets = {name: _handles(group[name]) for name in self._layout()}
            self.spectra_done, self._rows = len(group["status"]), len(group["spectrum"])
        elif not region.n_spectra:
            self._create(expected_rows=0)

    @classmethod
    def new(
        cls, file: h5py.File, region: Region, provenance: Mapping[str, Any], key: str | None = None
    ) -> "PeakWriter":
        return cls(add_region(file, region, provenance, key), region)

    def append(self, piece: Piece) -> None:
        assert piece.start == self.spectra_done, "pieces must come in order"
        rows, spectra = len(piece.columns["spectrum"]), len(piece.counts)
        if not self._datasets:
            self._create(expected_rows=rows * self._region.n_spectra // max(1, spectra))
        columns = {name: piece.columns[name] for name in COLUMNS}
        if self._region.has_two_scales:
            columns["binding_energy"] = self._region.to_shown(columns["energy"])
        self._put(self._rows, columns)
        self._put(piece.start + 1, {"offsets": self._rows + np.cumsum(piece.counts)})
        self._put(piece.start, {"status": piece.status})
        self._rows += rows
        self.spectra_done += spectra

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
                name,
                shape=(0,),
                dtype=column.dtype,
                maxshape=(None,),
                chunks=(min(length, CHUNK_ROWS),),
                fill_time="never",
            )
            dataset.attrs.update(units=units[column.units], description=column.description)
            self._datasets[name] = _handles(dataset)
        self._put(0, {"offsets": np.zeros(1, np.int64)})

    def _put(self, start: int, columns: Mapping[str, NDArray[Any]]) -> None:
        """Extend columns of one length, by h5py's low-level calls: slicing costs several times
        as much, and holds the GIL for it."""
        shape = next(iter(columns.values())).shape
        if not shape[0]:
            return
        extent = (start + shape[0],)
        source, place = h5py.h5s.create_simple(shape), h5py.h5s.create_simple(extent)
        place.select_hyperslab((start,), shape)
        for name, values in columns.items():
            dataset, dtype, stored_type = self._datasets[name]
            dataset.set_extent(extent)
            dataset.write(source, place, np.ascontiguousarray(values, dtype), stored_type)


def _handles(dataset: h5py.Dataset) -> _Handles:
    return dataset.id, dataset.dtype, dataset.id.get_type()
