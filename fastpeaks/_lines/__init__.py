"""The lines of a stack: found in one pass over it, and measured in every spectrum in a second."""

from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from .._analysis import Execution, Treatment, as_stack, prepare
from .._errors import warn
from .._results.lines import Lines
from .found_table import is_numbered
from .plan import plan_lines
from .settings import FALSE_LINES, LineSettings


def lines(
    data: Any,
    energy: ArrayLike | None = None,
    *,
    axis: int = -1,
    windows: Mapping[str, Sequence[float]] | Sequence[Sequence[float]] | None = None,
    background: str = "linear",
    false_lines: float = FALSE_LINES,
    max_width: float | None = None,
    gain: Any = "auto",
    energy_range: Sequence[float] | None = None,
    bin: int = 1,
    offset: Any = None,
    calibrate: Mapping[str, Any] | None = None,
    threads: int | None = None,
    memory: int | str | None = None,
    client: Any = None,
) -> Lines:
    """Find the lines of a stack, and measure each one's area and position in every spectrum.

    windows: measure these instead of searching, as {"C 1s": (282, 292)}; binding energies where
        those are known.
    background: "linear" or "shirley".
    false_lines: how many lines noise alone is expected to give, in the whole stack.
    max_width: the FWHM in eV of the widest line to seek.
    The other arguments mean the same as in `detect`.
    """
    settings = LineSettings(windows, background, false_lines, max_width)  # type: ignore[arg-type]
    stack = as_stack(data, energy, axis)
    treatment = Treatment(gain, energy_range, bin, offset, calibrate)
    with prepare(stack, treatment, Execution(threads, memory, client)) as prepared:
        plan = plan_lines(prepared, settings, numbered=energy is None and is_numbered(stack))
        result = plan.pending().collect()
    if not len(result):
        warn(f"no line was found in {stack.name!r}; to measure a range even so, give windows")
    return result
