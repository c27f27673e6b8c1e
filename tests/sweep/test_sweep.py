import io
import pickle
from pathlib import Path

import h5py
import numpy as np
import pandas
import pytest

import fastpeaks as fp
from fastpeaks._simulate import Simulation, alloys, write_simulation
from fastpeaks._sweep.blanks import FEW_COUNTS, _poisson

from ..kernels.test_sweep import assert_rows_equal_separate_calls
from ..results.test_format import layout

SAMPLES = Path(__file__).parents[1] / "samples"
LINES = [84.0, 87.7, 335.1, 368.3, 374.3, 932.6]
SCORES = ("matched", "missed", "noise", "total", "detectability")


@pytest.fixture(scope="module")
def simulation():
    return Simulation(alloys(12), level=300)


@pytest.fixture(scope="module")
def surveys(simulation):
    return simulation.counts(), simulation.sample.energy


@pytest.mark.parametrize(
    ("method", "rows"), [("der", 28), ("pb", 28), ("bgd", 140), ("multiscale", 6)]
)
def test_default_grids_with_a_measured_gain(surveys, method, rows):
    counts, energy = surveys
    smoothed = 3.7 * (counts[:4] + 0.3 * np.roll(counts[:4], 1, axis=1))
    sweep = fp.sweep(smoothed, energy, method, reference=LINES)
    assert len(sweep) == rows
    assert method == "multiscale" or len(set(sweep.gain)) > 1
    assert sweep.best["total"] == sweep.total.max()
    assert_rows_equal_separate_calls(sweep, smoothed, energy, [LINES] * 4, [None] * 4)


def test_widths_of_multiscale_have_their_own_gains(surveys):
    counts, energy = surveys
    smoothed = counts[:3] + 0.5 * np.roll(counts[:3], 1, axis=1)
    sweep = fp.sweep(smoothed, energy, reference=LINES, false_alarms=1, max_width=[1, None, 20])
    assert [row["max_width"] for row in sweep] == [1, None, 20]
    assert_rows_equal_separate_calls(sweep, smoothed, energy, [LINES] * 3, [None] * 3)


def test_rows_follow_the_values_given_without_repeats(surveys):
    sweep = fp.sweep(*surveys, "der", points=np.array([9, 5, 9]), k=(3, 2.0))
    assert sweep.columns == ("points", "k", "gain", "peaks", "false_peaks")
    assert list(zip(sweep.points, sweep.k, strict=True)) == [(9, 3), (9, 2), (5, 3), (5, 2)]
    assert sweep.best is None
    assert sweep[-1]["peaks"] == len(fp.detect(*surveys, "der", points=5, k=2)) / 12


def test_a_preset_fixes_what_is_left_out(surveys):
    sweep = fp.sweep(*surveys, "pb", preset="aes", k=[2, 3])
    assert sweep.provenance["parameters"] == {"points": [13], "k": [2, 3], "fwhm": [20]}


def test_blocks_threads_and_layout_change_nothing():
    simulation = Simulation(alloys(300), level=200)
    counts, energy = simulation.counts(), simulation.sample.energy
    random = np.random.default_rng(0)
    reference, weights = LINES + random.normal(0, 1, (300, 6)), random.random((300, 6))
    options = {"method": "der", "reference": reference, "weights": weights, "points": [7, 11]}
    whole = fp.sweep(counts, energy, threads=1, **options)
    assert list(whole) == list(fp.sweep(counts, energy, threads=3, memory="1MB", **options))
    turned = np.ascontiguousarray(counts.reshape(10, 30, -1)[..., ::-1].transpose(0, 2, 1), "f8")
    assert list(whole) == list(fp.sweep(turned, energy[::-1], axis=1, **options))


def test_a_dask_client_changes_nothing(surveys):
    pytest.importorskip("distributed")
    from ..engine.test_cluster import local_cluster

    options = {"method": "der", "reference": [[e] for e in 2 * LINES], "points": 9}
    with local_cluster(1) as client:
        remote = fp.sweep(*surveys, client=client, **options)
    assert list(remote) == list(fp.sweep(*surveys, **options))


def test_blanks_have_the_moments_of_counts():
    means = np.array([3.0, FEW_COUNTS, 1e12])
    z = (_poisson(means, 1_000_000) - means[:, None]) / np.sqrt(means[:, None])
    assert z.mean(axis=1) == pytest.approx(0, abs=0.004)
    assert z.var(axis=1) == pytest.approx(1, abs=0.006)
    assert (z**3).mean(axis=1) == pytest.approx(means**-0.5, abs=0.02)


