"""From a signal to a Stack, after checking that the file holds what it claims to."""

import math
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from ..._errors import FastpeaksError, warn
from ..._hdf5 import check_readable, damage_reported
from ..._labels import refusal, refusal_by_values
from ..._stack import Axis, EnergyKind, Stack
from ..contents import MAX_CHANNELS
from .energy import choose_energy, mirror_sum
from .scales import Scale
from .settings import Settings
from .signal import Signal
from .tree import Node

# An aborted scan leaves part of a dataset unwritten. Beyond these, the shape is not believed.
MAX_UNWRITTEN_BYTES = 64 << 30
MAX_UNWRITTEN_SPECTRA = 20_000_000


def to_stack(signal: Signal, energy: Node | None, axis: int | None) -> Stack:
    node = signal.node
    _check_type(node)
    scale = choose_energy(signal, energy, axis)
    _check_extent(signal, node.shape[scale.dimension])
    check_readable(node.item)

    settings = Settings(signal)
    values = scale.values(node.shape[scale.dimension])
    photon_energy = settings.photon_energy()
    axes = _other_axes(signal, scale)
    try:
        stack = Stack(node.item, values, energy_axis=scale.dimension, axes=axes)
    except FastpeaksError as error:
        raise FastpeaksError(f"{node.path} with {scale.where}: {error}") from None
    stack = replace(
        stack,
        energy_kind=_energy_kind(signal, scale, stack.energy, settings, photon_energy),
        energy_units=scale.energy_units or "eV",
        photon_energy=photon_energy,
        name=signal.name,
        units=settings.units(),
        technique=settings.technique(),
        dwell_time=settings.dwell_time(),
        scans=settings.scans(),
        dataset=node.path,
        refusal=refusal(f"{node.name} {node.label('long_name', 'quantity')} {settings.units()}"),
    )
    if stack.technique == "AES" and not stack.refusal:
        stack = replace(stack, refusal=refusal_by_values(_first_spectrum(stack), "AES", "kinetic"))
    for doubt in signal.doubts:
        warn(doubt)
    return stack


def _first_spectrum(stack: Stack) -> NDArray[Any]:
    index = [slice(None if d == stack.energy_axis else 1) for d in range(len(stack.shape))]
    with damage_reported(stack.dataset):
        return np.asarray(stack.stored[tuple(index)])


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
        written = _written_share(node.item)
    spectra = math.prod(max(1, length) for length in node.shape) / max(1, channels)
    unwritten_bytes = (1 - written) * node.size * node.item.dtype.itemsize
    if unwritten_bytes > MAX_UNWRITTEN_BYTES or (1 - written) * spectra > MAX_UNWRITTEN_SPECTRA:
        raise FastpeaksError(
            f"{node.path} claims the shape {node.shape}, but the file holds only {written:.0%} "
            "of that; export it again"
        )
    if written < 1 and node.size:
        signal.doubts.append(
            f"{math.ceil(100 * (1 - written))}% of {node.path} was never written, and reads as "
            f"{node.item.fillvalue:g}"
        )


def _written_share(dataset: h5py.Dataset) -> float:
    size = math.prod(dataset.shape)
    if size == 0:
        return 0.0
    if dataset.is_virtual:
        layout = dataset.id.get_create_plist()
        parts = [layout.get_virtual_vspace(i) for i in range(layout.get_virtual_count())]
        with suppress(RuntimeError, ValueError):  # HDF5 cannot count a selection that grows
            return min(1.0, sum(part.get_select_npoints() % (size + 1) for part in parts) / size)
        return 1.0
    if dataset.chunks:
        grid = (-(-n // chunk) for n, chunk in zip(dataset.shape, dataset.chunks, strict=True))
        return min(1.0, dataset.id.get_num_chunks() / math.prod(grid))
    return float(bool(dataset.external or dataset.id.get_storage_size()))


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
            signal.doubts.append(f"a coordinate of {signal.node.path} is left out: {error}")
        return None
    return Axis(scale.name, values, scale.units) if values.shape == (length,) else None


def _energy_kind(
    signal: Signal,
    scale: Scale,
    values: NDArray[np.float64],
    settings: Settings,
    photon_energy: float | None,
) -> EnergyKind:
    kind = scale.kind
    for other in signal.scales:
        if kind != "binding" and other.dimension == scale.dimension and other.kind == "binding":
            total = mirror_sum(scale, other, len(values))
            if total is not None:
                kind = "kinetic"
                if (
                    photon_energy
                    and scale.energy_units == "eV"
                    and abs(photon_energy - total) > 0.1
                ):
                    signal.doubts.append(
                        f"photon minus kinetic energy is {photon_energy - total:.2f} eV from the "
                        f"file's own binding energy; take that with --energy {other.where}"
                    )
    return settings.energy_kind() if kind == "unknown" else kind
