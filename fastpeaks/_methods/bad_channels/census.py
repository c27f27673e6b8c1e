"""The kinds of bad channel, and the warning that tells of them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._errors import warn
from ..._stack import Stack
from .bridge import LONGEST_BRIDGE

# These are also bits of a spectrum's status.
NOT_FINITE = 1
DEAD = 4
SPIKE = 8  # or an absurd value

_NAMES = {NOT_FINITE: "gaps", DEAD: "dead channels", SPIKE: "spikes or absurd values"}


class Occurrence(NamedTuple):
    """One kind of bad channel in a stack."""

    first_spectrum: int
    first_channel: int  # in that spectrum
    spectra: int


class Census(NamedTuple):
    """Where each kind of bad channel occurs. Add those of the blocks, in any order.

    It is a named tuple because a journal holds no other class.
    """

    by_kind: dict[int, Occurrence] = {}  # noqa: RUF012 (it is never changed)

    def __add__(self, other: "Census") -> "Census":  # type: ignore[override]
        joined = dict(self.by_kind)
        for kind, new in other.by_kind.items():
            old = joined.get(kind)
            joined[kind] = min(old, new)._replace(spectra=old.spectra + new.spectra) if old else new
        return Census(joined)

    def warn(self, stack: Stack, bridged: bool = True, left_out: bool = False) -> None:
        """Give one warning for all, if there are any."""
        if not self.by_kind:
            return
        found = " and ".join(self._describe(kind, stack) for kind in sorted(self.by_kind))
        if left_out:
            outcome = "they were left out"
        elif bridged:
            outcome = f"runs of up to {LONGEST_BRIDGE} channels were bridged, and others left out"
        else:
            outcome = "they can add, split or hide peaks, so use multiscale, which bridges them"
        warn(f"{stack.name!r} has {found}; {outcome}")

    def _describe(self, kind: int, stack: Stack) -> str:
        spectrum, channel, spectra = self.by_kind[kind]
        axis = stack.energy if stack.binding_energy is None else stack.binding_energy
        place = f"at {axis[channel]:.6g} {stack.energy_units}".rstrip()
        if stack.n_spectra == 1:
            return f"{_NAMES[kind]} (first {place})"
        share = f"{spectra:,} of {stack.n_spectra:,} spectra"
        return f"{_NAMES[kind]} in {share} (first {place} in spectrum {spectrum})"


def take_census(kinds: NDArray[np.uint8], spectra: NDArray[np.intp]) -> Census:
    """Count by kind. `spectra` has the place in the stack of each row of `kinds`."""
    by_kind = {}
    for kind in _NAMES if len(spectra) else ():
        marked = kinds == kind
        if kind == NOT_FINITE and marked.any():  # at an end, that only shortens the spectrum
            marked &= _is_inside(marked)
        rows = np.flatnonzero(marked.any(axis=1))
        if len(rows):
            channel = marked[rows[0]].argmax()
            by_kind[kind] = Occurrence(int(spectra[rows[0]]), int(channel), len(rows))
    return Census(by_kind)


def _is_inside(is_missing: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Tell which channels lie between the first and last of their row that is not missing."""
    channels = np.arange(is_missing.shape[1])
    first = is_missing.argmin(axis=1, keepdims=True)
    last = channels[-1] - is_missing[:, ::-1].argmin(axis=1, keepdims=True)
    return (first < channels) & (channels < last) & ~is_missing.all(axis=1, keepdims=True)
