from pathlib import Path

import h5py
import pytest

from .support import ENERGY, stack


@pytest.fixture
def spectra(command):
    """two.h5, in the current folder: a profile and a map."""
    with h5py.File("two.h5", "w") as file:
        for name, shape in {"profile": (12,), "map": (4, 3)}.items():
            group = file.create_group(name)
            group["counts"], group["energy"] = stack(*shape).stored, ENERGY
            group.attrs.update(NX_class="NXdata", signal="counts")
            group.attrs["axes"] = ["."] * len(shape) + ["energy"]
    return Path("two.h5")


@pytest.fixture
def results(command, spectra):
    assert command("detect two.h5 --method der --gain 1").code == 0
    assert command("lines two.h5 --window C 290 294 --window D 278 282 --gain 1").code == 0


def pictures(suffix="svg"):
    return sorted(str(path) for path in Path().rglob(f"*.{suffix}"))


def test_a_file_of_spectra_is_drawn_with_its_peaks_and_nothing_else_is_written(command, spectra):
    run = command("plot two.h5")
    assert (run.code, run.err) == (0, "")
    assert sorted(run.out.splitlines()) == ["Picture: two.map.png", "Picture: two.profile.png"]
    assert sorted(map(str, Path().iterdir())) == ["two.h5", "two.map.png", "two.profile.png"]
    assert command("plot two.h5 --region map --index 1,2 -o one.svg").code == 0
    assert "2 peaks in spectrum [1, 2], by multiscale" in Path("one.svg").read_text()


@pytest.mark.parametrize(
    ("run", "kind", "count"),
    [
        ("detect --method der bgd", "peaks", 2),
        ("lines", "lines", 1),
        ("sweep --method der --k 2 3", "sweep", 1),
    ],
)
def test_a_result_gives_the_pictures_of_its_own_run(command, spectra, run, kind, count):
    name, *options = run.split()
    assert command(f"{name} two.h5 --region profile --gain 1 --plot a.png", *options).code == 0
    assert command(f"plot two.{kind}.h5 -o b.png").code == 0
    made = pictures("png")
    assert [name.replace("a", "b", 1) for name in made[:count]] == made[count:]
    content = [Path(name).read_bytes() for name in made]
    assert content[:count] == content[count:]


def test_several_files_go_to_a_folder_and_a_bad_one_stops_no_other(command, results):
    Path("out").mkdir()
    run = command("plot absent.h5 two.peaks.h5 two.lines.h5 --region map -o out")
    assert run.code == 1
    assert "absent.h5" in run.err
    assert pictures("png") == ["out/two.lines.png", "out/two.peaks.png"]


def test_lines_and_spectra_are_picked(command, results):
    assert command("plot two.lines.h5 --region map --line D -o a.svg").code == 0
    assert "1 of 2 windows" in Path("a.svg").read_text()
    assert command("plot two.peaks.h5 --region profile --index 2:10:2 -o a.svg").code == 0
    assert "in 4 spectra" in Path("a.svg").read_text()


def test_spectra_that_have_moved_are_missed_until_they_are_given(command, spectra, results):
    spectra.rename("moved.h5")
    run = command("plot two.peaks.h5 --region profile -o a.svg")
    assert run.code == 0
    assert "warning" in run.err
    assert "not at hand" in Path("a.svg").read_text()
    run = command("plot two.peaks.h5 --region profile --data moved.h5 -o a.svg")
    assert (run.code, run.err) == (0, "")
    assert "not at hand" not in Path("a.svg").read_text()


@pytest.mark.parametrize("source", ["two.h5", "two.peaks.h5"])
def test_no_input_is_replaced_even_by_force(command, results, source):
    Path("link.png").symlink_to(source)
    before = Path(source).read_bytes()
    run = command("plot two.peaks.h5 --region map -o link.png --force")
    assert (run.code, "is an input" in run.err) == (1, True)
    assert Path(source).read_bytes() == before


def test_a_picture_from_elsewhere_is_replaced_only_by_force(command, results):
    Path("photo.png").write_bytes(b"precious")
    assert "--force" in command("plot two.peaks.h5 --region map -o photo.png").err
    assert Path("photo.png").read_bytes() == b"precious"
    assert command("plot two.peaks.h5 --region map -o photo.png --force").code == 0
    assert Path("photo.png").read_bytes().startswith(b"\x89PNG")


def test_bad_requests_get_one_line_and_no_picture(command, results):
    assert command("detect two.h5 --method der --gain 1 -o table.csv").code == 0
    Path("stopped.h5.partial").mkdir()
    complaints = {
        "": "give a FILE",
        "table.csv": "is a CSV result",
        "stopped.h5": "is unfinished",
        "two.peaks.h5 -o a.jpg": ".png, .svg or .pdf",
        "two.peaks.h5 -o nowhere/a.png": "folder does not exist",
        "two.peaks.h5 --region Au": "no region 'Au'; choose from",
        "two.peaks.h5 --index 99": "lies outside",
        "two.peaks.h5 --index 1,2,3": "lies outside",
        "two.peaks.h5 --index 1.5": "is not an index",
        "two.peaks.h5 --index ::0": "is not an index",
        "two.peaks.h5 --line C": "leave out --line",
        "two.lines.h5 --line Au": "no line 'Au'; choose from 'C', 'D'",
        "two.lines.h5 --index 1": "picks spectra from peaks",
        "two.h5 --line C": "is for a result",
    }
    for words, complaint in complaints.items():
        run = command(f"plot {words}")
        assert run.code
        assert complaint in run.err
        assert run.err.count("\n") == 1
    assert not pictures("png")
