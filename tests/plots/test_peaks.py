import io
import pickle
from dataclasses import replace

import numpy as np
import pytest

import fastpeaks as fp
from fastpeaks._plots import peak_counts
from fastpeaks._plots.cells import Cells
from fastpeaks._plots.images import energy_ruler
from fastpeaks._results.base import region_of
from fastpeaks._stack import Axis

from .support import (
    CENTRES,
    ENERGY,
    depth,
    drawn_texts,
    images,
    labels,
    layout_faults,
    pixels,
    stack,
    tagged,
    value_at,
    words,
)


def detect(data, **options):
    return fp.detect(data, **{"method": "der", "gain": 1, "k": 5} | options)


@pytest.mark.parametrize("method", ["multiscale", "der", "pb", "bgd"])
def test_a_spectrum_shows_its_peaks_and_their_significance(method):
    spectrum = stack()
    peaks = fp.detect(spectrum, method=method, gain=2.5)
    figure = peaks.plot()
    assert len(peaks) >= 2
    np.testing.assert_array_equal(tagged(figure, "peaks")[0].get_xdata(), peaks.energy)
    heights = np.concatenate([dots.get_ydata() for dots in tagged(figure, "listed")])
    assert sorted(heights) == sorted(peaks.significance)
    if method in ("der", "bgd"):
        curve = tagged(figure, "statistic")[0].get_ydata()
        np.testing.assert_allclose(curve[peaks.channel], peaks.significance, rtol=1e-5)
    else:
        assert len(tagged(figure, "stems")[0].get_segments()) == len(peaks)
    assert [text.get_text() for text in labels(figure)] == [f"{e:.1f}" for e in peaks.energy[::-1]]
    assert not layout_faults(figure)


def test_a_significant_edge_is_shown_as_not_listed():
    counts = np.random.default_rng(0).poisson(np.where(ENERGY > 285, 2000, 200))
    figure = fp.detect(counts, ENERGY, gain=1).plot()
    (threshold,) = set(tagged(figure, "threshold")[0].get_ydata())
    assert np.nanmax(tagged(figure, "statistic")[0].get_ydata()) <= threshold
    assert 285 < tagged(figure, "rejected")[0].get_xdata().min() < 295
    assert not tagged(figure, "listed")


def test_the_significance_panel_can_be_left_out():
    assert len(fp.detect(stack()).plot(significance=False).axes) == 1


@pytest.mark.parametrize(
    ("facts", "label", "limits"),
    [
        ({"energy": ENERGY[::-1]}, "Binding energy (eV)", (300, 270)),
        ({"energy_kind": "kinetic"}, "Kinetic energy (eV)", (270, 300)),
        ({"energy_kind": "kinetic", "photon_energy": 1000.0}, "Binding energy (eV)", (730, 700)),
        ({"energy_kind": "unknown"}, "Energy (eV)", (300, 270)),
        ({"energy_kind": "unknown", "energy": ENERGY[::-1]}, "Energy (eV)", (270, 300)),
    ],
)
@pytest.mark.parametrize("shape", [(), (3,), (20,), (6, 5)])
def test_the_energy_axis_follows_the_habits_of_the_field(facts, label, limits, shape):
    figure = detect(stack(*shape, **facts)).plot()
    (axes,) = [axes for axes in figure.axes if axes.get_xlabel() == label]
    assert axes.get_xlim() == pytest.approx(limits)


def test_an_array_without_energies_is_drawn_by_channel():
    assert "Channel" in words(detect(stack().stored).plot())


def test_a_picked_spectrum_is_drawn_within_its_range_and_named():
    data = stack(4, 5, heights=np.arange(100, 2100, 100).reshape(4, 5, 1))
    figure = detect(data, energy_range=(275, 285))[2, 3].plot()
    inside = (ENERGY >= 275) & (ENERGY <= 285)
    np.testing.assert_array_equal(figure.axes[0].lines[0].get_ydata(), data.stored[2, 3, inside])
    assert tagged(figure, "peaks")[0].get_ydata() == pytest.approx([1450], rel=0.1)
    assert any("1 peak in spectrum [2, 3]" in text for text in words(figure))


def test_a_short_series_names_its_spectra_from_the_top():
    names = Axis("sample", np.array(["first", "second", "third"]))
    figure = detect(stack(3, heights=[[400, 400], [400, 0], [0, 0]], axes=(names,))).plot()
    marks = tagged(figure, "peaks")
    assert [len(mark.get_xdata()) for mark in marks] == [2, 1, 0]
    (side,) = figure.axes[0].child_axes
    places = {text.get_text(): int(text.get_position()[1]) for text in side.get_yticklabels()}
    assert places == {"first": 2, "second": 1, "third": 0}
    assert [int(mark.get_ydata()[0]) for mark in marks[:2]] == [2, 1]


