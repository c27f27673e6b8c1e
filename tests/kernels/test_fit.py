"""`fit` finds the optimum and the errors that SciPy finds."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastpeaks as fp
from fastpeaks._fit.shapes import named_shape

from . import fit_twin

ENERGY = np.linspace(80.0, 93.0, 131)
TRUTH = {"a": (1500.0, 84.0, 1.0), "b": (750.0, 85.3, 1.3)}
SHAPES = ["GL(30)", "SGL(30)", "Voigt(40)", "LA(1.53,243)", "LA(1.2,2.5,60)"]


def model_with(shape="SGL(30)", a=(), b=()):
    line = {"shape": shape, "doublet": [3.67, 0.75]}
    return {
        "a": {"position": 83.9, "fwhm": 1.1, **line, **dict(a)},
        "b": {"position": 85.4, "fwhm": 1.2, **line, **dict(b)},
    }


def assert_like_twin(model, background="linear", energy=ENERGY, spectra=2, truth=TRUTH, seed=0):
    mean = fit_twin.expected(energy, model, background, truth, 60, 1.0, 0.05)
    counts = np.random.default_rng(seed).poisson(mean, (spectra, len(energy)))
    stack = fp.Stack(counts, energy, energy_kind="binding")
    fit = fp.fit(stack, model=model, background=background, gain=1)
    values, errors = fit_twin.fit(counts, energy, model, background, truth)

    found = np.array([fit.area, fit.position, fit.fwhm])
    found_errors = np.array([fit.area_error, fit.position_error, fit.fwhm_error])
    assert (np.abs(found - values) <= 0.15 * errors + 1e-6).all()
    np.testing.assert_allclose(found_errors[errors > 0], errors[errors > 0], rtol=0.04)
    return fit


@pytest.mark.parametrize("shape", [*SHAPES, "GL(0)", "GL(100)", "Voigt(1)", "Voigt(95)"])
def test_a_table_is_its_shape(shape):
    u = np.sinh(np.linspace(-9, 9, 1001))
    tolerance = 5e-4 if shape.startswith(("Voigt", "LA")) else 1e-6
    np.testing.assert_allclose(named_shape(shape)(u), fit_twin.unit_shape(shape)(u), atol=tolerance)


@pytest.mark.parametrize("background", ["linear", "shirley", "tougaard"])
@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_on_every_background(shape, background):
    assert not assert_like_twin(model_with(shape), background, spectra=1).status.any()


def test_a_measured_reference():
    energy = np.linspace(-6, 8, 141)
    intensity = np.exp(-(energy**2) / 0.4) + 0.3 * np.exp(-((energy - 1.4) ** 2))
    assert_like_twin(model_with({"energy": energy, "intensity": intensity}))


CONSTRAINTS = {
    "tied": ({}, {"position": "a + 1.3", "fwhm": "a * 1.3", "area": "a * 0.5"}),
    "tied back": ({"position": "b - 1.3"}, {}),
    "fixed": ({"position": {"fixed": 84.0}}, {"fwhm": {"fixed": 1.3}, "area": {"fixed": 750.0}}),
    "shared": ({"position": {"shared": 84.1}, "fwhm": {"shared": 0.9}}, {}),
    "shared area": ({}, {"area": {"shared": 600.0}}),
    "all shapes shared": (
        {"position": {"shared": 84.1}, "fwhm": {"shared": 0.9}},
        {"position": {"shared": 85.2}, "fwhm": "a * 1.3"},
    ),
    "within bounds": ({"position": [83.5, 84.3], "area": [0, np.inf]}, {"fwhm": [0.8, 2.0]}),
}


@pytest.mark.parametrize("background", ["linear", "shirley"])
@pytest.mark.parametrize("kind", CONSTRAINTS)
def test_every_kind_of_constraint(kind, background):
    a, b = CONSTRAINTS[kind]
    assert not assert_like_twin(model_with(a=a, b=b), background, spectra=3).status.any()


@pytest.mark.parametrize(
    "b", [{"position": [85.36, 86]}, {"fwhm": [0.5, 1.15]}, {"area": [0, 640]}]
)
def test_a_value_that_ends_on_its_bound(b):
    assert (assert_like_twin(model_with(b=b)).status == 32).all()


@pytest.mark.filterwarnings("ignore:the energy steps of .* are uneven")
@settings(max_examples=8)
@given(
    channels=st.integers(60, 170),
    bend=st.floats(0, 0.3),
    falling=st.booleans(),
    background=st.sampled_from(["linear", "shirley"]),
)
def test_any_axis(channels, bend, falling, background):
    even = np.linspace(0, 1, channels)
    energy = 80 + 13 * (even + bend * even * (1 - even))
    model = model_with(b={"position": "a + 1.3"})
    assert_like_twin(model, background, energy[::-1] if falling else energy, spectra=1)
