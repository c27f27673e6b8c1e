"""The picture of a stack's lines: their windows, and a depth profile or a map of each."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.ticker import Formatter

from .._errors import FastpeaksError
from .._results.lines import Lines
from .captions import among, captioned_figure, counted, empty_figure
from .cells import Cells, Ruler
from .images import draw_dots, draw_map, draw_stack, map_aspect
from .labels import label_points
from .line_means import Means, line_means
from .sample import read_spectra, sample_size
from .scales import Floats, area_units, energy_scale, extent, falls, finite, value_scale
from .spectrum import draw_curve
from .style import COLOURS, LINE, MARKERS, PALE, THIN, heading, legend, panel, plain

CURVES_A_PANEL = 6
MOST_CURVES, MOST_MAPS = 36, 24
MOST_MARKED = 30  # points of a curve that are each given a marker
LONGEST_NAME = 18  # characters
COLUMNS = 3  # of maps
BAND_COLOUR = "#e8e8e8"

Colours = dict[int, str]  # of the lines that are drawn, by their index and in their order


def plot_lines(lines: Lines, data: Any = None, names: Sequence[str] | None = None) -> Figure:
    """All lines or those named. A profile's spectra are `data`, or else those analysed."""
    region = lines._region
    if not (region.n_spectra and len(region.energy)):
        return empty_figure(region)
    cells = Cells.of(region, sample_size(region))
    if not cells.rulers:
        return _spectrum(lines, _chosen(lines, names, len(lines)))
    if len(cells.rulers) == 1:
        return _profile(lines, _chosen(lines, names, MOST_CURVES), cells, data)
    return _maps(lines, _chosen(lines, names, MOST_MAPS), cells)


def _chosen(lines: Lines, names: Sequence[str] | None, most: int) -> list[int]:
    """The lines that are named, or else the most significant, from left to right."""
    if names is None:
        kept = np.argsort(-lines.significance, kind="stable")[:most].tolist()
        sign = -1 if falls(lines._region) else 1
        return sorted(kept, key=lambda line: sign * lines._region.to_shown(lines.energy)[line])
    wanted = list(dict.fromkeys([names] if isinstance(names, str) else names))
    if unknown := [name for name in wanted if name not in lines.names]:
        known = ", ".join(map(repr, lines.names))
        remedy = f"choose from {known}" if known else "it has none"
        raise FastpeaksError(f"{lines.name!r} has no line {unknown[0]!r}; {remedy}")
    return [lines.names.index(name) for name in wanted]


def _figure(height: float, lines: Lines, chosen: Sequence[int], pooling: str = "") -> Figure:
    record = lines.provenance
    thing = "window" if record["method"] == "windows" else "line"
    found = counted(len(lines), thing) + among(lines._region)
    if len(chosen) < len(lines):
        found = f"{len(chosen)} of {found}"
    background = plain(record["parameters"]["background"]).replace("shirley", "Shirley")
    notes = [f"{background} background", pooling and f"means over {pooling}"] if chosen else []
    return captioned_figure(height, lines._region, found, *notes)


def _name(lines: Lines, line: int) -> str:
    name = plain(lines.names[line], LONGEST_NAME)
    return name if lines.provenance["method"] == "windows" else Formatter.fix_minus(name)


def _in_turn(chosen: Sequence[int]) -> Colours:
    return {line: COLOURS[rank % len(COLOURS)] for rank, line in enumerate(chosen)}


