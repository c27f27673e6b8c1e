"""Sums and means of a stack's spectra, with the facts that follow for their noise."""

import base64
import math
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._engine import Blocks, Execution, Task, open_blocks
from .._engine.rearrange import Sums, measured_spans
from .._engine.staging import large_zeros
from .._errors import FastpeaksError, warn
from .._labels import is_rate
from .._results.sources import files_behind
from .._stack import Stack
from .._stack.picking import from_record
from .adjustments import Adjustments, Floats
from .alignment import Alignment
from .prepared import Treatment

How = Literal["sum", "mean"]
Mask = NDArray[np.bool_]
Groups = NDArray[np.intp]  # for each spectrum in C order, the sum that it goes into


def combined(
    stack: Stack,
    how: How,
    axis: Any = None,
    where: Any = None,
    execution: Execution | None = None,
    calibrate: Mapping[str, Any] | None = None,
) -> Stack:
    """Return the sum or mean along these axes of the spectra that the mask allows.

    calibrate: a reference line on which the spectra of each sum are first lined up.
    """
    execution = execution or Execution()
    shape = stack.shape[:-1]
    axes = axis_numbers(stack, axis)
    wanted = _checked_mask(where, shape)
    kept = [index for index in range(len(shape)) if index not in axes]
    new_shape = tuple(shape[index] for index in kept)
    count = math.prod(new_shape)
    groups = np.broadcast_to(
        np.expand_dims(np.arange(count).reshape(new_shape), axes), shape
    ).ravel()

    channels, adjustments = _lined_up(stack, calibrate, groups, wanted, execution)
    sums = Sums(large_zeros((count, adjustments.channels)))
    with open_blocks(stack, execution) as blocks:
        used = _add_up(blocks, adjustments.before(_judged), groups, wanted, sums)
    values = sums.finished()
    members = np.bincount(groups[used], minlength=count)
    if how == "mean":
        values /= np.where(members, members, np.nan)[:, None]

    def mean_by_group(by_spectrum: Any) -> Floats:
        spread = np.broadcast_to(by_spectrum, shape).ravel()
        totals = np.bincount(groups[used], spread[used], count)
        return np.where(members, totals / members.clip(1), spread.mean()).reshape(new_shape)

    # A sum of counts, like a mean of rates, is what one longer scan would have given.
    adds_scans = (how == "mean") == is_rate(stack.units)
    repeats = (members.clip(1) if adds_scans else np.ones_like(members)).reshape(new_shape)
    time = stack.counting_time if stack.n_spectra else None
    if time is not None:
        time = repeats * (
            1 / mean_by_group(1 / time) if is_rate(stack.units) else mean_by_group(time)
        )
    scans = {stack.scans * int(n) for n in np.unique(repeats)} if stack.scans else set()
    step = _step(shape, how, axes, None if where is None else wanted, calibrate)
    return replace(
        stack,
        stored=values.reshape(*new_shape, adjustments.channels),
        energy=stack.energy[channels],
        energy_axis=-1,
        transmission=None if stack.transmission is None else stack.transmission[channels],
        axes=tuple(stack.axes[index] for index in kept),
        counting_time=time,
        scans=scans.pop() if len(scans) == 1 else None,
        drift=None if stack.drift is None else mean_by_group(stack.drift),
        source_files=stack.source_files if stack.path else tuple(files_behind([stack])),
        steps=(*stack.steps, step),
    )


def replayed(stack: Stack, steps: Iterable[Mapping[str, Any]], *, channels: bool) -> Stack:
    """Repeat the picks, sums and means of another stack's `steps`, with or without its channels."""
    for step in steps:
        if tuple(step["shape"]) != stack.shape[:-1]:
            raise FastpeaksError(f"{stack.name!r} no longer has the shape that it had; restore it")
        if "pick" in step:
            *spectra, energy = map(from_record, step["pick"])
            stack = stack[*spectra, energy if channels else slice(None)]
        else:
            how: How = "sum" if "sum" in step else "mean"
            where = step["where"] and _unpacked(step["where"], stack.n_spectra)
            stack = combined(stack, how, step[how], where, calibrate=step.get("calibrate"))
    return stack


def axis_numbers(stack: Stack, axis: Any) -> tuple[int, ...]:
    """Return the numbers of these axes, given by name or number. None stands for all but energy."""
    names = [own.name for own in stack.axes]
    if axis is None:
        return tuple(range(len(names)))
    numbers = set()
    for given in axis if isinstance(axis, tuple | list) else [axis]:
        if isinstance(given, str) and given in names:
            numbers.add(names.index(given))
        elif isinstance(given, int | np.integer) and 0 <= given < len(names):
            numbers.add(int(given))
        elif isinstance(given, int | np.integer) and -len(names) - 1 <= given < -1:
            numbers.add(int(given) + len(names) + 1)  # -1 is energy, as in the stack's shape
        else:
            choices = ", ".join(f"{number} ({name!r})" for number, name in enumerate(names))
            remedy = f"choose from {choices}" if names else "it is a single spectrum"
            raise FastpeaksError(
                f"{stack.name!r} has no axis {given!r} other than energy; {remedy}"
            )
    return tuple(sorted(numbers))


