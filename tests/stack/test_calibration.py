"""Offsets and reference lines move binding energies, and leave the stored axis alone."""

import h5py
import numpy as np
import pytest

import fastpeaks as fp
from fastpeaks._cli import main
from fastpeaks._plots.sample import read_spectra

from .support import CENTRES, ENERGY, counts, expected_counts, line, of_first_line

CHARGING = np.where(np.arange(20) < 12, 0.3, 1.07)
REFERENCE = {"C 1s": CENTRES[0]}


def charged(kind="binding", values=None):
    values = counts(20, exposure=20, shift=CHARGING) if values is None else values
    energy = 1486.6 - ENERGY if kind == "kinetic" else ENERGY
    return fp.Stack(values, energy, energy_kind=kind, photon_energy=1486.6)


def second_line(peaks):
    return peaks.binding_energy[peaks.binding_energy > 292]


@pytest.mark.parametrize("kind", ["binding", "kinetic", "unknown"])
@pytest.mark.parametrize("how", [{"offset": CHARGING}, {"calibrate": REFERENCE}], ids=str)
def test_binding_energies_follow_and_the_stored_axis_does_not(kind, how):
    peaks, plain = fp.detect(charged(kind), **how), fp.detect(charged(kind))
    np.testing.assert_array_equal(peaks.energy, plain.energy)
    assert second_line(peaks) == pytest.approx([CENTRES[1]] * 20, abs=0.04)
    assert peaks.provenance["calibration"]["offset_range"] == pytest.approx([0.3, 1.07], abs=0.02)
    assert "calibration" not in plain.provenance


@pytest.mark.parametrize("how", [{"offset": 0.3}, {"calibrate": {"C 1s": {"shared": 282}}}])
def test_a_shared_offset_keeps_the_differences(how):
    shifts = second_line(fp.detect(charged(), **how))
    assert shifts - shifts[0] == pytest.approx(CHARGING - 0.3, abs=0.05)
    assert shifts[0] == pytest.approx(CENTRES[1], abs=0.35)


@pytest.mark.parametrize("kind", ["binding", "kinetic"])
def test_a_range_follows_each_spectrum(kind):
    offsets = np.linspace(-3, 3, 20)
    stack = charged(kind, counts(20, exposure=20, shift=offsets))
    peaks = fp.detect(stack, offset=offsets, energy_range=(294, 300))
    assert peaks.binding_energy == pytest.approx([CENTRES[1]] * 20, abs=0.04)
    assert stack.energy[peaks.channel] == pytest.approx(peaks.energy, abs=0.11)


@pytest.mark.filterwarnings("ignore:the energy steps")
def test_positions_return_to_an_uneven_axis():
    energy = ENERGY + 0.002 * (ENERGY - 290) ** 2
    values = counts(20, exposure=20, shift=CHARGING)
    peaks = fp.detect(values, energy, offset=CHARGING, energy_range=(272, 308))
    assert peaks.energy == pytest.approx(fp.detect(values, energy).energy, abs=0.005)


def test_a_sweep_scores_on_the_calibrated_scale():
    options = {"reference": list(CENTRES), "tolerance": 0.15, "false_alarms": [0.001]}
    assert fp.sweep(charged(), calibrate=REFERENCE, **options).to_pandas()["total"].item() == 100


def test_lines_and_their_windows_follow():
    lines = fp.lines(charged(), calibrate=REFERENCE, windows={"second": (295, 299)})
    assert lines.binding_position[0] == pytest.approx(CENTRES[1], abs=0.04)
    assert lines.position[0] == pytest.approx(CENTRES[1] + CHARGING, abs=0.04)
    assert lines.area[0] == pytest.approx(lines.area.mean(), rel=0.05)


def test_a_fit_follows():
    model = {"second": {"position": {"fixed": CENTRES[1]}, "fwhm": 1.5, "shape": "SGL(0)"}}
    fit = fp.fit(
        charged(), model=model, background="linear", offset=CHARGING, energy_range=(292, 302)
    )
    assert fit.position[0] == pytest.approx(CENTRES[1] + CHARGING, abs=1e-3)
    assert fit.binding_position[0] == pytest.approx(CENTRES[1], abs=1e-3)
    assert fit.area[0] == pytest.approx(20 * 400 * 1.5 * 1.0645, rel=0.03)


