import numpy as np
import pytest

import fastpeaks as fp

from .support import ENERGY, counted, line

COUNTS = counted(200 + line(270, 900) + line(290, 900), 12)
WINDOWS = {"low": (266, 274), "high": (286, 294)}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"windows": {"C": (280, 290), "O 1s": (525, 535)}}, r"'O 1s' \(525 to 535\) is outside"),
        ({"windows": {"a": (1, 2), "b": (3, 4)}}, "'a' .*, 'b' .* are outside .* 260 to 300 eV"),
        ({"windows": {"thin": (280, 280.1)}}, "'thin' .* under 3 channels"),
        ({"windows": {"a": (280, np.nan)}}, "'a' is not two finite energies"),
        ({"windows": {"a": (1, 2, 3)}}, "'a' is not two finite energies"),
        ({"windows": (280, 290)}, "a window is not two finite energies"),
        ({"windows": [(280, 290), (290, 280)]}, "two windows '280 to 290'"),
        ({"windows": "C 1s"}, "give them as"),
        ({"windows": {}}, "no windows"),
        ({"background": "tougaard"}, "choose linear or shirley"),
        ({"false_lines": 0}, "above 0"),
        ({"false_lines": "few"}, "above 0"),
        ({"max_width": -1}, "max_width is -1"),
        ({"bin": 0}, "bin"),
    ],
)
def test_a_bad_argument_is_named(options, message):
    with pytest.raises(fp.FastpeaksError, match=message):
        fp.lines(COUNTS, ENERGY, **options)


def test_a_window_partly_outside_is_named_and_measured():
    with pytest.warns(fp.FastpeaksWarning, match="'edge' .* partly outside"):
        lines = fp.lines(COUNTS, ENERGY, windows={"edge": (250, 275)})
    assert lines.area.mean() == pytest.approx(900, rel=0.05)


@pytest.mark.parametrize(
    "counts",
    [
        counted(np.full(401, 50.0), 6, 5),
        np.zeros((4, 401)),
        np.full((4, 401), 7),
        np.full((4, 401), np.nan),
        np.zeros((0, 401)),
        np.ones((4, 2)),
        np.ones((4, 1)),
    ],
)
def test_no_line_gives_an_empty_result_that_says_so_and_can_be_saved(counts, tmp_path):
    with pytest.warns(fp.FastpeaksWarning) as caught:
        lines = fp.lines(counts, ENERGY[: counts.shape[-1]])
    assert all(warning.category is fp.FastpeaksWarning for warning in caught)
    assert "no line was found" in str(caught[-1].message)
    lines.save(tmp_path / "a.h5")
    lines.save(tmp_path / "a.csv")
    for result in (lines, fp.load(tmp_path / "a.h5")["data"]):
        assert (len(result), result.area.shape) == (0, (0, *counts.shape[:-1]))
    assert lines.to_xarray().sizes["line"] == 0


def test_a_missing_end_that_cuts_a_line_is_named():
    counts = COUNTS.copy()
    counts[:, 312:] = np.nan
    with pytest.warns(fp.FastpeaksWarning, match="from 268.9 to 300 eV, .* flank of '270.. eV'"):
        fp.lines(counts, ENERGY)


def test_an_empty_pixel_of_a_sparse_map_is_a_measurement():
    counts = counted(0.001 + line(280, 0.1), 40, 40)
    assert (counts.sum(axis=-1) == 0).any()
    lines = fp.lines(counts, ENERGY)
    assert lines.area.mean() == pytest.approx(0.1, rel=0.1)


def test_the_input_is_not_changed():
    counts = COUNTS.copy()
    counts[3, :110] = 0
    before = counts.copy()
    fp.lines(counts, ENERGY)
    np.testing.assert_array_equal(counts, before)
