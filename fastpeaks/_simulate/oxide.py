"""A depth profile through an oxide into its metal, whose chemical states overlap."""

import numpy as np
from numpy.typing import NDArray

from .._stack import Axis
from .materials import Line, Material
from .samples import Floats
from .simulation import Sample

SPLITTING = 1.9  # of Ta 4f
RATIO = 0.75
INTERFACE = 15.0  # nm
CHARGING = 0.3  # eV, of the pure oxide


def oxidised_tantalum(levels: int = 60, channels: int = 161) -> Sample:
    """Ta 4f down through 15 nm of Ta2O5 on tantalum, with a suboxide at the interface."""
    depth = np.linspace(0.0, 29.5, levels)
    materials = (
        _doublet("metal", 21.7, area=1.0, fwhm=0.8),
        _doublet("suboxide", 22.9, area=0.7, fwhm=1.3),
        _doublet("oxide", 26.4, area=0.5, fwhm=1.3),
    )

    def composition(indices: NDArray[np.int64]) -> tuple[Floats, Floats]:
        below = depth[indices] - INTERFACE
        oxide = (1 - np.tanh((below + 2) / 2)) / 2
        metal = (1 + np.tanh((below - 2) / 2)) / 2
        return np.stack([metal, 1 - metal - oxide, oxide], axis=1), CHARGING * oxide

    axes = (Axis("depth", depth, "nm"),)
    return Sample("Ta 4f", axes, np.linspace(34.0, 18.0, channels), materials, composition)


def _doublet(state: str, energy: float, area: float, fwhm: float) -> Material:
    main = area / (1 + RATIO)
    return (
        Line(f"Ta 4f7/2 {state}", energy, main, fwhm),
        Line(f"Ta 4f5/2 {state}", energy + SPLITTING, RATIO * main, fwhm),
    )
