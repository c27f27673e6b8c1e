"""The peaks that a sweep is scored against: one list for the stack, or one for each spectrum."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._errors import FastpeaksError, warn
from .._methods.sweeping.driver import ReferenceLists
from .._results.region import Region
from .._simd.scratch import Floats
from .._stack import ELECTRONVOLTS, EnergyKind
from .score import TOLERANCE, checked_numbers, checked_tolerance, checked_weights


@dataclass(frozen=True, eq=False)
class Reference:
    """A table with one row a peak, in any order."""

    energy: Floats
    weights: Floats
    spectrum: NDArray[np.int64] | None = None  # None for one list
    n_spectra: int | None = None  # that it was made for, where known
    regions: NDArray[np.str_] | None = None  # where a file names them
    energy_kind: EnergyKind = "unknown"  # which stands for the scale that tables show
    energy_units: str | None = None  # None for those of the axis
    path: Path | None = None
    tolerance: float = TOLERANCE  # eV

    def reaches(self, region: Region) -> bool:
        """Whether it has a peak within the region."""
        try:
            own = self._of_region(region)
            return bool(own.weights[_inside(own._stored_energy(region), region)].any())
        except FastpeaksError:
            return False

    def on_axis(self, region: Region) -> "Reference":
        """Return the peaks within the region, in order, on its stored axis."""
        own = self._of_region(region)
        own._check_spectra(region)
        energy = own._stored_energy(region)
        inside = _inside(energy, region)
        low, high = np.sort(region.to_shown(_ends(region)))
        axis = f"{region.name!r} ({region.shown_label} {low:g} to {high:g} {region.energy_units})"
        if not own.weights[inside].any():
            raise FastpeaksError(
                f"{self._title} has no energy inside the axis of {axis}; "
                "check its scale and units, or choose another region or range"
            )
        if not inside.all():
            warn(
                f"{np.count_nonzero(~inside):,} of the {len(inside):,} peaks of {self._title} "
                f"lie outside the axis of {axis}, and are left out"
            )
        placed = replace(own, energy=energy, n_spectra=region.n_spectra)._rows(inside)
        steps = 0 if placed.spectrum is None else np.diff(placed.spectrum)
        if np.all((steps > 0) | ((steps == 0) & (np.diff(placed.energy) >= 0))):
            return placed
        keys = [placed.energy] if placed.spectrum is None else [placed.energy, placed.spectrum]
        return placed._rows(np.lexsort(keys))

    def lists(self, region: Region) -> ReferenceLists:
        """Return the peaks as the kernels take them. They must have come from `on_axis`."""
        offsets = np.array([0, len(self.energy)])
        if self.spectrum is not None:
            offsets = np.searchsorted(self.spectrum, np.arange(region.n_spectra + 1))
        tolerance = checked_tolerance(self.tolerance) / ELECTRONVOLTS[region.energy_units]
        return ReferenceLists(self.energy, self.weights, offsets, tolerance)

    def provenance(self) -> dict[str, Any]:
        is_list = self.spectrum is None
        return {
            "file": str(self.path.absolute()) if self.path else None,
            "per_spectrum": not is_list,
            "peaks": int(np.count_nonzero(self.weights)),
            "energy": self.energy.tolist() if is_list else None,
            "weights": self.weights.tolist() if is_list else None,
            "tolerance": self.tolerance,
        }

    @property
    def _title(self) -> str:
        return f"the reference {self.path}" if self.path else "the reference"

    def _rows(self, chosen: NDArray[Any]) -> Self:
        spectrum = None if self.spectrum is None else self.spectrum[chosen]
        energy = self.energy[chosen]
        weights = self.weights[chosen]
        return replace(self, energy=energy, weights=weights, spectrum=spectrum, regions=None)

    def _of_region(self, region: Region) -> Self:
        if self.regions is None or (self.regions == self.regions[0]).all():
            return self
        if region.name not in self.regions:
            raise FastpeaksError(
                f"{self._title} lists several regions, but not {region.name!r}; "
                "add its peaks, or choose another region"
            )
        return self._rows(self.regions == region.name)

    def _check_spectra(self, region: Region) -> None:
        if self.spectrum is None:
            return
        spectra = self.n_spectra or max(region.n_spectra, self.spectrum.max(initial=0) + 1)
        if spectra != region.n_spectra:
            raise FastpeaksError(
                f"{self._title} has lists for {spectra:,} spectra, but {region.name!r} has "
                f"{region.n_spectra:,}; give one list for each, without binning, or one for all"
            )

    def _stored_energy(self, region: Region) -> Floats:
        unit = ELECTRONVOLTS[region.energy_units]
        energy = self.energy * (ELECTRONVOLTS[self.energy_units or region.energy_units] / unit)
        is_shown = self.energy_kind == "binding" and region.shown_label == "binding energy"
        if is_shown or self.energy_kind == "unknown":
            return region.from_shown(energy)
        if region.energy_kind in (self.energy_kind, "unknown"):
            return energy
        if not region.photon_energy:
            raise FastpeaksError(
                f"{self._title} has {self.energy_kind} energies, and {region.name!r} states no "
                f"photon energy to convert them; give {region.energy_kind} energies"
            )
        return region.from_shown(region.photon_energy / unit - energy)


def _ends(region: Region) -> Floats:
    return np.sort(region.energy[[0, -1]]) if region.energy.size else np.full(2, np.nan)


def _inside(energy: Floats, region: Region) -> NDArray[np.bool_]:
    low, high = _ends(region)
    return (low <= energy) & (energy <= high)


def as_reference(reference: Any, weights: Any, tolerance: float) -> Reference | None:
    """Check and convert whatever `sweep` takes as a reference."""
    checked_tolerance(tolerance)
    is_file = isinstance(reference, str | os.PathLike)
    if weights is not None and (is_file or reference is None):
        raise FastpeaksError("weights go with a list of reference energies; leave them out")
    if reference is None:
        return None
    if is_file:
        from .reference_file import read_reference

        peaks = read_reference(Path(reference))
    elif _is_nested(reference):
        peaks = _from_lists(reference, weights)
    else:
        energy = checked_numbers("the reference energies", reference)
        peaks = Reference(energy, checked_weights(weights, len(energy)))
    if not peaks.weights.any():
        raise FastpeaksError(f"{peaks._title} is empty; give a peak with a weight above 0")
    return replace(peaks, tolerance=float(tolerance))


def _is_nested(values: Any) -> bool:
    if isinstance(values, np.ndarray) and values.dtype != object:
        return values.ndim > 1
    return isinstance(values, list | tuple | np.ndarray) and any(map(np.ndim, values[:1]))


def _from_lists(lists: Any, weights: Any) -> Reference:
    lengths, energy = _joined("the reference energies", lists)
    if weights is not None:
        own_lengths, weights = _joined("the weights", weights)
        if own_lengths != lengths:
            raise FastpeaksError("the weights and the reference differ in form; give one a peak")
    spectrum = np.repeat(np.arange(len(lengths)), lengths)
    return Reference(energy, checked_weights(weights, len(energy)), spectrum, len(lengths))


def _joined(name: str, lists: Any) -> tuple[list[int], Floats]:
    if isinstance(lists, np.ndarray) and lists.ndim > 2:
        lists = lists.reshape(-1, lists.shape[-1])
    try:
        lengths = [len(own) for own in lists]
        return lengths, checked_numbers(name, np.concatenate(lists))
    except FastpeaksError:
        raise
    except (TypeError, ValueError):
        raise FastpeaksError(f"cannot read {name}; give a list of numbers a spectrum") from None
