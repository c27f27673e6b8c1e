"""Found lines on curved backgrounds and among neighbours; their errors, widths and marks."""

from dataclasses import replace

import numpy as np
import pytest

import fastpeaks as fp
from bench.lines import check_profile, random_profile
from fastpeaks._simulate import Simulation, coated_glass

from .support import ENERGY, counted, line

WINDOWS = [(266, 274), (281, 289)]
TWO_LINES = 500 + line(270, 1020) + line(285, 640, 1.5)


@pytest.mark.parametrize("background", ["linear", "shirley"])
def test_the_lines_of_the_simulated_profile_are_within_a_tenth_or_marked(background):
    worst, uncertain, _ = check_profile(Simulation(coated_glass(), 1000), background)
    assert len(worst) == 30
    assert np.count_nonzero(worst < 0.1) >= 27
    assert (uncertain | (worst < 0.1)).all()
    assert uncertain.sum() <= 3


def test_profiles_of_other_materials_are_right_within_their_errors():
    checks = [check_profile(random_profile(seed)) for seed in range(200, 203)]
    assert np.concatenate([check.uncertain for check in checks]).mean() <= 0.1
    for _, uncertain, is_right in checks:
        assert is_right[~uncertain].mean() > 0.95


def test_a_narrow_line_takes_nothing_from_the_wide_one_under_it():
    present = np.repeat([0, 1], 15)
    lines = fp.lines(counted(1000 + line(278, 40_000, 9) + line(284, 1500 * present)), ENERGY)
    assert lines.energy == pytest.approx([278, 284], abs=0.1)
    assert lines.area[1] == pytest.approx(1500 * present, abs=150)
    assert np.isnan(lines.position[1, :15]).all()


@pytest.mark.parametrize("background", ["linear", "shirley"])
def test_a_line_on_a_curved_background_is_zero_where_it_is_absent(background):
    bowl = 2000 + 600 * np.cos((ENERGY - 260) / 6.5)
    present = np.repeat([0, 1], 20)
    lines = fp.lines(counted(bowl + line(280, 1500 * present)), ENERGY, background=background)
    (own,) = np.flatnonzero(np.abs(lines.energy - 280) < 0.5)
    assert lines.area[own].reshape(2, -1).mean(axis=1) == pytest.approx([0, 1500], abs=45)


@pytest.mark.filterwarnings("ignore:.* drift across their divide")  # said of the humps
def test_the_error_includes_a_background_that_differs_from_spectrum_to_spectrum():
    random = np.random.default_rng(0)
    humps = sum(line(at, random.normal(0, 9000, 80), 5) for at in range(258, 303, 3))
    lines = fp.lines(counted(20_000 + humps + line(280, 30_000)), ENERGY, gain=1, max_width=1.5)
    own = np.abs(lines.energy - 280).argmin()
    off = lines.area[own] - 30_000
    counting_noise = np.sqrt(0.1 * 20_000 * 5)  # over 5 eV
    assert off.std() > 2 * counting_noise
    assert np.mean(np.abs(off) < 3 * lines.area_error[own]) > 0.95


@pytest.mark.parametrize("windows", [None, WINDOWS])
def test_widths_and_the_errors_of_areas_and_positions(windows):
    lines = fp.lines(counted(TWO_LINES, 400), ENERGY, windows=windows)
    assert lines.mean_fwhm == pytest.approx([1.2, 1.5], rel=0.01)
    assert lines.fwhm.mean(axis=1) == pytest.approx([1.2, 1.5], rel=0.01)
    assert lines.area.std(axis=1) == pytest.approx(lines.area_error.mean(axis=1), rel=0.12)
    assert lines.position.std(axis=1) == pytest.approx(lines.position_error.mean(axis=1), rel=0.12)
    assert not lines.uncertain.any()


def test_a_line_that_widens_keeps_its_area():
    fwhm = np.linspace(1, 1.8, 30)
    lines = fp.lines(counted([200 + line(280, 5000, own) for own in fwhm]), ENERGY)
    assert lines.fwhm[0] == pytest.approx(fwhm, rel=0.04)
    assert lines.area[0] == pytest.approx(np.full(30, 5000), rel=0.04)


@pytest.mark.parametrize("windows", [None, WINDOWS])
def test_the_summed_background_lies_under_the_area_that_is_reported(windows):
    lines = fp.lines(counted(TWO_LINES + 5 * (ENERGY - 260), 40), ENERGY, windows=windows)
    net = lines.summed_spectrum - lines.summed_background
    for (low, high), area in zip(lines.windows, lines.area, strict=True):
        assert 0.1 * net[(low < ENERGY) & (high > ENERGY)].sum() == pytest.approx(
            area.sum(), rel=0.02
        )


@pytest.mark.parametrize("windows", [None, WINDOWS])
def test_areas_are_given_at_the_commonest_counting_time(windows):
    times = np.repeat([1.0, 3.0], [120, 80])
    stack = fp.Stack(counted(times[:, None] * TWO_LINES), ENERGY, counting_time=times)
    with pytest.warns(fp.FastpeaksWarning, match="commonest counting time"):
        lines = fp.lines(stack, windows=windows)
    for own in (times == 1, times == 3):
        area, error = lines.area[0, own], lines.area_error[0, own]
        assert area.mean() == pytest.approx(1020, rel=0.02)
        assert area.std() == pytest.approx(error.mean(), rel=0.25)


@pytest.mark.parametrize("shape", [(2,), (61,), (400,), (7, 5), (40, 33)])
def test_a_reversed_stack_gives_the_same_lines(shape):
    share = np.linspace(0, 1, np.prod(shape)).reshape(shape)
    mean = 20 + line(272 + share, 300 * share) + line(275, 200 * (1 - share), 2) + line(290, 3)
    stack = fp.Stack(counted(mean), ENERGY)
    lines = fp.lines(stack, gain=1)
    backward = fp.lines(replace(stack, stored=stack.stored[::-1]), gain=1)
    assert backward.names == lines.names
    np.testing.assert_allclose(backward.area[:, ::-1], lines.area, atol=1e-3)
