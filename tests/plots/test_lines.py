from dataclasses import replace

import numpy as np
import pytest

import fastpeaks as fp
from fastpeaks._plots import plot_lines
from fastpeaks._plots.images import colour_limits, signed_colours
from fastpeaks._plots.labels import Labels
from fastpeaks._plots.means import out_of_the_noise
from fastpeaks._stack import Axis

from .support import (
    ENERGY,
    depth,
    images,
    labels,
    layout_faults,
    stack,
    tagged,
    value_at,
    words,
)

WINDOWS = {"high": (290, 294), "low": (278, 282)}


def measure(data, windows=WINDOWS):
    return fp.lines(data, windows=windows, gain=1)


def comb(count, *shape, **facts):
    """So many lines, the first of them the strongest."""
    centres = np.linspace(20, 580, count)
    heights, energy = np.linspace(2000, 200, count), np.linspace(600, 0, 3001)
    data = stack(*shape, heights=heights, centres=centres, energy=energy, **facts)
    return measure(data, {f"line {i}": (e - 2, e + 2) for i, e in enumerate(centres)})


def test_a_profile_shows_each_area_in_its_band_of_error():
    data = stack(20, heights=np.linspace([900, 0], [100, 300], 20), axes=depth(20))
    lines = measure(data)
    figure = plot_lines(lines, data)
    curves, bands = tagged(figure, "trend"), tagged(figure, "error")
    for line, (curve, band) in enumerate(zip(curves[:2], bands[:2], strict=True)):
        np.testing.assert_allclose(curve.get_xydata().T, [data.axes[0].values, lines.area[line]])
        outline = band.get_paths()[0].vertices
        spread = np.ptp(outline[outline[:, 0] == 10, 1])
        assert spread == pytest.approx(2 * lines.area_error[line, 5])
    np.testing.assert_allclose(curves[2].get_ydata(), lines.position[0] - lines.energy[0])
    outline = bands[2].get_paths()[0].vertices
    assert np.ptp(outline[outline[:, 0] == 10, 1]) == pytest.approx(2 * lines.position_error[0, 5])
    assert {"Shift from", f"{lines.energy[0]:.1f} eV"} <= set(words(figure))
    assert [text.get_text() for text in curves[0].axes.get_legend().get_texts()] == list(WINDOWS)
    assert [text.get_color() for text in labels(figure)] == [c.get_color() for c in curves[:2]]
    np.testing.assert_array_equal(images(figure)[0].get_array()[:, ::-1], data.stored)
    assert {"Depth (nm)", "Area (counts · eV)", "Binding energy (eV)"} <= set(words(figure))
    assert not layout_faults(figure)


def test_windows_and_positions_of_a_kinetic_axis_are_shown_as_binding_energies():
    data = stack(12, energy_kind="kinetic", photon_energy=1000.0)
    figure = plot_lines(measure(data, {"only": (706, 710)}))
    across = tagged(figure, "window")[0].get_paths()[0].vertices[:, 0]
    assert (across.min(), across.max()) == pytest.approx((706, 710), abs=0.11)
    assert tagged(figure, "peaks")[0].get_xdata() == pytest.approx([708] * 12, abs=0.2)


def test_a_long_profile_is_pooled_with_the_error_of_the_mean():
    lines = measure(stack(1200), {"high": WINDOWS["high"]})
    figure = plot_lines(lines)
    curve, outline = tagged(figure, "trend")[0], tagged(figure, "error")[0].get_paths()[0].vertices
    np.testing.assert_allclose(curve.get_ydata(), lines.area[0].reshape(-1, 3).mean(axis=1))
    error = np.linalg.norm(lines.area_error[0, :3]) / 3
    assert np.ptp(outline[outline[:, 0] == 1, 1]) == pytest.approx(2 * error)
    assert any("means over 3 spectra" in text for text in words(figure))


def test_separate_samples_are_not_joined_and_a_value_between_gaps_is_marked():
    samples = (Axis("sample", np.array(["b", "a", "b"])),)
    assert tagged(plot_lines(measure(stack(3, axes=samples))), "trend")[0].get_linestyle() == "None"
    data = stack(50)
    data.stored[[9, 11]] = np.nan
    marked = tagged(plot_lines(measure(data)), "trend")[0].get_markevery()
    assert np.flatnonzero(marked).tolist() == [10]