@pytest.mark.parametrize(("level", "gain"), [(900, 1), (3, 12.5)])
@pytest.mark.parametrize("method", ["der", "pb", "bgd", "multiscale"])
def test_false_peaks_are_those_found_in_noise(method, level, gain):
    noise = gain * np.random.default_rng(5).poisson(level, (150, 2401))
    sweep = fp.sweep(noise, np.arange(2401) / 2, method)
    spread = np.sqrt((sweep.peaks + sweep.false_peaks + 0.02) / 150)
    assert np.all(np.abs(sweep.false_peaks - sweep.peaks) < 4 * spread + 0.03 * sweep.peaks)
    assert sweep.false_peaks.max() > 0.5


@pytest.mark.parametrize("smoothing", [[0.79, 0.21], [0.25, 0.5, 0.25]])
@pytest.mark.parametrize(
    ("method", "grid"), [("pb", {"points": [5, 9], "k": 1.5}), ("bgd", {"k": 2, "points": 31})]
)
def test_false_peaks_allow_for_correlated_channels(method, grid, smoothing):
    white = np.random.default_rng(5).poisson(900, (100, 2401))
    noise = np.array([7 * np.convolve(row, smoothing, "valid") for row in white])
    sweep = fp.sweep(noise, np.arange(noise.shape[1]) / 2, method, **grid)
    assert sweep.false_peaks == pytest.approx(sweep.peaks, rel=0.12)


def test_range_and_bin_are_those_of_detect(surveys):
    options = {"method": "der", "energy_range": (50, 400), "bin": 4, "points": 9, "k": 2}
    with pytest.warns(fp.FastpeaksWarning, match="1 of the 6 peaks .* left out"):
        sweep = fp.sweep(*surveys, reference=LINES, **options)
    peaks = fp.detect(*surveys, **options)
    totals = [fp.score(peaks[i].energy, LINES[:5]).total for i in range(3)]
    assert sweep.total == pytest.approx([np.mean(totals)])


def test_reference_is_in_binding_energy_and_tolerance_in_electronvolts(surveys):
    counts, energy = surveys
    kinetic = fp.Stack(
        counts,
        (1486.6 - energy) / 1000,
        energy_kind="kinetic",
        energy_units="keV",
        photon_energy=1486.6,
    )
    ours = fp.sweep(kinetic, method="der", reference=np.array(LINES) / 1000, points=9)
    plain = fp.sweep(counts, energy, "der", reference=LINES, points=9)
    assert ours.total == pytest.approx(plain.total)
    assert ours.matched.min() > 70


def test_a_simulated_file_gives_each_spectrum_its_truth(simulation, surveys, tmp_path):
    write_simulation(simulation, tmp_path / "alloys.h5")
    sweep = fp.sweep(*surveys, "pb", reference=tmp_path / "alloys.h5", points=9)
    truth = [simulation.truth(np.array([i])) for i in range(12)]
    weights = [sum(own["signal_to_noise"] >= level for level in (5, 15, 50)) for own in truth]
    assert_rows_equal_separate_calls(sweep, *surveys, [own["energy"] for own in truth], weights)
    with pytest.raises(fp.FastpeaksError, match=r"lists for 12 spectra, but .* has 6"):
        fp.sweep(*surveys, "pb", reference=tmp_path / "alloys.h5", bin=2)


def test_a_spectrum_with_an_empty_list_misses_nothing(surveys):
    counts, energy = surveys
    blank = np.stack([counts[0], np.zeros_like(counts[0])])
    (row,) = fp.sweep(blank, energy, "der", reference=[[700.0], []], points=9, k=9, gain=1)
    assert row["matched"] == 50


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": []}, "list of k is empty"),
        ({"points": [5, 6]}, "odd"),
        ({"k": [1, -1]}, "above 0"),
        ({"k": "2 3"}, "above 0"),
        ({"k": [[1, 2]]}, "above 0"),
        ({"k": np.linspace(1, 2, 2000)}, "14,000 combinations, and the limit is 10,000"),
        ({"k": range(1, 10**12)}, "limit is 10,000"),
        ({"min_area": [1]}, "no parameter 'min_area'"),
        ({"method": "nearest"}, "no method"),
        ({"weights": [1]}, "weights go with"),
        ({"reference": []}, "is empty"),
        ({"reference": [84], "weights": [1, 2]}, "2 weights for 1"),
        ({"reference": [[84], 5]}, "a list of numbers a spectrum"),
        ({"reference": [[84], [5]], "weights": [[1, 2], []]}, "differ in form"),
        ({"reference": [84], "tolerance": np.nan}, "tolerance"),
        ({"gain": [1, 2]}, "cannot be swept"),
    ],
)
def test_bad_input_is_refused_before_any_reading(options, message):
    class Unreadable:
        shape, dtype = (3, 100), np.dtype(float)

        def __getitem__(self, key):
            raise AssertionError("the data were read")

    with pytest.raises(fp.FastpeaksError, match=message):
        fp.sweep(Unreadable(), np.arange(100.0), **{"method": "der", **options})


