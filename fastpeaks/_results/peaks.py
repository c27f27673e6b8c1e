"""The result of a detection."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Self

import h5py
import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._errors import FastpeaksError
from .base import Pending, Result
from .csv_table import TableRows
from .header import PROVENANCE_COLUMN
from .nexus import DefaultPlot
from .origin import Origin
from .peak_file import INDEX, write_peaks
from .selection import select, take
from .table import COLUMNS, Piece
from .text import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PIECE_ROWS = 1 << 16
LOAD_AT_ONCE_ROWS = 1 << 18
FIRST_GUESS_ROWS = 1 << 25
REPR_ROWS = 10


class _Array:
    """An attribute of `Peaks` that is a NumPy array, read from the file when first used."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name
        self.__doc__ = (COLUMNS | INDEX)[name].description

    def __get__(self, peaks: "Peaks | None", owner: type) -> NDArray[Any]:
        if peaks is None:
            return self  # type: ignore[return-value]
        peaks._arrays[self._name] = array = np.asarray(peaks._arrays[self._name])
        return array


class Peaks(Result):
    """The peaks of a stack as one flat table, sorted by spectrum and then by rising energy.

    Each column is a NumPy array with one value a peak; `len` counts the peaks. `offsets` and
    `status` go by spectrum, in C order. Index it like the stack without its energy axis, as in
    ``peaks[3]`` or ``peaks[10:20, ::2]``, for the table of those spectra alone.
    """

    _KIND = "peaks"
    _ROW = "peak"
    _CSV_ONLY = ("region", "method", "status")

    spectrum = _Array()
    channel = _Array()
    energy = _Array()
    energy_error = _Array()
    height = _Array()
    background = _Array()
    fwhm = _Array()
    significance = _Array()
    offsets = _Array()
    status = _Array()

    __iter__ = None  # `len` counts peaks but an index picks spectra, so a loop would mislead

    @property
    def binding_energy(self) -> NDArray[np.float64] | None:
        """The positions as binding energies, or None where those are not known."""
        return self._region.to_binding(self.energy, self.spectrum)

    def __len__(self) -> int:
        return len(self._arrays["spectrum"])

    def __getitem__(self, position: Any) -> "Peaks":
        if isinstance(position, str):
            raise TypeError(f"an index picks spectra; columns are attributes: peaks.{position}")
        spectra, axes = select(self.axes, position)
        starts = take(self._arrays["offsets"], spectra)
        counts = take(self._arrays["offsets"], spectra + 1) - starts
        offsets = np.concatenate([[0], np.cumsum(counts)])
        rows = np.repeat(starts - offsets[:-1], counts) + np.arange(offsets[-1])
        arrays = {name: take(self._arrays[name], rows) for name in COLUMNS if name != "spectrum"}
        arrays["spectrum"] = np.repeat(np.arange(len(spectra)), counts)
        arrays |= {"offsets": offsets, "status": take(self._arrays["status"], spectra)}
        return Peaks(arrays, self._origin.of_spectra(spectra, axes))

    def where(self, mask: ArrayLike) -> "Peaks":
        """The peaks for which `mask` is true, as in ``peaks.where(peaks.significance > 10)``.

        Every spectrum keeps its place, even if none of its peaks is left.
        """
        keep = np.asarray(mask)
        if keep.dtype != bool or keep.shape != (len(self),):
            raise FastpeaksError(
                f"the mask has shape {keep.shape} and type {keep.dtype}; give True or False for "
                f"each of the {len(self)} peaks, or pick spectra by indexing: peaks[mask]"
            )
        rows = np.flatnonzero(keep)
        arrays = {name: take(self._arrays[name], rows) for name in COLUMNS}
        arrays["offsets"] = np.searchsorted(rows, self.offsets)
        arrays["status"] = self.status.copy()
        left_out = self.provenance.get("peaks_left_out", 0) + len(self) - len(rows)
        return Peaks(arrays, self._origin.with_record(peaks_left_out=left_out))

    def plot(self, data: Any = None, *, significance: bool = True) -> "Figure":
        """A matplotlib figure of the peaks on their spectra.

        data: the spectra, needed only if they came from an array and this table from a file, or
        if their file has moved.
        significance: under a single spectrum, add the panel that shows the method's decision.
        """
        return super().plot(data, significance)

    def __repr__(self) -> str:
        size = " x ".join(map(str, self.shape)) + " spectra" if self.shape else "1 spectrum"
        method = printable(self.provenance.get("method"))
        lines = [f"<Peaks {self.name!r}: {len(self)} in {size}, by {method}>"]
        if len(self):
            head = self._measures(slice(REPR_ROWS))
            names = [name for name in self._header(self._region.has_two_scales) if name in head]
            columns = [[name, *(f"{value:.6g}" for value in head[name])] for name in names]
            widths = [max(map(len, column)) for column in columns]
            lines += ["  ".join(map(str.rjust, row, widths)) for row in zip(*columns, strict=True)]
        if len(self) > REPR_ROWS:
            lines.append(f"... and {len(self) - REPR_ROWS} more")
        return "\n".join(lines)

    @classmethod
    def _joined(cls, pending: Pending[Self]) -> dict[str, Any]:
        """Each piece is copied once, while later ones are computed."""
        spectra = pending.origin.region.n_spectra
        offsets = np.zeros(spectra + 1, np.int64)
        status = np.zeros(spectra, np.uint8)
        columns = _empty_columns(0)
        rows = 0
        for piece in pending.pieces:
            done = piece.start + len(piece.counts)
            end = rows + len(piece.columns["spectrum"])
            if end > len(columns["spectrum"]):
                # Spare rows that are never touched take no memory, so the guess is generous.
                guess = end + 2 * end * (spectra - done) // done
                larger = _empty_columns(min(guess, max(FIRST_GUESS_ROWS, 4 * end)))
                for name, column in columns.items():
                    larger[name][:rows] = column[:rows]
                columns = larger
            for name, column in columns.items():
                column[rows:end] = piece.columns[name]
            offsets[piece.start + 1 : done + 1] = rows + np.cumsum(piece.counts)
            status[piece.start : done] = piece.status
            rows = end
        arrays = {name: column[:rows] for name, column in columns.items()}
        return arrays | {"offsets": offsets, "status": status}

    def _split(self) -> Pending[Self]:
        return Pending(type(self), self._origin, {}, self._pieces())

    def _pieces(self) -> Iterator[Piece]:
        """The table in pieces of whole spectra, and of about PIECE_ROWS rows at most."""
        start = 0
        while start < self._region.n_spectra:
            offsets = self._arrays["offsets"][start : start + PIECE_ROWS + 1]
            fitting = int(np.searchsorted(offsets, offsets[0] + PIECE_ROWS, "right"))
            offsets = offsets[: max(2, fitting)]
            stop = start + len(offsets) - 1
            columns = {name: self._arrays[name][offsets[0] : offsets[-1]] for name in COLUMNS}
            yield Piece(start, np.diff(offsets), self._arrays["status"][start:stop], columns)
            start = stop

    @classmethod
    def _write(cls, group: h5py.Group, pending: Pending[Self]) -> None:
        write_peaks(group, pending.origin.region, pending.pieces)

    @classmethod
    def _read(cls, group: h5py.Group, origin: Origin) -> dict[str, Any]:
        datasets = {name: group[name] for name in COLUMNS | INDEX}
        if max(map(len, datasets.values())) > LOAD_AT_ONCE_ROWS:
            return datasets
        return {name: dataset[...] for name, dataset in datasets.items()}

    def _default_plot(self) -> DefaultPlot:
        """The peaks as a spectrum of sticks: their height at each channel, mean over the stack."""
        region = self._region
        first_channel = (self.provenance.get("selection") or {}).get("first_channel", 0)
        sums = np.zeros(len(region.energy))
        for piece in self._pieces():
            heights = np.nan_to_num(piece.columns["height"])
            np.add.at(sums, piece.columns["channel"] - first_channel, heights)
        means = sums / max(1, region.n_spectra)
        return DefaultPlot("mean_height", means, region.units, [region.shown_axis])

    def _header(self, with_binding: bool) -> list[str]:
        measures = [name for name in COLUMNS if name != "spectrum"]
        if with_binding:
            measures.insert(measures.index("energy") + 1, "binding_energy")
        return ["region", "method", "spectrum", *self._coordinate_names(), *measures, "status"]

    def _coordinate_names(self) -> list[str]:
        taken = [*self._CSV_ONLY, *COLUMNS, "binding_energy", PROVENANCE_COLUMN]
        return self._region.coordinate_names(taken)

    def _rows(self) -> Iterator[TableRows]:
        labels = {"region": self.name, "method": self.provenance.get("method", "")}
        # An empty table has one part too, which gives its columns their types.
        for start in range(0, max(1, len(self)), PIECE_ROWS):
            rows = self._measures(slice(start, start + PIECE_ROWS))
            coordinates = self._region.coordinates(rows["spectrum"])
            rows |= zip(self._coordinate_names(), coordinates, strict=True)
            rows["status"] = take(self._arrays["status"], rows["spectrum"])
            yield labels | rows

    def _measures(self, rows: slice) -> TableRows:
        """These rows of each column, with binding energies wherever they are known."""
        columns = {name: self._arrays[name][rows] for name in COLUMNS}
        binding = self._region.to_binding(columns["energy"], columns["spectrum"])
        return columns if binding is None else columns | {"binding_energy": binding}


def _empty_columns(rows: int) -> dict[str, NDArray[Any]]:
    """In one allocation, which is large enough for huge pages and so is quick to touch."""
    memory = np.empty((len(COLUMNS), rows))
    return {name: memory[i].view(COLUMNS[name].dtype) for i, name in enumerate(COLUMNS)}
