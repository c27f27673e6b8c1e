"""Files with no convention: a numeric dataset, and a vector nearby that fits one of its axes."""

import re
from collections import defaultdict

import numpy as np

from .scales import ENERGY_WORDS, SIGNAL_WORDS, Likeness, Scale, by_length, is_energy
from .signal import Signal, derived, region_name
from .tree import Node, words

DIALECT = "HDF5"
MIN_CHANNELS = 8  # for an axis that only its length speaks for; shorter vectors are settings
_AXIS_GROUPS = (
    "axes",
    "axis",
    "calibration",
    "coordinates",
    "coords",
    "meta",
    "metadata",
    "scales",
)


def find(group: Node, energy: Node | None = None) -> list[Signal]:
    """Of the datasets on one energy axis, the one with most dimensions is the stack."""
    arrays = [node for node in group.datasets if node.is_numeric and node.rank]
    if not arrays:
        return []
    nearby = _Nearby(group, energy)
    rivals: dict[frozenset[Node | None], list[Signal]] = defaultdict(list)
    for node in arrays:
        if not is_energy(node) and not (energy and node.identity == energy.identity):
            signal = nearby.describe(node)
            axes = frozenset(s.node for s in signal.scales if s.likeness is signal.likeness)
            if signal.likeness is not Likeness.NO or nearby.fits_given_energy(node):
                rivals[axes].append(signal)
    for signals in rivals.values():
        _set_aside_all_but_the_stack([signal for signal in signals if not signal.aside])
    return [signal for signals in rivals.values() for signal in signals]


def describe(node: Node, energy: Node | None) -> Signal:
    return _Nearby(node.lineage[1], energy).describe(node)


def _set_aside_all_but_the_stack(signals: list[Signal]) -> None:
    def standing(signal: Signal) -> tuple[int, bool]:
        return signal.node.rank, not signal.node.is_monotonic

    highest = max(map(standing, signals), default=None)
    best = [signal for signal in signals if standing(signal) == highest]
    # Names that differ only in a number, as scan_1 and scan_2, are all spectra.
    are_a_series = len({re.sub(r"\d+", "0", signal.node.name) for signal in best}) == 1
    for signal in signals:
        if standing(signal) != highest:
            signal.aside = "lies beside a fuller dataset on the same axis; take it with --dataset"
        elif not are_a_series:
            signal.aside = "each of these could be the spectra; choose one with --dataset"


class _Nearby:
    """The datasets that could be axes for those in a group, nearest group first."""

    def __init__(self, group: Node, energy: Node | None) -> None:
        homes = group.lineage[:2]
        named = [h.child(name) for h in homes for name in h.links if name.lower() in _AXIS_GROUPS]
        self._given = energy
        self._stems = {_stem(node) for node in group.datasets if node.rank and not is_energy(node)}
        self._energies: list[dict[int, list[Node]]] = []
        self._vectors: dict[int, list[Node]] = defaultdict(list)
        for home in dict.fromkeys([group, *filter(None, named), *homes]):
            self._energies.append(defaultdict(list))
            for node in home.datasets:
                if node.rank and is_energy(node):
                    length = node.size if node.rank == 1 else node.shape[-1]
                    self._energies[-1][length].append(node)
                elif node.rank == 1:
                    self._vectors[node.size].append(node)

    def fits_given_energy(self, node: Node) -> bool:
        return bool(self._given and by_length(self._given, node.shape, range(len(node.shape))))

    def describe(self, node: Node) -> Signal:
        lengths = dict.fromkeys(node.shape)
        energies = [self._given] if self._given else self._nearest_energies(node)
        vectors = [
            vector
            for length in lengths
            for vector in self._vectors.get(length, ())
            if vector is not node and all(vector.identity != e.identity for e in energies)
            if (vector.is_monotonic or not vector.is_numeric)
            and (energies or length >= MIN_CHANNELS)
        ]
        scales: list[Scale] = []
        for axis in energies + (vectors if node.rank > 1 or not energies else []):
            scales += by_length(axis, node.shape, range(len(node.shape)))
        signal = Signal(node, scales, DIALECT, region_name(node), derived(node))
        for energy in energies if not self._given else ():
            nearer = [v for v in vectors if v.parent is node.parent is not energy.parent]
            rivals = [v for v in nearer if v.size == energy.size and v.is_numeric]
            if rival := next((vector for vector in rivals if not _counts_steps(vector)), None):
                signal.doubts.append(
                    f"{energy.path} is taken as the energy axis of {node.path}, though "
                    f"{rival.path} is nearer; confirm or change it with --energy"
                )
        return signal

    def _nearest_energies(self, node: Node) -> list[Node]:
        """Regions in one group are told apart by name: C1s_counts goes with C1s_energy."""
        for by_size in self._energies:
            fitting = [e for length in dict.fromkeys(node.shape) for e in by_size.get(length, ())]
            paired = [e for e in fitting if _stem(e) == _stem(node)]
            free = [e for e in fitting if not (_stem(e) and _stem(e) in self._stems)]
            if paired and not _stem(node):  # "energy" and "ke" are rivals, "energy_2" is none
                paired = free
            if fitting:
                return [e for e in paired or free if e is not node]
        return []


def _stem(node: Node) -> frozenset[str]:
    return words(node.name) - SIGNAL_WORDS - ENERGY_WORDS


def _counts_steps(node: Node) -> bool:
    return node.is_numeric and set(np.diff(node.read().ravel()).tolist()) == {1}
