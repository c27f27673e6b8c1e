import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fastpeaks as fp
from fastpeaks._cli import terminal
from fastpeaks._methods import METHODS
from tests.results.tables import ARRAYS, assert_same

from .inputs import (
    ENERGY,
    LINES,
    PHOTON,
    assert_refused,
    spectra,
    table_rows,
    write_plain,
    write_regions,
)

CLEAN = "--method der --k 6 --gain 1"  # finds the three lines and nothing else
BINDING = sorted(PHOTON - line for line in LINES)


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("", {}),
        ("--method der --points 7 --k 2.5", {"method": "der", "points": 7, "k": 2.5}),
        ("--method pb --preset aes --gain 2", {"method": "pb", "preset": "aes", "gain": 2.0}),
        ("--method bgd --min-area 5", {"method": "bgd", "min_area": 5.0}),
        ("--range 400 470 --bin 2", {"energy_range": [400.0, 470.0], "bin": 2}),
        ("--threads 1 --memory 16MB", {}),
    ],
)
@pytest.mark.filterwarnings("ignore:the gain of")
def test_the_result_is_that_of_python(command, flags, keywords):
    write_regions("in.h5", {"a": spectra(6, 4), "b": spectra(seed=1)})
    assert command(f"detect in.h5 {flags}").code == 0
    result = fp.load("in.peaks.h5")
    with fp.open("in.h5") as file:
        assert list(result) == list(file)
        for name, stack in file.items():
            assert len(result[name]) >= 2
            assert_same(result[name], fp.detect(stack, **keywords))


def test_the_summary_of_a_stack(command):
    counts = spectra(40).astype(float)
    counts[:10] = np.random.default_rng(1).poisson(500, (10, len(ENERGY)))
    counts[:3, 5], counts[3, -20:] = np.nan, 0
    write_regions("in.h5", {"O 1s": counts})
    code, out, err = command(f"detect in.h5 {CLEAN}")
    assert (code, "gaps in 3 of 40 spectra" in err) == (0, True)
    for text in [
        "O 1s: 40 spectra of 300 channels, binding energy 337.1 to 486.6 eV",
        "der (points 11, k 6): 90 peaks, 2.25 a spectrum",
        "gain 1",
        "3 spectra have NaN",
        "1 spectrum has unmeasured",
        "spectra a second",
        "Result: in.peaks.h5",
    ]:
        assert text in out
    expected = [[energy, 30, 0.75, 3000, 2.83] for energy in BINDING]
    rows = np.array([[float(cell.replace(",", "")) for cell in row] for row in table_rows(out)])
    np.testing.assert_allclose(rows, expected, rtol=0.1)
    np.testing.assert_allclose(rows[:, :3], np.array(expected)[:, :3], atol=0.03)


def test_a_single_spectrum_gets_its_whole_table(command):
    write_regions("in.h5", {"a": spectra()})
    rows = table_rows(command(f"detect in.h5 {CLEAN}").out)
    peaks = fp.load("in.peaks.h5")["a"]
    assert [row[0] for row in rows] == [f"{energy:.2f}" for energy in peaks.binding_energy[::-1]]
    assert [row[-1] for row in rows] == [f"{z:.1f}" for z in peaks.significance[::-1]]


@pytest.mark.parametrize("shape", [(), (8,)])
def test_methods_side_by_side_run_on_their_own(command, shape):
    write_regions("in.h5", {"a": spectra(*shape)})
    out = command("detect --gain 1 --k 6 --min-area 20 --method der pb bgd in.h5").out
    result = fp.load("in.peaks.h5")
    assert list(result) == ["a (der)", "a (pb)", "a (bgd)"]
    with fp.open("in.h5") as file:
        for method, more in {"der": {}, "pb": {}, "bgd": {"min_area": 20.0}}.items():
            alone = fp.detect(file["a"], method=method, gain=1.0, k=6.0, **more)
            assert_same(result[f"a ({method})"], alone)
    assert re.search(r"binding energy \(eV\) +der +pb +bgd", out)
    rows = table_rows(out)
    np.testing.assert_allclose([float(row[0]) for row in rows], BINDING, atol=0.1)
    assert not any("-" in row for row in rows)


def test_side_by_side_shows_which_method_missed_a_peak(command):
    counts = spectra()
    counts[3] += 2000  # der is blind so near an end
    write_plain("in.h5", counts)
    first, *others = table_rows(command("detect in.h5 --gain 1 --k 6 --method der bgd").out)
    assert (round(float(first[0]), 1), first[1], len(others)) == (ENERGY[3], "-", 3)


