"""Backgrounds: a straight line, and electrons of the fitted components that lost energy.

    background(E) = level + slope·ramp(E) + loss·∫ K(T)·envelope(E − T) dT,   T > 0

A new background is a function K of the energy lost, in eV, and a line in BACKGROUNDS.
"""

from collections.abc import Callable

import numpy as np

from .._errors import FastpeaksError
from .shapes import Floats

DEFAULT_BACKGROUND = "shirley"
TOUGAARD_C = 1643.0  # eV², of the universal cross-section
NODES = 128  # energies at which K is sampled to be factorised
NEGLIGIBLE = 1e-5  # of the largest singular value


def shirley(lost: Floats) -> Floats:
    return np.ones_like(lost)


def tougaard(lost: Floats) -> Floats:
    return lost / (TOUGAARD_C + lost**2) ** 2


BACKGROUNDS: dict[str, Callable[[Floats], Floats] | None] = {
    "linear": None,
    "shirley": shirley,
    "tougaard": tougaard,
}


def checked_background(name: object) -> str:
    if not isinstance(name, str) or name.lower() not in BACKGROUNDS:
        raise FastpeaksError(
            f"there is no background {name!r}; choose from {', '.join(BACKGROUNDS)}"
        )
    return name.lower()


def loss_factors(name: str, energy: Floats, electronvolts: float) -> Floats:
    """Return f, shaped (term, 2, channel), with K(E[i] − E[j])·ΔE[j] = Σ f[r, 0, i]·f[r, 1, j].

    The convolution then takes one running total for each term: one for Shirley, and about four
    for Tougaard in a narrow scan. `energy` runs toward higher binding energy, in units of so many
    `electronvolts`. K is scaled to be at most 1 within the range.
    """
    function = BACKGROUNDS[name]
    if function is None:
        return np.empty((0, 2, len(energy)))
    lost = np.abs(energy - energy[0]) * electronvolts
    nodes = np.linspace(0, lost[-1], min(NODES, max(24, int(lost[-1] / 4))))
    left, singular, right = np.linalg.svd(function(nodes[:, None] - nodes))
    kept = singular > NEGLIGIBLE * singular[0]
    outer = function(lost[:, None] - nodes) @ right[kept].T / singular[kept]
    inner = left[:, kept].T @ function(nodes[:, None] - lost) / function(lost).max()
    return np.stack([outer.T, inner * np.abs(np.gradient(energy))], axis=1)


def loss_curve(factors: Floats, envelope: Floats) -> Floats:
    """Return the integral of the module's equation. A channel takes half of its own share."""
    shares = factors[:, 1] * envelope
    return (factors[:, 0] * (np.cumsum(shares, axis=1) - shares / 2)).sum(axis=0)
