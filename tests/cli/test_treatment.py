"""Selecting, leaving out, summing and calibrating on the command line."""

import h5py
import numpy as np
import pytest

import fastpeaks as fp

from ..stack.support import CENTRES, ENERGY, counts

VALUES = counts(6, 4, exposure=10, shift=np.linspace(0, 0.6, 4))


@pytest.fixture
def repeats(command):
    with h5py.File("a.nxs", "w") as file:
        group = file.create_group("entry/data")
        group.attrs.update(NX_class="NXdata", signal="counts", axes=["scan", "depth", "energy"])
        group.update(counts=VALUES, scan=np.arange(6), depth=np.arange(4), energy=ENERGY)
        group["energy"].attrs.update(units="eV", type="binding")
    return lambda options: command(f"detect a.nxs --gain 1 -o out.h5 {options}")


def result():
    (peaks,) = fp.load("out.h5").values()
    return peaks


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--select scan=1:4", VALUES[1:4]),
        ("--select Depth=3 --select 0=0,4:", VALUES[[0, 4, 5], 3:]),
        ("--select scan=1: --leave-out scan=2::3", VALUES[[1, 3, 4]]),
        ("--leave-out scan=0 --sum scan", VALUES[1:].sum(axis=0)),
        ("--sum all", VALUES.sum(axis=(0, 1))),
    ],
)
def test_spectra_are_picked_and_summed(repeats, command, options, expected):
    assert repeats(options).code == 0
    assert result().shape == expected.shape[:-1]
    np.testing.assert_array_equal(result().energy, fp.detect(expected, ENERGY, gain=1).energy)
    assert command("plot out.h5").err == ""  # its spectra are found again


@pytest.mark.parametrize(
    ("options", "spread"),
    [
        ("--calibrate C1s=282", 0),
        ("--sum scan --calibrate C1s=282", 0),
        ("--sum scan --offset 0,0.2,0.4,0.6", 0),
        ("--calibrate C1s=282 --shared-offset", 0.6),
        ("--offset 0.3", 0.6),
    ],
)
def test_calibration(repeats, options, spread):
    assert "Calibrated" in repeats(options).out
    second = result().binding_energy[result().energy > 292]
    assert (second.mean(), np.ptp(second)) == pytest.approx((CENTRES[1], spread), abs=0.08)


def test_the_summary_is_on_the_calibrated_scale(repeats):
    assert " 282.00     12 " in repeats("--select depth=0,3 --calibrate C1s=282").out


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--select 1", "several axes"),
        ("--select angle=1", "choose from 'scan', 'depth'"),
        ("--select scan=6", "no step 6"),
        ("--select scan=a", "does not give steps"),
        ("--leave-out scan=:", "none of the 6 steps"),
        ("--sum 2", "no region has an axis"),
        ("--offset 1,2", "has 2 values"),
        ("--offset nan", "not a number"),
        ("--calibrate C1s", "not a line and its energy"),
        ("--shared-offset", "needs --calibrate"),
    ],
)
def test_bad_options_name_their_cause(repeats, options, cause):
    run = repeats(options)
    assert run.code
    assert cause in run.err
