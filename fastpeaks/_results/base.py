"""What every result does: know its origin, save itself, convert itself and draw itself."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Self, TypeVar

import h5py
import numpy as np

from .._errors import missing_extra
from .csv_table import TableRows, row_count
from .draft import Draft
from .export import Amount, Exportable, check_export, export
from .kinds import picture_function
from .nexus import DefaultPlot, add_entry, finish_entry
from .origin import Origin
from .output import Output
from .region import Region
from .sources import Inputs
from .text import hdf5_name, hdf5_text, to_json

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.figure import Figure

AnyResult = TypeVar("AnyResult", bound="Result")
_CSV_FACTS = ("energy_kind", "energy_units", "units", "photon_energy", "shape")
_CSV_SETTINGS = ("counting_time", "pass_energy", "analyser_mode", "work_function", "source_angle")


@dataclass(frozen=True)
class Pending(Generic[AnyResult]):
    """A result whose pieces are still to be computed. Collect it, or stream it to a file."""

    kind: type[AnyResult]
    origin: Origin
    known: dict[str, Any]  # the arrays that are there already, by name
    pieces: Iterable[Any] = ()  # the rest, for one block of spectra after another

    @staticmethod
    def of(result: "AnyResult | Pending[AnyResult]") -> "Pending[AnyResult]":
        """A finished result in pieces again, of bounded size even if it is on disk."""
        return result if isinstance(result, Pending) else result._split()

    def collect(self) -> AnyResult:
        return self.kind(self.kind._joined(self), self.origin)


class Result(ABC):
    """The base of all results.

    name, axes, units, energy_kind, energy_units, photon_energy, pass_energy, analyser_mode,
        transmission, work_function, source_angle: as in the `Stack`.
    counting_time: the seconds a channel for which heights and areas are given, if known.
    shape: the stack's shape without energy.
    provenance: the audit trail.
    """

    _KIND: ClassVar[str]  # its key in `KINDS`
    _ROW: ClassVar[str]  # what one row of its table is
    _CSV_ONLY: ClassVar[tuple[str, ...]] = ()  # columns that `to_pandas` leaves out
    _HAS_AMOUNTS: ClassVar[bool] = False  # whether it can be a TIFF or a wide table

    def __init__(self, arrays: dict[str, Any], origin: Origin) -> None:
        self._arrays = arrays  # by name; large ones may be datasets in a file
        self._origin = origin
        self._region = region = origin.region
        self.provenance = origin.provenance
        self.name = region.name
        self.shape = region.shape
        self.axes = region.axes
        self.units = region.units
        self.energy_units = region.energy_units
        self.energy_kind = region.energy_kind
        self.photon_energy = region.photon_energy
        self.counting_time = region.counting_time
        self.pass_energy = region.pass_energy
        self.analyser_mode = region.analyser_mode
        self.transmission = region.transmission
        self.work_function = region.work_function
        self.source_angle = region.source_angle

    def save(
        self, path: str | os.PathLike[str], *, force: bool = False, wide: bool = False
    ) -> None:
        """Write a .h5, .nxs or .csv file, or a map's areas or amounts as a .tif file.

        force: replace a file that is not an earlier result. Never one that the data came from.
        wide: give the CSV table one row a spectrum, and one column a line, component or element.
        """
        output = Output(
            path, inputs=Inputs(self._origin.inputs, self._origin.files.values()), force=force
        )
        check_output(output, type(self), wide)
        with output:
            if output.is_hdf5:
                with output.hdf5(self._KIND) as draft:
                    write_result(draft, Pending.of(self))
            else:
                export(output, {"": [exportable(self)]}, wide)

    def plot(self, *arguments: Any, **options: Any) -> "Figure":
        """Draw the result as a matplotlib figure."""
        return picture_function(self._KIND)(self, *arguments, **options)

    def to_pandas(self) -> "pandas.DataFrame":
        """The rows of the CSV result, with the audit trail in `attrs`."""
        frame = tables_module("pandas", "to_pandas").DataFrame(self._table())
        frame.attrs["provenance"] = self.provenance
        return frame

    def to_xarray(self) -> "xarray.Dataset":
        """The result as a Dataset, with the audit trail in `attrs`."""
        xarray = tables_module("xarray", "to_xarray")
        attributes = {
            "name": self.name,
            "energy_kind": self.energy_kind,
            "provenance": to_json(self.provenance),
        }
        return xarray.Dataset(*self._variables_and_coordinates(), attributes)

    def __reduce__(self) -> tuple[Any, ...]:
        arrays = {name: getattr(self, name) for name in self._arrays}
        return type(self), (arrays, replace(self._origin, stack=None))

    @abstractmethod
    def __len__(self) -> int: ...

    # What a kind of result supplies.

    @classmethod
    def _joined(cls, pending: Pending[Self]) -> dict[str, Any]:
        """Compute the pieces, and return all the arrays."""
        return pending.known

    def _split(self) -> Pending[Self]:
        """The reverse of `_joined`, with pieces of bounded size."""
        return Pending(type(self), self._origin, self._arrays)

    @classmethod
    @abstractmethod
    def _write(cls, group: h5py.Group, pending: Pending[Self]) -> None:
        """Store the arrays in a group, one piece at a time."""

    @classmethod
    @abstractmethod
    def _read(cls, group: h5py.Group, origin: Origin) -> dict[str, Any]:
        """Return the arrays in a group. Small ones are read at once, which frees the file."""

    @abstractmethod
    def _default_plot(self) -> DefaultPlot:
        """The default plot of a NeXus file."""

    @abstractmethod
    def _header(self, with_binding: bool) -> list[str]:
        """The names of the table's columns, with or without those of binding energies."""

    @abstractmethod
    def _rows(self) -> Iterator[TableRows]:
        """The table, in parts of bounded size."""

    def _row_total(self) -> int:
        return len(self)

    def _amounts(self) -> tuple[list[Amount], str]:
        """What a TIFF or a wide table shows, and its units."""
        return [], ""

    def _csv_trail(self) -> dict[str, Any]:
        """The audit trail, and what else a CSV file has no column for."""
        facts = {fact: getattr(self._region, fact) for fact in _CSV_FACTS}
        settings = {fact: getattr(self._region, fact) for fact in _CSV_SETTINGS}
        return self.provenance | facts | {fact: known for fact, known in settings.items() if known}

    def _table(self) -> dict[str, Any]:
        """The whole table, by column."""
        parts = list(self._rows())
        header = self._header(self._region.has_two_scales)
        names = [name for name in header if name not in self._CSV_ONLY]
        lengths = [row_count(rows) for rows in parts]
        table = {}
        for name in names:
            cells = [np.broadcast_to(rows[name], n) for rows, n in zip(parts, lengths, strict=True)]
            table[name] = np.concatenate(cells) if cells else np.empty(0)
        return table

    def _variables_and_coordinates(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The first two arguments of `xarray.Dataset`."""
        return {name: (self._ROW, column) for name, column in self._table().items()}, {}


# The command line and the pictures reach a result through these, which users do not see.


def origin_of(result: Result) -> Origin:
    return result._origin


def region_of(result: Result) -> Region:
    return result._region


def stored(result: Result, name: str) -> Any:
    """One of the result's arrays as it is held, so that a slice of a large one reads only that."""
    return result._arrays[name]


def row_total(result: Result) -> int:
    """The number of rows in the result's table."""
    return result._row_total()


def exportable(result: Result) -> Exportable:
    """The result as `export` takes it."""
    table = result._csv_trail(), result._header, result._rows
    return Exportable(result._region, *table, *result._amounts())


def kind_has_amounts(kind: type[Result]) -> bool:
    """Whether results of this kind can be written as a TIFF or a wide table."""
    return kind._HAS_AMOUNTS


def check_output(output: Output, kind: type[Result], wide: bool) -> None:
    """Refuse a form that results of this kind cannot take."""
    check_export(output, wide, kind._KIND, kind._HAS_AMOUNTS)


def write_result(draft: Draft, pending: Pending[AnyResult], key: str | None = None) -> AnyResult:
    """Add a result to an HDF5 file in bounded memory, and return it as the file holds it.

    `key` is what `load` files it under, where that is not the region's name.
    """
    name = pending.origin.region.name
    if draft.is_nexus:
        group = add_entry(draft, key or name)
    else:
        group = draft.create_group(hdf5_name(key or name, draft), track_order=True)
    if key and key != name:
        group.attrs["key"] = hdf5_text(key)
    pending.origin.write(group)

    def pieces_while_there_is_room() -> Iterator[Any]:
        for piece in pending.pieces:
            yield piece
            draft.check()

    pending.kind._write(group, replace(pending, pieces=pieces_while_there_is_room()))
    draft.flush()
    draft.check()
    result = read_result(pending.kind, group, pending.origin)
    if draft.is_nexus:
        finish_entry(group, result._default_plot())
    return result


def read_result(kind: type[AnyResult], group: h5py.Group, origin: Origin) -> AnyResult:
    return kind(kind._read(group, origin), origin)


def tables_module(name: str, purpose: str) -> Any:
    """Import pandas or xarray, which the plain install lacks."""
    try:
        return import_module(name)
    except ImportError:
        raise missing_extra(purpose, "tables") from None
