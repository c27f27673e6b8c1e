"""Which lines are found."""

import numpy as np
import pytest

import fastpeaks as fp
from bench.lines import blanks_with_a_line, particle_checks, wafer
from fastpeaks._simulate import Simulation, coated_glass

from .support import ENERGY, counted, line


def found(mean, *shape, energy=ENERGY, **options):
    return fp.lines(counted(mean, *shape), energy, **options).energy


def test_a_particle_that_neither_the_sum_nor_single_pixels_show_gives_one_line():
    by_lines, in_sum, share_of_pixels = particle_checks(wafer())
    assert (by_lines, in_sum) == (1, 0)
    assert share_of_pixels < 0.3


@pytest.mark.parametrize("shape", [(), (40,), (32, 32)])
def test_fewer_than_one_blank_in_ten_gives_a_line(shape):
    assert blanks_with_a_line(shape, 60) < 6


def test_a_weak_line_that_is_everywhere():
    counts = counted(20 + line(281, 1.0), 40, 40)
    assert len(fp.detect(counts, ENERGY)) < 0.05 * 1600
    assert fp.lines(counts, ENERGY).energy == pytest.approx([281], abs=0.2)


@pytest.mark.parametrize("first", [0, 101, 497])
def test_a_line_in_a_thin_layer(first):
    area = np.zeros(500)
    area[first : first + 3] = 30
    assert found(100 + line(281, area) + line(270, 500)) == pytest.approx([270, 281], abs=0.3)


@pytest.mark.parametrize("drift", [0.5, 2, 6])
def test_a_drifting_line_stays_one_and_is_named_by_its_middle(drift):
    centres = 280 + drift * np.linspace(-0.5, 0.5, 50)
    lines = fp.lines(counted(100 + line(centres, 1500)), ENERGY)
    assert lines.energy == pytest.approx([280], abs=0.2)
    assert lines.position[0] == pytest.approx(centres, abs=0.06)
    assert lines.area[0].mean() == pytest.approx(1500, rel=0.02)


def test_a_doublet_that_shifts_at_an_interface_keeps_its_splitting():
    shift, area = np.repeat([-0.4, 0.4], [7, 13]), np.repeat([3000, 2200], [7, 13])
    mean = 100 + line(275 + shift, area, 1.6) + line(283.4 + shift, 0.7 * area, 1.6)
    assert np.diff(found(mean)) == pytest.approx([8.4], abs=0.15)


@pytest.mark.parametrize("drift", [0, 0.6])
def test_a_resolved_doublet_stays_two(drift):
    shift = drift * np.linspace(-0.5, 0.5, 30)
    mean = 100 + line(279 + shift, 3000) + line(281 + shift, 2000)
    assert found(mean) == pytest.approx([279, 281], abs=0.2)


def test_two_chemical_states_in_different_layers_are_two_lines():
    share = np.linspace(0, 1, 30)
    mean = 100 + line(278, 2000 * share) + line(282, 2000 * (1 - share))
    assert found(mean) == pytest.approx([278, 282], abs=0.1)


@pytest.mark.parametrize("step", [0.5, 1, 2])
def test_the_main_lines_of_a_profile_are_found_at_coarse_steps(step):
    simulation = Simulation(coated_glass(60, round(1200 / step) + 1), 1000)
    energy = fp.lines(simulation.counts(), simulation.sample.energy).energy
    true, fwhm = np.array([(line.energy, line.fwhm) for line in simulation.lines]).T
    for main in (104.5, 284.8, 368.3, 374.3, 458.7, 486.7, 495.1, 531):
        assert np.count_nonzero(np.abs(energy - main) < 1) == 1, main
    assert (np.abs(energy[:, None] - true) < 1 + fwhm / 2).any(axis=1).all()


def test_a_pattern_that_all_spectra_share_gives_no_lines():
    pattern = 1 + np.random.default_rng(1).normal(0, 0.02, len(ENERGY))
    lines = fp.lines(counted((100 + line(270, 800)) * pattern, 600), ENERGY)
    assert lines.energy == pytest.approx([270], abs=0.1)
    assert max(lines.provenance["excess_gains"].values()) > 10


@pytest.mark.parametrize("seed", range(4))
def test_an_edge_is_no_line_but_a_particle_on_its_corner_is(seed):
    mean = 2 + 0.5 * np.tanh((ENERGY - 280) / 1.5) + line(265, 2) + np.zeros((64, 64, 1))
    assert fp.lines(counted(mean, seed=seed), ENERGY).energy == pytest.approx([265], abs=0.2)
    mean[10:16, 30:36] += line(282, 4)
    assert fp.lines(counted(mean, seed=seed), ENERGY).energy == pytest.approx([265, 282], abs=0.4)


@pytest.mark.filterwarnings("ignore:.* has gaps")
def test_gaps_in_some_spectra_give_no_lines():
    counts = counted(1000 + line(270, 3000), 40)
    counts[3:6, 100:120], counts[20, :150], counts[30] = np.nan, 0, 0
    lines = fp.lines(counts, ENERGY)
    assert lines.energy == pytest.approx([270], abs=0.1)
    assert lines.provenance["summed_spectra"] == 35


@pytest.mark.parametrize("shape", [(), (1,), (1, 9), (9, 1), (2, 3, 5), (33, 17)])
def test_any_shape(shape):
    lines = fp.lines(counted(100 + line(270, 800), *shape), ENERGY)
    assert lines.energy == pytest.approx([270], abs=0.1)
    assert lines.area.shape == lines.area_error.shape == lines.position.shape == (1, *shape)


@pytest.mark.parametrize(("channels", "energy"), [(np.s_[149:152], ENERGY), (150, None)])
def test_a_narrow_peak_in_one_spectrum_does_not_replace_the_line_that_all_have(channels, energy):
    counts = counted(500 + line(285, 1020), 40)
    counts[3, channels] += 5000
    (area,) = fp.lines(counts, energy).area
    assert np.median(area) == pytest.approx(10_200 if energy is None else 1020, rel=0.05)


def test_a_particle_of_nine_pixels_is_found_wherever_it_lies():
    for corner in (10, 11, 12):
        mean = np.full((32, 32, len(ENERGY)), 2.0)
        mean[corner : corner + 3, corner : corner + 3] += line(280, 4)
        assert found(mean) == pytest.approx([280], abs=0.4)
