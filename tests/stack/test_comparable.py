"""Spectra of different counting times or gains are analysed as if they were alike."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastpeaks as fp
from fastpeaks._engine import Execution, open_blocks
from fastpeaks._noise.by_spectrum import gains_differ

from .support import CENTRES, ENERGY, counts, expected_counts, line, of_first_line

TIMES = np.where(np.arange(40) < 30, 0.1, 0.9)
HALVES = np.repeat([1.0, 10.0], 20)[:, None]


def test_counts_are_given_at_the_commonest_counting_time():
    values = counts(40, exposure=TIMES / 0.1)
    with pytest.warns(fp.FastpeaksWarning, match="commonest counting time, 0.1 s"):
        peaks = fp.detect(fp.Stack(values, ENERGY, counting_time=TIMES))
    as_stored = fp.detect(values, ENERGY)
    assert peaks.provenance["counting_time"] == 0.1
    np.testing.assert_array_equal(peaks.significance, as_stored.significance)
    np.testing.assert_allclose(peaks.height, as_stored.height * 0.1 / TIMES[peaks.spectrum])
    assert of_first_line(peaks, "background") == pytest.approx(500, rel=0.15)


@pytest.mark.filterwarnings("ignore:.*commonest counting time")
@pytest.mark.parametrize(
    ("values", "facts"),
    [
        (counts(40, exposure=TIMES / 0.1), {}),
        (counts(40, exposure=TIMES / 0.1) * 0.1 / TIMES[:, None], {"units": "cps"}),
    ],
    ids=["counts", "rates"],
)
@pytest.mark.parametrize("analysis", ["windows", "lines", "fit"])
def test_areas_and_their_errors_are_at_the_commonest_counting_time(values, facts, analysis):
    stack = fp.Stack(values, ENERGY, counting_time=TIMES, **facts)
    if analysis == "fit":
        model = {"first": {"position": CENTRES[0], "fwhm": 1.2, "shape": "SGL(0)"}}
        result = fp.fit(stack, model=model, background="linear", energy_range=(276, 288))
    else:
        result = fp.lines(stack, windows=[(279.5, 284.5)] if analysis == "windows" else None)
    area, error = result.area[0], result.area_error[0]
    assert [area[:30].mean(), area[30:].mean()] == pytest.approx([1022, 1022], rel=0.05)
    assert error[:30].mean() / error[30:].mean() == pytest.approx(3, rel=0.2)


def test_the_measured_angle_with_a_longer_dwell_continues_the_trend(measured_data):
    stack = fp.open(measured_data / "measured/kratos_ARXPS.vms")["Al 2p"]
    with pytest.warns(fp.FastpeaksWarning, match="commonest counting time"):
        lines = fp.lines(stack)
    oxide = lines.area[np.argmax(lines.area[:, 0])]
    assert oxide / oxide[0] == pytest.approx(
        np.array([3957, 2430, 1675, 1165, 620]) / 3957, rel=0.12
    )


def test_rates_keep_their_values_and_get_their_own_noise():
    values = counts(40, exposure=TIMES / 0.1)
    peaks = fp.detect(fp.Stack(values / TIMES[:, None], ENERGY, units="cps", counting_time=TIMES))
    of_counts = fp.detect(values, ENERGY)
    assert peaks.provenance["noise"]["gain"] == pytest.approx(10)
    np.testing.assert_allclose(peaks.significance, of_counts.significance, rtol=1e-4)
    np.testing.assert_allclose(peaks.height, of_counts.height / TIMES[peaks.spectrum], rtol=1e-4)


@pytest.mark.parametrize(("units", "time"), [("counts", [0.4, 0.2]), ("c/s", [0.15, 0.1])])
def test_bins_have_the_counting_time_that_gives_their_noise(units, time):
    stack = fp.Stack(counts(4), ENERGY, units=units, counting_time=[0.1, 0.3, 0.1, 0.1])
    with open_blocks(stack, Execution(), bin=2) as blocks:
        assert blocks.stack.counting_time == pytest.approx(time)


@pytest.mark.parametrize(
    "gains", [HALVES, np.geomspace(1, 30, 40)[:, None], 1 + 20 * (np.arange(40) == 7)[:, None]]
)
def test_each_spectrum_is_judged_by_its_own_gain(gains):
    peaks = fp.detect(counts(40) * gains, ENERGY)
    alike = fp.detect(counts(40), ENERGY)
    assert 80 <= len(peaks) <= 83
    assert peaks.provenance["relative_gain"][1] > 4
    heights = of_first_line(peaks, "height") / gains[:, 0]
    assert heights == pytest.approx(of_first_line(alike, "height"), rel=0.02)
    significance = of_first_line(peaks, "significance")
    assert significance == pytest.approx(of_first_line(alike, "significance"), rel=0.2)


def test_a_sweep_allows_for_the_gains_too():
    found = fp.sweep(counts(40) * HALVES, ENERGY, false_alarms=[0.05], reference=list(CENTRES))
    assert found.to_pandas()["total"].item() > 99.9


def test_gains_by_spectrum_do_not_depend_on_blocks_or_threads():
    values = counts(600) * np.geomspace(1, 9, 600)[:, None]
    one, other = fp.detect(values, threads=1), fp.detect(values, threads=3, memory="1MB")
    np.testing.assert_array_equal(one.significance, other.significance)
    np.testing.assert_array_equal(one.height, other.height)


@settings(max_examples=25)
@given(st.integers(0, 999), st.sampled_from([2, 5, 60]), st.sampled_from([1e-4, 0.003, 0.1, 50]))
def test_counts_of_any_brightness_keep_one_gain(seed, spectra, exposure):
    fading = exposure * np.geomspace(1, 30, spectra)
    assert not gains_differ(counts(spectra, exposure=fading, seed=seed).astype(float))


@pytest.mark.parametrize("kernel", [[0.25, 0.5, 0.25], 0.5 ** np.arange(1, 13)])
def test_sparse_counts_that_were_smoothed_keep_one_gain(kernel):
    values = counts(60, exposure=np.geomspace(1e-4, 0.1, 60))
    assert not gains_differ(np.array([np.convolve(row, kernel, "valid") for row in values]))


def test_sparse_counts_show_their_gains():
    assert gains_differ(counts(40, exposure=0.001) * HALVES)


def test_a_smoothed_spectrum_is_not_taken_for_a_quiet_one():
    values = counts(6).astype(float)
    values[0] = np.convolve(np.pad(values[0], 2, "edge"), np.array([1, 4, 6, 4, 1]) / 16, "valid")
    assert len(fp.detect(values, ENERGY)[0]) == 2


@pytest.mark.parametrize("seed", range(4))
def test_spectra_scaled_from_zero_to_one(seed):
    heights = np.array([[150], [4000], [9000]])
    mean = 2000 + 12 * (ENERGY - ENERGY[0]) + heights * line(282, 1.5)
    values = np.random.default_rng(seed).poisson(mean)
    low, span = values.min(axis=1), np.ptp(values, axis=1)
    peaks = fp.detect((values - low[:, None]) / span[:, None], ENERGY)
    assert peaks.energy == pytest.approx([282] * 3, abs=0.4)
    assert peaks.height[1:] * span[1:] == pytest.approx(heights[1:, 0], rel=0.1)
    assert peaks.background * span + low == pytest.approx([2144] * 3, rel=0.15)


def test_the_measured_normalised_spectra_have_one_peak_each(measured_data):
    with fp.open(measured_data / "troublesome/minmax_normalised.csv") as file:
        assert fp.detect(file["data"]).energy == pytest.approx([169] * 3, abs=0.5)


@pytest.mark.parametrize("gain", ["auto", 1])
@pytest.mark.parametrize("values", [-counts(40), counts(40) - 5000, -expected_counts()])
def test_negative_data_is_warned_of(values, gain):
    with pytest.warns(fp.FastpeaksWarning) as caught:
        fp.detect(values, ENERGY, gain=gain)
    assert "100% of the values of 'data' are negative" in str(caught[0].message)


@pytest.mark.parametrize("unmeasured", [np.s_[200:], np.s_[:60]])
def test_a_bin_ends_where_an_aborted_scan_does(unmeasured):
    values = counts(8)
    values[5, unmeasured] = 0
    peaks = fp.detect(values, ENERGY, bin=2)
    assert peaks.status.tolist() == [0, 0, 2, 0]
    assert np.abs(peaks.energy[:, None] - CENTRES).min(axis=1).max() < 0.1
    assert of_first_line(peaks, "height") == pytest.approx(1600, rel=0.1)


@pytest.mark.parametrize("mean", [0.1, 2, 5, 10])
def test_the_zeros_of_low_counts_are_binned_as_data(mean):
    values = np.random.default_rng(0).poisson(mean, (4000, 60))
    np.testing.assert_array_equal(fp.Stack(values, np.arange(60)).sum(), values.sum(axis=0))


@pytest.mark.filterwarnings("ignore:.* has gaps")
def test_a_list_of_masked_arrays_keeps_its_masks():
    values = counts(2, 2)
    values[..., 200] = 30_000
    masked = np.ma.masked_equal(values, 30_000)
    peaks = fp.detect([list(row) for row in masked], ENERGY)
    np.testing.assert_array_equal(peaks.energy, fp.detect(masked, ENERGY).energy)
    assert peaks.status.all()


def with_a_few_amplified(spectra, amplified):
    gains = np.ones(spectra)
    gains[amplified] = 10
    return counts(spectra) * gains[:, None], gains


@pytest.mark.parametrize("amplified", [0, 1, 2, 3])
def test_every_spectrum_of_a_small_stack_is_judged_by_its_own_gain(amplified):
    values, _ = with_a_few_amplified(120, amplified)
    assert len(fp.detect(values, ENERGY, false_alarms=0.001)) == 2 * 120


def test_detect_names_noisier_spectra_that_the_sample_missed():
    values, _ = with_a_few_amplified(1000, [301, 777])
    with pytest.warns(fp.FastpeaksWarning, match="higher gain .* 301, 777$"):
        fp.detect(values, ENERGY)


def test_noisier_spectra_that_the_sample_missed_give_no_false_lines():
    values, gains = with_a_few_amplified(1000, [301, 777])
    lines = fp.lines(values, ENERGY)
    assert lines.energy == pytest.approx(CENTRES, abs=0.05)
    assert lines.area[0] / gains == pytest.approx(800 * 1.2 * 1.0645, rel=0.1)
