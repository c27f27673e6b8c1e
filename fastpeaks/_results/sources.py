"""The files that a result is made from, and that it must never replace."""

from collections.abc import Iterable
from pathlib import Path

import h5py
import numpy as np

from .._stack import Stack


def files_behind(stacks: Iterable[Stack]) -> list[Path]:
    """The stacks' own files, and those that their links and virtual datasets lead to."""
    files = []
    for stack in stacks:
        if stack.path:
            files.append(stack.path)
        if isinstance(stack.stored, np.memmap) and stack.stored.filename:
            files.append(Path(stack.stored.filename))
        if isinstance(stack.stored, h5py.Dataset):
            home = Path(stack.stored.file.filename).absolute()
            names = [name for name, _, _ in stack.stored.external or ()]
            if stack.stored.is_virtual:
                names += [source.file_name for source in stack.stored.virtual_sources()]
            files += [home, *(folder / name for name in names for folder in (home.parent, Path()))]
    return [file.absolute() for file in dict.fromkeys(files) if file.is_file()]
