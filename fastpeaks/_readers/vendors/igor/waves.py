"""Which waves of an Igor file are spectra, and what their scaling and their notes say."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .... import _labels as labels
from ...._errors import warn
from ...._stack import Axis, Stack
from ...contents import Contents, Notes
from ...series import checked_stack, counting_time
from ...text import label, name_and_units, positive, positive_integer, quoted
from .. import scienta

_COMPUTED = re.compile(r"(?:fit|Res|W|M|Bkg)_")  # the prefixes of Igor's own output


@dataclass
class Scaling:
    """The values along one dimension of a wave. As it stands, it numbers the points."""

    start: float = 0.0
    step: float = 1.0
    units: str = ""  # often a whole label: "Binding Energy [eV]"

    @property
    def is_set(self) -> bool:
        return (self.start, self.step) != (0, 1)


@dataclass(eq=False)
class Wave:
    name: str
    values: NDArray[Any]
    scalings: list[Scaling]  # one a dimension
    units: str = ""
    note: dict[str, str] = field(default_factory=dict)

    def axis(self, dimension: int) -> Axis:
        scaling = self.scalings[dimension]
        values = scaling.start + scaling.step * np.arange(self.values.shape[dimension])
        return Axis(scaling.units, values)


def parse_note(text: str) -> dict[str, str]:
    """Return the `key=value` lines of a wave note."""
    pairs = (line.partition("=") for line in re.split(r"[\r\n]", text))
    return {key.strip(): value.strip() for key, equals, value in pairs if equals}


def to_contents(path: Path, waves: list[Wave], axis: int | None) -> Contents:
    """Make a stack of each wave that has an energy axis. `axis` is the user's choice of it."""
    notes = Notes()
    numeric = []
    for wave in waves:
        if wave.values.dtype.kind not in "iuf" or wave.values.size < 2:
            notes.add(f"wave {quoted(wave.name)}", "not an array of real numbers")
        elif _COMPUTED.match(wave.name):
            notes.add(f"wave {quoted(wave.name)}", "a result of Igor's, such as a fit")
        else:
            numeric.append(wave)
    energy_waves = [wave for wave in numeric if _holds_energies(wave)]
    signals = [wave for wave in numeric if wave not in energy_waves]

    found = {wave: _stated_energy(wave, numeric, energy_waves, axis) for wave in signals}
    if not any(found.values()):
        found = {wave: _unlabelled_energy(wave) for wave in signals}
        if any(found.values()):
            warn(
                f"no wave of {path.name} has units of energy, so scaled rows are taken to be in eV"
            )
    stacks = []
    for wave, energy in found.items():
        if energy:
            stacks.append(_to_stack(path, wave, *energy))
        else:
            notes.add(f"wave {quoted(wave.name)}", "no axis is an energy; choose one with --axis")
    return Contents(stacks, notes.lines())


def _holds_energies(wave: Wave) -> bool:
    """Whether other waves are meant to be plotted against this one."""
    if wave.values.ndim != 1 or wave.scalings[0].is_set:
        return False
    steps = np.diff(wave.values.astype(np.float64))
    is_monotonic = (steps > 0).all() or (steps < 0).all()
    return bool(is_monotonic) and labels.is_energy(f"{wave.name} {wave.units}")


def _stated_energy(
    wave: Wave, waves: list[Wave], energy_waves: list[Wave], chosen: int | None
) -> tuple[int, Axis] | None:
    """Return the dimension that the user or the file makes the energy, and its values."""
    dimensions = range(wave.values.ndim)
    if chosen is not None and not -len(dimensions) <= chosen < len(dimensions):
        return None
    if chosen is not None:
        return dimensions[chosen], wave.axis(chosen)
    in_energy_units = [d for d in dimensions if labels.is_energy(wave.scalings[d].units)]
    in_energy_units.sort(key=lambda d: labels.is_other_energy(wave.scalings[d].units))
    if in_energy_units:
        return in_energy_units[0], wave.axis(in_energy_units[0])

    fitting = [other for other in energy_waves if len(other.values) == len(wave.values)]
    if not fitting or wave.scalings[0].is_set:
        return None
    before = [other for other in fitting if waves.index(other) < waves.index(wave)]
    partner = before[-1] if before else fitting[0]
    return 0, Axis(f"{partner.name} {partner.units}", partner.values.astype(np.float64))


def _unlabelled_energy(wave: Wave) -> tuple[int, Axis] | None:
    rows = wave.scalings[0]
    return (0, wave.axis(0)) if rows.is_set and not rows.units else None


def _to_stack(path: Path, wave: Wave, dimension: int, energy: Axis) -> Stack:
    others = [d for d in range(wave.values.ndim) if d != dimension]
    others.reverse()  # Igor's first dimension runs fastest
    values = wave.values.transpose(*others, dimension)
    axes = tuple(_coordinate(wave, d) for d in others if wave.values.shape[d] > 1)
    shape = [len(axis.values) for axis in axes]
    kind = labels.energy_kind(energy.name)
    if kind == "unknown":
        kind = labels.energy_kind(wave.note.get("Energy Scale", ""))
    settings = _settings(wave.note)
    return checked_stack(
        f"{path}, wave {quoted(wave.name)}",
        np.ascontiguousarray(values, values.dtype.type).reshape(*shape, len(energy.values)),
        energy.values,
        energy_kind=kind,
        energy_units=labels.energy_units(energy.name),
        axes=axes,
        name=label(wave.note.get("Region Name", "")) or wave.name,
        units=wave.units,
        counting_time=counting_time(settings["dwell_time"], settings["scans"]),
        refusal=labels.refusal(wave.units),
        **settings,
    )


def _coordinate(wave: Wave, dimension: int) -> Axis:
    axis = wave.axis(dimension)
    name, units = name_and_units(axis.name)
    return Axis(name or f"dimension {dimension + 1}", axis.values, units)


def _settings(note: dict[str, str]) -> dict[str, Any]:
    """Return the fields of a Stack, from the words of Scienta's SES or of SPECS's Prodigy."""
    settings = scienta.stack_fields(note)
    if "DwellTime" in note:
        technique = note.get("Analysis Mode", "")
        settings["technique"] = technique if technique in ("XPS", "UPS", "AES") else ""
        settings["dwell_time"] = positive(note["DwellTime"])
        settings["scans"] = positive_integer(note.get("Number of Scans"))
        settings["analyser_mode"] = labels.analyser_mode(note.get("Scan Mode", ""))
        settings["work_function"] = positive(note.get("WorkFunction"))
        if technique == "AES":  # the excitation is by electrons
            settings["photon_energy"] = None
    return settings
