import os
import subprocess
import sys

import matplotlib
import pytest

import fastpeaks as fp
from fastpeaks._plots import save_figure
from fastpeaks._results.output import PICTURES, Output

from .support import stack


@pytest.fixture(scope="module")
def peaks():
    return fp.detect(stack(12), method="der", gain=1)


def save(figure, path):
    with Output(path, PICTURES) as output:
        save_figure(figure, output)
    return path.read_bytes()


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.PDF", b"%PDF")]
)
def test_a_picture_replaces_its_earlier_self_with_the_same_bytes(peaks, name, start, tmp_path):
    settings = matplotlib.rcParams.copy()
    first = save(peaks.plot(), tmp_path / name)
    assert first.startswith(start)
    assert b"/Type3" not in first
    assert save(peaks.plot(), tmp_path / name) == first
    assert [path.name for path in tmp_path.iterdir()] == [name]
    assert dict.__eq__(matplotlib.rcParams, settings)


def test_a_failure_half_way_leaves_the_earlier_picture(peaks, tmp_path):
    figure = peaks.plot()
    earlier = save(figure, tmp_path / "a.svg")
    figure.axes[-1].lines[0].draw = lambda renderer: 1 / 0
    figure.set_layout_engine(None)  # so that it fails while writing
    with pytest.raises(ZeroDivisionError):
        save(figure, tmp_path / "a.svg")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [earlier]


def test_neither_pyplot_nor_a_display_is_needed(peaks, tmp_path):
    peaks.save(tmp_path / "peaks.h5")
    script = (
        "import sys; from fastpeaks._cli import main; "
        "sys.exit(main(['plot', 'peaks.h5']) or 'matplotlib.pyplot' in sys.modules)"
    )
    headless = {key: value for key, value in os.environ.items() if "DISPLAY" not in key}
    command = [sys.executable, "-c", script]
    subprocess.run(command, cwd=tmp_path, env=headless | {"MPLBACKEND": "tkagg"}, check=True)
    assert (tmp_path / "peaks.png").exists()
