"""What the default method promises, on simulated spectra."""

import numpy as np
import pytest
from scipy.special import erf, expit

import fastpeaks as fp
from fastpeaks._methods import Grid, Multiscale

PROMISE = 0.05 / 1000
X = np.arange(1000.0)
BACKGROUNDS = {
    **{f"flat at {level:g}": np.full(len(X), level) for level in (1.0, 3.0, 10.0, 1e3, 1e5)},
    "steep decay": 50 + 1e5 * np.exp(-X / 60),
    **{f"step of width {w}": 2000 + 6000 * expit((X - 503) / w) for w in (0.3, 3, 10, 30)},
    "step that decays": 2000 + 6000 * expit((X - 300) / 3) * np.exp(-np.maximum(X - 300, 0) / 400),
    "step on a slope": 2000 + 2 * X + 6000 * expit((X - 503) / 3),
    "Fermi edge": 0.5 + 50 * expit((503 - X) / 4),
    "kink": 1e4 - 15 * np.maximum(X - 503, 0),
    "arc": 1000 + 1e4 * (1 - (X / 500 - 1) ** 2),
    "wave": 5000 + 3000 * np.sin(X / 160),
}


@pytest.fixture
def rng():
    return np.random.default_rng(4)


def gaussian(centre, fwhm, x=X):
    return np.exp2(-((2 * (x - centre) / fwhm) ** 2))


def with_signal_to_noise(shape, ratio, background):
    return shape * ratio * np.sqrt(background / (shape**2).sum(axis=-1, keepdims=True))


def near(peaks, centres, tolerance):
    """How many peaks each spectrum has near its own centre."""
    centres = np.broadcast_to(centres, (*peaks.shape, 1)).ravel()
    is_near = np.abs(peaks.energy - centres[peaks.spectrum]) <= tolerance
    return np.bincount(peaks.spectrum[is_near], minlength=len(centres))


@pytest.mark.parametrize("name", BACKGROUNDS)
def test_false_peaks_keep_the_promise(name, rng):
    counts = rng.poisson(BACKGROUNDS[name], (2000, len(X)))
    assert 0.4 < len(fp.detect(counts)) / (PROMISE * counts.size) < 1.6


@pytest.mark.parametrize("level", [2, 1000])
def test_false_peaks_follow_false_alarms(level, rng):
    counts = rng.poisson(level, (4000, 2000)).astype(np.uint16)
    for false_alarms in (0.005, 0.05, 0.5, 5):
        found = len(fp.detect(counts, false_alarms=false_alarms))
        assert 0.5 < found / (false_alarms / 1000 * counts.size) < 1.7


