"""Folders and wildcards, one table for many files, and the forms that a result can take."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile

import fastpeaks as fp
from fastpeaks._cli import batch
from fastpeaks._cli.regions import matching_names
from tests.results.test_output import disk_full_at

from .inputs import ENERGY, LINES, PHOTON, assert_refused, spectra, write_plain, write_regions

DETECT = "detect --method der --k 6 --gain 1"
LINES_OF = "lines --window low 360 373 --window high 450 463 --gain 1"


@pytest.fixture
def folder(command):
    Path("lab/day 2").mkdir(parents=True)
    write_regions("lab/s10.h5", {"O 1s": spectra(2), "C 1s": spectra(2)})
    write_regions("lab/s9.h5", {"O1s (as loaded)": spectra(), "Co1s": spectra()})
    write_plain("lab/day 2/s9.h5", spectra(3))
    for name in ("lab/.DS_Store", "lab/photo.JPG"):
        Path(name).write_bytes(b"\0\1")


@pytest.mark.usefixtures("folder")
def test_a_folder_gives_one_table_and_failures_come_last(command):
    Path("lab/a_bad.h5").write_bytes(b"\0\1\2" * 100)
    for _ in range(2):  # the second time, the folder holds the table too
        code, out, err = command(f"{DETECT} -o lab/all.csv lab")
        *_, failure, count = err.splitlines()
        assert (code, "a_bad.h5" in failure, "1 of 4 files failed" in count) == (1, True, True)
        assert out.endswith("all.csv, from 3 files\n")
    table = pd.read_csv("lab/all.csv")
    assert list(table)[:3] == ["file", "region", "energy_kind"]
    files = [Path(file).as_posix() for file in table["file"].unique()]
    assert files == ["lab/day 2/s9.h5", "lab/s9.h5", "lab/s10.h5"]
    known = table[table["energy_kind"] == "kinetic"]
    np.testing.assert_allclose(known["binding_energy"], PHOTON - np.tile(LINES, 6), atol=0.1)
    assert table["binding_energy"].isna().sum() == 9
    assert table["fastpeaks_provenance"].count() == 5
    assert not Path("lab/all.csv.partial").exists()


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize("words", [DETECT, LINES_OF, f"{LINES_OF} --wide", "sweep --method der"])
def test_any_analysis_takes_wildcards_and_loose_names(command, words):
    code, _, err = command(f"{words} --region O1s -o all.csv lab/**/s*.h5")
    assert (code, "no region matches" in err) == (0, True)
    assert set(pd.read_csv("all.csv")["region"]) == {"O 1s", "O1s (as loaded)"}


@pytest.mark.usefixtures("folder")
def test_nothing_to_analyse_is_an_error(command):
    Path("empty").mkdir()
    assert_refused(command("detect empty"), "no file of spectra in empty")
    assert_refused(command("detect lab/*.vms"), r"no files in lab.\*\.vms")
    assert "no file gave a result" in command(f"{DETECT} lab --region N1s -o all.csv").err
    assert not list(Path().glob("all.csv*"))


@pytest.mark.usefixtures("folder")
def test_a_stopped_table_keeps_its_finished_files(command, monkeypatch):
    command(f"{DETECT} -o whole.csv lab")
    open_input = batch.open_input

    def stop_at_the_last(args, path):
        if path == args.files[-1]:
            raise KeyboardInterrupt
        return open_input(args, path)

    with monkeypatch.context() as patch:
        patch.setattr(batch, "open_input", stop_at_the_last)
        assert "--resume" in command(f"{DETECT} -o all.csv lab").err
    assert command(f"{DETECT} -o all.csv --resume lab").out.count("already done") == 2
    assert Path("all.csv").read_text() == Path("whole.csv").read_text()


@pytest.mark.parametrize(
    ("word", "expected"),
    [
        ("O1s", ["O 1s", "O1s (2 S1110, UHV)", "FeO__o_1s"]),
        ("O 1s", ["O 1s"]),
        ("sn 3d", ["Sn3d5", "Sn 3d3/2"]),
        ("scan1", ["scan 1"]),
        ("()", []),
    ],
)
def test_a_region_is_matched_whatever_its_spacing(word, expected):
    names = ["O 1s", "O1s (2 S1110, UHV)", "FeO__o_1s", "Co1s", "Sn3d5", "Sn 3d3/2"]
    assert matching_names(word, [*names, "scan 1", "scan 10"]) == expected


def test_names_that_differ_only_in_case_get_pictures_of_their_own(command):
    write_regions("in.h5", {"Survey": spectra(), "survey": spectra()})
    command(f"{DETECT} in.h5 --plot p.svg")
    assert {path.name for path in Path().glob("*.svg")} == {"p.Survey.svg", "p.survey_2.svg"}


def test_regions_of_one_profile_lie_side_by_side_in_a_wide_table(command):
    write_regions("in.h5", {"a": spectra(4), "b": spectra(4, seed=1)})
    command(f"{LINES_OF} in.h5")
    assert command(f"{LINES_OF} in.h5 --wide").code == 0
    table = pd.read_csv("in.lines.csv")
    for region, lines in fp.load("in.lines.h5").items():
        np.testing.assert_allclose(table[[f"{region}: low", f"{region}: high"]].T, lines.area)


def test_the_maps_of_a_file_make_one_tiff(command):
    write_regions("in.h5", {"a": spectra(3, 4), "b": spectra(3, 4), "survey": spectra()})
    code, _, err = command(f"{LINES_OF} in.h5 -o map.tif")
    assert (code, "only maps: survey" in err) == (0, True)
    with tifffile.TiffFile("map.tif") as file:
        assert file.imagej_metadata["Labels"] == ["a: low", "a: high", "b: low", "b: high"]
    assert_refused(command(f"{LINES_OF} in.h5 --region survey -o map.tif"), "not one")
    assert_refused(command("detect in.h5 -o map.tif"), "use lines")


def test_numbered_tables_are_one_series_with_the_columns_named(command):
    counts = spectra(3)
    for number, values in zip((1, 2, 10), counts, strict=True):
        table = np.column_stack([np.arange(len(ENERGY)), ENERGY, values, 2 * values])
        np.savetxt(f"level_{number}.csv", table, delimiter=",", header="n,E,raw,fit", comments="")
    words = f"{DETECT} --series level_1.csv level_10.csv level_2.csv --energy E --columns raw"
    assert command(words).code == 0
    (peaks,) = fp.load("level.peaks.h5").values()
    expected = fp.detect(counts, ENERGY, "der", k=6, gain=1)
    np.testing.assert_allclose(peaks.height, expected.height)
    assert_refused(command(f"{words} -o level_10.csv --force"), "is an input")


def test_sweep_runs_methods_side_by_side(command):
    write_regions("in.h5", {"a": spectra(2)})
    assert command("sweep --points 9 --k 2 3 --fwhm 3 4 --method der pb in.h5").code == 0
    sweeps = fp.load("in.sweep.h5")
    assert {key: len(sweep) for key, sweep in sweeps.items()} == {"a (der)": 2, "a (pb)": 4}


@pytest.mark.parametrize("flags", ["", "--gzip"])
@pytest.mark.parametrize("room", [0, 30_000])
def test_simulate_on_a_full_disk_gets_one_line(command, flags, room):
    command("simulate profile --shape 2")
    before = Path("simulated_profile.h5").read_bytes()
    with disk_full_at(room):
        run = command(f"simulate profile {flags}")
    assert_refused(run, "cannot write simulated_profile.h5.*make room")
    assert [path.read_bytes() for path in Path().iterdir()] == [before]


def test_a_differentiated_spectrum_is_drawn_without_peaks(command, measured_data):
    code, _, err = command("plot -o a.png", measured_data / "measured/staib_aes_diff.vms")
    assert (code, "without peaks" in err, Path("a.png").exists()) == (0, True, True)
