"""The measured gain against the truth, on simulated and on real stacks."""

import numpy as np
import pytest

import fastpeaks as fp
from bench.noise import KERNELS, estimate_over_truth, narrow_scans, surveys
from fastpeaks._noise.bands import split_into_bands
from fastpeaks._noise.quiet import quiet_power

from .test_noise import FILTERS, counts, matched, noise_of

SECOND_DERIVATIVE = 3.0 * np.arange(-4, 5) ** 2 - 20
LESS_A_BOX = (np.arange(31) == 15) - 1 / 31
STACKS = {
    "dim surveys": surveys(20, 20),
    "bright surveys": surveys(20, 1e5),
    "one survey": surveys(1, 1500),
    "sparse narrow scans": narrow_scans(300, 0.05),
    "narrow scans": narrow_scans(21, 1000),
    "bright narrow scans": narrow_scans(40, 3e4),
}


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("stack", STACKS)
def test_the_gain_of_every_filter_is_within_a_fifth(stack, kernel):
    filters, rng = [*FILTERS, SECOND_DERIVATIVE, LESS_A_BOX], np.random.default_rng(0)
    ratios = [estimate_over_truth(STACKS[stack], KERNELS[kernel], filters, rng) for _ in range(9)]
    assert np.median(ratios, axis=0) == pytest.approx(1, abs=0.2)


@np.errstate(invalid="ignore")  # windows with no counts
@pytest.mark.parametrize("mean", [0.05, 1, 10, 1e4])
def test_trimming_leaves_pure_noise_unbiased(mean):
    data = counts(mean, 100, 330)
    assert quiet_power(split_into_bands(data, data)).power.mean() == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("fwhm", [3, 6, 12])
def test_weak_peaks_everywhere_are_not_taken_for_noise(fwhm):
    rng, x = np.random.default_rng(0), np.arange(2000)
    centres = np.arange(50, 2000, 100) + rng.uniform(-30, 30, (16, 20))
    peaks = (0.5 ** (2 * (x - centres[..., None]) / fwhm) ** 2).sum(axis=1)
    expected = 1000 + peaks * 5.5 * np.sqrt(1000 / (0.7527 * fwhm))  # a signal to noise of 5.5
    assert noise_of(counts(expected)).gains == pytest.approx(1, abs=0.12)


@pytest.mark.filterwarnings("ignore:the noise of")  # the spikes are all that is bright
@pytest.mark.parametrize("ratio", [15, 100, 1000])
def test_spikes_in_many_windows_are_not_taken_for_noise(ratio):
    rng, expected = np.random.default_rng(0), np.full((10, 2400), 1000.0)
    channels = np.arange(30, 2400, 60) + rng.integers(-24, 25, (10, 40))
    np.put_along_axis(expected, channels, 1000 + ratio * np.sqrt(1000), axis=1)
    assert noise_of(counts(expected)).gains == pytest.approx(1, abs=0.06)


@pytest.mark.filterwarnings("ignore:the gain of")
@pytest.mark.parametrize("channels", [300, 2400])
def test_the_stated_error_covers_the_truth_of_single_spectra(channels):
    fits = [noise_of(counts(1000, channels, seed=seed)) for seed in range(100)]
    covered = np.mean([abs(np.log(fit.gains[1])) < fit.errors[1] for fit in fits])
    assert 0.58 < covered < 0.88


@pytest.mark.parametrize(
    ("region", "gain"), [("Su1s", 8.33), ("C1s", 1.25), ("Si2p", 1.25), ("Sn3d5", 12.5)]
)
def test_the_real_depth_profile(measured_data, region, gain):
    with fp.open(measured_data / "measured/nxxps_phi_SnO2_depthprofile.nxs") as file:
        assert noise_of(file[region]).gains == pytest.approx(gain, rel=0.3)
        values = np.asarray(file[region])
    no_quantum = values + np.random.default_rng(0).uniform(-gain, gain, values.shape)
    assert noise_of(no_quantum).gains == pytest.approx(gain, rel=0.3)


@pytest.mark.parametrize("method", ["multiscale", "der", "pb", "bgd"])
@pytest.mark.parametrize("kernel", ["independent", "interpolated"])
def test_scaling_a_stack_changes_no_peak(method, kernel):
    whole = np.random.default_rng(0).poisson(surveys(30, 50))
    data = np.array([np.convolve(row, KERNELS[kernel], "valid") for row in whole])
    # The published rules break exact ties between whole numbers, which 0.01 would round away.
    small = 2**-7 if kernel == "independent" and method != "multiscale" else 0.01
    found = [fp.detect(data * factor, method=method) for factor in (1, small, 1000)]
    assert len(found[0]) > 100
    for scaled in found[1:]:
        assert scaled.offsets.tolist() == found[0].offsets.tolist()
        assert scaled.channel.tolist() == found[0].channel.tolist()


def test_the_real_repeats_agree_with_their_own_scatter(measured_data):
    with fp.open(measured_data / "measured/nxxps_specs_Au_NAP_repeats.nxs") as file:
        repeats = np.asarray(file["Au_in_25mBar_O2__Survey"])
    filters = [matched(fwhm) for fwhm in (1, 2, 5, 10, 20)]
    first, second = repeats[::2], repeats[1::2]
    ratio = first.sum(axis=1, keepdims=True) / second.sum(axis=1, keepdims=True)
    scatter = [
        np.mean(np.convolve((first - ratio * second).ravel(), w) ** 2)
        / np.mean(np.convolve((first + ratio**2 * second).ravel(), w**2))
        for w in filters
    ]
    assert noise_of(repeats, filters=filters).gains == pytest.approx(scatter, rel=0.08)
