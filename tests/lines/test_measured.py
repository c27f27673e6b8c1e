import numpy as np
import pytest

import fastpeaks as fp

pytestmark = pytest.mark.filterwarnings("ignore::fastpeaks.FastpeaksWarning")


def lines_of(folder, name, region):
    with fp.open(folder / "measured" / name) as file:
        return fp.lines(file[region])


@pytest.mark.parametrize("name", ["phi_SnO2_depth.pro", "nxxps_phi_SnO2_depthprofile.nxs"])
@pytest.mark.parametrize("region", ["Sn3d5", "Su1s"])
def test_tin_falls_and_shifts_as_one_line(measured_data, name, region):
    lines = lines_of(measured_data, name, region)
    (main,), (partner,) = (np.flatnonzero(np.abs(lines.energy - e) < 3) for e in (485, 494))
    assert lines.energy[partner] - lines.energy[main] == pytest.approx(8.4, abs=0.15)
    assert lines.area[main, 20] / lines.area[main, 3] == pytest.approx(0.4, abs=0.03)
    assert lines.position[main, 20] - lines.position[main, 3] == pytest.approx(1, abs=0.25)


def test_a_line_of_a_survey_lies_among_its_positions(measured_data):
    lines = lines_of(measured_data, "phi_SnO2_depth.pro", "Su1s")
    (auger,) = np.flatnonzero(np.abs(lines.energy - 1060) < 3)
    assert lines.energy[auger] == pytest.approx(np.nanmean(lines.position[auger]), abs=0.5)


def test_silicon_rises_from_nothing(measured_data):
    lines = lines_of(measured_data, "phi_SnO2_depth.pro", "Si2p")
    (area,), (position,) = lines.area, lines.position
    assert np.abs(area[:4]).max() < 0.05 * area[20]
    assert (np.diff(area[8:]) > 0).all()
    assert np.isnan(position[:3]).all()
    assert position[20] == pytest.approx(101.8, abs=0.2)


def test_both_tungsten_lines_show_the_flake(measured_data):
    lines = lines_of(measured_data, "netcdf_antares_WS2_nanoXPS_map.nc", "data")
    assert lines.energy == pytest.approx([-34.7, -32.5], abs=0.1)
    y, x = np.meshgrid(*(axis.values for axis in lines.axes), indexing="ij")
    flake, substrate = (x > 0.1) & (np.abs(y - 0.083) < 0.002), x < 0.09
    for area in lines.area:
        assert np.percentile(area[flake], 5) > np.percentile(area[substrate], 99)


def test_a_line_that_each_channeltron_sees_elsewhere_is_one(measured_data):
    lines = lines_of(measured_data, "nxxps_specs_PBTTT_insitu_flat.nxs", "PBTTT__2_C1s")
    (position,) = lines.position
    assert lines.energy[0] == pytest.approx(position.mean(), abs=0.5)
    assert np.diff(position.reshape(10, 5)) == pytest.approx(np.full((10, 4), 0.8), abs=0.15)


def test_a_fermi_edge_is_no_line(measured_data):
    assert not len(lines_of(measured_data, "pshell_sls_pearl_xps.h5", "scan2_ScientaImage"))
