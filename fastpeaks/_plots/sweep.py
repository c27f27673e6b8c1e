"""A sweep as in the 2016 paper's figures: the score against `points`, with one curve a `k`."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from numpy.typing import NDArray

from . import style

if TYPE_CHECKING:
    from .._results.sweep import Sweep

MOST_PANELS = 4  # side by side
MOST_TICKS = 12  # and marked points on a curve
LOG_FROM = 50  # ratio of the highest value of a parameter to its lowest

LABELS = {
    "total": "Total score",
    "peaks": "Peaks a spectrum",
    "false_peaks": "From noise alone",
}


class Roles(NamedTuple):
    """The parameter that runs along the axis, from curve to curve, and from panel to panel."""

    along: str
    curves: str | None = None
    panels: str | None = None


def plot_sweep(sweep: "Sweep") -> Figure:
    roles = roles_of(sweep)
    best = sweep.best
    quantities = ["total"] if best else ["peaks", "false_peaks"]
    parts = _shown_panels(sweep, roles.panels)
    title = f"{style.plain(sweep.name)}: {sweep.provenance['method']}"
    if roles.panels and len(parts) < (count := len(np.unique(getattr(sweep, roles.panels)))):
        title += f", at {len(parts)} of the {count} values of {roles.panels}"
    figure = style.new_figure(1.2 + 1.8 * len(quantities), title)
    grid = figure.add_gridspec(len(quantities), len(parts))
    for row, quantity in enumerate(quantities):
        first = None
        for column, (label, chosen) in enumerate(parts):
            axes = style.panel(figure, grid[row, column], sharey=first)
            draw_curves(axes, sweep, roles, getattr(sweep, quantity), chosen)
            axes.tick_params(labelleft=first is None)
            if first is None:
                first = axes
                axes.set_ylabel(LABELS[quantity])
            if row == 0:
                style.heading(axes, label)
            if row == len(quantities) - 1:
                axes.set_xlabel(roles.along)
            if best and chosen[sweep.total.argmax()]:
                _mark_best(axes, best[roles.along], best["total"])
    add_key(figure, sweep, roles)
    return figure


def roles_of(sweep: "Sweep") -> Roles:
    """In the method's order, among the parameters that vary."""
    names = list(sweep.provenance["parameters"])
    varied = [name for name in names if len(np.unique(getattr(sweep, name))) > 1]
    along = next((name for name in varied if not np.isnan(getattr(sweep, name)).any()), names[0])
    return Roles(along, *(name for name in varied if name != along))


def draw_curves(
    axes: Axes, sweep: "Sweep", roles: Roles, values: NDArray[Any], chosen: NDArray[np.bool_]
) -> None:
    """One value a row of the sweep, for the chosen rows."""
    x = getattr(sweep, roles.along)
    curves = _groups(sweep, roles.curves)
    ticks = np.unique(x)
    colours = _colour_scale(sweep, roles)
    for index, (value, own) in enumerate(curves):
        rows = np.flatnonzero(own & chosen)
        rows = rows[np.argsort(x[rows])]
        look: dict[str, Any] = {"color": style.COLOURS[index % len(style.COLOURS)]}
        if colours:
            look = {"color": style.GREY if np.isnan(value) else colours.to_rgba(np.array(value))}
        if len(ticks) <= MOST_TICKS:
            look["marker"] = style.MARKERS[index % len(style.MARKERS)]
        axes.plot(x[rows], values[rows], linewidth=style.LINE, markersize=3, **look)
    if ticks[-1] >= LOG_FROM * ticks[0]:
        axes.set_xscale("log")
    if len(ticks) <= MOST_TICKS:
        axes.set_xticks(ticks, [f"{tick:.3g}" if tick % 1 else f"{tick:g}" for tick in ticks])
        axes.minorticks_off()
    axes.grid(axis="y", color=style.PALE, linewidth=style.THIN)


def add_key(figure: Figure, sweep: "Sweep", roles: Roles) -> None:
    """A legend of the curves, or a colour bar if they are many."""
    if colours := _colour_scale(sweep, roles):
        style.colour_bar(figure.axes[-1], colours, roles.curves or "")
    elif roles.curves:
        labels = [_shown(value) for value, _ in _groups(sweep, roles.curves)]
        handles = figure.axes[0].get_lines()[: len(labels)]
        style.legend(figure, handles, labels, title=roles.curves, loc="outside right center")


def _groups(sweep: "Sweep", name: str | None) -> list[tuple[float, NDArray[np.bool_]]]:
    """Each value of a parameter, with its rows."""
    values = getattr(sweep, name) if name else np.zeros(len(sweep))
    distinct, which = np.unique(values, return_inverse=True)
    return [(float(value), which == index) for index, value in enumerate(distinct)]


def _shown_panels(sweep: "Sweep", name: str | None) -> list[tuple[str, NDArray[np.bool_]]]:
    """Of too many, an even spread that holds the best row."""
    groups = _groups(sweep, name)
    shown = np.unique(np.linspace(0, len(groups) - 1, MOST_PANELS).round().astype(int))
    if sweep.best:
        best = next(i for i, (_, rows) in enumerate(groups) if rows[sweep.total.argmax()])
        shown[np.abs(shown - best).argmin()] = best
    return [(f"{name} {_shown(groups[i][0])}" if name else "", groups[i][1]) for i in shown]


def _colour_scale(sweep: "Sweep", roles: Roles) -> ScalarMappable | None:
    values = np.unique(getattr(sweep, roles.curves)) if roles.curves else np.empty(0)
    if len(values) <= len(style.COLOURS):
        return None
    return ScalarMappable(Normalize(np.nanmin(values), np.nanmax(values)), style.COLOUR_MAP)


def _mark_best(axes: Axes, x: float, total: float) -> None:
    axes.plot(x, total, "o", markersize=8, fillstyle="none", color=style.INK, mew=style.LINE)
    axes.set_title(f"best {total:.1f}", fontsize=style.NORMAL, color=style.INK, loc="right", pad=4)


def _shown(value: float) -> str:
    return "default" if np.isnan(value) else f"{value:g}"
