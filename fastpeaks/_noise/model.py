"""The gain of each filter, as given or as measured, and the record of how it was found."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine import Blocks
from .._errors import FastpeaksError

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Noise:
    """Var(w·y) = gain · Σ w² mean(y), with one gain for each filter w."""

    gains: Floats
    gain: float  # the one value for summaries and position errors
    errors: Floats  # relative standard error of each of `gains`; 0 where they were given
    provenance: dict[str, Any]

    def describe(self) -> str:
        return f"gain {self.gain:.3g} ({self.provenance['how']})"


def noise_model(blocks: Blocks, gain: Any, filters: Sequence[Floats]) -> Noise:
    """`gain` is "auto", a number, or one number a filter."""
    if isinstance(gain, str) and gain == "auto":
        count = blocks.stack.n_spectra
        rows = blocks.take(np.unique(np.linspace(0, count - 1, min(count, 16)).astype(np.int64)))
        y = rows.astype(np.float64)
        level = (y[:, :-2] + 4 * y[:, 1:-1] + y[:, 2:]).ravel()
        usable = np.isfinite(level) & (level > 0)
        squares, level = np.diff(y, 2).ravel()[usable] ** 2, level[usable]
        value = float(squares.sum() / level.sum()) if squares.any() else 1.0
        for _ in range(3):
            kept = squares < 16 * value * level
            value = float(squares[kept].sum() / level[kept].sum()) if squares[kept].any() else 1.0
        gains, how = np.full(len(filters), value), "measured"
    else:
        given = _checked_gains(gain, len(filters))
        gains, value, how = np.resize(given, len(filters)), float(np.median(given)), "given"
    provenance = {"gain": value, "gains": gains.tolist(), "how": how}
    return Noise(gains, value, np.zeros(len(filters)), provenance)


def _checked_gains(gain: Any, filters: int) -> Floats:
    try:
        given = np.asarray(gain)
    except ValueError:  # a ragged list
        given = np.asarray(None)
    if given.dtype.kind not in "iuf" or given.ndim > 1 or not given.size:
        raise FastpeaksError(f"gain is {_shown(gain)}; give 'auto' or a number (1 for true counts)")
    if not (np.isfinite(given) & (given > 0)).all():
        raise FastpeaksError(f"gain is {_shown(gain)}; give 'auto' or a finite number above 0")
    if given.ndim and given.size != filters:
        raise FastpeaksError(
            f"gain has {given.size} values, but the method has {filters} "
            f"filter{'s' * (filters != 1)} here; give one number, or one a filter"
        )
    return given.astype(np.float64).ravel()


def _shown(value: Any) -> str:
    text = " ".join(repr(value).split())
    return text if len(text) <= 60 else text[:57] + "..."
