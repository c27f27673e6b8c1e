"""Walks a file and asks each dialect what it finds in each group."""

from collections import deque
from dataclasses import dataclass, field

from ..._errors import FastpeaksError
from . import dimension_scales, hyperspy, igor, nxdata, nxxps, plain, pshell
from .scales import Likeness
from .signal import Signal
from .tree import Node

MAX_DEPTH = 64
MAX_OBJECTS = 200_000

# The first of these to find something accounts for the group and, unless that is the root, for all
# below it.
GROUP_DIALECTS = (nxxps.find, hyperspy.find, nxdata.find, pshell.find)
# These describe single datasets, and may share a group.
DATASET_DIALECTS = (dimension_scales.find, igor.find)


@dataclass
class Findings:
    """All that a walk through a file has found."""

    signals: list[Signal] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)  # links and groups that lead nowhere
    arrays: list[Node] = field(default_factory=list)  # to offer when nothing else is found


def walk(top: Node, energy: Node | None = None) -> Findings:
    """Search breadth first, so that of several links to a dataset the shortest path is kept."""
    found = Findings()
    unclaimed = []
    seen = {top.identity}
    objects = 0
    queue = deque([top])
    while queue:
        group = queue.popleft()
        objects += len(group.links)
        if objects > MAX_OBJECTS:
            raise FastpeaksError(
                f"it has more than {MAX_OBJECTS} groups and datasets, too many to search; "
                "name the spectra with --dataset"
            )
        claimed = _claim(group)
        found.signals += claimed or [s for find in DATASET_DIALECTS for s in find(group)]
        found.arrays += [node for node in group.datasets if node.is_numeric and node.rank]
        if claimed and group.parent:
            continue
        if not claimed:
            unclaimed.append(group)
        for child in group.children:
            if fault := _fault(child):
                found.faults.append(f"{child.path} {fault}")
            elif child.is_group and child.identity not in seen and child.name != "#refs#":
                seen.add(child.identity)
                queue.append(child)

    found.signals += _plain_signals(unclaimed, found.signals, energy)
    return found


def describe(node: Node, energy: Node | None) -> Signal:
    """What the dialects know of one dataset, without a walk through the rest of the file."""
    for group in reversed(node.lineage[1:]):
        for signal in _claim(group):
            if signal.node is node:
                return signal
    group = node.lineage[1]
    if nxdata.signal_field(group):
        return nxdata.describe(group, node, "not the signal")
    described = (s for find in DATASET_DIALECTS for s in find(group) if s.node is node)
    return next(described, None) or plain.describe(node, energy)


def _claim(group: Node) -> list[Signal]:
    return next(filter(None, (find(group) for find in GROUP_DIALECTS)), [])


def _fault(node: Node) -> str:
    if not node.is_group:
        return node.problem
    above = node.lineage[1:]
    if any(group.identity == node.identity for group in above):
        return "is a cycle: it links to a group above itself, and is not followed"
    if len(above) > MAX_DEPTH:
        return f"lies more than {MAX_DEPTH} groups deep; name spectra in it with --dataset"
    return ""


def _plain_signals(groups: list[Node], declared: list[Signal], energy: Node | None) -> list[Signal]:
    """Spectra that no convention describes. They give way to any that one does."""
    known = {signal.node.identity for signal in declared}
    known |= {scale.node.identity for signal in declared for scale in signal.scales if scale.node}
    outranked = any(
        signal.likeness is Likeness.YES and not signal.skip_reason for signal in declared
    )
    if outranked:  # the rest of a NeXus entry describes the apparatus
        groups = [g for g in groups if not any(above.nexus_class for above in g.lineage)]
    signals = [s for g in groups for s in plain.find(g, energy) if s.node.identity not in known]
    signals = [s for s in signals if not dimension_scales.is_bare_dimension(s.node)]
    if outranked:
        signals = [signal for signal in signals if signal.likeness is Likeness.YES]
        for signal in signals:
            signal.skip_reason = "may also hold spectra; take it with --dataset"
    return signals
