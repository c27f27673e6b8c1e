"""What CF, NeXus, HyperSpy and PShell say that stored numbers and settings mean."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastpeaks as fp
from fastpeaks._readers.hdf5 import tree

from .files import ENERGY, counts, field, group, nxxps_entry
from .test_hdf5_layouts import netcdf

STACK = counts(3)


def only(file):
    (stack,) = file.values()
    return stack


def plain(h5, values):
    h5["counts"], h5["energy"] = values, ENERGY
    return h5


def nxdata(h5, values):
    return plain(group(h5, "data", "NXdata", signal="counts", axes=[".", "energy"]), values)


def with_scales(h5, values):
    plain(h5, values)["energy"].make_scale("energy")
    h5["counts"].dims[1].attach_scale(h5["energy"])
    return h5


layouts = pytest.mark.parametrize("layout", [plain, nxdata, with_scales])


@layouts
def test_packed_values_and_energies_are_unpacked(h5, reopen, layout):
    stored = STACK.astype("i2")
    stored[1, 5] = -999
    home = layout(h5, stored)
    home["counts"].attrs.update(scale_factor=0.5, add_offset=10, _FillValue=np.int16(-999))
    home["energy"][...] = np.arange(40)
    home["energy"].attrs.update(scale_factor=-0.25, add_offset=290)
    stack = only(reopen())
    assert_array_equal(stack, np.where(stored == -999, np.nan, 0.5 * stored + 10))
    assert_allclose(stack.energy, ENERGY)


@layouts
def test_unsigned_values_in_a_signed_type(h5, reopen, layout):
    values = (STACK + 40_000).astype("u2")
    layout(h5, values.view("i2"))["counts"].attrs["_Unsigned"] = "true"
    assert_array_equal(only(reopen()), values, strict=True)


@pytest.mark.parametrize(
    "attributes", [{"missing_value": [-1, -2]}, {"valid_min": 0}, {"valid_range": [0, 1e6]}]
)
def test_other_marks_of_missing_values(h5, reopen, attributes):
    values = STACK.copy()
    values[0, :2] = -1, -2
    plain(h5, values)["counts"].attrs.update(attributes)
    assert_array_equal(only(reopen()), np.where(values < 0, np.nan, values))


@pytest.mark.parametrize(("dtype", "fill"), [("f4", 9.969209968386869e36), ("i2", -32767)])
def test_the_default_fill_value_of_netcdf(h5, reopen, dtype, fill):
    values = STACK.astype(dtype)
    values[2] = fill
    with_scales(h5, values).attrs["_NCProperties"] = "version=2"
    assert_array_equal(only(reopen()), [*STACK[:2], np.full(40, np.nan)])


@pytest.mark.parametrize(("spectra", "unwritten"), [(3, 1), (7000, -1)])
def test_that_fill_value_in_floats_copied_to_a_plain_file(h5, reopen, spectra, unwritten):
    values = counts(spectra).astype("f4")
    values[unwritten] = 9.969209968386869e36
    h5["energy"], h5["counts"] = ENERGY, values
    assert_array_equal(only(reopen()), np.where(values > 1e36, np.nan, values))


def test_nxdata_adds_its_offset_before_it_scales(h5, reopen):
    nxdata(h5, STACK).update(counts_scaling_factor=2, counts_offset=3, energy_offset=1)
    stack = only(reopen())
    assert_array_equal(stack, (STACK + 3) * 2)
    assert_allclose(stack.energy, ENERGY + 1)


@pytest.mark.parametrize("storage", [{}, {"chunks": (4, 200), "compression": "gzip"}])
def test_packed_spectra_are_analysed_as_their_values(h5, reopen, storage):
    energy = np.linspace(280, 300, 200)
    mean = 400 + 900 * np.exp(-((energy - 285) ** 2))
    stored = np.random.default_rng(0).poisson(mean, (2000, 200)).astype("i2") - 500
    h5["energy"] = energy
    h5.create_dataset("counts", data=stored, **storage).attrs.update(scale_factor=2, add_offset=1e3)
    found = fp.detect(only(reopen()), method="der")
    assert_array_equal(found.height, fp.detect(2.0 * stored + 1e3, energy, "der").height)


@pytest.mark.parametrize(("name", "kind"), [("E_kin", "kinetic"), ("E_B", "binding")])
def test_an_axis_name_means_what_it_does_in_a_table(h5, reopen, name, kind):
    h5["counts"], h5[name] = STACK, ENERGY
    assert only(reopen()).energy_kind == kind


def test_an_axis_referred_to_the_fermi_level_is_not_converted(h5, reopen):
    nxxps_entry(h5, "VB", STACK)["data/energy"][...] = np.linspace(-8, 1, 40)
    with pytest.warns(fp.FastpeaksWarning):
        assert only(reopen()).binding_energy is None


@layouts
def test_a_derivative_that_nothing_labels_is_refused(h5, reopen, layout):
    layout(h5, np.gradient(STACK, axis=1))
    assert "differentiated" in only(reopen()).refusal


def hyperspy(h5, **axis):
    signal = h5.create_group("Experiments/scan")
    signal["data"] = counts()
    signal.create_group("axis-0").attrs.update(navigate=False, name="Energy", units="eV", **axis)
    return signal


@pytest.mark.parametrize(
    ("quantity", "units", "is_refused"),
    [("Intensity (counts)", "counts", False), ("dN(E)/dE", "dN(E)/dE", True)],
)
def test_hyperspy_quantity(h5, reopen, quantity, units, is_refused):
    signal = hyperspy(h5, offset=290, scale=-0.25)
    signal.create_group("metadata/Signal").attrs["quantity"] = quantity
    stack = only(reopen())
    assert (stack.units, bool(stack.refusal)) == (units, is_refused)


def test_hyperspy_functional_axis(h5, reopen):
    signal = hyperspy(h5, expression="a / (x + 1) + b^2", a=100, b=3)
    signal.create_group("axis-0/x").attrs.update(offset=2, scale=0.5)
    assert_allclose(only(reopen()).energy, 100 / (3 + 0.5 * np.arange(40)) + 9)


@pytest.mark.parametrize("formula", ["x.max()", "open('x')", "x +", "y"])
def test_a_formula_that_is_not_arithmetic_is_refused(h5, reopen, formula):
    hyperspy(h5, expression=formula)
    with pytest.raises(fp.FastpeaksError, match="not plain arithmetic"):
        reopen()


def test_pshell_regions_run_from_their_first_channel_to_their_last(h5, reopen):
    h5["scan 1/attrs/MonoEnergy"] = [700.0]
    h5["scan 1/ManipulatorX"] = [1.0, 2, 3]
    h5["scan 1"].attrs["Writables"] = ["ManipulatorX"]
    for name, start in (("region1", 400), ("region2", 160)):
        h5.create_group(f"scan 1/{name}").update(
            ScientaSpectrum=STACK,
            ScientaImage=np.ones((5, 40, 3)),
            ScientaChannelBegin=[start] * 3,
            ScientaChannelEnd=[start + 9.75] * 3,
            ScientaPassEnergy=[50] * 3,
        )
    file = reopen()
    assert list(file) == ["region1", "region2"]
    stack = file["region2"]
    assert_array_equal(stack, STACK)
    assert_allclose(stack.binding_energy, 540 - 0.25 * np.arange(40))
    assert (stack.pass_energy, stack.axes[0].name) == (50, "ManipulatorX")


@pytest.mark.parametrize(
    ("settings", "dwell_time", "counting_time"),
    [
        ({"count_time": 7200}, None, None),
        ({"time_per_channel": 7200}, None, None),
        ({"count_time": [4, 4, 8]}, None, [4, 4, 8]),
        ({"count_time": [4, 4, 8], "acquisition_mode": "swept"}, None, [0.1, 0.1, 0.2]),
        ({"time_per_channel": 0.1, "number_of_iterations": 3}, 0.1, 0.3),
        ({"time_per_channel": 0.1, "number_of_iterations": [1, 1, 3]}, 0.1, [0.1, 0.1, 0.3]),
    ],
)
def test_the_times_of_a_nexus_detector(h5, reopen, settings, dwell_time, counting_time):
    entry = group(h5, "entry", "NXentry")
    nxdata(entry, STACK)
    group(group(entry, "instrument", "NXinstrument"), "detector", "NXdetector").update(settings)
    stack = only(reopen())
    assert stack.dwell_time == dwell_time
    assert stack.counting_time == pytest.approx(counting_time)


def test_nxxps_keeps_what_quantification_needs(h5, reopen):
    entry = nxxps_entry(h5, "C1s", STACK)
    analyser = entry["instrument/electronanalyzer"]
    field(analyser, "work_function", 4.5, units="eV")
    field(analyser, "energydispersion/pass_energy", 20, units="eV")
    analyser["energydispersion/energy_scan_mode"] = "fixed_analyzer_transmission"
    analyser["transmission_function/kinetic_energy"] = [200, 400]
    analyser["transmission_function/relative_intensity"] = [2, 4]
    field(entry, "instrument/source_probe/transformations/source_analyzer_angle", 54.7)
    stack = only(reopen())
    assert (stack.pass_energy, stack.analyser_mode, stack.counting_time) == (20, "FAT", 0.25)
    assert (stack.work_function, stack.source_angle) == (4.5, 54.7)
    assert_allclose(stack.transmission, ENERGY / 100)
    assert_allclose(stack.binding_energy, 1486.6 - ENERGY)  # the work function is not subtracted


def pairs(file, index):
    file[f"s{index}_counts"], file[f"s{index}_energy"] = counts(), ENERGY


def triples(file, index):
    file[f"s{index}_counts"], file[f"s{index}_energy"] = STACK, ENERGY
    file[f"s{index}_depth"] = index + np.arange(3)


def variables(file, index):
    netcdf(file, {f"energy{index}": ENERGY}, **{f"s{index}": ([f"energy{index}"], counts())})


@pytest.mark.parametrize("add_region", [pairs, triples, variables])
def test_the_work_of_opening_is_in_proportion_to_the_datasets(tmp_path, monkeypatch, add_region):
    """Counted in looks at an attribute, which every judgement of a dataset needs."""
    looks = []
    attribute = tree.Node.attribute
    monkeypatch.setattr(tree.Node, "attribute", lambda *a: looks.append(1) or attribute(*a))
    work = []
    for regions in (20, 80):
        with h5py.File(tmp_path / "input", "w") as file:
            for index in range(regions):
                add_region(file, index)
        looks.clear()
        with fp.open(tmp_path / "input") as file:
            assert len(file) == regions
        work.append(len(looks))
    assert work[1] < 4.5 * work[0]


def test_a_coordinate_goes_with_the_region_that_it_is_named_after(h5, reopen):
    for index in range(3):
        triples(h5, index)
    assert [stack.axes[0].values[0] for stack in reopen().values()] == [0, 1, 2]


def test_a_profile_converted_from_phi_has_the_same_settings(measured_data):
    folder = measured_data / "measured"
    original = fp.open(folder / "phi_SnO2_depth.pro")["C1s"]
    with fp.open(folder / "nxxps_phi_SnO2_depthprofile.nxs") as file:
        converted = file["C1s"]
    assert (converted.pass_energy, converted.analyser_mode) == (original.pass_energy, "FAT")
    assert converted.counting_time == original.counting_time
    assert_allclose(converted.transmission, original.transmission)
