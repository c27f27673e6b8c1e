"""Which of the columns beside an energy axis are measured spectra."""

import re

import numpy as np
from numpy.typing import NDArray

from ..._labels import is_rate, refusal
from ..contents import Notes
from . import curves
from .heading import CASA_TITLE
from .scan import Scan
from .steps import is_counter
from .tables import Column


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{pattern})(?![a-z])", re.IGNORECASE)


_BACKGROUND = _words(r"backgrounds?|backgnd|bk?gn?d?|bkg|baseline|shirley|tougaard")
_ENVELOPE = _words(r"envelope|fit|fitted|fitting|residuals?|composite spectrum|peak sum")
_COMPONENT = _words(r"components?|peak ?_?\d+")
_AUXILIARY = _words(r"transmission|errors?|err|sigma|(?<! )std|st\.? ?dev|uncertainty|variance")
_SUBTRACTED = _words(r"subtracted|corrected|removed")
_PROCESSED = _words(r"subtracted|smooth(?:ed)?")
# Whole names, since "time 3" or "Ag sum" may well be a spectrum.
_UNITS = r"(?: ?[(\[/].*)?"
_LOGGED = re.compile(
    r"(?:(?:elapsed |dwell )?time(?: ?stamp)?|epoch|seconds|temp(?:erature)?|pressure|monitor"
    rf"|(?:\w+[ _])?current|s\.?d\.?|dy|d?[yi]_?err){_UNITS}",
    re.IGNORECASE,
)
_FLUX = re.compile(r"i_?0", re.IGNORECASE)
_AFTER_FLUX = re.compile(r"i_?1", re.IGNORECASE)  # then I0, I1, I2 are spectra
_PLACE = re.compile(rf"(?:[xyz]|angle|depth|level|cycle){_UNITS}", re.IGNORECASE)
_TOTAL = re.compile(rf"(?:sum|total|mean|average){_UNITS}", re.IGNORECASE)
_SETTING = _words(
    r"time|dwell|pass|photon|excitation|hv|scaling|scans|sweeps|step|index|current|energy"
)
_MEASURED = _words(r"counts?|cps|raw|data|intensity|measured")
_FITTED = "part of a fit"
_COMPUTED = "computed from the spectra beside it"
_MAX_FIT_COLUMNS = 50  # a wider table is a stack, and is not searched for a fit with no name
_MIN_VALUES = 8  # fewer, in a column that is mostly empty, are notes beside the table


def spectra_among(scan: Scan, notes: Notes) -> list[Column]:
    names = {column: _own_name(column) for column in scan.columns}
    background = next((c.values[scan.rows] for c in names if _is_background(names[c])), None)
    is_fit = any(map(_ENVELOPE.search, names.values()))
    smooth: list[NDArray[np.float64]] = []
    has_direct = not all(refusal(column.label) for column in names)
    spectra: list[Column] = []
    n_copies = 0  # CasaXPS repeats its counts, in their order, as rates
    for column, name in names.items():
        if _is_background(name) or _ENVELOPE.search(name):
            notes.add(str(column), _FITTED)
        elif _AUXILIARY.search(name) or _is_bookkeeping(column, scan):
            notes.add(str(column), "not a spectrum")
        elif (has_direct and refusal(column.label)) or _is_computed(name, spectra):
            notes.add(str(column), _COMPUTED)
        elif spectra and _is_rescaled(column, spectra[n_copies % len(spectra)], scan.rows):
            notes.add(str(column), "the same spectrum in other units")
            n_copies += 1
        elif spectra and _is_component(column, spectra[0], scan.rows, background, is_fit):
            notes.add(str(column), _FITTED)
        elif any(
            curves.is_difference(column.values[scan.rows], spectra[0].values[scan.rows], curve)
            for curve in smooth
        ):
            notes.add(str(column), _COMPUTED)
        else:
            if not spectra and len(names) <= _MAX_FIT_COLUMNS:
                measured = column.values[scan.rows]
                others = (other.values[scan.rows] for other in names)
                smooth = [curve for curve in others if curves.is_quiet_beside(curve, measured)]
                is_fit |= any(curves.is_envelope(curve, measured) for curve in smooth)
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
    if is_counter(values) or _LOGGED.fullmatch(column.name):
        return True
    if _FLUX.fullmatch(column.name):
        return not any(_AFTER_FLUX.fullmatch(other.name) for other in scan.columns)
    steps, energy_steps = np.diff(values), np.diff(scan.energy.values[scan.rows])
    if (abs(abs(steps / energy_steps) - 1) < 0.1).all():  # the axis on another scale
        return True
    if not column.name and len(scan.columns) == 2 and not steps.any():  # as gnuplot's x, y, z
        return True
    is_steady = bool(np.ptp(steps) <= 0.01 * np.abs(steps).max())
    is_setting = _SETTING.search(column.name) or _PLACE.fullmatch(column.name)
    return is_steady and (column.number < scan.energy.number or bool(is_setting))


def _is_computed(name: str, spectra: list[Column]) -> bool:
    if _TOTAL.fullmatch(name):
        return len(spectra) > 1 and not _TOTAL.fullmatch(spectra[0].name)
    return bool(spectra and _PROCESSED.search(name) and not _PROCESSED.search(spectra[0].name))


def _is_rescaled(column: Column, original: Column, rows: slice) -> bool:
    if _scale(column) == _scale(original):
        return False
    return curves.is_rescaled(column.values[rows], original.values[rows])


def _scale(column: Column) -> tuple[bool, bool]:
    return is_rate(column.label), "norm" in column.label.lower()


def _is_component(
    column: Column, first: Column, rows: slice, below: NDArray[np.float64] | None, is_fit: bool
) -> bool:
    """By its name; or, beside an envelope or a background, because it lacks the first's noise."""
    name, values = _own_name(column), column.values[rows]
    if CASA_TITLE.match(first.name):
        return not CASA_TITLE.match(column.name)
    if _COMPONENT.search(name):
        return True
    if below is None and not is_fit:
        return False
    forms = [values] if below is None else [values, values - below]
    if any(curves.is_quiet_beside(form, first.values[rows]) for form in forms):
        return True
    return is_fit and any(map(curves.is_smooth, forms)) and not _MEASURED.search(name)
