"""Figures like the 2016 paper's 1, 2, 10, 12, 17 and 18, and one of the sums."""

import numpy as np

from fastpeaks._plots import style
from fastpeaks._plots.sweep import add_key, draw_curves, roles_of

LEVELS = 3  # of noise, for each mixture


def figures(cases, studies, defaults):
    yield "spectra", spectra(cases)
    for method, own in studies.items():
        yield method, totals(cases, method, own)
    yield "counts", counts(cases, defaults)
    yield "sums", sums(studies)


def spectra(cases):
    figure = style.new_figure(5.5, "The first draw of each spectrum, with its reference peaks")
    for axes, case in _panels(figure, cases, "Binding energy (eV)", "Counts", shared=False):
        axes.plot(case.energy, case.draws[0], color=style.INK, linewidth=0.3)
        heights = np.interp(case.reference, case.energy[::-1], case.draws[0][::-1])
        axes.scatter(case.reference, 1.3 * heights, 3 * case.weights, style.COLOURS[1], marker="v")
        axes.set(xlim=case.energy[[0, -1]], yscale="log")
    return figure


def totals(cases, method, own):
    roles, chosen, title = _curves_through_the_best(method, own)
    figure = style.new_figure(5.5, title)
    panels = _panels(figure, cases, roles.along, "Total score", shared=True)
    for (axes, _), total in zip(panels, own.columns["total"], strict=True):
        draw_curves(axes, own.grid, roles, total.mean(axis=0), chosen)
    add_key(figure, own.grid, roles)
    return figure


def counts(cases, defaults):
    figure = style.new_figure(3, "Peaks found at the default settings")
    axes, places = style.panel(figure), np.arange(len(cases))
    handles = [axes.bar(places, [len(case.reference) for case in cases], color=style.PALE)]
    for index, own in enumerate(defaults.values()):
        x, peaks = places - 0.27 + 0.18 * index, own.columns["peaks"].mean(axis=(1, 2))
        handles += axes.plot(x, peaks, style.MARKERS[index], color=style.COLOURS[index], ms=4)
    axes.set_xticks(places, [case.name for case in cases])
    axes.set_ylabel("Peaks")
    style.legend(figure, handles, ["reference", *defaults], loc="outside right center")
    return figure


def sums(studies):
    figure, first = style.new_figure(3.2), None
    grid = figure.add_gridspec(1, len(studies))
    for place, (method, own) in zip(grid, studies.items(), strict=True):
        axes = style.panel(figure, place, sharey=first)
        roles, chosen, title = _curves_through_the_best(method, own)
        draw_curves(axes, own.grid, roles, own.sums().mean(axis=0), chosen)
        style.heading(axes, title)
        axes.set_xlabel(roles.along)
        axes.tick_params(labelleft=first is None)
        if roles.curves:
            labels = [f"{k:g}" for k in np.unique(getattr(own.grid, roles.curves))]
            style.legend(axes, axes.lines, labels, title=roles.curves, ncols=2, loc="lower center")
        else:
            axes.tick_params(axis="x", labelrotation=90)
        first = first or axes
    first.set(ylabel="Sum of the nine totals", ylim=(0, 900))
    return figure


def _curves_through_the_best(method, own):
    """A third parameter is held at its best value."""
    roles = roles_of(own.grid)
    if not roles.panels:
        return roles, np.ones(len(own.grid), bool), method
    values = getattr(own.grid, roles.panels)
    return roles, values == values[own.best], f"{method}, {roles.panels} {values[own.best]:g}"


def _panels(figure, cases, x_label, y_label, shared):
    """A column for each mixture, with more noise further down."""
    grid, first = figure.add_gridspec(LEVELS, len(cases) // LEVELS), None
    for index, case in enumerate(cases):
        column, row = divmod(index, LEVELS)
        axes = style.panel(figure, grid[row, column], sharey=first if shared else None)
        style.heading(axes, case.name)
        axes.set(xlabel=x_label * (row == LEVELS - 1), ylabel=y_label * (column == 0))
        first = first or axes
        yield axes, case
