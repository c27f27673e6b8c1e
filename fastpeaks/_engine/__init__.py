"""Blocks of whole spectra in, pieces of a result out, in order."""

from .blocks import Blocks, Execution, Task, open_blocks

__all__ = ["Blocks", "Execution", "Task", "open_blocks"]
