"""Finds the stacks in an HDF5 file.

Each dialect turns groups into signals: a dataset and its scales. One path leads on from there, for
all dialects and for the user's overrides: choose the energy axis, check the data, make a Stack.
"""

from dataclasses import replace
from difflib import get_close_matches

import h5py
import numpy as np

from ..._errors import FastpeaksError, warn
from ..._hdf5 import damage_reported
from ..._stack import Stack
from ..contents import Contents, Notes, listed
from .energy import no_energy_axis
from .scales import Likeness, by_length, is_energy
from .signal import Signal
from .stack import to_stack
from .tree import Node
from .walk import describe, walk


def read_hdf5(
    file: h5py.File, dataset: str | None, energy: str | None, axis: int | None
) -> tuple[str, Contents]:
    """Return the name of the file's dialect, and its stacks."""
    try:
        # Damaged numbers overflow on their way to the checks that refuse them.
        with damage_reported("its structure"), np.errstate(all="ignore"):
            root = Node(file)
            given = None if energy is None else _named(root, energy, "--energy")
            top = root if dataset is None else _named(root, dataset, "--dataset")
            if not top.is_group:
                signal = describe(top, given)
                return signal.dialect, Contents(
                    _without_false_kinetic([to_stack(signal, given, axis)])
                )
            _refuse_results(root)
            return _read_all(top, given, axis)
    except FastpeaksError as error:
        raise FastpeaksError(f"{file.filename}: {error}") from None


def _read_all(top: Node, energy: Node | None, axis: int | None) -> tuple[str, Contents]:
    found = walk(top, energy)
    signals, notes = _sift(found.signals, energy)
    stacks = []
    failures = []
    for signal in signals:
        try:
            stacks.append(to_stack(signal, energy, axis))
        except FastpeaksError as error:
            failures.append(str(error))
    skipped = list(dict.fromkeys(failures + found.faults + notes))
    if not stacks:
        if failures:
            raise FastpeaksError(" | ".join(failures[:3]))
        if notes or not found.arrays:
            raise FastpeaksError(" | ".join(skipped[:3]) or "it holds no arrays of numbers")
        advice = f"no spectra with an energy axis were found; {_choices(found.arrays)}"
        raise FastpeaksError(" | ".join([*skipped[:2], f"{advice} with --dataset and --energy"]))
    if failures:
        warn(f"{len(failures)} of {len(signals)} regions cannot be read, such as {failures[0]}")
    return signals[0].dialect, Contents(_without_false_kinetic(stacks), skipped)


def _sift(signals: list[Signal], energy: Node | None) -> tuple[list[Signal], list[str]]:
    """The signals to read, and a note on each kind that is left out."""
    unique: dict[int | str, Signal] = {}
    for signal in sorted(signals, key=lambda s: (bool(s.skip_reason), -s.likeness)):
        unique.setdefault(signal.node.identity, signal)
    signals = [signal for signal in signals if unique[signal.node.identity] is signal]

    if energy:
        _keep_those_on(energy, [signal for signal in signals if not signal.skip_reason])
    else:
        bar = max([Likeness.MAYBE, *(signal.likeness for signal in signals)])
        for signal in signals:
            if signal.likeness < bar and not signal.skip_reason:
                signal.skip_reason = no_energy_axis(signal)

    notes = Notes()
    for signal in signals:
        if signal.skip_reason:
            notes.add(signal.node.path, signal.skip_reason)
    lines = sorted(notes.lines(), key=lambda line: "choose" not in line)  # a question comes first
    return [signal for signal in signals if not signal.skip_reason], lines


def _keep_those_on(energy: Node, signals: list[Signal]) -> None:
    """With --energy alone: the signals that have that axis, or else the only one that it fits."""
    owners = [
        signal
        for signal in signals
        if any(scale.node and scale.node.identity == energy.identity for scale in signal.scales)
    ]
    fitting = [s for s in signals if by_length(energy, s.node.shape, range(len(s.node.shape)))]
    kept = {signal.node for signal in owners or fitting or signals}
    for signal in signals:
        if signal.node not in kept:
            signal.skip_reason = f"not on the axis {energy.path}"
        elif not owners and len(kept) > 1:
            signal.skip_reason = (
                f"it is not clear which goes with {energy.path}; choose with --dataset"
            )


def _without_false_kinetic(stacks: list[Stack]) -> list[Stack]:
    """Unmark the kinetic axes of a converter that calls every axis kinetic.

    Such a file gives itself away by an axis that falls to below zero, as binding energy does.
    """
    kinetic = [stack for stack in stacks if stack.energy_kind == "kinetic" and stack.energy.size]
    false = next((stack for stack in kinetic if stack.energy[0] > 0 > stack.energy[-1]), None)
    if false is None:
        return stacks
    warn(
        f"the file calls the axis of {false.name} kinetic energy, but it falls to "
        f"{false.energy[-1]:g}, as binding energy does; such axes are left unconverted"
    )
    return [replace(s, energy_kind="unknown") if s.energy_kind == "kinetic" else s for s in stacks]


def _named(root: Node, path: str, flag: str) -> Node:
    node = root.find(path) if isinstance(path, str) else None
    if node and node.problem:
        raise FastpeaksError(f"{node.path} {node.problem}")
    if node and (flag == "--dataset" or (node.is_numeric and node.shape)):
        return node

    found = walk(root)
    if flag == "--dataset":
        likely = [signal.node for signal in found.signals if not signal.skip_reason]
        likely = likely or sorted(found.arrays, key=lambda array: -array.size)
    else:
        scales = (
            scale for signal in found.signals if not signal.skip_reason for scale in signal.scales
        )
        likely = [scale.node for scale in scales if scale.node and is_energy(scale.node)]
        lengths = {length for array in found.arrays for length in array.shape if array.rank > 1}
        vectors = [array for array in found.arrays if array.rank == 1]
        likely = likely or [array for array in vectors if not lengths or array.size in lengths]
    close = get_close_matches(str(path), [array.path for array in likely[:1000]], n=1)
    likely.sort(key=lambda array: array.path not in close)
    fault = "is not an array of numbers" if node else "does not exist"
    advice = _choices(list(dict.fromkeys(likely))) if likely else "the file offers none"
    raise FastpeaksError(f"{flag} {path} {fault}; {advice}")


def _choices(arrays: list[Node]) -> str:
    return "choose from " + listed([f"{node.path} {node.shape}" for node in arrays])


def _refuse_results(root: Node) -> None:
    nexus_result = root.find(f"{root.label('default')}/result")
    if any(node and node.label("format") == "fastpeaks" for node in (root, nexus_result)):
        raise FastpeaksError(
            "it is a result of fastpeaks, not spectra; give the measured file, or read this one "
            "with fastpeaks.load"
        )
