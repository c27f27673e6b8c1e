"""The noise model's contract: given gains, invariances, awkward data, and what it reports."""

import json
import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from fastpeaks import FastpeaksError, FastpeaksWarning
from fastpeaks._analysis import Execution, Treatment, as_stack, prepare
from fastpeaks._noise import given_noise
from fastpeaks._noise.sample import _spread
from fastpeaks._stack import Stack

pytestmark = pytest.mark.filterwarnings("error")


def matched(fwhm):
    shape = 0.5 ** (2 * np.arange(-2 * fwhm, 2 * fwhm + 1) / fwhm) ** 2
    return shape - shape.mean()


FILTERS = [matched(2), matched(5), matched(20)]
PEAK = np.exp(-0.5 * ((np.arange(400) - 200) / 5) ** 2)


def noise_of(data, gain="auto", filters=FILTERS, *, bin=1, **execution):
    with prepare(as_stack(data), Treatment(gain, bin=bin), Execution(**execution)) as prepared:
        return prepared.noise(filters)


def counts(mean, *shape, seed=0):
    """Poisson counts, blurred just enough to hide their quantum, so that a gain must be fitted."""
    rng = np.random.default_rng(seed)
    values = rng.poisson(mean, shape or None)
    return values * rng.uniform(1 - 1e-3, 1 + 1e-3, values.shape)


def chance(share, shape):
    return np.random.default_rng(1).random(shape) < share


def resampled(*shape):
    values = counts(300 + 3000 * PEAK, *shape, 400)
    return 0.7 * values[..., 1:] + 0.3 * values[..., :-1]


def test_a_given_gain_is_used_as_it_is_and_reads_nothing():
    noise = given_noise(2, len(FILTERS))
    assert (noise.gain, noise.gains.tolist(), noise.errors.tolist()) == (2, [2] * 3, [0] * 3)
    assert noise.describe() == "gain 2, as given"


def test_recorded_gains_reproduce_the_model():
    first = noise_of(resampled(20))
    again = noise_of(resampled(20), json.loads(json.dumps(first.provenance))["gains"])
    assert again.gain == first.gain
    assert again.gains.tolist() == first.gains.tolist()
    assert pickle.loads(pickle.dumps(first)).provenance == first.provenance


@pytest.mark.parametrize(
    "gain",
    [0, -1, np.nan, np.inf, "1", "Auto", None, True, 1j, [], [1, 2], [1, 0, 1], [[1]], [1, [2]]],
    ids=repr,
)
def test_a_bad_gain_gets_one_line(gain):
    with pytest.raises(FastpeaksError, match=r"\Again [^\n]*; give [^\n]*\Z"):
        noise_of(PEAK, gain)


@pytest.mark.parametrize("factor", [0.01, 1000])
@pytest.mark.parametrize(
    "data",
    [resampled(30), resampled(), counts(0.05, 50, 300), np.random.default_rng(0).poisson(9, 500)],
    ids=["stack", "single", "sparse", "whole"],
)
def test_gains_scale_with_the_data(data, factor):
    assert noise_of(data * factor).gains == pytest.approx(noise_of(data).gains * factor, rel=1e-9)


@pytest.mark.parametrize("channels", [399, 398, 250])
def test_the_direction_of_the_axis_does_not_matter(channels):
    data, energy = resampled(6)[:, :channels], np.arange(channels)
    gains = noise_of(data).gains
    assert noise_of(Stack(data[:, ::-1], energy[::-1])).gains.tolist() == gains.tolist()
    assert noise_of(data[:, ::-1]).gains == pytest.approx(gains, rel=1e-9)


@pytest.mark.parametrize(
    ("shape", "axis"), [((300,), 0), ((31, 20), 0), ((31, 20), 1), ((3, 1, 9, 8), 2)]
)
def test_the_order_of_the_spectra_does_not_matter(shape, axis):
    data = resampled(*shape)[..., 180:220]
    assert noise_of(np.flip(data, axis)).gains.tolist() == noise_of(data).gains.tolist()


