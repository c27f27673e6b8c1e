"""Areas, errors and positions, of found lines and of named windows."""

import numpy as np
import pytest
from scipy.special import ndtr

import fastpeaks as fp
from bench.lines import area_checks, wafer

from .support import ENERGY, counted, kinetic_map, line


@pytest.mark.parametrize("background", ["linear", "shirley"])
@pytest.mark.parametrize(("side", "seed"), [(128, 0), (256, 0), (256, 3)])
def test_areas_and_errors_are_right_at_two_counts_a_channel(background, side, seed):
    checks = area_checks(wafer(side, seed), background)
    assert len(checks) == 4
    for mean, scatter in checks.values():
        assert mean == pytest.approx(1, abs=0.05)
        assert scatter == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("gain", [1, 7.3])
def test_an_absent_line_scatters_about_zero_and_has_no_position(gain):
    area = np.repeat([0, 40], 2000)
    lines = fp.lines(gain * counted(2 + line(280, area)), ENERGY)
    absent, error = lines.area[0, :2000], lines.area_error[0, :2000].mean()
    assert abs(absent.mean()) < 3 * error / np.sqrt(2000)
    assert absent.std() == pytest.approx(error, rel=0.08)
    assert np.isnan(lines.position[0, :2000]).mean() > 0.995
    assert np.isnan(lines.position[0, 2000:]).mean() < 0.03
    assert np.nanmean(lines.position[0, 2000:]) == pytest.approx(280, abs=0.02)


def test_overlapping_lines_keep_their_own_areas():
    lines = fp.lines(counted(100 + line(278.5, 3000) + line(281.5, 2000), 20), ENERGY)
    assert lines.windows[0, 1] == lines.windows[1, 0] == pytest.approx(280, abs=0.2)
    assert lines.area.mean(axis=1) == pytest.approx([3000, 2000], rel=0.01)


@pytest.mark.parametrize("direction", [1, -1])
def test_shirley_follows_the_steps_that_a_straight_background_cannot(direction):
    parts = [(278, 3000), (282, 1000)]
    steps = sum(0.1 * area * ndtr(direction * (ENERGY - at) / 0.51) for at, area in parts)
    mean = 100 + steps + sum(line(*part) for part in parts)
    options = {"windows": [(275, 280), (280.1, 285)], "gain": 1}
    shirley = fp.lines(mean, ENERGY, background="shirley", **options)
    assert shirley.area == pytest.approx([3000, 1000], rel=0.002)
    assert shirley.position == pytest.approx([278, 282], abs=0.01)
    assert fp.lines(mean, ENERGY, **options).area[1] != pytest.approx(1000, rel=0.1)


def test_the_tail_of_a_neighbour_has_no_position():
    counts = counted(200 + line(276, 6000, 3), 200)
    lines = fp.lines(counts, ENERGY, windows={"main": (268, 278.5), "tail": (278.6, 290)})
    assert (lines.area[1] > 3 * lines.area_error[1]).mean() > 0.5
    assert np.isnan(lines.position[1]).all()


def test_windows_keep_their_names_and_order_and_are_binding_energies():
    lines = fp.lines(kinetic_map(), windows={"b": (714, 706), "none": (730, 736), "a": (721, 729)})
    assert lines.names == ("b", "none", "a")
    assert lines.binding_energy == pytest.approx([710, 733, 725], abs=0.05)
    assert lines.windows[0] == pytest.approx([285.95, 294.05])
    assert lines.area.mean(axis=(1, 2)) == pytest.approx([1000, 0, 900], abs=15)
    assert lines.binding_position[2] == pytest.approx(np.full((3, 4), 725), abs=0.1)
    assert lines.provenance["method"] == "windows"


@pytest.mark.parametrize(
    "windows", [[(276, 282), (278, 284)], [(272, 282), (278, 290)], [(272, 288), (277, 283)]]
)
def test_windows_that_overlap_are_measured_as_given_with_a_warning(windows):
    with pytest.warns(fp.FastpeaksWarning, match="overlap, so 27. to 28. eV counts in both"):
        lines = fp.lines(100 + line(280, 3000), ENERGY, windows=windows, gain=1)
    assert lines.windows == pytest.approx(np.add(windows, [-0.05, 0.05]))
    assert lines.area == pytest.approx([3000, 3000], rel=0.001)


@pytest.mark.filterwarnings("error")
def test_windows_that_meet_count_no_channel_twice():
    lines = fp.lines(100 + line(280, 3000), ENERGY, windows=[(280, 285), (275, 280)], gain=1)
    assert lines.names == ("280 to 285", "275 to 280")
    assert lines.area.sum() == pytest.approx(3000)


def test_a_lopsided_line_is_named_by_the_mean_of_its_positions():
    mean = 1000 + sum(line(278 + 0.4 * i, 4000 * 0.85**i, 1.5) for i in range(20))
    lines = fp.lines(counted(mean, 20), ENERGY, false_lines=0.001)
    assert lines.energy == pytest.approx(lines.position.mean(axis=1), abs=0.01)


def test_without_energies_lines_are_named_by_channel():
    counts = counted(100 + line(290, 9000), 20)
    assert fp.lines(counts).names == ("channel 100.0",)
    assert fp.lines(counts, energy_range=(30, 200)).names == ("channel 100.0",)
    assert fp.lines(counts, np.arange(401)).names == ("100.0 eV",)


@pytest.mark.filterwarnings("ignore::fastpeaks.FastpeaksWarning")
def test_an_uneven_axis_weighs_each_channel_by_its_width():
    energy = 260 + 40 * np.linspace(0, 1, 500) ** 1.5
    mean = 50 + 3 * (energy - 260) + line(280, 700, energy=energy)
    lines = fp.lines(mean, energy, windows=[(275, 285)], gain=1)
    assert lines.area == pytest.approx([700], rel=1e-3)
    assert lines.position == pytest.approx([280], abs=0.01)


def test_binning_sums_neighbours():
    stack, options = kinetic_map(), {"windows": [(706, 714)], "gain": 1}
    with pytest.warns(fp.FastpeaksWarning, match="leave out the last 1"):
        binned = fp.lines(stack, bin=2, **options)
    single = fp.lines(stack, **options)
    np.testing.assert_allclose(binned.area[0, 0], single.area[0, :2].reshape(2, 2, 2).sum((0, 2)))
    assert binned.area_error[0, 0, 0] == pytest.approx(np.linalg.norm(single.area_error[0, :2, :2]))
    assert [axis.values.tolist() for axis in binned.axes] == [[3.0], [0.25, 1.25]]


def test_a_range_limits_the_search():
    assert fp.lines(kinetic_map(), energy_range=(716, 740)).names == ("725.0 eV",)
