"""The standard stacks of the benchmarks. Each function returns (counts, energy)."""

from fastpeaks._simulate import Simulation, alloys, patterned_wafer


def surveys(spectra=20_000):
    """uint16 Poisson surveys of Au-Ag-Cu alloys, 1200 to 0 eV, with about 25 peaks each."""
    simulation = Simulation(alloys(spectra), level=1500)
    return simulation.counts(), simulation.sample.energy


def chemical_map(size=256):
    """A uint16 map of size x size x 200, at a few counts a channel."""
    simulation = Simulation(patterned_wafer(size, size), level=3)
    return simulation.counts(), simulation.sample.energy
