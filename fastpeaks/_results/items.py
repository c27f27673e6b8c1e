"""The base of results that hold values for each of their items, in every spectrum of a stack.

An item is a line, a component of a fit or an element. Such a result is a list of fields:

    class Heights(ItemResult, kind="heights", item="line", names="names"):
        names = Field((ITEM,), "name of the line", dtype=str)
        height = Field((ITEM, STACK), "height above the background", units="intensity")

An analysis returns ``Pending(Heights, origin, {"names": ...}, pieces)``, in which each piece is
an `ItemPiece` with the fields that end in STACK. The first field shaped (ITEM, STACK) is the
amount, which TIFF maps and wide tables show.
"""

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, Self

import h5py
import numpy as np
from numpy.typing import NDArray

from .._errors import FastpeaksError
from .._stack import Axis
from .._stack.boxes import boxes_between
from .base import Pending, Result
from .csv_table import TableRows
from .export import Amount
from .fields import CHANNEL, ITEM, STACK, Binding, Field, FieldLayout, ItemPiece, flattened
from .item_file import ItemWriter, read_items
from .nexus import DefaultPlot
from .origin import Origin
from .text import printable

PIECE_VALUES = 1 << 18  # of one field
LOAD_AT_ONCE_VALUES = 1 << 22


class ItemResult(Result):
    """`len` counts the items, and a loop gives their names.

    ``result["name"]`` is one item, and ``result[["one", "other"]]`` the result of those alone.
    A field that is not given reads as NaN, 0 or empty text.
    """

    _LAYOUT: ClassVar[FieldLayout]

    def __init_subclass__(cls, *, kind: str, item: str, names: str) -> None:
        members = vars(cls).values()
        fields = {one.name: one for one in members if isinstance(one, Field)}
        bindings = {one.of: one.name for one in members if isinstance(one, Binding)}
        cls._KIND = kind
        cls._LAYOUT = FieldLayout(item, fields[names], fields, bindings)
        cls._HAS_AMOUNTS = cls._LAYOUT.amount is not None

    def __init__(self, arrays: dict[str, Any], origin: Origin) -> None:
        # In the order of their declaration, which is that of files and tables.
        order = list(self._LAYOUT.fields)
        super().__init__({name: arrays[name] for name in sorted(arrays, key=order.index)}, origin)
        self._names: tuple[str, ...] = self._value_of(self._LAYOUT.names)

    def __len__(self) -> int:
        return len(self._names)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str | int | np.integer):
            return Item(self._only([self._index_of(key)]))
        chosen = np.arange(len(self))[key] if _is_slice_or_mask(key) else key
        return self._only([self._index_of(one) for one in chosen])

    def _index_of(self, key: str | int | np.integer) -> int:
        """Find an item by its place, its name, or a label that no other item has."""
        if not isinstance(key, str):
            return range(len(self))[key]
        if key in self._names:
            return self._names.index(key)
        labels = getattr(self, "labels", ())
        if key and labels.count(key) == 1:
            return labels.index(key)
        choices = ", ".join(map(repr, self._names)) or "none"
        raise NoSuchItem(f"{self.name!r} has no {self._LAYOUT.item} {key!r}; it has {choices}")

    def _only(self, items: list[int]) -> Self:
        """The result of these items. Of one on disk, nothing is read."""
        arrays = dict(self._arrays)
        for name, held in arrays.items():
            if self._LAYOUT.fields[name].is_by_item:
                is_on_disk = isinstance(held, list) and items and isinstance(held[0], h5py.Dataset)
                arrays[name] = [held[i] for i in items] if is_on_disk else np.asarray(held)[items]
        return type(self)(arrays, self._origin)

    def __repr__(self) -> str:
        size = " x ".join(map(str, self.shape)) + " spectra" if self.shape else "1 spectrum"
        text = f"{type(self).__name__} {self.name!r}: {len(self)} in {size}"
        names = ", ".join(map(printable, self._names))
        return f"<{text}: {names}>" if names else f"<{text}>"

    def _held(self, field: Field) -> Any:
        """A field's values, wherever they are."""
        if field.name in self._arrays:
            return self._arrays[field.name]
        return field.blank(len(self), self._region)

    def _value_of(self, field: Field) -> Any:
        """A field as users get it, read from the file if it is still there."""
        held = self._held(field)
        values: NDArray[Any]
        if isinstance(held, list) and field.is_by_item and held:
            values = np.stack([np.asarray(one, field.dtype) for one in held])
        else:
            values = np.asarray(held, field.dtype)
        if field.name in self._arrays:
            self._arrays[field.name] = values
        if not field.shape:
            return values.item()
        return tuple(values.tolist()) if field.dtype is str and values.ndim == 1 else values

    def _binding_of(self, binding: Binding) -> NDArray[np.float64] | None:
        spectrum = None
        if self._LAYOUT.fields[binding.of].is_by_spectrum and self._region.drift is not None:
            spectrum = np.arange(self._region.n_spectra).reshape(self.shape)
        return self._region.to_binding(getattr(self, binding.of), spectrum)

    @classmethod
    def _joined(cls, pending: Pending[Self]) -> dict[str, Any]:
        region = pending.origin.region
        flat: dict[str, NDArray[Any]] = {}
        for start, arrays in pending.pieces:
            for name, values in arrays.items():
                if name not in flat:
                    dtype = cls._LAYOUT.fields[name].dtype
                    flat[name] = np.empty((*values.shape[:-1], region.n_spectra), dtype)
                flat[name][..., start : start + values.shape[-1]] = values
        shaped = {name: one.reshape(one.shape[:-1] + region.shape) for name, one in flat.items()}
        return pending.known | shaped

    def _split(self) -> Pending[Self]:
        by_spectrum = [name for name in self._arrays if self._LAYOUT.fields[name].is_by_spectrum]
        known = {name: getattr(self, name) for name in self._arrays if name not in by_spectrum}
        return Pending(type(self), self._origin, known, pieces_of(self, by_spectrum))

    @classmethod
    def _write(cls, group: h5py.Group, pending: Pending[Self]) -> None:
        names = pending.known[cls._LAYOUT.names.name]
        writer = ItemWriter(group, cls._LAYOUT, pending.origin.region, names)
        writer.write_known(pending.known)
        writer.write_pieces(pending.pieces)

    @classmethod
    def _read(cls, group: h5py.Group, origin: Origin) -> dict[str, Any]:
        in_file = read_items(group, cls._LAYOUT)
        lazy = cls(in_file, origin)
        values_a_spectrum = len(lazy) * len(lazy._columns((ITEM, STACK))) + 1
        if values_a_spectrum * origin.region.n_spectra <= LOAD_AT_ONCE_VALUES:
            return {name: getattr(lazy, name) for name in in_file}
        return lazy._arrays

    def _columns(self, *shapes: tuple[Any, ...]) -> list[Field]:
        """The table's fields that have one of these shapes, the items' names aside."""
        fields = [f for f in self._LAYOUT.fields.values() if f is not self._LAYOUT.names]
        return [field for field in fields if field.is_column and field.shape in shapes]

    def _column_names(self, with_binding: bool, *shapes: tuple[Any, ...]) -> list[str]:
        bindings = self._LAYOUT.bindings if with_binding else {}
        pairs = [(field.name, bindings.get(field.name)) for field in self._columns(*shapes)]
        return [name for pair in pairs for name in pair if name]

    def _coordinate_names(self) -> list[str]:
        layout = self._LAYOUT
        taken = ["region", layout.item, "spectrum", *layout.fields, *layout.bindings.values()]
        return self._region.coordinate_names(taken)

    def _header(self, with_binding: bool) -> list[str]:
        header = ["region", self._LAYOUT.item, *self._column_names(with_binding, (ITEM,))]
        if measures := self._column_names(with_binding, (ITEM, STACK), (STACK,)):
            header += ["spectrum", *self._coordinate_names(), *measures]
        return header

    def _row_total(self) -> int:
        return len(self) * (self._region.n_spectra if self._columns((ITEM, STACK), (STACK,)) else 1)

    def _rows(self) -> Iterator[TableRows]:
        """One row for each item in each spectrum, item after item."""
        by_item = {field.name: getattr(self, field.name) for field in self._columns((ITEM,))}
        by_item = self._with_bindings(by_item)
        measures = [field.name for field in self._columns((ITEM, STACK), (STACK,))]
        for item, name in enumerate(self._names):
            labels = {"region": self.name, self._LAYOUT.item: name}
            labels |= {column: values[item] for column, values in by_item.items()}
            if not measures:
                yield labels
            for start, values in pieces_of(self, measures, item):
                places = self._places(start, values)
                yield labels | places | self._with_bindings(values, places["spectrum"])

    def _places(self, start: int, values: TableRows) -> TableRows:
        """The index and coordinates of the spectra in a piece."""
        spectrum = start + np.arange(len(next(iter(values.values()))))
        coordinates = self._region.coordinates(spectrum)
        return {"spectrum": spectrum} | dict(
            zip(self._coordinate_names(), coordinates, strict=True)
        )

    def _with_bindings(self, columns: TableRows, spectrum: Any = None) -> TableRows:
        """Add binding energies wherever they are known, as another region may have the column."""
        extended = dict(columns)
        for name, binding_name in self._LAYOUT.bindings.items():
            if name in columns:
                extended[binding_name] = self._region.to_binding(columns[name], spectrum)
        return {name: values for name, values in extended.items() if values is not None}

    def _amounts(self) -> tuple[list[Amount], str]:
        amount = self._LAYOUT.amount
        if amount is None:
            return [], ""
        error = self._LAYOUT.error_of(amount)
        errors = [None] * len(self) if error is None else self._held(error)
        amounts = list(map(Amount, self._names, self._held(amount), errors))
        return amounts, self._region.units_of(amount.units)

    def _default_plot(self) -> DefaultPlot:
        """A spectrum if there is one, or else the first item's profile or map, or all items."""
        region = self._region
        fields = [self._LAYOUT.fields[name] for name in self._arrays]
        if spectrum := next((field for field in fields if field.shape == (CHANNEL,)), None):
            values = getattr(self, spectrum.name)
            return DefaultPlot("intensity", values, region.units, [region.shown_axis])
        numbers = [field for field in fields if field.shape == (ITEM,) and field.dtype is not str]
        field = self._LAYOUT.amount or numbers[0]
        units = region.units_of(field.units)
        if field.is_by_spectrum and region.n_spectra > 1 and len(self):
            return DefaultPlot(field.name, self._held(field)[0], units, region.axes)
        items = Axis(self._LAYOUT.item, np.arange(len(self)))
        return DefaultPlot(field.name, np.ravel(getattr(self, field.name)), units, [items])

    def _csv_trail(self) -> dict[str, Any]:
        fields = [self._LAYOUT.fields[name] for name in self._arrays]
        small = [f for f in fields if not f.is_by_spectrum and CHANNEL not in f.shape]
        of_items = {f.name: getattr(self, f.name) for f in small if f.is_by_item}
        of_result = {f.name: getattr(self, f.name) for f in small if not f.is_by_item}
        return of_result | super()._csv_trail() | {f"{self._LAYOUT.item}s": of_items}

    def _variables_and_coordinates(self) -> tuple[dict[str, Any], dict[str, Any]]:
        layout = self._LAYOUT
        region = self._region
        stack_dims = self._coordinate_names()
        coordinates: dict[str, Any] = {layout.item: np.array(self._names, str)}
        variables: dict[str, Any] = {}
        for field in self._columns((ITEM,), (ITEM, STACK), (STACK,)):
            dims = [layout.item] * field.is_by_item + stack_dims * field.is_by_spectrum
            attributes = {"units": region.units_of(field.units)} if field.units else {}
            target = variables if field.is_by_spectrum else coordinates
            target[field.name] = (dims, np.asarray(getattr(self, field.name)), attributes)
            if region.has_two_scales and (binding := layout.bindings.get(field.name)):
                target[binding] = (dims, getattr(self, binding), attributes)
        for name, axis in zip(stack_dims, self.axes, strict=True):
            coordinates[name] = (name, axis.values, {"units": axis.units} if axis.units else {})
        return variables, coordinates


