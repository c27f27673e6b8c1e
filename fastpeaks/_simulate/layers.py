"""The coated glass again, with line areas that follow the physics, so that it can be quantified."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .physics import material
from .samples import coated_glass
from .simulation import Sample

SYMBOLS = ("C", "O", "Si", "Ti", "Ag", "Sn")
FORMULAS = (
    {"C": 9, "O": 1},
    {"Sn": 1, "O": 2},
    {"Ag": 1},
    {"Ti": 1, "O": 2},
    {"Si": 1, "O": 2},
)
SHIFTS = {"Sn": 1.8, "Ti": 4.7, "Si": 3.9, "O": -0.4}  # eV, of the oxides


def known_layers(levels: int = 60, channels: int = 2401) -> Sample:
    """Surveys down through carbon, SnO2, Ag, TiO2 and SiO2."""
    materials = tuple(material(formula, SHIFTS) for formula in FORMULAS)
    return replace(coated_glass(levels, channels), name="layers", materials=materials)


def true_percent(sample: Sample) -> NDArray[np.float64]:
    """Return the atomic percent of each of SYMBOLS at each level of `known_layers`."""
    atoms = np.array([[formula.get(symbol, 0) for formula in FORMULAS] for symbol in SYMBOLS])
    amounts, _ = sample.composition(np.arange(sample.n_spectra))
    return 100 * (atoms / atoms.sum(axis=0)) @ amounts.T
