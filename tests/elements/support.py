"""Simulated spectra for the tests of naming and quantifying."""

import numpy as np

import fastpeaks as fp
from fastpeaks._simulate.materials import spectrum
from fastpeaks._simulate.physics import material

AL, MG = 1486.6, 1253.6
SURVEY = np.linspace(1200, -5, 2411)
TITANIA = {"Ti": 1, "O": 2}
OXIDE_SHIFTS = {"Ti": 4.6, "Si": 3.9, "Sn": 1.7, "Al": 1.8, "Sb": 2.0, "O": -0.5}


def expected(formula, energy=SURVEY, photon_energy=AL, offset=0.0, shifts=None):
    """The noise-free spectrum of a material, whose elements are oxidised if it has oxygen."""
    if shifts is None:
        shifts = OXIDE_SHIFTS if "O" in formula else {}
    return spectrum(material(formula, shifts, photon_energy), energy - offset)


def counted(expected, scale=2e4, seed=0):
    return np.random.default_rng(seed).poisson(scale * expected)


def stack_of(counts, energy=SURVEY, **facts):
    return fp.Stack(counts, energy, **{"energy_kind": "binding", "photon_energy": AL} | facts)


def survey_of(formula, photon_energy=AL, **options):
    counts = counted(expected(formula, photon_energy=photon_energy, **options))
    return stack_of(counts, photon_energy=photon_energy)


def label_at(result, energy):
    return result.labels[np.abs(result.binding_energy - energy).argmin()]
