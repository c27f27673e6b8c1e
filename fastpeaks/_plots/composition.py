"""One figure for a whole file: the labelled survey, and the atomic percent of each element."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from .._results.base import region_of
from .._results.composition import NARROW_SCANS, Composition
from .._results.interfaces import Interface
from .captions import among, captioned_figure
from .cells import Cells, Ruler
from .elements import draw_named_spectrum, element_colours
from .images import colour_limits
from .line_maps import MapPanel, draw_maps, maps_height
from .means import cell_means, out_of_the_noise
from .scales import falls
from .style import GREY, INK, LINE, PALE, SMALL, THIN, heading, legend, panel, parts, plain
from .trends import KEY, draw_curves, smoothing_for

SURVEY_HEIGHT = 2.3  # inches
WINDOW_HEIGHT = 1.1
WINDOWS_A_ROW = 6
MOST_LEVELS = 400  # points of a curve
STATE_DASHES = ((4, 1.5), (1, 1.2), (4, 1.2, 1, 1.2))


def plot_composition(composition: Composition) -> Figure:
    """Draw bars for one spectrum, curves for a profile, and a panel an element for a map."""
    region = region_of(composition)
    colours = element_colours(composition.symbols)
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
    has_survey = composition.name != NARROW_SCANS
    # The survey shows the windows of a profile or map well enough, if they all lie in it.
    has_windows = not cells.rulers or set(composition.regions) != {composition.name}
    rows_of_windows = math.ceil(len(composition) / WINDOWS_A_ROW)
    heights = [SURVEY_HEIGHT] * has_survey + [WINDOW_HEIGHT * rows_of_windows] * has_windows
    figure = captioned_figure(0.2 + sum(heights) + lower, region, *notes)
    *above, below = parts(figure, *heights, lower)
    if has_survey:
        _draw_survey(panel(above[0]), composition, colours)
    if has_windows:
        _draw_windows(above[-1], composition, colours, rows_of_windows)
    if panels:
        draw_maps(below, panels, cells)
    elif cells.rulers:
        _draw_profile(below, composition, cells, colours)
    else:
        _draw_bars(panel(below), composition, colours)
    return figure


def _draw_survey(axes: Axes, composition: Composition, colours: dict[str, str]) -> None:
    """The areas that are measured in this region are tinted."""
    peaks = composition.peak_energy, composition.peak_labels, colours
    region = region_of(composition)
    total = composition.summed_spectrum
    draw_named_spectrum(axes, region, total, *peaks, SURVEY_HEIGHT - 0.5)
    for element, colour in enumerate(colours.values()):
        if composition.regions[element] == composition.name:
            _tint_area(axes, composition, element, colour, composition.provenance["summed_spectra"])


def _tint_area(
    axes: Axes, composition: Composition, element: int, colour: str, spectra: int = 1
) -> None:
    """Tint the area that is reported, in the mean spectrum or in the sum of so many."""
    energy, mean, background = composition.curves[element]
    low, high = composition.windows[element]
    inside = (low <= energy) & (energy <= high)
    style: dict[str, Any] = {"color": colour, "alpha": 0.45, "linewidth": 0, "gid": "window"}
    axes.fill_between(energy, spectra * background, spectra * mean, inside, **style)


def _draw_windows(
    figure: FigureBase, composition: Composition, colours: dict[str, str], rows: int
) -> None:
    """Draw each element's line in the mean spectrum, tinted between it and its background."""
    columns = max(3, math.ceil(len(composition) / rows))
    grid = figure.add_gridspec(rows, columns)
    for place, colour in enumerate(colours.values()):
        axes = panel(figure, grid[place])
        energy, mean, background = composition.curves[place]
        _tint_area(axes, composition, place, colour)
        axes.plot(energy, mean, color=INK, linewidth=THIN)
        axes.plot(energy, background, color=GREY, linewidth=THIN, dashes=(4, 2))
        axes.set_xlim(*sorted(energy[[0, -1]], reverse=falls(region_of(composition))))
        axes.locator_params("x", nbins=3)
        axes.set_yticks([])
        axes.spines["left"].set_visible(False)
        heading(axes, composition.lines[place], colour)


def _draw_profile(
    figure: FigureBase, composition: Composition, cells: Cells, colours: dict[str, str]
) -> None:
    axes = panel(figure)
    (ruler,) = cells.rulers
    means = cell_means(composition, range(len(composition)), cells, "atomic_percent", "error")
    # Traces are always noisy on their own scale, but all elements share the main one's.
    main = int(np.nansum(means.values, axis=1).argmax())
    smoothing = smoothing_for(means.rows([main]))
    curves = draw_curves(axes, ruler, means, list(colours.values()), smoothing)
    if smoothing > 1:
        heading(axes, f"Running means of {smoothing}", GREY)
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
        highest = min(100.0, max(colour_limits(shown)[1], 1.0))
        title = line if side == 1 else f"{line}, {side} × {side} mean"
        panels.append(MapPanel(title, colour, shown, "Atomic %", "", limits=(0, highest)))
    return panels
