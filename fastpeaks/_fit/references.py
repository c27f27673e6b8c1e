"""A measured spectrum as the shape of a component."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._errors import FastpeaksError
from .._stack import Stack
from .shapes import Floats, TabulatedShape, top_and_fwhm

FEWEST_CHANNELS = 8
END_SHARE = 0.04  # of the channels at either end, whose mean is the background there
PIECES_A_CHANNEL = 8
SHIRLEY_ROUNDS = 20
_KEYS = {"energy", "intensity", "energy_kind", "file", "region", "range"}


class ReferenceShape(NamedTuple):
    shape: TabulatedShape
    position: float  # of its top
    fwhm: float
    entry: dict[str, Any]  # its numbers, so that a saved fit needs no other file


def read_reference(given: Any) -> ReferenceShape:
    """Take a Stack, a mapping with `file`, or one with `energy` and `intensity`.

    Its Shirley background is removed, since the fit has a background of its own.
    """
    entry = _spelt_out(given)
    energy, intensity = _checked_numbers(entry)
    entry |= {"energy": energy, "intensity": intensity}
    direction = -1 if entry.get("energy_kind") == "kinetic" else 1
    order = np.argsort(direction * energy)
    x = direction * energy[order]
    net = _without_shirley(x, intensity[order])
    area = float(np.trapezoid(net, x))
    if not area > 0 or np.argmax(net) in (0, len(x) - 1):
        raise FastpeaksError("its reference has no peak above the background between its ends")

    top, fwhm = top_and_fwhm(lambda at: _interpolated(at, x, net), x)
    shape = TabulatedShape.of(
        lambda u: _interpolated(top + u * fwhm / 2, x, net) * fwhm / (2 * area),
        pieces=PIECES_A_CHANNEL * len(x),
        halfway=(x[-1] - x[0]) / fwhm,
    )
    return ReferenceShape(shape, direction * top, fwhm, entry)


def _spelt_out(given: Any) -> dict[str, Any]:
    if isinstance(given, Stack):
        return _mean_spectrum(given)
    keys = set(given) if isinstance(given, Mapping) else set()
    if keys <= _KEYS and {"energy", "intensity"} <= keys:
        return dict(given)
    if keys <= _KEYS and isinstance(given.get("file") if keys else None, str | Path):
        return dict(given) | _from_file(Path(given["file"]), given.get("region"))
    raise FastpeaksError(
        "its shape must be a name such as 'GL(30)', or a reference: a Stack, "
        "{'file': ..., 'region': ...} or {'energy': [...], 'intensity': [...]}"
    )


def _from_file(path: Path, region: str | None) -> dict[str, Any]:
    from .._readers import open as open_file

    with open_file(path) as regions:
        if region is None and len(regions) == 1:
            (region,) = regions
        if not isinstance(region, str) or region not in regions:
            names = ", ".join(map(repr, regions))
            raise FastpeaksError(f"give the region of its reference {path.name}, one of {names}")
        return {"file": str(path.absolute())} | _mean_spectrum(regions[region])


def _mean_spectrum(stack: Stack) -> dict[str, Any]:
    intensity = np.asarray(stack, np.float64).reshape(-1, stack.shape[-1]).mean(axis=0)
    if stack.binding_energy is not None:
        return {"energy": stack.binding_energy, "intensity": intensity}
    return {"energy": stack.energy, "intensity": intensity, "energy_kind": stack.energy_kind}


def _checked_numbers(entry: Mapping[str, Any]) -> tuple[Floats, Floats]:
    """Return the finite channels within the entry's range."""
    try:
        energy, intensity = np.array([entry["energy"], entry["intensity"]], np.float64)
        low, high = sorted(map(float, entry.get("range", (-np.inf, np.inf))))
    except (TypeError, ValueError):
        raise FastpeaksError(
            "its reference needs one intensity for each energy, and any range as [low, high]"
        ) from None
    kept = np.isfinite(intensity + energy) & (low <= energy) & (energy <= high)
    if energy.ndim != 1 or not FEWEST_CHANNELS <= len(np.unique(energy[kept])) == kept.sum():
        raise FastpeaksError(
            f"its reference must be one spectrum of {FEWEST_CHANNELS} or more different energies"
        )
    return energy[kept], intensity[kept]


def _without_shirley(x: Floats, y: Floats) -> Floats:
    end = max(1, round(END_SHARE * len(y)))
    low = y[:end].mean()
    high = y[-end:].mean()
    net = y - np.interp(x, x[[0, -1]], [low, high])
    for _ in range(SHIRLEY_ROUNDS):
        shares = net.clip(0) * np.gradient(x)
        if not shares.any():
            break
        net = y - low - (high - low) * (np.cumsum(shares) - shares / 2) / shares.sum()
    # The ends are set to zero, or a step would enter the range as the component moves.
    return np.pad(net[1:-1], 1)


def _interpolated(at: Floats, x: Floats, y: Floats) -> Floats:
    """Join the points by cubics with the slopes of central differences; zero beyond the ends."""
    slopes = np.gradient(y, x)
    at = np.clip(at, x[0], x[-1])
    i = np.clip(np.searchsorted(x, at) - 1, 0, len(x) - 2)
    step = x[i + 1] - x[i]
    rise = y[i + 1] - y[i]
    s = (at - x[i]) / step
    bend = (1 - s) * (slopes[i] * step - rise) - s * (slopes[i + 1] * step - rise)
    return y[i] + s * rise + s * (1 - s) * bend