@pytest.mark.parametrize("channels", [12, 40, 101])
def test_false_peaks_keep_the_promise_in_short_scans(channels, rng):
    counts = rng.poisson(1000, (2_000_000 // channels, channels))
    assert len(fp.detect(counts, 0.1 * X[:channels], gain=1)) < 1.2 * PROMISE * counts.size


@pytest.mark.parametrize("level", [0.01, 0.1, 0.3])
def test_sparse_counts_err_on_the_side_of_caution(level, rng):
    counts = rng.poisson(level, (2000, len(X)))
    assert len(fp.detect(counts, gain=1)) < PROMISE * counts.size


@pytest.mark.filterwarnings("ignore::fastpeaks.FastpeaksWarning")
@pytest.mark.parametrize("name", BACKGROUNDS)
def test_a_background_is_no_peak_at_any_count_level(name):
    stack = BACKGROUNDS[name] * 10.0 ** np.arange(0, 16, 3)[:, None]
    assert len(fp.detect(stack, gain=1)) == 0
    assert len(fp.detect(BACKGROUNDS[name])) == 0


@pytest.mark.parametrize("channels", [20, 50, 130, 200, 300])
def test_an_arc_across_a_short_scan_is_no_peak(channels):
    x = np.linspace(-1, 1, channels)
    assert len(fp.detect(1e6 * (1.5 - x**2), 5 * x, gain=1)) == 0


@pytest.mark.parametrize("fwhm", [3, 4, 5, 6.5, 9, 13, 20])
def test_half_of_the_peaks_are_found_at_a_signal_to_noise_of_5_5(fwhm, rng):
    for centre in (128, 128.25, 128.5, 129, 130, 132):
        peak = with_signal_to_noise(gaussian(centre, fwhm, X[:256]), 5.5, 1000)
        peaks = fp.detect(rng.poisson(1000 + peak, (400, 256)))
        assert (near(peaks, centre, max(fwhm / 2, 1.5)) > 0).mean() > 0.5


@pytest.mark.parametrize("fwhm", [3, 8, 20])
def test_peaks_are_found_at_one_count_a_channel(fwhm, rng):
    peak = with_signal_to_noise(gaussian(128.3, fwhm, X[:256]), 8, 1)
    assert (near(fp.detect(rng.poisson(1 + peak, (400, 256))), 128.3, fwhm) > 0).mean() > 0.6


@pytest.mark.parametrize("ratio", [15, 100, 10_000])
@pytest.mark.parametrize("fwhm", [1, 2, 3, 5, 8, 14, 25, 40])
def test_a_peak_is_listed_once(fwhm, ratio, rng):
    centres = rng.uniform(490, 510, (100, 1))
    for shape in (gaussian(centres, fwhm), 1 / (1 + (2 * (X - centres) / fwhm) ** 2)):
        peaks = fp.detect(rng.poisson(1000 + with_signal_to_noise(shape, ratio, 1000)), gain=1)
        assert (near(peaks, centres, 3 * fwhm + 3) == 1).mean() >= 0.95


@pytest.mark.parametrize(("separation", "share"), [(1.5, 1), (1.5, 0.5), (2, 0.2), (3, 0.05)])
@pytest.mark.parametrize("fwhm", [2.6, 3.5, 5, 7, 10, 14, 30])
def test_a_resolved_doublet_is_two_peaks(fwhm, separation, share, rng):
    first = rng.uniform(490, 510, (100, 1))
    second = first + separation * fwhm
    lines = 3e4 * (gaussian(first, fwhm) + share * gaussian(second, fwhm))
    peaks = fp.detect(rng.poisson(1000 + lines), gain=1)
    is_right = (near(peaks, first, fwhm / 2) == 1) & (near(peaks, second, fwhm / 2) == 1)
    assert (is_right & (near(peaks, first, 6 * fwhm) == 2)).mean() >= 0.95


@pytest.mark.parametrize("fwhm", [3, 8, 20])
def test_a_peak_on_a_step_or_a_slope_is_kept(fwhm, rng):
    centres = rng.uniform(490, 510, (100, 1))
    peak = with_signal_to_noise(gaussian(centres, fwhm), 30, 1e4)
    step = peak.max() * (1 + erf((X - centres) / (0.6 * fwhm))) / 2
    for background in (1e4 + step, 20 * X):
        peaks = fp.detect(rng.poisson(background + peak), gain=1)
        assert (near(peaks, centres, fwhm) == 1).mean() >= 0.95


def test_a_spike_is_told_by_its_width_and_does_not_hide_a_wide_peak(rng):
    y = rng.poisson(1000 + 2000 * gaussian(300, 20) + 2000 * gaussian(600, 30))
    y[[100, 608]] += 1500
    peaks = fp.detect(y, gain=1, false_alarms=0.001)
    np.testing.assert_allclose(peaks.energy, [100, 300, 600, 608], atol=3)  # the spike pulls
    assert (peaks.fwhm[[0, 3]] < 1.5).all()
    assert (peaks.fwhm[[1, 2]] > 15).all()


@pytest.mark.parametrize("fwhm", [3, 8, 20])
def test_peaks_one_width_from_the_ends_are_found(fwhm, rng):
    lines = 2000 * (gaussian(fwhm, fwhm) + gaussian(X[-1] - fwhm, fwhm))
    peaks = fp.detect(rng.poisson(1000 + lines), gain=1, false_alarms=0.001)
    np.testing.assert_allclose(peaks.energy, [fwhm, X[-1] - fwhm], atol=fwhm / 4)


@pytest.mark.parametrize("channels", [9, 12, 15, 21, 31, 51, 101, 201, 401])
def test_a_scan_that_is_nearly_all_peak_has_one(channels, rng):
    x = np.arange(channels)
    y = rng.poisson(100 + 5000 * gaussian(x.mean() + 0.2, channels / 3, x))
    peaks = fp.detect(y, 0.05 * x, gain=1)
    np.testing.assert_allclose(peaks.channel, [x.mean()], atol=1 + channels / 50)


def test_max_width_sets_how_wide_a_peak_may_be(rng):
    x = np.arange(3000)
    y = rng.poisson(1000 + 300 * gaussian(1500, 250, x))
    assert len(fp.detect(y, gain=1, false_alarms=0.001)) == 0
    wide = fp.detect(y, gain=1, false_alarms=0.001, max_width=250)
    finely_stepped = fp.detect(y, 0.02 * x, gain=1, false_alarms=0.001)
    np.testing.assert_allclose([*wide.channel, *finely_stepped.channel], [1500, 1500], atol=15)


@pytest.mark.parametrize(
    ("max_width", "step", "channels", "filters"),
    [
        (None, 0.5, 2401, 6),
        (None, 0.05, 2401, 9),
        (None, 0.05, 100, 5),
        (1e-300, 0.5, 2401, 1),
        (1e308, 1e-3, 2401, 10),
        (None, 1.0, 1, 1),
    ],
)
def test_the_ladder_fits_the_limit_and_the_axis(max_width, step, channels, filters):
    assert len(Multiscale(max_width=max_width).filters(Grid(step, channels))) == filters


def test_units_do_not_matter_with_a_measured_gain(rng):
    counts = rng.poisson(3 + 6 * gaussian(300, 5) + 3 * gaussian(700, 15), (300, len(X)))
    plain = fp.detect(counts)
    assert len(plain) > 300
    for factor in (0.01, 1000):
        np.testing.assert_array_equal(fp.detect(counts * factor).channel, plain.channel)


def test_the_curve_shows_each_peak_above_the_threshold(rng):
    y = rng.poisson(1000 + 300 * gaussian(300, 3) + 100 * gaussian(640, 20))
    peaks, curves = fp.detect(y, gain=1), fp.curves(y, gain=1)
    assert len(peaks) == 2
    np.testing.assert_allclose(curves.statistic[peaks.channel], peaks.significance, rtol=0.05)
    assert np.isnan(curves.statistic[[0, -1]]).all()
    assert (curves.statistic[1:250] < curves.threshold[1:250]).all()


@pytest.mark.parametrize("false_alarms", [0, -1, np.nan, 101, "few"])
def test_a_bad_rate_is_refused(false_alarms):
    with pytest.raises(fp.FastpeaksError, match="false_alarms is"):
        fp.detect(X, false_alarms=false_alarms)


@pytest.mark.parametrize("fwhm", [3.5, 4.5, 6, 8])
@pytest.mark.parametrize("step", [0.05, 0.1, 0.25])
def test_a_broad_peak_is_found_in_a_scan_of_10_ev(fwhm, step, rng):
    energy = np.arange(0, 10 + step / 2, step)
    peaks = fp.detect(rng.poisson(1e4 + 5e4 * gaussian(5.2, fwhm, energy)), energy, gain=1)
    np.testing.assert_allclose(peaks.energy, [5.2], atol=0.1 * fwhm)


def test_a_weak_peak_is_not_drawn_to_a_strong_neighbour(rng):
    lines = 150 * gaussian(100, 10, X[:250]) + 3000 * gaussian(126, 10, X[:250])
    peaks = fp.detect(rng.poisson(1000 + lines, (500, 250)), gain=1)
    weak = peaks.energy[np.abs(peaks.channel - 100) < 8]
    assert len(weak) > 400
    assert np.percentile(np.abs(weak - 100), 99) < 3


@pytest.mark.parametrize("period", [2.7, 3.3])
def test_ripple_counts_as_noise(period, rng):
    ripple = 400 * np.sin(2 * np.pi * X / period)
    peaks = fp.detect(rng.poisson(1e4 + ripple + 300 * gaussian(500, 12), (20, len(X))))
    assert (near(peaks, 500, 4) == 1).all()
    assert len(peaks) < 25
