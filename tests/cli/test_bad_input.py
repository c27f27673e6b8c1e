from pathlib import Path

import numpy as np
import pytest

import fastpeaks as fp
from fastpeaks._cli import detect
from fastpeaks._methods import METHODS

from .inputs import ENERGY, LINES, assert_refused, spectra, write_plain

EVERY_METHOD = " ".join(["--method", *METHODS])
NAMED = "--dataset counts --energy energy"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--method der --points 10", "points.*odd"),
        ("--method bgd --points 3", "points.*5"),
        ("--method pb --k 0", "k is 0"),
        ("--method der --k -1", "k is -1"),
        ("--method der --k nan", "k is nan"),
        ("--method der --points many", "--points.*many"),
        ("--method spline", "no method 'spline'.*der"),
        ("--method der --fwhm 9", "--fwhm needs --method pb; der can take --points, --k"),
        ("--method der --preset xrd", "xrd.*xps"),
        ("--gain 0", "--gain"),
        ("--bin 0", "--bin"),
        ("--memory lots", "lots"),
        ("--range 1 2", "holds no channel"),
        ("--dataset count --energy energy", "count.*/counts"),
        (f"{NAMED} --axis 2", "axis 2"),
    ],
)
def test_a_bad_option_gets_one_line(command, flags, cause):
    write_plain("in.h5", spectra(3))
    assert_refused(command(f"detect in.h5 {flags}"), cause)
    assert list(Path().iterdir()) == [Path("in.h5")]


@pytest.mark.parametrize(
    ("energy", "cause"), [(ENERGY[:-1], "299"), (np.roll(ENERGY, 7), "not monotonic")]
)
def test_a_bad_axis_gets_one_line(command, energy, cause):
    write_plain("in.h5", spectra(3), energy)
    assert_refused(command(f"detect in.h5 {NAMED}"), cause)


def test_a_bad_file_gets_one_line(command):
    write_plain("cut.h5", spectra(30))
    Path("cut.h5").write_bytes(Path("cut.h5").read_bytes()[:5000])
    Path("text.h5").write_text("Dear colleague,\n")
    assert_refused(command(f"detect cut.h5 {NAMED}"), "cut.h5 is truncated")
    assert_refused(command(f"detect text.h5 {NAMED}"), "text.h5 is not an HDF5 file")
    assert_refused(command("detect missing.h5"), "missing.h5: No such file")
    assert_refused(command("detect"), "give a FILE")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("-o no/out.h5", "folder does not exist"),
        ("-o out.txt", r"\.h5, \.csv"),
        ("-o in.h5 --force", "is an input"),
        ("-o notes.csv", "--force"),
        ("-o blocked.h5", "in the way"),
        ("--plot no/out.png", "folder does not exist"),
        ("--plot out.gif", r"\.png"),
        ("--plot blocked.png", "in the way"),
    ],
)
def test_a_bad_output_is_found_before_the_work(command, monkeypatch, flags, cause):
    monkeypatch.setattr(detect, "Detection", None)
    write_plain("in.h5", spectra(3))
    for name in ("notes.csv", "blocked.h5.partial", "blocked.png.partial"):
        Path(name).write_text("mine")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert_refused(command(f"detect in.h5 {flags}"), cause)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("output", ["out.h5", "out.csv"])
@pytest.mark.parametrize(
    "counts",
    [
        np.zeros((3, 300)),
        np.full((3, 300), 700),
        np.full((3, 300), np.nan),
        np.array([[1, 900]] * 2),
        np.array([[5], [7]]),
        np.zeros((0, 300)),
        np.zeros((3, 0)),
    ],
    ids=["zero", "constant", "NaN", "short", "one channel", "no spectra", "no channels"],
)
def test_a_stack_with_nothing_to_find_gives_no_peaks(command, counts, output):
    write_plain("in.h5", counts, ENERGY[: counts.shape[1]])
    code, out, _ = command(f"detect in.h5 {NAMED} --axis 1 {EVERY_METHOD} -o {output}")
    assert (code, out.count(": 0 peaks"), Path(output).exists()) == (0, len(METHODS), True)


def test_the_finite_stretches_of_a_spectrum_are_analysed(command):
    counts = spectra(3).astype(np.float32)
    counts[0, 100], counts[2, 200] = np.nan, np.inf
    write_plain("in.h5", counts)
    assert "2 spectra have NaN" in command("detect in.h5 --method der --k 6 --gain 1").out
    (peaks,) = fp.load("in.peaks.h5").values()
    assert peaks.status.tolist() == [1, 0, 1]
    np.testing.assert_allclose(peaks.energy, LINES * 3, atol=0.1)


def test_uneven_steps_get_one_warning_and_true_positions(command):
    energy = ENERGY + 0.001 * (ENERGY - ENERGY[0]) ** 2
    write_plain("in.h5", spectra(), energy)
    code, _, err = command("detect in.h5 --method der bgd --k 6 --gain 1")
    (warning,) = err.splitlines()
    assert (code, "warning" in warning, "uneven" in warning) == (0, True, True)
    for peaks in fp.load("in.peaks.h5").values():
        np.testing.assert_allclose(peaks.energy, np.interp(LINES, ENERGY, energy), atol=0.1)
