"""What every analysis does first: check the stack, and make its spectra comparable.

An analysis is then a task for `Prepared.map`, and a result class that wraps the pieces.
"""

from .._engine import Execution
from .._readers.arrays import as_stack
from .preparation import prepare
from .prepared import Prepared, Treatment

__all__ = ["Execution", "Prepared", "Treatment", "as_stack", "prepare"]
