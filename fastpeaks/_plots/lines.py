"""The picture of a stack's lines: their windows, and a depth profile or a map of each."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure, FigureBase

from .._errors import FastpeaksError
from .._results.base import region_of
from .._results.lines import Lines
from .captions import among, captioned_figure, counted, empty_figure
from .cells import Cells
from .images import draw_dots, draw_stack
from .line_maps import draw_maps, map_panels, maps_height
from .means import CellMeans, cell_means
from .sample import read_spectra, sample_size
from .scales import area_units, energy_scale, falls, finite, value_scale
from .style import COLOURS, GREY, LINE, PALE, THIN, panel, parts, plain
from .trends import Trends, draw_trends, most_unlike
from .windows import UNCERTAIN_MARK, Colours, are_given, draw_windows, line_name

MOST_CURVES = 36  # of lines that the user has picked
CURVES_OF_A_CROWD = 6  # where more lines were found than there are colours
MOST_NAMED = 60  # lines on the spectrum
MOST_MAPPED = len(COLOURS)  # lines
MOST_DOTTED = 60  # rows of a profile's image
ERRORS = "errors ±1σ"


def plot_lines(lines: Lines, data: Any = None, names: Sequence[str] | None = None) -> Figure:
    """All lines or those named. A profile's spectra are `data`, or else those analysed."""
    region = region_of(lines)
    if not (region.n_spectra and len(region.energy)):
        return empty_figure(region)
    cells = Cells.of(region, sample_size(region))
    if not cells.rulers:
        return _spectrum(lines, _chosen(lines, names, len(lines)))
    if len(cells.rulers) == 1:
        picked = names is not None or are_given(lines)
        chosen = _chosen(lines, names, MOST_CURVES if picked else MOST_NAMED)
        return _profile(lines, chosen, cells, data, picked)
    return _maps(lines, _chosen(lines, names, MOST_MAPPED), cells)


def _chosen(lines: Lines, names: Sequence[str] | None, most: int) -> list[int]:
    """The lines that are named, or else the most significant, from left to right."""
    if names is None:
        kept = np.argsort(-lines.significance, kind="stable")[:most].tolist()
        across = region_of(lines).to_shown(lines.energy) * (-1 if falls(region_of(lines)) else 1)
        return sorted(kept, key=across.__getitem__)
    wanted = list(dict.fromkeys([names] if isinstance(names, str) else names))
    if unknown := [name for name in wanted if name not in lines.names]:
        known = ", ".join(map(repr, lines.names))
        remedy = f"choose from {known}" if known else "it has none"
        raise FastpeaksError(f"{lines.name!r} has no line {unknown[0]!r}; {remedy}")
    return [lines.names.index(name) for name in wanted]


def _figure(height: float, lines: Lines, chosen: Sequence[int], *notes: str) -> Figure:
    found = counted(len(lines), "window" if are_given(lines) else "line") + among(region_of(lines))
    if len(chosen) < len(lines):
        found = f"{len(chosen)} of {found}"
    background = plain(lines.provenance["parameters"]["background"]).replace("shirley", "Shirley")
    notes = (f"{background} background", *notes) if chosen else ()
    if lines.uncertain[list(chosen)].any():
        notes += (f"{UNCERTAIN_MARK} area uncertain",)
    return captioned_figure(height, region_of(lines), found, *notes)


def _pooling(cells: Cells) -> str:
    return cells.pooling() and f"means over {cells.pooling()}"


def _colours(lines: Sequence[int]) -> Colours:
    """Give each line a colour of its own or, if they are too many, all the same."""
    if len(lines) > len(COLOURS):
        return dict.fromkeys(lines, COLOURS[0])
    return dict(zip(lines, COLOURS, strict=False))


def _means(lines: Lines, chosen: Sequence[int], cells: Cells) -> tuple[CellMeans, CellMeans]:
    """Return the areas and the positions in each cell."""
    areas = cell_means(lines, chosen, cells, "area", "area_error")
    return areas, cell_means(lines, chosen, cells, "position", "position_error")