@pytest.mark.parametrize("names", ["yx", "xy"])
@pytest.mark.parametrize("direction", [1, -1])
def test_a_map_lies_on_its_coordinates_and_to_scale(names, direction):
    first, second = 10 + 2.0 * np.arange(6)[::direction], 50 + 3.0 * np.arange(8)
    heights = np.zeros((6, 8, 2))
    heights[1, 6, 0] = heights[4, 2, 1] = 1000
    axes = (Axis(names[0], first, "µm"), Axis(names[1], second, "µm"))
    lines = measure(stack(6, 8, heights=heights, axes=axes))
    figure = plot_lines(lines)
    spots = [dict(zip(names, (first[i], second[j]), strict=True)) for i, j in [(1, 6), (4, 2)]]
    for line, image in enumerate(images(figure)[:2]):
        assert image.axes.get_title("left") == lines.names[line]
        assert value_at(image, **spots[line]) == pytest.approx(lines.area[line].max(), rel=0.02)
        assert value_at(image, **spots[1 - line]) < 0.1 * lines.area[line].max()
        (width, _), (_, height) = image.axes.transData.get_affine().get_matrix()[:2, :2]
        assert width == pytest.approx(height)
    assert {"x (µm)", "y (µm)"} <= set(words(figure))
    assert not layout_faults(figure)


def test_axes_before_a_map_are_averaged_over_and_unknown_areas_stay_blank():
    data = stack(3, 4, 5)
    data.stored[0, 0, 0] = data.stored[:, 1, 1] = np.nan
    lines = measure(data)
    figure = plot_lines(lines)
    drawn = images(figure)[0].get_array()
    assert drawn[0, 0] == pytest.approx(lines.area[0, 1:, 0, 0].mean())
    assert np.argwhere(drawn.mask).tolist() == [[1, 1]]
    assert any("means over every axis_0" in text for text in words(figure))


def test_a_spike_does_not_set_the_colours_but_a_particle_does():
    values = np.random.default_rng(0).normal(size=(200, 200))
    values[5, 5] = 1000
    assert colour_limits(values) == pytest.approx((-1.9, 1.9), abs=0.1)
    values[50:53, 50:53] = 30
    assert colour_limits(values)[1] == 30


def test_scattered_positions_from_noise_do_not_set_the_colours():
    positions = np.full((40, 40), np.nan)
    positions[:20, :20] = np.random.default_rng(0).normal(33, 0.02, (20, 20))
    positions[30:33, 30:33] = 33.4
    positions[22::2, 0:26:2] = 40
    assert colour_limits(positions) == pytest.approx((32.96, 33.4), abs=0.02)


def test_negative_areas_have_colours_of_their_own():
    colours = signed_colours(-50, 100)
    red, _, blue, _ = np.transpose([colours(0.0), colours(1 / 3)])
    assert red[0] > blue[0]
    assert red[1] < blue[1]


def test_only_a_map_that_needs_it_is_smoothed():
    noise, error = np.random.default_rng(0).normal(size=(128, 128)), np.ones((128, 128))
    particle = np.zeros_like(noise)
    particle[40:46, 70:76] = 1
    assert out_of_the_noise(noise, error)[1] == 1
    assert out_of_the_noise(noise + 10 * particle, error)[1] == 1
    noise[0, 0] = np.nan
    smooth, side = out_of_the_noise(noise + 1.5 * particle, error)
    assert side > 1
    assert particle.flat[np.nanargmax(smooth)]
    assert np.isnan(smooth).sum() == 1


@pytest.mark.parametrize(
    ("count", "shape", "drawn"),
    [
        (40, (), 40),
        (7, (12,), 7),
        (40, (12,), 36),
        (1, (4, 9), 1),
        (4, (9, 4), 4),
        (20, (4, 4), 8),
    ],
)
def test_many_lines_keep_the_strongest_and_stay_legible(count, shape, drawn):
    figure = plot_lines(comb(count, *shape))
    assert len(tagged(figure, "window")) == drawn
    assert not layout_faults(figure)
    placed = {text.get_text() for text in figure.findobj(Labels)[0].placed}
    assert placed == {f"line {i}" for i in range(drawn)}
    assert any(f"{drawn} of {count}" in text.get_text() for text in figure.texts) == (drawn < count)


