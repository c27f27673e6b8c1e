from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastpeaks._lines.neighbourhoods import paired_sums
from fastpeaks._lines.reading import Repair, sum_spectra
from fastpeaks._lines.weighing import LineMeter
from fastpeaks._lines.weights import LineWeights
from fastpeaks._lines.window_areas import Window, WindowMeter, background_under

from . import lines_twin as twin

SEEDS = st.integers(0, 2**32)
TYPES = st.sampled_from(["u2", "i4", "f4", "f8"])


def spectra(random, channels, dtype, centres=()):
    """With no zeros at the ends, whose rule is tested with `stretches`. Floats get faults."""
    x = np.arange(channels)
    mean = random.choice([3, 50]) + random.uniform(0, 0.5) * x + np.zeros((6, 1))
    for centre in centres:
        mean += random.choice([0, 20, 2000], (6, 1)) * np.exp(-((x - centre) ** 2) / 8)
    y = 1.0 + random.poisson(mean)
    if np.dtype(dtype).kind == "f":
        y += random.normal(0, 2, y.shape)
        y[:2, random.integers(channels)] = np.nan, np.inf
    return y.astype(dtype)


def uneven_axis(random, channels):
    return np.cumsum(random.uniform(0.1, 0.3, channels))


@given(SEEDS, st.integers(1, 90), TYPES, st.booleans())
def test_cell_sums(seed, channels, dtype, falling):
    random = np.random.default_rng(seed)
    y = spectra(random, channels, dtype)
    y[3] = 0
    needed = random.random(channels) < 0.5
    cell_of_row = np.append(random.integers(3, size=len(y) - 1), 2)
    expected, count = twin.cell_sums(y.astype(float), needed, cell_of_row)
    cells, added = sum_spectra(y[:, ::-1] if falling else y, cell_of_row, needed, falling, 1.0)
    assert added == count
    np.testing.assert_allclose(cells, expected)


def random_weights(random, channels):
    """Those of a line somewhere on a flat background, with a few windows for its moments."""
    start = int(random.integers(channels - 8))
    x = np.arange(start, random.integers(start + 5, channels + 1))
    sigma = random.uniform(1, 3)
    centres = random.uniform(x[0], x[-1]) + sigma * np.arange(random.integers(1, 4))
    z = (x - centres[:, None, None]) / sigma
    moments = np.exp(-(z**2) / 2) * z ** np.arange(3)[:, None]
    moments -= moments.mean(axis=2, keepdims=True)
    numbers = 0.45, 2.3, random.uniform(0.5, 3), *random.uniform(0, 0.02, 2), 0.0
    return LineWeights(start, moments[0, 0], moments, centres, sigma, *numbers, x)


@given(SEEDS, st.integers(12, 200), TYPES, st.booleans())
def test_found_lines(seed, channels, dtype, falling):
    random = np.random.default_rng(seed)
    energy = uneven_axis(random, channels)
    lines = [random_weights(random, channels) for _ in range(3)]
    y = spectra(random, channels, dtype, [line.centres.mean() for line in lines])
    overview = SimpleNamespace(total=energy, repair=Repair(1.0, 0.2), zeros_are_unmeasured=False)
    *measures, _ = LineMeter(lines, [], energy, overview)(y[:, ::-1] if falling else y, falling)
    for line, row in np.ndindex(3, len(y)):
        expected = twin.weigh(y[row].astype(float), energy, lines[line])
        np.testing.assert_allclose(np.array(measures)[:, line, row], expected, 1e-7, 1e-6)


def random_windows(random, channels):
    """A pair between the same bands, and one that overlaps its own."""
    a, b, c, d, e, f, g, h, i = np.sort(random.choice(channels + 1, 9, replace=False)).tolist()
    pair = [Window(own, (a, b), (d, e)) for own in ((b, c), (c, d))]
    return [*pair, Window((g - 1, i), (f, g), (h, i))]


@pytest.mark.parametrize("shirley", [False, True])
@given(SEEDS, st.integers(12, 200), TYPES, st.booleans())
def test_named_windows(shirley, seed, channels, dtype, falling):
    random = np.random.default_rng(seed)
    energy = uneven_axis(random, channels)
    windows = random_windows(random, channels)
    gains = random.uniform(0.5, 3, 3)
    y = spectra(random, channels, dtype, [np.mean(window.channels) - 0.3 for window in windows])
    meter = WindowMeter(windows, energy, gains, 1.0, shirley=shirley, zeros_are_unmeasured=False)
    *measures, _ = meter(y[:, ::-1] if falling else y, falling)
    for line, row in np.ndindex(3, len(y)):
        ranges = [slice(*own) for own in windows[line]]
        expected = twin.measure_window(y[row].astype(float), energy, *ranges, gains[line], shirley)
        np.testing.assert_allclose(np.array(measures)[:, line, row], expected, 1e-6, 1e-6)


@given(SEEDS, st.booleans())
def test_the_background_that_pictures_draw(seed, shirley):
    random = np.random.default_rng(seed)
    energy = uneven_axis(random, 80)
    window = random_windows(random, 80)[0]
    y = spectra(random, 80, "u2", [40])[0].astype(float)
    below, above = slice(*window.below), slice(*window.above)
    rise = twin.rise_of(y, energy, np.gradient(energy), below, above, shirley)
    expected = y[below].mean() * (1 - rise) + y[above].mean() * rise
    between = slice(below.start, above.stop)
    background = background_under([window], y, energy, shirley)
    np.testing.assert_allclose(background[between], expected[between])


@given(SEEDS, st.integers(1, 7), st.integers(1, 7))
def test_box_sums(seed, rows, columns):
    cells = np.random.default_rng(seed).random((rows, columns, 11))
    boxes = np.lib.stride_tricks.sliding_window_view(cells, (min(2, rows), min(2, columns)), (0, 1))
    np.testing.assert_allclose(
        paired_sums(cells).rows, boxes.sum(axis=(3, 4)).reshape(-1, 11), 1e-6
    )
