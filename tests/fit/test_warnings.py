"""Bad data and wrong models give a status and a warning, and never a silent wrong number."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import fastpeaks as fp
from bench.fit import ENERGY, LINE, doublet, gold_model
from fastpeaks._fit.status import FAILED, HELD, MISFIT

from .support import FREE, TIED, assert_honest, fitted, gold


def warns(text):
    return pytest.warns(fp.FastpeaksWarning, match=text)


@pytest.mark.parametrize("strength", [1.0, 0.1])
def test_a_missing_component_is_pointed_out_even_if_no_one_spectrum_shows_it(strength):
    counts = gold(1000, 120 * strength, 30 * strength, apart=1.8)
    with warns(r"does not fit 'data': at 85\.[78]\d* eV the data lie above it by \d\d%"):
        fit = fitted(counts, {"metal": TIED["metal"]})
    assert (fit.status & MISFIT).any() == (strength == 1)


def test_one_odd_spectrum_is_marked():
    counts = gold(3000)
    counts[7] += np.rint(80 * doublet(ENERGY, 91.0, 1.0)).astype(int)
    with warns("does not fit 1 of the 3,000 spectra"):
        fit = fitted(counts)
    assert np.flatnonzero(fit.status).tolist() == [7]


@pytest.mark.parametrize("position", [84.0, "a + 0.1"])
def test_components_that_are_alike(position):
    model = {"a": FREE["metal"], "b": {"position": position, "fwhm": "a", **LINE}}
    with warns("cannot tell 'a' from 'b'"):
        fit = fitted(gold(200, oxide=0), model)
    assert fit.area.sum(axis=0).mean() == pytest.approx(120, rel=0.02)
    assert np.median(fit.area_error) > 15


def test_a_line_far_from_where_the_model_puts_it():
    with warns("'metal' was put at 84 and is found at 8[56]"):
        fit = fitted(gold(50, position=86.0))
    assert fit.area[0].mean() == pytest.approx(120, rel=0.03)


def test_a_component_stays_off_a_stronger_line_that_the_model_leaves_out():
    model = {"weak": {"position": 84.0, "shape": "SGL(30)"}}
    with warns("does not fit"):
        fit = fitted(gold(20, 1000, 1300, apart=2.5), model, energy_range=(81, 87.5))
    assert np.abs(fit.position - 84).max() < 0.3


def test_a_flaw_in_the_shape_does_not_turn_metal_into_oxide():
    counts = gold(5, metal=1e5, oxide=6e3, apart=-1.0, level=1e4)
    with warns("does not fit"):
        fit = fitted(counts)
    assert (fit.area[0] > 10 * np.abs(fit.area[1])).all()


def test_a_negative_area():
    counts = gold(200, 120, -15, level=30, apart=1.0)
    with warns("'oxide' has a negative area"):
        fitted(counts)


def test_bad_channels_are_left_out():
    counts = gold(400, level=100).astype(float)
    counts[0, 50:54] = np.nan
    counts[1, 150:] = 0
    counts[2, 56] = 0
    counts[3, 30] = 1e5
    counts[4, 7] = 9.97e36
    with warns("gaps.*dead channels.*spikes"):
        fit = fitted(counts)
    assert fit.status[:6].tolist() == [1, 2, 4, 8, 8, 0]
    assert (np.abs(fit.area[0] - 120) < 4 * fit.area_error[0]).all()
    assert fit.misfit.max() < 1.5


@pytest.mark.parametrize(("blank", "status"), [(0, 2), (np.nan, 1)])
def test_spectra_that_were_not_measured(blank, status):
    counts = gold(20).astype(float)
    counts[3] = blank
    with warns("1 of the 20 spectra of 'data' could not be fitted"):
        fit = fitted(counts)
    assert fit.status[3] == FAILED + status
    np.testing.assert_array_equal(np.isnan(fit.area[0]), np.arange(20) == 3)


@pytest.mark.parametrize("value", [0, 7])
def test_flat_spectra_have_no_area(value):
    fit = fitted(np.full((3, len(ENERGY)), value), gain=1)
    np.testing.assert_allclose(fit.area, 0, atol=1e-4)
    assert (fit.status == HELD).all()


def test_a_stack_without_spectra():
    assert fitted(np.empty((0, len(ENERGY)))).area.shape == (2, 0)


@pytest.mark.filterwarnings("ignore:the model does not fit . of the 1,000")
def test_a_background_that_was_subtracted():
    with warns("negative"):
        fit = fitted(gold(1000, level=100) - 100.0)
    assert_honest(fit.area[0], fit.area_error[0], 120.0, bias=0.3)


@pytest.mark.filterwarnings("ignore::fastpeaks.FastpeaksWarning")  # any may be right here
@settings(max_examples=25)
@given(
    counts=arrays(np.float64, (2, 48), elements=st.sampled_from([0, 1, 3, 50, 1e6, -5, np.nan])),
    model=st.sampled_from([TIED, FREE, gold_model({"shared": 84.0}, [0.5, 2])]),
    background=st.sampled_from(["linear", "shirley", "tougaard"]),
)
def test_any_data_give_values_in_range_or_a_failure(counts, model, background):
    fit = fp.fit(counts, ENERGY[::4], model, background=background, gain=1)
    is_fitted = (fit.status & FAILED) == 0
    np.testing.assert_array_equal(np.isfinite(fit.area).all(axis=0), is_fitted)
    assert (np.abs(fit.position[0, is_fitted] - 86.5) <= 6).all()
    assert (fit.fwhm[:, is_fitted] > 0).all()
    assert (fit.area_error[:, is_fitted] > 0).all()
