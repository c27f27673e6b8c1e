"""Files of every format version must load for ever. Never regenerate the samples."""

import json
import re
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

import fastpeaks as fp
from fastpeaks._cli import main
from fastpeaks._results.base import origin_of
from fastpeaks._results.kinds import KINDS, result_class
from fastpeaks._results.table import COLUMNS

ROOT = Path(__file__).parents[2]
SAMPLE = ROOT / "tests/samples/peaks_v1.h5"  # of made-up spectra; the .csv has the same tables
EXACT = dict.fromkeys([*COLUMNS, "binding_energy"], float)


def test_the_sample_loads_whole():
    result = fp.load(SAMPLE)
    assert list(result) == ["O 1s (der)", "O 1s (bgd)"]
    frame = pd.read_csv(SAMPLE.with_suffix(".csv"), converters=EXACT)
    for peaks in result.values():
        rows = frame[frame["method"] == peaks.provenance["method"]]
        for name, column in peaks.to_pandas().items():
            np.testing.assert_array_equal(column, rows[name], name)
        assert peaks.provenance.items() <= json.loads(rows["fastpeaks_provenance"].iloc[0]).items()
        assert (peaks.name, peaks.units, peaks.energy_units) == ("O 1s", "counts", "eV")
        assert (peaks.energy_kind, peaks.photon_energy) == ("kinetic", 1486.6)
        assert [(axis.name, axis.units) for axis in peaks.axes] == [("depth", "nm"), ("sample", "")]
    whole, part = result.values()
    assert (whole.shape, whole.status.tolist()) == ((3, 2), [0, 0, 1, 0, 0, 2])
    assert (part.shape, part.offsets.tolist()) == ((2, 2), [0, 2, 4, 6, 8])
    picked = origin_of(part).picked
    assert (picked.shape, picked.spectra.tolist()) == ((3, 2), [2, 3, 4, 5])
    assert whole[2, 1].binding_energy == pytest.approx([456.6, 411.6, 366.6], abs=0.1)


@pytest.mark.parametrize("name", [*(f"{kind}_v2.h5" for kind in KINDS), "lines_v2.nxs"])
def test_a_sample_of_version_2_loads_whole(name):
    path = SAMPLE.with_name(name)
    result = fp.load(path)["made up"]
    assert type(result) is result_class(name.partition("_")[0])
    assert (result.shape, result.axes[0].name, result.units) == ((3,), "depth", "counts")
    assert (result.pass_energy, result.analyser_mode, result.counting_time) == (80, "FAT", 0.1)
    assert (result.work_function, result.source_angle) == (4.5, 54.7)
    assert result.transmission[[0, -1]].tolist() == [1, 2]

    expected = pd.read_csv(path.with_suffix(".csv"), dtype=str, keep_default_na=False)
    trail = json.loads(expected.pop("fastpeaks_provenance")[0])
    assert result.provenance.items() <= trail.items()
    frame = result.to_pandas()
    for column in expected.columns.difference(["region", "method", "status"]):
        found = frame[column].to_numpy()
        if found.dtype.kind in "iuf":
            np.testing.assert_array_equal(found, list(map(float, expected[column])), column)
        else:
            assert list(map(str, found)) == list(expected[column]), column


@pytest.mark.parametrize("kind", KINDS)
def test_files_still_have_all_that_version_2_had(kind, tmp_path):
    sample = SAMPLE.with_name(f"{kind}_v2.h5")
    fp.load(sample)["made up"].save(tmp_path / "a.h5")
    with h5py.File(sample) as old, h5py.File(tmp_path / "a.h5") as new:
        assert layout(old["made up"]).items() <= layout(new["made up"]).items()


@pytest.mark.filterwarnings("ignore:the spectra are left out of the picture")
@pytest.mark.parametrize("kind", ["peaks", "lines", "sweep"])
def test_a_result_of_version_1_is_drawn_and_converted(kind, tmp_path):
    for result in fp.load(SAMPLE.with_name(f"{kind}_v1.h5")).values():
        assert result.plot().axes
        result.save(tmp_path / "a.nxs")
        (back,) = fp.load(tmp_path / "a.nxs").values()
        assert back.to_xarray().identical(result.to_xarray())


def layout(group):
    found = {"": set(group.attrs) - {"key", "source_files", "offset", "analyser_mode"}}
    group.visititems(
        lambda name, item: found.update({name: (getattr(item, "dtype", None), set(item.attrs))})
    )
    return found


def test_files_are_still_written_like_the_sample(tmp_path):
    part = fp.load(SAMPLE)["O 1s (bgd)"]
    part.save(tmp_path / "a.h5")
    with h5py.File(SAMPLE) as old, h5py.File(tmp_path / "a.h5") as new:
        assert set(new.attrs) == set(old.attrs)
        assert layout(new["O 1s"]) == layout(old["O 1s (bgd)"])
    part.save(tmp_path / "a.csv")
    header, *rows = (tmp_path / "a.csv").read_text().splitlines()
    sample = SAMPLE.with_suffix(".csv").read_text().splitlines()
    rows[0] = rows[0].replace('version"": 2', 'version"": 1')
    assert (header, rows) == (sample[0], sample[-len(rows) :])


def test_the_page_names_all_that_a_file_holds():
    page = (ROOT / "docs/results.md").read_text()
    names = set()
    for sample in (SAMPLE, SAMPLE.with_name("peaks_v2.h5")):
        with h5py.File(sample) as file:
            for group in file.values():
                names.update(file.attrs, group.attrs, group, json.loads(group.attrs["provenance"]))
    assert {name for name in names if f"`{name}`" not in page} == set()


def test_the_examples_on_the_page_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["detect", str(ROOT / "data/simulated_profile.h5"), "--method", "der"]) == 0
    page = (ROOT / "docs/results.md").read_text()
    with_fastpeaks, with_h5py = {}, {}
    examples = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    for example, names in zip(examples, (with_fastpeaks, with_h5py), strict=True):
        exec(example, names)
    assert len(with_h5py["energies"])
    np.testing.assert_array_equal(with_h5py["energies"], with_fastpeaks["peaks"][3].energy)
