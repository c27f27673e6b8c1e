"""The lines of a stack, measured in every spectrum."""

import os
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np

from .._errors import missing_extra
from .header import read_provenance, source_files, to_json
from .line_file import area_units, boxes, read_lines, write_lines
from .line_table import MEASURES, Floats, LinePiece, LineTable
from .output import Output
from .region import Region
from .text import printable, unique

if TYPE_CHECKING:
    import xarray
    from matplotlib.figure import Figure

    from .._stack import Stack

PIECE_VALUES = 1 << 18
LOAD_AT_ONCE_VALUES = 1 << 22
_CSV_LINE = ("region", "line", "energy", "binding_energy", "spectrum")


class Lines:
    """The lines of a stack, and how strong and where each one is in every spectrum.

    `len` counts the lines. Energies are on the axis as stored, and ranges are (low, high).

    names, energy, significance: one a line.
    windows: (line, 2), the range over which each area is summed.
    background_windows: (line, 2, 2), the ranges below and above that fix its background.
    area, area_error, position: (line, *shape).
    summed_spectrum, energy_axis: one value a channel.
    name, axes, units, energy_kind, energy_units, photon_energy: as in the `Stack`.
    shape: the stack's shape without energy.
    provenance: the audit trail.
    """

    def __init__(
        self,
        table: LineTable,
        summed_spectrum: Floats,
        measures: dict[str, Any],
        region: Region,
        provenance: dict[str, Any],
        stack: "Stack | None" = None,
    ) -> None:
        self._table, self._region, self._stack = table, region, stack
        self._measures = measures  # by the names in MEASURES: an array, or one dataset a line
        self.names, self.energy, self.significance = table.names, table.energy, table.significance
        self.windows, self.background_windows = table.windows, table.background_windows
        self.summed_spectrum, self.energy_axis = summed_spectrum, region.energy
        self.provenance = provenance
        self.name, self.shape, self.axes = region.name, region.shape, region.axes
        self.units, self.energy_units = region.units, region.energy_units
        self.energy_kind, self.photon_energy = region.energy_kind, region.photon_energy

    @property
    def area(self) -> Floats:
        """Net area, in `units` times `energy_units`; NaN where a channel it needs is missing."""
        return self._loaded("area")

    @property
    def area_error(self) -> Floats:
        """One standard deviation of the area."""
        return self._loaded("area_error")

    @property
    def position(self) -> Floats:
        """Where the line is in each spectrum; NaN where it is not significant."""
        return self._loaded("position")

    @property
    def binding_energy(self) -> Floats | None:
        """`energy` as binding energy, or None where that is not known."""
        return self._region.to_binding(self.energy)

    @property
    def binding_position(self) -> Floats | None:
        """`position` as binding energy, or None where that is not known."""
        return self._region.to_binding(self.position)

    def __len__(self) -> int:
        return len(self.names)

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write a .h5 or .csv file. An earlier result is replaced; any other file needs `force`."""
        with Output(path, inputs=source_files(self.provenance), force=force) as output:
            if output.suffix == ".csv":
                write_csv([self], output)
                return
            with output.hdf5("lines") as file:
                described = (self._region, self.provenance, self._table, self.summed_spectrum)
                write_lines(file, *described, pieces_of(self))

    def plot(self, data: Any = None, *, names: Sequence[str] | None = None) -> "Figure":
        """The summed spectrum with its windows, and a depth profile or a map of each line.

        data: the stack, for a profile's image, if its file has moved.
        names: the lines to draw.
        """
        from .._plots import plot_lines

        return plot_lines(self, data, names)

    def to_xarray(self) -> "xarray.Dataset":
        """Areas, errors and positions along `line` and the stack's own coordinates."""
        try:
            import xarray
        except ImportError:
            raise missing_extra("to_xarray", "tables") from None
        energy, area = {"units": self.energy_units}, {"units": area_units(self._region)}
        names = _coordinate_names(self._region)
        dims = ("line", *names)
        variables = {
            "area": (dims, self.area, area),
            "area_error": (dims, self.area_error, area),
            "position": (dims, self.position, energy),
        }
        coordinates: dict[str, Any] = {
            "line": np.array(self.names, str),
            "energy": ("line", self.energy, energy),
        }
        if self._region.has_two_scales:
            variables["binding_position"] = (dims, self._region.to_shown(self.position), energy)
            coordinates["binding_energy"] = ("line", self.binding_energy, energy)
        for name, axis in zip(names, self.axes, strict=True):
            coordinates[name] = (name, axis.values, {"units": axis.units} if axis.units else {})
        attributes = {"name": self.name, "energy_kind": self.energy_kind}
        return xarray.Dataset(
            variables, coordinates, attributes | {"provenance": to_json(self.provenance)}
        )

    def __repr__(self) -> str:
        size = " x ".join(map(str, self.shape)) + " spectra" if self.shape else "1 spectrum"
        names = ", ".join(map(printable, self.names))
        return f"<Lines {self.name!r}: {len(self)} in {size}{': ' * bool(names)}{names}>"

    def __reduce__(self) -> tuple[Any, ...]:
        measures = {name: self._loaded(name) for name in MEASURES}
        return Lines, (self._table, self.summed_spectrum, measures, self._region, self.provenance)

    def _loaded(self, name: str) -> Floats:
        if not isinstance(self._measures[name], np.ndarray):
            values = np.empty((len(self), *self.shape))
            for line, dataset in enumerate(self._measures[name]):
                values[line] = dataset[()]
            self._measures[name] = values
        return self._measures[name]


