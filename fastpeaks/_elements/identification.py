"""`identify`: the elements of a spectrum or a stack."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._analysis import Execution, Prepared, Treatment, as_stack, prepare
from .._errors import FastpeaksError, warn
from .._reference import element
from .._results.elements import Elements
from .._results.origin import Origin
from .._stack import Stack
from .context import in_context, named_symbols, span, survey_beside
from .naming import Prior
from .recognition import CLEAR_PEAK, PROMINENT, Recognition, recognise
from .summed import Summed, sum_up

REPORTED = 4.5  # the significance from which a peak is listed even if it is no element's line


def identify(
    data: Any,
    energy: ArrayLike | None = None,
    *,
    axis: int = -1,
    photon_energy: float | None = None,
    require: Iterable[str] = (),
    exclude: Iterable[str] = (),
    gain: Any = "auto",
    energy_range: Sequence[float] | None = None,
    bin: int = 1,
    offset: Any = None,
    calibrate: Mapping[str, Any] | None = None,
    threads: int | None = None,
    memory: int | str | None = None,
    client: Any = None,
) -> Elements:
    """Name the elements in a survey, a narrow scan or an Auger spectrum, or in a stack of them.

    data: as in `detect`. Of an open file, the widest region is taken.
    photon_energy: in eV, where the data does not state it. Without it, Al or Mg Kα is inferred.
    require: symbols of elements that are known to be there.
    exclude: symbols of elements that are known not to be.
    The other arguments mean the same as in `detect`.
    """
    prior = checked_prior(require, exclude)
    if isinstance(data, Mapping) and data and all(isinstance(s, Stack) for s in data.values()):
        data = max(data.values(), key=lambda stack: (not stack.refusal, span(stack)))
    stack = with_photon_energy(as_stack(data, energy, axis), photon_energy)
    treatment = Treatment(gain, energy_range, bin, offset, calibrate)
    with prepare(stack, treatment, Execution(threads, memory, client)) as prepared:
        return identify_prepared(prepared, prior)


def identify_prepared(prepared: Prepared, prior: Prior) -> Elements:
    """Name the elements of a stack. Those that the prior expects count as required."""
    summed, _, noise, _ = sum_up(prepared, search=True)
    known = in_context(summed, prior, survey_beside(prepared.original))
    found = recognise(*known, needs_source=not named_symbols(summed.region))
    warn_of_doubts(found, prior.expected)
    provenance = prepared.provenance | {
        "method": "identify",
        "parameters": {"require": list(prior.expected), "exclude": list(prior.excluded)},
        "noise": noise.provenance,
        "inferred": inferred_facts(summed, found),
        "evidence": _evidence(found, prior.expected),
    }
    origin = Origin.of(prepared.stack, provenance, prepared.original)
    return Elements(_arrays(summed, found, prior.expected), replace(origin, region=found.region))


def checked_prior(require: Iterable[str], exclude: Iterable[str]) -> Prior:
    required = checked_symbols(require)
    excluded = checked_symbols(exclude)
    if both := [symbol for symbol in required if symbol in excluded]:
        raise FastpeaksError(f"{both[0]} is both asked for and excluded; choose one")
    return Prior(required, excluded)


def checked_symbols(symbols: Iterable[str] | None) -> tuple[str, ...]:
    """Return the symbols in their usual spelling, from a list or from text such as "C, O"."""
    if isinstance(symbols, str):
        symbols = symbols.replace(",", " ").split()
    if not isinstance(symbols, Iterable | None):
        raise FastpeaksError(f"{symbols!r} is not a list of elements; give one such as ['C', 'O']")
    return tuple(dict.fromkeys(element(symbol).symbol for symbol in symbols or ()))


def with_photon_energy(stack: Stack, photon_energy: float | None) -> Stack:
    if photon_energy is None:
        return stack
    if not (isinstance(photon_energy, Real) and 0 < photon_energy < np.inf):
        raise FastpeaksError(f"photon_energy is {photon_energy!r}; give eV, such as 1486.6")
    return replace(stack, photon_energy=float(photon_energy))


def inferred_facts(summed: Summed, found: Recognition) -> dict[str, Any]:
    """Return what the region did not state about its axis, as it was taken to be."""
    stated = summed.region
    taken = found.region
    facts = ("energy_kind", "photon_energy", "technique")
    return {f: getattr(taken, f) for f in facts if getattr(taken, f) != getattr(stated, f)}


def warn_of_doubts(found: Recognition, required: Iterable[str] = ()) -> None:
    """Warn of required elements that do not show, and of strong peaks that nothing explains."""
    name = found.scale.region.name
    seen = found.seen
    shown = {line.symbol for line in found.naming.lines if line}
    if unseen := [symbol for symbol in required if symbol not in shown]:
        warn(f"no line of {', '.join(unseen)} shows in {name!r}; it is listed only as asked")
    is_strong = found.naming.is_unexplained & (seen.prominence > PROMINENT)
    is_strong &= seen.significance > CLEAR_PEAK
    if is_strong.any():
        energies = ", ".join(f"{e:.1f}" for e in found.scale.shown(seen.energy[is_strong]))
        warn(
            f"no element explains the strong peaks at {energies} "
            f"{found.scale.region.energy_units} in {name!r}; check the photon energy, the energy "
            "axis and any excluded elements"
        )


def reported_peaks(found: Recognition) -> np.ndarray:
    """Return the indices of the peaks that are an element's line, or are too clear to be noise."""
    is_line = np.array([line is not None for line in found.naming.lines], bool)
    return np.flatnonzero(is_line | (found.seen.significance >= REPORTED))


def _arrays(summed: Summed, found: Recognition, required: Iterable[str]) -> dict[str, Any]:
    naming = found.naming
    peaks = reported_peaks(found)
    energy = found.scale.stored(found.seen.energy)
    peaks = peaks[np.argsort(energy[peaks])]
    sure = sorted({*found.sure, *required}, key=lambda symbol: element(symbol).number)
    possible = sorted(set(naming.evidence) - set(sure), key=lambda s: -naming.evidence[s])
    return {
        "symbols": np.array(sure, str),
        "possible": np.array(possible, str),
        "offset": naming.offset if found.scale.photon_energy else -naming.offset,
        "labels": np.array(naming.labels, str)[peaks],
        "energy": energy[peaks],
        "significance": found.seen.significance[peaks],
        "is_unexplained": naming.is_unexplained[peaks],
        "summed_spectrum": summed.total,
    }


def _evidence(found: Recognition, required: Iterable[str]) -> dict[str, dict[str, Any]]:
    naming = found.naming
    evidence = {}
    for symbol, score in (dict.fromkeys(required, 0.0) | naming.evidence).items():
        peaks = zip(naming.labels, naming.lines, strict=True)
        labels = [label for label, line in peaks if line and line.symbol == symbol]
        shifts = [state.shift - naming.offset for state in naming.states if state.symbol == symbol]
        evidence[symbol] = {
            "score": round(score, 1),
            "lines": list(dict.fromkeys(labels)),
            "absent": naming.absent.get(symbol, []),
            "shifts": [round(shift, 1) for shift in sorted(shifts)],
            "instead_of": naming.instead_of.get(symbol, ""),
        }
    return evidence
