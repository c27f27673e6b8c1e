"""A result of items as a group of an HDF5 file, written piece by piece.

Each item has a subgroup, such as lines/NAME. Whatever has one value a spectrum or a channel lies
in an NXdata group with its coordinates, so that a viewer shows it as a profile, map or spectrum.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from .._stack.boxes import boxes_between, shape_of
from .fields import CHANNEL, ITEM, STACK, Field, FieldLayout, ItemPiece
from .nexus import add_nxdata
from .region import Region, read_values, write_values
from .text import hdf5_name, hdf5_text

WRITE_BYTES = 16 << 20  # pieces are gathered, since each of a survey's many datasets costs a call
_PLOTTED = ((ITEM, STACK), (STACK,), (CHANNEL,))


class ItemWriter:
    """Fills the group of one region."""

    def __init__(
        self, group: h5py.Group, layout: FieldLayout, region: Region, names: Sequence[str]
    ) -> None:
        self._group = group
        self._layout = layout
        self._region = region
        self._datasets: dict[tuple[str, str], h5py.Dataset] = {}  # by parent and field
        group.attrs["NX_class"] = "NXentry"
        group["axes"].attrs["NX_class"] = "NXcollection"
        group.file.attrs.setdefault("default", group.name.lstrip("/"))
        items = group.create_group(f"{layout.item}s", track_order=True)
        items.attrs["NX_class"] = "NXcollection"
        self._items = [_add_item(items, name, index) for index, name in enumerate(names)]

    def write_known(self, arrays: dict[str, Any]) -> None:
        """Store the fields that do not go by spectrum."""
        for name, values in arrays.items():
            field = self._layout.fields[name]
            if field is self._layout.names:
                continue
            for parent, own in self._by_parent(field, values):
                for label, shown in self._scales(field, own):
                    self._create(parent, field, label, np.asarray(shown, field.dtype))

    def write_pieces(self, pieces: Iterable[ItemPiece]) -> None:
        """Store the fields that go by spectrum. The pieces must come in order."""
        for start, arrays in _gathered(pieces):
            for name, values in arrays.items():
                field = self._layout.fields[name]
                spectra = slice(start, start + values.shape[-1])
                for parent, own in self._by_parent(field, values):
                    for label, shown in self._scales(field, own, spectra):
                        self._put(parent, field, label, start, shown)

    def _by_parent(self, field: Field, values: Any) -> Iterable[tuple[h5py.Group, Any]]:
        if field.is_by_item:
            return zip(self._items, values, strict=True)
        return [(self._group, values)]

    def _scales(
        self, field: Field, values: Any, spectra: slice | None = None
    ) -> Iterator[tuple[str, Any]]:
        """The values as stored, after the same as binding energies where those differ."""
        if self._region.has_two_scales and field.name in self._layout.bindings:
            yield self._layout.bindings[field.name], self._region.to_shown(values, spectra)
        yield _path(field).rpartition("/")[2], values

    def _put(
        self, parent: h5py.Group, field: Field, label: str, start: int, values: NDArray[Any]
    ) -> None:
        """Write the values of consecutive spectra, which run along the last axis."""
        *leading, count = values.shape
        key = parent.name, label
        if key not in self._datasets:
            self._datasets[key] = self._create(
                parent, field, label, (*leading, *self._region.shape)
            )
        done = 0
        for box in boxes_between(start, start + count, self._region.shape):
            size = math.prod(shape_of(box))
            part = values[..., done : done + size].reshape((*leading, *shape_of(box)))
            self._datasets[key][(..., *box)] = part
            done += size

    def _create(
        self, parent: h5py.Group, field: Field, label: str, content: NDArray[Any] | tuple[int, ...]
    ) -> h5py.Dataset:
        """Add a dataset with these values, or an empty one of this shape."""
        if field.shape in _PLOTTED:
            parent = self._plot_group(parent, field)
            if not field.error_of:
                parent.attrs.setdefault("signal", label)
        if isinstance(content, tuple):
            dataset = parent.create_dataset(label, content, field.dtype, fill_time="never")
        else:
            dataset = write_values(parent, label, content)
        dataset.attrs["units"] = hdf5_text(self._region.units_of(field.units))
        dataset.attrs["description"] = field.description
        return dataset

    def _plot_group(self, parent: h5py.Group, field: Field) -> h5py.Group:
        """The NXdata group that a field shares with its error."""
        name = field.error_of or field.name
        region = self._region
        if name not in parent:
            owner = parent.attrs["name"]
            if field.is_by_spectrum:
                add_nxdata(parent, name, region.axes, f"{owner}: {name}", name)
            else:
                add_nxdata(parent, name, [region.shown_axis], owner, name)
            parent.attrs.setdefault("default", name)
        return parent[name]


def read_items(group: h5py.Group, layout: FieldLayout) -> dict[str, Any]:
    """The fields that a group has. Those that go by spectrum are left as datasets, one an item."""
    items = sorted(group[f"{layout.item}s"].values(), key=lambda item: item.attrs["index"])
    arrays: dict[str, Any] = {layout.names.name: [item.attrs["name"] for item in items]}
    for name, field in layout.fields.items():
        path = _path(field)
        parents = items if field.is_by_item else [group]
        if field is layout.names or not parents or path not in parents[0]:
            continue
        found = [parent[path] for parent in parents]
        if not field.is_by_spectrum:
            found = [read_values(dataset) for dataset in found]
        arrays[name] = found if field.is_by_item else found[0]
    return arrays


def _add_item(items: h5py.Group, name: str, index: int) -> h5py.Group:
    group = items.create_group(hdf5_name(name, items), track_order=True)
    group.attrs.update(NX_class="NXcollection", name=hdf5_text(name), index=index)
    return group


def _path(field: Field) -> str:
    """Where a field lies, within its item's group or else the region's."""
    own_name = field.stored_as or field.name
    if field.shape not in _PLOTTED:
        return own_name
    if field.error_of:
        return f"{field.error_of}/{field.error_of}_errors"
    return f"{field.name}/{own_name}"


def _gathered(pieces: Iterable[ItemPiece]) -> Iterator[ItemPiece]:
    """Join consecutive pieces into ones of about WRITE_BYTES."""
    held: list[ItemPiece] = []
    size = 0
    for piece in pieces:
        held.append(piece)
        size += sum(values.nbytes for values in piece.values.values())
        if size >= WRITE_BYTES:
            yield _joined(held)
            held = []
            size = 0
    if held:
        yield _joined(held)


def _joined(pieces: list[ItemPiece]) -> ItemPiece:
    names = pieces[0].values
    values = {name: np.concatenate([p.values[name] for p in pieces], axis=-1) for name in names}
    return ItemPiece(pieces[0].start, values)
