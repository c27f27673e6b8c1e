"""Maps of the area and of the position of some lines."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import FigureBase

from .._results.region import Region
from .cells import Cells
from .images import colour_limits, draw_map, map_aspect
from .means import CellMeans, out_of_the_noise
from .scales import Floats, area_units, energy_label, mean_step
from .style import heading, panel

MAP_WIDTHS = {1: 2.6, 2: 2.45, 3: 1.35}  # inches, by the number side by side
POSITION_COLOURS = "plasma"
FEWEST_POSITIONS = 0.02  # share of a map's cells; fewer, which noise gives too, get no map


class MapPanel(NamedTuple):
    title: str
    title_colour: str
    values: Floats
    name: str  # of the colour bar
    units: str
    colours: str | None = None
    limits: tuple[float, float] | None = None  # by default, those of `colour_limits`


def map_panels(
    region: Region,
    cells: Cells,
    names: Sequence[str],
    colours: Sequence[str],
    areas: CellMeans,
    positions: CellMeans,
) -> list[MapPanel]:
    """Return a map of each line's area, and then of each position that enough cells have."""
    panels = []
    for name, colour, area, error in zip(names, colours, *areas, strict=True):
        shown, side = out_of_the_noise(area.reshape(cells.shape), error.reshape(cells.shape))
        title = name if side == 1 else f"{name}, {side} × {side} mean"
        panels.append(MapPanel(title, colour, shown, "Area", area_units(region)))
    label = energy_label(region)
    for name, colour, position in zip(names, colours, positions.values, strict=True):
        if np.isfinite(position).mean() >= FEWEST_POSITIONS:
            title = f"{name}: position"
            limits = _position_limits(position.reshape(cells.shape), mean_step(region))
            panels.append(MapPanel(title, colour, position, label, "", POSITION_COLOURS, limits))
    return panels


def _position_limits(positions: Floats, step: float) -> tuple[float, float]:
    """Span at least two channels, or a steady line's noise would look like a pattern."""
    low, high = colour_limits(positions)
    margin = max(0.0, step - (high - low) / 2)
    return low - margin, high + margin


def maps_height(panels: Sequence[MapPanel], cells: Cells) -> float:
    """Return the inches that `draw_maps` needs."""
    rows, columns = _grid(len(panels))
    return 0.4 + rows * (0.28 + MAP_WIDTHS[columns] * min(map_aspect(cells), 1.3))


def draw_maps(figure: FigureBase, panels: Sequence[MapPanel], cells: Cells) -> None:
    rows, columns = _grid(len(panels))
    grid = figure.add_gridspec(rows, columns)
    for place, one in enumerate(panels):
        axes = panel(figure, grid[place])
        labelled = (place + columns >= len(panels), place % columns == 0)
        draw_map(
            axes,
            cells,
            one.values,
            one.name,
            one.units,
            limits=one.limits,
            colours=one.colours,
            labelled=labelled,
        )
        heading(axes, one.title, one.title_colour)


def _grid(count: int) -> tuple[int, int]:
    columns = 2 if count == 4 else min(count, 3)
    return math.ceil(count / columns), columns
