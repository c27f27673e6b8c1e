import math
import pickle
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import fastpeaks as fp
from fastpeaks._stack import Axis

from .tables import assert_same, assert_same_table, random_peaks

DEPTH = Axis("depth", np.arange(6) * 2.5, "nm")


def assert_picks_as_numpy_does(peaks, key):
    wanted = np.arange(math.prod(peaks.shape)).reshape(peaks.shape)[key]
    picked = peaks[key]
    assert picked.shape == wanted.shape
    np.testing.assert_array_equal(picked.status, peaks.status[wanted.ravel()])
    assert picked.offsets[0] == 0
    assert picked.offsets[-1] == len(picked)
    for place, spectrum in enumerate(wanted.ravel()):
        rows = slice(picked.offsets[place], picked.offsets[place + 1])
        assert (picked.spectrum[rows] == place).all()
        np.testing.assert_array_equal(picked.energy[rows], peaks.energy[peaks.spectrum == spectrum])


@given(st.data(), arrays.array_shapes(min_dims=0, max_dims=3, min_side=0, max_side=4))
def test_any_basic_index_picks_spectra_as_numpy_does(data, shape):
    key = data.draw(arrays.basic_indices(shape, allow_newaxis=True))
    assert_picks_as_numpy_does(random_peaks(shape), key)


@pytest.mark.parametrize(
    "key",
    [
        [2, 0, 2],
        [],
        ([0, 1], [3, 3]),
        (slice(None), [-1, 0]),
        np.eye(3, 4, dtype=bool),
        np.int8(-1),
    ],
)
def test_lists_and_masks_pick_spectra_as_numpy_does(key):
    assert_picks_as_numpy_does(random_peaks((3, 4)), key)


@pytest.mark.parametrize("key", [slice(4, 0, -2), [4, 2]])
def test_an_index_keeps_the_coordinates(key):
    (axis,) = random_peaks((6,), axes=(DEPTH,))[key].axes
    assert (axis.name, axis.units, axis.values.tolist()) == ("depth", "nm", [10, 5])


def test_misuse_is_an_error():
    peaks = random_peaks((3,))
    for key in (3, (0, 0), 1.5):
        with pytest.raises(IndexError):
            peaks[key]
    with pytest.raises(TypeError, match=r"peaks\.energy"):
        peaks["energy"]
    with pytest.raises(TypeError):
        list(peaks)


@pytest.mark.parametrize("block", [1, 3, 64])
def test_the_table_does_not_depend_on_its_pieces(block):
    assert_same_table(random_peaks((200,), block, 0.4), random_peaks((200,), 200, 0.4))


def test_binding_energy_is_given_only_where_it_is_known():
    kinetic = random_peaks((3,), energy_kind="kinetic", photon_energy=1486.6)
    np.testing.assert_array_equal(kinetic.binding_energy, 1486.6 - kinetic.energy)
    in_kev = random_peaks((3,), energy_kind="kinetic", photon_energy=8000.0, energy_units="keV")
    np.testing.assert_array_equal(in_kev.binding_energy, 8 - in_kev.energy)
    binding = random_peaks((3,), energy_kind="binding", photon_energy=1486.6)
    np.testing.assert_array_equal(binding.binding_energy, binding.energy)
    assert random_peaks((3,), energy_kind="kinetic").binding_energy is None


def test_to_pandas_adds_coordinates_and_hides_no_column():
    peaks = random_peaks((6, 2), axes=(DEPTH, Axis("height", np.array(["top", "bottom"]))))
    frame = peaks.to_pandas()
    np.testing.assert_array_equal(frame["depth"], peaks.spectrum // 2 * 2.5)
    np.testing.assert_array_equal(frame["height"], peaks.height)
    assert frame["height_2"].tolist() == [["top", "bottom"][s % 2] for s in peaks.spectrum]


def test_to_pandas_names_the_missing_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(fp.FastpeaksError, match="'tables' extra"):
        random_peaks((2,)).to_pandas()


def test_repr_shows_the_head_of_the_table():
    peaks = random_peaks((5, 4), name="C 1s")
    first, header, *rows, last = repr(peaks).splitlines()
    assert first == f"<Peaks 'C 1s': {len(peaks)} in 5 x 4 spectra, by der>"
    assert header.split()[:3] == ["spectrum", "channel", "energy"]
    assert (len(rows), last) == (10, f"... and {len(peaks) - 10} more")
    assert repr(random_peaks((), mean=0)) == "<Peaks 'data': 0 in 1 spectrum, by der>"


def test_a_table_pickles():
    peaks = random_peaks((6,), axes=(DEPTH,))[::2]
    assert_same(pickle.loads(pickle.dumps(peaks)), peaks)


def test_where_keeps_some_peaks_and_every_spectrum():
    peaks = random_peaks((5, 6), mean=3)
    tall = peaks.where(peaks.height > 25)
    assert (tall.shape, tall.status.tolist()) == (peaks.shape, peaks.status.tolist())
    assert tall.provenance["peaks_left_out"] == len(peaks) - len(tall) > 0
    for place in np.ndindex(peaks.shape):
        own = peaks[place]
        np.testing.assert_array_equal(tall[place].energy, own.energy[own.height > 25])
    for mask in (np.ones((5, 6), bool), np.arange(len(peaks))):
        with pytest.raises(fp.FastpeaksError, match=f"each of the {len(peaks)} peaks"):
            peaks.where(mask)
