"""The result of a detection."""

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np
from numpy.typing import NDArray

from .._errors import missing_extra
from .._stack import Stack
from .flat import flat_columns, flat_names, with_binding_energy
from .header import read_provenance, source_files
from .output import Output
from .peak_file import INDEX, PICKED, PeakWriter
from .region import Region
from .selection import select, take
from .sources import files_behind
from .table import COLUMNS, Piece
from .text import printable

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

PIECE_ROWS = 1 << 16
LOAD_AT_ONCE_ROWS = 1 << 18
FIRST_GUESS_ROWS = 1 << 25
REPR_ROWS = 10


@dataclass(frozen=True)
class Origin:
    """Where a table's spectra lie in what was analysed."""

    shape: tuple[int, ...]  # of the whole table, before any indexing
    picked: NDArray[np.int64] | None = None  # its spectra that are left, if not all
    stack: Stack | None = None  # the data as given, while it is at hand
    files: tuple[Path, ...] = ()  # all that it is read from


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


class Peaks:
    """The peaks of a stack as one flat table, sorted by spectrum and then by rising energy.

    Each column is a NumPy array with one value a peak; `len` counts the peaks. `offsets` and
    `status` go by spectrum, in C order. Index it like the stack without its energy axis, as in
    ``peaks[3]`` or ``peaks[10:20, ::2]``, for the table of those spectra alone.

    name, axes, units, energy_kind, energy_units, photon_energy: as in the `Stack`.
    shape: the stack's shape without energy.
    provenance: the audit trail.
    """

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

    def __init__(
        self,
        arrays: dict[str, Any],
        region: Region,
        provenance: dict[str, Any],
        origin: Origin | None = None,
    ) -> None:
        self._arrays = arrays  # NumPy arrays or h5py datasets, by the keys of COLUMNS and INDEX
        self._region, self._origin = region, origin or Origin(region.shape)
        self.provenance = provenance
        self.name, self.shape, self.axes = region.name, region.shape, region.axes
        self.units, self.energy_units = region.units, region.energy_units
        self.energy_kind, self.photon_energy = region.energy_kind, region.photon_energy

    @property
    def binding_energy(self) -> NDArray[np.float64] | None:
        """The positions as binding energies, or None where those are not known."""
        return self._region.to_binding(self.energy)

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
        picked = spectra if self._origin.picked is None else self._origin.picked[spectra]
        origin = replace(self._origin, picked=picked)
        return Peaks(arrays, replace(self._region, axes=axes), self.provenance, origin)

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write a .h5 or .csv file. An earlier result is replaced; any other file needs `force`."""
        inputs = source_files(self.provenance) + list(self._origin.files)
        with Output(path, inputs=inputs, force=force) as output:
            if output.suffix == ".csv":
                write_csv([self], output)
                return
            with output.hdf5("peaks") as file:
                writer = PeakWriter.new(file, self._region, self.provenance)
                for piece in pieces_of(self):
                    writer.append(piece)
                writer.flush()
                if self._origin.picked is not None:
                    writer.note_picked(self._origin.picked, self._origin.shape)

    def plot(self, data: Any = None) -> "Figure":
        """A matplotlib figure of the peaks on their spectra.

        data: the spectra, needed only if they came from an array and this table from a file, or
        if their file has moved.
        """
        from .._plots import plot_peaks

        return plot_peaks(self, data)

    def to_pandas(self) -> "pandas.DataFrame":
        """The table, with the coordinates of each peak's spectrum."""
        try:
            import pandas
        except ImportError:
            raise missing_extra("to_pandas", "tables") from None
        columns = {name: getattr(self, name) for name in COLUMNS}
        frame = pandas.DataFrame(flat_columns(columns, self._region))
        frame.attrs["provenance"] = self.provenance
        return frame

    def __repr__(self) -> str:
        size = " x ".join(map(str, self.shape)) or "1"
        lines = [
            f"<Peaks {self.name!r}: {len(self)} in {size} {'spectra' if self.shape else 'spectrum'}"
            f", by {printable(self.provenance.get('method'))}>"
        ]
        head = {name: self._arrays[name][:REPR_ROWS] for name in COLUMNS}
        head = with_binding_energy(head, self._region)
        if len(self):
            rows = [
                list(head),
                *zip(*([f"{v:.6g}" for v in c] for c in head.values()), strict=True),
            ]
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            lines += ["  ".join(map(str.rjust, row, widths)) for row in rows]
        if len(self) > REPR_ROWS:
            lines.append(f"... and {len(self) - REPR_ROWS} more")
        return "\n".join(lines)

    def __reduce__(self) -> tuple[Any, ...]:
        arrays = {name: getattr(self, name) for name in self._arrays}
        return Peaks, (arrays, self._region, self.provenance, replace(self._origin, stack=None))


