"""What a stack must be for any analysis."""

import numpy as np

from .._errors import FastpeaksError, warn
from .._stack import Stack

UNEVEN = 0.25  # steps by which rounding may move a channel off an even grid


def refuse_unless_counts(stack: Stack) -> None:
    if stack.refusal:
        raise FastpeaksError(f"region {stack.name!r}: {stack.refusal}")


def warn_of_negative_values(stack: Stack, share: float) -> None:
    warn(
        f"{share:.0%} of the values of {stack.name!r} are negative, so they are not counts "
        "and no gain describes their noise; use data with no background subtracted"
    )


def warn_of_noisier_spectra(stack: Stack, spectra: list[int]) -> None:
    warn(
        f"some spectra of {stack.name!r} have a higher gain than the rest, so their weaker peaks "
        f"may be noise; analyse them apart. Among them are {', '.join(map(str, spectra))}"
    )


def warn_of_uneven_steps(stack: Stack) -> None:
    energy = stack.energy
    if len(energy) > 2:
        steps = np.abs(np.diff(energy))
        even = np.linspace(energy[0], energy[-1], len(energy))
        if np.abs(energy - even).max() > UNEVEN * steps.mean():
            warn(
                f"the energy steps of {stack.name!r} are uneven ({steps.min():.3g} to "
                f"{steps.max():.3g} {stack.energy_units}); filters work by channel, and peaks are "
                "placed on the true axis"
            )
