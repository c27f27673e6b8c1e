"""The values along one dimension of a dataset, and how much they look like electron energy."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._errors import FastpeaksError
from ..._hdf5 import Packing
from ..._labels import energy_kind
from ..._stack import EnergyKind
from .packing import packing_of
from .tree import Node, once_a_node, texts, words


def _set(names: str) -> frozenset[str]:
    return frozenset(names.split())


ENERGY_WORDS = _set("energy energies ev kev enax binding bindingenergy be eb ebin ebind")
ENERGY_WORDS |= _set("kinetic kineticenergy ke ek ekin")
SIGNAL_WORDS = _set("count counts cps data image images intensity intensities raw signal")
SIGNAL_WORDS |= _set("spectra spectrum")
# Energies that are not the electron's: a scan may run along one, so it is a last resort.
_OTHER_ENERGIES = _set("beam excitation hv incident mono monochromator pass pgm photon source")
_OTHER_ENERGIES |= _set("gun ion primary pump sputter")
_NOT_ENERGIES = _set("angle angles cycle delay depth error errors resolution scan temperature time")
_BERYLLIUM = re.compile(r"(?<![A-Za-z])Be[ _]?(?:1s|KLL)")
_NO_UNITS = ("", "1", "a.u.", "arb", "arb.", "generic", "none", "_none_", "unknown", "<undefined>")


class Likeness(IntEnum):
    """Whether a scale is the energy axis."""

    NO = 0
    MAYBE = 1  # nothing says what it is
    YES = 2


@dataclass(frozen=True)
class Scale:
    """The values along one dimension: stored in `node`, `computed`, or from `start` and `step`."""

    name: str
    dimension: int
    node: Node | None = None
    units: str = ""
    description: str = ""  # any other words that the file has for it
    along: int = -1  # the axis of a multi-dimensional node that runs along `dimension`
    start: float = 0.0
    step: float = 1.0
    computed: tuple[float, ...] = ()
    default: bool = False  # the file's own choice for this dimension
    spectral: bool = False  # the file says that spectra run along it
    declared: bool = True  # false if only its length ties it to the dimension

    @classmethod
    def stored_in(cls, node: Node, dimension: int, **details: Any) -> "Scale":
        labels = (node.label(name) for name in ("type", "long_name", "name", "quantity", "label"))
        details.setdefault("name", node.name)
        return cls(
            dimension=dimension,
            node=node,
            units=node.label("units", "unit", "Units", "Unit"),
            description=" ".join(labels),
            **details,
        )

    @property
    def where(self) -> str:
        return self.node.path if self.node else repr(self.name)

    @property
    def counts_channels(self) -> bool:
        """Whether it is no more than 0, 1, 2 and so on."""
        return not (self.node or self.computed or self.units or self.start) and self.step == 1

    @cached_property
    def energy_units(self) -> str | None:
        """eV, keV or meV; "" if the file does not say; None if it is not an energy."""
        unlabelled = self.units.strip().lower() in _NO_UNITS
        units = f"{self.name} {self.description}" if unlabelled else self.units
        match = re.search(
            r"(?<![^\W_])(?<!/)(k|K|m|kilo|milli)?-?(?i:ev|electron[ _-]?volts?)(?![^\W_])", units
        )
        if match:
            return f"{(match[1] or '')[:1].lower()}eV"
        return "" if unlabelled else None

    @cached_property
    def likeness(self) -> Likeness:
        name = words(self.name)
        said = words(_BERYLLIUM.sub("", f"{self.name} {self.description}"))
        if self.energy_units is None or (self.node and self.node.kind in ("O", "S", "U")):
            return Likeness.NO
        if said & _NOT_ENERGIES and not said & ENERGY_WORDS and not self.energy_units:
            return Likeness.NO
        if said & {"error", "errors", "resolution"} or "indices" in name:
            return Likeness.NO
        # A long name may well say at which photon energy a binding energy was measured.
        has_kind = energy_kind(self.name) != "unknown"
        about = name if has_kind else said
        if about & _OTHER_ENERGIES or name == {"fermi", "energy"} or self._is_linked_to_the_beam():
            return Likeness.MAYBE
        named = has_kind or said & ENERGY_WORDS or name in ({"e"}, {"e", "ef"})
        if self.energy_units or self.spectral or (named and not name & SIGNAL_WORDS):
            return Likeness.YES
        return Likeness.MAYBE

    @property
    def kind(self) -> EnergyKind:
        return energy_kind(f"{self.name} {self.description} {self.units}")

    def values(self, length: int) -> NDArray[Any]:
        """One value a step, if the file agrees with `length`. Bin edges become centres."""
        if self.node is None:
            return np.array(self.computed or self.start + self.step * np.arange(length))
        values = self.node.read()
        if not self.node.is_numeric:
            return np.array(texts(values), dtype=str)
        if (packing := packing_of(self.node)) != Packing():
            values = packing.unpack(values)
        values = self._one_row(values) if self.node.rank > 1 else values.ravel()
        if self.declared and values.size == length + 1:
            values = values[:-1] / 2 + values[1:] / 2
        return values.astype(values.dtype.newbyteorder("="))

    def _one_row(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return the axis once, where scanning software has stored it again at every point."""
        rows = np.moveaxis(values, self.along, -1)
        if rows.size == 0:
            return rows.ravel()
        rows = rows.reshape(-1, rows.shape[-1])
        step = np.ptp(rows[0].astype(np.float64)) / rows.shape[1]
        spread = rows.max(axis=0).astype(np.float64) - rows.min(axis=0)
        if not (spread <= step / 20).all():
            raise FastpeaksError(
                f"{self.where} differs from spectrum to spectrum; give an axis that all share "
                "with --energy"
            )
        return rows[0]

    def _is_linked_to_the_beam(self) -> bool:
        target = self.node.label("target") if self.node else ""
        holder = target.split("/")[-2:-1]
        return "/instrument/" in target and bool(words("".join(holder)) & _OTHER_ENERGIES)


def by_length(node: Node, shape: tuple[int, ...], dimensions: Iterable[int]) -> list[Scale]:
    """The node as a scale on each of these dimensions that it would fit."""
    if not node.shape or node.rank == 0:
        return []
    length = node.size if node.rank == 1 else node.shape[-1]
    fitting = [dimension for dimension in dimensions if shape[dimension] == length]
    return [Scale.stored_in(node, dimension, declared=False) for dimension in fitting]


def is_energy_axis(node: Node) -> bool:
    """Whether a dataset is an energy, and not a spectrum whose label only speaks of one."""
    name = words(node.name)
    is_plain = bool(name & ENERGY_WORDS) and not name & SIGNAL_WORDS
    return is_energy(node) and (is_plain or node.is_monotonic)


@once_a_node
def is_energy(node: Node) -> bool:
    """Whether a dataset calls itself an electron energy."""
    return node.is_numeric and Scale.stored_in(node, 0).likeness is Likeness.YES
