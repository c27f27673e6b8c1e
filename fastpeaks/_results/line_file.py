"""Lines as a NeXus entry of an HDF5 result, written piece by piece."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import h5py
import numpy as np

from .._stack import Axis
from .header import add_region
from .line_table import MEASURES, Floats, LinePiece, LineTable
from .region import Region, write_axis
from .text import hdf5_name, hdf5_text

WRITE_BYTES = 16 << 20  # pieces are gathered, since each of a survey's many datasets costs a call
_PATHS = {"area": "area/area", "area_error": "area/area_errors", "position": "position/position"}


def write_lines(
    file: h5py.File,
    region: Region,
    provenance: Mapping[str, Any],
    table: LineTable,
    summed_spectrum: Floats,
    pieces: Iterable[LinePiece],
) -> h5py.Group:
    """Add a region's entry. The pieces must come in order."""
    entry = add_region(file, region, provenance)
    entry.attrs.update(NX_class="NXentry", default="summed_spectrum")
    entry["axes"].attrs["NX_class"] = "NXcollection"
    file.attrs.setdefault("default", entry.name.lstrip("/"))

    shown = Axis(region.shown_label, region.to_shown(region.energy), region.energy_units)
    summed = _nxdata(entry, "summed_spectrum", [shown], {"intensity": region.units}, region.name)
    summed["intensity"][...] = summed_spectrum

    lines = entry.create_group("lines", track_order=True)
    lines.attrs["NX_class"] = "NXcollection"
    groups = [_add_line(lines, region, table, index) for index in range(len(table.names))]
    for start, values in _gathered(pieces):
        for line, group in enumerate(groups):
            for measure, path in enumerate(_PATHS.values()):
                _put(group[path], start, values[measure, line])
            if region.has_two_scales:
                position = values[MEASURES.index("position"), line]
                _put(group["position/binding_position"], start, region.to_shown(position))
    return entry


def read_lines(entry: h5py.Group) -> tuple[LineTable, Floats, dict[str, list[h5py.Dataset]]]:
    """The table, the summed spectrum, and for each measure one dataset a line."""
    groups = sorted(entry["lines"].values(), key=lambda group: group.attrs["index"])

    def column(name: str, *shape: int) -> Floats:
        return np.array([group[name][()] for group in groups], np.float64).reshape(-1, *shape)

    table = LineTable(
        tuple(group.attrs["name"] for group in groups),
        column("energy"),
        column("significance"),
        column("window", 2),
        column("background_windows", 2, 2),
    )
    measures = {name: [group[path] for group in groups] for name, path in _PATHS.items()}
    return table, entry["summed_spectrum/intensity"][...], measures


def area_units(region: Region) -> str:
    return f"{region.units} {region.energy_units}".strip()


def _add_line(lines: h5py.Group, region: Region, table: LineTable, index: int) -> h5py.Group:
    name, units = table.names[index], region.energy_units
    group = lines.create_group(hdf5_name(name, lines), track_order=True)
    group.attrs.update(NX_class="NXcollection", default="area", name=hdf5_text(name), index=index)
    energies = {
        "energy": table.energy[index],
        "window": table.windows[index],
        "background_windows": table.background_windows[index],
    }
    positions = {"position": units}
    if region.has_two_scales:
        energies["binding_energy"] = region.to_shown(table.energy[index])
        positions = {"binding_position": units} | positions
    for key, value in energies.items():
        group.create_dataset(key, data=value).attrs["units"] = units
    group["significance"] = table.significance[index]
    areas = dict.fromkeys(["area", "area_errors"], area_units(region))
    _nxdata(group, "area", region.axes, areas, f"{name}: area")
    _nxdata(group, "position", region.axes, positions, f"{name}: position")
    return group


def _nxdata(
    parent: h5py.Group, name: str, axes: Sequence[Axis], fields: Mapping[str, str], title: str
) -> h5py.Group:
    """A group with empty fields, given as name -> units, of which the first is the signal."""
    group = parent.create_group(name, track_order=True)
    group.attrs.update(NX_class="NXdata", signal=next(iter(fields)))
    group["title"] = hdf5_text(title)
    shape = tuple(len(axis.values) for axis in axes)
    for field, units in fields.items():
        dataset = group.create_dataset(field, shape, np.float64, fill_time="never")
        dataset.attrs["units"] = hdf5_text(units)
    names = []
    for index, axis in enumerate(axes):
        if np.asarray(axis.values).dtype.kind in "iuf":
            # Viewers take a field called "errors" for the signal's own.
            safe = Axis(f"{axis.name}_" if axis.name.endswith("errors") else axis.name, axis.values)
            dataset = write_axis(group, safe)
            dataset.attrs.update(name=hdf5_text(axis.name), units=hdf5_text(axis.units))
            names.append(dataset.name.rpartition("/")[2])
            group.attrs[f"{names[-1]}_indices"] = index
        else:  # viewers refuse an axis of text; the entry's `axes` group keeps the labels
            names.append(".")
    if names:
        group.attrs["axes"] = np.array(names, h5py.string_dtype())
    return group


def _gathered(pieces: Iterable[LinePiece]) -> Iterator[LinePiece]:
    held: list[LinePiece] = []
    size = 0
    for piece in pieces:
        held.append(piece)
        size += piece.values.nbytes
        if size >= WRITE_BYTES:
            yield _joined(held)
            held, size = [], 0
    if held:
        yield _joined(held)


def _joined(pieces: list[LinePiece]) -> LinePiece:
    return LinePiece(pieces[0].start, np.concatenate([piece.values for piece in pieces], axis=2))


def _put(dataset: h5py.Dataset, start: int, values: Floats) -> None:
    """Write a run of values that are consecutive in C order."""
    done = 0
    for box, shape in boxes(dataset.shape, start, start + len(values)):
        dataset[box] = values[done : done + math.prod(shape)].reshape(shape)
        done += math.prod(shape)


def boxes(
    shape: tuple[int, ...], start: int, stop: int
) -> Iterator[tuple[tuple[Any, ...], tuple[int, ...]]]:
    """The index and shape of a few boxes that cover, in order, a C-order range of an array."""
    if not shape:
        yield (), ()
        return
    row = math.prod(shape[1:])
    while start < stop:
        index, within = divmod(start, row)
        if within or stop - start < row:
            end = min(row, within + stop - start)
            yield from (((index, *box), size) for box, size in boxes(shape[1:], within, end))
            start += end - within
        else:
            rows = (stop - start) // row
            yield (slice(index, index + rows),), (rows, *shape[1:])
            start += rows * row
