"""HyperSpy signals: a group with `data`, and a group `axis-N` for each of its dimensions."""

from dataclasses import replace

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
        if (scale := _scale(axis, dimension))
    ]
    signal = Signal(data, scales, DIALECT, "data" if group.name == "__unnamed__" else group.name)
    if any(s.spectral and not (s.node or s.units or s.offset) and s.factor == 1 for s in scales):
        signal.doubts.append(f"the signal axis of {data.path} is not calibrated; channels stand in")
    return [signal]


def _scale(axis: Node, dimension: int) -> Scale | None:
    name, units = (_defined(axis.label(key)) for key in ("name", "units"))
    name = name or f"axis_{dimension}"
    if values := axis.child("axis"):  # not uniform
        return Scale(name, dimension, values, units)
    step, start = number(axis.attribute("scale")), number(axis.attribute("offset"))
    if step is None or start is None or "expression" in axis.attribute_names:
        return None
    return Scale(name, dimension, units=units, factor=step, offset=start)


def _defined(label: str) -> str:
    return "" if label in ("_None_", "<undefined>") else label
