import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastpeaks as fp
from fastpeaks._methods import Grid, Multiscale
from fastpeaks._methods.bad_channels import find_bad_channels
from fastpeaks._simulate import Simulation, alloys

from . import multiscale_twin as twin

pytestmark = [
    pytest.mark.filterwarnings("ignore:the spectra of .* have length"),
    pytest.mark.filterwarnings("ignore:.* are negative"),
    pytest.mark.filterwarnings("ignore:.* has (dead channels|spikes)"),
]


@st.composite
def spectra(draw):
    """Peaks, spikes and steps in whole counts, from sparse to huge, at times partly negative."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    x = np.arange(draw(st.integers(1, 40) | st.integers(60, 700)))
    level = draw(st.sampled_from([0.05, 0.7, 3, 40, 900, 1e6]))
    mean = np.full(len(x), float(level))
    for _ in range(draw(st.integers(0, 14))):
        offset = (x - rng.uniform(0, len(x))) / rng.choice([0.3, 1, 2, 4, 12, 30])
        shape = np.exp(-0.5 * offset**2) if rng.random() < 0.85 else 1 + np.tanh(offset)
        mean += rng.choice([1, 3, 10, 100]) * np.sqrt(level) * shape
    y = rng.poisson(mean) - draw(st.sampled_from([0, 0, 0, round(level)]))
    y[:1], y[-1:] = np.where(y[:1], y[:1], 1), np.where(y[-1:], y[-1:], 1)  # never unmeasured
    return y.astype(np.float64)


def assert_like_twin(peaks, y, gain=1.0, false_alarms=0.05, rungs=6):
    (y,) = find_bad_channels(y[None], gain, 1.0).bridged()
    expected = twin.multiscale(y, gain, false_alarms, rungs)
    assert peaks.channel.tolist() == list(expected)
    np.testing.assert_allclose(peaks.significance, list(expected.values()), rtol=1e-3)


@settings(max_examples=300)
@given(
    y=spectra(),
    gain=st.sampled_from([0.3, 1]),
    false_alarms=st.sampled_from([1e-9, 0.05, 5, 100]),
    rungs=st.sampled_from([1, 3, 6, 6, 9]),
)
def test_peaks_are_those_of_the_twin(y, gain, false_alarms, rungs):
    peaks = fp.detect(y, gain=gain, false_alarms=false_alarms, max_width=0.6 * 2**rungs)
    assert_like_twin(peaks, y, gain, false_alarms, rungs)


def test_a_stack_of_surveys_gives_the_peaks_of_the_twin():
    counts = Simulation(alloys(6), level=1500).counts()
    peaks = fp.detect(counts, gain=1, threads=1)
    assert len(peaks) > 100
    for index, y in enumerate(counts):
        assert_like_twin(peaks[index], y.astype(float))


@given(y=spectra(), factor=st.sampled_from([1e-60, 1e-13, 0.01, 1000, 1e13, 1e60]))
def test_units_change_nothing(y, factor):
    plain = fp.detect(y, gain=1, false_alarms=5)
    scaled = fp.detect(y * factor, gain=factor, false_alarms=5)
    np.testing.assert_array_equal(scaled.channel, plain.channel)
    np.testing.assert_allclose(scaled.significance, plain.significance, rtol=1e-3)


@given(y=spectra())
def test_the_direction_of_the_axis_changes_nothing(y):
    energy = np.arange(len(y), dtype=float)
    rising, falling = fp.detect(y, energy, gain=1), fp.detect(y[::-1], energy[::-1], gain=1)
    np.testing.assert_array_equal(len(y) - 1 - falling.channel, rising.channel)


@given(first=spectra(), second=spectra())
def test_stretches_between_gaps_are_independent(first, second):
    # One filter, so that the threshold does not depend on the length.
    options = {"gain": 1, "false_alarms": 5, "max_width": 1}
    gap = np.full(6, np.nan)  # too long to bridge
    with pytest.warns(fp.FastpeaksWarning, match="gaps"):
        joined = fp.detect(np.concatenate([first, gap, second]), **options)
    parts = fp.detect(first, **options).channel, fp.detect(second, **options).channel
    np.testing.assert_array_equal(joined.channel, [*parts[0], *(parts[1] + len(first) + len(gap))])


@given(y=spectra(), missing=st.sampled_from([0, 30, 900]))
def test_a_spectrum_is_not_affected_by_a_longer_one_before(y, missing):
    y = np.append(y, np.full(missing, np.nan))
    loud = 1e12 * (2 + np.sin(np.arange(len(y)) ** 1.3))  # with maxima at every width
    both = fp.detect(np.array([loud, y]), gain=1, threads=1)
    np.testing.assert_array_equal(both[1].channel, fp.detect(y, gain=1).channel)


def test_the_filters_are_those_of_the_twin():
    filters = Multiscale().filters(Grid(0.5, 2401))
    assert len(filters) == 6
    for rung, weights in enumerate(filters):
        np.testing.assert_allclose(weights, twin.weights(rung), atol=1e-15)


@pytest.mark.parametrize("false_alarms", [1e-20, 1e-9, 0.005, 0.05, 0.5, 100])
def test_the_threshold_solves_the_rate_of_upcrossings(false_alarms):
    curves = fp.curves(np.arange(1.0, 500), gain=1, false_alarms=false_alarms)
    assert curves.threshold[250] == pytest.approx(twin.threshold(false_alarms, 6), rel=1e-4)
