"""What `quantify` prints about a file."""

import numpy as np

from .._results.base import region_of
from .._results.composition import NARROW_SCANS, Composition
from .._results.interfaces import Interface
from .._results.items import pieces_of
from .._stack import Axis
from .identify import inference_notes
from .summary import heading
from .terminal import counted, table

MOST_LEVELS = 25  # rows of a profile's table


def summarise(composition: Composition) -> list[str]:
    region = region_of(composition)
    varying = [axis for axis in region.axes if len(axis.values) > 1]
    notes = [*inference_notes(composition.provenance["inferred"]), *composition.assumptions]
    if composition.left_out:
        notes.append(f"Not counted, but perhaps there: {', '.join(composition.left_out)}")
    if len(varying) == 1:
        amounts = [*_profile(composition, varying[0]), *_interfaces(composition, varying[0])]
    else:
        amounts = _map(composition) if varying else _spectrum(composition)
    title = heading(region)
    if region.name == NARROW_SCANS:
        title = f"{NARROW_SCANS}: {counted(region.n_spectra, 'spectrum', 'spectra')} of each"
    return [title, "", *_lines(composition), "", *amounts, "", *(f"  {n}" for n in notes)]


def _lines(composition: Composition) -> list[str]:
    rows = [["element", "line", "region", "window", "factor", "overlap"]]
    for i, symbol in enumerate(composition.symbols):
        window = "{:.5g} to {:.5g}".format(*np.round(composition.windows[i], 1))
        factor = f"{composition.factors[i]:.3g}"
        line = composition.lines[i]
        region = composition.regions[i]
        rows.append([symbol, line, region, window, factor, composition.overlaps[i]])
    return [row.rstrip() for row in table(rows, 6)]


def _with_states(composition: Composition) -> tuple[list[str], np.ndarray, np.ndarray]:
    """Return names, and percent and errors as (name, spectrum): the elements, then any states."""
    names = [*composition.symbols, *composition.states]
    percent = np.concatenate([composition.atomic_percent, composition.state_percent])
    error = np.concatenate([composition.error, composition.state_error])
    return names, percent.reshape(len(names), -1), error.reshape(len(names), -1)


def _spectrum(composition: Composition) -> list[str]:
    names, percent, error = _with_states(composition)
    rows = [
        [name, _cell(p[0]), _cell(e[0], 2)]
        for name, p, e in zip(names, percent, error, strict=True)
    ]
    return table([["", "atomic %", "error"], *rows], 1)


def _profile(composition: Composition, axis: Axis) -> list[str]:
    names, percent, error = _with_states(composition)
    every = -(-len(axis.values) // MOST_LEVELS)
    rows = [[f"{axis.name} {f'({axis.units})' * bool(axis.units)}".strip(), *names]]
    for level in range(0, len(axis.values), every):
        place = axis.values[level]
        text = f"{place:.5g}" if isinstance(place, np.floating) else str(place)
        rows.append([text, *map(_cell, percent[:, level])])
    known = np.isfinite(error).all(axis=0)
    if known.any():
        rows.append(["typical error", *map(_cell, np.median(error[:, known], axis=1))])
    title = "  Atomic %" + (f", at one level in {every}" if every > 1 else "")
    return [title, *table(rows)]


def _interfaces(composition: Composition, axis: Axis) -> list[str]:
    def row(one: Interface) -> list[str]:
        width = "at least " * (not one.is_complete) + f"{float(f'{one.width:.3g}'):g}"
        return [f"{one.above} to {one.below}", f"{one.position:.5g}", width]

    units = f" ({axis.units})" * bool(axis.units)
    rows = [row(one) for one in composition.interfaces]
    header = ["interface", f"position{units}", f"16% to 84% width{units}"]
    return ["", *table([header, *rows], 1)] if rows else []


def _map(composition: Composition) -> list[str]:
    """Go through the map in pieces, since it may be too large to load."""
    total, errors, count = np.zeros((3, len(composition)))
    highest = np.full(len(composition), np.nan)
    for _, values in pieces_of(composition, ["atomic_percent", "error"]):
        percent = values["atomic_percent"]
        total += np.nansum(percent, axis=1)
        errors += np.nansum(values["error"], axis=1)
        count += np.isfinite(percent).sum(axis=1)
        highest = np.fmax(highest, np.fmax.reduce(percent, axis=1))
    count[count == 0] = np.nan
    columns = (
        composition.symbols,
        *(map(_cell, one) for one in (total / count, highest, errors / count)),
    )
    rows = [["", "mean atomic %", "highest", "error of one"], *zip(*columns, strict=True)]
    return table(rows, 1)


def _cell(value: float, decimals: int = 1) -> str:
    return "-" if np.isnan(value) else f"{value:.{decimals}f}"
