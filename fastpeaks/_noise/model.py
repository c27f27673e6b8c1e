"""The gain of each filter, as given or as measured, and the record of how it was found."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import FastpeaksError, warn
from .._labels import is_rate
from .._stack import Stack
from .bands import WINDOWS, Floats
from .measure import NoiseMeasurement, measure, noise_free_gain
from .sample import NoiseSample

POORLY_DETERMINED = 0.3  # relative error
UNEVEN = 2.5  # ratio of the gains where the spectra are bright and dim


@dataclass(frozen=True, eq=False)
class Noise:
    """Var(w·y) = gain · Σ w² mean(y), with one gain for each filter w."""

    gains: Floats
    gain: float  # their median, for summaries and position errors
    errors: Floats  # relative standard error of each of `gains`; 0 unless they were measured
    provenance: dict[str, Any]

    def describe(self) -> str:
        """Return one line for the summary."""
        record = self.provenance
        text = f"gain {self.gain:.3g}"
        if record["how"] == "measured":
            text += f" ± {np.median(self.errors if self.errors.size else 0):.0%}"
        if self.gains.size and self.gains.max() > 1.1 * self.gains.min():
            text += f" ({self.gains.min():.3g} to {self.gains.max():.3g} by filter width)"
        count = record.get("spectra")
        spectra = "1 spectrum" if count == 1 else f"{count} spectra"
        text += {
            "given": ", as given",
            "measured": f", measured on {spectra}",
            "quantum": f", the step between values, which the noise of {spectra} confirms",
            "assumed": ", assumed, as there is no noise to measure",
        }[record["how"]]
        stated = record.get("dwell_time_gain")
        if stated:
            agrees = abs(np.log(stated / self.gain)) < 0.3 + 2 * self.errors.max(initial=0)
            text += "; the dwell time " + ("agrees" if agrees else f"would give {stated:.3g}")
        return text


def is_auto(gain: Any) -> bool:
    """Return whether the user has left the gain to be measured."""
    return isinstance(gain, str) and gain == "auto"


def given_noise(gain: Any, filters: int) -> Noise:
    """Return the noise for the user's gain: a number, or one for each of so many filters."""
    return _noise(_checked_gains(gain, filters), 0.0, filters, how="given")


def measured_noise(sample: NoiseSample, filters: Sequence[Floats], stack: Stack) -> Noise:
    """Return the noise that a sample of the stack shows, and warn if it is in doubt."""
    rows = sample.rows
    with np.errstate(all="ignore"):
        measured = measure(rows)
    evidence = {
        "spectra": len(rows),
        "quantum": measured.quantum if measured else None,
        "dwell_time_gain": _dwell_time_gain(stack),
    }
    if measured is None:
        assumed = _assumed_gain(stack, sample)
        return _noise(assumed, 0.0, len(filters), how="assumed", **evidence)
    if measured.quantum and measured.is_counts:
        return _noise(measured.quantum, 0.0, len(filters), how="quantum", **evidence)
    gains, errors = np.transpose([measured.fit.gain(w) for w in filters] or [measured.fit.gain()])
    if not sample.is_signed:  # which has its own warning
        _warn_if_doubtful(stack, measured, float(np.median(gains)), float(np.median(errors)))
    return _noise(gains, errors, len(filters), how="measured", **evidence)


def _noise(gains: Floats | float, errors: Floats | float, filters: int, **record: Any) -> Noise:
    gain = float(np.median(gains))
    gains = np.resize(gains, filters)
    errors = np.resize(errors, filters)
    provenance = {"gain": gain, "gains": gains.tolist(), "errors": errors.tolist(), **record}
    return Noise(gains, gain, errors, provenance)


def _assumed_gain(stack: Stack, sample: NoiseSample) -> float:
    rows = sample.rows
    gain = noise_free_gain(rows)
    could_hold_peaks = (len(rows) or not sample.is_exhaustive) and rows.shape[1] >= WINDOWS[-1]
    if could_hold_peaks and not sample.is_signed:
        warn(
            f"{stack.name!r} shows no counting noise to measure, so a gain of {gain:.3g} is "
            "assumed; set the gain (1 for true counts)"
        )
    return gain


def _warn_if_doubtful(stack: Stack, measured: NoiseMeasurement, gain: float, error: float) -> None:
    ratio = measured.bright_over_dim
    if not 1 / UNEVEN < ratio < UNEVEN:
        where = "bright" if ratio > 1 else "dim"
        warn(
            f"the noise of {stack.name!r} is not that of counts: its gain is "
            f"{max(ratio, 1 / ratio):.2g} times higher where it is {where}, so expect false peaks "
            "there; use data with no background subtracted, or a narrower energy range"
        )
    elif error > POORLY_DETERMINED:
        warn(
            f"the gain of {stack.name!r} is poorly determined ({gain:.3g}, within a factor of "
            f"{np.exp(error):.2g}), as little of it is free of signal; set the gain if you know it"
        )


def _dwell_time_gain(stack: Stack) -> float | None:
    """Return the gain that a count rate's dwell time implies. It is reported, never used."""
    time = stack.counting_time or (stack.dwell_time or 0) * (stack.scans or 1)
    if not time or not is_rate(stack.units):
        return None
    gain = 1 / time
    return float(gain) if 0 < gain < np.inf else None


def _checked_gains(gain: Any, filters: int) -> Floats:
    try:
        given = np.asarray(gain)
    except ValueError:  # a ragged list
        given = np.asarray(None)
    if given.dtype.kind not in "iuf" or given.ndim > 1 or not given.size:
        raise FastpeaksError(f"gain is {_shown(gain)}; give 'auto' or a number (1 for true counts)")
    if not (np.isfinite(given) & (given > 0)).all():
        raise FastpeaksError(f"gain is {_shown(gain)}; give 'auto' or a finite number above 0")
    if given.ndim and given.size != filters:
        raise FastpeaksError(
            f"gain has {given.size} values, but the method has {filters} "
            f"filter{'s' * (filters != 1)} here; give one number, or one a filter"
        )
    return given.astype(np.float64).ravel()


def _shown(value: Any) -> str:
    text = " ".join(repr(value).split())
    return text if len(text) <= 60 else text[:57] + "..."
