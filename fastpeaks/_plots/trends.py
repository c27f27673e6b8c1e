"""The area and position of lines along a depth profile or any other series."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.lines import Line2D

from .._results.base import region_of
from .._results.lines import Lines
from .cells import Ruler
from .line_means import Means
from .scales import Floats, area_units, extent, mean_step, value_scale
from .style import LINE, MARKERS, PALE, THIN, legend, panel
from .windows import Colours, line_name

CURVES_A_PANEL = 6
MOST_MARKED = 30  # points of a curve that are each given a marker
SIDE_BY_SIDE = 0.5  # of the way from one sample to the next, taken up by its points

_KEY = {"loc": "upper left", "bbox_to_anchor": (1, 1), "borderpad": 0, "borderaxespad": 0.3}
_TIGHT = {"labelspacing": 0.35, "handletextpad": 0.4, "handlelength": 1.2}


def group_by_strength(areas: Floats) -> list[list[int]]:
    """Rows in groups of like size, which can share a scale; the strongest first."""
    order = np.argsort(-np.nanmax(np.abs(areas), axis=1, initial=0), kind="stable")
    panels = math.ceil(len(order) / CURVES_A_PANEL)
    panels += panels % 2 * (panels > 1)  # they stand in pairs
    return [group.tolist() for group in np.array_split(order, panels)] if panels else []


def most_unlike(areas: Floats, significance: Floats) -> list[int]:
    """A panel's worth of rows, the strongest first. The lines of one element run alike.

    Each next row has the highest significance times its unlikeness to those before, which is one
    less the cosine of the angle to the nearest of them.
    """
    known = np.nan_to_num(areas).clip(0)  # what lies below zero says nothing of the sample
    shapes = known / np.maximum(np.linalg.norm(known, axis=1), np.finfo(float).tiny)[:, None]
    unlikeness, rows = np.ones(len(areas)), []
    for _ in range(CURVES_A_PANEL):
        rows.append(int(np.argmax(significance * unlikeness)))
        unlikeness = np.minimum(unlikeness, 1 - shapes @ shapes[rows[-1]])
        unlikeness[rows[-1]] = -1
    return sorted(rows, key=lambda row: -known[row].max())


def trends_height(groups: list[list[int]], ruler: Ruler) -> float:
    """In inches."""
    names = 0 if ruler.is_scale else 0.7
    return names + max(2.2, 0.45 + 1.25 * math.ceil(len(groups) / 2))


def draw_trends(
    figure: FigureBase,
    lines: Lines,
    colours: Colours,
    ruler: Ruler,
    means: Means,
    groups: list[list[int]],
) -> None:
    """A panel of areas for each group. A single group leaves room for its positions."""
    region, chosen, inks = region_of(lines), list(colours), np.array(list(colours.values()))
    grid = figure.add_gridspec(math.ceil(len(groups) / 2), 2)
    for place, group in enumerate(groups):
        axes = panel(figure, grid[place])
        curves = _draw_group(axes, ruler, means.area[group], means.error[group], inks[group])
        legend(axes, curves, [line_name(lines, chosen[row]) for row in group], **_KEY, **_TIGHT)
        name = "Area" if len(groups) <= 2 else "Area\n"
        value_scale(axes.yaxis, name, area_units(region), means.area)  # one unit for all panels
        axes.yaxis.label.set_visible(place % 2 == 0)
        ruler.mark(axes, "x", labelled=place + 2 >= len(groups))
    if len(groups) == 1:
        axes = panel(figure, grid[1], sharex=axes)
        shifts = means.position - region.to_shown(lines.energy[chosen])[:, None]
        _draw_group(axes, ruler, shifts[group], None, inks[group])
        # At least a channel either way, or a steady line's noise would look like a drift.
        axes.update_datalim([(0, -mean_step(region)), (0, mean_step(region))], updatex=False)
        value_scale(axes.yaxis, f"{region.shown_label.capitalize()} shift", region.energy_units, 1)
        axes.yaxis.set_label_text(axes.get_ylabel().replace("\n", " "))  # this panel is tall
        ruler.mark(axes, "x")
    figure.align_ylabels()


def _draw_group(
    axes: Axes, ruler: Ruler, values: Floats, errors: Floats | None, colours: Any
) -> list[Line2D]:
    """Curves in bands of one standard deviation; or, for separate samples, points with bars."""
    x, curves = ruler.centres, []
    are_separate = not ruler.is_scale and len(x) <= MOST_MARKED
    for rank, (y, colour) in enumerate(zip(values, colours, strict=True)):
        marker = MARKERS[rank % len(MARKERS)]
        style: dict[str, Any] = {"c": colour, "mew": 0, "lw": LINE, "gid": "trend"}
        if are_separate:
            aside = x + SIDE_BY_SIDE * ((rank + 0.5) / len(values) - 0.5)
            if errors is not None:
                axes.vlines(aside, y - errors[rank], y + errors[rank], colour, lw=LINE, gid="error")
            curves += axes.plot(aside, y, marker, markersize=3.5, **style)
            continue
        if errors is not None:
            band = y - errors[rank], y + errors[rank]
            axes.fill_between(x, *band, color=colour, alpha=0.25, linewidth=0, gid="error")
        marked = _isolated(y) | (len(x) <= MOST_MARKED)
        marker *= bool(marked.any())
        curves += axes.plot(x, y, marker=marker, markevery=marked, markersize=3, **style)
    if are_separate:
        axes.set_xlim(extent(ruler.edges))
    axes.axhline(0, color=PALE, linewidth=THIN, zorder=0)
    return curves


def _isolated(values: Floats) -> Any:
    """Values between two gaps, which no stroke would show."""
    known = np.pad(~np.isnan(values), 1)
    return known[1:-1] & ~known[:-2] & ~known[2:]
