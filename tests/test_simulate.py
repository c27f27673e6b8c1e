import h5py
import numpy as np
import pytest

import fastpeaks as fp
from fastpeaks._cli import main
from fastpeaks._simulate import (
    SURVEY_ENERGY,
    Simulation,
    alloys,
    coated_glass,
    patterned_wafer,
    pure_survey,
    read_truth,
)
from fastpeaks._simulate.materials import Line, peak

SAMPLES = [coated_glass(12, 601), patterned_wafer(12, 20), alloys(10, 601)]


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: sample.name)
def test_counts_are_poisson_about_the_expected_spectra(sample):
    simulation = Simulation(sample, level=50)
    expected = simulation.expected(np.arange(sample.n_spectra))
    residuals = (simulation.counts().reshape(expected.shape) - expected) / np.sqrt(expected)
    assert expected.mean() == pytest.approx(50, rel=0.05)
    assert residuals.mean() == pytest.approx(0, abs=0.05)
    assert residuals.std() == pytest.approx(1, abs=0.05)


def test_counts_depend_on_the_seed_and_not_on_the_blocks():
    simulation = Simulation(SAMPLES[1], level=3, seed=1)
    counts = simulation.counts()
    in_sevens = np.concatenate([block for _, block in simulation.blocks(7)])
    assert np.array_equal(in_sevens.reshape(counts.shape), counts)
    assert not np.array_equal(Simulation(SAMPLES[1], level=3, seed=2).counts(), counts)


def test_a_line_has_its_stated_area_and_width():
    energy = np.linspace(-500, 500, 100_001)
    curve = peak(Line("", 3.0, area=7.0, fwhm=2.0), energy)
    assert curve.sum() * 0.01 == pytest.approx(7.0, rel=1e-3)
    assert np.ptp(energy[curve >= curve.max() / 2]) == pytest.approx(2.0, abs=0.021)


def test_the_truth_follows_the_charging():
    simulation = Simulation(coated_glass(10, 24_001), level=100)
    deepest = np.array([9])
    truth = simulation.truth(deepest)
    strongest = truth[truth["signal_to_noise"].argmax()]
    summit = simulation.sample.energy[simulation.expected(deepest).argmax()]
    assert simulation.lines[strongest["line"]].name == "O 1s"
    assert strongest["energy"] == pytest.approx(532.1)
    assert summit == pytest.approx(532.1, abs=0.06)


def test_high_counts_do_not_wrap_around():
    simulation = Simulation(coated_glass(6, 2401), level=20_000)
    assert simulation.counts().max() > 2**16


@pytest.mark.parametrize(("element", "main_line"), [("Au", 84.0), ("Ag", 368.3), ("Cu", 932.6)])
def test_pure_surveys_peak_at_their_main_line(element, main_line):
    assert SURVEY_ENERGY[pure_survey(element).argmax()] == pytest.approx(main_line, abs=0.3)


@pytest.mark.parametrize("packing", [[], ["--gzip"]])
def test_the_command_writes_one_stack_and_its_truth(tmp_path, packing):
    path = tmp_path / "map.h5"
    command = ["simulate", "map", "--shape", "90", "70", "--seed", "4", "-o", str(path), *packing]
    assert main(command) == 0
    simulation = Simulation(patterned_wafer(90, 70), level=3, seed=4)
    with fp.open(path) as file:
        (stack,) = file.values()
        assert np.array_equal(stack, simulation.counts())
        assert stack.energy_kind == "binding"
        assert [(axis.name, axis.units) for axis in stack.axes] == [("y", "µm"), ("x", "µm")]
    assert np.array_equal(read_truth(path), simulation.truth(np.arange(90 * 70)))


def test_the_command_replaces_only_a_simulation(tmp_path):
    path = tmp_path / "stack.h5"
    command = ["simulate", "--shape", "2", "-o", str(path)]
    assert [main(command), main(command)] == [0, 0]
    with h5py.File(path, "w") as file:
        file["measured"] = [1, 2, 3]
    assert main(command) == 1
    with pytest.raises(fp.FastpeaksError, match="holds no truth"):
        read_truth(path)
    fp.detect(np.ones(50), gain=1).save(path, force=True)
    assert [main(command), main([*command, "--force"])] == [1, 0]


@pytest.mark.parametrize("option", [["--counts", "0"], ["--counts", "1e12"], ["--seed", "-1"]])
def test_bad_options_leave_no_file(tmp_path, option):
    assert main(["simulate", *option, "-o", str(tmp_path / "stack.h5")]) == 1
    assert not list(tmp_path.iterdir())
