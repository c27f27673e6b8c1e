"""Fast peak detection in stacks of XPS and Auger spectra.

The names in ``__all__`` are the public interface. Modules that start with an underscore are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._errors import FastpeaksError, FastpeaksWarning
from ._version import __version__

if TYPE_CHECKING:
    from ._detect import detect as detect
    from ._detect.curves import curves as curves
    from ._elements.identification import identify as identify
    from ._elements.quantification import quantify as quantify
    from ._fit import fit as fit
    from ._fit.result import Fit as Fit
    from ._lines import lines as lines
    from ._readers import open as open
    from ._results.composition import Composition as Composition
    from ._results.elements import Elements as Elements
    from ._results.lines import Lines as Lines
    from ._results.load import load as load
    from ._results.peaks import Peaks as Peaks
    from ._results.sweep import Sweep as Sweep
    from ._stack import Stack as Stack
    from ._sweep import sweep as sweep
    from ._sweep.mix import mix as mix
    from ._sweep.score import Score as Score
    from ._sweep.score import consensus as consensus
    from ._sweep.score import score as score

# Imported on first use, so that `fastpeaks --help` and `info` do not wait for numba.
_HOMES = {
    "detect": "_detect",
    "curves": "_detect.curves",
    "lines": "_lines",
    "fit": "_fit",
    "identify": "_elements.identification",
    "quantify": "_elements.quantification",
    "sweep": "_sweep",
    "score": "_sweep.score",
    "consensus": "_sweep.score",
    "mix": "_sweep.mix",
    "open": "_readers",
    "load": "_results.load",
    "Peaks": "_results.peaks",
    "Lines": "_results.lines",
    "Fit": "_fit.result",
    "Composition": "_results.composition",
    "Elements": "_results.elements",
    "Sweep": "_results.sweep",
    "Score": "_sweep.score",
    "Stack": "_stack",
}

__all__ = ["FastpeaksError", "FastpeaksWarning", "__version__"]
__all__ += _HOMES


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fastpeaks' has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted(__all__)
