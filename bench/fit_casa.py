"""Our areas beside those of CasaXPS, which wrote its fits into a measured VAMAS file.

FASTPEAKS_MEASURED_DATA=... python -m bench.fit_casa
"""

import os
import re
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

import fastpeaks as fp

FILE = "measured/kratos_assigned.vms"
_REGION = re.compile(r"CASA region \(\*(.*?)\*\) \(\*(.*?)\*\) (\S+) (\S+)")
_COMPONENT = re.compile(
    r"CASA comp \(\*(.*?)\*\) \(\*(.*?)\*\) Area (.*) MFWHM (.*) Position (.*) RSF"
)
_CALIBRATION = re.compile(r"Calib M = (\S+) A = (\S+) BE ADD")


class CasaFit(NamedTuple):
    sample: str
    region: str
    background: str
    limits: tuple[float, float]  # binding energies, on the axis as stored
    model: dict
    areas: np.ndarray  # counts a second times eV


def casa_fits(path, photon_energy):
    """Read the comment of each block that holds components."""
    lines = Path(path).read_text(errors="replace").splitlines()
    starts = [i for i, line in enumerate(lines) if line.strip() == "Casa Info Follows"]
    for start, stop in zip(starts, [*starts[1:], len(lines)], strict=True):
        comment = "\n".join(lines[start:stop])
        components = _COMPONENT.findall(comment)
        if not components:
            continue
        # CasaXPS keeps kinetic energies, with its charge correction applied.
        correction = sum(float(to) - float(at) for at, to in _CALIBRATION.findall(comment))
        zero = photon_energy - correction
        name, background, low, high = _REGION.search(comment).groups()
        sample = next(line for line in lines[start::-1] if line.startswith("RW_")).strip()
        limits = zero - float(high), zero - float(low)
        areas = np.array([float(area.split()[0]) for _, _, area, _, _ in components])
        background = "tougaard" if "Tougaard" in background else "shirley"
        yield CasaFit(sample, name, background, limits, _model(components, zero), areas)


def _model(components, zero):
    """Each quantity is written as: value, low, high, the component it is tied to or −1, the tie."""
    names = [f"{index} {name}" for index, (name, *_) in enumerate(components)]
    model = {}
    for name, (_, shape, *quantities) in zip(names, components, strict=True):
        entry = model[name] = {"shape": shape}
        for key, numbers in zip(("area", "fwhm", "position"), quantities, strict=True):
            _, low, high, other, tie = map(float, numbers.split())
            if other >= 0:
                operation = f"+ {-tie}" if key == "position" else f"* {tie}"
                entry[key] = f"{names[int(other)]} {operation}"
            elif key == "position":
                entry[key] = [zero - high, zero - low]
            else:
                entry[key] = [0, None] if key == "area" else [low, high]
    return model


def compare(folder):
    """Yield each of CasaXPS's fits with ours, and our areas in its units."""
    path = Path(folder, FILE)
    with fp.open(path) as file:
        for casa in casa_fits(path, file["Mo 3d"].photon_energy):
            stack = next(one for one in file.values() if casa.region in one.name)
            index = list(stack.axes[0].values).index(casa.sample)
            seconds = np.broadcast_to(stack.counting_time, stack.shape[:-1])[index]
            rates = np.asarray(stack)[index] / seconds
            facts = {"energy_kind": "kinetic", "photon_energy": stack.photon_energy}
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", fp.FastpeaksWarning)
                fit = fp.fit(
                    fp.Stack(rates, stack.energy, **facts),
                    model=casa.model,
                    background=casa.background,
                    energy_range=casa.limits,
                )
            yield casa, fit


def main():
    for casa, fit in compare(os.environ["FASTPEAKS_MEASURED_DATA"]):
        total = fit.area.sum() / casa.areas.sum() - 1
        print(f"{casa.sample}, {casa.region}: total {total:+.1%}, misfit {fit.misfit:.1f}")
        for k, name in enumerate(fit.names):
            if not isinstance(casa.model[name]["area"], str):
                theirs, ours = casa.areas[k], fit.area[k]
                print(
                    f"  {name:18}{theirs:9,.0f}{ours:9,.0f} ± {fit.area_error[k]:<7,.0f}"
                    f"{ours / max(theirs, 1) - 1:+8.1%}"
                )


if __name__ == "__main__":
    main()
