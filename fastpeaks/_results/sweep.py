"""The table of a sweep, and its HDF5 and CSV files."""

import math
import os
from collections.abc import Iterable, Iterator
from operator import index
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np
from numpy.typing import NDArray

from .._errors import missing_extra
from .header import add_region, read_provenance, source_files
from .output import Output
from .region import Region

if TYPE_CHECKING:
    import pandas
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

Row = dict[str, Any]


class Sweep:
    """One row a combination of parameters. Each column is an attribute, and a row is a dict.

    columns: their names. The method's parameters, `gain` and `peaks` (a spectrum) come first. Then
        with a reference the means of the fields of `Score`, and without one `false_peaks`.
    best: the row with the highest total (the first, in a tie), or None without a reference.
    name: the stack's.
    provenance: the audit trail.
    """

    def __init__(
        self, columns: dict[str, NDArray[Any]], region: Region, provenance: dict[str, Any]
    ) -> None:
        self._columns, self._region = columns, region
        self.columns, self.name, self.provenance = tuple(columns), region.name, provenance
        vars(self).update(columns)

    if TYPE_CHECKING:

        def __getattr__(self, column: str) -> NDArray[Any]: ...

    @property
    def best(self) -> Row | None:
        return self[int(self.total.argmax())] if "total" in self.columns else None

    def __len__(self) -> int:
        return len(self.peaks)

    def __getitem__(self, row: int) -> Row:
        """A parameter that is left to the method is NaN in its column, and None here."""
        if isinstance(row, str):
            raise TypeError(f"a Sweep is indexed by row; for a column, write sweep.{row}")
        values = {name: column[index(row)].item() for name, column in self._columns.items()}
        return {name: None if math.isnan(value) else value for name, value in values.items()}

    def __iter__(self) -> Iterator[Row]:
        return map(self.__getitem__, range(len(self)))

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write a .h5 or .csv file. An earlier result is replaced; any other file needs `force`."""
        reference = {"source": self.provenance["reference"]}
        inputs = source_files(self.provenance) + source_files(reference)
        with Output(path, inputs=inputs, force=force) as output:
            write([self], output)

    def to_pandas(self) -> "pandas.DataFrame":
        try:
            import pandas
        except ImportError:
            raise missing_extra("to_pandas", "tables") from None
        frame = pandas.DataFrame(self._columns)
        frame.attrs["provenance"] = self.provenance
        return frame

    def plot(self) -> "Figure":
        """The score, or without one the peaks, against `points`, with one curve a `k`."""
        from .._plots import plot_sweep

        return plot_sweep(self)

    def __repr__(self) -> str:
        text = f"<Sweep {self.name!r}: {len(self)} combinations of {self.provenance['method']}"
        best = self.best
        return f"{text}, best {best['total']:.1f} at {setting(self, best)}>" if best else f"{text}>"


def setting(sweep: Sweep, row: Row) -> str:
    """Such as 'points 11, k 3'."""
    names = [name for name in sweep.provenance["parameters"] if row.get(name) is not None]
    return ", ".join(f"{name} {row[name]:g}" for name in names)


def write(sweeps: Iterable[Sweep], output: Output) -> None:
    """Sweeps of one grid, region after region."""
    sweeps = list(sweeps)
    if output.suffix == ".csv":
        with output.csv(["region", "method", *sweeps[0].columns]) as csv:
            for sweep in sweeps:
                names = {"region": sweep.name, "method": sweep.provenance["method"]}
                csv.start_region(sweep.provenance | {"shape": sweep._region.shape})
                csv.write(names | sweep._columns)
        return
    with output.hdf5("sweep") as file:
        for sweep in sweeps:
            group = add_region(file, sweep._region, sweep.provenance)
            table = group.create_group("sweep", track_order=True)
            for name, values in sweep._columns.items():
                description = DESCRIPTIONS.get(name, "a parameter of the method")
                table.create_dataset(name, data=values).attrs["description"] = description


def read(group: h5py.Group) -> Sweep:
    """One region of a result file."""
    provenance, table = read_provenance(group), group["sweep"]
    names = [*provenance["parameters"], *(name for name in DESCRIPTIONS if name in table)]
    columns = {name: np.asarray(table[name]) for name in names}
    return Sweep(columns, Region.read(group), provenance)
