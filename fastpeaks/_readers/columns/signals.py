"""Which of the columns beside an energy axis are measured spectra."""

import numpy as np
from numpy.typing import NDArray

from ..._errors import warn
from ..._labels import is_rate, refusal
from .. import names
from ..contents import Notes, listed
from ..vendors.exports import stated_by_program
from . import curves
from .scans import MIN_SCAN, Scan
from .steps import is_counter
from .tables import Column

_FITTED = "part of a fit"
_COMPUTED = "computed from the spectra beside it"
_COPY = "the same spectrum in other units"
_MAX_FIT_COLUMNS = 50  # a wider table is a stack, and is not searched for a fit with no name


def spectra_among(scan: Scan, notes: Notes) -> list[Column]:
    """Return the columns of a scan that are spectra, and note why each other one is not."""
    judge = _ColumnJudge(scan)
    for column in judge.in_order():
        if reason := judge.why_no_spectrum(column):
            notes.add(str(column), reason)
            judge.n_copies += reason == _COPY
        else:
            judge.accept(column)
    if not scan.columns:
        notes.add(str(scan.energy), "an energy with no counts beside it")
    if doubtful := [str(column) for column in judge.spectra if column in judge.computed]:
        warn(
            f"{listed(doubtful)}: read as spectra, but free of noise as fitted curves are; "
            "choose the spectra with --columns"
        )
    return sorted(judge.spectra, key=lambda column: column.number)


def transmission_of(scan: Scan) -> NDArray[np.float64] | None:
    """Return the scan's column of the transmission function, if it has one."""
    named = (c for c in scan.columns if names.TRANSMISSION.search(c.name))
    return next((column.values[scan.rows] for column in named), None)


