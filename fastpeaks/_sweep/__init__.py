"""Every combination of a method's parameters, in one pass over a stack."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from .._analysis import Execution, Treatment, as_stack, prepare
from .._errors import FastpeaksError
from .._methods import DEFAULT_METHOD
from .._results.sweep import Sweep
from .combinations import combinations_of
from .reference import as_reference
from .run import run_sweep
from .score import TOLERANCE


def sweep(
    data: Any,
    energy: ArrayLike | None = None,
    method: str = DEFAULT_METHOD,
    *,
    reference: Any = None,
    weights: Any = None,
    tolerance: float = TOLERANCE,
    axis: int = -1,
    gain: float | str = "auto",
    preset: str | None = None,
    energy_range: Sequence[float] | None = None,
    bin: int = 1,
    offset: ArrayLike | None = None,
    calibrate: Mapping[str, Any] | None = None,
    threads: int | None = None,
    memory: int | str | None = None,
    client: Any = None,
    **parameters: Any,
) -> Sweep:
    """Count, and with a reference score, the peaks that each combination of parameters finds.

    reference: one list of energies for the whole stack, one list for each spectrum, the path of a
        table of them, or that of a simulated file. Binding energies where those are known.
    weights, tolerance: as for `score`; `weights` has the form of `reference`.
    parameters: a value or a list for any parameter of the method. One left out runs over the
        range of the 2016 paper, or, if a preset is named, takes the preset's value.

    The other arguments are those of `detect`.
    """
    if isinstance(gain, Iterable) and not isinstance(gain, str):
        raise FastpeaksError("gain cannot be swept; give 'auto' or one number, and sweep k")
    combinations = combinations_of(method, preset, parameters)
    peaks = as_reference(reference, weights, tolerance)
    stack = as_stack(data, energy, axis)
    treatment = Treatment(gain, energy_range, bin, offset, calibrate)
    with prepare(stack, treatment, Execution(threads, memory, client)) as prepared:
        return run_sweep(prepared, combinations, peaks)