def _draw_windows(axes: Axes, lines: Lines, colours: Colours, height: float) -> None:
    """The summed spectrum, with each line's window tinted under it and named over it."""
    region, total = lines._region, finite(lines.summed_spectrum)
    curve = draw_curve(axes, region, total, "Sum\n" if region.n_spectra > 1 else "Intensity")
    energy, total = curve[np.argsort(curve[:, 0])].T
    drawn = sorted(colours, key=lambda line: -np.nan_to_num(lines.significance[line]))
    centres = region.to_shown(lines.energy[drawn])
    points = np.column_stack([centres, np.interp(centres, energy, total)])
    points[np.isnan(points[:, 1]), 1] = extent(total)[0]
    names = [_name(lines, line) for line in drawn]
    if lines.provenance["method"] != "windows":  # the axis has the units
        names = [name.replace(f" {region.energy_units}", "") for name in names]
    label_points(axes, points, names, curve, height, [colours[line] for line in drawn])
    floor = axes.get_ylim()[0]

    def tint(span: Floats, **style: Any) -> None:
        low, high = np.sort(region.to_shown(span))
        x = np.concatenate([[low], energy[(low < energy) & (energy < high)], [high]])
        axes.fill_between(x, floor, np.interp(x, energy, total), linewidth=0, **style)

    for band in np.unique(lines.background_windows[drawn].reshape(-1, 2), axis=0):
        tint(band, color=BAND_COLOUR, gid="background")
    for line in drawn:
        tint(lines.windows[line], color=colours[line], alpha=0.45, gid="window")
    energy_scale(axes, region)


def _spectrum(lines: Lines, chosen: Sequence[int]) -> Figure:
    figure, colours = _figure(4.4 if chosen else 3.0, lines, chosen), _in_turn(chosen)
    grid = figure.add_gridspec(2, height_ratios=(2, 1)) if chosen else figure.add_gridspec()
    top = panel(figure, grid[0])
    _draw_windows(top, lines, colours, 2.3)
    if chosen:
        axes, region = panel(figure, grid[1], sharex=top), lines._region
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


def _profile(lines: Lines, chosen: Sequence[int], cells: Cells, data: Any) -> Figure:
    region, (ruler,) = lines._region, cells.rulers
    means, rows = line_means(lines, chosen, cells), read_spectra(lines, data, ruler.middles)
    groups = _by_strength(means.area)
    colours = _in_turn(chosen)
    if len(groups) > 1:
        colours |= {chosen[row]: COLOURS[i] for group in groups for i, row in enumerate(group)}

    has_image = rows is not None or bool(chosen)
    upper = 3.5 if has_image else 2.0
    lower = 2.2 if len(groups) <= 2 else 0.45 + 1.25 * math.ceil(len(groups) / 2)
    lower = lower + 0.7 * (not ruler.is_scale) if chosen else 0
    figure = _figure(0.2 + upper + lower, lines, chosen, cells.pooling())
    above, below = figure.subfigures(2, height_ratios=(upper, lower)) if chosen else (figure, None)
    grid = above.add_gridspec(1 + has_image)
    top = panel(above, grid[0])
    _draw_windows(top, lines, colours, 1.4)
    if has_image:
        axes = panel(above, grid[1], sharex=top)
        draw_stack(axes, region, ruler, rows)
        every = slice(None, None, math.ceil(len(ruler) / 60))
        positions, places = np.broadcast_arrays(means.position[:, every], ruler.centres[every])
        draw_dots(axes, positions.ravel(), places.ravel(), 1.5 * len(ruler.centres[every]))
        energy_scale(top, region, labelled=False)
        energy_scale(axes, region)
        above.align_ylabels()
    if below is not None:
        _draw_profiles(below, lines, colours, ruler, means, groups)
    return figure


def _by_strength(areas: Floats) -> list[list[int]]:
    """Rows in groups of like size, which can share a scale; the strongest first."""
    order = np.argsort(-np.nanmax(areas, axis=1, initial=-np.inf), kind="stable")
    panels = math.ceil(len(order) / CURVES_A_PANEL)
    panels += panels % 2 * (panels > 1)  # fill the last row
    return [group.tolist() for group in np.array_split(order, panels)] if panels else []


