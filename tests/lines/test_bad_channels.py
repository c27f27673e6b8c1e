"""Dead channels, spikes and gaps, in found lines and in named windows."""

import numpy as np
import pytest

import fastpeaks as fp
from fastpeaks._results.table import Status

from .support import ENERGY, counted, line

AREAS = np.array([[1020], [640]])
COUNTS = counted(500 + line(270, AREAS[0, 0]) + line(290, AREAS[1, 0], 1.5), 40)
WINDOWS = {"low": (266, 274), "high": (286, 294)}

pytestmark = pytest.mark.parametrize("windows", [None, WINDOWS])


def assert_unspoilt(lines, counts=COUNTS, windows=None):
    clean = fp.lines(counts, ENERGY, windows=windows)
    assert lines.energy == pytest.approx(clean.energy, abs=0.03)
    assert (np.abs(lines.area - clean.area) < 2 * clean.area_error).all()


@pytest.mark.parametrize(
    ("where", "value", "status"),
    [
        (np.s_[:, 300], 0, Status.DEAD_CHANNELS),
        (np.s_[:, 296:298], 0, Status.DEAD_CHANNELS),
        (np.s_[:, 200], 0, Status.DEAD_CHANNELS),
        (np.s_[:, 300], np.nan, Status.NOT_FINITE),
        (np.s_[3, 99:102], np.inf, Status.NOT_FINITE),
        (np.s_[7, 303], 6000, Status.SPIKES),
        (np.s_[:, 150], 3000, Status.SPIKES),
        (np.s_[7, 303], 1e25, Status.SPIKES),
        (np.s_[7, 20], 9.97e36, Status.SPIKES),
    ],
)
def test_a_short_bad_run_is_bridged_and_reported(windows, where, value, status):
    counts = COUNTS.copy()
    counts[where] = value
    with pytest.warns(fp.FastpeaksWarning, match="were bridged"):
        lines = fp.lines(counts, ENERGY, windows=windows)
    assert_unspoilt(lines, windows=windows)
    np.testing.assert_array_equal(lines.status, status * (counts != COUNTS).any(axis=1))


def test_a_dead_channel_that_only_the_sum_shows_is_bridged_too(windows):
    clean = counted(2 + line(270, 20) + line(290, 20), 30, 30)
    counts = clean.copy()
    counts[..., 300] = 0
    with pytest.warns(fp.FastpeaksWarning, match="dead channels .* at 270 eV"):
        lines = fp.lines(counts, ENERGY, windows=windows)
    assert lines.energy == pytest.approx([270, 290], abs=0.05)
    assert lines.area.mean(axis=(1, 2)) == pytest.approx([20, 20], rel=0.04)
    assert (lines.status == Status.DEAD_CHANNELS).all()


@pytest.mark.parametrize("background", ["linear", "shirley"])
def test_a_long_gap_gives_nan_for_that_line_and_spectrum_alone(windows, background):
    counts = COUNTS.copy()
    counts[1, 295:305] = np.nan
    counts[3, :110] = 0
    counts[4] = 0
    counts[5, 200:207] = np.nan  # between the lines
    with pytest.warns(fp.FastpeaksWarning, match="has gaps in 2 of 40"):
        lines = fp.lines(counts, ENERGY, windows=windows, background=background)
    for values in (lines.area, lines.area_error, lines.position, lines.fwhm):
        assert [np.flatnonzero(np.isnan(row)).tolist() for row in values] == [[1, 4], [3, 4]]
    assert np.nanmax(np.abs(lines.area - AREAS) / lines.area_error) < 4
    assert lines.status[:6].tolist() == [0, 1, 0, 2, 2, 1]


@pytest.mark.filterwarnings("ignore:.* has gaps")
def test_a_long_gap_in_every_spectrum_is_named_and_its_line_is_not_passed_as_sure(windows):
    counts = COUNTS.copy()
    counts[:, 310:330] = np.nan
    with pytest.warns(fp.FastpeaksWarning, match="lack the channels at 267.1 to 269 eV"):
        lines = fp.lines(counts, ENERGY, windows=windows)
    assert lines.area[1].mean() == pytest.approx(640, rel=0.03)
    if windows:
        assert np.isnan(lines.area[0]).all()
    else:
        assert lines.uncertain.tolist() == [True, False]
        assert lines.area[0].mean() == pytest.approx(1020, rel=0.05)
