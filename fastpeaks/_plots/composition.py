"""One figure for a whole file: the labelled survey, and the atomic percent of each element."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from .._results.base import region_of
from .._results.composition import Composition
from .._results.interfaces import Interface
from .captions import among, captioned_figure
from .cells import Cells, Ruler
from .elements import draw_named_spectrum, element_colours
from .line_maps import MapPanel, draw_maps, maps_height
from .means import cell_means, out_of_the_noise
from .style import GREY, INK, LINE, PALE, SMALL, THIN, legend, panel, parts, plain
from .trends import KEY, draw_curves

SURVEY_HEIGHT = 2.3  # inches
MOST_LEVELS = 400  # points of a curve
STATE_DASHES = ((4, 1.5), (1, 1.2), (4, 1.2, 1, 1.2))


def plot_composition(composition: Composition) -> Figure:
    """Draw bars for one spectrum, curves for a profile, and a panel an element for a map."""
    region, colours = region_of(composition), element_colours(composition.symbols)
    cells = Cells.of(region, MOST_LEVELS)
    panels = _map_panels(composition, cells, colours) if len(cells.rulers) == 2 else []
    lower = maps_height(panels, cells) if panels else 2.5 if cells.rulers else 1.6
    own = all(
        "your own" in sentence for sentence in composition.assumptions if "actors" in sentence
    )
    notes = (
        plain(", ".join(composition.symbols)) + among(region),
        "your own factors" if own else "theoretical factors",
        "" if panels else "errors ±1σ",
        f"means over {cells.pooling()}" if cells.rulers and cells.pooling() else "",
    )
    figure = captioned_figure(0.2 + SURVEY_HEIGHT + lower, region, *notes)
    above, below = parts(figure, SURVEY_HEIGHT, lower)
    _draw_survey(panel(above), composition, colours)
    if panels:
        draw_maps(below, panels, cells)
    elif cells.rulers:
        _draw_profile(below, composition, cells, colours)
    else:
        _draw_bars(panel(below), composition, colours)
    return figure


def _draw_survey(axes: Axes, composition: Composition, colours: dict[str, str]) -> None:
    """The windows that lie in this region are tinted."""
    peaks = composition.peak_energy, composition.peak_labels, colours
    region, total = region_of(composition), composition.summed_spectrum
    energy, total = draw_named_spectrum(axes, region, total, *peaks, SURVEY_HEIGHT - 0.5).T
    floor = axes.get_ylim()[0]
    for symbol, (low, high) in zip(composition.symbols, composition.windows, strict=True):
        inside = (low <= energy) & (energy <= high)
        style: dict[str, Any] = {
            "color": colours[symbol],
            "alpha": 0.4,
            "linewidth": 0,
            "gid": "window",
        }
        axes.fill_between(energy[inside], floor, total[inside], **style)


def _draw_profile(
    figure: FigureBase, composition: Composition, cells: Cells, colours: dict[str, str]
) -> None:
    axes, (ruler,) = panel(figure), cells.rulers
    means = cell_means(composition, range(len(composition)), cells, "atomic_percent", "error")
    curves = draw_curves(axes, ruler, means, list(colours.values()))
    ranks = dict.fromkeys(colours, 0)
    for state, percent in zip(composition.states, composition.state_percent, strict=True):
        symbol = state.partition(" ")[0]
        dashes = STATE_DASHES[ranks[symbol] % len(STATE_DASHES)]
        curves += axes.plot(
            ruler.places, percent.ravel(), c=colours[symbol], lw=LINE, dashes=dashes
        )
        ranks[symbol] += 1
    legend(axes, curves, [*composition.lines, *map(plain, composition.states)], **KEY)
    highest = np.nanmax(means.values, initial=10)
    axes.set_ylim(-0.02 * highest, min(1.15 * highest, 104))
    axes.set_ylabel("Atomic %")
    ruler.mark(axes, "x")
    if ruler.is_scale:
        axes.set_xlim(ruler.places[[0, -1]] + np.ptp(ruler.places) * np.array([-0.01, 0.01]))
        _mark_interfaces(axes, composition.interfaces, ruler)


def _mark_interfaces(axes: Axes, interfaces: Sequence[Interface], ruler: Ruler) -> None:
    """Each has a line at its position, a band as wide as it is, and both numbers above."""
    units = f" {plain(ruler.axis.units)}" if ruler.axis.units else ""
    last = -np.inf
    for position, width, _, _, is_complete in interfaces:
        band = position - width / 2, position + width / 2
        axes.axvspan(*band, color=PALE, alpha=0.45, linewidth=0, zorder=0, gid="interface")
        axes.axvline(position, color=GREY, linewidth=THIN, dashes=(3, 2), zorder=0)
        if position - last > 0.11 * np.ptp(ruler.places):  # or the words would collide
            bound = "" if is_complete else "≥ "
            text = f"{_rounded(position, 3)}{units}\nwidth {bound}{_rounded(width, 2)}"
            place: dict[str, Any] = {
                "xycoords": axes.get_xaxis_transform(),
                "textcoords": "offset points",
            }
            style: dict[str, Any] = {
                "size": SMALL - 0.5,
                "color": GREY,
                "ha": "center",
                "va": "bottom",
            }
            axes.annotate(text, (position, 1), (0, 2), **place, **style)
            last = position


def _rounded(value: float, digits: int) -> str:
    return np.format_float_positional(value, digits, fractional=False, trim="-")


def _draw_bars(axes: Axes, composition: Composition, colours: dict[str, str]) -> None:
    names = [*composition.lines, *map(plain, composition.states)]
    inks = [colours[name.partition(" ")[0]] for name in (*composition.symbols, *composition.states)]
    percent = np.append(composition.atomic_percent, composition.state_percent)
    error = np.append(composition.error, composition.state_error)
    bars = axes.bar(
        range(len(names)),
        percent,
        0.6,
        color=inks,
        yerr=error,
        error_kw={"lw": THIN, "ecolor": INK},
    )
    for bar in bars[len(composition) :]:
        bar.set_alpha(0.5)
    axes.bar_label(bars, [f"{value:.1f}" for value in percent], size=SMALL, padding=2)
    axes.set_xticks(range(len(names)), names)
    spare = max(0, 8 - len(names)) / 2
    axes.set_xlim(-0.6 - spare, len(names) - 0.4 + spare)
    axes.set_ylim(0, 1.2 * np.nanmax(percent + error, initial=1))
    axes.set_ylabel("Atomic %")


def _map_panels(composition: Composition, cells: Cells, colours: dict[str, str]) -> list[MapPanel]:
    means = cell_means(composition, range(len(composition)), cells, "atomic_percent", "error")
    panels = []
    for line, colour, percent, error in zip(
        composition.lines, colours.values(), *means, strict=True
    ):
        shown, side = out_of_the_noise(percent.reshape(cells.shape), error.reshape(cells.shape))
        title = line if side == 1 else f"{line}, {side} × {side} mean"
        panels.append(MapPanel(title, colour, shown, "Atomic %", ""))
    return panels
