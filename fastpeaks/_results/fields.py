"""How a result declares its arrays, so that files, tables and conversions follow from that."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from enum import Enum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._stack.boxes import Box, size_of
from .region import Region


class Along(Enum):
    """The axes whose lengths each result brings."""

    ITEM = "item"  # lines, components or elements; always first
    STACK = "stack"  # all the stack's axes but energy; always last
    CHANNEL = "channel"


ITEM, STACK, CHANNEL = Along


class ItemPiece(NamedTuple):
    """The values of consecutive spectra, for the fields that end in STACK."""

    start: int  # index of the first spectrum
    values: dict[str, NDArray[Any]]  # by field, with one axis of spectra in place of STACK


@dataclass(eq=False)
class Field:
    """An attribute of a result that is an array. One axis of text comes as a tuple.

    shape: ITEM, STACK, CHANNEL, fixed lengths, and None for any length. Empty for a single value.
    units: text, or "energy", "intensity" or "area" for the stack's own.
    error_of: the field of which this is one standard deviation.
    in_table: whether it is a column, if it has one value an item, a spectrum, or both.
    stored_as: its dataset's name, if that is not the attribute's.
    """

    shape: tuple[Along | int | None, ...]
    description: str
    _: KW_ONLY
    units: str = ""
    dtype: type = np.float64
    error_of: str = ""
    in_table: bool = True
    stored_as: str = ""
    name: str = field(init=False, default="")

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name
        self.__doc__ = self.description

    def __get__(self, result: Any, owner: type) -> Any:
        return self if result is None else result._value_of(self)

    @property
    def is_by_item(self) -> bool:
        return self.shape[:1] == (ITEM,)

    @property
    def is_by_spectrum(self) -> bool:
        return self.shape[-1:] == (STACK,)

    @property
    def is_column(self) -> bool:
        return self.in_table and self.shape in ((ITEM,), (STACK,), (ITEM, STACK))

    def lengths(self, items: int, region: Region) -> tuple[int, ...]:
        """The array's shape, with 0 where any length will do."""
        known: dict[Any, Any] = {
            ITEM: (items,),
            STACK: region.shape,
            CHANNEL: (len(region.energy),),
            None: (0,),
        }
        return tuple(length for axis in self.shape for length in known.get(axis, (axis,)))

    def blank(self, items: int, region: Region) -> NDArray[Any]:
        """What a result without this field has in its place: NaN, 0 or empty text."""
        value = np.full((), np.nan) if self.dtype is np.float64 else np.zeros((), self.dtype)
        return np.broadcast_to(value, self.lengths(items, region))


@dataclass(eq=False)
class Binding:
    """An attribute that gives the field `of` as binding energy, or None where that is unknown.

    Files and tables have it where the stored energies are kinetic.
    """

    of: str
    name: str = field(init=False, default="")

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name
        self.__doc__ = f"`{self.of}` as binding energy, or None where that is not known."

    def __get__(self, result: Any, owner: type) -> Any:
        return self if result is None else result._binding_of(self)


class FieldLayout(NamedTuple):
    """All that a class has declared."""

    item: str  # what one item is called, such as "line"
    names: Field  # the text that names the items
    fields: dict[str, Field]
    bindings: dict[str, str]  # field -> the name of the same as binding energy

    @property
    def amount(self) -> Field | None:
        """The field that says how much of an item a spectrum has: the first of its shape."""
        return next((f for f in self.fields.values() if f.shape == (ITEM, STACK)), None)

    def error_of(self, measure: Field) -> Field | None:
        return next((f for f in self.fields.values() if f.error_of == measure.name), None)


def flattened(array: Any, boxes: Sequence[Box]) -> NDArray[Any]:
    """The values in these boxes of an array's or a dataset's last axes, along one axis."""
    leading = array.shape[: len(array.shape) - len(boxes[0])]
    parts = [np.asarray(array[(..., *box)]).reshape(*leading, size_of(box)) for box in boxes]
    return np.concatenate(parts, axis=-1)
