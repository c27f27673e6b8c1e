"""Warnings about a composition that can be given, but may mislead."""

from collections.abc import Sequence

import numpy as np

from ..._errors import warn
from ..._simd.scratch import Floats
from .recipe import Recipe
from .sensitivity import own_factor
from .signals import ElementSignal

CROWDED = 0.2  # the relative error from neighbours at which a line gets a warning
NOTICEABLE = 0.005  # if that error is this share of all atoms
FLANK = 1.2  # FWHM from a top, within which the end of a scan cuts the line
NOISY = 10.0  # atomic % of error
OFTEN = 0.1  # the share of spectra that may be so noisy without a warning


def warn_of_signals(signals: Sequence[ElementSignal], factors: Floats, recipe: Recipe) -> None:
    if len(signals) == 1 and not recipe.elements:
        warn(
            f"only {signals[0].symbol} is measured, so it is 100% by definition; for a "
            "composition, give a survey or the scans of all elements"
        )
    _warn_of_mixed_factors(signals, recipe)
    _warn_of_crowded_lines(signals, factors)
    _warn_of_cut_lines(signals)


def warn_of_noise(noisy: int, spectra: int) -> None:
    if noisy > OFTEN * spectra:
        remedy = "sum neighbours with bin (--bin)" if spectra > 1 else "check the windows"
        warn(
            f"errors exceed {NOISY:g} atomic % in {noisy:,} of {spectra:,} spectra, where noise "
            f"also passes for elements that are absent; {remedy}"
        )


def _warn_of_cut_lines(signals: Sequence[ElementSignal]) -> None:
    for signal in signals:
        ends = signal.scan.found.seen.axis[[0, -1]]
        tops = [member.energies[0] for member in signal.members if member.area]
        if any(np.abs(ends - top).min() < FLANK * signal.fwhm for top in tops):
            warn(
                f"{signal.scan.name!r} ends on the flank of {signal.name}, so {signal.symbol} "
                "comes out too low; quantify a region that holds the whole line (--region)"
            )


def _warn_of_mixed_factors(signals: Sequence[ElementSignal], recipe: Recipe) -> None:
    lacking = [signal.name for signal in signals if own_factor(signal, recipe) is None]
    if recipe.factors and lacking:
        warn(
            f"there is no factor of yours for {', '.join(lacking)}, so theory stands in, with "
            "C 1s as 1; give those factors too if yours are on another scale"
        )


def _warn_of_crowded_lines(signals: Sequence[ElementSignal], factors: Floats) -> None:
    """Warn where even an element's best line is among others, unless it is a mere trace."""
    areas = np.array([sum(member.area for member in signal.members) for signal in signals])
    amounts = areas / factors
    crowded = [
        signal.name
        for signal, amount in zip(signals, amounts, strict=True)
        if signal.bias > CROWDED and signal.bias * amount > NOTICEABLE * amounts.sum()
    ]
    if crowded:
        warn(
            f"other lines crowd {', '.join(crowded)}, and there is none clearer, so those amounts "
            "may be far off; check the windows in the picture, and give your own"
        )
