"""Neighbours that drift across the place where they would be divided."""

import numpy as np
import pytest

import fastpeaks as fp

from .support import ENERGY, assert_same, counted, line

pytestmark = pytest.mark.filterwarnings("error")
DEPTH = np.linspace(0, 1, 30)


def doublet(shift, first=4000, second=3000, background=200):
    return counted(background + line(275 + shift, first, 1) + line(278.7 + shift, second, 1))


@pytest.mark.parametrize("background", ["linear", "shirley"])
@pytest.mark.parametrize("shift", [2 * DEPTH, 2.9 * DEPTH, 4.4 * DEPTH, -3.7 * DEPTH**2])
def test_a_charging_doublet_keeps_its_areas(shift, background):
    lines = fp.lines(doublet(shift), ENERGY, background=background)
    assert lines.area == pytest.approx(np.tile([[4000], [3000]], 30), rel=0.04)
    assert lines.position == pytest.approx(shift + np.array([[275], [278.7]]), abs=0.05)
    assert lines.energy == pytest.approx(shift.mean() + np.array([275, 278.7]), abs=0.05)


def test_three_lines_follow_together():
    centres, areas = np.array([[272], [275], [278.5]]) + 2 * DEPTH, [[4000], [2000], [3000]]
    lines = fp.lines(counted(200 + line(centres, areas, 1).sum(axis=0)), ENERGY)
    assert lines.area == pytest.approx(np.tile(areas, 30), rel=0.04)


def test_following_is_unbiased_at_low_counts_and_the_same_in_any_blocks():
    counts = doublet(np.linspace(0, 2.9, 12000), 40, 30, background=2)
    lines = fp.lines(counts, ENERGY, threads=1)
    thirds = lines.area.reshape(2, 3, -1)
    assert thirds.mean(axis=2) == pytest.approx(np.tile([[40], [30]], 3), rel=0.01)
    assert lines.area.std(axis=1) == pytest.approx(lines.area_error.mean(axis=1), rel=0.1)
    assert_same(fp.lines(counts, ENERGY, threads=2, memory="40MB"), lines)


def test_spectra_too_weak_to_follow_get_a_warning_and_binning_helps():
    counts = doublet(np.linspace(0, 3.5, 3000), 3, 2, background=2)
    with pytest.warns(fp.FastpeaksWarning, match="eV', '28.* may trade area in the .* bin"):
        fp.lines(counts, ENERGY)
    assert fp.lines(counts, ENERGY, bin=100).area[1] == pytest.approx(np.full(30, 200), rel=0.2)


def test_spectra_without_the_lines_get_no_warning():
    present = np.repeat([1, 0], 30)
    lines = fp.lines(doublet(np.tile(2.9 * DEPTH, 2), 4000 * present, 3000 * present), ENERGY)
    assert lines.area == pytest.approx(np.outer([4000, 3000], present), abs=120)


@pytest.mark.parametrize(
    "counts",
    [
        doublet(8 * DEPTH),
        doublet(4.4 * DEPTH, second=3000 * np.clip(1 - 2 * DEPTH, 0, 1)),
        counted(200 + line(272 + 3.5 * DEPTH, 2000, 1) + line(275.7 + 7 * DEPTH, 1500, 1)),
    ],
    ids=["twice the splitting", "one line fades", "the splitting changes"],
)
def test_a_drift_that_cannot_be_followed_gets_a_warning(counts):
    with pytest.warns(fp.FastpeaksWarning, match="drift across their divide"):
        fp.lines(counts, ENERGY)