def collect(pieces: Iterable[LinePiece], lines: int, region: Region) -> dict[str, Floats]:
    """Join the pieces of a whole stack into its measures."""
    values = np.empty((len(MEASURES), lines, region.n_spectra))
    for start, piece in pieces:
        values[:, :, start : start + piece.shape[2]] = piece
    return dict(zip(MEASURES, values.reshape(len(MEASURES), lines, *region.shape), strict=True))


def pieces_of(lines: Lines, only: range | None = None) -> Iterator[LinePiece]:
    """The measures of all lines or `only` some, in pieces of bounded size, even from disk."""
    chosen, spectra = range(len(lines)) if only is None else only, lines._region.n_spectra
    step = max(1, PIECE_VALUES // max(1, len(chosen)))
    for start in range(0, spectra if chosen else 0, step):
        parts = [box for box, _ in boxes(lines.shape, start, min(start + step, spectra))]
        values = [
            [np.concatenate([np.ravel(measure[line][box]) for box in parts]) for line in chosen]
            for measure in (lines._measures[name] for name in MEASURES)
        ]
        yield LinePiece(start, np.array(values))


def read(group: h5py.Group) -> Lines:
    """One region of a result file. A small one is read at once, which frees the file."""
    lines = read_lazily(group)
    if len(lines) * lines._region.n_spectra <= LOAD_AT_ONCE_VALUES:
        for name in MEASURES:
            lines._loaded(name)
    return lines


def read_lazily(group: h5py.Group) -> Lines:
    return Lines(*read_lines(group), Region.read(group), read_provenance(group))


def write_csv(results: Iterable[Lines], output: Output) -> None:
    """One row for each line in each spectrum: line after line, and region after region."""
    results = list(results)
    coordinates = dict.fromkeys(name for r in results for name in _coordinate_names(r._region))
    names = [*_CSV_LINE, *coordinates, *MEASURES, "binding_position"]
    if not any(result._region.has_two_scales for result in results):
        names = [name for name in names if name not in ("binding_energy", "binding_position")]
    with output.csv(names) as csv:
        for result in results:
            facts = ("energy_kind", "energy_units", "units", "photon_energy", "shape")
            described = {key: getattr(result, key) for key in facts}
            csv.start_region(result.provenance | described | {"lines": result._table._asdict()})
            for line in range(len(result)):
                for piece in pieces_of(result, range(line, line + 1)):
                    csv.write(_csv_columns(result, line, piece))


def _csv_columns(result: Lines, line: int, piece: LinePiece) -> dict[str, Any]:
    region, spectrum = result._region, piece.start + np.arange(piece.values.shape[2])
    columns: dict[str, Any] = {"region": result.name, "line": result.names[line]}
    columns |= {"energy": result.energy[line], "spectrum": spectrum}
    columns |= zip(_coordinate_names(region), region.coordinates(spectrum), strict=True)
    columns |= zip(MEASURES, piece.values[:, 0], strict=True)
    if result.binding_energy is not None:
        columns["binding_energy"] = result.binding_energy[line]
        columns["binding_position"] = region.to_binding(columns["position"])
    return columns


def _coordinate_names(region: Region) -> list[str]:
    names = [*_CSV_LINE, *MEASURES, "binding_position"]
    reserved = len(names)
    for axis in region.axes:
        names.append(unique(axis.name, names))
    return names[reserved:]
