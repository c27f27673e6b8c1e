"""How near the measured peaks come to the truth."""

import numpy as np
import pytest

import fastpeaks as fp

X = np.arange(400.0)
METHODS = ["multiscale", "der", "pb", "bgd"]


def gaussian(centre, fwhm):
    return np.exp(-4 * np.log(2) * ((X - centre) / fwhm) ** 2)


def nearest(peaks, centres):
    """The row of the peak nearest to the truth, in each spectrum that has one."""
    order = np.lexsort((abs(peaks.energy - centres[peaks.spectrum]), peaks.spectrum))
    return order[peaks.offsets[:-1][np.diff(peaks.offsets) > 0]]


def measured_on_a_slope(method, fwhm, signal_to_noise, spectra=600):
    """Errors of height, FWHM and position, and `energy_error`, where the peak is found."""
    rng = np.random.default_rng(fwhm)
    centres, background = rng.uniform(195, 205, spectra), 600 + 2 * X
    height = signal_to_noise / np.sqrt((gaussian(200, fwhm) ** 2 / background).sum())
    counts = rng.poisson(background + height * gaussian(centres[:, None], fwhm))
    # At their default `points`, `der` and `pb` miss most of the widest peaks.
    parameters = {"points": 2 * fwhm + 1} if method in ("der", "pb") else {}
    peaks = fp.detect(counts, X, method, gain=1, **parameters)
    rows = nearest(peaks, centres)
    assert len(rows) > 0.95 * spectra
    return (
        peaks.height[rows] / height - 1,
        peaks.fwhm[rows] / fwhm - 1,
        peaks.energy[rows] - centres[peaks.spectrum[rows]],
        peaks.energy_error[rows],
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("fwhm", [3, 5, 8, 12, 20])
@pytest.mark.parametrize("signal_to_noise", [30, 300])
def test_isolated_peaks_are_measured_well(method, fwhm, signal_to_noise):
    height, width, position, error = measured_on_a_slope(method, fwhm, signal_to_noise)
    assert np.median(abs(height)) < 0.1
    assert np.median(abs(width)) < 0.1
    assert np.median(abs(position)) < 0.1 * fwhm
    assert 0.60 < np.mean(abs(position) < error) < 0.76


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("fwhm", [3, 7, 16])
def test_a_clean_peak_is_measured_exactly(method, fwhm):
    peaks = fp.detect(500 + 3 * X + 1e5 * gaussian(200.3, fwhm), X, method, gain=1)
    (row,) = nearest(peaks, np.array([200.3]))
    assert peaks.energy[row] == pytest.approx(200.3, abs=0.01)
    assert peaks.fwhm[row] == pytest.approx(fwhm, rel=0.01)
    assert peaks.height[row] == pytest.approx(1e5, rel=0.01)
    assert peaks.background[row] == pytest.approx(500 + 3 * 200.3, abs=500)


@pytest.mark.parametrize("method", METHODS)
def test_a_strong_neighbour_does_not_spoil_a_peak(method):
    y = 1000 + 1e3 * gaussian(170, 5) + 1e6 * gaussian(200, 5)
    peaks = fp.detect(y, X, method, gain=1)
    (row,) = nearest(peaks, np.array([170.0]))
    assert peaks.energy[row] == pytest.approx(170, abs=0.25)
    assert (peaks.height[row], peaks.fwhm[row]) == pytest.approx((1e3, 5), rel=0.1)


@pytest.mark.parametrize("scale", [2.0**-200, 2.0**-30, 2.0**30, 2.0**200])
def test_units_scale_only_the_heights(scale):
    y = np.random.default_rng(0).poisson(100 + 900 * gaussian(200, 6))
    plain, scaled = (fp.detect(y * s, X, "der", gain=s) for s in (1.0, scale))
    np.testing.assert_allclose(scaled.energy, plain.energy, 1e-7)
    np.testing.assert_allclose(scaled.energy_error, plain.energy_error, 1e-5)
    np.testing.assert_allclose(scaled.height, scale * plain.height, 1e-5)
