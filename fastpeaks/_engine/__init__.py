"""Runs a task over a stack of any size: blocks of whole spectra in, results out, in order.

blocks      the entry point; decides how to read within the memory budget
selection   what an energy range and binning make of a stack
reader      rows of spectra from a source, with `rearrange` for the kernels
sources     arrays, HDF5 datasets and Dask arrays behind one interface
staging     a rearranged copy, for layouts that are costly to read in order
job         the units of work, which `threads` or `cluster` and `remote` run
journal     finished blocks on disk, for resuming
"""

from .blocks import Blocks, open_blocks
from .cluster import connect
from .execution import Execution
from .job import Task

__all__ = ["Blocks", "Execution", "Task", "connect", "open_blocks"]
