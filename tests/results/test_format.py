"""Files written by format version 1 must load for ever. Never regenerate the samples."""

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
    page, names = (ROOT / "docs/results.md").read_text(), set()
    with h5py.File(SAMPLE) as file:
        group = file["O 1s (bgd)"]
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
