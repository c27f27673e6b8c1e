"""The kinds of result. A line here gives a class `fastpeaks.load`, `plot` and the contract tests.

Classes and pictures are named rather than imported, so that each is loaded only when it is used.
"""

import pkgutil
from typing import Any, NamedTuple


class ResultKind(NamedTuple):
    result: str  # the class
    picture: str  # a function that takes such a result and returns a matplotlib figure


KINDS = {
    "peaks": ResultKind("fastpeaks._results.peaks:Peaks", "fastpeaks._plots.peaks:plot_peaks"),
    "lines": ResultKind("fastpeaks._results.lines:Lines", "fastpeaks._plots.lines:plot_lines"),
    "sweep": ResultKind("fastpeaks._results.sweep:Sweep", "fastpeaks._plots.sweep:plot_sweep"),
    "fit": ResultKind("fastpeaks._fit.result:Fit", "fastpeaks._plots.fit:plot_fit"),
    "elements": ResultKind(
        "fastpeaks._results.elements:Elements", "fastpeaks._plots.elements:plot_elements"
    ),
    "composition": ResultKind(
        "fastpeaks._results.composition:Composition",
        "fastpeaks._plots.composition:plot_composition",
    ),
}


def result_class(kind: str) -> Any:
    return pkgutil.resolve_name(KINDS[kind].result)


def picture_function(kind: str) -> Any:
    return pkgutil.resolve_name(KINDS[kind].picture)
