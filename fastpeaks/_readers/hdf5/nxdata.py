"""NeXus NXdata groups: attributes on the group, or in the older styles on its fields.

https://manual.nexusformat.org/classes/base_classes/NXdata.html
"""

import re
from dataclasses import replace
from typing import Any

from .scales import Scale, by_length, is_energy
from .signal import Signal, region_name
from .tree import Node, number, numbers, once_a_node, texts

DIALECT = "NeXus"
_NOT_SPECTRA = {"NXfit": "a fit", "NXmonitor": "a monitor", "NXcalibration": "a calibration"}


def find(group: Node) -> list[Signal]:
    main = signal_field(group)
    if main is None:
        return []
    signal = describe(group, main)
    axes = {scale.node.name for scale in signal.scales if scale.node}
    others = [
        describe(group, node, f"a further field beside the signal {main.name!r}")
        for node in group.datasets
        if node is not main and node.name not in axes and not node.name.endswith("errors")
        if node.is_numeric and node.rank and (node.shape == main.shape or "signal" in node.settings)
    ]
    return [signal, *others]


def signal_field(group: Node) -> Node | None:
    """The field that the group offers for plotting."""
    name = group.label("signal")
    if name and (group.nexus_class == "NXdata" or name in group.links):
        missing = Node(None, name, group, "is named by @signal, but missing; restore it")
        return group.child(name) or missing
    if group.nexus_class != "NXdata":
        return None
    marked = (node for node in group.datasets if number(node.attribute("signal")) == 1)
    unmarked = group.child("data") if "axes" in group.attribute_names else None
    return next(marked, unmarked)


def describe(group: Node, node: Node, skip_reason: str = "") -> Signal:
    for ancestor in group.lineage:
        skip_reason = _NOT_SPECTRA.get(ancestor.nexus_class, skip_reason)
    if "transmission" in group.name.lower():
        skip_reason = "a transmission function"
    signal = Signal(node, [], DIALECT, region_name(node if skip_reason else group))
    signal.skip_reason = skip_reason and f"{skip_reason}; take it with --dataset"
    if not node.shape:
        return signal

    scales = _named_scales(group, node) or _numbered_scales(group, signal)
    # Writers leave out @axes, or name a field that is not there.
    free = set(range(len(node.shape))) - {scale.dimension for scale in scales}
    taken = {node.name, *(scale.name for scale in scales)}
    for field in _possible_axes(group) if free else ():
        if field.name not in taken:
            scales += by_length(field, node.shape, sorted(free))
    signal.scales = scales
    return signal


@once_a_node
def _possible_axes(group: Node) -> list[Node]:
    return [field for field in group.datasets if is_energy(field) or field.is_monotonic]


def _named_scales(group: Node, node: Node) -> list[Scale]:
    """Return the scales that @axes and @AXISNAME_indices name."""
    defaults = _names(group, group.attribute("axes")) or _names(group, node.attribute("axes"))
    indexed = [n.removesuffix("_indices") for n in group.attribute_names if n.endswith("_indices")]
    scales = []
    for name in dict.fromkeys(defaults + indexed):
        field = group.child(name)
        if field is None or field is node or field.is_group:
            continue
        spans = [int(index) for index in numbers(group.attribute(f"{name}_indices"))]
        places = [place for place, other in enumerate(defaults) if other == name]
        if len(field.shape) > 1 and len(spans) == len(field.shape):
            dimensions = places or spans
            on = [
                (d, spans.index(d)) for d in dimensions if d in spans and 0 <= d < len(node.shape)
            ]
            scales += [Scale.stored_in(field, d, along=i, default=bool(places)) for d, i in on]
        else:
            scales += _placed(field, node, (spans or places)[-1:], default=bool(places))
    return scales


def _numbered_scales(group: Node, signal: Signal) -> list[Scale]:
    """Return the scales that have an @axis. It counts from 1; writers differ on from which end."""
    shape = signal.node.shape
    numbered = {
        field: int(axis) for field, axis in _axis_numbers(group).items() if field is not signal.node
    }
    forward = all(_fits(field, shape, axis - 1) for field, axis in numbered.items())
    backward = all(_fits(field, shape, len(shape) - axis) for field, axis in numbered.items())
    if forward and backward and any(2 * axis != len(shape) + 1 for axis in numbered.values()):
        signal.warnings.append(
            f"@axis=1 is taken as the first dimension of {signal.node.path}, but some writers "
            "mean the last; if so, set --energy and --axis"
        )
    scales = []
    for field, axis in numbered.items():
        dimension = len(shape) - axis if backward and not forward else axis - 1
        primary = number(field.attribute("primary")) == 1
        scales += _placed(field, signal.node, [dimension], default=primary)
    return scales


@once_a_node
def _axis_numbers(group: Node) -> dict[Node, float]:
    return {field: axis for field in group.datasets if (axis := number(field.attribute("axis")))}


def _placed(field: Node, node: Node, claimed: list[int], default: bool) -> list[Scale]:
    """The field on the dimension claimed for it, unless its length fits only others."""
    claimed = [dimension for dimension in claimed if 0 <= dimension < len(node.shape)]
    if not any(_fits(field, node.shape, dimension) for dimension in claimed):
        elsewhere = by_length(field, node.shape, range(len(node.shape)))
        if elsewhere:
            return [replace(scale, default=default) for scale in elsewhere]
    return [Scale.stored_in(field, dimension, default=default) for dimension in claimed]


def _fits(field: Node, shape: tuple[int, ...], dimension: int) -> bool:
    """An axis has one value a step, or one more if it holds the edges of bins."""
    length = field.shape[-1] if field.rank > 1 else field.size
    return 0 <= dimension < len(shape) and length - shape[dimension] in (0, 1)


def _names(group: Node, attribute: Any) -> list[str]:
    """An array of names, or the older single string with colons or commas between them."""
    names = texts(attribute)
    if len(names) == 1 and names[0] not in group.links:
        return [name.strip("[]'\" ") for name in re.split("[:,]", names[0])]
    return names
