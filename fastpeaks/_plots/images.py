"""Values as colours: a stack against energy, and a map on its own coordinates."""

import math
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, ListedColormap, Normalize, PowerNorm, to_rgba
from matplotlib.image import PcolorImage
from numpy.lib.stride_tricks import sliding_window_view

from .._results.region import Region
from .._stack import Axis
from .cells import Cells, Ruler
from .scales import (
    Floats,
    extent,
    intensity_units,
    mean_of_known,
    shown_energy,
    value_scale,
    whole_ticks,
)
from .style import COLOUR_MAP, PALE, colour_bar

DOT_COLOUR = "#ff5a36"  # far from every colour of the map
ENERGY_CELLS = 1000  # about the pixels across a panel
NEGATIVE_COLOUR = "#ff7f66"
CLIPPED = 0.25  # percent of an image's cells that may lie beyond its brightest colour
STRAY_PERCENT = 3  # of a map's cells may lie beyond each end of its colours
FEWEST_ACROSS = 8  # cells; in a narrower map, every one counts
MOST_OBLONG = 5  # ratio of the sides of a map that is still drawn to scale
PEAKED = 0.25  # a stack whose median is below this part of its range gets a square-root scale


def energy_ruler(region: Region, most: int = ENERGY_CELLS) -> Ruler:
    return Ruler.along(Axis("energy", shown_energy(region)), most)


def paint(
    axes: Axes, across: Ruler, down: Ruler, values: Floats, norm: Normalize, colours: str | Colormap
) -> PcolorImage:
    """Fill each cell between its true edges, even or not. Unknown values are grey."""
    image = PcolorImage(
        axes,
        across.edges,
        down.edges,
        values,
        cmap=matplotlib.colormaps.get_cmap(colours).with_extremes(bad=PALE),
        norm=norm,
        extent=(*extent(across.edges), *extent(down.edges)),
    )
    axes.add_image(image)
    image.set_clip_path(axes.patch)
    axes.spines[:].set_visible(True)
    return image


def draw_stack(axes: Axes, region: Region, ruler: Ruler, rows: Floats | None) -> None:
    """One spectrum for each of the ruler's cells, the first at the top, as in the sample."""
    if rows is not None:
        _paint_spectra(axes, region, ruler, rows)
    ruler.mark(axes, "y")
    axes.set_ylim(ruler.edges[-1], ruler.edges[0])


def _paint_spectra(axes: Axes, region: Region, ruler: Ruler, rows: Floats) -> None:
    energy = energy_ruler(region)
    padding = len(energy) * energy.group - rows.shape[1]
    padded = np.pad(rows, [(0, 0), (0, padding)], constant_values=np.nan)
    values = mean_of_known(padded.reshape(len(rows), len(energy), energy.group), axis=2)
    low, high = extent(values)
    if (brightest := _percentile(values, 100 - CLIPPED)) > low and high > 1.5 * brightest:
        high = brightest  # or one narrow line would leave all the others dark
    is_peaked = np.count_nonzero(values < low + PEAKED * (high - low)) > values.size / 2
    norm = PowerNorm(0.5, low, high) if is_peaked else Normalize(low, high)
    image = paint(axes, energy, ruler, values, norm, COLOUR_MAP)
    explain_colours(axes, image, "Intensity", intensity_units(region))


def explain_colours(axes: Axes, image: PcolorImage, name: str, units: str) -> None:
    """A colour bar, with a point at each end that some values lie beyond."""
    low, high = image.get_clim()
    values: Floats = np.ma.array(image.get_array()).filled(np.nan)
    beyond = int((values < low).any()) + 2 * int((values > high).any())
    bar = colour_bar(axes, image, extend=("neither", "min", "max", "both")[beyond])
    value_scale(bar.ax.yaxis, name, units, [low, high])
    if not (np.nan_to_num(values) % 1).any():
        whole_ticks(bar.ax.yaxis)


