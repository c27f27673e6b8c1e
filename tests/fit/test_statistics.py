"""Values without bias, errors that match their scatter, and no wild values."""

import numpy as np
import pytest

import fastpeaks as fp
from bench.fit import ENERGY, gold_model, gold_stack, spectrum
from fastpeaks._fit.status import HELD, MISFIT, ON_BOUND

from .support import FREE, TIED, assert_honest, fitted, gold

SHARED = gold_model({"shared": 83.8}, {"shared": 1.3})


def test_the_benchmark_stack():
    counts, truth = gold_stack(5000)
    fit = fitted(counts)
    assert fit.area.shape == fit.fwhm_error.shape == (2, 5000)
    assert np.mean(fit.status != 0) < 0.001
    assert fit.misfit.mean() == pytest.approx(1, abs=0.01)
    for k, name in enumerate(fit.names):
        assert fit.area[k].mean() == pytest.approx(truth[name].mean(), rel=0.01)
        assert_honest(fit.area[k], fit.area_error[k], truth[name])
    assert_honest(fit.position[0], fit.position_error[0], truth["position"])
    assert_honest(fit.fwhm[0], fit.fwhm_error[0], truth["fwhm"])


@pytest.mark.parametrize("mean_counts", [1.0, 0.1])
def test_few_counts_with_a_shared_shape(mean_counts):
    counts, truth = gold_stack(20_000, moving=False, mean_counts=mean_counts)
    fit = fitted(counts, SHARED)
    for k, name in enumerate(fit.names):
        assert fit.area[k].mean() == pytest.approx(truth[name].mean(), rel=0.02)
        assert_honest(fit.area[k], fit.area_error[k], truth[name])
    assert np.ptp(fit.fwhm) == 0
    assert abs(fit.fwhm[0, 0] - 1) < 4 * fit.fwhm_error[0, 0] < 0.05


@pytest.mark.parametrize("background", ["linear", "shirley", "tougaard"])
@pytest.mark.parametrize("model", [TIED, FREE])
def test_an_absent_component_scatters_about_zero(model, background):
    fit = fitted(gold(2000, oxide=0), model, background=background)
    assert_honest(fit.area[1], fit.area_error[1], 0.0)
    assert np.abs(fit.position[1] - 85).max() < 0.2


def test_a_bound_keeps_an_absent_component_from_going_negative():
    model = TIED | {"oxide": TIED["oxide"] | {"area": [0, None]}}
    fit = fitted(gold(500, oxide=0), model)
    assert fit.area[1].min() == 0
    assert 0.4 < np.mean(fit.area[1] == 0) < 0.6
    np.testing.assert_array_equal(fit.status == ON_BOUND, fit.area[1] == 0)
    assert (fit.area_error[1] > 1).all()


def test_weak_spectra_are_held_at_the_values_of_the_stack():
    is_strong = np.arange(2000) % 4 == 0
    fit = fitted(gold(2000, 120 * is_strong, 60 * is_strong, position=84.3))
    np.testing.assert_array_equal(fit.status, np.where(is_strong, 0, HELD))
    assert np.ptp(fit.position[0, ~is_strong]) == np.ptp(fit.fwhm[0, ~is_strong]) == 0
    assert fit.position[0, 1] == pytest.approx(84.3, abs=0.01)
    assert fit.position_error[0, ~is_strong].min() > 0.1
    assert np.isfinite(fit.position_error).all()
    assert_honest(fit.area[0, ~is_strong], fit.area_error[0, ~is_strong], 0.0)


def test_a_shared_value_that_the_stack_cannot_fix_is_held():
    oxide = FREE["oxide"] | {"position": {"shared": 86.0}, "fwhm": {"shared": 1.2}}
    fit = fitted(gold(50, oxide=0), FREE | {"oxide": oxide})
    assert (fit.status == HELD).all()
    assert (fit.position[1] == 86).all()
    assert (fit.fwhm[1] == 1.2).all()


