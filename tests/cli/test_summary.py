import re
from types import SimpleNamespace

import numpy as np
import pytest

from fastpeaks._cli import terminal
from fastpeaks._cli.detect_summary import same_peaks
from fastpeaks._cli.dim_spectra import find_dim
from fastpeaks._cli.tally import Tally, clusters
from fastpeaks._cli.terminal import span
from fastpeaks._results.table import Piece

from .inputs import spectra, write_plain, write_regions


def tally_of(channels, fwhm):
    channels, tally = np.array(channels), Tally(100)
    columns = {"channel": channels, "energy": 0.5 * channels, "height": np.ones(len(channels))}
    columns["fwhm"] = np.broadcast_to(fwhm, channels.shape)
    tally.add(Piece(0, np.array([len(channels)]), np.zeros(1, np.uint8), columns))
    return tally


def test_a_scattered_line_is_one_cluster_and_a_doublet_is_two():
    found = clusters([tally_of([18, 20, 20, 20, 22, 23, 28, 28, 29], fwhm=4.0)], 0.5, spectra=6)
    assert [cluster.counts for cluster in found] == [[6], [3]]
    assert [cluster.energy for cluster in found] == pytest.approx([10.25, 85 / 6])


@pytest.mark.parametrize(("spectra", "counts"), [(6, [[6]]), (3, [[3], [3]])])
def test_near_clusters_are_one_shifting_line_unless_they_share_spectra(spectra, counts):
    found = clusters([tally_of([20, 20, 20, 26, 26, 26], fwhm=4.0)], 0.5, spectra)
    assert [cluster.counts for cluster in found] == counts


def test_widths_that_are_not_known_stay_out_of_the_mean():
    known, unknown = clusters([tally_of([5, 5, 5, 99], [2, np.nan, 4, np.nan])], 0.5, spectra=3)
    assert (known.fwhm, unknown.energy, np.isnan(unknown.fwhm)) == (3, 49.5, True)


def test_a_peak_is_paired_with_the_nearest_one_of_each_other_method():
    tables = [
        SimpleNamespace(energy=np.array(energies), fwhm=np.full(len(energies), 3.0))
        for energies in ([10.0, 11.0, 30.0], [10.9], [], [11.2, 32.0])
    ]
    assert same_peaks(tables, 0.1) == [{0: 0}, {0: 1, 1: 0, 3: 0}, {0: 2}, {3: 1}]


def test_a_span_shows_no_rounding_error():
    assert span(1350, 1486.61 - (136.61 + 1350.0000000000002)) == "1350 to 0"
    assert span(-2e-13, 3e-13) == "-2e-13 to 3e-13"


def test_a_filter_that_is_too_long_is_named_as_the_cause_of_no_peaks(command):
    write_plain("in.h5", spectra())
    assert (
        "0 peaks, as the filter is longer" in command("detect in.h5 --method der --points 301").out
    )


@pytest.mark.parametrize(
    ("totals", "expected"),
    [
        ([100, 101, 20, 99, 100, 102, 30, 35, 98, 101, 100], [2, 6, 7]),
        ([40, 101, 99, 100, 102, 100], []),  # an overlayer
        ([100, 101, 20, 99, 100, 101, 100, 102, 101, 10], [2, 9]),
        ([100, 101, 30, 99, 100, 101, 80, 100, 99, 100, 101, 100], [2, 6]),
        ([100, 101, 99, 100, 101, 80, 100, 99], []),
        ([100, 101, 99, 100, 20, 21, 20, 19], []),  # two layers
        ([1000, 400, 160, 64, 26, 10, 4], []),  # a decay
        ([3, 9, 5, 1, 8, 4, 7], []),  # noise
    ],
)
def test_only_a_dip_counts_as_dim(totals, expected):
    assert find_dim(np.array(totals, float))[0].tolist() == expected


def test_dim_spectra_are_named(command):
    counts = spectra(12)
    counts[[3, 8]] //= 4
    write_regions("in.h5", {"a": counts})
    out = command("detect in.h5 --method der --gain 1").out
    assert "2 spectra are far dimmer, with 25%" in out
    remedy = out.partition("to drop, give ")[2].splitlines()[0]
    assert remedy == "--leave-out 3,8"
    assert "dimmer" not in command(f"detect in.h5 --method der --gain 1 {remedy}").out


def test_a_bar_counts_the_spectra_once_in_each_pass(monkeypatch, capsys):
    monkeypatch.setattr(terminal, "PROGRESS_AFTER_SECONDS", -1)
    with terminal.Progress("a", 60, passes=2) as progress:
        for _ in range(4):
            progress(30)
    bars = re.findall(r"(\S+/\S+) \[.*?pass (\d) of 2", capsys.readouterr().err)
    assert bars[0] == ("30/60", "1")
    assert ("30/60", "2") in bars
