"""Blocks of whole spectra in, pieces of a result out, in order."""

from .blocks import Blocks, open_blocks
from .cluster import connect
from .execution import Execution
from .job import Task

__all__ = ["Blocks", "Execution", "Task", "connect", "open_blocks"]
