"""Offsets of the energy scale: given by the user, or measured on a reference line."""

import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from numbers import Real
from typing import Any, NamedTuple, Self

import numpy as np

from .. import _readers
from .._engine import Execution
from .._engine.selection import bin_means, bins_along
from .._errors import FastpeaksError, FastpeaksWarning, warn
from .._reference import lines_in_name
from .._stack import ELECTRONVOLTS, Stack
from .._stack.facts import one_a_spectrum
from .adjustments import Floats
from .prepared import Treatment
from .reference_line import SEARCH, line_positions
from .sums import replayed

SAME_SOURCE = 1.0  # eV of photon energy; another source has another offset
SMEARED = 0.4  # eV; the standard deviation of the offsets in a bin that doubles a narrow line


@dataclass(frozen=True, eq=False)
class Calibration:
    """By how many eV binding energies read too high: `offset`, plus each spectrum's `drift`."""

    offset: float
    drift: Floats | None  # shaped like the stack after binning
    record: dict[str, Any]  # for the audit trail

    @classmethod
    def of(cls, offsets: Floats, **record: Any) -> Self:
        """Split offsets, one for all or one a spectrum, into their median and the rest."""
        offset = float(np.median(offsets)) if offsets.size else 0.0
        if not offsets.size or offsets.min() == offsets.max():
            return cls(offset, None, record | {"offset": offset})
        span = [float(offsets.min()), float(offsets.max())]
        return cls(offset, offsets - offset, record | {"offset": offset, "offset_range": span})

    def applied_to(self, stack: Stack) -> Stack:
        """Return the stack with the common offset. The drift is that of binned spectra."""
        return replace(_with_binding_energies(stack), offset=self.offset, drift=None)

    def describe(self) -> str:
        record = self.record
        size = " to ".join(f"{eV:+.2f}" for eV in record.get("offset_range", [self.offset]))
        if "line" not in record:
            return f"Calibrated: an offset of {size} eV is taken off the binding energies"
        return (
            f"Calibrated on {record['line']} at {record['energy']:g} eV in {record['region']!r}: "
            f"an offset of {size} eV is taken off the binding energies"
        )


class ReferenceLine(NamedTuple):
    name: str  # of the line, or of the region that holds it
    energy: float  # its true binding energy, in eV
    is_shared: bool  # whether one offset serves all spectra

    @classmethod
    def parse(cls, given: Any) -> Self:
        if isinstance(given, Mapping) and len(given) == 1:
            ((name, value),) = given.items()
            is_shared = isinstance(value, Mapping) and list(value) == ["shared"]
            energy = value["shared"] if is_shared else value
            if isinstance(name, str) and isinstance(energy, Real) and math.isfinite(energy):
                return cls(name, float(energy), is_shared)
        raise FastpeaksError(
            f"calibrate is {given!r}; give one line and its binding energy, as {{'C 1s': 284.8}}, "
            "or as {'C 1s': {'shared': 284.8}} for one offset for all spectra"
        )


def find_calibration(
    stack: Stack, treatment: Treatment, execution: Execution
) -> Calibration | None:
    """Return the calibration that the options or the stack itself ask for, if any."""
    if treatment.offset is not None and treatment.calibrate is not None:
        raise FastpeaksError("both offset and calibrate are given; leave out one of them")
    if treatment.calibrate is not None:
        line = ReferenceLine.parse(treatment.calibrate)
        quiet = replace(execution, progress=None, journal=None)
        return _measured(_with_binding_energies(stack), line, treatment.bin, quiet)
    given = treatment.offset
    if given is None and (stack.offset or stack.drift is not None):
        given = stack.offset + (0.0 if stack.drift is None else stack.drift)
    if given is None:
        return None
    offsets = one_a_spectrum("offset", given, stack.shape[:-1])
    if not np.ndim(given):
        return Calibration.of(np.asarray(given, np.float64))
    _warn_of_smeared_bins(stack, offsets, treatment.bin)
    return Calibration.of(bin_means(offsets, bins_along(stack, treatment.bin)))


def _warn_of_smeared_bins(stack: Stack, offsets: Floats, bin: int) -> None:
    """Offsets are one a spectrum before binning, and NaN where they are not known."""
    factors = bins_along(stack, bin)
    is_known = np.isfinite(offsets)
    known = np.where(is_known, offsets, 0.0)
    share = bin_means(is_known.astype(np.float64), factors)
    share[share == 0] = 1.0
    variance = bin_means(known**2, factors) / share - (bin_means(known, factors) / share) ** 2
    if smeared := np.count_nonzero(variance > SMEARED**2):
        warn(
            f"bins are summed before they are calibrated, and in {smeared} of those of "
            f"{stack.name!r} the offsets scatter by up to {np.sqrt(variance.max()):.1f} eV, which "
            "broadens or splits the lines; use a smaller bin, or none"
        )


def _with_binding_energies(stack: Stack) -> Stack:
    """To calibrate an axis of unknown kind is to say that it holds binding energies."""
    if stack.energy_kind == "unknown":
        return replace(stack, energy_kind="binding")
    if stack.binding_energy is None:
        raise FastpeaksError(
            f"{stack.name!r} has kinetic energies and no photon energy, so it has no binding "
            "energies to calibrate; give its Stack a photon_energy"
        )
    return stack


