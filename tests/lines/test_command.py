import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import fastpeaks as fp
from fastpeaks._cli import main

from .support import ENERGY, assert_same, counted, line, read_csv

ROOT = Path(__file__).parents[2]
PROFILE = ROOT / "data/simulated_profile.h5"


def in_python(**options):
    with fp.open(PROFILE) as file:
        return fp.lines(file["profile"], **options)


def write_columns(counts):
    names = ",".join(["Binding energy (eV)", *(f"level {i}" for i in range(len(counts)))])
    np.savetxt("a.csv", np.column_stack([ENERGY, counts.T]), "%g", ",", header=names, comments="")


@pytest.mark.parametrize(
    ("words", "options"),
    [
        ("", {}),
        ("--bin 3 --range 440 560", {"bin": 3, "energy_range": (440, 560)}),
        ("--background shirley --gain 2", {"background": "shirley", "gain": 2}),
        ("--false-lines 0.5 --max-width 3", {"false_lines": 0.5, "max_width": 3}),
        (
            "--window O 526 536 --window Ag 364 378",
            {"windows": {"O": (526, 536), "Ag": (364, 378)}},
        ),
    ],
)
def test_the_command_gives_what_python_gives(command, words, options):
    run, expected = command(f"lines {words} --threads 2", PROFILE), in_python(**options)
    assert run.code == 0
    assert_same(fp.load("simulated_profile.lines.h5")["profile"], expected)
    assert all(f"\n  {name} " in run.out for name in expected.names)


def test_csv_and_a_picture(command):
    assert command("lines -o a.csv --plot a.svg", PROFILE).code == 0
    np.testing.assert_array_equal(read_csv("a.csv")["area"], in_python().area.ravel())
    assert "368.3 eV" in Path("a.svg").read_text()
    assert sorted(path.name for path in Path().iterdir()) == ["a.csv", "a.svg"]


def test_areas_clearly_below_zero_are_pointed_out(command):
    out = command("lines --window valley 369.5 373.5", PROFILE).out
    assert re.search(r"above the data in some spectra at valley\n.*--background shirley", out)
    assert "above the data" not in command("lines", PROFILE).out


def test_uncertain_lines_are_marked(command):
    out = command("lines", PROFILE).out
    assert re.findall(r"\n  (\d+)\.\d eV \? ", out) in (["91", "97"], ["90", "97"])
    assert "? marks a best estimate" in out
    assert "?" not in command("lines --range 350 390", PROFILE).out


def test_the_range_of_a_shift_is_that_of_the_table(command, measured_data):
    out = command("lines --region C1s -o a.h5", measured_data / "measured/phi_SnO2_depth.pro").out
    position = fp.load("a.h5")["C1s"].position[0]
    assert f"{np.nanmin(position):.1f} to {np.nanmax(position):.1f}" in out
    assert np.nanmax(position) - np.nanmin(position) > 0.7


def test_areas_of_intensities_without_units_are_not_said_to_be_energies(command):
    write_columns(counted(100 + line(280, 900), 8))
    assert "areas in intensity times eV" in command("lines a.csv").out


def test_no_line_and_missing_areas_are_said(command):
    write_columns(counted(np.full(len(ENERGY), 100.0), 3))
    run = command("lines a.csv")
    assert run.code == 0
    assert "No line was found" in run.out
    counts = counted(100 + line(280, 900), 8)
    counts[2, 195:205] = np.nan
    write_columns(counts)
    assert "280.0 eV has no area in 1 spectrum" in command("lines a.csv").out


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        ("--window U 1300 1310", 1, "'U' (1300 to 1310) is outside"),
        ("--window C 280 290 --range 300 400", 1, "'C' (280 to 290) is outside"),
        ("--window 280 290 C", 2, "a name and two energies"),
        ("--window C 280 290 --window C 1 9", 2, "two windows are named 'C'"),
        ("--false-lines 2", 1, "at most 1"),
        ("--plot a.bmp", 1, ".png"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_no_file(command, words, code, message):
    run = command(f"lines {words}", PROFILE)
    assert run.code == code
    assert message in run.err
    assert len(run.err.splitlines()) == 1
    assert not list(Path().iterdir())


def test_each_region_takes_the_windows_that_it_covers(command, measured_data):
    path = measured_data / "measured/phi_SnO2_depth.pro"
    run = command("lines -o a.h5 --window Sn 481 489 --window Si 97 107", path)
    names = {region: lines.names for region, lines in fp.load("a.h5").items()}
    assert names == {"Su1s": ("Sn", "Si"), "Si2p": ("Si",), "Sn3d5": ("Sn",)}
    assert "outside every window: C1s" in run.err


@pytest.mark.parametrize("page", ["lines.md", "pictures.md"])
def test_the_examples_in_the_docs_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "data", "data")
    examples = re.findall(r"```(sh|python)\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)
    assert examples
    for language, example in examples:
        if language == "python":
            exec(example, {})
        else:
            for words in map(shlex.split, example.splitlines()):
                assert main(words[1:]) == 0
