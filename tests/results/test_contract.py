"""What holds for every kind of result. A new kind needs one line in MAKERS."""

import os
import pickle
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

import fastpeaks as fp
from fastpeaks._results.items import ItemResult
from fastpeaks._results.kinds import KINDS, result_class
from fastpeaks._stack import Axis

from .nexus import assert_valid_nexus

MAKERS = {
    "peaks": lambda data: fp.detect(data, method="der"),
    "lines": lambda data: fp.lines(data, windows={"O 1s": (526, 538), "C 1s": (279, 291)}),
    "elements": fp.identify,
    "composition": fp.quantify,
    "sweep": lambda data: fp.sweep(data, method="der", points=[7, 9], k=3),
    "fit": lambda data: fp.fit(
        data, model={"O": {"position": 532, "fwhm": 2}, "C": {"position": 285, "fwhm": "O"}}
    ),
}

ITEM_KINDS = [kind for kind in KINDS if issubclass(result_class(kind), ItemResult)]
KINETIC = np.linspace(886.6, 1286.6, 801)


def counts(*shape):
    """A survey of carbon and oxygen with Al Kα, in each place of this shape."""
    binding = 1486.6 - KINETIC
    lines = sum(3000 * np.exp(-0.5 * (binding - centre) ** 2) for centre in (285, 532))
    return np.random.default_rng(0).poisson(500 + lines, (*shape, len(KINETIC))).astype("u2")


def stack_of(stored, **facts):
    known = {"energy_kind": "kinetic", "photon_energy": 1486.6, "units": "counts", "name": "a b"}
    return fp.Stack(stored, KINETIC, **known | facts)


@pytest.fixture(params=KINDS)
def make(request):
    return MAKERS[request.param]


@pytest.fixture(scope="module", params=KINDS)
def result(request):
    made = MAKERS[request.param](stack_of(counts(3, 4)))
    assert type(made) is result_class(request.param)
    return made


def reloaded(result, path):
    result.save(path)
    (back,) = fp.load(path).values()
    return back


def assert_same(one, other):
    assert type(one) is type(other)
    assert one.to_xarray().identical(other.to_xarray())
    pd.testing.assert_frame_equal(one.to_pandas(), other.to_pandas())


def test_a_result_comes_back_whole(result, tmp_path):
    assert_same(reloaded(result, tmp_path / "a.h5"), result)
    assert_same(reloaded(result, tmp_path / "a.nxs"), result)
    assert_same(pickle.loads(pickle.dumps(result)), result)


def test_pandas_has_the_rows_of_the_csv_file(result, tmp_path):
    result.save(tmp_path / "a.csv")
    written = pd.read_csv(tmp_path / "a.csv")
    frame = result.to_pandas()
    assert len(frame) == len(written) > 0
    for name, column in frame.select_dtypes("number").items():
        np.testing.assert_allclose(column, written[name], rtol=1e-12, err_msg=name)


def test_the_analyser_is_remembered(make, tmp_path):
    facts = {
        "pass_energy": 20.0,
        "analyser_mode": "FAT",
        "transmission": np.linspace(1, 2, len(KINETIC)),
        "work_function": 4.5,
        "source_angle": 54.7,
        "counting_time": 0.2,
    }
    back = reloaded(make(stack_of(counts(2), **facts)), tmp_path / "a.h5")
    for name, value in facts.items():
        np.testing.assert_array_equal(getattr(back, name), value, name)


@pytest.mark.parametrize("shape", [(), (1,), (3,), (2, 3)])
def test_a_nexus_file_is_valid_and_plots(make, shape, tmp_path):
    axes = [Axis("2 \u03b8 (tilt)", np.arange(3.0), "\u00b0"), Axis("sample", np.array(["a", "b"]))]
    axes = {(): [], (1,): [Axis("x", np.zeros(1))], (3,): axes[:1], (2, 3): axes[::-1]}[shape]
    make(stack_of(counts(*shape), axes=tuple(axes), name="1: C/O")).save(tmp_path / "a.nxs")
    assert_valid_nexus(tmp_path / "a.nxs")
    with pytest.raises(fp.FastpeaksError, match="is a result"):
        fp.open(tmp_path / "a.nxs")


@pytest.mark.parametrize("result", ITEM_KINDS, indirect=True)
def test_one_item_is_a_result_of_its_own(result, tmp_path):
    item = result[-1]
    rows = item.to_pandas()
    pd.testing.assert_frame_equal(rows, result.to_pandas().tail(len(rows)).reset_index(drop=True))
    assert list(reloaded(item, tmp_path / "a.h5")) == [item.name]


