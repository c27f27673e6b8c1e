"""A table finds the spectra that it is drawn on."""

import h5py
import numpy as np
import pytest

import fastpeaks as fp
from fastpeaks._plots.spectra import spectra_behind
from tests.cli.inputs import ENERGY, spectra, write_plain

COUNTS = spectra(4, 6)
SELECTION = {"method": "der", "gain": 1, "energy_range": (1020, 1099.5), "bin": 2}
SELECTED = COUNTS.reshape(2, 2, 3, 2, -1).sum(axis=(1, 3))[..., 40:200]


def assert_stands_on(peaks, expected, data=None):
    rows = expected.reshape(-1, expected.shape[-1])
    with spectra_behind(peaks, data) as found:
        np.testing.assert_array_equal(found.take(np.arange(len(rows))), rows)


@pytest.mark.parametrize("key", [..., (1, 2), (slice(None, None, -1), [2, 0, 2])])
def test_an_array_is_kept_or_can_be_given_again(tmp_path, key):
    stored = np.moveaxis(COUNTS, -1, 0)
    peaks = fp.detect(stored, ENERGY, axis=0, **SELECTION)[key]
    assert_stands_on(peaks, SELECTED[key])
    peaks.save(tmp_path / "a.h5")
    (loaded,) = fp.load(tmp_path / "a.h5").values()
    assert_stands_on(loaded, SELECTED[key], stored)
    with spectra_behind(loaded) as found:
        assert found is None


def test_a_pick_takes_its_own_spectra_too():
    assert_stands_on(fp.detect(COUNTS, ENERGY, "der")[1][2], COUNTS[1, 2], COUNTS[1, 2])


@pytest.mark.parametrize("data", [COUNTS[:3], COUNTS[..., 1:], np.tile(COUNTS, 2)])
def test_other_data_is_refused(data):
    with pytest.raises(fp.FastpeaksError, match="give the data analysed"):
        fp.detect(COUNTS, ENERGY, "der").plot(data)


def test_a_closed_file_is_opened_again_while_it_is_there(tmp_path):
    write_plain(tmp_path / "in.h5", COUNTS)
    with fp.open(tmp_path / "in.h5") as file:
        peaks = fp.detect(*file.values(), **SELECTION)
    assert_stands_on(peaks, SELECTED)
    peaks[1].save(tmp_path / "a.h5")
    (loaded,) = fp.load(tmp_path / "a.h5").values()
    assert_stands_on(loaded[2], SELECTED[1, 2])
    (tmp_path / "in.h5").unlink()
    with pytest.warns(fp.FastpeaksWarning, match="left out of the picture.*in.h5"):
        assert loaded.plot().axes


def test_a_bare_dataset_is_opened_again(tmp_path):
    write_plain(tmp_path / "in.h5", COUNTS)
    with h5py.File(tmp_path / "in.h5") as file:
        peaks = fp.detect(file["counts"], ENERGY, **SELECTION)
    assert_stands_on(peaks, SELECTED)


def test_a_text_file_is_opened_again(tmp_path):
    np.savetxt(tmp_path / "in.txt", np.column_stack([ENERGY, COUNTS[0, 0]]))
    fp.detect(*fp.open(tmp_path / "in.txt").values(), method="der").save(tmp_path / "a.h5")
    assert_stands_on(*fp.load(tmp_path / "a.h5").values(), COUNTS[0, 0])
