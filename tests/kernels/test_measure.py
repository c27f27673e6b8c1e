import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fastpeaks._methods.base import Finder
from fastpeaks._methods.driver import Detector
from fastpeaks._methods.found import report
from fastpeaks._simd.jit import helper

from . import measure_twin as twin


@helper
def find_given(stretch, given, found):
    channels, guesses = given
    for index in range(len(channels)):
        report(found, index, channels[index], 1.0, guesses[index])
    return len(channels)


def measured(spectra, channels, guesses, gain):
    """One row a peak, as the twin gives them."""
    energy = np.arange(spectra.shape[1], dtype=float)
    columns = (
        Detector(Finder(find_given, (channels, guesses)), energy, gain).detect(spectra).columns
    )
    names = "energy", "energy_error", "height", "background", "fwhm"
    return np.transpose([columns[name] for name in names])


@given(
    seed=st.integers(0, 2**32),
    size=st.integers(20, 900),
    level=st.sampled_from([30, 1000, 20_000]),
    kind=st.sampled_from([np.uint16, np.float32, np.float64]),
)
def test_peaks_are_measured_as_by_the_twin(seed, size, level, kind):
    """Lone, overlapping, weak and absent peaks, some of them at the ends."""
    rng, x = np.random.default_rng(seed), np.arange(size)
    channels = np.unique(rng.integers(1, size - 1, size // 20))
    widths = rng.uniform(1, 20, len(channels))
    heights = rng.choice([0, 1, 5, 30], len(channels)) * np.sqrt(level)
    shapes = np.exp(-4 * np.log(2) * ((x - channels[:, None] - 0.3) / widths[:, None]) ** 2)
    y = rng.poisson(level * (1 + x / size) + heights @ shapes).astype(kind)
    guesses = widths * rng.uniform(0.3, 1.5, len(channels))

    found = measured(y[None], channels, guesses, 1.5)
    expected = twin.measure(y.astype(float), channels, guesses, 1.5)
    np.testing.assert_allclose(found[:, 0], expected[:, 0], rtol=0, atol=0.01)
    np.testing.assert_allclose(found[:, 1:], expected[:, 1:], rtol=2e-3)


@given(
    seed=st.integers(0, 2**32),
    size=st.integers(20, 3000),
    peaks=st.integers(1, 40),
    kind=st.sampled_from([np.uint16, np.float32, np.float64]),
)
def test_spectra_that_share_the_queue_do_not_affect_each_other(seed, size, peaks, kind):
    rng = np.random.default_rng(seed)
    channels = np.unique(rng.integers(1, size - 1, peaks))
    guesses = rng.uniform(1, 30, len(channels))
    spectra = (1 + rng.poisson(rng.uniform(1, 1000, (30, 1)), (30, size))).astype(kind)
    if kind == np.float32:
        spectra[::3] *= 1e20  # beyond what is measured in single precision
    alone = [measured(y[None], channels, guesses, 1.0) for y in spectra]
    np.testing.assert_array_equal(measured(spectra, channels, guesses, 1.0), np.concatenate(alone))
