"""Files in layouts that users have reported, against the values that they are known to hold."""

import json
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastpeaks as fp

# Measured files, which expected.json leaves out: points, first and last energy, and sum.
MEASURED = {
    "thermo_C1s.vgd": (231, 1188.68, 1211.68, 682426.1),
    "phi_u8_survey.spe": (2201, 1100, 0, 82953652),
    "scienta_Ag3d.ibw": (361, 382, 364, 7076.8126),
}


def check_region(stack, expected):
    values = np.asarray(stack, float)
    assert stack.name == expected["name"]
    assert list(stack.shape) == expected["shape"]
    assert stack.energy_kind == expected["energy_kind"]
    assert_allclose(stack.energy[[0, -1]], [expected["first_energy"], expected["last_energy"]])
    assert_allclose(np.nansum(values), expected["sum"], rtol=1e-6)
    assert_allclose(
        np.nansum(values.reshape(-1, values.shape[-1])[0]), expected["sum_of_first"], 1e-6
    )
    for setting in {"photon_energy", "dwell_time", "scans"} & set(expected):
        assert getattr(stack, setting) == expected[setting]
    if "etch_time_s" in expected:
        assert stack.axes[0].values.tolist() == expected["etch_time_s"]


def test_every_file_gives_its_expected_values_with_no_options(measured_data):
    folder = measured_data / "troublesome"
    expected = json.loads((folder / "expected.json").read_text())
    for name, entry in expected.items():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            with fp.open(folder / name) as file:
                assert len(file) == len(entry["regions"]), name
                for stack, region in zip(file.values(), entry["regions"], strict=True):
                    check_region(stack, region)
            assert len(caught) == ("stale_photon_energy" in name), [w.message for w in caught]


@pytest.mark.parametrize("name", MEASURED)
def test_measured_files(measured_data, name):
    (stack,) = fp.open(measured_data / "troublesome" / name).values()
    assert_allclose([*stack.shape, *stack.energy[[0, -1]], np.nansum(stack)], MEASURED[name], 1e-6)


def test_an_avantage_survey_agrees_with_its_export(measured_data):
    (stack,) = fp.open(measured_data / "troublesome" / "thermo_survey.vgd").values()
    (export,) = fp.open(measured_data / "surveys" / "pdi_h.txt").values()
    assert_allclose(stack.binding_energy, export.energy, atol=0.01)
    assert_allclose(stack, export, rtol=1e-6)
