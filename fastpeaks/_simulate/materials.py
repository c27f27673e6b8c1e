"""The lines of some elements under Al K-alpha, and the spectrum that a list of lines gives.

Energies are close to the tabulated ones. Areas and widths are plausible, not reference data.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._errors import FastpeaksError

PHOTON_ENERGY = 1486.6
SURVEY_ENERGY = np.linspace(1200.0, 0.0, 2401)
LORENTZIAN_SHARE = 0.2
STEP_PER_EV = 0.015  # height of the inelastic step behind a line of unit area
STEP_DECAY = 150.0  # eV over which the step sinks towards half of its height
SECONDARY_LEVEL = 0.03  # background that belongs to no line


class Line(NamedTuple):
    """A photoelectron or Auger line of a simulated material."""

    name: str
    energy: float  # binding energy in eV; apparent, for an Auger line
    area: float  # relative to C 1s
    fwhm: float  # eV


Material = tuple[Line, ...]


def _element(symbol: str, *lines: tuple[str, float, float, float]) -> Material:
    return tuple(Line(f"{symbol} {level}", *numbers) for level, *numbers in lines)


# fmt: off
ELEMENTS = {
    "Au": _element(
        "Au", ("5d", 5.0, 1.6, 4.5), ("5p3/2", 57.2, 0.9, 5.0), ("4f7/2", 84.0, 9.6, 1.3),
        ("4f5/2", 87.7, 7.4, 1.3), ("4d5/2", 335.1, 8.5, 4.4), ("4d3/2", 353.2, 5.6, 4.6),
        ("4p3/2", 546.4, 3.9, 5.6), ("4p1/2", 642.7, 1.1, 7.0), ("4s", 762.1, 0.8, 9.0),
    ),
    "Ag": _element(
        "Ag", ("4d", 5.5, 1.4, 3.0), ("4p", 60.0, 1.3, 10.0), ("4s", 97.3, 0.4, 6.0),
        ("3d5/2", 368.3, 9.0, 1.2), ("3d3/2", 374.3, 6.3, 1.2), ("3p3/2", 573.0, 4.4, 3.0),
        ("3p1/2", 603.8, 2.2, 3.1), ("3s", 719.0, 1.2, 8.0), ("M4NN", 1128.8, 2.2, 2.6),
        ("M5NN", 1134.8, 3.0, 4.0),
    ),
    "Cu": _element(
        "Cu", ("3d", 3.0, 0.6, 2.6), ("3p", 75.6, 1.8, 3.8), ("3s", 122.5, 0.6, 3.0),
        ("L2M45M45", 548.1, 0.7, 2.4), ("L3M45M45", 568.0, 3.4, 2.6),
        ("L3M23M45", 647.5, 2.4, 7.0), ("L3M23M23", 718.5, 1.6, 9.0),
        ("2p3/2", 932.6, 8.4, 1.4), ("2p1/2", 952.4, 4.2, 1.9), ("2s", 1096.7, 1.8, 8.0),
    ),
    "Sn": _element(
        "Sn", ("4d", 26.2, 2.4, 2.2), ("4p", 91.0, 1.2, 12.0), ("4s", 139.0, 0.5, 5.0),
        ("3d5/2", 486.7, 12.0, 1.6), ("3d3/2", 495.1, 8.2, 1.6), ("3p3/2", 716.5, 4.8, 3.8),
        ("3p1/2", 758.4, 2.3, 3.9), ("3s", 886.0, 1.1, 8.0), ("M4NN", 1054.0, 3.0, 4.0),
        ("M5NN", 1062.5, 3.6, 5.0),
    ),
    "Ti": _element(
        "Ti", ("3p", 37.3, 0.8, 2.4), ("3s", 62.4, 0.4, 3.2), ("2p3/2", 458.7, 5.2, 1.4),
        ("2p1/2", 464.4, 2.6, 2.2), ("2s", 565.0, 2.0, 6.0), ("L3M23M45", 1072.5, 1.6, 7.0),
        ("L3M23M23", 1105.0, 1.8, 9.0),
    ),
    "Si": _element("Si", ("2p", 103.3, 1.6, 1.8), ("2s", 154.3, 1.5, 2.6)),
    "O": _element("O", ("1s", 530.6, 2.9, 1.7), ("KL23L23", 976.0, 1.4, 5.0)),
    "C": _element("C", ("1s", 284.8, 1.0, 1.5)),
}
# fmt: on


def compound(**fractions: float) -> Material:
    """Return the lines of a material, from the atomic fraction of each element."""
    return tuple(
        line._replace(area=line.area * fraction)
        for symbol, fraction in fractions.items()
        for line in ELEMENTS[symbol]
    )


def peak(line: Line, energy: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return one line with no background: a pseudo-Voigt curve that holds the line's area."""
    squared = (2 * (energy - line.energy) / line.fwhm) ** 2
    gaussian = np.sqrt(np.log(2) / np.pi) * np.exp2(-squared)
    lorentzian = 1 / (np.pi * (1 + squared))
    return 2 * line.area / line.fwhm * (gaussian + LORENTZIAN_SHARE * (lorentzian - gaussian))


def background(material: Material, energy: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return a floor, plus a step behind each line: the electrons that lost energy on the way."""
    total = np.full(energy.shape, SECONDARY_LEVEL)
    for line in material:
        loss = energy - line.energy
        rise = (1 + np.tanh(loss / line.fwhm)) / 2
        decay = (1 + np.exp(-np.maximum(loss, 0) / STEP_DECAY)) / 2
        total += STEP_PER_EV * line.area * rise * decay
    return total


def spectrum(material: Material, energy: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the material's lines on their background."""
    return background(material, energy) + sum(peak(line, energy) for line in material)


def pure_survey(element: str, energy: NDArray[np.float64] = SURVEY_ENERGY) -> NDArray[np.float64]:
    """Return the noise-free survey of an element, in counts of up to about 100,000."""
    if element not in ELEMENTS:
        raise FastpeaksError(f"cannot simulate {element!r}; choose from {', '.join(ELEMENTS)}")
    return 20_000 * spectrum(ELEMENTS[element], energy)