@pytest.mark.parametrize(
    ("reference", "message"),
    [([[84], [5]], "lists for 2 spectra"), ([2000, -5], "no energy inside the axis")],
)
def test_a_reference_that_does_not_suit_the_stack_is_refused(reference, message):
    """That shows only once the stack is prepared, since calibration may move its axis."""
    with pytest.raises(fp.FastpeaksError, match=message):
        fp.sweep(np.ones((3, 100)), np.arange(100.0), "der", reference=reference)


@pytest.mark.parametrize("method", ["der", "pb", "bgd", "multiscale"])
@pytest.mark.parametrize("data", [np.ones((2, 0)), np.ones(1), np.ones(4), np.full(50, np.nan)])
def test_spectra_that_cannot_hold_a_peak(data, method):
    assert not fp.sweep(data, method=method, gain=1).peaks.any()


def test_no_spectra_are_refused():
    with pytest.raises(fp.FastpeaksError, match="no spectra"):
        fp.sweep(np.ones((0, 50)))


@pytest.mark.parametrize("reference", [None, LINES])
def test_files_and_tables_hold_the_same_rows(surveys, tmp_path, reference):
    sweep = fp.sweep(*surveys, reference=reference, max_width=[5, None])
    sweep.save(tmp_path / "a.h5")
    sweep.save(tmp_path / "a.csv")
    for copy in (fp.load(tmp_path / "a.h5")["data"], pickle.loads(pickle.dumps(sweep))):
        assert (list(copy), copy.columns) == (list(sweep), sweep.columns)
        assert (copy.provenance, repr(copy)) == (sweep.provenance, repr(sweep))
    table = pandas.read_csv(tmp_path / "a.csv")
    pandas.testing.assert_frame_equal(table[list(sweep.columns)], sweep.to_pandas())
    assert '"method": "multiscale"' in table["fastpeaks_provenance"][0]


def test_the_sample_result_loads_whole():
    (sweep,) = fp.load(SAMPLES / "sweep_v1.h5").values()
    assert sweep.columns == ("points", "k", "gain", "peaks", *SCORES)
    assert (sweep.points.tolist(), sweep.k.tolist()) == ([7, 7, 11, 11], [2, 3, 2, 3])
    assert sweep.total == pytest.approx(sweep.matched - sweep.missed - sweep.noise)
    assert sweep.provenance["reference"]["per_spectrum"]
    table = pandas.read_csv(SAMPLES / "sweep_v1.csv")
    pandas.testing.assert_frame_equal(table[list(sweep.columns)], sweep.to_pandas())


def test_files_are_still_written_like_the_sample(tmp_path):
    (sweep,) = fp.load(SAMPLES / "sweep_v2.h5").values()
    sweep.save(tmp_path / "a.h5")
    sweep.save(tmp_path / "a.csv")
    with h5py.File(SAMPLES / "sweep_v2.h5") as old, h5py.File(tmp_path / "a.h5") as new:
        assert layout(new) == layout(old)
    assert (tmp_path / "a.csv").read_text() == (SAMPLES / "sweep_v2.csv").read_text()


@pytest.mark.parametrize("reference", [None, LINES])
@pytest.mark.parametrize(("method", "curves"), [("der", 4), ("bgd", 7), ("multiscale", 1)])
def test_plot_has_one_curve_a_k(surveys, method, curves, reference):
    sweep = fp.sweep(*surveys, method, reference=reference)
    lines = sweep.plot().axes[0].get_lines()
    assert sum(len(line.get_xdata()) > 1 for line in lines) == curves
    drawn = {y for line in lines for y in line.get_ydata()}
    assert drawn <= set(sweep.peaks if reference is None else sweep.total)


def test_plot_of_a_large_grid_shows_the_best_row(surveys):
    grid = {"points": [9, 21], "k": np.arange(2, 12), "min_area": np.arange(1, 10)}
    sweep = fp.sweep(*surveys, "bgd", reference=LINES, **grid)
    figure = sweep.plot()
    assert "4 of the 9 values of min_area" in figure.get_suptitle()
    drawn = [y for axes in figure.axes for line in axes.lines for y in line.get_ydata()]
    assert max(drawn) == sweep.best["total"]
    figure.savefig(io.BytesIO())


@pytest.mark.parametrize("widths", [None, [None, 5], [None, *range(1, 10)]])
def test_plot_of_one_threshold_and_a_default_width(surveys, widths):
    sweep = fp.sweep(*surveys, false_alarms=1, max_width=widths)
    figure = sweep.plot()
    assert sorted(y for line in figure.axes[0].lines for y in line.get_ydata()) == sorted(
        sweep.peaks
    )
    figure.savefig(io.BytesIO())
