import numpy as np
import pytest

import fastpeaks as fp

pytestmark = pytest.mark.filterwarnings("ignore::fastpeaks.FastpeaksWarning")


def lines_of(folder, name, region, **options):
    with fp.open(folder / "measured" / name) as file:
        return fp.lines(file[region], **options)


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
    (auger,) = np.flatnonzero(np.abs(lines.energy - 1130) < 15)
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


def nearest(lines, energy):
    return np.abs(lines.energy - energy).argmin()


@pytest.mark.parametrize("background", ["linear", "shirley"])
def test_absent_elements_take_nothing_from_the_tin_beside_them(measured_data, background):
    lines = lines_of(measured_data, "phi_SnO2_depth.pro", "Su1s", background=background)
    silicon, tin, carbon = (lines.area[nearest(lines, energy)] for energy in (102, 485, 1223))
    assert abs(silicon[3]) < 0.05 * silicon[-1]
    assert abs(carbon[3]) < 0.05 * tin[3]


@pytest.mark.parametrize("background", ["linear", "shirley"])
def test_a_bare_substrate_has_no_tungsten(measured_data, background):
    name = "netcdf_antares_WS2_nanoXPS_map.nc"
    lines = lines_of(measured_data, name, "data", background=background)
    substrate = lines.axes[1].values < 0.09
    partner, main = lines.area[..., substrate].mean(axis=(1, 2))
    assert abs(main) < 50
    assert abs(partner) < 0.05 * lines.area[0].max()  # the substrate has a step of its own there


def test_both_gold_4d_lines_stand_out_of_the_gas_phase_losses(measured_data):
    lines = lines_of(measured_data, "nxxps_specs_Au_NAP_repeats.nxs", "Au_in_25mBar_O2__Survey")
    main, partner = (lines.area[nearest(lines, energy)].mean() for energy in (326, 344))
    assert 0.5 < partner / main < 1.1


def test_the_oxide_fades_with_angle_though_the_last_was_counted_longer(measured_data):
    lines = lines_of(measured_data, "kratos_ARXPS.vms", "Al 2p")
    oxide = lines.area[lines.significance.argmax()]
    assert oxide / oxide[0] == pytest.approx(
        np.array([3957, 2430, 1675, 1165, 620]) / 3957, rel=0.1
    )


@pytest.mark.parametrize("name", ["phi_SnO2_depth.pro", "nxxps_specs_PBTTT_insitu_flat.nxs"])
def test_reversing_the_spectra_gives_the_same_lines(measured_data, name):
    with fp.open(measured_data / "measured" / name) as file:
        for region in file:
            forward, backward = fp.lines(file[region]), fp.lines(file[region][::-1])
            assert forward.names == backward.names
            np.testing.assert_array_equal(forward.uncertain, backward.uncertain)