@pytest.mark.parametrize("direction", [1, -1])
def test_a_profile_puts_colours_and_dots_at_their_true_depth_and_energy(direction):
    levels = (np.arange(20.0) ** 1.5)[::direction]
    heights = np.zeros((20, 2))
    heights[12, 0] = heights[:, 1] = 400
    axes = (Axis("depth", levels, "nm"),)
    peaks = detect(stack(20, heights=heights, axes=axes, energy=ENERGY[::direction]))
    figure = peaks.plot()
    (image,), (dots,) = images(figure), tagged(figure, "peaks")
    np.testing.assert_array_equal(dots.get_xydata().T, [peaks.energy, levels[peaks.spectrum]])
    dots.set_visible(False)
    assert value_at(image, CENTRES[0], levels[12]) > 350
    assert value_at(image, CENTRES[0], levels[11]) < 100
    top = image.axes.get_ylim()[1]
    assert abs(top - levels[0]) < abs(top - levels[-1])
    assert "Depth (nm)" in words(figure)
    assert not layout_faults(figure)


def test_a_long_profile_reads_few_spectra_but_counts_every_peak():
    heights = np.zeros((3000, 2))
    heights[1001, 0] = 400
    data = stack(3000, heights=heights, axes=depth(3000))
    peaks = detect(data, k=6)
    figure = peaks.plot()
    spectra, counts = (image.get_array() for image in images(figure))
    assert len(spectra) <= 400
    assert spectra.max() < 100
    assert counts.sum() * 10 == pytest.approx(len(peaks))
    assert counts.sum(axis=1).argmax() == 100
    assert not layout_faults(figure)


def test_the_counts_of_a_map_match_a_plain_loop(monkeypatch):
    monkeypatch.setattr(peak_counts, "PIECE_ROWS", 7)
    monkeypatch.setattr("fastpeaks._plots.cells.MAP_SIDE", 4)
    heights = np.random.default_rng(1).choice([0, 300, 900], (2, 7, 9, 2))
    heights[:, :2, :3] = 0
    peaks = detect(stack(2, 7, 9, heights=heights))
    cells = Cells.of(region_of(peaks), 1)
    counts = peak_counts.count_on_map(peaks, cells, energy_ruler(region_of(peaks)))
    assert cells.shape == (4, 3)
    assert counts.by_energy.sum() == len(peaks)
    for cell, (row, column) in enumerate(np.ndindex(cells.shape)):
        own = peaks[:, 2 * row : 2 * row + 2, 3 * column : 3 * column + 3]
        assert counts.number[cell] == len(own) / np.prod(own.shape)
        tallest = [own.height.max(), own.energy[own.height.argmax()]] if len(own) else [np.nan] * 2
        np.testing.assert_array_equal([counts.height[cell], counts.energy[cell]], tallest)


@pytest.mark.parametrize("shape", [(), (3,), (20,), (150,), (6, 5)])
def test_a_table_without_its_spectra_is_still_drawn(shape):
    data = stack(*shape)
    alone = pickle.loads(pickle.dumps(detect(data)))
    figure = alone.plot()
    assert any("not at hand" in text for text in words(figure))
    assert tagged(figure, "peaks")
    assert not layout_faults(figure)
    assert not any("not at hand" in text.get_text() for text in alone.plot(data).texts)


def test_the_wrong_spectra_are_refused():
    with pytest.raises(fp.FastpeaksError, match="give the data analysed"):
        detect(stack(20)).plot(stack(21))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("value", [0.0, np.inf])
@pytest.mark.parametrize("shape", [(), (2,), (12,), (4, 3)])
def test_featureless_spectra_give_a_picture_that_says_so(value, shape):
    data = replace(stack(*shape), stored=np.full((*shape, len(ENERGY)), value))
    texts = drawn_texts(detect(data).plot())
    assert any(text.get_text().startswith("no peaks") for text in texts)


@pytest.mark.parametrize("shape", [(0, 50), (3, 0), (1,), (12, 1), (1, 1, 2), (1, 12, 1, 30)])
@pytest.mark.filterwarnings("ignore:the spectra of")
def test_degenerate_shapes_are_drawn(shape):
    figure = detect(np.ones(shape)).plot()
    assert ("There are no spectra to draw" in words(figure)) == (0 in shape)
    assert pixels(figure).std() > 0


def test_a_figure_can_be_pickled_and_shown_in_a_notebook():
    figure = detect(stack()).plot()
    copy = pickle.loads(pickle.dumps(figure))
    np.testing.assert_array_equal(pixels(copy), pixels(figure))
    assert io.BytesIO(figure._repr_png_()).read(4) == b"\x89PNG"
