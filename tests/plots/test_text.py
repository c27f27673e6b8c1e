"""Labels find room, and text from files stays text."""

import re
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import isotonic_regression

import fastpeaks as fp
from fastpeaks._plots import save_figure
from fastpeaks._plots.labels import PITCH, spread
from fastpeaks._plots.scales import value_scale
from fastpeaks._plots.style import new_figure, panel
from fastpeaks._results.output import PICTURES, Output
from fastpeaks._stack import Axis

from .support import labels, layout_faults, stack, words

AWKWARD = r"_$\bad{$ =a/<b>"


@given(st.lists(st.floats(0, 400), min_size=1, max_size=40))
def test_labels_are_spread_as_little_as_keeps_them_apart(wanted):
    wanted = np.sort(wanted)
    places = spread(wanted, 0, 400)
    assert (np.diff(places) > PITCH - 1e-9).all()
    assert PITCH / 2 - 1e-9 <= places[0] <= places[-1] <= 400 - PITCH / 2 + 1e-9
    ranks = PITCH * np.arange(len(wanted))
    best = isotonic_regression(wanted - ranks).x + ranks
    np.testing.assert_allclose(spread(wanted, -1e4, 1e4), best, atol=1e-9)


def test_crowded_labels_clear_the_curve_favour_strong_peaks_and_follow_a_zoom():
    centres, heights = np.linspace(5, 595, 150), np.full(150, 400)
    heights[77] = 5000
    spectrum = stack(heights=heights, centres=centres, energy=np.linspace(600, 0, 6001))
    figure = fp.detect(spectrum, method="der", gain=1, k=4).plot()
    axes, placed = figure.axes[0], labels(figure)
    assert 30 < len(placed) < 150
    assert min(abs(float(text.get_text()) - centres[77]) for text in placed) < 0.1
    curve = axes.transData.transform(axes.lines[0].get_xydata())
    assert not any(text.get_window_extent().count_contains(curve) for text in placed)
    assert not layout_faults(figure)
    axes.set_xlim(140, 100)
    inside = centres[(centres > 100) & (centres < 140)][::-1]
    assert [float(text.get_text()) for text in labels(figure)] == pytest.approx(inside, abs=0.2)


@pytest.mark.parametrize(
    ("largest", "label", "tick"),
    [(9000, "I (c/s)", "9000"), (5e4, "I (10³ c/s)", "50"), (3e-5, "I (10⁻⁶ c/s)", "30")],
)
def test_a_power_of_ten_moves_into_the_units(largest, label, tick):
    axis = panel(new_figure(2)).yaxis
    value_scale(axis, "I", "c/s", [0, np.nan, largest])
    assert (axis.get_label_text(), axis.get_major_formatter()(largest)) == (label, tick)


@pytest.mark.parametrize("shape", [(), (3,), (12,), (4, 3)])
@pytest.mark.parametrize("kind", ["peaks", "lines"])
def test_names_from_files_are_drawn_as_they_are(shape, kind, tmp_path):
    axes = tuple(Axis(AWKWARD, np.array([AWKWARD] * n), AWKWARD) for n in shape)
    data = stack(*shape, name=AWKWARD, units=AWKWARD, axes=axes)
    if kind == "peaks":
        result = fp.detect(data, method="der", gain=1)
    else:
        result = fp.lines(data, windows={AWKWARD: (290, 294)}, gain=1)
    with (
        matplotlib.rc_context({"text.usetex": True}),
        Output(tmp_path / "a.svg", PICTURES) as output,
    ):
        save_figure(result.plot(), output)
    texts = [node.text for node in ElementTree.parse(output.path).iterfind(".//{*}text")]
    with_name = [text for text in texts if re.search("bad", text or "", re.IGNORECASE)]
    assert len(with_name) >= 2
    assert all(AWKWARD in text for text in with_name)


def test_long_names_and_control_characters_leave_the_layout_whole():
    long = "start\x1b\n" + "long " * 100 + "end"
    axes = (Axis(long, np.array([f"{long}{i}" for i in range(12)]), long),)
    data = stack(12, name=long, units=long, axes=axes)
    figure = fp.lines(data, windows={long: (290, 294)}, gain=1).plot()
    assert all(text.isprintable() for text in words(figure))
    assert not layout_faults(figure)
