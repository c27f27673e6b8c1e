"""Chemical states: a model of overlapping components, fitted to every spectrum of a stack."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from .._analysis import Execution, Treatment, as_stack, prepare
from .backgrounds import DEFAULT_BACKGROUND, checked_background
from .toml import read_model

if TYPE_CHECKING:
    from .result import Fit


def fit(
    data: Any,
    energy: ArrayLike | None = None,
    model: Mapping[str, Mapping[str, Any]] | str | os.PathLike[str] | None = None,
    *,
    background: str = DEFAULT_BACKGROUND,
    axis: int = -1,
    gain: Any = "auto",
    energy_range: Sequence[float] | None = None,
    bin: int = 1,
    offset: Any = None,
    calibrate: Mapping[str, Any] | None = None,
    threads: int | None = None,
    memory: int | str | None = None,
    client: Any = None,
) -> "Fit":
    """Fit the components of a model, and a background, to every spectrum.

    model: a mapping from names to components, or a TOML file of the same. Without it, one is
        proposed, which `Fit.toml` gives as text to edit. Energies are binding energies where
        those are known. A component has these keys:
        position, fwhm, area: 84.0 is free, from that start; [83.5, 84.5] is free within bounds;
            {"shared": 84.0} is one value for the stack; {"fixed": 84.0} is held; and
            "metal", "metal + 1.0" or "metal * 0.5" is tied to another component.
        shape: "GL(30)" (the default), "SGL(p)", "Voigt(p)", "LA(a, b, m)", or a `Stack` that
            holds a measured reference.
        doublet: [splitting, area ratio], or a line such as "Au 4f".
    background: "shirley", "linear" or "tougaard".
    The other arguments mean the same as in `detect`.
    """
    from .analysis import plan_fit  # with numba, which loading a result does not need

    background = checked_background(background)
    if isinstance(energy, Mapping) and model is None:  # fit(stack, model)
        model = energy
        energy = None
    mapping = read_model(model) if isinstance(model, str | os.PathLike) else model
    treatment = Treatment(gain, energy_range, bin, offset, calibrate)
    execution = Execution(threads, memory, client)
    with prepare(as_stack(data, energy, axis), treatment, execution) as prepared:
        pending, _ = plan_fit(prepared, mapping, background)
        return pending.collect()