def test_ties_carry_errors_and_fixed_values_have_none():
    oxide = TIED["oxide"] | {"area": "metal / 2", "fwhm": "metal * 1.01"}
    fit = fitted(gold(3), gold_model({"fixed": 84.0}) | {"oxide": oxide})
    np.testing.assert_allclose(fit.area_error[1], fit.area_error[0] / 2)
    np.testing.assert_allclose(fit.fwhm_error[1], fit.fwhm_error[0] * 1.01)
    assert (fit.position == [[84], [85]]).all()
    assert not fit.position_error.any()


def test_in_one_spectrum_shared_is_the_same_as_free():
    shared, free = (fitted(gold(1)[0], model, gain=1) for model in (SHARED, TIED))
    np.testing.assert_allclose(shared.area, free.area, rtol=0.005)
    np.testing.assert_allclose(shared.area_error, free.area_error, rtol=0.02)


@pytest.mark.parametrize("fwhm", [1.0, {"shared": 1.3}])
@pytest.mark.parametrize("drift", [0.5, 2.0])
def test_lines_that_drift_keep_their_areas_and_their_width(drift, fwhm):
    position = np.random.default_rng(1).uniform(84.3 - drift, 84.3 + drift, 400)
    fit = fitted(gold(400, 240, 120, position, level=20), gold_model(84.0, fwhm))
    assert np.abs(fit.position[0] - position).max() < 0.1
    assert fit.fwhm.mean() == pytest.approx(1, abs=0.01)
    assert_honest(fit.area[1], fit.area_error[1], 120.0)


@pytest.mark.parametrize("shift", [-2.5, -1.0, 1.0, 3.67])
def test_a_few_charged_spectra_are_followed(shift):
    position = 84 + shift * (np.arange(300) % 100 == 0)
    fit = fitted(gold(300, 240, 120, position))
    assert np.abs(fit.position[0] - position).max() < 0.1
    assert not fit.status.any()


def test_an_oxide_that_gives_way_to_its_metal():
    metal = np.linspace(0, 200, 1000)
    position = np.random.default_rng(1).normal(84, 0.1, 1000)
    fit = fitted(gold(1000, metal, 200 - metal, position))
    assert_honest(fit.area[0], fit.area_error[0], metal)


@pytest.mark.parametrize("fwhm", [0.15, 4.0])
def test_a_poor_start_does_no_harm(fwhm):
    counts = gold(20)
    expected = fitted(counts)
    fit = fitted(counts, gold_model(84.6, fwhm))
    assert (np.abs(fit.area - expected.area) < 0.1 * expected.area_error).all()


@pytest.mark.parametrize("unit", [1e-14, 7.3, 1e12])
def test_rates_are_worth_their_counts(unit):
    counts = gold(100)
    fit, expected = fitted(counts * unit), fitted(counts)
    np.testing.assert_allclose(fit.area / unit, expected.area, rtol=0.01)
    np.testing.assert_allclose(fit.area_error / unit, expected.area_error, rtol=0.01)


def test_errors_allow_for_noise_that_neighbouring_channels_share():
    counts = gold(1500, level=50)
    smoothed = (np.roll(counts, 1, axis=1) + 2 * counts + np.roll(counts, -1, axis=1)) / 4
    fit = fitted(smoothed)
    assert_honest(fit.area[0], fit.area_error[0], 120.0)
    assert fit.misfit.mean() == pytest.approx(1, abs=0.15)
    assert not (fit.status & MISFIT).any()


def test_a_billion_counts_a_channel():
    fit = fitted(gold(1000, 1.2e10, 6e9, level=1e9), gain=1)
    assert_honest(fit.area[0], fit.area_error[0], 1.2e10)


def test_a_spectrum_without_noise():
    with pytest.warns(fp.FastpeaksWarning, match="no counting noise"):
        fit = fitted(spectrum(ENERGY, 120, 60, 84.1, 1.1, 10, 0.2))
    found = [*fit.area, fit.position[0], fit.fwhm[0]]
    np.testing.assert_allclose(found, [120, 60, 84.1, 1.1], rtol=1e-4)