class Item:
    """One line, component or element: the members of its result, without the axis of items.

    So `area` has the stack's shape, and `energy` is a number. `name` is the item's own.
    """

    def __init__(self, alone: ItemResult) -> None:
        self._alone = alone
        (self.name,) = alone

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        layout = self._alone._LAYOUT
        field_of = {binding: field for field, binding in layout.bindings.items()}
        field = layout.fields.get(field_of.get(name, name))
        value = getattr(self._alone, name)
        return value[0] if field and field.is_by_item and value is not None else value

    def __dir__(self) -> list[str]:
        return [name for name in dir(self._alone) if not name.startswith("_")]

    def __repr__(self) -> str:
        return f"<{self._alone._LAYOUT.item.capitalize()} {self.name!r} of {self._alone.name!r}>"


class NoSuchItem(FastpeaksError, KeyError):
    """Bad input to the command line, and a missing key to a program."""

    __str__ = FastpeaksError.__str__  # KeyError would put the message in quotes


def _is_slice_or_mask(key: Any) -> bool:
    return isinstance(key, slice) or np.asarray(key).dtype == bool


def pieces_of(
    result: ItemResult, names: Sequence[str], item: int | None = None
) -> Iterator[ItemPiece]:
    """These fields in pieces of bounded size, even from disk; with `item`, that item's alone."""
    spectra = result._region.n_spectra
    items = range(len(result)) if item is None else [item]
    step = max(1, PIECE_VALUES // max(1, len(items)))
    for start in range(0, spectra if names else 0, step):
        boxes = boxes_between(start, min(start + step, spectra), result.shape)
        values = {}
        for name in names:
            field = result._LAYOUT.fields[name]
            held = result._held(field)
            if not field.is_by_item:
                values[name] = flattened(held, boxes)
            elif item is not None:
                values[name] = flattened(held[item], boxes)
            elif items:
                values[name] = np.stack([flattened(one, boxes) for one in held])
        yield ItemPiece(start, values)
