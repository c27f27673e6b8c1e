"""Which of a signal's scales is the energy axis. Where that is not clear, the user is asked."""

import shlex

import numpy as np

from ..._errors import FastpeaksError
from .scales import Likeness, Scale, by_length
from .signal import Signal
from .tree import Node


def choose_energy(signal: Signal, given: Node | None, axis: int | None) -> Scale:
    """Return the energy axis. `given` and `axis` are the user's; a guess adds to the warnings."""
    node = signal.node
    if axis is not None:
        rank = len(node.shape)
        if not isinstance(axis, int | np.integer) or not -rank <= axis < rank:
            raise FastpeaksError(
                f"{node.path} has shape {node.shape} and no axis {axis!r}; "
                f"set --axis between 0 and {rank - 1}"
            )
        axis = int(axis) % rank
    choices = _places_for(given, signal, axis) if given else _likeliest(signal, axis)
    if len(choices) > 1:
        listed = " or ".join(
            f"--energy {shlex.quote(scale.where)} " * bool(scale.node) + f"--axis {scale.dimension}"
            for scale in choices[:6]
        )
        raise FastpeaksError(
            f"it is not clear which axis of {node.path} {node.shape} is energy; choose {listed}"
        )

    scale = choices[0]
    if scale.energy_units is None:
        signal.warnings.append(f"{scale.where} is in {scale.units!r}, and is used as if it were eV")
    elif scale.likeness is not Likeness.YES and not given and axis is None:
        signal.warnings.append(
            f"{scale.where} is taken as the energy axis of {node.path}, in eV, though the file "
            "does not say so; confirm or change it with --energy or --axis"
        )
    return scale


def _places_for(given: Node, signal: Signal, axis: int | None) -> list[Scale]:
    shape = signal.node.shape
    dimensions = range(len(shape)) if axis is None else [axis]
    known = [
        scale
        for scale in signal.scales
        if scale.node and scale.node.identity == given.identity and scale.dimension in dimensions
    ]
    places = known or by_length(given, shape, dimensions)
    spectral = {scale.dimension for scale in signal.scales if scale.likeness is Likeness.YES}
    places = [scale for scale in places if scale.dimension in spectral] or places
    # One that fits nowhere goes on to the error that gives both lengths.
    misfit = Scale.stored_in(given, dimensions[-1], declared=False)
    return list({scale.dimension: scale for scale in places}.values()) or [misfit]


def _likeliest(signal: Signal, axis: int | None) -> list[Scale]:
    node = signal.node
    scales = [scale for scale in signal.energy_choices if axis in (None, scale.dimension)]
    if axis is not None and not scales:
        signal.warnings.append(f"axis {axis} of {node.path} has no energies; channels stand in")
        return [Scale("channel", axis)]
    likeness = max((scale.likeness for scale in scales), default=Likeness.NO)
    if axis is None and likeness is Likeness.NO:
        raise FastpeaksError(f"{node.path} {no_energy_axis(signal)}")

    scales = [scale for scale in scales if scale.likeness is likeness]
    scales = [scale for scale in scales if scale.spectral] or scales
    choices = []
    for dimension in sorted({scale.dimension for scale in scales}):
        rivals = [scale for scale in scales if scale.dimension == dimension]
        rivals = [scale for scale in rivals if scale.default] or rivals
        choices += _one_if_mirrored(rivals, node.shape[dimension])
    return choices


def no_energy_axis(signal: Signal) -> str:
    """Say that a signal has no energy axis, and which it does have, to follow its path."""
    axes = [f"{s.name} in {s.units}" if s.units else s.name for s in signal.energy_choices]
    only = f" that is sure (only {', '.join(dict.fromkeys(axes[:6]))})" if axes else ""
    return f"has no energy axis{only}; name one with --energy, or its dimension with --axis"


def _one_if_mirrored(scales: list[Scale], length: int) -> list[Scale]:
    """Binding and kinetic energy of the same channels are one axis, so there is nothing to ask."""
    binding = [scale for scale in scales if scale.kind == "binding"]
    if (
        len(scales) == 2
        and len(binding) == 1
        and mirror_sum(scales[0], scales[1], length) is not None
    ):
        return binding
    return scales


def mirror_sum(first: Scale, second: Scale, length: int) -> float | None:
    """The sum of two scales, if it is the same in every channel."""
    try:
        one = first.values(length)
        other = second.values(length)
    except FastpeaksError:
        return None
    if one.shape != other.shape or one.size < 2 or {one.dtype.kind, other.dtype.kind} - set("iuf"):
        return None
    total = one.astype(np.float64) + other
    return float(total[0]) if np.ptp(total) < np.ptp(one.astype(np.float64)) / one.size else None
