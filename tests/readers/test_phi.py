import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fastpeaks._errors import FastpeaksError, FastpeaksWarning

from .files import ENERGY, counts, phi

pytestmark = pytest.mark.filterwarnings("error")


def test_a_photon_energy_with_no_decimals(read):
    data = phi({"C1s": (290, -0.25, counts(1))}).replace(b"Al 1486.6", b"Cr 5415")
    assert read(data)["C1s"].photon_energy == 5415


@pytest.mark.parametrize(("dtype", "newline"), [("f4", "\r\n"), ("f8", "\n")])
def test_regions(read, dtype, newline):
    regions = {"C1s": (290, -0.25, counts(1)), "Sn 3d5": (500, -0.1, counts(1, seed=1)[:, :25])}
    file = read(phi(regions, dtype=dtype, newline=newline))
    assert (file.format, list(file)) == ("PHI MultiPak", ["C1s", "Sn 3d5"])
    for name, (_, _, values) in regions.items():
        assert_array_equal(file[name], values[0])
    stack = file["C1s"]
    assert_allclose(stack.binding_energy, ENERGY)
    assert (stack.dtype, stack.units) == (dtype, "c/s")
    assert (stack.photon_energy, stack.dwell_time) == (1486.6, 0.8)


@pytest.mark.parametrize("times", [[0, 30, 60], [0, 0, 30]])
def test_a_profile_has_every_cycle_and_its_sputter_time(read, times):
    file = read(phi({"C1s": (290, -0.25, counts(3))}, across="cyc", times=times))
    (stack,) = file.values()
    assert_array_equal(stack, counts(3))
    (axis,) = stack.axes
    assert (axis.name, axis.units, axis.values.tolist()) == ("sputter time", "s", times)
    assert "not spectra" in file.skipped[0]


def test_auger_spectra_of_several_areas(read):
    stack = read(phi({"Al2": (1290, 1, counts(2))}, technique="AES"))["Al2"]
    assert_array_equal(stack, counts(2))
    assert (stack.energy_kind, stack.photon_energy, stack.refusal) == ("kinetic", None, "")
    assert stack.axes[0].name == "area"


def test_differentiated_auger_spectra_are_refused(read):
    derivative = np.gradient(counts(1), axis=1)
    assert (
        "differentiated" in read(phi({"O1": (480, 1, derivative)}, technique="AES"))["O1"].refusal
    )


@pytest.mark.parametrize("field", [4, 16 + 20, 16 + 24, 16 + 76, 16 + 80])
def test_a_header_that_claims_too_much_is_refused_with_the_offset(read, field):
    data = bytearray(phi({"C1s": (290, -0.25, counts(1))}))
    struct.pack_into("<I", data, data.index(b"EOFH") + 6 + field, 4_000_000_000)
    with pytest.raises(FastpeaksError, match=r"byte \d+"):
        read(bytes(data))


def test_big_endian(read):
    stack = read(phi({"C1s": (290, -0.25, counts(2))}, order=">"))["C1s"]
    assert_array_equal(stack, counts(2).astype(np.float32), strict=True)


def test_start_and_stop_in_the_wrong_order(read):
    data = phi({"C1s": (280.25, -0.25, counts(1))}).replace(b"280.2500 0.0", b"280.2500 290.0")
    with pytest.warns(FastpeaksWarning, match="leads away from its stop value"):
        assert_array_equal(read(data)["C1s"].energy, ENERGY)


@pytest.mark.parametrize(
    ("dtype", "label"), [("f8", "u8"), ("f4", "i4"), ("u4", "u4"), ("f8", "f4")]
)
def test_the_habits_of_other_programs(read, dtype, label):
    data = phi({"C1s": (290, -1, counts(1))}, dtype=dtype).replace(b"pnt\0", b"chn\0")
    data = data.replace(f"{dtype}\0".encode(), f"{label}\0".encode()).replace(b"-1.0000", b"-1")
    assert_array_equal(read(data)["C1s"], counts(1)[0].astype(dtype), strict=True)


def test_what_quantification_needs_is_kept(read):
    stack = read(phi({"C1s": (290, -0.25, counts(1))}))["C1s"]
    assert (stack.pass_energy, stack.analyser_mode, stack.counting_time) == (55, "FAT", 0.8)
    assert (stack.work_function, stack.source_angle) == (4.506, 45)
    assert_allclose(stack.transmission, 55 * (1600 / (1600 + ((1486.6 - ENERGY) / 55) ** 2)) ** 0.2)


@pytest.mark.parametrize(
    ("technique", "kind"), [("ESCA", "binding"), ("XPS scan", "binding"), ("", "unknown")]
)
def test_the_kind_of_energy_is_not_guessed(read, technique, kind):
    data = phi({"C1s": (290, -0.25, counts(1))}, technique=technique)
    assert read(data)["C1s"].energy_kind == kind


@pytest.mark.parametrize(
    ("right", "wrong"), [(b"i4\0", b"f4\0"), (b"pnt\0", b"CHN\0"), (b"pnt\0", bytes(4))]
)
def test_labels_that_other_programs_get_wrong(read, right, wrong):
    data = phi({"C1s": (290, -0.25, counts(1))}, dtype="i4").replace(right, wrong)
    assert_array_equal(read(data)["C1s"], counts(1)[0])
