"""With no model, one is proposed that has the components which the data demand, and no more."""

import tomllib

import numpy as np
import pytest

import fastpeaks as fp
from bench.fit import ENERGY

from .support import assert_same, gold


def line(position, fwhm=1.2):
    return np.exp2(-((2 * (ENERGY - position) / fwhm) ** 2))


def noisy(mean, name="data"):
    counts = np.random.default_rng(0).poisson(mean)
    return fp.Stack(counts, ENERGY, energy_kind="binding", name=name)


@pytest.mark.parametrize("height", [20, 20_000])
@pytest.mark.parametrize("drift", [0.0, 0.3])
def test_one_line_is_one_component(height, drift):
    positions = 86 + drift * np.linspace(-1, 1, 60)[:, None]
    fit = fp.fit(noisy(height * (0.3 + line(positions))))
    assert fit.names == ("A",)
    assert fit.position.mean() == pytest.approx(86, abs=0.02)


@pytest.mark.parametrize(("apart", "share"), [(1.0, 0.3), (1.0, 1.0), (1.5, 0.15)])
def test_a_shoulder_gets_a_component(apart, share):
    shares = share * np.linspace(0.5, 1.5, 30)[:, None]
    stack = noisy(300 + 2000 * (line(85) + shares * line(85 + apart)))
    fit = fp.fit(stack)
    np.testing.assert_allclose(fit.position.mean(axis=1), [85, 85 + apart], atol=0.08)
    np.testing.assert_allclose(np.mean(fit.area[1] / fit.area[0]), share, rtol=0.15)
    assert_same(fp.fit(stack, model=tomllib.loads(fit.toml)), fit)


def test_a_region_that_is_named_for_a_doublet_gets_doublets():
    stack = fp.Stack(gold(40, 1200, 600, level=100), ENERGY, energy_kind="binding", name="Au4f")
    fit = fp.fit(stack)
    assert [entry["doublet"] for entry in fit.model.values()] == ["Au 4f"] * 2
    np.testing.assert_allclose(fit.area.mean(axis=1), [1200, 600], rtol=0.06)


def test_no_line_is_no_model():
    with pytest.raises(fp.FastpeaksError, match="no line was found in 'data'"):
        fp.fit(np.full((10, len(ENERGY)), 100), ENERGY, gain=1)
