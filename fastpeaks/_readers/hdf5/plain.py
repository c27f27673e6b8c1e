"""Files with no convention: a numeric dataset, and a vector nearby that fits one of its axes."""

import re
from collections import defaultdict

import numpy as np

from .scales import ENERGY_WORDS, SIGNAL_WORDS, Likeness, Scale, by_length, is_energy
from .signal import Signal, derived, region_name
from .tree import Node, once_a_node, words

DIALECT = "HDF5"
MIN_CHANNELS = 8  # for an axis that only its length speaks for; shorter vectors are settings
MAX_RIVALS = 16  # axes of one length that are weighed for a dataset; more make it no clearer
_AXIS_GROUPS = "axes axis calibration coordinates coords meta metadata scales"

Stem = frozenset[str]  # the words of a name that tell regions apart: C1s_counts has c, 1 and s


def find(group: Node, energy: Node | None = None) -> list[Signal]:
    """Of the datasets on one energy axis, the one with most dimensions is the stack."""
    rivals: dict[frozenset[Node | None], list[Signal]] = defaultdict(list)
    for node in group.datasets:
        is_given_energy = energy and node.identity == energy.identity
        if not node.is_numeric or not node.rank or is_energy(node) or is_given_energy:
            continue
        signal = describe(node, energy)
        if signal.likeness is not Likeness.NO or (energy and _scales_on(node, [energy])):
            axes = frozenset(s.node for s in signal.scales if s.likeness is signal.likeness)
            rivals[axes].append(signal)
    for signals in rivals.values():
        _skip_all_but_the_stack([signal for signal in signals if not signal.skip_reason])
    return [signal for signals in rivals.values() for signal in signals]


def describe(node: Node, given_energy: Node | None) -> Signal:
    """Return a dataset with the nearby vectors that could be its axes."""
    energies = [given_energy] if given_energy else _nearest_energies(node)
    vectors = [
        vector
        for vector in _nearby_vectors(node)
        if all(vector.identity != energy.identity for energy in energies)
        and (energies or vector.size >= MIN_CHANNELS)
    ]
    scales = _scales_on(node, energies + (vectors if node.rank > 1 or not energies else []))
    signal = Signal(node, scales, DIALECT, region_name(node), derived(node))
    for energy in energies if not given_energy else ():
        nearer = [v for v in vectors if v.parent is node.parent is not energy.parent]
        rivals = [v for v in nearer if v.size == energy.size and v.is_numeric]
        if rival := next((vector for vector in rivals if not _counts_steps(vector)), None):
            signal.warnings.append(
                f"{energy.path} is taken as the energy axis of {node.path}, though "
                f"{rival.path} is nearer; confirm or change it with --energy"
            )
    return signal


def _skip_all_but_the_stack(signals: list[Signal]) -> None:
    def fullness(signal: Signal) -> tuple[int, bool]:
        return signal.node.rank, not signal.node.is_monotonic

    fullest = max(map(fullness, signals), default=None)
    best = [signal for signal in signals if fullness(signal) == fullest]
    # Names that differ only in a number, as scan_1 and scan_2, are all spectra.
    are_a_series = len({re.sub(r"\d+", "0", signal.node.name) for signal in best}) == 1
    for signal in signals:
        if fullness(signal) != fullest:
            signal.skip_reason = (
                "lies beside a fuller dataset on the same axis; take it with --dataset"
            )
        elif not are_a_series:
            signal.skip_reason = "each of these could be the spectra; choose one with --dataset"


def _scales_on(node: Node, axes: list[Node]) -> list[Scale]:
    dimensions = range(len(node.shape))
    return [scale for axis in axes for scale in by_length(axis, node.shape, dimensions)]


def _nearest_energies(node: Node) -> list[Node]:
    """Regions in one group are told apart by name: C1s_counts goes with C1s_energy."""
    stem = _stem(node)
    group = node.lineage[1]
    for home in _homes(group):
        by_stem = [_energies(home).get(length, {}) for length in dict.fromkeys(node.shape)]
        if not any(by_stem):
            continue
        # Without a stem, "energy" and "ke" are rivals, but "energy_2" is none.
        found = [energy for energies in by_stem for energy in energies.get(stem, ()) if stem]
        if not found:
            unpaired = _unpaired_energies(group)[home]
            found = [e for length in dict.fromkeys(node.shape) for e in unpaired.get(length, ())]
        return [energy for energy in found[:MAX_RIVALS] if energy is not node]
    return []


def _nearby_vectors(node: Node) -> list[Node]:
    """Return the monotonic or text vectors that fit the dataset, those named after it first."""
    stem = _stem(node)
    found: list[Node] = []
    for length in dict.fromkeys(node.shape):
        fitting: list[Node] = []
        for home in _homes(node.lineage[1]):
            by_word = _vectors(home).get(length, {})
            rarest = min((by_word.get(word, []) for word in stem), key=len, default=[])
            namesakes = [vector for vector in rarest if stem <= words(vector.name)]
            fitting += namesakes or by_word.get("", [])[: MAX_RIVALS + 1]
        found += [vector for vector in fitting if vector is not node][:MAX_RIVALS]
    return found


@once_a_node
def _homes(group: Node) -> list[Node]:
    """Return the groups that may hold the axes of this one's datasets, the nearest first."""
    own_and_parent = group.lineage[:2]
    named = [axes for home in own_and_parent for axes in _axis_groups(home)]
    return list(dict.fromkeys([group, *named, *own_and_parent]))


@once_a_node
def _axis_groups(group: Node) -> list[Node]:
    names = [name for name in group.links if name.lower() in _AXIS_GROUPS.split()]
    return [child for name in names if (child := group.child(name))]


@once_a_node
def _energies(group: Node) -> dict[int, dict[Stem, list[Node]]]:
    """Index the group's energy axes by length and stem."""
    index: dict[int, dict[Stem, list[Node]]] = defaultdict(lambda: defaultdict(list))
    for node in group.datasets:
        if node.rank and is_energy(node):
            length = node.size if node.rank == 1 else node.shape[-1]
            index[length][_stem(node)].append(node)
    return index


@once_a_node
def _unpaired_energies(group: Node) -> dict[Node, dict[int, list[Node]]]:
    """Index, by home and length, the energy axes that are named after no dataset of the group."""
    taken = {_stem(node) for node in group.datasets if node.rank and not is_energy(node)}
    taken.discard(frozenset())
    return {
        home: {
            length: [node for stem, nodes in by_stem.items() if stem not in taken for node in nodes]
            for length, by_stem in _energies(home).items()
        }
        for home in _homes(group)
    }


@once_a_node
def _vectors(group: Node) -> dict[int, dict[str, list[Node]]]:
    """Index the group's other possible axes by length and by each word; "" lists them all."""
    index: dict[int, dict[str, list[Node]]] = defaultdict(lambda: defaultdict(list))
    for node in group.datasets:
        if node.rank == 1 and not is_energy(node) and (node.is_monotonic or not node.is_numeric):
            for word in ("", *words(node.name)):
                index[node.size][word].append(node)
    return index


def _stem(node: Node) -> Stem:
    return words(node.name) - SIGNAL_WORDS - ENERGY_WORDS


def _counts_steps(node: Node) -> bool:
    return node.is_numeric and set(np.diff(node.read().ravel()).tolist()) == {1}