def test_threads_memory_layout_and_other_filters_do_not_matter():
    data = resampled(40, 30)
    gains = noise_of(data, threads=1).gains.tolist()
    assert noise_of(data, threads=3, memory="16MB").gains.tolist() == gains
    energy_first = as_stack(np.ascontiguousarray(np.moveaxis(data, -1, 0)), axis=0)
    assert noise_of(energy_first).gains.tolist() == gains
    assert [noise_of(data, filters=[w]).gain for w in FILTERS] == gains


def test_with_no_filter_the_gain_is_that_of_one_count():
    noise = noise_of(resampled(40), filters=[])
    assert noise.gains.shape == (0,)
    assert noise.gain == pytest.approx(1, rel=0.08)
    assert "measured on 40 spectra" in noise.describe()


def test_summing_spectra_keeps_the_gain():
    assert noise_of(3 * counts(50, 32, 32, 200), bin=4).gains == pytest.approx(3, rel=0.06)


@given(st.integers(1, 10**7), st.integers(8, 4096), st.sampled_from([16, 4096]))
def test_the_sample_is_spread_over_the_stack(total, count, runs):
    indices = _spread((total,), count, runs)
    assert (np.diff(indices) > 0).all()
    assert (indices[::-1] == total - 1 - indices).all()
    assert 0 <= indices[0] <= total / min(count, 8)
    assert total - 2 * total / min(count, 8) - 1 <= indices[-1] < total
    assert 0.7 * min(count, total) <= len(indices) <= count


@pytest.mark.parametrize("mean", [0.002, 0.05, 1, 100, 1e5])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_true_counts_give_their_quantum_exactly(mean, dtype):
    whole = np.random.default_rng(0).poisson(mean, (3000, 200))
    assert noise_of(whole).gains.tolist() == [1, 1, 1]
    rate = noise_of((whole / 0.12).astype(dtype))
    assert rate.provenance["how"] == "quantum"
    assert rate.gain == pytest.approx(1 / 0.12, rel=1e-4)


@pytest.mark.parametrize("gain", [0.55, 1.25, 19])
def test_whole_numbers_prove_nothing(gain):
    data = np.random.default_rng(0).normal(2000, (2000 * gain) ** 0.5, (40, 600)).astype(np.int32)
    noise = noise_of(data)
    assert noise.provenance["how"] == "measured"
    assert noise.gains == pytest.approx(gain, rel=0.06)


@pytest.mark.parametrize(("dwell_time", "verdict"), [(0.08, "agrees"), (0.8, "would give 1.25")])
def test_the_dwell_time_is_checked_but_not_believed(dwell_time, verdict):
    rates = Stack(12.5 * counts(900, 20, 400), np.arange(400), units="c/s", dwell_time=dwell_time)
    noise = noise_of(rates)
    assert noise.gain == pytest.approx(12.5, rel=0.08)
    assert noise.describe().endswith(f"the dwell time {verdict}")