def draw_dots(axes: Axes, energies: Floats, places: Floats, rows: int, height: float) -> None:
    """Positions in so many rows of an image so many inches high, small enough not to hide it."""
    a_row = max(1, np.count_nonzero(~np.isnan(energies)) / rows)
    size = float(np.clip(min(50 * height / rows, 40 / a_row), 1.3, 3.0))
    style: dict[str, Any] = {"mfc": DOT_COLOUR, "mec": "white", "mew": size / 8 * (size > 2)}
    axes.plot(energies, places, "o", markersize=size, gid="peaks", scaley=False, **style)


def draw_map(
    axes: Axes,
    cells: Cells,
    values: Floats,
    name: str,
    units: str,
    *,
    limits: tuple[float, float] | None = None,
    colours: str | None = None,
    labelled: tuple[bool, bool] = (True, True),
) -> None:
    """Draw one value a cell, with a colour bar. `labelled` is for the x and the y axis.

    Unless other `colours` are named, the values are amounts, and those below zero turn red.
    """
    down, across = _upright(cells)
    values = values.reshape(cells.shape)
    values = values if down is cells.rulers[0] else values.T
    low, high = limits or colour_limits(values)
    image = paint(
        axes, across, down, values, Normalize(low, high), colours or signed_colours(low, high)
    )
    axes.set_xlim(extent(across.edges))
    axes.set_ylim(*sorted(extent(down.edges), reverse=down.is_index))
    axes.set_box_aspect(map_aspect(cells))
    across.mark(axes, "x", labelled[0])
    down.mark(axes, "y", labelled[1])
    explain_colours(axes, image, name, units)


def map_aspect(cells: Cells) -> float:
    """Height over width: true to scale where both axes measure the same thing."""
    down, across = _upright(cells)
    ratio = float(np.ptp(down.edges) / np.ptp(across.edges))
    alike = down.is_scale and across.is_scale and down.axis.units == across.axis.units
    return ratio if alike and abs(math.log(ratio)) <= math.log(MOST_OBLONG) else 1.0


def colour_limits(values: Floats) -> tuple[float, float]:
    """Return limits that stray cells cannot stretch, but that a small particle does.

    They span the bulk of the cells that have neighbours, and every patch of 2 x 2 cells.
    """
    is_known = np.isfinite(values)
    if min(values.shape) < FEWEST_ACROSS or not is_known.any():
        return extent(values)
    neighbours = sliding_window_view(np.pad(is_known, 1), (3, 3)).sum(axis=(2, 3)) - 1
    in_company = is_known & (neighbours >= 3)
    bulk = values[in_company if in_company.any() else is_known]
    low, high = np.percentile(bulk, [STRAY_PERCENT, 100 - STRAY_PERCENT])
    patches = sliding_window_view(values, (2, 2))
    low = np.fmin.reduce(patches.max(axis=(2, 3)), axis=None, initial=low)
    high = np.fmax.reduce(patches.min(axis=(2, 3)), axis=None, initial=high)
    return extent([low, high] if high > low else values)


def signed_colours(low: float, high: float) -> Colormap:
    """Return the usual colours from zero up, and below zero a turn to red that shows the sign."""
    usual = matplotlib.colormaps[COLOUR_MAP]
    if low >= 0:
        return usual
    levels = np.linspace(low, high, 512)
    redness = np.sqrt(np.clip(levels / min(low, -high / 4), 0, 1))[:, None]
    above = usual(levels / high if high > 0 else 0 * levels)
    below = (1 - redness) * usual(0.0) + redness * to_rgba(NEGATIVE_COLOUR)
    return ListedColormap(np.where(levels[:, None] < 0, below, above))


def _percentile(values: Floats, percent: float) -> float:
    known = values[np.isfinite(values)]
    return float(np.percentile(known, percent)) if known.size else np.nan


def _upright(cells: Cells) -> tuple[Ruler, Ruler]:
    """The rulers down and across: as in an image, unless the first is called x."""
    first, second = cells.rulers
    return (second, first) if first.axis.name.lower() == "x" else (first, second)
