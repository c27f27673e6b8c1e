"""Slices, sums and conversions of a Stack, against NumPy's."""

import json

import dask.array
import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastpeaks as fp
from fastpeaks._analysis import as_stack
from fastpeaks._analysis.sums import replayed
from fastpeaks._engine import staging
from fastpeaks._readers import xarray as xarray_reader
from fastpeaks._stack import Axis, picking

from ..engine.support import delivered
from .support import ENERGY, counts

SHAPE = (6, 7, 9)
VALUES = np.random.default_rng(0).integers(100, 999, SHAPE).astype(np.uint16)
TIMES = np.linspace(1, 2, 42).reshape(6, 7)


def described(stored, energy_axis=-1, **facts):
    axes = Axis("y", np.arange(6) * 2.0, "µm"), Axis("sample", np.array(list("abcdefg")))
    facts = {"counting_time": TIMES, "transmission": np.arange(1.0, 10)} | facts
    return fp.Stack(stored, np.arange(9.0), energy_axis=energy_axis, axes=axes, **facts)


@pytest.fixture(scope="module")
def layouts(tmp_path_factory):
    images = np.moveaxis(VALUES, -1, 0)
    with h5py.File(tmp_path_factory.mktemp("layouts") / "a.h5", "w") as file:
        yield [
            described(VALUES),
            described(images, 0),
            described(dask.array.from_array(VALUES, chunks=4)),
            described(file.create_dataset("spectra", data=VALUES, chunks=(2, 3, 9))),
            described(file.create_dataset("images", data=images, chunks=(1, 6, 7)), 0),
        ]


def random_index(random, shape):
    def a_slice(length):
        ends = (random.choice([None, random.randint(-length, length)]) for _ in range(2))
        return slice(*ends, random.choice([None, 2, 5, -1, -3]))

    key = [a_slice(length) for length in shape]
    axis = random.randrange(len(shape))
    if axis < len(shape) - 1 and (length := shape[axis]):
        steps = random.choices(range(-length, length), k=4)
        key[axis] = random.choice([steps[0], steps, np.arange(length) % 3 > 0])
    return tuple(key)


@settings(max_examples=150)
@given(st.randoms(use_true_random=True))
def test_indexing_equals_that_of_numpy(layouts, random):
    whole = stack = random.choice(layouts)
    values, times = VALUES, TIMES
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(picking, "SMALL_READ", 1)
        for _ in range(2):
            key = random_index(random, values.shape)
            stack, values, times = stack[key], values[key], np.asarray(times[key[:-1]])
        np.testing.assert_array_equal(stack, values)
        np.testing.assert_array_equal(delivered(stack).reshape(values.shape), values)
    np.testing.assert_array_equal(stack.transmission, stack.energy + 1)
    if times.size:
        np.testing.assert_array_equal(np.broadcast_to(stack.counting_time, times.shape), times)
    again = replayed(whole, json.loads(json.dumps(stack.steps)), channels=True)
    np.testing.assert_array_equal(again, values)


