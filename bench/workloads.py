"""The standard stacks of the benchmarks. Each function returns (counts, energy)."""

import numpy as np

from fastpeaks._simulate import Simulation, alloys, patterned_wafer


def surveys(spectra=20_000):
    """uint16 Poisson surveys of Au-Ag-Cu alloys, 1200 to 0 eV, with about 25 peaks each."""
    simulation = Simulation(alloys(spectra), level=1500)
    return simulation.counts(), simulation.sample.energy


def chemical_map(size=256):
    """A uint16 map of size x size x 200, at a few counts a channel."""
    simulation = Simulation(patterned_wafer(size, size), level=3)
    return simulation.counts(), simulation.sample.energy


def two_line_map(size=512):
    """A uint16 map of size x size x 200: two lines of FWHM 1.2 eV on 2 counts a channel.

    Their heights vary smoothly across the map, from 10 to 30 and from 6 to 18 counts.
    """
    energy = np.linspace(110.0, 90.1, 200)
    first, second = (np.exp2(-(((energy - centre) / 0.6) ** 2)) for centre in (97.5, 103.0))
    waves = 1 + 0.5 * np.sin(np.linspace(0, 4 * np.pi, size))
    random = np.random.default_rng(0)
    counts = np.empty((size, size, len(energy)), np.uint16)
    for row, wave in enumerate(waves):
        counts[row] = random.poisson(2 + 20 * wave * first + 12 * waves[:, None] * second)
    return counts, energy