def test_bins_take_the_mean_offset():
    assert second_line(fp.detect(charged(), offset=CHARGING, bin=4)) == pytest.approx(297, abs=0.04)


def test_levels_without_the_reference_take_their_neighbours_offset():
    heights = np.where(np.arange(20) < 15, 800, 0)
    mean = expected_counts(CHARGING, heights)
    mean[17] += 900 * line(288, 1.2)  # another line is no substitute
    with pytest.warns(fp.FastpeaksWarning, match="missing or too weak in 5 of 20 spectra"):
        peaks = fp.detect(
            charged(values=np.random.default_rng(0).poisson(20 * mean)), calibrate=REFERENCE
        )
    assert second_line(peaks) == pytest.approx([CENTRES[1]] * 20, abs=0.04)


def test_steady_charging_is_followed_however_far():
    shifts = np.linspace(-6, 6, 20)
    peaks = fp.detect(counts(20, exposure=20, shift=shifts), ENERGY, calibrate=REFERENCE)
    assert peaks.provenance["calibration"]["offset_range"] == pytest.approx([-6, 6], abs=0.03)


@pytest.mark.filterwarnings("ignore:.*(commonest counting time|dead channels|spikes)")
def test_a_reference_is_matched_by_sample_and_not_by_shape(measured_data):
    file = fp.open(measured_data / "measured/specs_AuAgCu_O2.vms")
    with pytest.warns(fp.FastpeaksWarning, match="not measured along with"):
        fp.detect(file["Cu2p"], calibrate={"Survey": 932.6})
    by_survey = fp.detect(file["CuLMM"], calibrate={"Survey": 932.6}).provenance["calibration"]
    own = fp.detect(file["Survey"][2:], calibrate={"Survey": 932.6}).provenance["calibration"]
    assert by_survey == own


def test_a_faint_map_is_calibrated_on_its_sum():
    with pytest.warns(fp.FastpeaksWarning, match="too weak in single spectra"):
        peaks = fp.detect(counts(20, 20, exposure=0.001, shift=0.5), ENERGY, calibrate=REFERENCE)
    assert peaks.provenance["calibration"]["offset"] == pytest.approx(0.5, abs=0.1)


@pytest.fixture
def two_regions(tmp_path):
    values = counts(20, exposure=20, shift=CHARGING)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        for name, channels in ("C1s", np.s_[:200]), ("K2p", np.s_[200:]):
            file[f"{name}/counts"] = values[:, channels]
            file[f"{name}/binding_energy"] = ENERGY[channels]
    return tmp_path / "a.h5"


@pytest.mark.parametrize(
    "part", [np.s_[:], np.s_[::-3], np.s_[15], np.s_[[2, 19], 20:150]], ids=str
)
def test_one_region_serves_another_also_in_part(two_regions, part):
    with fp.open(two_regions) as file:
        peaks = fp.detect(list(file.values())[1][part], calibrate=REFERENCE, gain=1)
    assert peaks.binding_energy == pytest.approx(CENTRES[1], abs=0.04)
    assert "C1s" in peaks.provenance["calibration"]["region"]


def test_a_saved_result_keeps_its_scale_and_draws_its_spectra_on_it(two_regions, tmp_path):
    with fp.open(two_regions) as file:
        fp.detect(next(iter(file.values()))[5:], offset=CHARGING[5:]).save(tmp_path / "peaks.h5")
    (peaks,) = fp.load(tmp_path / "peaks.h5").values()
    assert of_first_line(peaks, "binding_energy") == pytest.approx(CENTRES[0], abs=0.04)
    tops = np.nanargmax(read_spectra(peaks, None, np.arange(15)), axis=1)
    assert np.ptp(tops) <= 2
    for figure in peaks.plot(), peaks[0].plot(), peaks[::4].plot():
        marks = next(own for own in figure.findobj() if own.get_gid() == "peaks")
        assert marks.get_xdata() == pytest.approx(CENTRES[0], abs=0.04)