def test_csv_has_every_region_and_method(command):
    write_regions("in.h5", {"a": spectra(5), "b": spectra()})
    assert command("detect in.h5 --method der pb --gain 1 --k 6 -o out.csv").code == 0
    sizes = pd.read_csv("out.csv").groupby(["region", "method"]).size().to_dict()
    assert sizes == {("a", "der"): 15, ("a", "pb"): 15, ("b", "der"): 3, ("b", "pb"): 3}
    assert sorted(path.name for path in Path().iterdir()) == ["in.h5", "out.csv"]


def test_region_picks_regions(command):
    write_regions("in.h5", {"a": spectra(2), "b": spectra(), "c": spectra()})
    command(f"detect {CLEAN} --region c a in.h5")
    assert list(fp.load("in.peaks.h5")) == ["c", "a"]
    assert_refused(command("detect in.h5 --region d"), "no region 'd'; choose from 'a', 'b', 'c'")


def test_a_bad_file_does_not_stop_the_others(command):
    for folder, count in [("one", 1), ("two", 2)]:
        Path(folder).mkdir()
        write_plain(f"{folder}/in.h5", spectra(count))
    Path("bad.h5").write_bytes(b"\0\1\2" * 100)
    code, _, err = command(f"detect one/in.h5 bad.h5 two/in.h5 {CLEAN}")
    assert code == 1
    assert ["bad.h5" in err, "1 of 3 files failed" in err] == [True, True]
    sizes = [len(*fp.load(f"{folder}_in.h5.peaks.h5").values()) for folder in ("one", "two")]
    assert sizes == [3, 6]
    assert_refused(command("detect one/in.h5 two/in.h5 -o out.h5"), "give -o a folder")


def test_plot_draws_each_region_and_method(command):
    write_regions("in.h5", {"a": spectra(4), "$b:": spectra()})
    for _ in range(2):  # an earlier picture is replaced
        assert command(f"detect in.h5 {CLEAN} --plot out.png").code == 0
    assert command("detect in.h5 --region a --method der pb --plot two.svg").code == 0
    pictures = {path.name for path in Path().iterdir() if path.suffix != ".h5"}
    assert pictures == {"out.a.png", "out.$b_.png", "two.der.svg", "two.pb.svg"}
    assert Path("out.a.png").read_bytes().startswith(b"\x89PNG")


def test_long_work_shows_a_bar_on_standard_error(command, monkeypatch):
    monkeypatch.setattr(terminal, "PROGRESS_AFTER_SECONDS", 0)
    write_regions("in.h5", {"deep": spectra(50)})
    _, out, err = command("detect in.h5 --method der bgd --gain 1")
    assert re.search(r"deep: +\d+%", err)
    assert "%|" not in out


def test_a_plain_run_imports_nothing_slow(tmp_path):
    write_plain(tmp_path / "in.h5", spectra(2))
    script = (
        "import sys; from fastpeaks._cli import main\n"
        "assert main(['detect', 'in.h5', '--method', 'der']) == 0\n"
        "slow = {'matplotlib', 'pandas', 'dask', 'distributed', 'openpyxl', 'hdf5plugin'}\n"
        "assert not slow & set(sys.modules), slow & set(sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert run.returncode == 0, run.stderr


def test_help_lists_every_parameter(command):
    code, out, _ = command("detect --help")
    assert code == 0
    flags = {f"--{name}".replace("_", "-") for cls in METHODS.values() for name in cls.describe()}
    assert {"--min-area", *flags} <= set(out.split())


def test_the_main_lines_of_a_measured_profile_at_every_depth(command, measured_data):
    run = command(
        "detect --dataset /Su1s/instrument/electronanalyzer/detector/raw_data/raw "
        "--energy /Su1s/data/energy --method pb --gain 8.33 -o out.h5",
        measured_data / "measured/nxxps_phi_SnO2_depthprofile.nxs",
    )
    (peaks,) = fp.load("out.h5").values()
    printed = np.array([float(row[0]) for row in table_rows(run.out)])
    for line in (485.6, 494, 530, 715, 757):
        assert set(peaks.spectrum[abs(peaks.energy - line) < 2]) == set(range(21))
        assert abs(printed - line).min() < 2


@pytest.mark.parametrize("method", METHODS)
def test_one_measurement_in_two_formats_gives_the_same_peaks(command, measured_data, method):
    files = ["phi_SnO2_depth.pro", "nxxps_phi_SnO2_depthprofile.nxs"]
    assert (
        command(f"detect --method {method}", *(measured_data / "measured" / f for f in files)).code
        == 0
    )
    native, nexus = (
        sorted(fp.load(Path(file).stem + ".peaks.h5").values(), key=lambda p: p._region.energy[0])
        for file in files
    )
    assert len(native) == 4
    for one, other in zip(native, nexus, strict=True):
        assert len(one)
        for name in ARRAYS:  # the two energy axes differ in their last bit
            np.testing.assert_allclose(getattr(one, name), getattr(other, name), rtol=1e-9)
