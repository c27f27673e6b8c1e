"""Results of items, on a kind that has a field of every shape."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
import tifffile

import fastpeaks as fp
from fastpeaks._results import export, item_file, items, kinds
from fastpeaks._results.base import Pending
from fastpeaks._results.fields import ITEM, STACK, Binding, Field, ItemPiece
from fastpeaks._results.origin import Origin
from fastpeaks._stack import Axis

from .nexus import assert_valid_nexus
from .tables import blank_stack, random_peaks

MAP = (Axis("y", np.arange(3) * -0.5, "\u00b5m"), Axis("x", np.arange(4) * 0.25, "\u00b5m"))


class Toys(items.ItemResult, kind="toys", item="toy", names="names"):
    names = Field((ITEM,), "name", dtype=str)
    labels = Field((ITEM,), "label", dtype=str)
    mass = Field((ITEM, STACK), "amount", units="area")
    spread = Field((ITEM, STACK), "its error", units="area", error_of="mass")
    position = Field((ITEM, STACK), "place", units="energy")
    binding_position = Binding("position")
    status = Field((STACK,), "flags", dtype=np.uint8)
    terms = Field((None, STACK), "coefficients")
    others = Field((None,), "more text", dtype=str)
    level = Field((), "a number")
    added_later = Field((ITEM, STACK), "never given")


@pytest.fixture(autouse=True)
def _known_kind(monkeypatch):
    monkeypatch.setitem(kinds.KINDS, "toys", kinds.ResultKind(f"{__name__}:Toys", ""))


def toys(shape=(3, 4), names=("a", "=b/c"), block=5, **facts):
    stack = blank_stack(shape, **{"energy_kind": "kinetic", "photon_energy": 1486.6} | facts)
    count, rng = stack.n_spectra, np.random.default_rng(0)
    flat = {name: rng.random((len(names), count)) for name in ("mass", "spread", "position")}
    flat |= {"status": np.arange(count, dtype=np.uint8), "terms": rng.random((3, count))}
    pieces = (
        ItemPiece(
            start, {name: values[..., start : start + block] for name, values in flat.items()}
        )
        for start in range(0, count, block)
    )
    known = {"names": names, "labels": ("A 1s", "")[: len(names)], "others": ("x",), "level": 2.5}
    return Pending(Toys, Origin.of(stack, {}), known, pieces).collect()


def assert_same(one, other):
    for name, field in vars(Toys).items():
        if isinstance(field, Field | Binding):
            np.testing.assert_array_equal(getattr(one, name), getattr(other, name), name)


@pytest.mark.parametrize("shape", [(), (1,), (0,), (3, 4), (2, 3, 2)])
@pytest.mark.parametrize("names", [(), ("a", "=b/c")])
@pytest.mark.parametrize("is_large", [False, True])
def test_every_field_comes_back(tmp_path, monkeypatch, shape, names, is_large):
    if is_large:
        monkeypatch.setattr(items, "PIECE_VALUES", 10)
        monkeypatch.setattr(items, "LOAD_AT_ONCE_VALUES", -1)
        monkeypatch.setattr(item_file, "WRITE_BYTES", 1)
    result = toys(shape, names)
    result.save(tmp_path / "a.h5")
    fp.load(tmp_path / "a.h5")["data"].save(tmp_path / "b.nxs")
    back = fp.load(tmp_path / "b.nxs")["data"]
    pd.testing.assert_frame_equal(back.to_pandas(), result.to_pandas())
    assert_same(pickle.loads(pickle.dumps(back)), result)
    assert (back.names, back.others, back.level) == (names, ("x",), 2.5)
    assert back.added_later.shape == back.mass.shape == (len(names), *shape)
    assert np.isnan(back.added_later).all()


def test_fields_of_every_shape_make_valid_nexus(tmp_path):
    toys(axes=MAP).save(tmp_path / "a.nxs")
    assert_valid_nexus(tmp_path / "a.nxs")


@pytest.mark.parametrize("on_disk", [False, True])
def test_items_are_picked_by_name_label_or_place(tmp_path, monkeypatch, on_disk):
    result = whole = toys()
    if on_disk:
        monkeypatch.setattr(items, "LOAD_AT_ONCE_VALUES", 0)
        whole.save(tmp_path / "a.h5")
        result = fp.load(tmp_path / "a.h5")["data"]
    for key in ("a", "A 1s", 0, -2):
        np.testing.assert_array_equal(result[key].mass, whole.mass[0], strict=True)
    item = result["=b/c"]
    np.testing.assert_array_equal(item.binding_position, whole.binding_position[1], strict=True)
    assert (item.name, item.shape, len(item.to_pandas())) == ("=b/c", (3, 4), 12)
    np.testing.assert_array_equal(result[["=b/c", "a"]].mass, whole.mass[::-1])
    assert list(result[1:]) == list(result[np.array([False, True])]) == ["=b/c"]
    assert ("a" in result, len(result[[]])) == (True, 0)
    with pytest.raises(KeyError, match="no toy 'z'; it has 'a', '=b/c'"):
        result["z"]


def test_binding_energies_allow_for_each_spectrum_s_offset(tmp_path):
    drift = np.arange(12.0).reshape(3, 4)
    result = toys(energy_kind="binding", offset=0.5, drift=drift)
    expected = result.position - 0.5 - drift
    result.save(tmp_path / "a.h5")
    back = fp.load(tmp_path / "a.h5")["data"]
    np.testing.assert_allclose(back.binding_position, expected)
    np.testing.assert_allclose(back.to_pandas()["binding_position"], expected.ravel())

    peaks = random_peaks((3, 4), energy_kind="kinetic", photon_energy=1000, drift=drift)[1:, 2]
    shifts = np.array([6, 10])[peaks.spectrum]
    np.testing.assert_allclose(peaks.binding_energy, 1000 - peaks.energy - shifts)


def test_a_wide_table_has_a_row_a_spectrum_and_a_column_an_item(tmp_path, monkeypatch):
    monkeypatch.setattr(export, "WIDE_CELLS", 20)
    result = toys(names=("x", "=b/c"), axes=MAP)
    result.save(tmp_path / "a.csv", wide=True)
    frame = pd.read_csv(tmp_path / "a.csv").drop(columns="fastpeaks_provenance")
    assert list(frame)[:6] == ["region", "spectrum", "y", "x", "x_2", "'=b/c"]
    np.testing.assert_allclose(frame[["x_2", "'=b/c"]].T, result.mass.reshape(2, -1))
    np.testing.assert_allclose(frame["x_2 error"], result.spread[0].ravel())
    np.testing.assert_array_equal(frame["x"], np.tile(MAP[1].values, 3))


def test_a_tiff_has_a_named_page_an_item_and_the_pixel_size(tmp_path):
    result = toys(names=("Au 4f7/2", "\u03c0*"), axes=MAP, units="counts")
    for _ in range(2):  # the second time, over an earlier result
        result.save(tmp_path / "a.tif")
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        np.testing.assert_array_equal(file.asarray(), result.mass.astype("f4"), strict=True)
        header = file.imagej_metadata
        assert (header["Labels"], header["unit"]) == (list(result.names), "um")
        assert json.loads(header["Info"])["units"] == "counts eV"
        assert (len(file.pages), file.pages.first.resolution) == (2, (4, 2))


def test_a_tiff_of_uneven_steps_claims_no_pixel_size(tmp_path):
    with pytest.warns(fp.FastpeaksWarning, match="no pixel size"):
        toys(axes=(Axis("y", np.array([0, 1, 5])), MAP[1])).save(tmp_path / "a.tif")
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        assert "unit" not in file.imagej_metadata


@pytest.mark.parametrize(
    ("result", "name", "wide", "cause"),
    [
        (toys((5,)), "a.tif", False, "'data' is not one"),
        (toys(names=()), "a.tif", False, "nothing was found"),
        (toys(), "a.h5", True, "a wide table is CSV"),
        (toys(), "photo.tif", False, "not a fastpeaks result"),
        (random_peaks((3, 4)), "a.tif", False, "use lines"),
        (random_peaks((3,)), "a.csv", True, "use lines"),
    ],
)
def test_a_form_that_does_not_suit_is_refused(tmp_path, result, name, wide, cause):
    tifffile.imwrite(tmp_path / "photo.tif", np.zeros((2, 2)))
    with pytest.raises(fp.FastpeaksError, match=cause):
        result.save(tmp_path / name, wide=wide)
    assert [path.name for path in tmp_path.iterdir()] == ["photo.tif"]
