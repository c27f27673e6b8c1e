import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastpeaks as fp
from fastpeaks._simulate import Simulation, alloys

from . import published_twins as twins

# The published rules have to hold on odd spectra too, of which `detect` warns.
pytestmark = pytest.mark.filterwarnings(
    "ignore:the spectra of 'data' have length",
    "ignore:.* of the values of 'data' are negative",
    "ignore:'data' has (dead channels|spikes)",
)

odd = st.integers(2, 10).map(lambda n: 2 * n + 1) | st.sampled_from([31, 51, 71, 141])
thresholds = st.sampled_from([0.25, 0.5, 1, 1.4, 2, 3, 5])
PARAMETERS = {
    "der": {"points": odd, "k": thresholds},
    "pb": {"points": odd, "k": thresholds, "fwhm": st.sampled_from([0.1, 1, 2.3, 10, 40])},
    "bgd": {"points": odd, "k": thresholds, "min_area": st.sampled_from([0.1, 1, 2, 5, 20])},
}
methods = pytest.mark.parametrize("method", PARAMETERS)


@st.composite
def spectra(draw):
    """Whole numbers: sparse, tied, ordinary or near 2^31, and sometimes partly negative."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    x = np.arange(draw(st.integers(0, 40) | st.integers(100, 500)))
    level = draw(st.sampled_from([0.05, 0.7, 3, 40, 900, 1e6, 2.1e9]))
    mean = np.full(len(x), float(level))
    for _ in range(draw(st.integers(0, 8))):
        width, height = rng.choice([0.4, 1.5, 4, 12, 50]), rng.choice([1, 3, 10, 100])
        mean += (
            height * np.sqrt(level) * np.exp(-0.5 * (x - rng.uniform(0, len(x))) ** 2 / width**2)
        )
    y = np.rint(mean) if draw(st.integers(0, 5)) == 0 else rng.poisson(mean)
    y = y - draw(st.sampled_from([0, 0, 0, round(level)]))
    y[:1], y[-1:] = np.where(y[:1], y[:1], 1), np.where(y[-1:], y[-1:], 1)  # never unmeasured
    return y.astype(np.float64)


def assert_like_twin(y, method, step=0.5, gain=1.0, falling=False, **parameters):
    expected = twins.METHODS[method](y.astype(float).tolist(), step, gain, **parameters)
    order = slice(None, None, -1 if falling else 1)
    channels = np.arange(len(y))
    peaks = fp.detect(y[order], step * channels[order], method, gain=gain, **parameters)
    assert channels[order][peaks.channel].tolist() == list(expected)
    np.testing.assert_allclose(peaks.significance, list(expected.values()), rtol=1e-7)
    return peaks


@methods
@settings(max_examples=400)
@given(data=st.data(), y=spectra(), falling=st.booleans())
def test_whole_numbers_give_the_channels_of_the_twin(method, data, y, falling):
    parameters = data.draw(st.fixed_dictionaries(PARAMETERS[method]))
    step, gain = data.draw(st.sampled_from([0.125, 0.5, 1])), data.draw(st.sampled_from([1, 0.25]))
    with np.errstate(invalid="ignore"):  # each of these types has its own way into the kernels
        fitting = [y.astype(kind) for kind in ("u2", "i2", "f4", "i8", "f8")]
    y = data.draw(st.sampled_from([typed for typed in fitting if (typed == y).all()]))
    peaks = assert_like_twin(y, method, step, gain, falling, **parameters)
    assert (np.diff(peaks.energy) > 0).all()
    for column in (peaks.energy_error, peaks.height, peaks.fwhm):
        assert (column >= 0).all()
        assert np.isfinite(column + peaks.background).all()


@methods
@given(data=st.data(), y=spectra(), exponent=st.sampled_from([-150, -42, -13, -3, 0, 7, 30, 140]))
def test_fractions_of_any_size_give_the_channels_of_the_twin(method, data, y, exponent):
    parameters = data.draw(st.fixed_dictionaries(PARAMETERS[method]))
    y = (y + np.random.default_rng(0).random(len(y))) * 10.0**exponent
    assert_like_twin(y, method, gain=0.9 * 10.0**exponent, **parameters)


@methods
@pytest.mark.parametrize("offset", [0, 2**24, 2**31 - 70_000])
def test_noise_below_single_precision_is_still_seen(method, offset):
    y = Simulation(alloys(1), level=1500).counts()[0].astype(np.int32) + offset
    defaults = fp.detect(y, method=method, gain=1).provenance["parameters"]
    gain = 2.0 ** np.round(np.log2(1500 / y.mean()))
    assert len(assert_like_twin(y, method, gain=gain, **defaults)) > 10


@methods
def test_a_huge_spike_does_not_disturb_the_rest(method):
    y = Simulation(alloys(1), level=1500).counts()[0].astype(np.float64)
    y[100] = 2.0**40
    defaults = fp.detect(y, method=method, gain=1).provenance["parameters"]
    assert len(assert_like_twin(y, method, **defaults)) > 10


@pytest.mark.parametrize(
    ("weights", "counts"),
    [
        ((1, 1, 1), {"bgd": 31, "der": 36, "pb": 37}),
        ((1, 0.1, 0.01), {"bgd": 23, "der": 23, "pb": 24}),
        ((1, 0.01, 0.001), {"bgd": 17, "der": 19, "pb": 20}),
    ],
)
def test_the_benchmark_spectra_give_the_known_counts(measured_data, weights, counts):
    surveys = [np.loadtxt(measured_data / "pure" / f"{name}.txt") for name in ("Au", "Ag", "Cu")]
    y = sum(weight * survey[:, 1] for weight, survey in zip(weights, surveys, strict=True))
    found = {m: len(fp.detect(y, surveys[0][:, 0], m, gain=1, preset="xps-2008")) for m in counts}
    assert found == counts
