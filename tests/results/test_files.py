import json
import tracemalloc

import h5py
import numpy as np
import pandas as pd
import pytest

import fastpeaks as fp
from fastpeaks._results import peak_file, selection
from fastpeaks._results import peaks as peaks_module
from fastpeaks._results.base import exportable
from fastpeaks._results.export import export
from fastpeaks._results.output import Output
from fastpeaks._results.table import COLUMNS
from fastpeaks._results.text import file_name
from fastpeaks._stack import Axis

from .tables import assert_same, random_peaks

KINETIC = {"energy_kind": "kinetic", "photon_energy": 1486.6}
EXACT = [*COLUMNS, "binding_energy"]
AWKWARD = [
    "=1+1",
    "+A1",
    "-x",
    "@sum",
    " =x",
    "a/b",
    "../up",
    ".",
    "",
    "$x^$",
    'a,"b"',
    "a\nb",
    "µ",
]


@pytest.mark.parametrize("shape", [(), (1,), (0,), (40,), (3, 0, 2), (4, 5)])
@pytest.mark.parametrize("mean", [0, 3])
def test_save_and_load_give_the_same_table(tmp_path, shape, mean):
    peaks = random_peaks(shape, mean=mean, name="O 1s", units="c/s", **KINETIC)
    peaks.save(tmp_path / "a.h5")
    assert_same(fp.load(tmp_path / "a.h5")["O 1s"], peaks)
    peaks.save(tmp_path / "a.csv")
    assert len(pd.read_csv(tmp_path / "a.csv")) == len(peaks)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.csv", "a.h5"]


def test_every_dataset_has_units_and_a_description(tmp_path):
    random_peaks((4,), units="c/s", **KINETIC).save(tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5") as file:
        datasets = {k: v for k, v in file["data"].items() if isinstance(v, h5py.Dataset)}
        assert set(datasets) == {*COLUMNS, "binding_energy", "offsets", "status", "energy_axis"}
        assert all(dataset.attrs["description"] for dataset in datasets.values())
        assert [datasets[n].attrs["units"] for n in ("fwhm", "height", "channel")] == [
            "eV",
            "c/s",
            "",
        ]
        np.testing.assert_array_equal(datasets["binding_energy"], 1486.6 - datasets["energy"][...])


def test_a_large_result_is_sliced_without_being_read(tmp_path):
    peaks = random_peaks((200, 100), block=5000, mean=25)
    peaks.save(tmp_path / "a.h5")
    fp.load(tmp_path / "a.h5")  # so that no import is counted
    tracemalloc.start()
    loaded = fp.load(tmp_path / "a.h5")["data"]
    part, count, text = loaded[150, 10:20], len(loaded), repr(loaded)
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert most < peaks.energy.nbytes / 10
    assert (count, text) == (len(peaks), repr(peaks))
    assert_same(part, peaks[150, 10:20])
    assert isinstance(loaded.energy, np.ndarray)


@pytest.mark.parametrize("key", [..., slice(None, None, -3), [30, 2, 2], slice(0, 0)])
def test_a_table_on_disk_is_indexed_and_saved_over_itself(tmp_path, monkeypatch, key):
    monkeypatch.setattr(peaks_module, "LOAD_AT_ONCE_ROWS", 0)
    monkeypatch.setattr(peaks_module, "PIECE_ROWS", 4)
    monkeypatch.setattr(peak_file, "CHUNK_ROWS", 5)
    monkeypatch.setattr(selection, "WINDOW_ROWS", 8)
    peaks, path = random_peaks((40,), mean=3), tmp_path / "a.h5"
    peaks.save(path)
    fp.load(path)["data"].save(path)
    fp.load(path)["data"][key].save(path)
    assert_same(fp.load(path)["data"], peaks[key])


def test_csv_holds_every_digit_and_the_audit_trail(tmp_path):
    peaks = random_peaks((6,), axes=(Axis("depth", np.arange(6) * -0.1),), **KINETIC)
    peaks.fwhm[1] = np.nan
    peaks.save(tmp_path / "a.csv")
    frame = pd.read_csv(tmp_path / "a.csv", converters=dict.fromkeys([*EXACT, "depth"], float))
    for name in EXACT:
        np.testing.assert_array_equal(frame[name], getattr(peaks, name))
    np.testing.assert_array_equal(frame["depth"], peaks.spectrum * -0.1)
    np.testing.assert_array_equal(frame["status"], peaks.status[peaks.spectrum])
    (trail,) = map(json.loads, frame["fastpeaks_provenance"].dropna())
    assert (trail["format_version"], trail["parameters"]) == (2, {"points": 11, "k": 3.0})


def test_csv_joins_regions_of_different_kinds(tmp_path):
    profile = random_peaks((3,), name="a", axes=(Axis("depth", np.arange(3)),), **KINETIC)
    single = random_peaks((), mean=4, name="b", energy_kind="binding")
    with Output(tmp_path / "a.csv") as output:
        export(output, {"": [exportable(profile), exportable(single)]})
    frame = pd.read_csv(tmp_path / "a.csv", converters=dict.fromkeys(EXACT, float))
    assert frame["depth"].isna().tolist() == [False] * len(profile) + [True] * len(single)
    np.testing.assert_array_equal(frame["binding_energy"][len(profile) :], single.energy)
    assert frame["fastpeaks_provenance"].count() == 2


@pytest.mark.parametrize("text", AWKWARD)
def test_names_from_files_stay_text(tmp_path, text):
    axis = Axis(text, np.array([text, "plain"]), text)
    peaks = random_peaks((2, 2), mean=4, name=text, units=text, axes=(axis, axis))
    peaks.save(tmp_path / "a.h5")
    assert_same(fp.load(tmp_path / "a.h5")[text], peaks)

    peaks.save(tmp_path / "a.csv")
    assert len((tmp_path / "a.csv").read_text("utf-8").splitlines()) == len(peaks) + 1
    cells = pd.read_csv(tmp_path / "a.csv", header=None, dtype=str, keep_default_na=False)
    assert cells.iloc[0].is_unique
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells.to_numpy().ravel())
    assert (tmp_path / file_name(text)).resolve().parent == tmp_path.resolve()


def test_text_that_hdf5_cannot_hold_is_replaced(tmp_path):
    random_peaks((1,), name="a\0b\udcff", units="\0").save(tmp_path / "a.h5")
    assert list(fp.load(tmp_path / "a.h5")) == ["a\ufffdb\ufffd"]


def test_load_says_what_else_a_file_is(tmp_path):
    peaks = random_peaks((9,))
    for name in ("later.h5", "cut.h5", "holed.h5", "a.csv"):
        peaks.save(tmp_path / name)
    with h5py.File(tmp_path / "later.h5", "r+") as file:
        file.attrs["format_version"] = 3
    with h5py.File(tmp_path / "holed.h5", "r+") as file:
        del file["data/height"]
    h5py.File(tmp_path / "other.h5", "w").close()
    (tmp_path / "cut.h5").write_bytes((tmp_path / "cut.h5").read_bytes()[:3000])
    (tmp_path / "busy.h5.partial").mkdir()
    for name, cause in {
        "later.h5": "later fastpeaks",
        "cut.h5": "truncated",
        "holed.h5": "damaged",
        "a.csv": "is CSV",
        "other.h5": "not a finished fastpeaks result",
        "busy.h5": "--resume",
        "missing.h5": "No such file",
    }.items():
        with pytest.raises(fp.FastpeaksError, match=cause):
            fp.load(tmp_path / name)