def test_a_slice_of_a_huge_stack_reads_only_its_own_spectra(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        huge = file.create_dataset("a", (10**5, 10**5, 9), "u2", chunks=(4, 4, 9), fillvalue=3)
        part = fp.Stack(huge, np.arange(9))[::20_000, 7::25_000]
        assert np.asarray(part.sum()).tolist() == [3 * 20] * 9
        assert part.axes[1].values.tolist() == [7, 25_007, 50_007, 75_007]


@pytest.mark.parametrize(
    "key", [6, (0, 0, 0), (0, 0, 0, 0), 1.5, "y", None, TIMES > 1, ([0], [1])], ids=str
)
def test_a_bad_index_is_an_index_error(key):
    with pytest.raises(IndexError):
        described(VALUES)[key]


@pytest.mark.parametrize("how", ["sum", "mean"])
@pytest.mark.parametrize(("axis", "numbers"), [(None, (0, 1)), (0, 0), (-2, 1), ("sample", 1)])
@pytest.mark.parametrize("where", [None, np.arange(42).reshape(6, 7) % 4 > 0])
def test_sums_and_means_equal_those_of_numpy(layouts, how, axis, numbers, where):
    mask = True if where is None else where
    expected = getattr(np, how)(VALUES, numbers, where=np.expand_dims(mask, -1))
    for stack in layouts:
        result = getattr(stack, how)(axis, where=where)
        np.testing.assert_allclose(result, expected)
        np.testing.assert_allclose(
            result.counting_time, getattr(np, how)(TIMES, numbers, where=mask)
        )
    again = replayed(layouts[0], json.loads(json.dumps(result.steps)), channels=True)
    np.testing.assert_allclose(again, expected)


@pytest.mark.parametrize(("how", "gain", "scans"), [("sum", 5, 2), ("mean", 5 / 8, 16)])
def test_the_facts_of_combined_rates_give_their_noise(how, gain, scans):
    facts = {"units": "cps", "dwell_time": 0.1, "scans": 2, "counting_time": 0.2}
    result = getattr(fp.Stack(counts(8, 30) / 0.2, ENERGY, **facts), how)(0)
    noise = fp.detect(result).provenance["noise"]
    assert [noise["gain"], noise["dwell_time_gain"]] == pytest.approx([gain, gain])
    assert result.scans == scans


def test_numpy_still_reduces_a_stack_to_numbers():
    stack = described(VALUES)
    assert np.sum(stack) == VALUES.sum()
    assert not np.iterable(stack)
    np.testing.assert_array_equal(np.asarray([stack, stack]), [VALUES, VALUES])
    np.testing.assert_array_equal(np.sum(stack, axis=0), VALUES.sum(axis=0), strict=True)
    np.testing.assert_array_equal(np.mean(stack, -1, keepdims=True), VALUES.mean(-1, keepdims=True))


def test_incomplete_scans_are_left_out_of_a_sum():
    values = counts(7).astype(float)
    values[1, 300:] = 0
    values[2] = np.nan
    with pytest.warns(fp.FastpeaksWarning, match="left out 2 of the 7 spectra"):
        total = fp.Stack(values, ENERGY, counting_time=1).sum()
    np.testing.assert_array_equal(total, values[[0, 3, 4, 5, 6]].sum(axis=0))
    assert total.counting_time == 5


def test_a_channel_that_most_spectra_lack_is_lacking_in_their_sum():
    values = counts(5).astype(float)
    values[1:, 17] = np.nan
    np.testing.assert_array_equal(fp.Stack(values, ENERGY).sum(), values.sum(axis=0))


def test_a_sum_too_large_for_memory_goes_into_a_file(monkeypatch):
    monkeypatch.setattr(staging, "IN_MEMORY_BYTES", 0)
    np.testing.assert_array_equal(described(VALUES).sum(0), VALUES.sum(axis=0))


@pytest.mark.parametrize(
    "options",
    [
        {"axis": 2},
        {"axis": -1},
        {"axis": "x"},
        {"where": TIMES},
        {"where": TIMES.T > 1},
        {"where": TIMES < 0},
    ],
)
def test_a_bad_sum_gets_one_line(options):
    with pytest.raises(fp.FastpeaksError, match=r"\A[^\n]*; [^\n]*\Z"):
        described(VALUES).sum(**options)


@pytest.mark.parametrize("derive", [lambda stack: stack[[0, 2]], lambda stack: stack.sum(0)])
def test_a_derived_result_spares_the_file_of_its_data(tmp_path, derive):
    with h5py.File(tmp_path / "raw.h5", "w") as file:
        peaks = fp.detect(derive(fp.Stack(file.create_dataset("a", data=counts(4, 9)), ENERGY)))
    with pytest.raises(fp.FastpeaksError, match="input"):
        peaks.save(tmp_path / "raw.h5", force=True)


@pytest.mark.parametrize("loaded_bytes", [0, 10**6])
def test_xarray_and_back(layouts, monkeypatch, loaded_bytes):
    monkeypatch.setattr(xarray_reader, "LOADED_BYTES", loaded_bytes)
    facts = {"energy_kind": "kinetic", "photon_energy": 100.0, "pass_energy": 20.0, "units": "cps"}
    array = described(layouts[-1].stored, 0, **facts)[1:].to_xarray()
    assert array.dims == ("y", "sample", "energy")
    assert (array.chunks is None) == (loaded_bytes > 0)
    np.testing.assert_array_equal(array["binding_energy"], 100 - np.arange(9))
    back = as_stack(array.sel(sample="c"))
    np.testing.assert_array_equal(back, VALUES[1:, 2])
    np.testing.assert_array_equal(back.counting_time, TIMES[1:, 2])
    assert {name: getattr(back, name) for name in facts} == facts


def test_a_series_takes_its_energies_from_its_index():
    series = pd.Series(counts(), pd.Index(ENERGY, name="Binding energy (eV)"))
    np.testing.assert_array_equal(as_stack(series).binding_energy, ENERGY)
    np.testing.assert_array_equal(as_stack(series, ENERGY + 1).energy, ENERGY + 1)
    np.testing.assert_array_equal(as_stack(series.reset_index(drop=True)).energy, np.arange(400))
    assert np.isnan(as_stack(series.astype("Int64").mask(ENERGY < 271))).sum() == 10


def test_a_data_frame_has_energy_along_the_axis():
    frame = pd.DataFrame(counts(3), pd.Index(["a", "b", "c"], name="sample"), ENERGY)
    for stack in as_stack(frame), as_stack(frame.T, axis=0), as_stack(frame.rename(columns=str)):
        np.testing.assert_array_equal(stack, frame)
        np.testing.assert_array_equal(stack.energy, ENERGY)
        assert (stack.axes[0].name, stack.axes[0].values.tolist()) == ("sample", ["a", "b", "c"])
    with pytest.warns(fp.FastpeaksWarning, match="give axis=0"):
        assert as_stack(frame.T).energy.tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    "facts",
    [
        {"counting_time": 0},
        {"counting_time": np.ones(7)},
        {"counting_time": "1 s"},
        {"transmission": np.ones(8)},
        {"analyser_mode": "CAE"},
        {"pass_energy": "20"},
        {"offset": np.nan},
    ],
    ids=str,
)
def test_a_bad_fact_is_named(facts):
    with pytest.raises(fp.FastpeaksError, match=next(iter(facts))):
        described(VALUES, **facts)


@pytest.mark.parametrize(
    ("shape", "curves"), [((), 1), ((2, 3), 6), ((30,), 1), ((12, 9), 1), ((0,), 0)]
)
def test_every_shape_of_stack_is_drawn(shape, curves):
    stack = fp.Stack(counts(*shape) - 600, ENERGY, refusal="it is differentiated")
    figure = stack.plot()
    figure.canvas.draw()
    assert len(figure.axes[0].lines) == curves
    assert any(axes.images for axes in figure.axes) == (stack.n_spectra > 8)
    if curves == 1:
        np.testing.assert_allclose(figure.axes[0].lines[0].get_ydata(), stack.mean())


def test_a_data_array_still_guards_the_file_that_it_came_from(tmp_path):
    path = tmp_path / "raw.h5"
    with h5py.File(path, "w") as file:
        file["counts"] = counts(4)
        file["binding_energy"] = ENERGY
    with fp.open(path) as file:
        array = file["counts"].to_xarray()
    with pytest.raises(fp.FastpeaksError, match="input"):
        fp.detect(array[:2]).save(path, force=True)
