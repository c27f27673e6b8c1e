"""Stacks of the benchmark's two gold doublets, with any truth."""

import numpy as np

import fastpeaks as fp
from bench.fit import ENERGY, LINE, doublet, gold_model

TIED = gold_model()
FREE = {"metal": {"position": 84.0, **LINE}, "oxide": {"position": 85.0, **LINE}}
FIELDS = [
    "area",
    "position",
    "fwhm",
    "area_error",
    "position_error",
    "fwhm_error",
    "misfit",
    "status",
]


def gold(spectra, metal=120.0, oxide=60.0, position=84.0, level=10.0, apart=1.0, seed=0):
    """Each value is a number, or one a spectrum."""
    metal, oxide, position = (np.resize(one, (spectra, 1)) for one in (metal, oxide, position))
    lines = metal * doublet(ENERGY, position, 1.0) + oxide * doublet(ENERGY, position + apart, 1.0)
    return np.random.default_rng(seed).poisson(level + lines)


def fitted(counts, model=TIED, **options):
    return fp.fit(counts, ENERGY, model, **{"background": "linear"} | options)


def assert_honest(values, errors, truth, bias=0.15):
    """The values scatter about the truth as their errors say. `bias` is in errors."""
    error = np.sqrt(np.mean(errors**2))
    assert abs(np.mean(values - truth)) < bias * error
    assert 0.9 < np.std(values - truth) / error < 1.1


def assert_same(fit, other):
    for name in FIELDS:
        np.testing.assert_array_equal(getattr(fit, name), getattr(other, name), name)
