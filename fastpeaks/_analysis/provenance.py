"""The part of the audit trail that every kind of result shares."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import h5py

from .._stack import Stack
from .._version import __version__


def audit_trail(
    stack: Stack, energy_range: Sequence[float] | None, bin: int, first_channel: int
) -> dict[str, Any]:
    """Return the program, the spectra that it read, and what was selected from them."""
    file, dataset = stack.path, stack.dataset
    if file is None and isinstance(stack.stored, h5py.Dataset):
        file, dataset = Path(stack.stored.file.filename).absolute(), stack.stored.name
    return {
        "program_version": __version__,
        "source": {
            "file": str(file) if file else None,
            "dataset": dataset or None,
            "region": stack.name,
            "energy_axis": stack.energy_axis,
            **({"steps": list(stack.steps)} if stack.steps else {}),
        },
        "selection": {
            "energy_range": None if energy_range is None else sorted(map(float, energy_range)),
            "bin": int(bin),
            "first_channel": first_channel,
        },
    }
