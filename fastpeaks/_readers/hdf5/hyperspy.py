"""HyperSpy signals: a group with `data`, and a group `axis-N` for each of its dimensions."""

import re
from dataclasses import replace

import numpy as np

from ..._errors import FastpeaksError
from ..contents import MAX_CHANNELS
from .formula import evaluate
from .scales import Scale
from .signal import Signal
from .tree import Node, number

DIALECT = "HyperSpy"


def find(group: Node) -> list[Signal]:
    data = group.child("data") if "axis-0" in group.links else None
    if data is None:
        return []
    axes = {d: axis for d in range(len(data.shape)) if (axis := group.child(f"axis-{d}"))}
    signal_dimensions = [d for d, axis in axes.items() if number(axis.attribute("navigate")) == 0]
    scales = [
        replace(scale, default=True, spectral=signal_dimensions == [dimension])
        for dimension, axis in axes.items()
        if (scale := _scale(axis, dimension, data.shape[dimension]))
    ]
    name = "data" if group.name == "__unnamed__" else group.name
    signal = Signal(data, scales, DIALECT, name, settings=_settings(group))
    if any(scale.spectral and scale.counts_channels for scale in scales):
        signal.warnings.append(
            f"the signal axis of {data.path} is not calibrated; channels stand in"
        )
    return [signal]


def _settings(group: Node) -> dict[str, str]:
    """`quantity` is a name with its units in brackets, such as 'Intensity (counts)'."""
    described = group.find("metadata/Signal")
    if described is None:
        return {}
    quantity = _label(described, "quantity")
    in_brackets = re.search(r"\s[(\[](.+)[)\]]\s*$", quantity)
    return {
        "quantity": quantity,
        "units": in_brackets[1] if in_brackets else quantity,
        "technique": _label(described, "signal_type"),
    }


def _scale(axis: Node, dimension: int, length: int) -> Scale | None:
    name = _label(axis, "name") or f"axis_{dimension}"
    scale = Scale(name, dimension, units=_label(axis, "units"))
    if "expression" in axis.attribute_names:
        return _functional(scale, axis, length)
    if stored := axis.child("axis"):  # not uniform
        return replace(scale, node=stored)
    start = number(axis.attribute("offset"))
    step = number(axis.attribute("scale"))
    return None if start is None or step is None else replace(scale, start=start, step=step)


def _functional(scale: Scale, axis: Node, length: int) -> Scale | None:
    """The axis is a formula in its own attributes and in `x`, which is an axis in turn."""
    if length > MAX_CHANNELS:
        return None
    inner = axis.child("x") if len(axis.lineage) < 12 else None
    x = _scale(inner, 0, length) if inner else Scale("x", 0)
    parameters = {name: number(axis.attribute(name)) for name in axis.attribute_names}
    variables = {name: value for name, value in parameters.items() if value is not None}
    formula = axis.label("expression")
    values = evaluate(formula, variables | {"x": x.values(length)}) if x else None
    if values is None:
        raise FastpeaksError(
            f"{axis.path} is the formula {formula[:60]!r}, which is not plain arithmetic; "
            "in HyperSpy, call convert_to_non_uniform_axis() on it and save again"
        )
    return replace(scale, computed=tuple(np.broadcast_to(values, length)))


def _label(node: Node, attribute: str) -> str:
    label = node.label(attribute)
    return "" if label in ("_None_", "<undefined>") else label