def test_the_charging_of_a_measured_profile_goes(measured_data):
    with fp.open(measured_data / "measured/phi_SnO2_depth.pro") as file:
        plain = fp.detect(file["Sn3d5"], energy_range=(481, 490))
        peaks = fp.detect(file["Sn3d5"], energy_range=(481, 490), calibrate={"C 1s": 284.8})
    assert plain.binding_energy[9] - plain.binding_energy[6] > 0.7
    assert abs(peaks.binding_energy[9] - peaks.binding_energy[6]) < 0.1
    assert peaks.provenance["calibration"]["region"] == "C1s"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"offset": [1, 2]}, "offset has shape"),
        ({"offset": np.nan}, "finite"),
        ({"offset": 1, "calibrate": REFERENCE}, "both"),
        ({"calibrate": "C 1s"}, "give one line"),
        ({"calibrate": {"C 1s": "284.8"}}, "give one line"),
        ({"calibrate": {"Au 4f": 84}}, "does not cover"),
        ({"calibrate": {"X": 309.8}}, "no clear peak"),
        ({"offset": np.linspace(-30, 30, 20), "energy_range": (280, 290)}, "leaves no energy"),
    ],
)
def test_a_bad_calibration_names_its_cause(options, cause):
    with pytest.raises(fp.FastpeaksError, match=cause):
        fp.detect(charged(), **options)


def test_kinetic_energies_need_a_photon_energy():
    with pytest.raises(fp.FastpeaksError, match="no photon energy"):
        fp.detect(fp.Stack(counts(), ENERGY, energy_kind="kinetic"), offset=1)


@pytest.mark.parametrize("bad", [0, np.nan, 1e6])
@pytest.mark.filterwarnings("ignore:'data' has:fastpeaks.FastpeaksWarning")
def test_a_bad_channel_on_the_reference_does_not_move_it(bad):
    offsets = np.linspace(-1, 1, 20)
    values = counts(20, exposure=20, shift=offsets).astype(float)
    values[:, 120] = bad
    peaks = fp.detect(charged(values=values), calibrate=REFERENCE)
    assert second_line(peaks) == pytest.approx([CENTRES[1]] * 20, abs=0.04)


@pytest.mark.parametrize("kind", ["binding", "kinetic"])
def test_a_sum_lines_its_spectra_up_on_request(kind):
    offsets = np.tile([0.0, 2.0], (3, 4)) + np.arange(3)[:, None]
    stack = charged(kind, counts(3, 8, exposure=5, shift=offsets))
    peaks = fp.detect(stack.sum(1, calibrate=REFERENCE), calibrate=REFERENCE)
    assert len(peaks) == 2 * 3
    assert second_line(peaks) == pytest.approx([CENTRES[1]] * 3, abs=0.04)
    assert peaks.height[peaks.binding_energy > 292] == pytest.approx([8 * 5 * 400] * 3, rel=0.03)
    assert peaks.provenance["calibration"]["offset_range"] == pytest.approx([1, 3], abs=0.05)


def test_the_command_lines_up_what_it_sums_by_another_region(tmp_path):
    values = counts(8, exposure=5, shift=np.tile([0.0, 2.0], 4))
    with h5py.File(tmp_path / "in.h5", "w") as file:
        for name, channels in {"carbon": slice(0, 200), "other": slice(200, 400)}.items():
            group = file.create_group(name)
            group.attrs.update(NX_class="NXdata", signal="counts", axes=[".", "binding_energy"])
            group["counts"] = values[:, channels]
            group["binding_energy"] = ENERGY[channels]
    options = ["--sum", "all", "--calibrate", "C1s=282", "-o", str(tmp_path / "out.h5")]
    assert main(["detect", str(tmp_path / "in.h5"), *options]) == 0
    found = [peaks.binding_energy for peaks in fp.load(tmp_path / "out.h5").values()]
    assert np.concatenate(found) == pytest.approx(CENTRES, abs=0.04)


@pytest.mark.parametrize("is_measured", [False, True])
def test_bins_of_very_different_offsets_get_a_warning(is_measured):
    offsets = np.tile([0.0, 1.0], 10)
    how = {"calibrate": REFERENCE} if is_measured else {"offset": offsets}
    with pytest.warns(fp.FastpeaksWarning, match="scatter by up to 0.5 eV"):
        fp.detect(charged(values=counts(20, exposure=20, shift=offsets)), bin=2, **how)