def _measured(stack: Stack, line: ReferenceLine, bin: int, execution: Execution) -> Calibration:
    with _regions_beside(stack) as regions:
        region = _region_with(line, stack, regions)
        is_matched = _has_spectra_of(region, stack)
        if is_matched and region is not stack:
            region = _spectra_of(region, stack)
        region = replace(_with_binding_energies(region), offset=0.0, drift=None)
        positions = line_positions(region, line.energy, bin if is_matched else 1, execution)
        if is_matched and bin > 1 and not line.is_shared:
            _warn_of_smeared_bins(stack, line_positions(region, line.energy, 1, execution), bin)
        is_missing = np.isnan(positions)
        is_shared = line.is_shared or not is_matched or is_missing.all()
        common = math.nan
        if is_shared or (is_missing.any() and positions.ndim > 1):
            common = _common_position(region, line, positions, execution)

    record = {"line": line.name, "energy": line.energy, "region": region.name}
    if is_shared:
        source = f"the reference {line.name} in {region.name!r}"
        if not is_matched and (region.n_spectra > 1 or not line.is_shared):
            warn(
                f"{source} was not measured along with the spectra of {stack.name!r}, so one "
                "offset serves them all; check that it applies to them"
            )
        elif not line.is_shared and stack.n_spectra > 1:
            warn(
                f"{source} is too weak in single spectra, so one offset serves all of "
                f"{stack.name!r}, and any drift remains"
            )
        return Calibration.of(np.asarray(common - line.energy), **record)
    if is_missing.any():
        source = "that of the whole stack" if positions.ndim > 1 else "those of their neighbours"
        warn(
            f"the reference {line.name} is missing or too weak in {is_missing.sum()} of "
            f"{is_missing.size} spectra of {region.name!r}, which take their offset from {source}; "
            "a shift there may still be charging"
        )
        positions = _filled(positions, common)
    return Calibration.of(positions - line.energy, **record, missing=int(is_missing.sum()))


def _common_position(
    region: Stack, line: ReferenceLine, positions: Floats, execution: Execution
) -> float:
    """Return the line's position in the sum of all spectra, or else in the few that show it."""
    with _unwarned():
        common = float(line_positions(region.sum(), line.energy, 1, execution))
    if not math.isnan(common):
        return common
    if np.isnan(positions).all():
        raise FastpeaksError(
            f"{region.name!r} has no clear peak within {SEARCH:g} eV of {line.energy:g} eV to "
            f"serve as {line.name}; choose another reference, or give an offset"
        )
    return float(np.nanmedian(positions))


def _filled(positions: Floats, common: float) -> Floats:
    """Interpolate the gaps of a series, and hold its ends. Those of a map get the common value."""
    if positions.ndim > 1:
        return np.nan_to_num(positions, nan=common)
    known = np.flatnonzero(~np.isnan(positions))
    return np.interp(np.arange(len(positions)), known, positions[known])


@contextmanager
def _regions_beside(stack: Stack) -> Iterator[list[Stack]]:
    """Yield the regions of the stack's file in order, with the stack in place of its own."""
    if stack.path is None or not stack.path.is_file():
        yield [stack]
        return
    with _unwarned():
        file = _readers.open(stack.source_files or stack.path, **stack.open_options)
    with file:
        others = [stack if name == stack.name else other for name, other in file.items()]
        yield others if stack.name in file else [stack, *others]


def _region_with(line: ReferenceLine, stack: Stack, regions: list[Stack]) -> Stack:
    """Choose the region in which to measure the line."""
    wanted = set(lines_in_name(line.name))
    place = regions.index(stack)

    def suitability(region: Stack) -> tuple[Any, ...]:
        return (
            region.name == line.name,
            _has_spectra_of(region, stack),
            bool(wanted & set(lines_in_name(region.name))),
            -round(abs(region.energy[1] - region.energy[0]), 3),
            SequenceMatcher(None, region.name, stack.name).ratio(),  # tells samples apart
            -abs(regions.index(region) - place),
        )

    candidates = [region for region in regions if _can_serve(region, line, stack)]
    if not candidates:
        where = f"{stack.name!r} does not cover" if len(regions) == 1 else "no region covers"
        raise FastpeaksError(
            f"{where} the reference {line.name} at {line.energy:g} eV; choose another, or give "
            "an offset"
        )
    return max(candidates, key=suitability)


def _has_spectra_of(region: Stack, stack: Stack) -> bool:
    """Return whether the region was measured on the same samples, or at the same steps."""
    if region is stack:
        return True
    if _sample_names(region) and _sample_names(stack):
        return set(_sample_names(stack)) <= set(_sample_names(region))
    return region.shape[:-1] == (
        tuple(stack.steps[0]["shape"]) if stack.steps else stack.shape[:-1]
    )


def _spectra_of(region: Stack, stack: Stack) -> Stack:
    """Return the region's spectra that go with the stack's, picked and summed as those were."""
    names = _sample_names(region)
    wanted = _sample_names(stack)
    if names and wanted:  # names may repeat, so equal lists are not looked up
        return region if names == wanted else region[[names.index(name) for name in wanted]]
    return replayed(region, stack.steps, channels=False)


def _sample_names(stack: Stack) -> list[str]:
    """Return the labels of a series whose axis is text, and otherwise none."""
    is_named = len(stack.axes) == 1 and np.asarray(stack.axes[0].values).dtype.kind in "UO"
    return list(stack.axes[0].values) if is_named else []


def _can_serve(region: Stack, line: ReferenceLine, stack: Stack) -> bool:
    """Return whether the region covers the line, and was excited as the stack was."""
    binding = region.energy if region.energy_kind == "unknown" else region.binding_energy
    if region.refusal or binding is None or len(binding) < 2 or not region.n_spectra:
        return False
    photons = region.photon_energy, stack.photon_energy
    if photons[0] and photons[1] and abs(photons[0] - photons[1]) > SAME_SOURCE:
        return False
    return bool(binding.min() < line.energy / ELECTRONVOLTS[region.energy_units] < binding.max())


@contextmanager
def _unwarned() -> Iterator[None]:
    """Hold back warnings that the user has had already, or that concern another region."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FastpeaksWarning)
        yield
