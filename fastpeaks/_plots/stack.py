"""The picture of a stack itself, with nothing analysed."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from .._engine import Blocks, Execution, open_blocks
from .._results.region import Region
from .._stack import Stack
from .._stack.sampling import spread_over
from .captions import among, captioned_figure, empty_figure
from .cells import Cells, axis_label, step_name, varying_axes
from .images import draw_map, draw_stack, map_aspect
from .sample import sample_size
from .scales import (
    Floats,
    energy_scale,
    finite,
    intensity_units,
    mean_of_known,
    shown_energy,
    value_scale,
)
from .style import COLOURS, INK, LONGEST_LABEL, THIN, legend, panel, plain

MEAN_HEIGHT = 1.4  # inches
IMAGE_HEIGHT = 2.8


def plot_stack(stack: Stack) -> Figure:
    """Draw a few spectra as curves, a series as an image, and a map as its mean intensity."""
    region = Region.of(stack)
    if not (region.n_spectra and len(region.energy)):
        return empty_figure(region)
    times_differ = isinstance(stack.counting_time, np.ndarray)
    note = "as stored, though counted for different times" if times_differ else ""
    with open_blocks(stack, Execution()) as blocks:
        if region.n_spectra <= len(COLOURS):
            return _curves(region, finite(blocks.take(np.arange(region.n_spectra))), note)
        cells = Cells.of(region, sample_size(region))
        return (_series if len(cells.rulers) == 1 else _map)(region, blocks, cells, note)


def _figure(height: float, region: Region, *notes: str) -> Figure:
    return captioned_figure(height, region, among(region).removeprefix(" in "), *notes)


def _curves(region: Region, rows: Floats, note: str) -> Figure:
    figure = _figure(3.0, region, note)
    axes = panel(figure)
    _draw_curves(axes, region, rows, "Intensity")
    if varying := varying_axes(region):
        steps = np.ndindex(*(len(axis.values) for axis in varying))
        names = [plain(", ".join(map(step_name, varying, step)), LONGEST_LABEL) for step in steps]
        title = ", ".join(map(axis_label, varying))
        legend(axes, axes.lines, names, title=title, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _series(region: Region, blocks: Blocks, cells: Cells, note: str) -> Figure:
    (ruler,) = cells.rulers
    rows = finite(blocks.take(ruler.middles))
    figure, below = _under_the_mean(region, rows, IMAGE_HEIGHT, note)
    draw_stack(below, region, ruler, rows)
    energy_scale(below, region)
    return figure


def _map(region: Region, blocks: Blocks, cells: Cells, note: str) -> Figure:
    rows = finite(blocks.take(spread_over(region.n_spectra, sample_size(region))))
    totals, members = np.zeros((2, cells.size))
    for start, means in blocks.map(_mean_of_each):
        known = np.flatnonzero(~np.isnan(means))
        holding = cells.holding(start + known)
        totals += np.bincount(holding, means[known], cells.size)
        members += np.bincount(holding, minlength=cells.size)
    pooling = cells.pooling() and f"a cell pools {cells.pooling()}"
    height = IMAGE_HEIGHT * min(1.0, 0.3 + map_aspect(cells))
    figure, below = _under_the_mean(region, rows, height, note, pooling)
    intensity = totals / np.where(members, members, np.nan)
    draw_map(below, cells, intensity, "Mean intensity", intensity_units(region))
    return figure


def _mean_of_each(rows: NDArray[Any], start: int) -> tuple[int, Floats]:
    return start, mean_of_known(finite(rows), axis=1)


def _under_the_mean(
    region: Region, rows: Floats, height: float, *notes: str
) -> tuple[Figure, Axes]:
    """Return a figure with the mean of the rows at its top, and an empty panel below."""
    figure = _figure(1.0 + MEAN_HEIGHT + height, region, *notes)
    grid = figure.add_gridspec(2, height_ratios=[MEAN_HEIGHT, height])
    name = "Mean" if len(rows) == region.n_spectra else f"Mean of {len(rows)}"
    _draw_curves(panel(figure, grid[0]), region, mean_of_known(rows)[None], f"{name}\n")
    return figure, panel(figure, grid[1])


def _draw_curves(axes: Axes, region: Region, rows: Floats, name: str) -> None:
    for row, colour in zip(rows, COLOURS if len(rows) > 1 else [INK], strict=False):
        axes.plot(shown_energy(region), row, color=colour, linewidth=THIN)
    energy_scale(axes, region)
    value_scale(axes.yaxis, name, intensity_units(region), rows)
