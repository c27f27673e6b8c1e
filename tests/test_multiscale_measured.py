"""The default method on real files."""

import numpy as np
import pytest

import fastpeaks as fp
from bench.accuracy_measured import gold_repeats, mixture, tungsten_map

GOLD = [57.2, 84.0, 87.7, 335.1, 353.2, 546.3, 762.1]
GOLD_4P_HALF = 642.7  # in b001, it blends with a copper Auger line
SILVER_3D, SILVER_3P, COPPER_2P = [368.3, 374.3], [573.0, 603.8], [932.7, 952.5]


@pytest.mark.parametrize("case", [gold_repeats, tungsten_map])
def test_the_4f_lines_are_found_and_blank_ranges_stay_clean(measured_data, case):
    lines, rate = case(measured_data)
    assert len(lines[0]) >= 100
    assert lines[0].mean() >= 0.95
    assert lines[1].mean() >= 0.9  # in the dimmest spectra, the doublet is one peak
    assert rate < 2 * 0.05


@pytest.mark.parametrize(
    ("name", "lines", "most_seen_by_eye"),
    [
        ("b001", [*GOLD, *SILVER_3D, *SILVER_3P, *COPPER_2P, 75.1, 122.5, 568.0], 35),
        ("b002", [*GOLD, GOLD_4P_HALF, *SILVER_3D, *SILVER_3P, COPPER_2P[0]], 26),
        ("b003", [*GOLD, GOLD_4P_HALF, *SILVER_3D], 21),
    ],
)
def test_each_main_line_of_a_mixture_is_listed_once(measured_data, name, lines, most_seen_by_eye):
    peaks = mixture(measured_data, name)
    listed = {line: np.count_nonzero(np.abs(peaks.energy - line) < 1.8) for line in lines}
    assert listed == dict.fromkeys(lines, 1)
    assert len(peaks) <= 1.5 * most_seen_by_eye


def test_fe_3p_is_found_beside_mg_2p(measured_data):
    with fp.open(measured_data / "measured/nxxps_specs_MgFe2O4_surveys.nxs") as file:
        for name in (name for name in file if name.endswith("Survey")):
            energy = fp.detect(file[name], gain=10).energy
            assert energy[(energy > 45) & (energy < 62)] == pytest.approx([50.5, 56], abs=1.2)


@pytest.mark.filterwarnings("ignore:the gain of 'Fe2p' is poorly determined")
@pytest.mark.parametrize(
    ("name", "region", "top", "tolerance"),
    [
        ("kratos_Cu_AES.vms", "1: C KLL", 261, 1.5),
        ("specs_MgFe2O4_small.xy", "Fe2p", 725, 1),
        ("kratos_Al_foil.vms", "wide", 471, 1.5),  # O KLL, beside a stronger one
    ],
)
def test_a_broad_peak_is_placed_at_its_top(measured_data, name, region, top, tolerance):
    with fp.open(measured_data / "measured" / name) as file:
        energy = fp.detect(file[region]).energy
    assert energy[np.abs(energy - top) < 10] == pytest.approx([top], abs=tolerance)


def test_a_peak_that_fills_its_scan_is_found_in_every_spectrum(measured_data):
    with fp.open(measured_data / "troublesome/broad_O1s_in_10eV.csv") as file:
        peaks = fp.detect(file["data"])
    assert set(peaks.spectrum[np.abs(peaks.energy - 531) < 1.5]) == set(range(10))


def test_ripple_is_not_listed(measured_data):
    with fp.open(measured_data / "measured/phi_aes_Al.spe") as file:
        peaks = fp.detect(file["Al2"])
    assert peaks.fwhm.min() > 3
    assert peaks.energy[peaks.height.argmax()] == pytest.approx(1386, abs=1)
