"""The picture of a fit: one spectrum as papers show it, and the values as profiles or maps."""

import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure, FigureBase

from .._errors import FastpeaksError
from .._fit.result import Fit, Index, place_of
from .._results.base import region_of
from .._results.items import pieces_of
from .captions import among, captioned_figure, counted, empty_figure
from .cells import Cells
from .fit_spectrum import colour_of, draw_fit, name_of
from .images import colour_limits, draw_map, map_aspect
from .means import CellMeans
from .sample import read_spectra, sample_size
from .scales import Floats, area_units, mean_step, value_scale
from .style import GREY, heading, panel, parts
from .trends import draw_curves

SPECTRUM_HEIGHT = 3.1  # inches
MOST_MAPPED = 8  # components
MAP_COLUMNS = {2: 2, 4: 2}  # by the number of maps; otherwise 3
MAP_WIDTHS = {2: 2.3, 3: 1.4}  # inches, by the number side by side
FIXED_WITHIN = 0.15  # of the FWHM: a position with a larger error says nothing of a shift
SEEN = 3.0  # area over its error


class Means(NamedTuple):
    """Each is (component, cell), and NaN where no spectrum of the cell has a value."""

    area: Floats
    area_error: Floats
    shift: Floats  # from the position in the mean spectrum, on the scale that is shown
    shift_error: Floats
    misfit: Floats  # (cell,)


def plot_fit(fit: Fit, data: Any = None, spectrum: Index | None = None) -> Figure:
    """Draw the whole stack, or else the one `spectrum`, which is read from `data` if given."""
    region = region_of(fit)
    if not region.n_spectra:
        return empty_figure(region)
    if spectrum is not None or region.n_spectra == 1:
        return _one_spectrum(fit, data, place_of(0 if spectrum is None else spectrum, fit.shape))

    cells = Cells.of(region, sample_size(region))
    means = _means(fit, cells)
    is_profile = len(cells.rulers) == 1
    maps = [] if is_profile else _maps(fit, means)
    height = 2.0 + 0.7 * (not cells.rulers[0].is_scale) if is_profile else _height(maps, cells)
    pooling = cells.pooling() and f"means over {cells.pooling()}"
    notes = counted(len(fit), "component") + among(region), _background(fit), pooling
    figure = captioned_figure(0.2 + SPECTRUM_HEIGHT + height, region, *notes)
    above, below = parts(figure, SPECTRUM_HEIGHT, height)
    draw_fit(above, fit, fit.mean_spectrum, fit.curves(), "Mean")
    if is_profile:
        _draw_profiles(below, fit, cells, means)
    else:
        _draw_maps(below, cells, maps)
    return figure


def _one_spectrum(fit: Fit, data: Any, place: tuple[int, ...]) -> Figure:
    region = region_of(fit)
    number = int(np.ravel_multi_index(place, fit.shape)) if place else 0
    measured, which = fit.mean_spectrum, ""
    if region.n_spectra > 1:
        rows = read_spectra(fit, data, np.array([number]))
        if rows is None:
            raise FastpeaksError(f"the spectra of {fit.name!r} are not at hand; pass them as data")
        measured, which = rows[0], f"spectrum {', '.join(map(str, place))}"
    misfit = f"misfit {fit.misfit[place]:.3g}"
    figure = captioned_figure(0.7 + SPECTRUM_HEIGHT, region, which, _background(fit), misfit)
    draw_fit(figure, fit, measured, fit.curves(place), "Intensity")
    return figure


def _background(fit: Fit) -> str:
    name = fit.provenance["parameters"]["background"]
    return f"{name if name == 'linear' else name.capitalize()} background"


