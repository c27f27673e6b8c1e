"""The result of a sweep: one row for each combination of a method's parameters."""

import math
from collections.abc import Iterator
from operator import index
from typing import TYPE_CHECKING, Any, Self

import h5py
import numpy as np
from numpy.typing import NDArray

from .._stack import Axis
from .base import Pending, Result
from .csv_table import TableRows
from .nexus import DefaultPlot
from .origin import Origin

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DESCRIPTIONS = {
    "gain": "variance over mean of the noise, through this combination's filter",
    "peaks": "peaks found, a spectrum",
    "false_peaks": "peaks to expect from noise alone, a spectrum",
    "matched": "percent of the reference's weight that is paired, mean over the spectra",
    "missed": "100 - matched",
    "noise": "found peaks that are not paired, a spectrum",
    "total": "matched - missed - noise",
    "detectability": "number of peaks found over the number in the reference",
}

Combination = dict[str, Any]


class Sweep(Result):
    """One row a combination of parameters. Each column is an attribute, and a row is a dict.

    columns: their names. The method's parameters, `gain` and `peaks` (a spectrum) come first. Then
        with a reference the means of the fields of `Score`, and without one `false_peaks`.
    best: the row with the highest total (the first, in a tie), or None without a reference.
    """

    _KIND = "sweep"
    _ROW = "combination"
    _CSV_ONLY = ("region", "method")

    def __init__(self, columns: dict[str, NDArray[Any]], origin: Origin) -> None:
        super().__init__(columns, origin)
        self.columns = tuple(columns)
        vars(self).update(columns)

    if TYPE_CHECKING:

        def __getattr__(self, column: str) -> NDArray[Any]: ...

    @property
    def best(self) -> Combination | None:
        return self[int(self.total.argmax())] if "total" in self.columns else None

    def __len__(self) -> int:
        return len(self.peaks)

    def __getitem__(self, row: int) -> Combination:
        """A parameter that is left to the method is NaN in its column, and None here."""
        if isinstance(row, str):
            raise TypeError(f"a Sweep is indexed by row; for a column, write sweep.{row}")
        values = {name: column[index(row)].item() for name, column in self._arrays.items()}
        return {name: None if math.isnan(value) else value for name, value in values.items()}

    def __iter__(self) -> Iterator[Combination]:
        return map(self.__getitem__, range(len(self)))

    def plot(self) -> "Figure":
        """The score, or without one the peaks, against `points`, with one curve a `k`."""
        return super().plot()

    def __repr__(self) -> str:
        text = f"<Sweep {self.name!r}: {len(self)} combinations of {self.provenance['method']}"
        best = self.best
        return f"{text}, best {best['total']:.1f} at {setting(self, best)}>" if best else f"{text}>"

    @classmethod
    def _write(cls, group: h5py.Group, pending: Pending[Self]) -> None:
        table = group.create_group("sweep", track_order=True)
        for name, values in pending.known.items():
            description = DESCRIPTIONS.get(name, "a parameter of the method")
            table.create_dataset(name, data=values).attrs["description"] = description

    @classmethod
    def _read(cls, group: h5py.Group, origin: Origin) -> dict[str, Any]:
        table = group["sweep"]
        names = [*origin.provenance["parameters"], *(n for n in DESCRIPTIONS if n in table)]
        return {name: np.asarray(table[name]) for name in names}

    def _default_plot(self) -> DefaultPlot:
        name = "total" if "total" in self.columns else "peaks"
        return DefaultPlot(name, self._arrays[name], "", [Axis(self._ROW, np.arange(len(self)))])

    def _header(self, with_binding: bool) -> list[str]:
        return [*self._CSV_ONLY, *self.columns]

    def _rows(self) -> Iterator[TableRows]:
        yield {"region": self.name, "method": self.provenance["method"]} | self._arrays


def setting(sweep: Sweep, row: Combination) -> str:
    """Such as 'points 11, k 3'."""
    names = [name for name in sweep.provenance["parameters"] if row.get(name) is not None]
    return ", ".join(f"{name} {row[name]:g}" for name in names)
