import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastpeaks._lines import follow_kernel as lines_follow
from fastpeaks._lines import measure_kernel as lines_measure
from fastpeaks._lines.sum_kernel import add_spectra, sum_boxes
from fastpeaks._methods.stretches import new_spectrum
from fastpeaks._simd.rows import as_rows

from . import lines_twin as twin

SEEDS, SIDES = st.integers(0, 2**32), st.integers(1, 7)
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


@given(SEEDS, SIDES, SIDES, st.integers(1, 3), st.integers(1, 3), st.integers(1, 2))
def test_box_sums(seed, rows, columns, height, width, stride):
    cells = np.random.default_rng(seed).random((rows, columns, 11))
    out = np.full((-(-rows // stride), -(-columns // stride), 11), np.nan)
    sum_boxes(cells, height, width, stride, out)
    np.testing.assert_allclose(out, twin.box_sums(cells, height, width, stride, out.shape[:2]))


@given(SEEDS, st.integers(1, 90), TYPES, st.booleans())
def test_cell_sums(seed, channels, dtype, falling):
    random = np.random.default_rng(seed)
    y, needed = spectra(random, channels, dtype), random.random(channels) < 0.5
    y[3], cell_of_row = 0, random.integers(3, size=len(y))
    expected, count = twin.cell_sums(y.astype(float), needed, cell_of_row)
    ((_, rows),) = as_rows(y[:, ::-1] if falling else y, falling)
    cells = np.zeros_like(expected)
    assert add_spectra(rows, 1.0, needed, cell_of_row, cells, new_spectrum(channels)) == count
    np.testing.assert_allclose(cells, expected)


def random_plan(random, channels, shirley):
    """Two groups: a pair of lines between its bands, and one line that overlaps its bands."""
    energy = np.cumsum(random.uniform(0.1, 0.3, channels))
    a, b, c, d, e, f, g, h, i = np.sort(random.choice(channels + 1, 9, replace=False))
    bands, windows = np.array([[a, b, d, e], [f, g, h, i]]), np.array([[b, c], [c, d], [g - 1, i]])
    facts = random.integers(2, 9, 3), random.uniform(0.5, 3, 3), 1.0, False, shirley
    groups = np.array([0, 0, 1])
    return lines_measure.Plan(energy, np.gradient(energy), bands, groups, windows, *facts)


@pytest.mark.parametrize("shirley", [False, True])
@given(SEEDS, st.integers(12, 200), TYPES, st.booleans(), st.booleans())
def test_measures(shirley, seed, channels, dtype, falling, moving):
    random = np.random.default_rng(seed)
    plan = random_plan(random, channels, shirley)
    y = spectra(random, channels, dtype, plan.windows.mean(axis=1) - 0.3)
    ((_, rows),) = as_rows(y[:, ::-1] if falling else y, falling)
    out = np.full((3, 3, 2 + len(y)), -1.0)
    windows = np.tile(plan.windows, (2 + len(y) if moving else 1, 1, 1))
    divides = random.integers(plan.windows[0, 0] + 1, plan.windows[1, 1], len(windows))
    windows[:, 0, 1] = windows[:, 1, 0] = divides
    lines_measure.measure_lines(rows, plan, windows, lines_measure.new_scratch(channels), out, 2)
    assert (out[:, :, :2] == -1).all()
    for line, row in np.ndindex(3, len(y)):
        bands = plan.bands[plan.group[line]]
        ranges = slice(*bands[:2]), slice(*bands[2:]), slice(*windows[(2 + row) * moving, line])
        own = plan.smoothing[line], plan.gains[line], shirley
        expected = twin.measure(y[row].astype(float), plan.energy, plan.step, *ranges, *own)
        np.testing.assert_allclose(out[:, line, 2 + row], expected, rtol=1e-7, atol=1e-6)


@given(SEEDS, st.integers(12, 120), st.integers(2, 4), TYPES, st.booleans(), st.booleans())
def test_shifts(seed, channels, teeth, dtype, falling, crossing):
    random = np.random.default_rng(seed)
    starts, boxes = random.integers(6, 20, teeth).cumsum() - 12, random.integers(1, 7, teeth)
    comb = lines_follow.Comb(starts, boxes, int(random.integers(1, 40)), crossing, 1.3)
    y = spectra(random, channels, dtype, starts + random.integers(comb.shifts))
    ((_, rows),) = as_rows(y[:, ::-1] if falling else y, falling)
    out, work = np.full(1 + len(y), -7), lines_measure.new_scratch(channels)
    lines_follow.find_shifts(rows, comb, work.spectrum, work.sums, out, 1)
    assert out.tolist() == [-7, *(twin.shift(row.astype(float), *comb) for row in y)]


@given(SEEDS, st.booleans())
def test_the_background_that_pictures_draw(seed, shirley):
    random = np.random.default_rng(seed)
    plan = random_plan(random, 80, shirley)
    y, bands = spectra(random, 80, "u2", [40])[0].astype(float), plan.bands[0]
    below, above = slice(*bands[:2]), slice(*bands[2:])
    rise = twin.rise_of(y, plan.energy, plan.step, below, above, shirley)[bands[0] : bands[3]]
    curve = lines_measure.background_curve(y, plan.energy, plan.step, bands, shirley)
    np.testing.assert_allclose(curve, y[below].mean() * (1 - rise) + y[above].mean() * rise)
