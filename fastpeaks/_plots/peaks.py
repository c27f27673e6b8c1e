"""The picture of a peak table, which depends on the shape of its stack."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure, FigureBase

from .._results.base import origin_of, region_of
from .._results.peaks import Peaks
from .._results.region import Region
from .captions import among, captioned_figure, counted, empty_figure
from .cells import Cells, axis_label, step_name, varying_axes
from .images import (
    draw_dots,
    draw_map,
    draw_stack,
    energy_ruler,
    explain_colours,
    map_aspect,
    paint,
)
from .peak_counts import count_on_map, count_on_profile
from .sample import read_spectra, sample_size
from .scales import (
    Floats,
    energy_label,
    energy_scale,
    extent,
    intensity_units,
    mean_of_known,
    shown_energy,
    value_scale,
    whole_ticks,
)
from .spectrum import draw_curve, draw_spectrum, mark_peaks, peak_points
from .style import GREY, INK, NORMAL, PEAK_COLOUR, SMALL, THIN, heading, panel, parts, plain

MOST_CURVES = 10  # spectra that are drawn one above the other
MOST_DOTTED = 100  # spectra whose peaks are drawn on an image, before the dots would hide it
COUNT_CELLS = 300  # along energy
MEAN_HEIGHT = 1.3  # inches
NOT_AT_HAND = "the spectra are not at hand"


def plot_peaks(peaks: Peaks, data: Any = None, significance: bool = True) -> Figure:
    """The peaks on their spectra, which are `data` or else those that were analysed."""
    region = region_of(peaks)
    if not (region.n_spectra and len(region.energy)):
        return empty_figure(region)
    if region.n_spectra == 1:
        return _spectrum(peaks, data, significance)
    if region.n_spectra <= MOST_CURVES:
        return _series(peaks, data)
    cells = Cells.of(region, sample_size(region))
    return (_profile if len(cells.rulers) == 1 else _map)(peaks, data, cells)


def _figure(height: float, peaks: Peaks, rows: Floats | None, *notes: str) -> Figure:
    record = peaks.provenance
    given = [f"{key} {value:g}" for key, value in record["parameters"].items() if value is not None]
    method = plain(f"{record['method']} ({', '.join(given).replace('_', ' ')})")
    found = f"{counted(len(peaks), 'peak')}{among(region_of(peaks))}, by {method}"
    picked = origin_of(peaks).picked
    if picked is not None and len(picked.spectra) == 1:
        index = np.unravel_index(picked.spectra[0], picked.shape)
        found = found.replace(", by", f" in spectrum [{', '.join(map(str, index))}], by", 1)
    return captioned_figure(height, region_of(peaks), found, *notes, NOT_AT_HAND * (rows is None))


def _spectrum(peaks: Peaks, data: Any, significance: bool) -> Figure:
    rows = read_spectra(peaks, data, np.arange(1))
    figure = _figure(4.4 if significance and rows is not None else 3.0, peaks, rows)
    draw_spectrum(figure, peaks, None if rows is None else rows[0], significance)
    return figure


def _series(peaks: Peaks, data: Any) -> Figure:
    """Each spectrum fills a band of its own, the first at the top."""
    region = region_of(peaks)
    count = region.n_spectra
    rows = read_spectra(peaks, data, np.arange(count))
    figure = _figure(max(3.2, 1.2 + 0.55 * count), peaks, rows)
    axes = panel(figure)
    varying = varying_axes(region)
    for index in range(count):
        own = peaks[np.unravel_index(index, region.shape)]
        points = peak_points(own, None if rows is None else rows[index])
        low, high = extent([0, *points[:, 1]] if rows is None else rows[index])
        base = count - 1 - index
        scale = 0.85 / (high - low)
        points[:, 1] = base + scale * (points[:, 1] - low)
        if rows is None:
            axes.vlines(points[:, 0], base, points[:, 1], INK, lw=THIN)
        else:
            axes.plot(shown_energy(region), base + scale * (rows[index] - low), c=INK, lw=THIN)
        mark_peaks(axes, points, 2.8)
    steps = np.ndindex(*(len(axis.values) for axis in varying))
    names = [plain(", ".join(map(step_name, varying, step)), 28) for step in steps]
    axes.set(ylim=(-0.08, count), yticks=[], ylabel="Intensity, each scaled to its range")
    side = axes.secondary_yaxis("right")
    side.set_ticks(np.arange(count)[::-1] + 0.3, names, size=SMALL)
    side.set_ylabel(", ".join(map(axis_label, varying)), size=NORMAL)
    side.tick_params(length=0)
    side.spines[:].set_visible(False)
    energy_scale(axes, region)
    return figure


def _profile(peaks: Peaks, data: Any, cells: Cells) -> Figure:
    region = region_of(peaks)
    (ruler,) = cells.rulers
    rows = read_spectra(peaks, data, ruler.middles)
    is_long = region.n_spectra > MOST_DOTTED
    heights = [MEAN_HEIGHT] * (rows is not None) + [2.6] + [1.9] * is_long
    figure = _figure(0.7 + sum(heights), peaks, rows)
    panels = _along_energy(figure, region, rows, heights)
    axes = panels[0]
    draw_stack(axes, region, ruler, rows)
    dotted = ruler.middles[:: -(-len(ruler) // (MOST_DOTTED // 2 if is_long else MOST_DOTTED))]
    few = peaks[np.unravel_index(dotted, region.shape)]
    places = ruler.places[dotted][few.spectrum]
    draw_dots(axes, region_of(few).to_shown(few.energy, few.spectrum), places, len(dotted), 2.6)
    if is_long:
        drawn = "" if rows is None else f"{len(ruler)} spectra, and "
        heading(axes, f"Evenly spaced: {drawn}the peaks of {len(dotted)}", GREY)
        _draw_density(panels[1], peaks)
    return figure


def _draw_density(axes: Axes, peaks: Peaks) -> None:
    """Draw the density of all peaks, so that a thin layer between the drawn spectra still shows."""
    region = region_of(peaks)
    cells = Cells.of(region, COUNT_CELLS)
    energy = energy_ruler(region, COUNT_CELLS)
    counts = count_on_profile(peaks, cells, energy)
    norm = PowerNorm(0.5, 0, counts.max() or 1)
    image = paint(axes, energy, cells.rulers[0], counts, norm, "gray_r")
    explain_colours(axes, image, "Peaks per spectrum", "")
    draw_stack(axes, region, cells.rulers[0], None)
    heading(axes, "All peaks", GREY)


def _map(peaks: Peaks, data: Any, cells: Cells) -> Figure:
    region = region_of(peaks)
    # At random, since even steps could fall in one column of the map.
    size = min(region.n_spectra, sample_size(region))
    rows = read_spectra(peaks, data, np.random.default_rng(0).choice(region.n_spectra, size, False))
    energy = energy_ruler(region, COUNT_CELLS)
    counts = count_on_map(peaks, cells, energy)

    map_height = 0.75 + 1.4 * min(map_aspect(cells), 2)
    pooling = cells.pooling() and f"a cell pools {cells.pooling()}"
    heights = [MEAN_HEIGHT] * (rows is not None) + [0.9]
    upper = 0.5 + sum(heights)
    figure = _figure(0.2 + upper + map_height, peaks, rows, pooling)
    above, below = parts(figure, upper, map_height)
    (axes,) = _along_energy(above, region, rows, heights)
    axes.stairs(counts.by_energy, energy.edges, fill=True, color=PEAK_COLOUR, gid="peaks")
    value_scale(axes.yaxis, "Peaks", "", counts.by_energy)
    whole_ticks(axes.yaxis)
    axes.set_ylim(0, 1.05 * max(1, counts.by_energy.max()))

    grid = below.add_gridspec(1, 3, wspace=0.08)
    number, height, position = (panel(below, grid[place]) for place in range(3))
    limits = extent([0, counts.number.max()])
    draw_map(number, cells, counts.number, "", "", limits=limits)
    heading(number, "Peaks per spectrum")
    units = intensity_units(region)
    draw_map(height, cells, counts.height, "Height", units, labelled=(True, False))
    heading(height, "Tallest peak")
    label = energy_label(region)
    draw_map(position, cells, counts.energy, label, "", colours="plasma", labelled=(True, False))
    heading(position, "Its position")
    return figure


def _along_energy(
    figure: FigureBase, region: Region, rows: Floats | None, heights: list[float]
) -> list[Axes]:
    """Panels over one energy axis. The first takes the mean of any rows; the rest are returned."""
    panels: list[Axes] = []
    grid = figure.add_gridspec(len(heights), height_ratios=heights)
    for place in range(len(heights)):
        panels.append(panel(figure, grid[place], sharex=panels[0] if panels else None))
        energy_scale(panels[-1], region, labelled=len(panels) == len(heights))
    figure.align_ylabels()
    if rows is not None:
        name = "Mean" if len(rows) == region.n_spectra else f"Mean of {len(rows)}"
        draw_curve(panels.pop(0), region, mean_of_known(rows), f"{name}\n")
    return panels
