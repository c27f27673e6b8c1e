"""The tables of energies, and the physics that is taken from xraylib."""

import pytest
import xraylib

from fastpeaks import FastpeaksError
from fastpeaks import _reference as reference

AL_K_ALPHA = 1486.6


def test_the_table_runs_from_lithium_to_uranium():
    table = reference.periodic_table()
    assert list(table) == [xraylib.AtomicNumberToSymbol(number) for number in range(3, 93)]
    for element in table.values():
        low, high = element.shift_range
        assert element.main in element.shells
        assert all(low <= shift <= high for shift in element.usual_shifts)


def test_energies_rise_with_atomic_number():
    last = {}
    for element in reference.periodic_table().values():
        for shell, lines in reference.all_shells(element).items():
            assert lines[0].energy <= lines[-1].energy
            if lines[0].energy > 150:
                assert lines[0].energy > last.get(shell, 0), lines[0].name
            last[shell] = lines[0].energy


def test_an_auger_electron_has_less_energy_than_its_hole():
    for element in reference.periodic_table().values():
        for series in element.auger:
            hole = reference.all_shells(element)[series.hole][-1]
            assert max(series.energies) < hole.energy + 3, series.name


@pytest.mark.parametrize(
    ("name", "scofield"),
    [("O 1s", 2.93), ("Ti 2p3/2", 5.22), ("Cu 2p3/2", 16.7), ("Sn 3d5/2", 14.8), ("Au 4f", 9.58)],
)
def test_cross_sections_are_scofields(name, scofield):
    carbon = reference.cross_section(reference.find_line("C 1s"), AL_K_ALPHA)
    line = reference.cross_section(reference.find_line(name), AL_K_ALPHA)
    assert line / carbon == pytest.approx(scofield, rel=0.01)


def test_every_main_line_has_a_cross_section_above_its_edge_only():
    for element in reference.periodic_table().values():
        line = element.shells[element.main][0]
        assert reference.cross_section(line, AL_K_ALPHA) > 0
        assert reference.cross_section(line, line.energy + 40) > 0, line.name
        assert reference.cross_section(line, line.energy - 1) == 0


@pytest.mark.parametrize("name", ["Au 4f", "Au4f", "au 4f7/2", "Au4f7", "Au_4f7_2"])
def test_spellings_of_a_line(name):
    assert reference.find_line(name).name == "Au 4f7/2"


def test_a_doublet_by_name():
    assert reference.doublet("Au 4f") == (3.67, 0.75)


@pytest.mark.parametrize(
    ("name", "message"),
    [("C 1s", "single"), ("Xx 2p", "not an element"), ("C 3d", "C 1s"), ("gold", "not a line")],
)
def test_bad_doublets_are_explained(name, message):
    with pytest.raises(FastpeaksError, match=message):
        reference.doublet(name)


@pytest.mark.parametrize(
    ("region", "names"),
    [
        ("Sn3d5", ["Sn 3d5/2"]),
        ("C1s Scan", ["C 1s"]),
        ("sample 2/C 1s K 2p", ["C 1s", "K 2p3/2"]),
        ("Su1s", []),
        ("Survey", []),
    ],
)
def test_lines_in_a_regions_name(region, names):
    assert [line.name for line in reference.lines_in_name(region)] == names
