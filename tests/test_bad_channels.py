"""One bad channel must not spoil a line, and must not pass in silence."""

import numpy as np
import pytest

import fastpeaks as fp

ENERGY = 270 + 0.1 * np.arange(400)
LINES = [285.0, 297.0]
TOP = 150  # the channel of the first line
QUIET = {"false_alarms": 1e-4}


def line(centre, fwhm, energy=ENERGY):
    return np.exp2(-((2 * (energy - centre) / fwhm) ** 2))


@pytest.fixture
def counts():
    mean = 500 + 800 * line(LINES[0], 1.2) + 400 * line(LINES[1], 1.5)
    return np.random.default_rng(0).poisson(mean, (40, len(ENERGY))).astype(float)


@pytest.mark.parametrize("spectra", [slice(None), slice(7, 8)])
@pytest.mark.parametrize("first", [TOP - 1, TOP + 5, 60])
@pytest.mark.parametrize(
    ("value", "length", "status", "words"),
    [
        (0, 1, 4, "dead channels"),
        (0, 3, 4, "dead channels"),
        (-9999, 1, 4, "dead channels"),
        (np.nan, 1, 1, "gaps"),
        (np.nan, 5, 1, "gaps"),
        (6000, 1, 8, "spikes"),
        (6000, 2, 8, "spikes"),
        (1e25, 1, 8, "absurd values"),
        (9.97e36, 3, 8, "absurd values"),
    ],
)
def test_lines_are_found_whole(counts, spectra, first, value, length, status, words):
    clean = fp.detect(counts, ENERGY, **QUIET)
    counts[spectra, first : first + length] = value
    with pytest.warns(fp.FastpeaksWarning, match=f"{words}.* at {ENERGY[first]:g} eV.*bridged"):
        peaks = fp.detect(counts, ENERGY, **QUIET)
    np.testing.assert_allclose(peaks.energy, np.tile(LINES, 40), atol=0.2)
    assert np.median(peaks.height / clean.height) == pytest.approx(1, abs=0.06)
    assert (peaks.status[spectra] == status).all()
    assert np.count_nonzero(peaks.status) == len(counts[spectra])


@pytest.mark.parametrize(("value", "status"), [(0, 4), (np.nan, 1), (9.97e36, 8)])
def test_a_long_run_is_left_out(counts, value, status):
    counts[:, 190:230] = value
    with pytest.warns(fp.FastpeaksWarning, match="in 40 of 40 spectra"):
        peaks = fp.detect(counts, ENERGY, **QUIET)
    np.testing.assert_allclose(peaks.energy, np.tile(LINES, 40), atol=0.2)
    assert (peaks.status == status).all()


@pytest.mark.parametrize("length", [1, 3, 5])
@pytest.mark.parametrize("level", [3, 1000])
def test_a_bridge_makes_next_to_no_false_peaks(length, level):
    counts = np.random.default_rng(1).poisson(level, (4000, 100)).astype(float)
    counts[:, 50 : 50 + length] = np.nan
    with pytest.warns(fp.FastpeaksWarning, match="gaps"):
        assert len(fp.detect(counts, ENERGY[:100], gain=1)) < 2 * 0.05 * counts.size / 1000


@pytest.mark.parametrize(("step", "fwhm"), [(2, 1), (1, 0.5), (0.5, 0.55), (0.1, 0.25)])
@pytest.mark.parametrize("height", [300, 1e5])
def test_a_narrow_real_line_is_kept_without_a_warning(step, fwhm, height):
    energy = step * np.arange(200)
    mean = 500 + height * line(energy[100], fwhm, energy)
    peaks = fp.detect(np.random.default_rng(2).poisson(mean, (40, 200)), energy, gain=1, **QUIET)
    np.testing.assert_array_equal(peaks.channel, np.full(40, 100))
    assert not peaks.status.any()


def test_missing_ends_are_no_gap(counts):
    counts[0, :3] = counts[1, -20:] = counts[2] = np.nan
    assert fp.detect(counts, ENERGY).status[:4].tolist() == [1, 1, 1, 0]


@pytest.mark.parametrize("method", ["der", "pb", "bgd"])
def test_the_published_methods_take_a_spike_as_data_and_warn(counts, method):
    counts[7, 60] += 5000
    with pytest.warns(fp.FastpeaksWarning, match="spikes .* 1 of 40 .* spectrum 7.*multiscale"):
        peaks = fp.detect(counts, ENERGY, method)
    assert np.abs(peaks[7].channel - 60).min() <= 2
    assert peaks.status[7] == 8


def test_a_sweep_counts_what_detect_finds(counts):
    counts[:, TOP] = 0
    with pytest.warns(fp.FastpeaksWarning, match="dead channels"):
        rows = fp.sweep(counts, ENERGY, false_alarms=[0.05, 5], max_width=[2, 20]).to_pandas()
    for row in rows.itertuples():
        with pytest.warns(fp.FastpeaksWarning, match="dead channels"):
            peaks = fp.detect(
                counts, ENERGY, false_alarms=row.false_alarms, max_width=row.max_width
            )
        assert row.peaks == len(peaks) / 40


def test_curves_show_the_data_and_the_statistic_of_its_bridge(counts):
    counts[0, TOP] = 0
    with pytest.warns(fp.FastpeaksWarning, match="dead channels"):
        curves = fp.curves(counts[0], ENERGY, gain=1)
    assert curves.spectrum[TOP] == 0
    assert np.nanargmax(curves.statistic) == pytest.approx(TOP, abs=1)


@pytest.mark.parametrize("name", ["zero_channel_on_peak.csv", "nan_channel_on_peak.csv"])
def test_a_line_with_a_bad_top_in_a_file(measured_data, name):
    warns = pytest.warns(fp.FastpeaksWarning, match="at 285 eV")
    with fp.open(measured_data / "troublesome" / name) as file, warns:
        peaks = fp.detect(file["data"])
    np.testing.assert_allclose(peaks.energy, np.full(peaks.status.size, 285), atol=0.05)


@pytest.mark.parametrize("dead", range(96, 105))
def test_the_neighbours_of_a_dead_channel_on_a_strong_line_are_no_spikes(dead):
    energy = 0.2 * np.arange(200)
    counts = np.random.default_rng(0).poisson(1e5 + 1e6 * line(20.0, 1.5, energy))
    counts[dead] = 0
    with pytest.warns(fp.FastpeaksWarning, match="dead channels"):
        assert fp.detect(counts, energy, gain=1).status == 4