FLAT, CHANNELS = counts(1000, 40, 500), np.arange(500)
AWKWARD = {
    "sparse": counts(0.05, 500, 200),
    "steep": counts(np.geomspace(5, 1e5, 2000), 10, 2000),
    "dead pixels": counts(100, 3000, 200) * chance(0.1, (3000, 1)),
    "nearly all dead": counts(100, 3000, 200) * chance(0.005, (3000, 1)),
    "scattered NaN": np.where(chance(0.05, FLAT.shape), np.nan, FLAT),
    "NaN spectra": np.where(chance(0.5, (40, 1)), np.nan, FLAT),
    "an infinite channel": np.where(CHANNELS == 77, np.inf, FLAT),
    "a fill value": np.where(chance(2e-4, FLAT.shape), 1e37, FLAT),
    "half a spectrum of fill values": np.where(
        np.arange(20_000) < 250, 9.97e36, FLAT.ravel()
    ).reshape(40, 500),
    "a huge negative value": np.where(chance(2e-4, FLAT.shape), -1e25, FLAT),
    "dead channels": FLAT * (CHANNELS % 50 != 20),
    "unfinished scans": FLAT * (np.linspace(50, 500, 40)[:, None] > CHANNELS),
    "spikes": FLAT + 5000 * chance(0.005, FLAT.shape),
    "some negative": np.where(CHANNELS < 30, -FLAT, FLAT),
    "each spectrum twice": np.repeat(FLAT, 2, axis=0),
    "odd and even channels": counts(1000 + 30 * (-1) ** CHANNELS, 40, 500),
    "fading": counts(np.geomspace(1e4, 1, 60)[:, None] * (1 + 5 * PEAK)),
    "short": counts(100, 300, 24),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_counts_still_have_a_gain_of_one(name):
    assert noise_of(AWKWARD[name]).gains == pytest.approx(1, rel=0.12)


def test_copies_of_a_spectrum_add_no_certainty():
    copies = noise_of(np.tile(FLAT[0], (100, 1)))
    assert copies.provenance == noise_of(FLAT[0]).provenance
    rescaled = noise_of(FLAT[0] * np.linspace(0.95, 1.05, 30)[:, None])
    assert rescaled.gain == pytest.approx(copies.gain, rel=0.15)


def test_a_fixed_pattern_counts_as_noise():
    sensitivity = np.random.default_rng(2).normal(1, 0.03, 500)
    assert noise_of(counts(1000 * sensitivity, 40, 500)).gain == pytest.approx(1.9, rel=0.2)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (FLAT - 1000, "are negative"),
        (FLAT - 1000 + np.geomspace(200, 20_000, 500), "higher where it is dim"),
        (FLAT[0] - 1000 + np.clip(8.0 * (CHANNELS - 120), 40, 1000), "higher where it is dim"),
        (counts(1000 + 9000 * PEAK[180:220]), "poorly determined"),
    ],
)
def test_doubtful_gains_are_warned_of(data, message):
    with pytest.warns(FastpeaksWarning, match=message):
        assert 0 < noise_of(data).gain < np.inf


@pytest.mark.parametrize(
    "data",
    [1000 * PEAK, 100 + 1000 * PEAK, np.rint(100 + 1000 * PEAK), 3.0 * CHANNELS],
    ids=["peak", "on a background", "rounded", "slope"],
)
def test_data_with_no_noise_get_a_gain_in_proportion_and_a_warning(data):
    with pytest.warns(FastpeaksWarning, match="no counting noise"):
        noise = noise_of(data)
    assert noise.provenance["how"] == "assumed"
    assert noise.gain == pytest.approx(np.abs(data).max() / 1e6)


@pytest.mark.parametrize(
    "data",
    [np.zeros((0, 99)), np.zeros((5, 99)), np.full((5, 99), 7), np.full(99, np.nan), FLAT[:, :4]],
    ids=["empty", "zero", "constant", "NaN", "too short"],
)
def test_data_that_cannot_hold_a_peak_need_no_warning(data):
    noise = noise_of(data)
    assert noise.provenance["how"] == "assumed"
    assert 0 < noise.gain < np.inf


@given(
    arrays.arrays(
        st.sampled_from([np.uint8, np.int64, np.float16, np.float32, np.float64]),
        st.tuples(st.integers(1, 6), st.integers(1, 90)),
    ),
    st.booleans(),
)
def test_any_array_has_a_finite_positive_gain(data, with_noise):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FastpeaksWarning)
        noise = noise_of(data + counts(50, *data.shape) if with_noise else data)
    assert ((noise.gains > 0) & np.isfinite(noise.gains)).all()
    assert json.dumps(noise.provenance, allow_nan=False)
    assert noise.describe().startswith("gain ")
