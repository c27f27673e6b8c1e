"""One fitted spectrum: data, filled components, background and envelope, over the residual."""

from typing import Any

import numpy as np
from matplotlib.figure import FigureBase

from .._fit.curves import FitCurves
from .._fit.result import Fit
from .._results.base import region_of
from .scales import Floats, energy_scale, intensity_units, shown_energy, value_scale
from .style import COLOURS, GREY, INK, LINE, PALE, THIN, legend, panel, plain

LONGEST_NAME = 20  # characters
LEGEND_ROWS = 14


def colour_of(component: int) -> str:
    return COLOURS[component % len(COLOURS)]


def name_of(fit: Fit, component: int) -> str:
    return plain(fit.names[component], LONGEST_NAME)


def draw_fit(figure: FigureBase, fit: Fit, measured: Floats, curves: FitCurves, name: str) -> None:
    """Fill a figure, or a part of one. `name` labels the intensity."""
    region = region_of(fit)
    energy = shown_energy(region)
    units = intensity_units(region)
    grid = figure.add_gridspec(2, height_ratios=(4, 1))
    axes = panel(figure, grid[0])
    below = panel(figure, grid[1], sharex=axes)

    dots: dict[str, Any] = {"ms": 2.4 if len(energy) < 400 else 1.2, "mfc": "none", "mew": 0.45}
    handles: list[Any] = axes.plot(energy, measured, "o", color=GREY, gid="data", **dots)
    handles += axes.plot(energy, curves.envelope, color=INK, lw=LINE, zorder=4, gid="envelope")
    handles += axes.plot(energy, curves.background, "--", color=INK, lw=THIN, gid="background")
    for k, component in enumerate(curves.components):
        top = curves.background + component
        colour = colour_of(k)
        filled = axes.fill_between(energy, curves.background, top, gid="component")
        filled.set(facecolor=(colour, 0.35), edgecolor=colour, linewidth=THIN)
        handles.append(filled)
    labels = ["data", "envelope", "background", *(name_of(fit, k) for k in range(len(fit)))]
    columns = -(-len(labels) // LEGEND_ROWS)
    legend(axes, handles, labels, loc="upper left", bbox_to_anchor=(1, 1), ncols=columns)
    value_scale(axes.yaxis, name, units, measured)
    energy_scale(axes, region, labelled=False)

    residual = np.asarray(measured - curves.envelope)
    below.axhline(0, color=PALE, lw=THIN)
    below.plot(energy, residual, color=GREY, lw=THIN, gid="residual")
    value_scale(below.yaxis, "Residual", "", measured)  # in the units of the panel above
    below.set_ylabel("Residual")
    energy_scale(below, region)
    figure.align_ylabels([axes, below])
