"""Areas and shifts along a depth profile or any other series."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.lines import Line2D

from .._results.region import Region
from .cells import Ruler
from .means import CellMeans, running_means
from .scales import Floats, area_units, energy_texts, extent, mean_step, value_scale
from .style import COLOURS, LINE, MARKERS, PALE, THIN, heading, legend, panel

MOST_MARKED = 30  # points of a curve that are each given a marker
SIDE_BY_SIDE = 0.5  # of the way from one sample to the next, taken up by its points
NOISY = 0.1  # typical error of a curve, over its largest value
SMOOTHED_POINTS = 15  # independent ones in the running mean of a noisy curve
COLUMNS = 3  # of the small panels
ROW_HEIGHT = 0.95  # inches

KEY: dict[str, Any] = {  # a legend to the right of its panel
    "loc": "upper left",
    "bbox_to_anchor": (1, 1),
    "borderpad": 0,
    "borderaxespad": 0.3,
    "labelspacing": 0.35,
    "handletextpad": 0.4,
    "handlelength": 1.2,
}


class Trends(NamedTuple):
    """What is drawn of some lines or components along one ruler, with one row for each."""

    names: Sequence[str]  # `plain` text
    colours: Sequence[str]
    areas: CellMeans
    positions: CellMeans  # on the scale shown
    references: Floats  # the energies from which shifts are counted

    @property
    def smoothing(self) -> int:
        return smoothing_for(self.areas)

    @property
    def need_own_panels(self) -> bool:
        """Whether the curves would hide one another, or run out of colours, in a single panel."""
        return len(self.names) > len(COLOURS) or (self.smoothing > 1 and len(self.names) > 2)

    @property
    def followed(self) -> list[int]:
        """The rows whose positions make a curve, and are not just scattered lucky ones."""
        is_known = np.isfinite(self.positions.values)
        pairs = (is_known[:, 1:] & is_known[:, :-1]).sum(axis=1)
        is_short = is_known.shape[1] <= MOST_MARKED
        is_curve = is_known.any(axis=1) if is_short else 2 * pairs > is_known.sum(axis=1)
        return np.flatnonzero(is_curve).tolist()

    @property
    def has_shifts(self) -> bool:
        return len(self.names) <= len(COLOURS) and bool(self.followed)

    def height(self, ruler: Ruler) -> float:
        """Return the inches that `draw_trends` needs."""
        for_tick_names = 0 if ruler.is_scale else 0.7
        if not self.need_own_panels:
            return for_tick_names + 2.2
        rows = math.ceil(len(self.names) / COLUMNS)
        return for_tick_names + 0.4 + ROW_HEIGHT * rows + (1.5 + for_tick_names) * self.has_shifts


def smoothing_for(curves: CellMeans) -> int:
    """Return the length of the running mean that noisy curves need; 1 if all are clear."""
    points = curves.values.shape[1]
    length = points // SMOOTHED_POINTS | 1
    return length if points > MOST_MARKED and _are_noisy(curves, length).any() else 1


def most_unlike(areas: Floats, significance: Floats, count: int) -> list[int]:
    """Choose so many rows that tell different stories, since the lines of one element run alike.

    Each next row has the highest significance times its unlikeness to those before, which is one
    less the cosine of the angle to the nearest of them.
    """
    known = np.nan_to_num(areas).clip(0)  # what lies below zero says nothing of the sample
    shapes = known / np.maximum(np.linalg.norm(known, axis=1), np.finfo(float).tiny)[:, None]
    unlikeness = np.ones(len(areas))
    rows: list[int] = []
    for _ in range(count):
        merit = np.nan_to_num(significance * unlikeness)
        merit[rows] = -np.inf
        rows.append(int(np.argmax(merit)))
        unlikeness = np.minimum(unlikeness, 1 - shapes @ shapes[rows[-1]])
    return sorted(rows)


def draw_trends(figure: FigureBase, region: Region, ruler: Ruler, trends: Trends) -> None:
    """Draw the areas in one panel or in one each, and then the shifts if there are any."""
    if trends.need_own_panels:
        rows = math.ceil(len(trends.names) / COLUMNS)
        if trends.has_shifts:
            grid = figure.add_gridspec(2, height_ratios=(0.4 + ROW_HEIGHT * rows, 1.5))
            draw_shifts(panel(figure.add_subfigure(grid[1])), region, ruler, trends)
            figure = figure.add_subfigure(grid[0])
        _draw_each_area(figure, region, ruler, trends)
        return
    grid = figure.add_gridspec(1, 1 + trends.has_shifts)
    axes = panel(figure, grid[0])
    curves = draw_curves(axes, ruler, trends.areas, trends.colours, trends.smoothing)
    legend(axes, curves, trends.names, **KEY)
    value_scale(axes.yaxis, "Area", area_units(region), trends.areas.values)
    ruler.mark(axes, "x")
    if trends.has_shifts:
        draw_shifts(panel(figure, grid[1], sharex=axes), region, ruler, trends)


def _draw_each_area(figure: FigureBase, region: Region, ruler: Ruler, trends: Trends) -> None:
    count = len(trends.names)
    grid = figure.add_gridspec(math.ceil(count / COLUMNS), COLUMNS)
    smoothing = trends.smoothing
    for row, (name, colour) in enumerate(zip(trends.names, trends.colours, strict=True)):
        axes = panel(figure, grid[row])
        draw_curves(axes, ruler, trends.areas.rows([row]), [colour], smoothing)
        heading(axes, name, colour)
        value_scale(axes.yaxis, "Area\n", area_units(region), trends.areas.values)  # one unit
        axes.yaxis.label.set_visible(row % COLUMNS == 0)
        ruler.mark(axes, "x", labelled=row + COLUMNS >= count)
    figure.align_ylabels()


def draw_shifts(axes: Axes, region: Region, ruler: Ruler, trends: Trends) -> None:
    """Draw each position less its reference, which the key gives."""
    rows = trends.followed
    positions = trends.positions.rows(rows)
    references = trends.references[rows]
    shifts = positions._replace(values=positions.values - references[:, None])
    colours = [trends.colours[row] for row in rows]
    curves = draw_curves(axes, ruler, shifts, colours, trends.smoothing, ranks=rows)
    names = [f"{text} {region.energy_units}" for text in energy_texts(region, references)]
    legend(axes, curves, names, title="Shift from", **KEY)
    # At least a channel either way, or a steady line's noise would look like a drift.
    axes.update_datalim([(0, -mean_step(region)), (0, mean_step(region))], updatex=False)
    value_scale(axes.yaxis, "Shift", region.energy_units, 1)
    heading(axes, f"{region.shown_label.capitalize()} less its mean")
    ruler.mark(axes, "x")


def draw_curves(
    axes: Axes,
    ruler: Ruler,
    means: CellMeans,
    colours: Sequence[str],
    smoothing: int = 1,
    ranks: Sequence[int] = (),
) -> list[Line2D]:
    """Draw curves in bands of one standard deviation; or, for separate samples, points with bars.

    With `smoothing`, each curve is a running mean of that length over its own pale points.
    `ranks` keeps the markers that the curves have in another panel.
    """
    x = ruler.centres
    are_separate = not ruler.is_scale and len(x) <= MOST_MARKED
    if smoothing > 1:
        for y, colour in zip(means.values, colours, strict=True):
            axes.plot(x, y, "o", color=colour, markersize=1.5, mew=0, alpha=0.45, gid="points")
        means = running_means(means, smoothing)
    curves = []
    for rank, (y, error, colour) in enumerate(zip(*means, colours, strict=True)):
        marker = MARKERS[(ranks[rank] if ranks else rank) % len(MARKERS)]
        style: dict[str, Any] = {"c": colour, "mew": 0, "lw": LINE, "gid": "trend"}
        if are_separate:
            aside = x + SIDE_BY_SIDE * ((rank + 0.5) / len(colours) - 0.5)
            axes.vlines(aside, y - error, y + error, colour, lw=LINE, gid="error")
            curves += axes.plot(aside, y, marker, markersize=3.5, **style)
            continue
        axes.fill_between(x, y - error, y + error, color=colour, alpha=0.25, lw=0, gid="error")
        alone = _isolated(y)
        axes.vlines(x[alone], (y - error)[alone], (y + error)[alone], colour, lw=THIN)
        marked = alone | (len(x) <= MOST_MARKED)
        marker = marker if marked.any() else ""
        curves += axes.plot(x, y, marker=marker, markevery=marked, markersize=3, **style)
    if are_separate:
        axes.set_xlim(extent(ruler.edges))
    axes.axhline(0, color=PALE, linewidth=THIN, zorder=0)
    return curves


def _are_noisy(areas: CellMeans, length: int) -> Any:
    """Tell for each curve whether its errors are large on the scale of its smoothed values."""
    largest = np.nanmax(np.abs(running_means(areas, length).values), axis=1, initial=0)
    return np.median(np.nan_to_num(areas.errors), axis=1) > NOISY * largest


def _isolated(values: Floats) -> Any:
    """Tell which values lie between two gaps, where no stroke would show them."""
    known = np.pad(~np.isnan(values), 1)
    return known[1:-1] & ~known[:-2] & ~known[2:]
