import numba
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fastpeaks._methods.driver import new_workspace
from fastpeaks._methods.measure.rule import measure
from fastpeaks._methods.stretches import read_stretches, stretch_of
from fastpeaks._simd.rows import as_rows

from . import measure_twin as twin


@numba.njit(_nrt=False, error_model="numpy")
def measure_first_row(rows, work, count):
    read_stretches(rows, 0, work.gain, work.spectrum)
    stretch = stretch_of(rows, 0, work.spectrum, 0)
    measure(stretch, work.found, count, work.gain, work.windows, work.measured)


def measured(y, channels, guesses, gain):
    ((_, rows),) = as_rows(y[None], falling=False)
    work, count = new_workspace(np.arange(len(y), dtype=float), gain), len(channels)
    work.found.channel[:count], work.found.width[:count] = channels, guesses
    measure_first_row(rows, work, count)
    return np.transpose([column[:count] for column in work.measured[:5]])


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

    found = measured(y, channels, guesses, 1.5)
    expected = twin.measure(y.astype(float), channels, guesses, 1.5)
    np.testing.assert_allclose(found[:, 0], expected[:, 0], rtol=0, atol=0.01)
    np.testing.assert_allclose(found[:, 1:], expected[:, 1:], rtol=2e-3)
