"""Stacks to draw, and ways to read a figure back."""

import itertools

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

from fastpeaks._plots.labels import Labels
from fastpeaks._stack import Axis, Stack

ENERGY = np.linspace(300.0, 270.0, 301)
CENTRES = (292.0, 280.0)


def stack(*shape, heights=400.0, centres=CENTRES, energy=ENERGY, **facts):
    """Poisson spectra. `heights` broadcasts to (*shape, line)."""
    profiles = np.exp(-0.5 * ((energy - np.array(centres)[:, None]) / 0.5) ** 2)
    mean = 50 + np.broadcast_to(heights, (*shape, len(centres))) @ profiles
    counts = np.random.default_rng(0).poisson(mean).astype(float)
    return Stack(counts, energy, **{"energy_kind": "binding", "units": "counts"} | facts)


def depth(levels):
    return (Axis("depth", 2.0 * np.arange(levels), "nm"),)


def pixels(figure):
    """The figure as drawn, with the bottom row first."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[::-1]


def tagged(figure, gid):
    return figure.findobj(lambda artist: artist.get_gid() == gid)


def images(figure):
    return [image for axes in figure.axes for image in axes.images]


def value_at(image, x, y):
    """The value that the colour drawn at these coordinates stands for."""
    drawn = pixels(image.get_figure().figure)
    column, row = image.axes.transData.transform((x, y)).astype(int)
    levels = np.linspace(0, 1, 256)
    distance = np.abs(image.cmap(levels, bytes=True).astype(int) - drawn[row, column]).sum(axis=1)
    return float(image.norm.inverse(levels[distance.argmin()]))


def labels(figure):
    """The labels of peaks or lines that found room, from left to right."""
    pixels(figure)
    return [text for artist in figure.findobj(Labels) for text in artist.placed]


def drawn_texts(figure):
    """Every text that reaches the page, with its box."""
    canvas, found, draw = FigureCanvasAgg(figure), {}, Text.draw

    def record(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            found[text] = text.get_window_extent(renderer)

    Text.draw = record
    try:
        canvas.draw()
    finally:
        Text.draw = draw
    return found


def words(figure):
    """The texts of a figure, without the cost of drawing it."""
    texts = [text for text in figure.findobj(Text) if text.get_visible()]
    return [" ".join(text.get_text().split()) for text in texts]


def layout_faults(figure):
    """Texts that leave the page or run into one another."""
    texts = drawn_texts(figure)
    page = figure.bbox.padded(1)
    faults = [t.get_text() for t, box in texts.items() if page.count_contains(box.corners()) < 4]
    # A slanted text fills little of its box, and a title's box holds the notes under it.
    boxes = [
        (text.get_text(), box.padded(-2))
        for text, box in texts.items()
        if text.get_rotation() % 90 == 0 and not text.get_text().endswith("\n")
    ]
    pairs = itertools.combinations(boxes, 2)
    return faults + [(a, b) for (a, one), (b, other) in pairs if one.overlaps(other)]
