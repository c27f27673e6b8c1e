"""The twin of a sweep is a separate `detect` and `score` for each of its rows."""

import itertools
import statistics

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastpeaks as fp
from fastpeaks._simulate import Simulation, alloys
from fastpeaks._sweep.families import MOST_MEMBERS


def assert_rows_equal_separate_calls(sweep, counts, energy, lists, weights, gain="auto"):
    record = sweep.provenance
    for row in sweep:
        parameters = {name: row[name] for name in record["parameters"]}
        peaks = fp.detect(counts, energy, record["method"], gain=gain, threads=1, **parameters)
        assert row["peaks"] == len(peaks) / len(counts), row
        assert row["gain"] == peaks.provenance["noise"]["gain"]
        if lists is None:
            continue
        tolerance = record["reference"]["tolerance"]
        scores = [
            fp.score(peaks.energy[peaks.spectrum == i], own, weights[i], tolerance)
            for i, own in enumerate(lists)
        ]
        assert row["matched"] == statistics.mean(score.matched for score in scores), row
        assert row["noise"] == statistics.mean(score.noise for score in scores), row
        assert row["total"] == pytest.approx(np.mean([s.total for s in scores]), abs=1e-9)
        if all(own is lists[0] for own in lists) and all(own is weights[0] for own in weights):
            assert row["detectability"] == pytest.approx(np.mean([s[-1] for s in scores]))
        if len(counts) == 1:
            assert tuple(row[name] for name in fp.Score._fields) == scores[0]


def some(*values):
    return st.lists(st.sampled_from(values), min_size=1, max_size=3, unique=True)


K = some(0.1, 0.7, 1.5, 2.0, 3.0, 6.0)
GRIDS = {
    "der": {"points": some(5, 7, 11, 17, 41), "k": K},
    "pb": {"points": some(5, 9, 17, 41), "k": K, "fwhm": some(0.5, 10)},
    "bgd": {"points": some(5, 11, 31, 301), "k": K, "min_area": some(0.2, 1, 2, 10)},
    "multiscale": {"false_alarms": some(0.05, 5, 100), "max_width": some(None, 2)},
}


awkward_warnings = pytest.mark.filterwarnings(
    "ignore:the spectra of 'data' have length",
    "ignore:.* of the values of 'data' are negative",
    "ignore:'data' has (gaps|dead channels|spikes)",
)


def awkward_spectra(random):
    """Crowded peaks at any count level, some with gaps, negative values and unmeasured ends."""
    channels = random.choice([12, 60, 333, 700])
    x, shape = np.arange(channels), np.ones(channels)
    centres = random.uniform(0, channels - 1, 1 + channels // 25)
    for centre in centres:
        width = random.choice([0.7, 1.5, 3, 9])
        shape += random.exponential() ** 2 * np.exp(-0.5 * ((x - centre) / width) ** 2)
    level = random.choice([0.5, 8, 300, 1e5])
    counts = random.poisson(level * shape, (random.integers(1, 4), channels)).astype(float)
    for row in counts:
        if random.random() < 0.25:
            row[random.integers(channels, size=2)] = np.nan
        if random.random() < 0.25:
            row[-random.integers(1, 6) :] = 0
        if random.random() < 0.15:
            row -= level
    steps = random.uniform(0.499, 0.501, channels)
    energy = 100 + np.cumsum(steps) * random.choice([-1, 1])
    return counts * random.choice([1, 0.37]), energy, np.interp(centres, x, energy)


@awkward_warnings
@pytest.mark.parametrize("method", GRIDS)
@settings(max_examples=60, deadline=None)
@given(data=st.data(), seed=st.integers(0, 2**32))
def test_every_row_equals_detect_and_score(method, data, seed):
    random = np.random.default_rng(seed)
    counts, energy, centres = awkward_spectra(random)
    grid, gain = data.draw(st.fixed_dictionaries(GRIDS[method])), random.choice([0.3, 1, 4])
    lists = [
        np.clip(centres + random.normal(0, 0.5, len(centres)), energy.min(), energy.max())
        for _ in counts
    ]
    weights = [np.append(1, random.choice([0, 1, 1.7, 3], len(centres) - 1)) for _ in counts]
    options = {"reference": lists, "weights": weights}
    if random.random() < 0.5:
        options = {"reference": lists[0], "weights": weights[0]}
        lists, weights = [lists[0]] * len(counts), [weights[0]] * len(counts)
    options["tolerance"] = random.choice([0.1, 0.4, 1.5, 8])
    sweep = fp.sweep(counts, energy, method, gain=gain, **options, **grid)
    assert_rows_equal_separate_calls(sweep, counts, energy, lists, weights, gain)


@pytest.mark.parametrize("method", ["der", "pb", "bgd"])
def test_thresholds_that_tie_with_a_peak(method):
    simulation = Simulation(alloys(2), level=200)
    counts, energy = 0.37 * simulation.counts(), simulation.sample.energy
    ties = fp.detect(counts, energy, method, gain=0.37, points=11, k=2).significance[:40]
    sweep = fp.sweep(counts, energy, method, gain=0.37, preset="xps", points=11, k=np.unique(ties))
    assert_rows_equal_separate_calls(sweep, counts, energy, None, None, gain=0.37)


@awkward_warnings
@pytest.mark.parametrize("method", GRIDS)
def test_counts_without_a_reference_equal_detect(method):
    counts, energy, _ = awkward_spectra(np.random.default_rng(3))
    sweep = fp.sweep(counts, energy, method, gain=1)
    assert sweep.peaks.max() > 0
    assert_rows_equal_separate_calls(sweep, counts, energy, None, None, gain=1)


@pytest.mark.parametrize(
    ("method", "grid"),
    [
        ("der", {"points": [5, 11], "k": [0.7, 1.5, 2, 3]}),
        ("pb", {"points": [5], "k": [0.3, 0.7, 1.5, 3]}),
        ("bgd", {"points": [31], "k": [1, 2, 3], "min_area": [0.5, 5]}),
        ("multiscale", {"false_alarms": [0.05, 5, 30, 100]}),
    ],
)
def test_shared_measurements_are_those_of_detect_to_the_last_bit(method, grid):
    """Weak, crowded peaks wander far, so their neighbours decide where they end."""
    simulation = Simulation(alloys(40), level=20)
    counts, energy = simulation.counts(), simulation.sample.energy
    for index, values in enumerate(itertools.product(*grid.values())):
        peaks = fp.detect(counts, energy, method, gain=1, **dict(zip(grid, values, strict=True)))
        found = np.split(peaks.energy, peaks.offsets[1:-1])
        row = fp.sweep(counts, energy, method, gain=1, reference=found, tolerance=0, **grid)[index]
        assert (row["matched"], row["noise"]) == (100, 0), row


@pytest.mark.parametrize(
    ("method", "grid"),
    [
        ("bgd", {"points": 11, "k": [3, 1, 2], "min_area": np.geomspace(9, 0.1, 30)}),
        ("multiscale", {"false_alarms": np.geomspace(0.01, 100, MOST_MEMBERS + 2)}),
    ],
)
def test_more_thresholds_than_a_family_holds(method, grid):
    simulation = Simulation(alloys(1), level=50)
    counts, energy, lines = simulation.counts(), simulation.sample.energy, [84, 335.1, 762.1]
    sweep = fp.sweep(counts, energy, method, gain=1, reference=lines, **grid)
    assert len(sweep) > MOST_MEMBERS
    assert_rows_equal_separate_calls(sweep, counts, energy, [lines], [None], gain=1)
