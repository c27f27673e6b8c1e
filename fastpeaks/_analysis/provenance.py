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
    return {
        "program_version": __version__,
        "source": _source_of(stack),
        "selection": {
            "energy_range": None if energy_range is None else sorted(map(float, energy_range)),
            "bin": int(bin),
            "first_channel": first_channel,
        },
    }


def _source_of(stack: Stack) -> dict[str, Any]:
    """Return what it takes to get the same stack again."""
    source: dict[str, Any] = {
        "file": str(stack.path) if stack.path else None,
        "dataset": stack.dataset or None,
        "region": stack.name,
        "energy_axis": stack.energy_axis,
    }
    if stack.path:
        source["options"] = dict(stack.open_options)
    elif isinstance(stack.stored, h5py.Dataset):
        source["file"] = str(Path(stack.stored.file.filename).absolute())
        source["dataset"] = stack.stored.name
    if stack.path and stack.source_files:
        source["series"] = list(map(str, stack.source_files))
    if stack.steps:
        source["steps"] = list(stack.steps)
    return source