def collect(
    pieces: Iterable[Piece], stack: Stack, provenance: dict[str, Any], data: Stack | None = None
) -> Peaks:
    """Join the pieces of a whole stack, copying each once, while later ones are computed.

    `stack` describes the spectra as analysed, and `data` is the stack before any selection.
    """
    spectra, rows = stack.n_spectra, 0
    offsets, status = np.zeros(spectra + 1, np.int64), np.zeros(spectra, np.uint8)
    columns: dict[str, NDArray[Any]] = {name: np.empty(0, c.dtype) for name, c in COLUMNS.items()}
    for piece in pieces:
        done, end = piece.start + len(piece.counts), rows + len(piece.columns["spectrum"])
        if end > len(columns["spectrum"]):
            # Spare rows that are never touched take no memory, so the guess is generous.
            guess = end + 2 * end * (spectra - done) // done
            memory = np.empty((len(COLUMNS), min(guess, max(FIRST_GUESS_ROWS, 4 * end))))
            for room, (name, old) in zip(memory, columns.items(), strict=True):
                columns[name] = room.view(old.dtype)
                columns[name][:rows] = old[:rows]
        for name, column in columns.items():
            column[rows:end] = piece.columns[name]
        offsets[piece.start + 1 : done + 1] = rows + np.cumsum(piece.counts)
        status[piece.start : done] = piece.status
        rows = end
    arrays = {name: column[:rows] for name, column in columns.items()}
    arrays |= {"offsets": offsets, "status": status}
    origin = Origin(stack.shape[:-1], None, data, tuple(files_behind([data] if data else [])))
    return Peaks(arrays, Region.of(stack), provenance, origin)


def pieces_of(peaks: Peaks) -> Iterator[Piece]:
    """The table in pieces of bounded size, whether it is in memory or on disk."""
    arrays, start = peaks._arrays, 0
    while start < len(arrays["status"]):  # fewer than the stack has, in a draft
        offsets = arrays["offsets"][start : start + PIECE_ROWS + 1]
        offsets = offsets[: max(2, int(np.searchsorted(offsets, offsets[0] + PIECE_ROWS, "right")))]
        stop = start + len(offsets) - 1
        columns = {name: arrays[name][offsets[0] : offsets[-1]] for name in COLUMNS}
        yield Piece(start, np.diff(offsets), arrays["status"][start:stop], columns)
        start = stop


def read(group: h5py.Group) -> Peaks:
    """One region of a result file. A small table is read at once, which frees the file."""
    region = Region.read(group)
    arrays = {name: group[name] for name in COLUMNS | INDEX}
    if max(map(len, arrays.values())) <= LOAD_AT_ONCE_ROWS:
        arrays = {name: dataset[...] for name, dataset in arrays.items()}
    origin = None
    if (picked := group.get(PICKED)) is not None:
        origin = Origin(tuple(picked.attrs["shape"].tolist()), picked[...])
    return Peaks(arrays, region, read_provenance(group), origin)


def write_csv(
    tables: list[Peaks], output: Output, progress: Callable[[int], object] = lambda rows: None
) -> None:
    """One row a peak, table after table."""
    with output.csv(flat_names([table._region for table in tables])) as csv:
        for table in tables:
            region = table._region
            labels = {"region": table.name, "method": table.provenance.get("method", "")}
            facts = ("energy_kind", "energy_units", "units", "photon_energy", "shape")
            csv.start_region(table.provenance | {key: getattr(region, key) for key in facts})
            for piece in pieces_of(table):
                columns = flat_columns(piece.columns, region)
                if region.energy_kind == "binding":  # another region may have brought the column
                    columns["binding_energy"] = columns["energy"]
                csv.write(labels | columns | {"status": np.repeat(piece.status, piece.counts)})
                progress(len(columns["spectrum"]))