def test_a_loaded_result_is_drawn(result, tmp_path):
    assert reloaded(result, tmp_path / "a.h5").plot().axes


def test_a_result_is_on_the_disk_before_it_replaces_another(result, tmp_path, monkeypatch):
    path = tmp_path / "a.h5"
    seen = []
    monkeypatch.setattr(os, "fsync", lambda file: seen.append((os.fstat(file), path.exists())))
    result.save(path)
    status, was_in_place = seen[0]
    assert os.path.samestat(status, path.stat())
    assert (status.st_size, was_in_place) == (path.stat().st_size, False)


# Each of these lays out spectra in the current folder, and returns them as a Stack.


def write_raw(name="raw.h5"):
    with h5py.File(name, "w") as file:
        file["counts"] = counts(4)
    return name


def write_view(name, source):
    layout = h5py.VirtualLayout(counts(4).shape, "u2")
    layout[:] = h5py.VirtualSource(source, "counts", layout.shape)
    with h5py.File(name, "w") as file:
        file.create_virtual_dataset("counts", layout)
    return name


def write_link(name, source):
    with h5py.File(name, "w") as file:
        file["counts"] = h5py.ExternalLink(source, "counts")
    return name


def opened(name):
    """With the energies in a file of their own."""
    with h5py.File("energies.h5", "w") as file:
        file["energy"] = KINETIC
    with h5py.File(name, "r+") as file:
        file["energy"] = h5py.ExternalLink("energies.h5", "energy")
    file = fp.open(name, dataset="counts", energy="energy")
    return replace(*file.values(), energy_kind="kinetic", photon_energy=1486.6)


def nested_virtual_datasets():
    return stack_of(
        h5py.File(write_view("outer.h5", write_view("inner.h5", write_raw())))["counts"]
    )


def chain_of_external_links():
    return opened(write_link("outer.h5", write_link("inner.h5", write_raw())))


def external_storage():
    counts(4).tofile("raw.h5")
    with h5py.File("header.h5", "w") as file:
        file.create_dataset("counts", counts(4).shape, "u2", external="raw.h5")
    return opened("header.h5")


def symbolic_and_hard_links():
    os.link(write_raw(), "hard.h5")
    Path("soft.h5").symlink_to("raw.h5")
    return opened("soft.h5")


def view_of_a_memory_map():
    counts(4).tofile("raw.h5")
    return stack_of(np.asarray(np.memmap("raw.h5", "u2", "r", shape=counts(4).shape))[1:])


def dask_array():
    array = pytest.importorskip("dask.array")
    return stack_of(array.from_array(h5py.File(write_raw())["counts"], chunks=(2, -1))[1:])


def series_of_files():
    for name in ("1.h5", "2.h5"):
        with h5py.File(write_raw(name), "r+") as file:
            file["energy"] = KINETIC
    (stack,) = fp.open("*.h5", dataset="counts", energy="energy").values()
    return replace(stack, energy_kind="kinetic", photon_energy=1486.6)


def slice_of_a_stack():
    return nested_virtual_datasets()[::2]


def sum_of_a_series():
    return series_of_files().sum(axis=0)


def test_an_input_is_spared_after_it_has_been_renamed(make, tmp_path):
    with h5py.File(write_raw(tmp_path / "raw.h5")) as file:
        result = make(stack_of(file["counts"]))
    (tmp_path / "raw.h5").rename(tmp_path / "renamed.h5")
    with pytest.raises(fp.FastpeaksError, match="is an input"):
        reloaded(result, tmp_path / "a.h5").save(tmp_path / "renamed.h5", force=True)


@pytest.mark.parametrize(
    "lay_out",
    [
        nested_virtual_datasets,
        chain_of_external_links,
        external_storage,
        symbolic_and_hard_links,
        view_of_a_memory_map,
        dask_array,
        series_of_files,
        slice_of_a_stack,
        sum_of_a_series,
    ],
)
def test_no_file_that_the_data_came_from_is_replaced(make, lay_out, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stack = lay_out()
    inputs = {path: path.read_bytes() for path in tmp_path.iterdir()}
    fresh = make(stack)
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    results = [fresh, pickle.loads(pickle.dumps(fresh)), reloaded(fresh, "a.h5")]
    if isinstance(fresh, fp.Peaks):
        results.append(reloaded(fresh[1:], "b.h5")[0])
    for result in results:
        for path in inputs:
            for force in (False, True):
                with pytest.raises(fp.FastpeaksError, match="is an input"):
                    result.save(path, force=force)
    assert {path: path.read_bytes() for path in inputs} == inputs
