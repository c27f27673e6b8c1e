"""An element's atomic percent, shared out among the components of a `Fit`."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._errors import FastpeaksError, warn
from ..._fit.result import Fit
from ..._reference import element
from ..._results.base import region_of
from ..._simd.scratch import Floats
from ..._stack import ELECTRONVOLTS
from .signals import ElementSignal

SLACK = 1.5  # eV beyond an element's range of chemical shifts that a component may lie


class Split(NamedTuple):
    """The states of one element."""

    row: int  # of the element in the composition
    names: list[str]
    area: Floats  # (state, spectrum)
    area_error: Floats

    def percent(self, percent: Floats, error: Floats, start: int) -> tuple[Floats, Floats]:
        """Return each state's atomic percent and error, from all elements' in one block."""
        spectra = slice(start, start + percent.shape[1])
        area = np.maximum(self.area[:, spectra], 0)
        total = np.where(area.any(axis=0), area.sum(axis=0), np.nan)
        share = np.where(percent[self.row] == 0, 0, area / total)
        # Overlapping states trade area, so their sum is known better than any of them.
        share_error = np.minimum(self.area_error[:, spectra] / total, 0.5) * (len(area) > 1)
        whole = percent[self.row]
        whole_error = error[self.row]
        return share * whole, np.hypot(share * whole_error, np.nan_to_num(share_error) * whole)


def checked_fits(fits: Any) -> list[Fit]:
    listed = [fits] if isinstance(fits, Fit) else fits or []
    if not isinstance(listed, list | tuple) or not all(isinstance(fit, Fit) for fit in listed):
        raise FastpeaksError("fits is not a Fit or a list of them; give what fastpeaks.fit returns")
    return list(listed)


def split_by(fits: Sequence[Fit], signals: Sequence[ElementSignal], offset: float) -> list[Split]:
    """Give each component to the element that has a line nearest to it."""
    spectra = signals[0].scan.stack.n_spectra
    splits: list[Split] = []
    for fit in fits:
        if region_of(fit).n_spectra != spectra:
            raise FastpeaksError(
                f"the fit of {fit.name!r} has {region_of(fit).n_spectra} spectra, and the "
                f"composition {spectra}; fit the same levels or pixels, with the same bin"
            )
        energies = region_of(fit).to_shown(fit.energy) * ELECTRONVOLTS[fit.energy_units] - offset
        owners = np.array([_owner(energy, signals) for energy in energies])
        if (owners < 0).any():
            strays = ", ".join(np.array(fit.names)[owners < 0])
            warn(f"no element of the composition has a line at {strays}, which is left out")
        for row in np.unique(owners[owners >= 0]):
            symbol = signals[row].symbol
            own = np.flatnonzero(owners == row)
            if any(split.row == row for split in splits):
                raise FastpeaksError(f"two fits split {symbol}; give one fit an element")
            names = [_state_name(symbol, fit.names[component]) for component in own]
            area, error = (
                values[own].reshape(len(own), -1) for values in (fit.area, fit.area_error)
            )
            splits.append(Split(int(row), names, area, error))
    return splits


def _owner(energy: float, signals: Sequence[ElementSignal]) -> int:
    """Return the index of the element whose line is at this binding energy, or -1."""
    distances = []
    for signal in signals:
        owner = element(signal.symbol)
        low, high = owner.shift_range
        nearest = np.inf
        for shell, members in owner.shells.items():
            for shift in (energy - member.energy for member in members):
                if low - SLACK < shift < high + SLACK:
                    unusual = min(abs(shift - usual) for usual in owner.usual_shifts)
                    nearest = min(nearest, unusual + 10 * (shell != owner.main))
        distances.append(nearest)
    return int(np.argmin(distances)) if np.isfinite(distances).any() else -1


def _state_name(symbol: str, component: str) -> str:
    return component if component.split()[:1] == [symbol] else f"{symbol} {component}"