def _means(fit: Fit, cells: Cells) -> Means:
    """Gather the cells in one pass of bounded memory."""
    region = region_of(fit)
    names = "area", "area_error", "position", "position_error", "fwhm", "misfit"
    sums, counts = np.zeros((2, len(Means._fields), len(fit), cells.size))
    for k, usual in enumerate(region.to_shown(fit.energy)):
        for start, values in pieces_of(fit, names, k):
            area, error, position, position_error, fwhm, misfit = values.values()
            spectra = start + np.arange(len(area))
            is_sure = (area > SEEN * error) & (position_error < FIXED_WITHIN * fwhm)
            shift = np.where(is_sure, region.to_shown(position, spectra) - usual, np.nan)
            shift_variance = np.where(is_sure, position_error**2, np.nan)
            cell = cells.holding(spectra)
            for measure, own in enumerate((area, error**2, shift, shift_variance, misfit)):
                known = np.isfinite(own)
                sums[measure, k] += np.bincount(cell[known], own[known], cells.size)
                counts[measure, k] += np.bincount(cell[known], minlength=cells.size)
    with np.errstate(invalid="ignore"):
        area, variance, shift, shift_variance, misfit = sums / counts
        errors = np.sqrt(variance / counts[1]), np.sqrt(shift_variance / counts[3])
    return Means(area, errors[0], shift, errors[1], misfit[0])


def _moving(fit: Fit) -> list[int]:
    """Return the components with a position of their own in each spectrum."""
    positions = [entry.get("position") for entry in fit.model.values()]
    return [k for k, position in enumerate(positions) if isinstance(position, float | list)]


def _draw_profiles(figure: FigureBase, fit: Fit, cells: Cells, means: Means) -> None:
    region, (ruler,), moving = region_of(fit), cells.rulers, _moving(fit)
    colours = [colour_of(k) for k in range(len(fit))]
    grid = figure.add_gridspec(1, 2 + bool(moving), width_ratios=[3, 2, 2][: 2 + bool(moving)])
    panels = [panel(figure, place) for place in grid]

    draw_curves(panels[0], ruler, CellMeans(means.area, means.area_error), colours)
    value_scale(panels[0].yaxis, "Area", area_units(region), means.area)
    if moving:
        shifts = panels[1]
        shift = CellMeans(means.shift, means.shift_error).rows(moving)
        draw_curves(shifts, ruler, shift, [colours[k] for k in moving])
        # At least a channel either way, or a steady line's noise would look like a drift.
        shifts.update_datalim([(0, -mean_step(region)), (0, mean_step(region))], updatex=False)
        value_scale(shifts.yaxis, "Shift from the mean", region.energy_units, 1)
    draw_curves(panels[-1], ruler, CellMeans(means.misfit[None], 0 * means.misfit[None]), [GREY])
    value_scale(panels[-1].yaxis, "Misfit", "", means.misfit)
    for axes in panels:
        axes.sharex(panels[0])
        ruler.mark(axes, "x")


class _Map(NamedTuple):
    title: str
    colour: str
    values: Floats
    quantity: str
    units: str
    colours: str | None = None


def _maps(fit: Fit, means: Means) -> list[_Map]:
    region = region_of(fit)
    largest = np.sort(np.argsort(-np.nan_to_num(fit.mean_area))[:MOST_MAPPED]).tolist()
    areas = [
        _Map(name_of(fit, k), colour_of(k), means.area[k], "Area", area_units(region))
        for k in largest
    ]
    shifts = [
        _Map(name_of(fit, k), colour_of(k), means.shift[k], "Shift", fit.energy_units, "RdBu_r")
        for k in _moving(fit)
        if k in largest and np.isfinite(means.shift[k]).any()
    ]
    return [*areas, *shifts, _Map("all components", GREY, means.misfit, "Misfit", "", "magma")]


def _height(maps: list[_Map], cells: Cells) -> float:
    columns = MAP_COLUMNS.get(len(maps), 3)
    rows = math.ceil(len(maps) / columns)
    return 0.4 + rows * (0.28 + MAP_WIDTHS[columns] * min(map_aspect(cells), 1.3))


def _draw_maps(figure: FigureBase, cells: Cells, maps: list[_Map]) -> None:
    columns = MAP_COLUMNS.get(len(maps), 3)
    grid = figure.add_gridspec(math.ceil(len(maps) / columns), columns)
    for place, one in enumerate(maps):
        axes = panel(figure, grid[place])
        low, high = colour_limits(one.values.reshape(cells.shape))
        if one.quantity == "Shift":  # so that white is no shift
            high = max(high, -low)
            low = -high
        labelled = place + columns >= len(maps), place % columns == 0
        options: dict[str, Any] = {"limits": (low, high), "colours": one.colours}
        draw_map(axes, cells, one.values, one.quantity, one.units, labelled=labelled, **options)
        heading(axes, one.title, one.colour)
