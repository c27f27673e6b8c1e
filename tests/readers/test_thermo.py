"""Avantage's .vgd and .avg hold the same data space, so most tests run on both."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fastpeaks._errors import FastpeaksError, FastpeaksWarning

from .files import ENERGY, MANY, Y, counts
from .thermo_files import (
    COEFFICIENTS,
    ENERGY_AXIS,
    ETCH_LEVEL,
    ETCH_TIME,
    KINETIC,
    X_AXIS,
    Y_AXIS,
    avg,
    vgd,
)

both = pytest.mark.parametrize("write", [vgd, avg])
PROFILE = [[ENERGY_AXIS], [ETCH_TIME, ETCH_LEVEL]]


@both
def test_a_scan_and_its_settings(read, write):
    stack = read(write(Y))["C1s Scan"]
    assert_array_equal(stack, Y, strict=True)
    assert_allclose(stack.energy, KINETIC)
    assert_allclose(stack.binding_energy, ENERGY)  # the work function plays no part
    assert (stack.photon_energy, stack.technique, stack.units) == (1486.68, "XPS", "Counts")
    assert (stack.dwell_time, stack.scans, stack.counting_time) == (0.05, 10, 0.5)
    assert (stack.pass_energy, stack.analyser_mode, stack.work_function) == (50, "FAT", 4.2)


@both
@pytest.mark.parametrize("removed", [False, True])
def test_the_transmission_is_that_which_is_still_in_the_values(read, write, removed):
    x = np.log10(np.full(40, 1118) / 50 if removed else KINETIC / 50)
    expected = 50 * 10 ** sum(c * x**power for power, c in enumerate(COEFFICIENTS))
    assert_allclose(read(write(Y, removed=removed))["C1s Scan"].transmission, expected)


@both
def test_a_profile_has_its_uneven_etch_times(read, write):
    stack = read(write(MANY, PROFILE))["C1s Scan"]
    assert_array_equal(stack, MANY)
    assert [(a.name, a.units, a.values.tolist()) for a in stack.axes] == [
        ("Etch Time", "s", [0, 30, 120])
    ]


@both
def test_a_map(read, write):
    stack = read(write(counts(2, 3), [[ENERGY_AXIS], [X_AXIS], [Y_AXIS]]))["C1s Scan"]
    assert_array_equal(stack, counts(2, 3))
    assert [(a.name, a.values.tolist()) for a in stack.axes] == [
        ("Y", [-10, 10]),
        ("X", [-20, 0, 20]),
    ]


@both
def test_images_at_one_energy_after_another(read, write):
    images = np.moveaxis(counts(2, 3), -1, 0)
    stack = read(write(images, [[X_AXIS], [Y_AXIS], [ENERGY_AXIS]]))["C1s Scan"]
    assert_array_equal(stack, counts(2, 3))


@both
def test_the_energy_of_an_electron_gun_is_no_photon_energy(read, write):
    stack = read(write(Y, source=10000.0, scale=0, mode=2, pass_energy=4.0))["C1s Scan"]
    assert (stack.binding_energy, stack.pass_energy, stack.transmission) == (None, None, None)


@both
def test_channels_that_were_not_measured_are_nan(read, write):
    values = MANY.copy()
    values[2, 25:] = np.nan
    assert_array_equal(read(write(values, PROFILE))["C1s Scan"], values)
    with pytest.raises(FastpeaksError, match="never run"):
        read(write(np.nan * Y))


@both
def test_a_picture_is_no_spectrum(read, write):
    with pytest.raises(FastpeaksError, match="an image or a table"):
        read(write(np.ones((2, 3)), [[X_AXIS], [Y_AXIS]]))


def test_a_profile_that_was_stopped_keeps_its_levels(read):
    with pytest.warns(FastpeaksWarning, match="2 of 3 steps"):
        assert_array_equal(read(vgd(MANY[:2], PROFILE))["C1s Scan"], MANY[:2])


def test_named_points(read):
    points = [[ENERGY_AXIS], [(10, "POSITION", "Position", "", np.arange(3.0)), X_AXIS]]
    data = avg(MANY, points)
    for point in range(3):
        data = data.replace(
            b"'Position' POINT=%d VALUE=%d.000000" % (point, point),
            b"'Position' POINT=%d VALUE='Pt %d'" % (point, point),
        )
    assert read(data)["C1s Scan"].axes[0].values.tolist() == ["Pt 0", "Pt 1", "Pt 2"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (vgd(Y[:30]), "30 values for axes of 40 points"),
        (vgd(Y)[:-600], "truncated or damaged"),
        (avg(Y[:30]), "announce 40 values"),
        (avg(Y)[:-5], "ends within a line"),
        (avg(Y).replace(b"LIST@   8", b"LIST@  12"), r"line \d+: 'LIST@ 12"),
    ],
    ids=range(5),
)
def test_damage_is_reported(read, data, message):
    with pytest.raises(FastpeaksError, match=message):
        read(data)


def test_a_dump_with_no_comments_and_other_spacing(read):
    values = counts(3)
    dump = avg(values, ((ENERGY_AXIS,), (ETCH_TIME, ETCH_LEVEL)))
    dump = dump[dump.index(b"$FORMAT") :].replace(b"POINT=", b"POINT= ")
    (stack,) = read(dump).values()
    assert_array_equal(stack, values)
    assert_array_equal(stack.axes[0].values, [0, 30, 120])