def _draw_profiles(
    figure: FigureBase,
    lines: Lines,
    colours: Colours,
    ruler: Ruler,
    means: Means,
    groups: list[list[int]],
) -> None:
    """Area along the ruler, a panel a group. A single group leaves room for its positions."""
    region, chosen = lines._region, list(colours)
    grid = figure.add_gridspec(math.ceil(len(groups) / 2), 2)
    for place, group in enumerate(groups):
        axes = panel(figure, grid[place])
        handles = [
            _draw_trend(axes, ruler, means.area[row], means.error[row], colours[chosen[row]], rank)
            for rank, row in enumerate(group)
        ]
        axes.axhline(0, color=PALE, lw=THIN, zorder=0)
        value_scale(
            axes.yaxis, "Area" if len(groups) <= 2 else "Area\n", area_units(region), means.area
        )
        axes.yaxis.label.set_visible(place % 2 == 0)
        ruler.mark(axes, "x", labelled=place + 2 >= len(groups))
        names = [_name(lines, chosen[row]) for row in group]
        legend(
            axes,
            handles,
            names,
            loc="upper left",
            bbox_to_anchor=(1, 1),
            borderpad=0,
            borderaxespad=0.3,
            labelspacing=0.35,
            handletextpad=0.4,
            handlelength=1.2,
        )
    if len(groups) == 1:
        axes = panel(figure, grid[1], sharex=axes)
        shifts = means.position - region.to_shown(lines.energy[chosen])[:, None]
        for rank, row in enumerate(groups[0]):
            _draw_trend(axes, ruler, shifts[row], None, colours[chosen[row]], rank)
        axes.axhline(0, color=PALE, lw=THIN, zorder=0)
        value_scale(axes.yaxis, f"Shift in {region.shown_label}", region.energy_units, 1)
        ruler.mark(axes, "x")
    figure.align_ylabels()


def _draw_trend(
    axes: Axes, ruler: Ruler, values: Floats, errors: Floats | None, colour: str, rank: int
) -> Any:
    """A curve in a band of one standard deviation; or points with bars, for separate samples."""
    x, marker = ruler.centres, MARKERS[rank % len(MARKERS)]
    style: dict[str, Any] = {"color": colour, "markersize": 3, "markeredgewidth": 0, "lw": LINE}
    if not ruler.is_scale and len(x) <= MOST_MARKED:
        axes.errorbar(x, values, errors, fmt="none", ecolor=colour, lw=LINE)
        axes.set_xlim(extent(ruler.edges))
        return axes.plot(x, values, marker, **style | {"markersize": 4})[0]
    if errors is not None:
        axes.fill_between(x, values - errors, values + errors, color=colour, alpha=0.25, lw=0)
    known = np.pad(~np.isnan(values), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]  # no stroke would show these
    marked = alone | (len(x) <= MOST_MARKED)
    return axes.plot(x, values, marker=marker if marked.any() else "", markevery=marked, **style)[0]


def _maps(lines: Lines, chosen: Sequence[int], cells: Cells) -> Figure:
    colours, count = _in_turn(chosen), len(chosen)
    columns = 2 if count in (1, 2, 4) else COLUMNS if count <= 12 else COLUMNS + 1
    rows = math.ceil(count / columns)
    width = {2: 2.45, 3: 1.5, 4: 1.05}[columns]  # inches, less the colour bar
    lower = 0.4 + rows * (0.3 + width * min(map_aspect(cells), 1.3))
    figure = _figure(
        lower + 0.2 if count == 1 else 2.3 + lower * bool(count), lines, chosen, cells.pooling()
    )
    above: FigureBase = figure
    if count == 1:
        above, below = figure.subfigures(1, 2)
    elif count:
        above, below = figure.subfigures(2, height_ratios=(2.1, lower))
    _draw_windows(panel(above), lines, colours, 1.6)
    if not count:
        return figure
    grid = below.add_gridspec(rows, min(columns, count))
    areas, units = line_means(lines, chosen, cells).area, area_units(lines._region)
    for place, (line, area) in enumerate(zip(chosen, areas, strict=True)):
        axes = panel(below, grid[place])
        labelled = place + columns >= count, place % columns == 0
        draw_map(axes, cells, area, "Area", units, labelled=labelled)
        heading(axes, _name(lines, line), colours[line])
    return figure
