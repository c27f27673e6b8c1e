"""Each convention for saying which dataset holds spectra, and which its energies."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fastpeaks._errors import FastpeaksError, FastpeaksWarning

from .files import ENERGY, counts, field, group, nxxps_entry

pytestmark = pytest.mark.filterwarnings("error")

STACK = counts(3)
DEPTH = np.array([0.0, 5, 10])


def check(file, values=STACK, energy=ENERGY):
    (stack,) = file.values()
    assert_array_equal(stack, values, strict=True)
    assert_allclose(stack.energy, energy)
    return stack


@pytest.mark.parametrize("analyser", ["electronanalyzer", "electronanalyser"])
@pytest.mark.parametrize("values", [counts(), STACK, counts(2, 5), counts(40)])
def test_nxxps_gives_the_stack_and_not_its_mean(h5, reopen, analyser, values):
    nxxps_entry(h5, "C1s", values, analyser)
    file = reopen()
    stack = check(file, values)
    assert (file.format, stack.name, stack.energy_kind) == ("NXxps", "C1s", "kinetic")
    assert (stack.photon_energy, stack.dwell_time, stack.technique) == (1486.6, 0.25, "XPS")
    assert "/C1s/data/data" in file.skipped[0]


@pytest.mark.parametrize("axes", [None, "nothing"])
def test_nxxps_with_no_usable_axes_attribute(h5, reopen, axes):
    plot = nxxps_entry(h5, "C1s", STACK)["data"]
    del plot.attrs["axes"]
    if axes:
        plot.attrs["axes"] = axes
    check(reopen())


def test_nxxps_with_nothing_but_its_plot(h5, reopen):
    del nxxps_entry(h5, "C1s", STACK)["instrument/electronanalyzer"]
    check(reopen(), STACK.mean(axis=0))


RAW = "instrument/electronanalyzer/detector/raw_data"


def test_nxmpes_of_the_first_edition_calls_its_raw_data_data(h5, reopen):
    nxxps_entry(h5, "C1s", STACK).move(RAW, RAW.replace("raw_data", "data"))
    check(reopen())


@pytest.mark.parametrize(
    ("kind", "own", "expected"),
    [
        ("kinetic", ENERGY + 1, ENERGY),
        ("kinetic", ENERGY[::-1], ENERGY[::-1]),
        ("binding", 1486.6 - ENERGY, ENERGY),
        ("binding", 1486.6 - ENERGY[::-1], 1486.6 - ENERGY[::-1]),
    ],
)
def test_raw_data_in_another_order_than_the_plot_keeps_its_axis(h5, reopen, kind, own, expected):
    raw = nxxps_entry(h5, "C1s", STACK)[RAW]
    raw.attrs["axes"] = [".", "energy"]
    field(raw, "energy", own, units="eV", type=kind)
    check(reopen(), energy=expected)


def test_square_raw_data_whose_last_axis_is_not_energy(h5, reopen):
    raw = nxxps_entry(h5, "C1s", counts(40).T)[RAW]
    raw.attrs["axes"] = [".", "depth"]
    field(raw, "depth", np.arange(40), units="nm")
    check(reopen(), counts(40))


def test_raw_data_takes_the_coordinates_of_a_plot_of_its_shape(h5, reopen):
    plot = nxxps_entry(h5, "C1s", STACK)["data"]
    del plot["data"]
    plot["data"], plot["depth"], plot.attrs["axes"] = STACK, DEPTH, ["depth", "energy"]
    assert_array_equal(check(reopen()).axes[0].values, DEPTH)


def test_an_entry_with_no_energy_is_skipped(h5, reopen):
    nxxps_entry(h5, "C1s", STACK)
    del nxxps_entry(h5, "Align", STACK)["data/energy"]
    file = reopen()
    check(file)
    assert any("Align" in note for note in file.skipped)


def test_a_kinetic_axis_that_falls_below_zero_is_not_converted(h5, reopen):
    nxxps_entry(h5, "VB", STACK)["data/energy"][...] = ENERGY - 285
    with pytest.warns(FastpeaksWarning, match="as binding energy does"):
        assert reopen()["VB"].binding_energy is None


@pytest.mark.parametrize(
    "attributes",
    [
        {"axes": ["energy", "depth"]},
        {"axes": np.array([b"energy", b"depth"]), "signal": np.array([b"counts"])},
        {"axes": "energy:depth"},
        {"axes": ["depth", "energy"], "energy_indices": 0, "depth_indices": 1},
        {"axes": [".", "."], "energy_indices": [0], "depth_indices": [1]},
        {},
    ],
)
def test_nxdata(h5, reopen, attributes):
    data = group(
        group(h5, "entry", "NXentry"), "data", "NXdata", **{"signal": "counts"} | attributes
    )
    data["counts"], data["errors"] = STACK.T, np.sqrt(STACK.T)
    field(data, "energy", ENERGY, units="eV", long_name="Binding energy")
    field(data, "depth", DEPTH, units="nm")
    stack = check(reopen())
    assert (stack.energy_kind, stack.axes[0].name, stack.axes[0].units) == (
        "binding",
        "depth",
        "nm",
    )
    assert_array_equal(stack.axes[0].values, DEPTH)


@pytest.mark.parametrize("numbers", [(b"1", b"2"), (2, 1)])
def test_old_nxdata_with_hard_links(h5, reopen, numbers):
    entry = group(h5, "entry", "NXentry")
    data = group(entry, "analyser", "NXdata")
    field(data, "data", STACK, signal=[1])
    field(data, "angles", DEPTH, axis=numbers[0], units="degree")
    field(data, "energies", ENERGY, axis=numbers[1], primary=1, units="eV")
    field(data, "corrected", ENERGY + 1, axis=numbers[1], units="eV")
    entry["instrument/analyser"] = data
    check(reopen())


def test_bin_edges_become_centres(h5, reopen):
    data = group(h5, "data", "NXdata", signal="counts", axes=[".", "energy"])
    data["counts"], data["energy"] = STACK, 290.125 - 0.25 * np.arange(41)
    check(reopen())


@pytest.mark.parametrize(
    ("name", "attributes"), [("eV", {}), ("energy", {}), ("z", {"dimension_type": "SPECTRAL"})]
)
def test_dimension_scales_with_energy_in_the_middle(h5, reopen, name, attributes):
    values = counts(3, 40)
    data = field(h5, "map", values.transpose(0, 2, 1), _FillValue=np.nan)
    scales = [field(h5, "y", DEPTH), field(h5, name, -ENERGY, **attributes)]
    for dimension, scale in enumerate([*scales, field(h5, "x", np.arange(40.0), units="um")]):
        scale.make_scale(scale.name[1:])
        data.dims[dimension].attach_scale(scale)
    assert [axis.name for axis in check(reopen(), values, -ENERGY).axes] == ["y", "x"]


def netcdf(file, dimensions, **variables):
    """Dimensions are a length or their coordinates; variables are dimensions and values."""
    for name, values in dimensions.items():
        if np.ndim(values):
            field(file, name, values).make_scale(name)
        else:
            bare = file.create_dataset(name, (values,), ">f4")
            bare.make_scale(f"This is a netCDF dimension but not a netCDF variable.{values:10}")
    for name, (on, values) in variables.items():
        for index, dimension in enumerate(on):
            file.require_dataset(name, values.shape, float, data=values)
            file[name].dims[index].attach_scale(file[dimension])


@pytest.mark.parametrize("channel", [40, np.arange(40)])
def test_netcdf_with_energy_as_a_variable(h5, reopen, channel):
    variables = {"counts": (["channel", "x"], counts(40).T), "energy": (["channel"], ENERGY)}
    netcdf(h5, {"channel": channel, "x": 40}, **variables)
    file = reopen()
    check(file, counts(40))
    assert not file.skipped


def test_netcdf_with_an_energy_for_each_spectrum(h5, reopen):
    on = ["x", "channel"]
    variables = {"counts": (on, STACK), "energy": (on, ENERGY + DEPTH[:, None])}
    netcdf(h5, {"x": 3, "channel": np.arange(40)}, **variables)
    with pytest.raises(FastpeaksError, match="differs from spectrum to spectrum"):
        reopen()


@pytest.mark.parametrize("label", [{"units": "counts eV"}, {"long_name": "N against energy"}])
def test_a_spectrum_whose_label_speaks_of_energy(h5, reopen, label):
    netcdf(h5, {"energy": ENERGY}, y=(["energy"], counts()))
    h5["y"].attrs.update(label)
    check(reopen(), counts())


def test_hyperspy_without_a_calibration(h5, reopen):
    h5["Experiments/scan/data"] = counts()
    axis = h5.create_group("Experiments/scan/axis-0")
    axis.attrs.update(navigate=False, name="_None_", units="_None_", offset=0, scale=1)
    with pytest.warns(FastpeaksWarning, match="not calibrated"):
        check(reopen(), counts(), np.arange(40))


def test_igor_with_dimension_labels_and_a_fit(h5, reopen):
    scaling, labels = [[0, 0], [-0.25, 290], [5, 0]], [[b"eV", b"phi"], [b"first", b""]]
    for name in ("C1s", "fit_C1s", "Res_C1s"):
        field(h5, name, STACK.T, IGORWaveScaling=scaling, IGORWaveDimensionLabels=labels)
    assert check(reopen()).axes[0].name == "phi"


def test_hyperspy_in_kev(h5, reopen):
    signal = h5.create_group("Experiments/__unnamed__")
    signal["data"] = STACK
    signal.create_group("axis-0").attrs.update(navigate=True, name="x", offset=0, scale=5)
    signal.create_group("axis-1").attrs.update(
        navigate=False, name="", units="keV", offset=0.29, scale=-0.00025
    )
    stack = check(reopen(), energy=ENERGY / 1000)
    assert stack.energy_units == "keV"
    assert_array_equal(stack.axes[0].values, DEPTH)


def test_igor_scaling_behind_a_user_block(tmp_path, read):
    with h5py.File(tmp_path / "wave", "w", userblock_size=512) as file:
        scaling, units = [[0, 0], [5, 0], [-0.25, 290]], [b"", b"degree", b"eV"]
        field(file, "Matrix", STACK, IGORWaveScaling=scaling, IGORWaveUnits=units)
        file["Matrix"].attrs["IGORWaveNote"] = "hv = 578\rdt = 0.1"
    with read(b"MATLAB 7.3" + (tmp_path / "wave").read_bytes()[10:]) as file:
        stack = check(file)
    assert (stack.photon_energy, stack.dwell_time) == (578, 0.1)


@pytest.mark.parametrize(
    ("data", "energy"),
    [
        ("counts", "energy"),
        ("scan/data/counts", "scan/BindingEnergy"),
        ("scan/spectra", "scan/axes/ke"),
        ("data/counts", "axes/energy"),
        ("y", "E"),
        ("y", "E-EF"),
        ("Be1s", "energy"),
    ],
)
def test_plain(h5, reopen, data, energy):
    h5[data], h5[energy] = STACK.T.astype(">u2"), ENERGY
    h5[data].parent["total"] = STACK.sum(axis=0)
    check(reopen(), STACK.astype(">u2"))


def test_plain_regions_in_one_group_are_paired_by_name(h5, reopen):
    for name, shift in (("C1s", 0), ("O1s", 250)):
        h5[f"{name}_counts"], h5[f"{name}_energy"] = STACK, ENERGY + shift
    assert [stack.energy[0] for stack in reopen().values()] == [290, 540]


def test_a_numbered_pair_leaves_the_plain_names_to_each_other(h5, reopen):
    h5["counts"], h5["energy"], h5["counts_2"], h5["energy_2"] = STACK, ENERGY, STACK, ENERGY + 250
    assert [stack.energy[0] for stack in reopen().values()] == [290, 540]


def test_the_axis_of_one_region_is_not_lent_to_another(h5, reopen):
    h5["C1s_counts"], h5["C1s_energy"], h5["O1s_counts"] = STACK, ENERGY, counts(2, 2)
    assert check(reopen()).name == "C1s_counts"


def test_an_unlabelled_axis_that_is_nearer_is_pointed_out(h5, reopen):
    h5["energy"], h5["O1s/counts"], h5["O1s/x"] = ENERGY, STACK, ENERGY + 250
    with pytest.warns(FastpeaksWarning, match="/O1s/x is nearer"):
        reopen()
    check(reopen(energy="O1s/x"), energy=ENERGY + 250)


@pytest.mark.parametrize("name", ["fermi_energy", "sputter_energy", "photon_energy"])
def test_other_energies_are_coordinates(h5, reopen, name):
    h5["counts"], h5["energy"], h5[name] = STACK, ENERGY, DEPTH
    assert check(reopen()).axes[0].name == name


def test_a_table_of_pandas_is_not_a_stack(h5, reopen):
    h5["df/block0_values"], h5["df/axis1"] = np.c_[ENERGY, counts()], np.arange(40)
    h5["df"].attrs["pandas_type"] = "frame"
    with pytest.raises(FastpeaksError, match="save it as CSV"):
        reopen()


def test_settings_with_their_units_spelled_out(h5, reopen):
    h5["counts"], h5["energy"] = STACK, ENERGY
    field(h5, "photon_energy", 1486.6, units="electronvolt")
    field(h5, "dwell_time", 250, units="milliseconds")
    stack = check(reopen())
    assert (stack.photon_energy, stack.dwell_time) == (1486.6, 0.25)


@pytest.mark.parametrize("is_derivative", [True, False])
def test_signed_auger_data_is_refused(h5, reopen, is_derivative):
    h5["counts"], h5["energy"] = (np.gradient(STACK, axis=1) if is_derivative else STACK), ENERGY
    h5.attrs["technique"] = "AES"
    assert bool(reopen()["counts"].refusal) == is_derivative


def test_an_axis_that_nothing_labels_is_taken_with_a_warning(h5, reopen):
    h5["y"], h5["x"] = STACK, ENERGY
    with pytest.warns(FastpeaksWarning, match="/x is taken as the energy axis"):
        check(reopen())
    check(reopen(energy="x"))


def test_numbered_datasets_on_one_axis_are_all_read(h5, reopen):
    values = counts(2)
    h5["energy"], h5["scan_9"], h5["scan_10"] = ENERGY, *values
    file = reopen()
    assert_array_equal([file["scan_9"], file["scan_10"]], values)


def test_two_datasets_on_one_axis_are_listed(h5, reopen):
    h5["up"], h5["down"], h5["energy"] = STACK, STACK + 1, ENERGY
    with pytest.raises(FastpeaksError, match=r"/down, /up.*--dataset"):
        reopen()
    check(reopen(dataset="up"))


def test_a_square_dataset_needs_its_axis_named(h5, reopen):
    h5["counts"], h5["energy"] = counts(40), ENERGY
    with pytest.raises(FastpeaksError, match=r"--axis 0 or .*--axis 1"):
        reopen()
    check(reopen(axis=0), counts(40).T)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dataset": "count"}, "does not exist; choose from /counts"),
        ({"energy": "nope"}, "does not exist; choose from /energy"),
        ({"dataset": "counts", "energy": "short"}, "has 7 values"),
        ({"dataset": "title"}, "not spectra"),
        ({"axis": 2}, "no axis 2"),
    ],
)
def test_wrong_overrides(h5, reopen, options, message):
    h5["counts"], h5["energy"], h5["short"], h5["title"] = STACK, ENERGY, ENERGY[:7], "run"
    with pytest.raises(FastpeaksError, match=message):
        reopen(**options)


def test_a_vector_that_fits_nothing_is_not_offered_as_energy(h5, reopen):
    h5["counts"], h5["index"] = STACK, [1, 2]
    with pytest.raises(FastpeaksError, match="the file offers none"):
        reopen(energy="nope")


def test_an_axis_that_differs_between_spectra_is_refused(h5, reopen):
    h5["counts"], h5["energy"] = STACK, ENERGY + DEPTH[:, None]
    with pytest.raises(FastpeaksError, match="differs from spectrum to spectrum"):
        reopen()
