"""The analyser's transmission function, which NXmpes and NXxps store against kinetic energy."""

import numpy as np
from numpy.typing import NDArray

from ..._errors import FastpeaksError
from ..._stack import ELECTRONVOLTS, Stack
from ..vendors import phi
from .settings import InstrumentSettings
from .tree import Node

WORK_FUNCTION_MARGIN = 10.0  # eV by which the function's own energies may fall short of the axis


def transmission_of(stack: Stack, settings: InstrumentSettings) -> NDArray[np.float64] | None:
    """Return the relative transmission in each channel, if the file gives one that covers them."""
    kinetic = _kinetic_energy(stack)
    if kinetic is None or not kinetic.size:
        return None
    if function := settings.member("transmission_function"):
        return _interpolated(function, kinetic)
    coefficients = _vector(settings.member("intensity_calibration_coefficients"))
    if coefficients.size == 2 and coefficients[0] > 0 and stack.pass_energy:  # converted from PHI
        values = phi.transmission(kinetic, stack.pass_energy, *coefficients)
        return values if np.isfinite(values).all() and (values > 0).all() else None
    return None


def _interpolated(function: Node, kinetic: NDArray[np.float64]) -> NDArray[np.float64] | None:
    energies = _vector(function.child("kinetic_energy"))
    values = _vector(function.child("relative_intensity"))
    if energies.size != values.size or energies.size < 2 or not (values > 0).all():
        return None
    shortfall = max(energies.min() - kinetic.min(), kinetic.max() - energies.max())
    if shortfall > WORK_FUNCTION_MARGIN:
        return None
    rising = np.argsort(energies)
    return np.interp(kinetic, energies[rising], values[rising])


def _kinetic_energy(stack: Stack) -> NDArray[np.float64] | None:
    energy = stack.energy * ELECTRONVOLTS[stack.energy_units]
    if stack.energy_kind == "binding" and stack.photon_energy:
        return stack.photon_energy - energy
    return energy if stack.energy_kind == "kinetic" else None


def _vector(field: Node | None) -> NDArray[np.float64]:
    """Return a field's values, or none unless they are all there and finite."""
    try:
        values = field.read().ravel() if field and field.is_numeric else np.empty(0)
    except FastpeaksError:
        return np.empty(0)
    return values.astype(np.float64) if np.isfinite(values).all() else np.empty(0)
