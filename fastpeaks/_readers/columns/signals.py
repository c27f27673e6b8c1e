"""Which of the columns beside an energy axis are measured spectra."""

import re

import numpy as np
from numpy.typing import NDArray

from ..contents import Notes
from ..labels import is_rate
from ..tables import Column
from .roles import Scan, is_counter


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{pattern})(?![a-z])", re.IGNORECASE)


_BACKGROUND = _words(r"backgrounds?|backgnd|bk?gn?d?|bkg|baseline|shirley|tougaard")
_ENVELOPE = _words(r"envelope|fit|fitted|fitting|residuals?|composite spectrum")
_COMPONENT = _words(r"components?|peak ?_?\d+")
_AUXILIARY = _words(r"transmission|errors?|err|sigma|(?<! )std|st\.? ?dev|uncertainty|variance")
_SUBTRACTED = _words(r"subtracted|corrected|removed")
_SETTING = _words(r"time|dwell|pass|photon|excitation|hv|scaling|scans|sweeps|step|index|current")
_MEASURED = _words(r"counts?|cps|raw|data|intensity|measured")
_FITTED = "part of a fit"
_MIN_VALUES = 8  # fewer, in a column that is mostly empty, are notes beside the table


def spectra_among(scan: Scan, notes: Notes) -> list[Column]:
    names = {column: _own_name(column) for column in scan.columns}
    background = next((c.values[scan.rows] for c in names if _is_background(names[c])), None)
    is_fit = any(map(_ENVELOPE.search, names.values()))
    spectra: list[Column] = []
    n_copies = 0  # CasaXPS repeats its counts, in their order, as rates
    for column, name in names.items():
        if _is_background(name) or _ENVELOPE.search(name):
            notes.add(str(column), _FITTED)
        elif _AUXILIARY.search(name) or _is_bookkeeping(column, scan):
            notes.add(str(column), "not a spectrum")
        elif spectra and _is_rescaled(column, spectra[n_copies % len(spectra)], scan.rows):
            notes.add(str(column), "the same spectrum in other units")
            n_copies += 1
        elif spectra and (
            _COMPONENT.search(name)
            or (is_fit and not _MEASURED.search(name))
            or _is_smooth(column.values[scan.rows], spectra[0].values[scan.rows], background)
        ):
            notes.add(str(column), _FITTED)
        else:
            spectra.append(column)
    if not scan.columns:
        notes.add(str(scan.energy), "an energy with no counts beside it")
    return spectra


def _own_name(column: Column) -> str:
    """CasaXPS puts the sample and the region in front, with colons."""
    return column.name.rpartition(":")[2]


def _is_background(name: str) -> bool:
    return bool(_BACKGROUND.search(name)) and not _SUBTRACTED.search(name)


def _is_bookkeeping(column: Column, scan: Scan) -> bool:
    """Row numbers, a setting repeated in every row, or a few notes beside the table."""
    values = column.values[scan.rows]
    filled = np.count_nonzero(~np.isnan(values))
    if filled < min(_MIN_VALUES, len(values) / 2):
        return True
    if len(scan.columns) == 1:
        return False
    steps = np.diff(values)
    is_steady = bool(np.ptp(steps) <= 0.01 * np.abs(steps).max())
    is_in_front = column.number < scan.energy.number
    return is_counter(values) or (is_steady and (is_in_front or bool(_SETTING.search(column.name))))


def _is_rescaled(column: Column, original: Column, rows: slice) -> bool:
    if _scale(column) == _scale(original):
        return False
    values, other = column.values[rows], original.values[rows]
    both = np.isfinite(values) & np.isfinite(other) & (other != 0)
    ratios = values[both] / other[both]
    return ratios.size > 2 and bool(np.ptp(ratios) <= 1e-3 * np.abs(ratios).max())


def _scale(column: Column) -> tuple[bool, bool]:
    return is_rate(column.label), "norm" in column.label.lower()


def _is_smooth(
    values: NDArray[np.float64], measured: NDArray[np.float64], below: NDArray[np.float64] | None
) -> bool:
    """Beside a background, a curve without the noise of the first is a component."""
    if below is None:
        return False
    return min(_roughness(values), _roughness(values - below)) < 0.1 * _roughness(measured)


def _roughness(values: NDArray[np.float64]) -> float:
    """Fourth differences pass noise, and little of a peak."""
    ripple = np.abs(np.diff(values[np.isfinite(values)], 4))
    return float(np.median(ripple)) if ripple.size else 0.0
