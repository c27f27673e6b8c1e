"""A stack of spectra on one energy axis, and what is known about it."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .._errors import FastpeaksError
from .axes import ELECTRONVOLTS, Axis, EnergyKind, checked_axis_number, checked_energy
from .facts import checked_counting_time, checked_transmission, one_a_spectrum
from .picking import as_index, lazily_picked, picked_from, picks_in, to_record

if TYPE_CHECKING:
    import xarray
    from matplotlib.figure import Figure

AxisNames = int | str | tuple[int | str, ...] | None

_NUMBERS = {
    "photon_energy": "eV",
    "pass_energy": "eV",
    "work_function": "eV",
    "source_angle": "degrees",
}


@dataclass(frozen=True, eq=False, repr=False)
class Stack:
    """Spectra that share an energy axis. Nothing is read until it is needed.

    ``numpy.asarray(stack)`` gives the values as stored, with energy last. Index it like that
    array, as in ``stack[2:5, ::2]``, for a Stack of those spectra, which is not read either.

    `open` makes these. To say more about an array of your own than its energies:

    stored, energy, energy_axis: the values, one energy a channel, and the axis that it runs along.
    energy_kind, energy_units: "binding", "kinetic" or "unknown"; "eV", "keV" or "meV".
    photon_energy: in eV; with it, kinetic energies are also given as binding energies.
    name, units: of the region and of its values.
    counting_time: seconds a channel, all scans together; one number, or one a spectrum.
    pass_energy, work_function: in eV.
    analyser_mode: "FAT" (fixed analyser transmission) or "FRR" (fixed retard ratio).
    transmission: the analyser's relative transmission, one value a channel.
    source_angle: degrees between the source and the analyser.
    """

    stored: Any  # anything with shape, dtype and NumPy slicing, in the file's own axis order
    energy: NDArray[np.float64]
    _: KW_ONLY
    energy_axis: int = -1  # within `stored`
    energy_kind: EnergyKind = "unknown"
    energy_units: str = "eV"  # a key of ELECTRONVOLTS
    photon_energy: float | None = None  # eV
    axes: tuple[Axis, ...] = ()  # one for each axis but energy; plain indices if not given
    name: str = "data"
    units: str = ""  # of the values, as the file labels them
    technique: str = ""  # "XPS", "UPS", "AES" or, if unknown, ""
    dwell_time: float | None = None  # seconds a channel and scan
    scans: int | None = None
    counting_time: float | NDArray[np.float64] | None = None  # an array only if they differ
    pass_energy: float | None = None
    analyser_mode: str = ""
    transmission: NDArray[np.float64] | None = None
    work_function: float | None = None
    source_angle: float | None = None
    offset: float = 0.0  # eV by which binding energies read too high, once calibrated
    drift: NDArray[np.float64] | None = None  # eV that each spectrum adds to `offset`
    path: Path | None = None
    source_files: tuple[Path, ...] = ()  # all that its values come from, if not just `path`
    open_options: Mapping[str, Any] = field(default_factory=dict)  # that `open` was given
    dataset: str = ""  # where in the file
    steps: tuple[dict[str, Any], ...] = ()  # the picks, sums and means that made it, in order
    refusal: str = ""  # why peaks cannot be sought in it, if they cannot

    __iter__ = None  # or Python would loop by index, and find a single spectrum empty

    def __post_init__(self) -> None:
        self._check_values()
        self._check_description()
        self._set(energy_axis=checked_axis_number(self.energy_axis, self.stored.shape))
        self._set(energy=checked_energy(self.energy, self.stored.shape, self.energy_axis))
        shape = self.shape[:-1]
        if not self.axes:
            self._set(axes=tuple(Axis(f"axis_{i}", np.arange(n)) for i, n in enumerate(shape)))
        if tuple(len(axis.values) for axis in self.axes) != shape:
            raise FastpeaksError(f"the coordinates do not match the data's shape {self.shape}")
        if self.counting_time is not None:
            self._set(counting_time=checked_counting_time(self.counting_time, shape))
        if self.transmission is not None:
            self._set(transmission=checked_transmission(self.transmission, len(self.energy)))
        if self.drift is not None:
            self._set(drift=one_a_spectrum("drift", self.drift, shape))

    def _set(self, **fields: Any) -> None:
        """Replace frozen fields by their checked forms."""
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    def _check_values(self) -> None:
        if not hasattr(self.stored, "shape"):
            raise FastpeaksError("the data is not an array; pass it through numpy.asarray")
        if not all(isinstance(length, int | np.integer) for length in self.stored.shape):
            raise FastpeaksError(
                "the data's shape is not known; call its compute_chunk_sizes() first"
            )
        if not self.stored.shape:
            raise FastpeaksError("the data is a single value; give a spectrum or a stack of them")
        if self.dtype.kind not in "iuf":
            raise FastpeaksError(
                f"the data has type {self.stored.dtype}; give integers or real numbers"
            )

    def _check_description(self) -> None:
        for name, choices in ("energy_kind", get_args(EnergyKind)), ("energy_units", ELECTRONVOLTS):
            if (value := getattr(self, name)) not in [*choices]:
                raise FastpeaksError(f"{name} is {value!r}; choose from {', '.join(choices)}")
        if self.analyser_mode not in ("FAT", "FRR", ""):
            raise FastpeaksError(f"analyser_mode is {self.analyser_mode!r}; choose FAT or FRR")
        for name, units in _NUMBERS.items():
            if not isinstance(value := getattr(self, name), Real | None):
                raise FastpeaksError(f"{name} is {value!r}; give a number in {units}")
        if not (isinstance(self.offset, Real) and math.isfinite(self.offset)):
            raise FastpeaksError(f"offset is {self.offset!r}; give a number in eV")
        if not all(isinstance(axis, Axis) for axis in self.axes):
            raise FastpeaksError(
                "axes must be those of another Stack; for coordinates of your own, pass an "
                "xarray DataArray in place of a Stack"
            )

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape with energy last."""
        shape = [int(length) for length in self.stored.shape]
        shape.append(shape.pop(self.energy_axis))
        return tuple(shape)

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(self.stored.dtype)

    @property
    def n_spectra(self) -> int:
        return math.prod(self.shape[:-1])

    @property
    def binding_energy(self) -> NDArray[np.float64] | None:
        """The axis as binding energy, in `energy_units`, where that is known."""
        unit = ELECTRONVOLTS[self.energy_units]
        if self.energy_kind == "binding":
            return self.energy - self.offset / unit
        if self.energy_kind == "kinetic" and self.photon_energy:
            return (self.photon_energy - self.offset) / unit - self.energy
        return None

    def __getitem__(self, key: Any) -> "Stack":
        *picks, channels = picks_in(key, self.shape)
        if isinstance(channels, int):
            raise IndexError("one channel is not a spectrum; slice the energy axis, the last one")
        before = picks[: self.energy_axis]
        stored = lazily_picked(self.stored, (*before, channels, *picks[self.energy_axis :]))

        def by_spectrum(fact: Any) -> Any:
            return picked_from(fact, tuple(picks)) if isinstance(fact, np.ndarray) else fact

        step = {"shape": list(self.shape[:-1]), "pick": list(map(to_record, [*picks, channels]))}
        transmission = self.transmission
        return replace(
            self,
            stored=stored,
            energy=self.energy[as_index(channels)],
            energy_axis=sum(not isinstance(pick, int) for pick in before),
            axes=tuple(
                replace(axis, values=np.asarray(axis.values)[as_index(pick)])
                for axis, pick in zip(self.axes, picks, strict=True)
                if not isinstance(pick, int)
            ),
            counting_time=by_spectrum(self.counting_time),
            transmission=None if transmission is None else transmission[as_index(channels)],
            drift=by_spectrum(self.drift),
            steps=(*self.steps, step),
        )

    def sum(
        self,
        axis: AxisNames = None,
        where: ArrayLike | None = None,
        *,
        calibrate: Mapping[str, Any] | None = None,
        **numpy: Any,
    ) -> "Stack":
        """Add the spectra along these axes, by number or name; by default, along all but energy.

        where: True for each spectrum to be added, shaped like the stack without energy.
        calibrate: a line, such as {"C 1s": 284.8}, on which spectra that drift are first lined up.
            A sum stays at their mean offset, which the same argument of an analysis takes off.

        The stack is read block by block. Aborted scans and spectra with NaN are left out, with a
        warning, unless they are most of a sum.
        """
        return self._combined("sum", axis, where, calibrate, numpy)

    def mean(
        self,
        axis: AxisNames = None,
        where: ArrayLike | None = None,
        *,
        calibrate: Mapping[str, Any] | None = None,
        **numpy: Any,
    ) -> "Stack":
        """Average the spectra. The arguments are those of `sum`."""
        return self._combined("mean", axis, where, calibrate, numpy)

    def _combined(
        self, how: Any, axis: AxisNames, where: Any, calibrate: Any, numpy: dict[str, Any]
    ) -> Any:
        if "out" in numpy:  # numpy.sum(stack) and numpy.mean(stack) come here, and want numbers
            mask = True if where is None else where
            return getattr(np.asarray(self), how)(axis, where=mask, **numpy)
        if numpy:
            raise TypeError(f"{how} takes axis, where and calibrate, not {', '.join(numpy)}")
        from .._analysis.sums import combined

        return combined(self, how, axis, where, calibrate=calibrate)

    def to_xarray(self) -> "xarray.DataArray":
        """Return the values with energy last, and their coordinates and facts.

        A stack of over 256 MB in a file stays there, behind a Dask array.
        """
        from .._readers.xarray import to_data_array

        return to_data_array(self)

    def plot(self) -> "Figure":
        """Return a matplotlib figure of the spectra, or of a sample if they are many."""
        from .._plots.stack import plot_stack

        return plot_stack(self)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        values = np.moveaxis(np.asarray(self.stored[...]), self.energy_axis, -1)
        return np.array(values, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        span = f"{self.energy[0]:g} to {self.energy[-1]:g}" if self.energy.size else "no"
        kind = "" if self.energy_kind == "unknown" else f" {self.energy_kind}"
        size = " x ".join(map(str, self.shape))
        return f"<Stack {self.name!r}: {size} {self.dtype}, {span} {self.energy_units}{kind}>"
