from pathlib import Path

import pandas
import pytest

import fastpeaks as fp
from fastpeaks._simulate import Simulation, alloys, write_simulation


@pytest.fixture(autouse=True)
def inputs(command):
    write_simulation(Simulation(alloys(6), level=500), Path("a.h5"))
    Path("peaks.csv").write_text("energy,weight\n84,3\n87.7,3\n368.3,2\n762.1,1\n")


def in_python(**options):
    with fp.open("a.h5") as file:
        return fp.sweep(file["alloys"], **options)


def test_rows_are_those_of_python(command):
    run = command("sweep a.h5 --method der --points 5:17:2 --k 2 2.5 3 3.5 --reference peaks.csv")
    sweep, best = fp.load("a.sweep.h5")["alloys"], in_python(method="der", reference="peaks.csv")
    assert (run.code, list(sweep), sweep.provenance) == (0, list(best), best.provenance)
    assert f"Best: points {best.best['points']}, k {best.best['k']:g}, with a total" in run.out
    assert "4 reference peaks (weighted) within 1.5 eV" in run.out


def test_decimal_ranges_a_file_named_last_and_csv(command):
    run = command("sweep -o out.csv --method pb --points 9 --k 1.1:1.35:0.1 2 a.h5")
    table = pandas.read_csv("out.csv")
    assert table["k"].tolist() == [1.1, 1.2, 1.3, 2]
    assert table["false_peaks"].is_monotonic_decreasing
    assert "false peaks of noise alone" in run.out


def test_truth_and_picture(command):
    run = command("sweep a.h5 --reference a.h5 --plot score.png")
    assert "a list for each spectrum" in run.out
    assert Path("score.png").read_bytes().startswith(b"\x89PNG")


def test_a_long_table_shows_its_best_rows(command):
    run = command("sweep a.h5 --method der --k 1:5:0.1 --reference peaks.csv")
    assert "and 137 more, in the result" in run.out
    assert len(fp.load("a.sweep.h5")["alloys"]) == 287


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        ("--points 17:5:2", 2, "is empty"),
        ("--points 5:17", 2, "ranges such as 5:17:2"),
        ("--points 5:17:0", 2, "ranges such as 5:17:2"),
        ("--points 5:17:1", 2, "points is 6; give an odd"),
        ("--k two", 2, "takes numbers"),
        ("--k nan", 2, "above 0"),
        ("--k 1:inf:1", 2, "limit is 10,000"),
        ("--k 1:2:1e-30", 2, "limit is 10,000"),
        ("--k 1:3:0.001", 2, "14,007 combinations"),
        ("--min-area 1 2", 2, "no parameter"),
        ("--reference absent.csv", 1, "absent.csv"),
        ("--reference peaks.csv --range 900 1000", 1, "no energy inside the axis"),
        ("--reference peaks.csv --tolerance -1", 1, "tolerance"),
        ("--reference peaks.csv -o peaks.csv --force", 1, "input"),
        ("--plot score.doc", 1, ".png"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(command, words, code, message):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    run = command(f"sweep a.h5 --method der {words}")
    assert (run.code, run.out, run.err.count("\n")) == (code, "", 1)
    assert message in run.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_regions_that_the_reference_does_not_reach_are_left_out(command, measured_data):
    Path("tin.csv").write_text("binding energy\n486.7\n495.1\n")
    run = command("sweep --reference tin.csv", measured_data / "measured/phi_SnO2_depth.pro")
    assert "hold no reference peak: C1s" in run.err
    result = fp.load("phi_SnO2_depth.sweep.h5")
    assert sorted(result) == ["Sn3d5", "Su1s"]
    assert result["Sn3d5"].best["matched"] > 50
