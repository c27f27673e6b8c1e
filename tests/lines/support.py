"""Stacks of Gaussian lines whose areas and positions are known."""

import numpy as np
import pandas as pd

import fastpeaks as fp
from fastpeaks._stack import Axis

ENERGY = np.linspace(300.0, 260.0, 401)
MEASURES = ["area", "area_error", "position", "binding_position"]


def line(centre, area, fwhm=1.2, energy=ENERGY):
    """Centre and area broadcast to the shape of the stack."""
    centre, area, sigma = np.asarray(centre)[..., None], np.asarray(area)[..., None], fwhm / 2.3548
    return area * np.exp(-0.5 * ((energy - centre) / sigma) ** 2) / (sigma * np.sqrt(2 * np.pi))


def counted(mean, *shape, seed=0):
    size = (*shape, np.shape(mean)[-1]) if shape else None
    return np.random.default_rng(seed).poisson(mean, size).astype(float)


def kinetic_map():
    """3 x 4 spectra with lines at binding energies of 710 and 725 eV."""
    counts = counted(50 + line(290, np.linspace(0, 2000, 12).reshape(3, 4)) + line(275, 900))
    axes = Axis("y", np.array([4.0, 2.0, 0.0]), "µm"), Axis("x", 0.5 * np.arange(4), "µm")
    facts = {"energy_kind": "kinetic", "photon_energy": 1000.0, "units": "counts"}
    return fp.Stack(counts, ENERGY, axes=axes, name="Fe 2p", **facts)


def read_csv(path):
    """With every digit of the measures, which pandas 2 would round."""
    exact = dict.fromkeys(MEASURES, lambda text: float(text or "nan"))
    return pd.read_csv(path, converters=exact)


def assert_same(one, other):
    assert one.names == other.names
    of_lines = ["energy", "mean_fwhm", "significance", "uncertain", "windows", "background_windows"]
    measures = ["area", "area_error", "position", "position_error", "fwhm", "status"]
    for name in [*of_lines, *measures, "summed_spectrum", "summed_background"]:
        np.testing.assert_array_equal(getattr(one, name), getattr(other, name), name)
