import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fastpeaks._errors import FastpeaksError

from .files import ENERGY, SPECS_HEADER, counts, specs_curve, specs_region

pytestmark = pytest.mark.filterwarnings("error")

ONE = SPECS_HEADER + specs_region("C1s") + specs_curve(counts())


@pytest.mark.parametrize(
    "text",
    [ONE, ONE.rstrip(), ONE.replace("#", "%"), ONE.replace("\n", "\r\n"), ONE.replace(".", ",")],
)
def test_one_curve(read, text):
    file = read(text)
    stack = file["C1s"]
    assert file.format == "SPECS xy"
    assert_array_equal(stack, counts())
    assert_array_equal(stack.binding_energy, ENERGY)
    assert (stack.photon_energy, stack.dwell_time, stack.scans) == (1486.61, 0.1, 4)
    assert stack.units == "counts/s"


def test_cycles_and_scans_are_axes(read):
    values, text = counts(2, 3), SPECS_HEADER + specs_region("C1s")
    for cycle in range(2):
        text += f'# Cycle: {cycle}\n# Parameter: "Temperature [K]" = {300 + 50 * cycle}\n'
        for scan in range(3):
            text += specs_curve(values[cycle, scan], f"Cycle: {cycle}, Curve: 0, Scan: {scan}")
    stack = read(text)["C1s"]
    assert_array_equal(stack, values)
    axes = [(axis.name, axis.units, axis.values.tolist()) for axis in stack.axes]
    assert axes == [("Temperature", "K", [300, 350]), ("scan", "", [0, 1, 2])]
    assert stack.scans == 1


def test_a_region_in_several_groups_is_named_after_each(read):
    file = read(ONE + "# Group: second\n" + specs_region("C1s") + specs_curve(counts(seed=1)))
    assert list(file) == ["C1s (first)", "C1s (second)"]
    assert_array_equal(file["C1s (second)"], counts(seed=1))


def test_other_curves_are_skipped_with_a_note(read):
    file = read(
        SPECS_HEADER
        + specs_region("Align", "FixedEnergies")
        + specs_curve(counts(seed=1), labels="index counts/s")
        + specs_region("C1s")
        + specs_curve(counts(2)[0])
        + specs_curve(ENERGY, "External Channel Data Cycle: 0, Ring current", "energy mA")
        + specs_curve(counts(2)[1], "Cycle: 1, Curve: 0")
        + "# Operation: Shirley Background\n"
        + specs_curve(ENERGY)
    )
    (stack,) = file.values()
    assert_array_equal(stack, counts(2))
    for note, word in zip(file.skipped, ["alignment", "Ring current", "Shirley"], strict=True):
        assert word in note


def test_specslab_2_with_no_excitation_energy(read):
    header = SPECS_HEADER.replace(
        "Energy Axis:              Binding Energy", "Kinetic Energy Axis: yes"
    )
    stack = read(header + specs_region("C1s", photon_energy=0) + specs_curve(counts()))["C1s"]
    assert (stack.energy_kind, stack.binding_energy) == ("kinetic", None)


def test_a_scan_of_the_photon_energy_is_not_converted(read):
    text = SPECS_HEADER + specs_region("XAS", "ConstantFinalState") + specs_curve(counts())
    assert read(text)["XAS"].binding_energy is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ONE[: ONE.index("285 ")], "truncated: it ends at line 42"),
        (ONE + specs_region("O1s"), "truncated"),
        (ONE.replace("285  ", "285  x"), "line 43: .* not a row of 2 numbers"),
        (ONE.replace("285  ", "x85  "), "line 43: .* neither"),
    ],
)
def test_damage_is_reported_with_its_line(read, text, message):
    with pytest.raises(FastpeaksError, match=message):
        read(text)


def test_what_quantification_needs_is_kept(read):
    settings = "# Pass Energy: 20\n# Eff. Workfunction: 4.1\n"
    curve = specs_curve(np.c_[counts(), ENERGY / 100], labels="energy counts transmission")
    file = read(SPECS_HEADER + specs_region("C1s") + settings + curve)
    stack = file["C1s"]
    assert_allclose(stack.transmission, ENERGY / 100)
    assert (stack.pass_energy, stack.analyser_mode, stack.work_function) == (20, "FAT", 4.1)
    assert (stack.counting_time, file.skipped) == (0.4, [])
