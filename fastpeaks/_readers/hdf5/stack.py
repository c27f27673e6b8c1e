"""From a signal to a Stack, after checking that the file holds what it claims to."""

import math
from collections import Counter
from dataclasses import replace
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from ..._errors import FastpeaksError, warn
from ..._hdf5 import HDF5_ERRORS, Packing, Unpacked, check_readable, damage_reported, missing_values
from ..._labels import refusal, refusal_by_values
from ..._stack import Axis, EnergyKind, Stack
from ..contents import MAX_CHANNELS, listed
from .energy import choose_energy, mirror_sum
from .packing import packing_of
from .scales import Scale
from .settings import PASS_ENERGY, SOURCE_ANGLE, WORK_FUNCTION, InstrumentSettings
from .signal import Signal
from .transmission import transmission_of
from .tree import Node

# An aborted scan leaves part of a dataset unwritten. Beyond these, the shape is not believed.
MAX_UNWRITTEN_BYTES = 64 << 30
MAX_UNWRITTEN_SPECTRA = 20_000_000
# How much is read, and how much is inflated for that, to tell a derivative from counts.
SAMPLE_VALUES = 1 << 16
MAX_SAMPLE_CHUNK_BYTES = 64 << 20


def to_stack(signal: Signal, energy: Node | None, axis: int | None) -> Stack:
    """Return the signal as a Stack. `energy` and `axis` are the user's choices, if any."""
    node = signal.node
    _check_type(node)
    scale = choose_energy(signal, energy, axis)
    channels = node.shape[scale.dimension]
    check_readable(node.item)
    _check_extent(signal, channels)

    energies = scale.values(channels)
    axes = _other_axes(signal, scale)
    try:
        stack = Stack(_unpacked(signal), energies, energy_axis=scale.dimension, axes=axes)
    except FastpeaksError as error:
        raise FastpeaksError(f"{node.path} with {scale.where}: {error}") from None
    settings = InstrumentSettings(signal)
    photon_energy = settings.photon_energy()
    stack = replace(
        stack,
        name=signal.name,
        dataset=node.path,
        energy_kind=_energy_kind(signal, scale, settings, photon_energy),
        energy_units=scale.energy_units or "eV",
        photon_energy=photon_energy,
        units=settings.units(),
        technique=settings.technique(),
        dwell_time=settings.dwell_time(),
        scans=settings.scans(),
        counting_time=settings.counting_time(stack.shape),
        pass_energy=settings.number(PASS_ENERGY),
        analyser_mode=settings.analyser_mode(),
        work_function=settings.number(WORK_FUNCTION),
        source_angle=settings.number(SOURCE_ANGLE),
    )
    stack = replace(
        stack, transmission=transmission_of(stack, settings), refusal=_refusal(signal, stack)
    )
    for warning in signal.warnings:
        warn(warning)
    return stack


def _unpacked(signal: Signal) -> h5py.Dataset:
    node = signal.node
    with damage_reported(node.path):
        packing = packing_of(node)
    if 0 in packing.missing:
        signal.warnings.append(
            f"{node.path} marks missing values as 0, so every 0 is taken as missing; "
            "if some are counts, remove its _FillValue or missing_value"
        )
    return node.item if packing == Packing() else Unpacked(node.item, packing)


def _refusal(signal: Signal, stack: Stack) -> str:
    """Return why peaks cannot be sought in the stack, by its labels or else by its values."""
    node = signal.node
    quantity = node.label("long_name", "quantity") or signal.settings.get("quantity", "")
    by_label = refusal(f"{node.name} {quantity} {stack.units}")
    if by_label or stack.dtype.kind == "u" or stack.technique in ("XPS", "UPS"):
        return by_label
    return refusal_by_values(_first_spectra(stack), stack.technique, stack.energy_kind)


