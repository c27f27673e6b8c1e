import numpy as np
import pytest
from scipy.signal import savgol_filter

import fastpeaks as fp
from fastpeaks._simulate import Simulation, alloys


@pytest.fixture(scope="module")
def survey():
    simulation = Simulation(alloys(1), level=1500)
    return simulation.counts()[0].astype(float), simulation.sample.energy


def test_the_derivative_is_that_of_scipy(survey):
    curves = fp.curves(*survey, "der", points=9)
    expected = -savgol_filter(survey[0], 9, 2, deriv=2)
    np.testing.assert_allclose(curves.statistic[4:-4], expected[4:-4], atol=1e-7)
    assert np.flatnonzero(np.isnan(curves.statistic)).tolist() == [0, 1, 2, 3, *range(2397, 2401)]


@pytest.mark.parametrize("method", ["der", "bgd"])
def test_the_curves_give_each_peaks_significance(survey, method):
    curves, peaks = fp.curves(*survey, method, k=3), fp.detect(*survey, method, k=3)
    assert len(peaks) > 10
    ratio = curves.statistic[peaks.channel] / curves.threshold[peaks.channel]
    np.testing.assert_allclose(3 * ratio, peaks.significance)


def test_every_peak_of_pb_is_a_candidate(survey):
    curves, peaks = fp.curves(*survey, "pb"), fp.detect(*survey, "pb")
    assert len(peaks) > 10
    assert (curves.statistic > curves.threshold)[peaks.channel].all()


def test_the_background_of_bgd_is_the_moving_average(survey):
    curves = fp.curves(*survey, "bgd", points=21)
    expected = np.convolve(survey[0], np.ones(21) / 21, "valid")
    np.testing.assert_allclose(curves.background[10:-10], expected)
    np.testing.assert_allclose(curves.background + curves.statistic, survey[0])


def test_a_gap_blinds_only_its_neighbours(survey):
    y = survey[0].copy()
    y[1000] = np.nan
    with pytest.warns(fp.FastpeaksWarning, match="gaps"):
        curves = fp.curves(y, survey[1], "der", points=5, gain=1)
    assert np.flatnonzero(np.isnan(curves.statistic))[2:-2].tolist() == list(range(998, 1003))


def test_a_stack_is_refused():
    with pytest.raises(fp.FastpeaksError, match="one spectrum"):
        fp.curves(np.ones((2, 50)))
