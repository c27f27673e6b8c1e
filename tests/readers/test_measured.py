"""The public measured files, against what independent readers return for them."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastpeaks as fp

pytestmark = pytest.mark.filterwarnings("ignore::fastpeaks._errors.FastpeaksWarning")


def agrees(energy, values, points, first_energy, last_energy, total):
    assert len(energy) == points
    step = abs(last_energy - first_energy) / (points - 1)
    assert_allclose(energy[[0, -1]], [first_energy, last_energy], atol=step / 10, rtol=0)
    assert np.nansum(values, dtype=float) == pytest.approx(total, rel=1e-5)


def spectra(file):
    return [row for stack in file.values() for row in np.reshape(stack, (-1, stack.shape[-1]))]


def test_every_file_opens_and_agrees(measured_data):
    expected = json.loads((measured_data / "expected.json").read_text())
    for path in sorted((measured_data / "measured").iterdir()):
        entry = expected.pop(path.name, {})
        with fp.open(path) as file:
            assert any(stack.refusal for stack in file.values()) == ("aes_diff" in path.name)
            assert len(spectra(file)) == entry.get("n_spectra", len(spectra(file))), path.name
            if first := entry.get("first_spectrum"):
                agrees(next(iter(file.values())).energy, spectra(file)[0], *first.values())
            by_dataset = {stack.dataset: stack for stack in file.values()}
            for listed in entry.get("stacks", []):
                stack = by_dataset[listed["dataset"]]
                assert stack.n_spectra == listed["n_spectra"]
                assert stack.energy_axis == listed["energy_axis"]
                keys = "points", "first_energy", "last_energy", "sum_of_stack"
                agrees(stack.energy, np.asarray(stack), *map(listed.get, keys))
    assert list(expected) == ["_about"]


@pytest.mark.parametrize("name", ["casa_export_Au4f", "casa_export_rows", "omicron_eis_TiO2"])
def test_text_exports_give_the_first_two_columns_of_every_row(measured_data, name):
    path = measured_data / "measured" / f"{name}.txt"
    cells = (line.split("\t")[:2] for line in path.read_text("latin-1").splitlines())
    rows = [
        tuple(map(float, pair)) for pair in cells if pair[0][:1].isdigit() and pair[1][0].isdigit()
    ]
    found = [
        pair
        for stack in fp.open(path).values()
        for spectrum in np.atleast_2d(stack)
        for pair in zip(stack.energy, spectrum, strict=True)
    ]
    assert sorted(found) == sorted(rows)


@pytest.mark.filterwarnings("ignore:wmf image")
def test_avantage_gives_columns_a_and_c(measured_data):
    import openpyxl

    path = measured_data / "measured" / "thermo_CC-A.xlsx"
    workbook, file = openpyxl.load_workbook(path), fp.open(path)
    assert list(file) == workbook.sheetnames[:8]
    for name, stack in file.items():
        rows = workbook[name].iter_rows(min_row=17, max_col=3, values_only=True)
        assert_array_equal(np.c_[stack.energy, stack], [row[::2] for row in rows])


@pytest.mark.parametrize(
    ("name", "count", "points"),
    [("casa_Ti_irregular.vms", 8, 802), ("phi_quantum_wafer.spe", 6, 171)],
)
def test_the_first_spectrum_stands_in_the_file(measured_data, name, count, points):
    path = measured_data / "measured" / name
    found = spectra(fp.open(path))
    assert (len(found), len(found[0])) == (count, points)
    if name.endswith(".spe"):
        assert found[0].astype("<f8").tobytes() in path.read_bytes()
    else:
        lines = path.read_text("latin-1").splitlines()
        start = lines.index("986.61") + 1
        assert_array_equal(found[0], np.array(lines[start : start + 3 * points : 3], float))


def test_one_profile_in_two_formats(measured_data):
    binary = fp.open(measured_data / "measured" / "phi_SnO2_depth.pro")
    with fp.open(measured_data / "measured" / "nxxps_phi_SnO2_depthprofile.nxs") as nexus:
        assert sorted(binary) == sorted(nexus) == ["C1s", "Si2p", "Sn3d5", "Su1s"]
        for name, stack in binary.items():
            assert_array_equal(stack, nexus[name])
            assert_allclose(stack.energy, nexus[name].energy, atol=1e-9)
            one, other = fp.detect(stack), fp.detect(nexus[name])
            assert len(one) > 0
            assert_array_equal([one.spectrum, one.channel], [other.spectrum, other.channel])
            assert_allclose(one.energy, other.energy, atol=1e-6)