def _first_spectra(stack: Stack) -> NDArray[Any]:
    """Read a few spectra, or none where that is costly or fails: opening must stay quick."""
    stored = stack.stored
    channels = stack.shape[-1]
    sides = [1] * stored.ndim
    sides[stack.energy_axis] = channels
    chunk = stored.chunks or [1] * stored.ndim
    if stored.ndim > 1:
        fastest = max(d for d in range(stored.ndim) if d != stack.energy_axis)
        sides[fastest] = max(1, SAMPLE_VALUES // max(1, channels))
    touched = zip(np.minimum(sides, stored.shape).tolist(), chunk, strict=True)
    inflated = math.prod(-(-side // length) * length for side, length in touched)
    if inflated * stored.dtype.itemsize > MAX_SAMPLE_CHUNK_BYTES:
        return np.empty(0)
    try:
        return np.asarray(stored[tuple(map(slice, sides))])
    except HDF5_ERRORS:  # damage is reported, with its place, when the spectra are analysed
        return np.empty(0)


def _check_type(node: Node) -> None:
    if not node.is_dataset:
        raise FastpeaksError(f"{node.path} {node.problem or 'is not a dataset; see --dataset'}")
    if not node.is_numeric or not node.shape:
        holds = "a single value" if node.is_numeric else f"values of type {node.item.dtype}"
        raise FastpeaksError(f"{node.path} holds {holds}, not spectra; see --dataset")


def _check_extent(signal: Signal, channels: int) -> None:
    node = signal.node
    if channels > MAX_CHANNELS:
        raise FastpeaksError(
            f"{node.path} has {channels} channels a spectrum, over the limit of {MAX_CHANNELS}; "
            "check --axis"
        )
    with damage_reported(node.path):
        missing = missing_values(node.item)
    share = missing.total() / node.size if node.size else 1.0
    spectra = math.prod(max(1, length) for length in node.shape) / max(1, channels)
    missing_bytes = missing.total() * node.item.dtype.itemsize
    if missing_bytes > MAX_UNWRITTEN_BYTES or share * spectra > MAX_UNWRITTEN_SPECTRA:
        raise FastpeaksError(
            f"{node.path} claims the shape {node.shape}, but the file holds only {1 - share:.0%} "
            "of that; export it again"
        )
    if missing:
        where = f" (in {listed(list(missing))})" if node.item.is_virtual else ""
        fill = np.array([node.item.fillvalue])
        signal.warnings.append(
            f"{math.ceil(100 * share)}% of {node.path} was never written{where}, and reads as "
            f"{packing_of(node).unpack(fill)[0]:g}"
        )


def _other_axes(signal: Signal, energy: Scale) -> tuple[Axis, ...]:
    """For each dimension but energy, its default coordinate, or any that fits, or else indices."""
    scales = [
        scale
        for scale in signal.scales
        if scale.dimension != energy.dimension and (scale.declared or scale.node is not energy.node)
    ]
    # A vector that fits two dimensions, and is declared for neither, is left out.
    fits = Counter(scale.node for scale in scales if not scale.declared)
    scales = sorted((s for s in scales if fits[s.node] <= 1), key=lambda s: not s.default)
    axes: dict[str, Axis] = {}
    for dimension, length in enumerate(signal.node.shape):
        if dimension != energy.dimension:
            found = (_coordinate(s, length, signal) for s in scales if s.dimension == dimension)
            axis = next(filter(None, found), None) or Axis(f"axis_{len(axes)}", np.arange(length))
            name = axis.name
            while name in axes:
                name += f"_{dimension}"
            axes[name] = Axis(name, axis.values, axis.units)
    return tuple(axes.values())


def _coordinate(scale: Scale, length: int, signal: Signal) -> Axis | None:
    try:
        values = scale.values(length)
    except FastpeaksError as error:
        if scale.node and scale.node.rank <= 1:
            signal.warnings.append(f"a coordinate of {signal.node.path} is left out: {error}")
        return None
    return Axis(scale.name, values, scale.units) if values.shape == (length,) else None


def _energy_kind(
    signal: Signal, scale: Scale, settings: InstrumentSettings, photon_energy: float | None
) -> EnergyKind:
    """Return what the axis calls itself. One that mirrors a binding energy is kinetic."""
    if scale.kind == "binding":
        return "binding"
    channels = signal.node.shape[scale.dimension]
    for other in signal.scales:
        is_binding = other.dimension == scale.dimension and other.kind == "binding"
        total = mirror_sum(scale, other, channels) if is_binding else None
        if total is None:
            continue
        if photon_energy and scale.energy_units == "eV" and abs(photon_energy - total) > 0.1:
            signal.warnings.append(
                f"photon minus kinetic energy is {photon_energy - total:.2f} eV from the "
                f"file's own binding energy; take that with --energy {other.where}"
            )
        return "kinetic"
    return settings.energy_kind() if scale.kind == "unknown" else scale.kind
