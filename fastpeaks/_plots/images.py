"""Values as colours: a stack against energy, and a map on its own coordinates."""

import math
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, PowerNorm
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
CLIPPED = 0.5  # percent of a map's cells that may lie beyond each end of its colours
MOST_OBLONG = 5  # ratio of the sides of a map that is still drawn to scale
PEAKED = 0.25  # a stack whose median is below this part of its range gets a square-root scale


def energy_ruler(region: Region, most: int = ENERGY_CELLS) -> Ruler:
    return Ruler.along(Axis("energy", shown_energy(region)), most)


def paint(
    axes: Axes, across: Ruler, down: Ruler, values: Floats, norm: Normalize, colours: str
) -> PcolorImage:
    """Fill each cell between its true edges, even or not. Unknown values are grey."""
    image = PcolorImage(
        axes,
        across.edges,
        down.edges,
        values,
        cmap=matplotlib.colormaps[colours].with_extremes(bad=PALE),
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
    if (brightest := _percentile(values, 100 - CLIPPED / 2)) > low and high > 1.5 * brightest:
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
    colours: str = COLOUR_MAP,
    labelled: tuple[bool, bool] = (True, True),
) -> None:
    """One value a cell, with a colour bar. `labelled` is for the x and the y axis."""
    down, across = _upright(cells)
    values = values.reshape(cells.shape)
    values = values if down is cells.rulers[0] else values.T
    low, high = limits or colour_limits(values)
    image = paint(axes, across, down, values, Normalize(low, high), colours)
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
    """Limits that a few wild cells cannot stretch, but that a small particle does.

    An area below zero is noise, so the colours start at zero unless most of the map is below it.
    """
    known = values[np.isfinite(values)]
    if not known.size:
        return extent(known)
    ranked, clipped = np.sort(known), int(known.size * CLIPPED / 100)
    low, middle, high = ranked[[clipped, known.size // 2, -1 - clipped]]
    if min(values.shape) >= 2:
        patches = sliding_window_view(values, (2, 2)).min(axis=(2, 3))
        high = np.nanmax(patches, initial=high)
    if low < 0 < high and middle > -high / 4:
        low = 0.0
    return extent([low, high] if high > low else known)


def _percentile(values: Floats, percent: float) -> float:
    known = values[np.isfinite(values)]
    return float(np.percentile(known, percent)) if known.size else np.nan


def _upright(cells: Cells) -> tuple[Ruler, Ruler]:
    """The rulers down and across: as in an image, unless the first is called x."""
    first, second = cells.rulers
    return (second, first) if first.axis.name.lower() == "x" else (first, second)