def _lined_up(
    stack: Stack, calibrate: Any, groups: Groups, wanted: Mask, execution: Execution
) -> tuple[slice, Adjustments]:
    """Return the channels of the sums, and the shifts that put a sum's spectra at their mean."""
    from .calibration import find_calibration  # which repeats sums on the reference's region

    everything = slice(0, len(stack.energy))
    treatment = Treatment(calibrate=calibrate)
    found = None if calibrate is None else find_calibration(stack, treatment, execution)
    if not found or found.drift is None:
        return everything, Adjustments(everything.stop)
    drift = found.drift.ravel()
    means = np.bincount(groups, drift * wanted) / np.bincount(groups, wanted).clip(1)
    alignment = Alignment.of(stack, (drift - means[groups]) * wanted, everything)
    channels = alignment.channels
    return channels, Adjustments(channels.stop - channels.start, channels.start + alignment.shift)


def _checked_mask(where: Any, shape: tuple[int, ...]) -> Mask:
    if where is None:
        return np.ones(math.prod(shape), np.bool_)
    mask = np.asarray(np.ma.filled(where, False))
    if mask.dtype != np.bool_ or mask.shape not in (shape, (math.prod(shape),)):
        raise FastpeaksError(
            f"where has shape {mask.shape} and type {mask.dtype}; "
            f"give True or False for each spectrum, in the shape {shape}"
        )
    if not mask.any():
        raise FastpeaksError("where is False for every spectrum; allow at least one")
    return mask.ravel()


class _JudgedRows(NamedTuple):
    spectra: slice
    rows: NDArray[Any]
    is_complete: Mask  # every channel is finite and was measured
    has_values: Mask


def _judged(rows: NDArray[Any], start: int) -> _JudgedRows:
    first, stop = measured_spans(rows)
    is_complete = stop - first == rows.shape[1]
    has_values = np.ones(len(rows), np.bool_)
    if rows.dtype.kind == "f" and not (is_finite := np.isfinite(rows)).all():
        is_complete &= is_finite.all(axis=1)
        has_values = is_finite.any(axis=1)
    return _JudgedRows(slice(start, start + len(rows)), rows, is_complete, has_values)


def _add_up(
    blocks: Blocks, judged: Task[_JudgedRows], groups: Groups, wanted: Mask, sums: Sums
) -> Mask:
    """Add the wanted spectra in C order, and return which were added.

    Incomplete spectra are left out, since they would put steps or gaps into their sum. Where they
    are most of a sum they are added after all, and it lacks the channels that they lack.
    """

    def add(block: _JudgedRows, chosen: Mask) -> None:
        if chosen.all():
            sums.add(block.rows, groups[block.spectra])
        elif chosen.any():
            sums.add(block.rows[chosen], groups[block.spectra][chosen])

    complete = wanted.copy()
    partial = wanted.copy()
    for block in blocks.map(judged):
        complete[block.spectra] &= block.is_complete
        partial[block.spectra] &= block.has_values & ~block.is_complete
        add(block, complete[block.spectra])
    majority = np.bincount(groups, partial) > np.bincount(groups, complete)
    partial &= majority[groups]
    if partial.any():
        for block in blocks.map(judged):
            add(block, partial[block.spectra])
    used = complete | partial
    if left_out := np.count_nonzero(wanted & ~used):
        warn(
            f"left out {left_out} of the {np.count_nonzero(wanted)} spectra of "
            f"{blocks.stack.name!r}, with channels that are NaN or were never measured; "
            "to keep them, first slice the energy axis to the channels that they have"
        )
    return used


def _step(
    shape: tuple[int, ...], how: How, axes: tuple[int, ...], where: Mask | None, calibrate: Any
) -> dict[str, Any]:
    """Return the record from which `replayed` repeats a sum."""
    step = {
        "shape": list(shape),
        how: list(axes),
        "where": None if where is None else _packed(where),
    }
    return step if calibrate is None else step | {"calibrate": dict(calibrate)}


def _packed(mask: Mask) -> dict[str, Any]:
    """Return a mask as it stands in an audit trail: one bit a spectrum, deflated, in base 64."""
    bits = base64.b64encode(zlib.compress(np.packbits(mask).tobytes())).decode()
    return {"spectra": int(mask.sum()), "bits": bits}


def _unpacked(record: Mapping[str, Any], spectra: int) -> Mask:
    packed = zlib.decompressobj().decompress(base64.b64decode(record["bits"]), spectra // 8 + 1)
    return np.unpackbits(np.frombuffer(packed, np.uint8), count=spectra).astype(np.bool_)
