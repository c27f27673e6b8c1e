"""The options that pick and sum spectra, and those that calibrate their energies."""

import argparse
import math
from typing import Any, NamedTuple

import numpy as np

from .._errors import FastpeaksError
from .._stack import Stack

EVERY_AXIS = "all"


class Steps(NamedTuple):
    """Steps along one axis. Like any tuple, it can be recorded for --resume."""

    axis: str  # a name or a number; "" for a stack's only axis
    text: str  # such as "0,5:9"


def add_picking_options(group: Any) -> None:
    """--select, --leave-out and --sum. Apply them with `picked`."""
    steps = {"type": _steps, "action": "append", "metavar": "[AXIS=]STEPS"}
    group.add_argument(
        "--select", **steps, help="only these steps of an axis, counted from 0: 3, 10:20 or 0,5:"
    )
    group.add_argument("--leave-out", **steps, help="all but these steps, such as scan=10::11")
    group.add_argument(
        "--sum",
        action="append",
        metavar="AXIS",
        help=f"then add the spectra along this axis, by name or number, or along '{EVERY_AXIS}'",
    )


def add_calibration_options(parser: argparse.ArgumentParser) -> None:
    """--offset, --calibrate and --shared-offset. Read them with `calibration_of`."""
    group = parser.add_argument_group("calibration")
    either = group.add_mutually_exclusive_group()
    either.add_argument(
        "--offset",
        type=_offsets,
        metavar="EV",
        help="by which binding energies read too high; one number, or one a spectrum with commas",
    )
    either.add_argument(
        "--calibrate",
        type=_reference,
        metavar="LINE=EV",
        help="measure each spectrum's offset on this line, such as C1s=284.8, in any region",
    )
    group.add_argument(
        "--shared-offset", action="store_true", help="with --calibrate, one offset for all spectra"
    )


def calibration_of(args: argparse.Namespace, stack: Stack) -> dict[str, Any]:
    """Return the arguments `offset` and `calibrate` of an analysis of this stack."""
    if args.calibrate:
        name, energy = args.calibrate
        return {"calibrate": {name: {"shared": energy} if args.shared_offset else energy}}
    if args.shared_offset:
        raise argparse.ArgumentError(None, "--shared-offset needs --calibrate")
    if args.offset is None:
        return {}
    if len(args.offset) == 1:
        return {"offset": args.offset[0]}
    if len(args.offset) != stack.n_spectra:
        raise FastpeaksError(
            f"--offset has {len(args.offset)} values, but {stack.name!r} has {stack.n_spectra} "
            "spectra; give one for all or one for each, or choose a --region"
        )
    return {"offset": np.reshape(args.offset, stack.shape[:-1])}


def picks_spectra(args: argparse.Namespace) -> bool:
    return bool(args.select or args.leave_out or args.sum)


def picked(args: argparse.Namespace, stacks: list[Stack]) -> list[Stack]:
    """Select, leave out and sum. A region that lacks one of the axes is left alone along it."""
    if not picks_spectra(args):
        return stacks
    named = [steps.axis for steps in [*(args.select or ()), *(args.leave_out or ())]]
    for word in named + [word for word in args.sum or () if word != EVERY_AXIS]:
        if all(_axis_number(stack, word) is None for stack in stacks):
            names = dict.fromkeys(repr(axis.name) for stack in stacks for axis in stack.axes)
            remedy = f"choose from {', '.join(names)}" if names else "these are single spectra"
            raise FastpeaksError(
                f"no region has {f'an axis {word!r}' if word else 'steps'}; {remedy}"
            )
    return [_summed(args, _selected(args, stack)) for stack in stacks]


def _selected(args: argparse.Namespace, stack: Stack) -> Stack:
    """All steps are counted in the region as it is stored."""
    whole = stack
    for number, axis in enumerate(whole.axes):
        select = _mask(args.select, whole, number)
        leave_out = _mask(args.leave_out, whole, number)
        if select is None and leave_out is None:
            continue
        wanted = (True if select is None else select) & (True if leave_out is None else ~leave_out)
        steps = np.flatnonzero(wanted)
        if not steps.size:
            raise FastpeaksError(
                f"none of the {len(axis.values)} steps along {axis.name!r} of {stack.name!r} is "
                "left; select more, or leave out fewer"
            )
        is_run = steps[-1] - steps[0] + 1 == len(steps)
        pick = slice(steps[0], steps[-1] + 1) if is_run else steps
        stack = stack[*[slice(None)] * number, pick]
    return stack


def _mask(given: list[Steps] | None, stack: Stack, number: int) -> Any:
    """Return which steps of this axis are named, or None if the axis is not."""
    texts = [steps.text for steps in given or () if _axis_number(stack, steps.axis) == number]
    if not texts:
        return None
    axis = stack.axes[number]
    mask = np.zeros(len(axis.values), np.bool_)
    for index in _indices(",".join(texts)):
        if isinstance(index, int) and not -len(mask) <= index < len(mask):
            raise FastpeaksError(
                f"{stack.name!r} has no step {index} along {axis.name!r}; give 0 to {len(mask) - 1}"
            )
        mask[index] = True
    return mask


def _summed(args: argparse.Namespace, stack: Stack) -> Stack:
    words = args.sum or ()
    numbers = (
        range(len(stack.axes)) if EVERY_AXIS in words else [_axis_number(stack, w) for w in words]
    )
    axes = tuple(number for number in numbers if number is not None)
    if not axes:
        return stack
    from .._analysis.sums import combined  # numba is slow to import
    from .._engine import Execution

    execution = Execution(getattr(args, "threads", None), getattr(args, "memory", None))
    lines_up = getattr(args, "calibrate", None) and not args.shared_offset
    calibrate = calibration_of(args, stack)["calibrate"] if lines_up else None
    return combined(stack, "sum", axes, None, execution, calibrate)


def _axis_number(stack: Stack, word: str) -> int | None:
    """Find an axis by its name in any case, or its number. No word means the only long axis."""
    names = [axis.name.casefold() for axis in stack.axes]
    if word.casefold() in names and word:
        return names.index(word.casefold())
    if word:
        return int(word) if word.isdecimal() and int(word) < len(names) else None
    long_axes = [number for number, length in enumerate(stack.shape[:-1]) if length > 1]
    if len(long_axes) > 1:
        choices = " or ".join(f"{stack.axes[number].name}=" for number in long_axes)
        raise FastpeaksError(f"{stack.name!r} has several axes; put {choices} before the steps")
    return next(iter(long_axes), None)


def _indices(text: str) -> list[int | slice]:
    """Parse numbers and slices as Python writes them, with commas between."""
    indices: list[int | slice] = []
    for part in text.split(","):
        ends = [int(end) if end.strip() else None for end in part.split(":")]
        if len(ends) > 3 or ends[2:] == [0]:
            raise ValueError(part)
        indices.append(slice(*ends) if len(ends) > 1 else int(part))
    return indices


def _steps(text: str) -> Steps:
    axis, _, steps = text.rpartition("=")
    try:
        _indices(steps)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} does not give steps such as 3, 10:20 or scan=0,5:"
        ) from None
    return Steps(axis.strip(), steps)


def _offsets(text: str) -> list[float]:
    return [_electronvolts(part) for part in text.split(",")]


def _reference(text: str) -> tuple[str, float]:
    name, _, energy = text.rpartition("=")
    if not name.strip():
        raise argparse.ArgumentTypeError(f"{text!r} is not a line and its energy, as C1s=284.8 is")
    return name.strip(), _electronvolts(energy)


def _electronvolts(text: str) -> float:
    try:
        if math.isfinite(float(text)):
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of eV")