def test_a_crowded_profile_gets_one_curve_for_each_layer():
    layers = np.kron(np.eye(6), np.ones((3, 1)))  # (level, layer)
    heights = np.kron(layers * [9, 8, 7, 3, 2, 1], [300, 900, 500])  # three lines a layer
    centres, energy = np.linspace(20, 580, 18), np.linspace(600, 0, 3001)
    lines = fp.lines(stack(18, heights=heights, centres=centres, energy=energy), gain=1)
    figure = plot_lines(lines)
    key = tagged(figure, "trend")[0].axes.get_legend()
    assert tuple(text.get_text() for text in key.get_texts()) == lines.names[1::3][::-1]
    assert len(tagged(figure, "window")) == 18
    assert not layout_faults(figure)
    assert len(tagged(plot_lines(lines, names=lines.names), "trend")) == 18


@pytest.mark.parametrize("background", ["linear", "shirley"])
def test_the_background_drawn_is_the_one_subtracted(background):
    data = stack()
    data.stored[ENERGY > 292] += 40
    lines = fp.lines(data, windows={"high": (289, 295)}, background=background, gain=1)
    x, level = tagged(plot_lines(lines), "baseline")[0].get_data()
    net = np.interp(x, ENERGY[::-1], data.stored[::-1]) - level
    assert 0.1 * net[np.abs(x - 292) < 3.01].sum() == pytest.approx(lines.area[0])


def test_the_shaded_area_is_the_one_reported():
    lines = measure(stack())
    x, y = tagged(plot_lines(lines, names=["high"]), "window")[0].get_paths()[0].vertices.T
    enclosed = abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2
    assert enclosed == pytest.approx(lines.area[0], rel=0.01)


def test_repeats_are_a_series_and_not_a_map():
    lines = measure(stack(5, 6, axes=(Axis("Loop", np.arange(5)), Axis("Scan", np.arange(6)))))
    curve = tagged(plot_lines(lines), "trend")[0]
    np.testing.assert_allclose(curve.get_ydata(), lines.area[0].ravel())


def test_noisy_curves_get_a_panel_and_a_colour_each():
    centres = np.linspace(274, 296, 5)
    data = stack(100, heights=6, centres=centres)
    figure = plot_lines(measure(data, {f"{e:g}": (e - 1.5, e + 1.5) for e in centres}))
    curves = [curve for curve in tagged(figure, "trend") if "Area" in curve.axes.get_ylabel()]
    assert len({curve.axes for curve in curves}) == len({c.get_color() for c in curves}) == 5
    assert len(tagged(figure, "points")) >= 5
    assert not layout_faults(figure)


def test_a_map_of_position_shows_a_small_shifted_island():
    data = stack(20, 20, centres=[292.0])
    data.stored[3:6, 3:6] = stack(3, 3, centres=[292.4]).stored
    position = images(plot_lines(measure(data, {"only": (289, 295)})))[1]
    assert position.get_clim() == pytest.approx((292, 292.4), abs=0.05)


def test_a_binding_energy_that_is_counted_negative_falls_in_size():
    data = stack(energy=-ENERGY, centres=[-280.0])
    assert plot_lines(fp.lines(data, gain=1)).axes[0].get_xlim() == (-300, -270)


def test_lines_are_picked_by_name():
    lines = comb(20, 3, 4)
    titles = [i.axes.get_title("left") for i in images(plot_lines(lines, names=["line 19"]))]
    assert titles == ["line 19", "line 19: position"]
    with pytest.raises(fp.FastpeaksError, match="no line 'Au'; choose from 'line 0'"):
        plot_lines(lines, names=["Au"])


@pytest.mark.filterwarnings("error", "ignore:no line was found", "ignore:.* has gaps")
@pytest.mark.parametrize("shape", [(), (12,), (4, 3)])
def test_no_lines_and_no_areas_still_give_a_picture(shape):
    blank = stack(*shape, heights=0)
    assert any(text.startswith("no lines") for text in words(fp.lines(blank, gain=1).plot()))
    holed = replace(blank, stored=np.where(abs(ENERGY - 292) < 0.8, np.nan, blank.stored))
    with pytest.warns(fp.FastpeaksWarning, match="no area for 'high'"):
        lines = measure(holed)
    assert "high" in [text.get_text() for text in labels(lines.plot())]
