import pytest
from numpy.testing import assert_array_equal

from fastpeaks._errors import FastpeaksError

from .files import ENERGY, counts, scienta, scienta_file

pytestmark = pytest.mark.filterwarnings("error")


def test_regions_of_one_two_and_three_dimensions(read):
    shapes = {"line": (1, 1), "image": (1, 4), "map": (2, 4)}
    regions = [scienta(counts(*shapes[name]), name, n) for n, name in enumerate(shapes, 1)]
    file = read(scienta_file(*regions))
    assert file.format == "Scienta text"
    for name, shape in shapes.items():
        assert_array_equal(file[name], counts(*shape).squeeze(), strict=True)
        assert_array_equal(file[name].binding_energy, 520 - ENERGY)
    axes = [(axis.name, axis.units, axis.values.tolist()) for axis in file["map"].axes]
    assert axes == [("Tilt", "deg", [0, 10]), ("Y-Scale", "deg", [-1.5, -0.5, 0.5, 1.5])]
    assert (file["line"].dwell_time, file["line"].scans) == (0.2, 2)


def test_decimal_commas(read):
    text = scienta_file(scienta(counts(1, 1))).replace(".", ",")
    assert_array_equal(read(text)["C1s"], counts())


def test_a_missing_row_is_reported(read):
    lines = scienta_file(scienta(counts(1, 1))).splitlines(keepends=True)
    with pytest.raises(FastpeaksError, match="line 17: the header announces 40 energies"):
        read("".join(lines[:30] + lines[31:]))


def test_the_kind_of_energy_may_stand_among_the_settings(read):
    text = scienta_file(scienta(counts(1, 1))).replace("Kinetic Energy", "Energy")
    text = text.replace("Step Time", "Energy Scale=Binding\nStep Time")
    assert read(text)["C1s"].energy_kind == "binding"