def _spectrum(lines: Lines, chosen: Sequence[int]) -> Figure:
    figure = _figure(4.4 if chosen else 3.0, lines, chosen, ERRORS)
    colours = _colours(chosen)
    grid = figure.add_gridspec(2, height_ratios=(2, 1)) if chosen else figure.add_gridspec()
    top = panel(figure, grid[0])
    draw_windows(top, lines, colours, 2.3)
    if not chosen:
        return figure
    axes = panel(figure, grid[1], sharex=top)
    region = region_of(lines)
    area, error = (finite(values).ravel() for values in (lines.area, lines.area_error))
    for line, colour in colours.items():
        x = region.to_shown(lines.energy)[line]
        axes.vlines(x, 0, area[line], colour, alpha=0.4, lw=LINE)
        axes.errorbar(x, area[line], error[line], fmt="o", c=colour, ms=2.5, lw=LINE, capsize=2)
    axes.axhline(0, color=PALE, lw=THIN, zorder=0)
    value_scale(axes.yaxis, "Area\n", area_units(region), area[list(chosen)])
    energy_scale(top, region, labelled=False)
    energy_scale(axes, region)
    figure.align_ylabels()
    return figure


def _profile(lines: Lines, chosen: Sequence[int], cells: Cells, data: Any, picked: bool) -> Figure:
    """Unless the user has `picked` the lines, a crowd of them gets only a few curves."""
    region = region_of(lines)
    (ruler,) = cells.rulers
    areas, positions = _means(lines, chosen, cells)
    rows = list(range(len(chosen)))
    notes = [ERRORS, _pooling(cells)]
    if not picked and len(chosen) > len(COLOURS):
        merit = np.where(lines.uncertain, 0, lines.significance)
        rows = most_unlike(areas.values, merit[list(chosen)], CURVES_OF_A_CROWD)
        notes.insert(0, f"curves of {CURVES_OF_A_CROWD} that differ")
    colours = _colours([chosen[row] for row in rows])
    trends = Trends(
        [line_name(lines, line) for line in colours],
        list(colours.values()),
        areas.rows(rows),
        positions.rows(rows),
        region.to_shown(lines.energy[list(colours)]),
    )
    if trends.smoothing > 1:
        notes.append(f"running means of {trends.smoothing}")

    spectra = read_spectra(lines, data, ruler.middles)
    has_image = spectra is not None or bool(chosen)
    upper = 3.5 if has_image else 2.0
    lower = trends.height(ruler) if chosen else 0
    figure = _figure(0.2 + upper + lower, lines, chosen, *notes)
    above: FigureBase = figure
    if chosen:
        above, below = parts(figure, upper, lower)
        draw_trends(below, region, ruler, trends)
    grid = above.add_gridspec(1 + has_image, height_ratios=(1.3, 1)[: 1 + has_image])
    top = panel(above, grid[0])
    draw_windows(top, lines, dict.fromkeys(chosen, GREY) | colours, 1.6)
    if has_image:
        axes = panel(above, grid[1], sharex=top)
        draw_stack(axes, region, ruler, spectra)
        every = slice(None, None, math.ceil(len(ruler) / MOST_DOTTED))
        energies, places = np.broadcast_arrays(positions.values[:, every], ruler.centres[every])
        draw_dots(axes, energies.ravel(), places.ravel(), energies.shape[1], 1.2)
        energy_scale(top, region, labelled=False)
        energy_scale(axes, region)
        above.align_ylabels()
    return figure


def _maps(lines: Lines, chosen: Sequence[int], cells: Cells) -> Figure:
    colours = _colours(chosen)
    if not chosen:
        figure = _figure(2.3, lines, chosen)
        draw_windows(panel(figure), lines, colours, 1.6)
        return figure
    names = [line_name(lines, line) for line in chosen]
    means = _means(lines, chosen, cells)
    panels = map_panels(region_of(lines), cells, names, list(colours.values()), *means)
    height = maps_height(panels, cells)
    figure = _figure(2.3 + height, lines, chosen, _pooling(cells))
    spectrum, maps = parts(figure, 2.1, height)
    draw_windows(panel(spectrum), lines, colours, 1.6)
    draw_maps(maps, panels, cells)
    return figure
