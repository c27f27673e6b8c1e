"""Results as HDF5, CSV and xarray. Files of format version 1 must load for ever."""

import json
import pickle
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

import fastpeaks as fp
from fastpeaks._results import item_file, items
from fastpeaks._stack import Axis

from .support import MEASURES, assert_same, kinetic_map, read_csv

ROOT = Path(__file__).parents[2]
SAMPLE = ROOT / "tests/samples/lines_v1.h5"  # never regenerate it; the .csv has the same values
ODD_NAMES = ["=1+1", "$a_{$", "2p3/2", "2p3_2", ".", "", "Å\nb"]


@pytest.fixture(scope="module")
def lines():
    return fp.lines(kinetic_map())


def test_a_result_comes_back_whole(lines, tmp_path):
    lines.save(tmp_path / "a.h5")
    for back in (fp.load(tmp_path / "a.h5")["Fe 2p"], pickle.loads(pickle.dumps(lines))):
        assert_same(back, lines)
        assert back.provenance == lines.provenance
        assert back.to_xarray().identical(lines.to_xarray())
    assert repr(back) == "<Lines 'Fe 2p': 2 in 3 x 4 spectra: 725.0 eV, 710.0 eV>"


def test_a_large_result_is_written_and_read_in_pieces(lines, tmp_path, monkeypatch):
    monkeypatch.setattr(items, "PIECE_VALUES", 10)
    monkeypatch.setattr(items, "LOAD_AT_ONCE_VALUES", 0)
    monkeypatch.setattr(item_file, "WRITE_BYTES", 1)
    lines.save(tmp_path / "a.h5")
    fp.load(tmp_path / "a.h5")["Fe 2p"].save(tmp_path / "b.h5")
    assert_same(fp.load(tmp_path / "b.h5")["Fe 2p"], lines)


def test_nxdata_groups_follow_the_standard_and_keep_the_coordinates(lines, tmp_path):
    lines.save(tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5") as file:
        entry = file[file.attrs["default"]]
        spectrum = entry[entry.attrs["default"]]
        assert (entry.attrs["NX_class"], spectrum.attrs["NX_class"]) == ("NXentry", "NXdata")
        np.testing.assert_array_equal(spectrum[spectrum.attrs["signal"]], lines.summed_spectrum)
        assert spectrum[spectrum.attrs["axes"][0]][0] == 700
        for name, values in (("area", lines.area), ("position", lines.binding_position)):
            group = entry["lines/710.0 eV"][name]
            assert group.attrs["NX_class"] == "NXdata"
            np.testing.assert_array_equal(group[group.attrs["signal"]], values[1])
            for index, (key, axis) in enumerate(zip(group.attrs["axes"], lines.axes, strict=True)):
                np.testing.assert_array_equal(group[key], axis.values)
                assert (group[key].attrs["units"], group.attrs[f"{key}_indices"]) == ("µm", index)


@pytest.mark.parametrize("place", [np.s_[:], np.s_[0], np.s_[2, 3]])
def test_silx_accepts_every_nxdata_group(place, tmp_path):
    nxdata = pytest.importorskip("silx.io.nxdata")
    stack = kinetic_map()
    counts = stack.stored[place]
    axes = (Axis("sample", np.array(list("abc"))), Axis("errors", np.arange(4)))[3 - counts.ndim :]
    lines = fp.lines(replace(stack, stored=counts, axes=axes, energy_axis=-1))
    lines.save(tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5") as file:
        assert nxdata.get_default(file).signal_is_1d
        for index, name in enumerate(lines.names):
            group = file["Fe 2p/lines"][name]
            assert nxdata.is_valid_nxdata(group["position"])
            errors = nxdata.NXdata(group["area"]).errors[()]
            np.testing.assert_array_equal(errors, lines.area_error[index])


def test_csv_has_a_row_for_each_line_in_each_spectrum(lines, tmp_path):
    lines.save(tmp_path / "a.csv")
    frame = read_csv(tmp_path / "a.csv")
    for name in MEASURES:
        np.testing.assert_array_equal(frame[name], getattr(lines, name).ravel())
    assert frame.loc[18, ["line", "spectrum", "y", "x"]].tolist() == ["710.0 eV", 6, 2.0, 1.0]
    assert json.loads(frame["fastpeaks_provenance"][0])["parameters"]["background"] == "linear"


def test_xarray_has_the_coordinates_and_units(lines):
    dataset = lines.to_xarray()
    assert dataset["area"].dims == ("line", "y", "x")
    assert dataset["area"].sel(line="710.0 eV", y=2.0, x=1.0) == lines.area[1, 1, 2]
    assert (dataset["area"].units, dataset["x"].units) == ("counts eV", "µm")
    np.testing.assert_array_equal(dataset["binding_position"], 1000 - lines.position)


def test_odd_names_stay_text(tmp_path):
    windows = {name: (701 + 5 * i, 705 + 5 * i) for i, name in enumerate(ODD_NAMES)}
    axes = Axis("area", np.array(["=A1", "b", "c"])), Axis("x/$", np.arange(4))
    lines = fp.lines(replace(kinetic_map(), name="=Fe 2p3/2", axes=axes), windows=windows)
    lines.save(tmp_path / "a.h5")
    back = fp.load(tmp_path / "a.h5")["=Fe 2p3/2"]
    assert_same(back, lines)
    assert back.names == tuple(ODD_NAMES)
    assert back.to_xarray()["area"].dims == ("line", "area_2", "x/$")
    lines.save(tmp_path / "a.csv")
    first = read_csv(tmp_path / "a.csv").iloc[0]
    assert first[["region", "line", "area_2"]].tolist() == ["'=Fe 2p3/2", "'=1+1", "'=A1"]


def test_the_sample_loads_whole():
    lines, frame = fp.load(SAMPLE)["Fe 2p"], read_csv(SAMPLE.with_suffix(".csv"))
    assert (lines.names, lines.shape) == (("725.0 eV", "710.0 eV"), (3, 4))
    assert (lines.energy_kind, lines.photon_energy, lines.units) == ("kinetic", 1000, "counts")
    assert lines.area[1].ravel() == pytest.approx(np.linspace(0, 2000, 12), abs=60)
    for name in MEASURES:
        np.testing.assert_array_equal(getattr(lines, name).ravel(), frame[name])
    assert lines.provenance.items() <= json.loads(frame["fastpeaks_provenance"][0]).items()


def layout(path):
    with h5py.File(path) as file:
        found = {"": (None, set(file.attrs))}
        file.visititems(
            lambda key, item: found.update({key: (getattr(item, "dtype", None), set(item.attrs))})
        )
    return found


def test_files_still_have_all_that_the_sample_has(tmp_path):
    for suffix in (".h5", ".csv"):
        fp.load(SAMPLE)["Fe 2p"].save(tmp_path / f"a{suffix}")
    written = layout(tmp_path / "a.h5")
    for path, (dtype, attributes) in layout(SAMPLE).items():
        assert written[path][0] == dtype, path
        assert written[path][1] >= attributes, path
    old = read_csv(SAMPLE.with_suffix(".csv")).drop(columns="fastpeaks_provenance")
    assert read_csv(tmp_path / "a.csv")[old.columns].equals(old)
