"""The curves behind the decisions in one spectrum, as in the papers' figures."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._analysis import Execution, Treatment, as_stack, prepare
from .._errors import FastpeaksError
from .._methods import DEFAULT_METHOD, choose_method
from .._methods.bad_channels import find_bad_channels
from .._methods.stretches import stretches_in
from .._stack import is_falling
from . import Detection


@dataclass(frozen=True, eq=False)
class Curves:
    """Arrays with one value a channel, in the stored order; NaN where the method is blind."""

    energy: NDArray[np.float64]
    spectrum: NDArray[np.float64]
    statistic: NDArray[np.float64]  # what the method compares with the threshold
    threshold: NDArray[np.float64]
    background: NDArray[np.float64] | None  # the moving average of "bgd"
    label: str  # of the statistic


def curves(
    spectrum: Any,
    energy: ArrayLike | None = None,
    method: str = DEFAULT_METHOD,
    *,
    gain: Any = "auto",
    preset: str | None = None,
    **parameters: float | None,
) -> Curves:
    """Return a method's statistic and noise threshold for one spectrum.

    The arguments are as in `detect`. For a spectrum out of a stack,
    ``gain=peaks.provenance["noise"]["gains"]`` repeats its noise.
    """
    chosen = choose_method(method, preset, parameters)
    stack = as_stack(spectrum, energy)
    if stack.n_spectra != 1:
        raise FastpeaksError(f"curves are for one spectrum, not {stack.shape}; pick one by index")
    with prepare(stack, Treatment(gain), Execution(threads=1)) as prepared:
        task = Detection(prepared, chosen).task
        y = prepared.take(np.arange(1))[0].astype(np.float64)
    bad = find_bad_channels(y[None], task.gain, task.grid.step)
    bad.census().warn(stack, chosen.bridges_bad_channels)
    seen = bad.bridged()[0] if chosen.bridges_bad_channels else y
    rising = slice(None, None, -1 if is_falling(stack.energy) else 1)
    statistic, threshold, background = np.full((3, len(y)), np.nan)
    has_background = False
    for stretch in stretches_in(seen[rising], task.gain):
        decision = chosen.curves(np.ascontiguousarray(seen[rising][stretch]), task.grid, task.gains)
        statistic[rising][stretch] = decision.statistic
        threshold[rising][stretch] = decision.threshold
        if decision.background is not None:
            background[rising][stretch] = decision.background
            has_background = True
    prepared.restore_levels(background, slice(1))
    return Curves(
        stack.energy,
        np.asarray(stack, np.float64).ravel(),
        statistic,
        threshold,
        background if has_background else None,
        chosen.statistic,
    )
