"""`quantify`: the atomic percent of each element, at every level or pixel."""

import os
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from .._analysis import Execution, Treatment, as_stack, prepare
from .._engine.selection import channels_in
from .._errors import FastpeaksError
from .._results.composition import Composition
from .._stack import Stack
from .amounts.plan import plan_composition
from .amounts.recipe import checked_recipe
from .amounts.states import checked_fits


def quantify(
    data: Any,
    energy: ArrayLike | None = None,
    *,
    axis: int = -1,
    elements: Sequence[str] | None = None,
    exclude: Sequence[str] | None = None,
    factors: Mapping[str, float] | None = None,
    windows: Mapping[str, Sequence[float]] | None = None,
    background: str | None = None,
    photon_energy: float | None = None,
    sputter_rate: float | None = None,
    recipe: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    fits: Any = None,
    gain: Any = "auto",
    energy_range: Sequence[float] | None = None,
    bin: int = 1,
    offset: Any = None,
    calibrate: Mapping[str, Any] | None = None,
    threads: int | None = None,
    memory: int | str | None = None,
    client: Any = None,
) -> Composition:
    """Name the elements, and give the atomic percent of each in every spectrum.

    data: as in `detect`; or an open file or a list of stacks, whose regions are taken together.
    elements: report just these, as ["C", "Si 2s"]. A line says how to measure its element.
    exclude: elements to leave out of the total, such as carbon from the air.
    factors: your own sensitivity factors, as {"O 1s": 2.93}. Auger spectra need them.
    windows: your own ranges, as {"O 1s": (526, 538)}; binding energies where those are known.
    background: "shirley" or "linear". By default Shirley, and linear for Auger spectra.
    photon_energy: in eV, where the data does not state it. Without it, Al or Mg Kα is inferred.
    sputter_rate: nm for each unit of a profile's axis, which then becomes depth.
    recipe: a TOML file or a mapping with any of the above, which the arguments override.
    fits: a `Fit`, or a list of them, whose components split their elements into states.
    The other arguments mean the same as in `detect`.
    """
    checked = checked_recipe(
        recipe,
        elements=elements,
        exclude=exclude,
        factors=factors,
        windows=windows,
        background=background,
        photon_energy=photon_energy,
        sputter_rate=sputter_rate,
    )
    treatment = Treatment(gain, energy_range, bin, offset, calibrate)
    opener = partial(prepare, treatment=treatment, execution=Execution(threads, memory, client))
    stacks = _regions(data, energy, axis, energy_range)
    return plan_composition(stacks, checked, checked_fits(fits), opener).collect()


def _regions(data: Any, energy: ArrayLike | None, axis: int, energy_range: Any) -> list[Stack]:
    members = list(data.values()) if isinstance(data, Mapping) else data
    if not (
        isinstance(members, list | tuple) and members and all(isinstance(m, Stack) for m in members)
    ):
        return [as_stack(data, energy, axis)]
    stacks = [as_stack(member, energy, axis) for member in members]
    return [stack for stack in stacks if _is_usable(stack, energy_range)] or stacks[:1]


def _is_usable(stack: Stack, energy_range: Any) -> bool:
    try:
        channels_in(stack, energy_range)
    except FastpeaksError:
        return False
    return not stack.refusal
