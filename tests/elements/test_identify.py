"""Naming the elements of simulated spectra."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastpeaks as fp
from bench.mixtures import STABLE
from bench.surveys import tally_mixtures
from fastpeaks._simulate.materials import Line, peak

from .support import AL, MG, SURVEY, TITANIA, counted, expected, label_at, stack_of, survey_of


def test_a_survey_gives_elements_labels_and_evidence():
    elements = fp.identify(survey_of(TITANIA | {"C": 0.5}))
    assert elements.symbols == ("C", "O", "Ti")
    assert [label_at(elements, energy) for energy in (285, 458.6, 464.6, 530.5, 975)] == [
        "C 1s",
        "Ti 2p3/2",
        "Ti 2p1/2",
        "O 1s",
        "O KLL",
    ]
    assert "Ti LMM" in elements.evidence["Ti"]["lines"]
    assert elements.evidence["Ti"]["shifts"][0] == pytest.approx(4.6, abs=0.5)
    assert not elements.is_unexplained.any()


def test_an_unresolved_doublet_is_named_by_its_shell():
    assert label_at(fp.identify(survey_of({"Si": 1, "O": 2})), 103.5) == "Si 2p"


def test_mixtures_from_across_the_periodic_table():
    tally = tally_mixtures(STABLE[4::5])
    assert tally.named > 0.9
    assert tally.false_a_survey < 0.1


@pytest.mark.parametrize("symbol", ["Li", "Be", "B", "Tc", "Pm", "Ra", "U"])
def test_the_ends_of_the_table_and_short_lived_elements(symbol):
    elements = fp.identify(survey_of({symbol: 1, "F": 1}))
    assert set(elements.symbols) == {symbol, "F"}


@settings(max_examples=6)
@given(st.floats(-15, 15))
def test_the_offset_is_found_without_carbon(offset):
    elements = fp.identify(survey_of({"Sn": 1, "O": 2, "Au": 0.2}, offset=offset))
    assert elements.symbols == ("O", "Sn", "Au")
    assert elements.offset == pytest.approx(offset, abs=0.6)


@pytest.mark.parametrize(
    "formula",
    [
        {"Sb": 1, "O": 2},
        {"Sb": 1, "Te": 1},
        {"Pt": 1, "Cu": 1},
        {"Mo": 1, "S": 2},
        {"Ga": 1, "N": 1},
        {"La": 1, "Al": 1, "O": 3},
        {"Na": 1, "Sn": 1, "O": 3},
        {"Zn": 1, "O": 1},
    ],
    ids="".join,
)
def test_overlapping_lines_name_no_third_element(formula):
    assert set(fp.identify(survey_of(formula)).symbols) == set(formula)


@pytest.mark.parametrize("photon_energy", [MG, 5414.7])
def test_auger_lines_move_with_the_source(photon_energy):
    energy = np.arange(min(photon_energy - 50, 5200), 0, -1.0)
    counts = counted(expected(TITANIA, energy, photon_energy), 2e6 if photon_energy > AL else 2e4)
    elements = fp.identify(counts, energy, photon_energy=photon_energy)
    assert elements.symbols == ("O", "Ti")
    assert label_at(elements, photon_energy - 511) == "O KLL"


def test_losses_and_x_ray_satellites_name_no_element():
    lines = expected({"Ag": 1}, photon_energy=MG)
    lines += 0.1 * expected({"Ag": 1}, photon_energy=MG, offset=-9.0)
    lines += peak(Line("loss", 397.0, 3.0, 9.0), SURVEY)
    elements = fp.identify(stack_of(counted(lines), photon_energy=MG))
    assert elements.symbols == ("Ag",)
    assert label_at(elements, 359.2) == "Ag 3d5/2 X-ray satellite"
    assert label_at(elements, 397).endswith("loss")


@pytest.mark.parametrize("photon_energy", [AL, MG])
@pytest.mark.parametrize("kind", ["binding", "kinetic"])
def test_the_source_and_the_kind_of_axis_are_inferred(photon_energy, kind):
    counts = counted(expected({"Cu": 2, "O": 1}, photon_energy=photon_energy))
    elements = fp.identify(counts, SURVEY if kind == "binding" else photon_energy - SURVEY)
    assert (elements.photon_energy, elements.energy_kind) == (photon_energy, kind)
    assert elements.symbols == ("O", "Cu")


def test_without_auger_lines_the_photon_energy_is_asked_for():
    with pytest.raises(fp.FastpeaksError, match="give photon_energy"):
        fp.identify(stack_of(counted(expected({"Au": 1})), photon_energy=None))


def test_a_direct_auger_spectrum():
    kinetic = np.arange(100.0, 1100.0)
    lines = [(511, 1.0), (490, 0.3), (919, 1.5), (939, 0.4), (839, 0.6), (772, 0.5)]
    counts = counted(1 + sum(peak(Line("", at, 5 * area, 7.0), kinetic) for at, area in lines))
    elements = fp.identify(fp.Stack(counts, kinetic, energy_kind="kinetic", technique="AES"))
    assert elements.symbols == ("O", "Cu")
    assert elements.labels[np.abs(elements.energy - 919).argmin()] == "Cu LMM"
    assert elements.binding_energy is None


def test_a_particle_that_the_sum_does_not_show():
    energy = np.linspace(420, 60, 721)
    spectra = np.tile(expected({"Si": 1}, energy), (48, 48, 1))
    spectra[20:22, 30:32] += 0.04 * expected({"Ag": 1}, energy)
    counts = counted(spectra, 150)
    assert fp.identify(stack_of(counts.sum(axis=(0, 1)), energy)).symbols == ("Si",)
    assert fp.identify(stack_of(counts, energy)).symbols == ("Si", "Ag")


def test_noise_names_nothing():
    for seed in range(5):
        assert fp.identify(stack_of(counted(np.ones(len(SURVEY)), 500, seed))).symbols == ()


def test_an_excluded_element_leaves_its_peaks_unexplained():
    with pytest.warns(fp.FastpeaksWarning, match="no element explains the strong peaks"):
        elements = fp.identify(survey_of({"Au": 1, "Ag": 1}), exclude=["Ag"])
    assert "Ag" not in elements.symbols + elements.possible
    assert elements.is_unexplained[np.abs(elements.energy - 368.2).argmin()]


def test_a_required_element_is_listed_even_if_it_does_not_show():
    with pytest.warns(fp.FastpeaksWarning, match="no line of Li shows"):
        assert fp.identify(survey_of(TITANIA), require="Li").symbols == ("Li", "O", "Ti")


def test_a_narrow_scan_takes_its_name_from_its_region():
    energy = np.linspace(120, 104, 161)
    counts = counted(expected({"Be": 1}, energy), 1e5)
    elements = fp.identify(stack_of(counts, energy, name="Be1s Scan", photon_energy=None), gain=1)
    assert (elements.symbols, elements.labels, elements.photon_energy) == (
        ("Be",),
        ("Be 1s",),
        None,
    )


def test_units_direction_and_gaps_change_nothing():
    counts = counted(expected(TITANIA)).astype(float)
    usual = fp.identify(stack_of(counts))
    counts[100:110] = np.nan
    other = fp.identify(stack_of(counts[::-1] / 7, SURVEY[::-1] / 1000, energy_units="keV"))
    assert other.symbols == usual.symbols
    assert other.offset == pytest.approx(usual.offset, abs=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"require": ["Xy"]}, "not an element"),
        ({"require": ["O"], "exclude": ["o"]}, "both"),
        ({"photon_energy": -1}, "give eV"),
        ({"energy": None}, "no energy axis"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(fp.FastpeaksError, match=message):
        fp.identify(np.ones(len(SURVEY)), **{"energy": SURVEY, "gain": 1} | options)


def test_the_command(command):
    np.savetxt("a.txt", np.column_stack([SURVEY, counted(expected(TITANIA, offset=3))]))
    run = command("identify a.txt --exclude N,F --plot a.png")
    assert run.code == 0
    assert "Sure: O, Ti" in run.out
    assert "photon energy of 1486.6 eV" in run.out
    (elements,) = fp.load("a.elements.h5").values()
    assert elements.offset == pytest.approx(3, abs=0.5)
    assert elements.evidence["O"]["lines"][-1] == "O KLL"
