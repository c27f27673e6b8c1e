"""Finds the stacks in an HDF5 file."""

import h5py

from ..._errors import FastpeaksError
from ..._hdf5 import check_readable
from ..._stack import Stack
from ..contents import Contents


def read_hdf5(
    file: h5py.File, dataset: str | None, energy: str | None, axis: int | None
) -> tuple[str, Contents]:
    """The name of the file's dialect, and its stacks."""
    if dataset is None or energy is None or dataset not in file or energy not in file:
        raise FastpeaksError("name the spectra with --dataset and their axis with --energy")
    check_readable(file[dataset])
    energy_axis = -1 if axis is None else axis
    stack = Stack(file[dataset], file[energy][()], energy_axis=energy_axis, dataset=dataset)
    return "HDF5", Contents([stack])
