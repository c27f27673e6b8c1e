"""References from files: a table of peaks, or the truth of a simulation."""

import re
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import NDArray

from .. import _labels as labels
from .. import _readers
from .._errors import FastpeaksError
from .._readers.columns.tables import Column, Table, read_tables
from .._simd.scratch import Floats
from .._simulate import is_simulation, read_truth
from .reference import Reference
from .score import MARKS, MAX_WEIGHT

# The ideal filter's signal to noise from which a true line is weak, medium and strong.
# A fainter one has weight 0, since a search of a whole spectrum cannot tell it from noise.
VISIBLE_FROM = (5.0, 15.0, 50.0)

_WEIGHT = re.compile(r"weight|score|strength|\bmarks?\b", re.IGNORECASE)
_POSITION = re.compile(r"position|cent(?:re|er)", re.IGNORECASE)
_NEARLY_A_NUMBER = re.compile(r"(?:\W|ca\.)*\d")
_NOT_A_POSITION = re.compile(r"error|fwhm|width|photon|area", re.IGNORECASE)


def read_reference(path: Path) -> Reference:
    if is_simulation(path):
        return _truth(path)
    if path.is_file() and h5py.is_hdf5(path):
        raise FastpeaksError(
            f"the reference {path} is HDF5, but not from 'fastpeaks simulate'; "
            "give a table of peak energies, such as a .csv file"
        )
    tables = read_tables(path)
    if not tables:
        raise FastpeaksError(f"the reference {path} holds no numbers; give a row for each peak")
    if len(tables) > 1:
        raise FastpeaksError(
            f"the reference {path} breaks off after {tables[0].place(-1)}, and goes on at "
            f"{tables[1].place()}; give one table, with a row of the same form for each peak"
        )
    return _from_table(tables[0])


def weights_of_truth(signal_to_noise: NDArray[np.floating]) -> Floats:
    return np.digitize(signal_to_noise, VISIBLE_FROM).astype(np.float64)


def _truth(path: Path) -> Reference:
    truth = read_truth(path)
    with _readers.open(path) as file:
        (stack,) = file.values()
    weights = weights_of_truth(truth["signal_to_noise"])
    return Reference(
        truth["energy"],
        weights,
        truth["spectrum"],
        stack.n_spectra,
        energy_kind="binding",
        energy_units="eV",
        path=path,
    )


def _from_table(table: Table) -> Reference:
    named = {column.name.lower(): column for column in table.columns}
    if len(set(_texts(named["method"]) if "method" in named else ())) > 1:
        raise table.fault(0, "the table lists the peaks of several methods; keep those of one")
    energy, weights = _energy_and_weights(table)
    _check_no_row_is_lost(table, energy)
    spectrum = _whole_numbers(table, named["spectrum"]) if "spectrum" in named else None
    states_units = "ev" in energy.label.lower()
    return Reference(
        _filled(table, energy),
        np.ones(len(table.lines)) if weights is None else _weights(table, weights),
        spectrum if spectrum is not None and spectrum.any() else None,
        regions=_texts(named["region"]) if "region" in named else None,
        energy_kind=labels.energy_kind(energy.label),
        energy_units=labels.energy_units(energy.label) if states_units else None,
        path=table.path,
    )


def _energy_and_weights(table: Table) -> tuple[Column, Column | None]:
    numeric = [column for column in table.columns if column.is_numeric]
    if not any(column.name for column in table.columns) and _is_plain(numeric):
        later = [c for c in table.columns if c.number > numeric[0].number]  # S and W are elements
        marks = [c for c in later if {text.lower() for text in c.texts.values()} & MARKS.keys()]
        return numeric[0], next(iter(numeric[1:] + marks), None)

    weights = [column for column in table.columns if _WEIGHT.search(column.name)]
    others = [c for c in numeric if c not in weights and not _NOT_A_POSITION.search(c.name)]
    energies = (
        [c for c in others if labels.energy_kind(c.label) == "binding"]
        or [c for c in others if labels.is_energy(c.label)]
        or [c for c in others if _POSITION.search(c.name)]
        or others
    )
    if len(energies) != 1 or len(weights) > 1:
        raise table.fault(
            0, "cannot tell the columns apart; name one 'energy', and at most one 'weight'"
        )
    return energies[0], next(iter(weights), None)


def _is_plain(numeric: list[Column]) -> bool:
    """Whether columns without names can only be energies, or energies and then weights."""
    if len(numeric) != 2:
        return len(numeric) == 1
    first, second = (column.values for column in numeric)
    is_numbering = (np.diff(first) == 1).all()  # as is a single row, which may be two energies
    may_be_decimals = not (first % 1).any() and not (second % 1).any()  # as in 84,5
    return not is_numbering and not may_be_decimals and bool(np.nanmax(second) < np.nanmax(first))


def _check_no_row_is_lost(table: Table, energy: Column) -> None:
    """Refuse a mistyped first or last row, which the reader takes for a title or a footer."""
    above = [row for row in table.preamble if _NEARLY_A_NUMBER.match(row.cell(energy.number - 1))]
    for row in (*above, *table.trailer):
        if not row.is_comment:
            raise FastpeaksError(
                f"{table.path}, {'row' if table.sheet else 'line'} {row.line}: this is no peak "
                "like the others; correct its energy, or remove the row"
            )


def _filled(table: Table, column: Column) -> Floats:
    values = table.numbers(column)
    for row in np.flatnonzero(~np.isfinite(values)).tolist():
        raise table.fault(row, f"{column} has no finite value; fill it in, or remove the row")
    return values


def _weights(table: Table, column: Column) -> Floats:
    """Return the weights in a column, which holds numbers or the marks of a judge."""
    values = column.values.copy()
    texts = dict(column.texts)
    for row, text in column.texts.items():
        if text.lower() in MARKS:
            values[row] = MARKS[texts.pop(row).lower()]
    weights = _filled(table, Column(column.number, column.name, column.units, values, texts))
    for row in np.flatnonzero((weights < 0) | (weights > MAX_WEIGHT)).tolist():
        raise table.fault(row, f"the weight is {weights[row]:g}; give 0 to {MAX_WEIGHT:g}")
    return weights


def _whole_numbers(table: Table, column: Column) -> NDArray[np.int64]:
    values = _filled(table, column)
    for row in np.flatnonzero((values < 0) | (values >= 2**53) | (values % 1 != 0)).tolist():
        raise table.fault(row, f"the spectrum is {values[row]:g}; give its index, from 0")
    return values.astype(np.int64)


def _texts(column: Column) -> NDArray[np.str_]:
    return np.array([column.texts.get(row, f"{n:g}") for row, n in enumerate(column.values)])
