"""An Avantage data space, whichever file it came from, and the stack that it stands for.

A data space is an array with properties. Each of its dimensions has one or more axes: that of a
profile has both etch time and etch level. Energies are stored as kinetic energy.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._stack import Axis
from ...contents import Contents
from ...series import checked_stack, counting_time, is_transmission
from ...text import UNKNOWN_FROM, label

_XPS = 17  # of the property `technique`
_CONSTANT_PASS_ENERGY = 1  # of the property `analyser_mode`
_MAX_UPS_ENERGY = 100.0  # eV
_REFERENCE_ENERGY = 1118.0  # eV; where Avantage's transmission correction leaves values unchanged


@dataclass(frozen=True)
class SpaceAxis:
    is_energy: bool
    axis: Axis


@dataclass(frozen=True)
class Properties:
    """Those properties of a data space that are used. None where the file does not have one."""

    title: str | None = None
    value_label: str | None = None
    technique: int | None = None
    source_energy: float | None = None  # eV
    energy_scale: int | None = None  # 0 if Avantage shows kinetic and not binding energy
    dwell_time: float | None = None  # seconds
    scans_planned: int | None = None
    scans_done: int | None = None
    analyser_mode: int | None = None
    pass_energy: float | None = None
    work_function: float | None = None
    transmission_is_removed: bool | None = None
    transmission_coefficients: tuple[float, ...] = ()


def to_contents(
    path: Path, values: NDArray[np.float64], dimensions: list[list[SpaceAxis]], found: Properties
) -> Contents:
    """Make the stack of a data space, given the axes of each dimension of its values."""
    energies = [(i, a.axis) for i, axes in enumerate(dimensions) for a in axes if a.is_energy]
    if not energies or len(energies[0][1].values) < 2:
        return Contents(skipped=["it is an image or a table, with no scan over energy"])
    values = np.where(np.abs(values) < UNKNOWN_FROM, values, np.nan)
    if np.isnan(values).all():
        return Contents(skipped=["it has no values, as the scan was never run"])
    dimension, energy = energies[0]
    others = [_coordinate(axes) for i, axes in enumerate(dimensions) if i != dimension]
    axes = tuple(axis for axis in others if len(axis.values) > 1)
    shape = [len(axis.values) for axis in axes]
    stack = checked_stack(
        path,
        np.moveaxis(values, dimension, -1).reshape(*shape, len(energy.values)),
        energy.values,
        energy_kind="kinetic",
        axes=axes,
        name=label(found.title or ""),
        units=label(found.value_label or "Counts"),
        **_settings(found, energy.values),
    )
    return Contents([stack])


def transmission(
    kinetic_energy: NDArray[np.float64], pass_energy: float, coefficients: tuple[float, ...]
) -> NDArray[np.float64]:
    """Return T, where log₁₀(T/Ep) is a polynomial in log₁₀(E/Ep), lowest power first."""
    log_retard_ratio = np.log10(kinetic_energy / pass_energy)
    return pass_energy * 10 ** np.polyval(coefficients[::-1], log_retard_ratio)


def _coordinate(axes: list[SpaceAxis]) -> Axis:
    """Return the first axis of a dimension that tells all its steps apart."""
    distinct = (a.axis for a in axes if len(np.unique(a.axis.values)) == len(a.axis.values))
    return next(distinct, axes[0].axis)


def _settings(found: Properties, energy: NDArray[np.float64]) -> dict[str, Any]:
    # The source of an Auger or a loss spectrum has an energy too, but it is that of electrons.
    is_photoemission = found.technique == _XPS or found.energy_scale != 0
    photon_energy = _positive(found.source_energy) if is_photoemission else None
    technique = "XPS" if photon_energy and photon_energy > _MAX_UPS_ENERGY else "UPS"
    has_pass_energy = found.analyser_mode in (None, _CONSTANT_PASS_ENERGY)  # else a retard ratio
    pass_energy = _positive(found.pass_energy) if has_pass_energy else None
    dwell_time = _positive(found.dwell_time)
    scans = _positive(found.scans_done) or _positive(found.scans_planned)
    return {
        "photon_energy": photon_energy,
        "technique": technique if photon_energy else "",
        "dwell_time": dwell_time,
        "scans": scans,
        "counting_time": counting_time(dwell_time, scans),
        "pass_energy": pass_energy,
        "analyser_mode": "FAT" if pass_energy else "",
        "transmission": _remaining_transmission(found, energy, pass_energy),
        "work_function": _positive(found.work_function),
    }


def _remaining_transmission(
    found: Properties, energy: NDArray[np.float64], pass_energy: float | None
) -> NDArray[np.float64] | None:
    """Return the transmission that is still in the values.

    Most instruments take its shape out while they measure. Its dependence on the pass energy stays.
    """
    if not (pass_energy and found.transmission_coefficients):
        return None
    if found.transmission_is_removed:
        energy = np.full(len(energy), _REFERENCE_ENERGY)
    function = transmission(energy, pass_energy, found.transmission_coefficients)
    return function if is_transmission(function) else None


def _positive(setting: Any) -> Any:
    return setting if setting is not None and 0 < setting < UNKNOWN_FROM else None
