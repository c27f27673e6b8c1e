import numpy as np
import pytest

from bench import merits
from bench.evaluation import spectra
from bench.evaluation.__main__ import main
from bench.evaluation.published import BGD_COUNTS, BGD_GRID


def test_the_study_runs_on_simulated_surveys(tmp_path, capsys):
    main(["--simulated", "-o", str(tmp_path)])
    out = capsys.readouterr().out
    assert out.startswith("33 spectra from simulated surveys")
    assert out.count("\n| --- ") == 5
    assert len(list(tmp_path.glob("*.png"))) == 7


def test_peak_counts_of_the_measured_mixtures(measured_data):
    """As an independent implementation of the three methods found them."""
    originals = spectra.cases(measured_data / "pure")[::3]
    counts = {
        method: [case.sweep(case.draws, method, preset="xps-2008").peaks[0] for case in originals]
        for method in ("bgd", "der", "pb")
    }
    assert counts == {"bgd": [31, 23, 17], "der": [36, 23, 19], "pb": [37, 24, 20]}


def test_the_default_bgd_finds_as_many_peaks_as_in_the_2016_paper(measured_data):
    originals = spectra.cases(measured_data / "pure")[::3]
    sweeps = [case.sweep(case.draws, "bgd", preset="xps", **BGD_GRID) for case in originals]
    assert sweeps[0].min_area.tolist() == [1] * 6
    counts = [sweep.peaks.mean() for sweep in sweeps]
    np.testing.assert_allclose(counts, BGD_COUNTS.mean(axis=0)[::3], atol=0.5)


def test_every_draw_has_the_noise_of_counts():
    for case in spectra.cases(None)[1::3]:
        assert len(case.draws) == 5
        ratio = case.draws.var(axis=0, ddof=1) / case.draws.mean(axis=0)
        assert np.mean(ratio) == pytest.approx(1 - spectra.SCALES[case.name], rel=0.05)


def test_one_peak_between_two_lines_counts_for_neither():
    pair = merits.CASES["Equal pair, 2.5 eV apart, 2 eV wide"]
    resolved, merged = merits.sweep(pair, "der", points=[9, 13], k=4)
    assert (resolved["matched"], merged["matched"]) == (100, 0)
    assert merged["noise"] == pytest.approx(1, abs=0.05)
