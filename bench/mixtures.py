"""Simulated surveys of random mixtures, which depart from the tables as measured ones do."""

from typing import NamedTuple

import numpy as np

from fastpeaks import _reference as reference
from fastpeaks._simulate.materials import Line, spectrum
from fastpeaks._simulate.physics import material

AL, MG = 1486.6, 1253.6
STABLE = [symbol for symbol, element in reference.periodic_table().items() if element.rarity < 4]


class Mixture(NamedTuple):
    formula: dict[str, float]
    photon_energy: float
    offset: float
    energy: np.ndarray
    counts: np.ndarray


def mixture(symbol, seed):
    """Return a survey of this element with up to three others, and often oxygen and carbon."""
    rng = np.random.default_rng([reference.element(symbol).number, seed])
    others = rng.choice(STABLE, rng.integers(4), replace=False)
    formula = {str(other): rng.uniform(0.3, 1) for other in others}
    formula |= {light: rng.uniform(0.3, 2) for light in ("C", "O") if rng.random() < 0.7}
    formula[symbol] = 1.0
    photon_energy = float(rng.choice([AL, AL, AL, MG, 900.0]))
    offset = rng.uniform(-12, 12) if rng.random() < 0.4 else rng.normal(0, 0.5)
    shifts = {own: offset + _chemical_shift(own, rng) for own in formula}
    lines = material(formula, shifts, photon_energy, resolution=rng.uniform(1.0, 3.0))

    tilt, loss = rng.uniform(-0.9, 0.0), rng.uniform(12, 28)
    lines = [_disturbed(line, photon_energy, tilt, rng) for line in lines]
    extras = [Line("loss", line.energy + loss, 0.2 * line.area, line.fwhm + 10) for line in lines]
    if photon_energy == MG:
        core = [line for line in lines if line.name.split()[1][0].isdigit()]
        for gap, share in (8.4, 0.08), (10.2, 0.041):
            extras += [Line("X-ray", c.energy - gap, share * c.area, c.fwhm) for c in core]
    energy = np.arange(min(photon_energy - 130, 1350), -5, -rng.choice([0.5, 1.0]))
    expected = spectrum((*lines, *extras), energy)
    level = 10 ** rng.uniform(3, 4.7)
    counts = rng.poisson(level * expected / expected.mean())
    return Mixture(formula, photon_energy, offset, energy, counts)


def _chemical_shift(symbol, rng):
    element = reference.element(symbol)
    if rng.random() < 0.3:
        return rng.uniform(*element.shift_range)
    return rng.choice(element.usual_shifts) + rng.normal(0, 0.3)


def _disturbed(line, photon_energy, tilt, rng):
    """Move a line and change its area, as errors of the table and an unknown analyser would."""
    is_auger = line.name.split()[1].isalpha()
    energy = line.energy + rng.normal(0, 2.0 if is_auger else 0.25)
    area = line.area * rng.lognormal(0, 0.5 if is_auger else 0.15)
    area *= (max(photon_energy - line.energy, 20) / 1000) ** tilt
    return Line(line.name, energy, area, line.fwhm * rng.lognormal(0, 0.15))