class _ColumnJudge:
    """Judges the columns of a scan one after another, by their names and by the first spectrum."""

    def __init__(self, scan: Scan) -> None:
        self.scan = scan
        self.spectra: list[Column] = []
        self.n_copies = 0  # CasaXPS repeats its counts, in their order, as rates
        self.computed: list[Column] = []  # those that vary, and lack the first spectrum's noise
        self._quiet: list[NDArray[np.float64]] = []  # curves with far less noise than it
        backgrounds = (c for c in scan.columns if names.is_background(_own_name(c)))
        self._background = next(map(self._values, backgrounds), None)
        self._transmission = transmission_of(scan)
        self._has_envelope = any(names.ENVELOPE.search(_own_name(c)) for c in scan.columns)
        self._has_direct_spectrum = not all(refusal(column.label) for column in scan.columns)
        # A fit may stand to the right of its spectrum, on an energy column of its own.
        left = [c for c in scan.table.columns if c.number < scan.energy.number]
        self._is_fit_of_neighbour = (
            len(left) > 1
            and not any(names.is_fitted(column.name) for column in left)
            and any(names.is_fitted(column.name) for column in scan.columns[:1])
        )

    def in_order(self) -> list[Column]:
        """Return the columns. In a fit, components may stand left of the data, which then lead."""
        columns = self.scan.columns
        measured = (c for c in columns if names.is_measured(_own_name(c)))
        is_fit = self._has_envelope or self._background is not None
        first = next(measured, None) if is_fit else None
        return sorted(columns, key=lambda column: column is not first)

    def why_no_spectrum(self, column: Column) -> str:
        name = _own_name(column)
        if names.is_fitted(name) or (self._is_fit_of_neighbour and not names.MEASURED.search(name)):
            return _FITTED
        if names.TRANSMISSION.search(name) or names.UNCERTAINTY.search(name):
            return "not a spectrum"
        if self._is_bookkeeping(column):
            return "not a spectrum"
        if self._has_direct_spectrum and refusal(column.label):
            return _COMPUTED
        if not self.spectra:
            return ""
        if self._is_named_as_computed(name):
            return _COMPUTED
        if self._is_copy(column):
            return _COPY
        if self._is_component(column):
            return _FITTED
        values, first = map(self._values, (column, self.spectra[0]))
        is_residual = any(curves.is_difference(values, first, curve) for curve in self._quiet)
        return _COMPUTED if is_residual else ""

    def accept(self, column: Column) -> None:
        if not self.spectra and len(self.scan.columns) <= _MAX_FIT_COLUMNS:
            measured = self._values(column)
            for other in self.scan.columns:
                if curves.is_quiet_beside(curve := self._values(other), measured):
                    self._quiet.append(curve)
                    self._has_envelope |= curves.is_envelope(curve, measured)
                    if np.ptp(np.nan_to_num(curve)) and curves.is_computed_beside(curve, measured):
                        self.computed.append(other)
        self.spectra.append(column)

    def _values(self, column: Column) -> NDArray[np.float64]:
        return column.values[self.scan.rows]

    def _is_bookkeeping(self, column: Column) -> bool:
        """Whether a column holds row numbers, a logged value or setting, or only a few notes."""
        scan = self.scan
        values = self._values(column)
        if np.count_nonzero(~np.isnan(values)) < min(MIN_SCAN, len(values) / 2):
            return True
        if len(scan.columns) == 1:
            return False
        if is_counter(values) or names.LOGGED.search(column.name):
            return True
        if names.CURRENT.search(column.label):  # unless the signal itself is a current
            return not all(names.CURRENT.search(other.label) for other in scan.columns)
        if names.FLUX.search(column.name):
            return not any(names.AFTER_FLUX.search(other.name) for other in scan.columns)
        steps = np.diff(values)
        if (abs(abs(steps / np.diff(self._values(scan.energy))) - 1) < 0.1).all():
            return True  # the axis on another scale
        if not column.name and len(scan.columns) == 2 and not steps.any():  # as gnuplot's x, y, z
            return True
        is_steady = bool(np.ptp(steps) <= 0.01 * np.abs(steps).max())
        is_setting = names.SETTING.search(column.name) or names.PLACE.search(column.name)
        return is_steady and (column.number < scan.energy.number or bool(is_setting))

    def _is_named_as_computed(self, name: str) -> bool:
        first = self.spectra[0].name
        if names.TOTAL.search(name):
            return len(self.spectra) > 1 and not names.TOTAL.search(first)
        if first and name.startswith(f"{first}/"):  # divided by a monitor, as in CPS/I0
            return True
        return bool(names.PROCESSED.search(name) and not names.PROCESSED.search(first))

    def _is_copy(self, column: Column) -> bool:
        """Whether a column is a spectrum again: as a rate, normalised, or by its transmission."""
        original = self.spectra[self.n_copies % len(self.spectra)]
        values = self._values(original)
        forms = [values] if _scale(column) != _scale(original) else []
        if self._transmission is not None:
            forms += [values * self._transmission, values / self._transmission]
        return any(curves.is_rescaled(self._values(column), form) for form in forms)

    def _is_component(self, column: Column) -> bool:
        """Whether a column is named as part of a fit, or stands in one and lacks noise."""
        first = self.spectra[0]
        if stated_by_program([first.name]):  # a program that titles its spectra titles them all
            return not stated_by_program([column.name])
        name = _own_name(column)
        if names.COMPONENT.search(name):
            return True
        if self._background is None and not self._has_envelope:
            return False
        values = self._values(column)
        forms = [values] if self._background is None else [values, values - self._background]
        if any(curves.is_quiet_beside(form, self._values(first)) for form in forms):
            return True
        is_smooth = any(map(curves.is_smooth, forms))
        return self._has_envelope and is_smooth and not names.MEASURED.search(name)


def _own_name(column: Column) -> str:
    """Return a name without the sample and the region that may stand in front, with colons."""
    return column.name.rpartition(":")[2]


def _scale(column: Column) -> tuple[bool, bool]:
    """Whether a column is labelled as a rate, and whether as normalised."""
    return is_rate(column.label), "norm" in column.label.lower()
