"""One sweep over a prepared stack: settle the noise, add up the blocks' sums, and take means."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._analysis import Prepared
from .._errors import FastpeaksError
from .._methods import Grid, Method
from .._methods.bad_channels import Census
from .._methods.sweeping.driver import FINE, NO_REFERENCE, SUMS, WHOLE
from .._results.origin import Origin
from .._results.region import Region
from .._results.sweep import Sweep
from .._simd.scratch import Floats
from .blanks import LAG_FILTERS, Blanks, blanks_like
from .families import Family, families_of
from .reference import Reference
from .task import SweepTask


def run_sweep(
    prepared: Prepared, combinations: Sequence[Method], reference: Reference | None
) -> Sweep:
    """Count, and with a reference score, the peaks of each combination."""
    stack = prepared.stack
    region = Region.of(stack)
    grid = Grid.of(stack)
    if not stack.n_spectra:
        raise FastpeaksError(f"{stack.name!r} holds no spectra; give at least one")
    reference = reference.on_axis(region) if reference else None
    families = families_of(combinations, grid)
    noise = _noise_of(prepared, families, grid)
    lists = reference.lists(region) if reference else NO_REFERENCE
    task = SweepTask(families, noise.gains, stack.energy, grid, lists)
    sums, census = _added(prepared.map(task))
    census.warn(stack, combinations[0].bridges_bad_channels)

    names = list(combinations[0].describe())
    values = {name: [getattr(method, name) for method in combinations] for name in names}
    columns: dict[str, NDArray[Any]] = {
        name: np.array(values[name], kind) for name, (kind, _) in combinations[0].describe().items()
    }
    columns["gain"] = np.empty(len(combinations))
    for family, own in zip(families, noise.gains, strict=True):
        columns["gain"][family.rows] = np.median(own)
    columns["peaks"] = _ratio(sums["found"], stack.n_spectra)
    if reference:
        columns |= _scores(sums, reference, stack.n_spectra)
    else:
        columns["false_peaks"] = _false_peaks(task, blanks_like(prepared, noise.lag_gains))
    provenance = prepared.provenance | {
        "method": combinations[0].name,
        "parameters": {name: list(dict.fromkeys(values[name])) for name in names},
        "noise": noise.provenance,
        "reference": reference.provenance() if reference else None,
    }
    return Sweep(columns, Origin.of(prepared.stack, provenance, prepared.original))


class _Noise(NamedTuple):
    gains: list[Floats]  # for each family, one a filter
    lag_gains: Floats
    provenance: dict[str, Any]


def _noise_of(prepared: Prepared, families: list[Family], grid: Grid) -> _Noise:
    """Measure the noise once, for every distinct filter and for the blanks."""
    filters = [family.loosest.filters(grid) for family in families]
    distinct = {weights.tobytes(): weights for own in filters for weights in own}
    noise = prepared.noise([*distinct.values(), *LAG_FILTERS])
    gains, lag_gains = np.split(noise.gains, [len(distinct)])
    gain_of = dict(zip(distinct, gains, strict=True))
    record = {
        "gain": float(np.median(gains)),
        "gains": gains.tolist(),
        "errors": noise.errors[: len(gains)].tolist(),
    }
    by_family = [np.array([gain_of[weights.tobytes()] for weights in own]) for own in filters]
    return _Noise(by_family, lag_gains, noise.provenance | record)


def _added(
    blocks: Iterable[tuple[NDArray[np.int64], Census]],
) -> tuple[dict[str, NDArray[Any]], Census]:
    """Add as Python's integers, which neither overflow nor depend on the order of adding."""
    total: Any = 0
    census = Census()
    for sums, in_block in blocks:
        total += sums.astype(object)
        census += in_block
    return dict(zip(SUMS, total.T, strict=True)), census


def _ratio(integers: NDArray[Any], divisor: int) -> Floats:
    return (integers / divisor).astype(np.float64)


def _scores(sums: dict[str, NDArray[Any]], reference: Reference, spectra: int) -> dict[str, Floats]:
    matched = _ratio(sums["matched"] * FINE + sums["matched_fine"], spectra * WHOLE * FINE)
    missed = 100 - matched
    noise = _ratio(sums["found"] - sums["pairs"], spectra)
    listed = int(np.count_nonzero(reference.weights))
    listed *= spectra if reference.spectrum is None else 1
    return {
        "matched": matched,
        "missed": missed,
        "noise": noise,
        "total": matched - missed - noise,
        "detectability": _ratio(sums["found"], listed),
    }


def _false_peaks(task: SweepTask, blanks: Blanks) -> Floats:
    in_counts = replace(task, gains=[own / blanks.unit for own in task.gains])
    sums, _ = in_counts(blanks.counts, 0)
    return _ratio(sums[:, SUMS.index("found")], len(blanks.counts))
