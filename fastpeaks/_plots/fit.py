"""The picture of a fit: one spectrum as papers show it, and the values as profiles or maps."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure, FigureBase

from .._errors import FastpeaksError
from .._fit.result import Fit, Index, place_of
from .._results.base import region_of, stored
from .captions import among, captioned_figure, counted, empty_figure
from .cells import Cells, Ruler
from .fit_spectrum import colour_of, draw_fit, name_of
from .line_maps import MapPanel, draw_maps, map_panels, maps_height
from .means import CellMeans, cell_means
from .sample import read_spectra, sample_size
from .scales import Floats, value_scale
from .style import GREY, panel, parts
from .trends import Trends, draw_curves, draw_trends

SPECTRUM_HEIGHT = 3.1  # inches
MISFIT_HEIGHT = 1.05
MOST_DRAWN = 9  # components, in profiles or maps
SURE = 0.12  # of the FWHM: a position with a larger error is held, and shows no shift


def plot_fit(fit: Fit, data: Any = None, spectrum: Index | None = None) -> Figure:
    """Draw the whole stack, or else the one `spectrum`, which is read from `data` if given."""
    region = region_of(fit)
    if not region.n_spectra:
        return empty_figure(region)
    if spectrum is not None or region.n_spectra == 1:
        return _one_spectrum(fit, data, place_of(0 if spectrum is None else spectrum, fit.shape))

    cells = Cells.of(region, sample_size(region))
    trends = _trends(fit, cells)
    misfit = cell_means(fit, [0], cells, "misfit", "misfit").values
    pooling = cells.pooling() and f"means over {cells.pooling()}"
    notes = counted(len(fit), "component") + among(region), _background(fit), pooling
    if len(cells.rulers) == 1:
        (ruler,) = cells.rulers
        heights = SPECTRUM_HEIGHT, trends.height(ruler), MISFIT_HEIGHT + 0.7 * (not ruler.is_scale)
        figure = captioned_figure(0.2 + sum(heights), region, *notes)
        above, middle, below = parts(figure, *heights)
        draw_trends(middle, region, ruler, trends)
        _draw_misfit(below, ruler, misfit)
    else:
        maps = map_panels(
            region, cells, trends.names, trends.colours, trends.areas, trends.positions
        )
        maps.append(MapPanel("all components", GREY, misfit[0], "Misfit", "", "magma"))
        height = maps_height(maps, cells)
        figure = captioned_figure(0.2 + SPECTRUM_HEIGHT + height, region, *notes)
        above, below = parts(figure, SPECTRUM_HEIGHT, height)
        draw_maps(below, maps, cells)
    draw_fit(above, fit, fit.mean_spectrum, fit.curves(), "Mean")
    return figure


def _one_spectrum(fit: Fit, data: Any, place: tuple[int, ...]) -> Figure:
    region = region_of(fit)
    number = int(np.ravel_multi_index(place, fit.shape)) if place else 0
    measured = fit.mean_spectrum
    curves = fit.curves()
    which = ""
    if region.n_spectra > 1:
        rows = read_spectra(fit, data, np.array([number]))
        if rows is None:
            raise FastpeaksError(f"the spectra of {fit.name!r} are not at hand; pass them as data")
        measured = rows[0]
        curves = fit.curves(place)
        which = f"spectrum {', '.join(map(str, place))}"
    misfit = f"misfit {stored(fit, 'misfit')[place]:.3g}"
    figure = captioned_figure(0.7 + SPECTRUM_HEIGHT, region, which, _background(fit), misfit)
    draw_fit(figure, fit, measured, curves, "Intensity")
    return figure


def _background(fit: Fit) -> str:
    name = fit.provenance["parameters"]["background"]
    return f"{name if name == 'linear' else name.capitalize()} background"


def _trends(fit: Fit, cells: Cells) -> Trends:
    """Gather the largest components. Only a position that is free, and was fitted, is shown."""
    drawn = np.sort(
        np.argsort(-np.nan_to_num(fit.mean_components.sum(axis=1)))[:MOST_DRAWN]
    ).tolist()
    areas = cell_means(fit, drawn, cells, "area", "area_error")
    positions = cell_means(fit, drawn, cells, "position", "position_error")
    model = fit.model
    is_free = [isinstance(model[fit.names[k]].get("position"), float | list) for k in drawn]
    is_fitted = positions.errors < SURE * fit.mean_fwhm[drawn, None]
    positions.values[~(is_fitted & np.array(is_free)[:, None])] = np.nan
    names = [name_of(fit, k) for k in drawn]
    references = region_of(fit).to_shown(fit.energy[drawn])
    return Trends(names, [colour_of(k) for k in drawn], areas, positions, references)


def _draw_misfit(figure: FigureBase, ruler: Ruler, misfit: Floats) -> None:
    axes = panel(figure)
    draw_curves(axes, ruler, CellMeans(misfit, np.zeros_like(misfit)), [GREY])
    value_scale(axes.yaxis, "Misfit", "", misfit)
    ruler.mark(axes, "x")
