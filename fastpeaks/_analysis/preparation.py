"""From a stack and the user's options to a `Prepared` stack."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from .._engine import Execution, open_blocks
from .._engine.selection import channels_in
from .._stack import Stack
from .alignment import Alignment
from .calibration import find_calibration
from .checks import refuse_unless_counts, warn_of_uneven_steps
from .prepared import Prepared, Treatment


@contextmanager
def prepare(
    stack: Stack, treatment: Treatment, execution: Execution, *, line_up: bool = True
) -> Iterator[Prepared]:
    """Check and calibrate the stack, and make it ready for any number of passes.

    line_up: whether to shift spectra that drift onto one axis, at the cost of their ends. An
        energy range always lines them up.
    """
    refuse_unless_counts(stack)
    calibration = find_calibration(stack, treatment, execution)
    calibrated = calibration.applied_to(stack) if calibration else stack
    channels = channels_in(calibrated, treatment.energy_range)
    drift = calibration.drift if calibration else None
    alignment = None
    line_up = line_up or treatment.energy_range is not None
    if drift is not None and line_up and len(stack.energy) > 1:
        alignment = Alignment.of(calibrated, drift, channels)
        channels = alignment.channels_read
    with open_blocks(calibrated, execution, bin=treatment.bin, channels=channels) as blocks:
        warn_of_uneven_steps(blocks.stack)
        prepared = Prepared(stack, treatment, blocks, alignment)
        if any("calibrate" in step for step in stack.steps):
            prepared.notes.append("The spectra were lined up on the reference, and then added")
        if calibration:
            prepared.stack = replace(prepared.stack, drift=drift)
            prepared.provenance["calibration"] = calibration.record
            prepared.notes.append(calibration.describe())
        yield prepared
