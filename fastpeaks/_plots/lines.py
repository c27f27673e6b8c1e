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
from .images import draw_dots, draw_map, draw_stack, map_aspect
from .line_means import line_means, out_of_the_noise
from .sample import read_spectra, sample_size
from .scales import area_units, energy_scale, falls, finite, value_scale
from .style import COLOURS, GREY, LINE, PALE, THIN, heading, panel, parts, plain
from .trends import CURVES_A_PANEL, draw_trends, group_by_strength, most_unlike, trends_height
from .windows import Colours, are_given, draw_windows, line_name

MOST_CURVES, MOST_MARKED, MOST_MAPS = 36, 60, 15  # lines
MOST_DOTTED = 60  # rows of a profile's image
MAP_WIDTHS = {1: 2.6, 2: 2.45, 3: 1.45}  # inches, by the number side by side
ERRORS = "errors \u00b11\u03c3"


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
        chosen = _chosen(lines, names, MOST_CURVES if picked else MOST_MARKED)
        return _profile(lines, chosen, cells, data, picked)
    return _maps(lines, _chosen(lines, names, MOST_MAPS), cells)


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
    return captioned_figure(height, region_of(lines), found, *notes)


def _pooling(cells: Cells) -> str:
    return cells.pooling() and f"means over {cells.pooling()}"


def _in_turn(chosen: Sequence[int]) -> Colours:
    return {line: COLOURS[rank % len(COLOURS)] for rank, line in enumerate(chosen)}


def _spectrum(lines: Lines, chosen: Sequence[int]) -> Figure:
    figure, colours = _figure(4.4 if chosen else 3.0, lines, chosen, ERRORS), _in_turn(chosen)
    grid = figure.add_gridspec(2, height_ratios=(2, 1)) if chosen else figure.add_gridspec()
    top = panel(figure, grid[0])
    draw_windows(top, lines, colours, 2.3)
    if not chosen:
        return figure
    axes, region = panel(figure, grid[1], sharex=top), region_of(lines)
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
    region, (ruler,) = region_of(lines), cells.rulers
    means, rows = line_means(lines, chosen, cells), read_spectra(lines, data, ruler.middles)
    is_crowd = not picked and len(chosen) > 2 * CURVES_A_PANEL
    if is_crowd:
        groups = [most_unlike(means.area, lines.significance[list(chosen)])]
        colours = dict.fromkeys(chosen, GREY)
    else:
        groups, colours = group_by_strength(means.area), _in_turn(chosen)
    if is_crowd or len(groups) > 1:  # colours need only differ within a panel
        colours |= {chosen[row]: COLOURS[i] for group in groups for i, row in enumerate(group)}
    few = f"curves of the {CURVES_A_PANEL} that differ most" * is_crowd

    has_image = rows is not None or bool(chosen)
    upper, lower = 3.5 if has_image else 2.0, trends_height(groups, ruler) if chosen else 0
    figure = _figure(0.2 + upper + lower, lines, chosen, few, ERRORS, _pooling(cells))
    above: FigureBase = figure
    if chosen:
        above, below = parts(figure, upper, lower)
        draw_trends(below, lines, colours, ruler, means, groups)
    grid = above.add_gridspec(1 + has_image)
    top = panel(above, grid[0])
    draw_windows(top, lines, colours, 1.4)
    if has_image:
        axes = panel(above, grid[1], sharex=top)
        draw_stack(axes, region, ruler, rows)
        every = slice(None, None, math.ceil(len(ruler) / MOST_DOTTED))
        positions, places = np.broadcast_arrays(means.position[:, every], ruler.centres[every])
        draw_dots(axes, positions.ravel(), places.ravel(), positions.shape[1], 1.4)
        energy_scale(top, region, labelled=False)
        energy_scale(axes, region)
        above.align_ylabels()
    return figure


def _maps(lines: Lines, chosen: Sequence[int], cells: Cells) -> Figure:
    colours, count = _in_turn(chosen), len(chosen)
    if not count:
        figure = _figure(2.3, lines, chosen)
        draw_windows(panel(figure), lines, colours, 1.6)
        return figure
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    height = 0.4 + rows * (0.28 + MAP_WIDTHS[columns] * min(map_aspect(cells), 1.3))
    if count == 1:
        height = max(height, 2.1)
        figure = _figure(0.2 + height, lines, chosen, _pooling(cells))
        spectrum, maps = parts(figure, 1, 1, across=True)
    else:
        figure = _figure(2.3 + height, lines, chosen, _pooling(cells))
        spectrum, maps = parts(figure, 2.1, height)
    draw_windows(panel(spectrum), lines, colours, height - 0.5 if count == 1 else 1.6)

    grid, means = maps.add_gridspec(rows, columns), line_means(lines, chosen, cells)
    for place, line in enumerate(chosen):
        area, error = (values[place].reshape(cells.shape) for values in (means.area, means.error))
        area, side = out_of_the_noise(area, error)
        axes, labelled = panel(maps, grid[place]), (place + columns >= count, place % columns == 0)
        draw_map(axes, cells, area, "Area", area_units(region_of(lines)), labelled=labelled)
        smoothing = f", {side} \u00d7 {side} mean" * (side > 1)
        heading(axes, line_name(lines, line) + smoothing, colours[line])
    return figure
