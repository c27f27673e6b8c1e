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
from ... import names
from ...contents import Contents, Notes
from ...series import checked_stack, counting_time
from ...text import label, name_and_units, positive, positive_integer, quoted
from .. import scienta

_COMPUTED = re.compile(r"(?:fit|Res|W|M|Bkg)_")  # the prefixes of Igor's own output
_MIN_STEPS = 15  # of a wave that is taken for energies by its even steps alone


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
    # "BG" may be a sample as well as a background, so such a name counts only beside other waves.
    has_other_names = not all(names.is_fitted(wave.name) for wave in waves)
    for wave in waves:
        if wave.values.dtype.kind not in "iuf" or wave.values.size < 2:
            notes.add(f"wave {quoted(wave.name)}", "not an array of real numbers")
        elif _COMPUTED.match(wave.name) or (has_other_names and names.is_fitted(wave.name)):
            notes.add(f"wave {quoted(wave.name)}", "by its name computed, such as a fit")
        else:
            numeric.append(wave)
    found = _find_energies(numeric, axis, may_guess=False)
    if not any(found.values()):
        found = _find_energies(numeric, axis, may_guess=True)
        if any(found.values()):
            warn(
                f"no wave of {path.name} has units of energy, so scaled rows, or a wave of even "
                "steps, are taken to be in eV"
            )
    stacks = []
    for wave, energy in found.items():
        if energy:
            stacks.append(_to_stack(path, wave, *energy))
        else:
            notes.add(f"wave {quoted(wave.name)}", "no axis is an energy; choose one with --axis")
    return Contents(stacks, notes.lines())


def _find_energies(
    waves: list[Wave], chosen: int | None, may_guess: bool
) -> dict[Wave, tuple[int, Axis] | None]:
    """Return the dimension and values of each wave's energies, but for the waves that hold them."""
    energy_waves = [wave for wave in waves if _holds_energies(wave, may_guess)]
    found: dict[Wave, tuple[int, Axis] | None] = {}
    for wave in waves:
        if wave in energy_waves:
            continue
        dimension = _scaled_dimension(wave, chosen, may_guess)
        partner = None if dimension else _partner(wave, waves, energy_waves)
        if partner:
            energy = partner.values.astype(np.float64)
            found[wave] = 0, Axis(f"{partner.name} {partner.units}", energy)
        else:
            found[wave] = None if dimension is None else (dimension, wave.axis(dimension))
    return found


def _holds_energies(wave: Wave, may_guess: bool) -> bool:
    """Whether other waves are meant to be plotted against this one."""
    if wave.values.ndim != 1 or wave.scalings[0].is_set:
        return False
    steps = np.diff(wave.values.astype(np.float64))
    if not ((steps > 0).all() or (steps < 0).all()):
        return False
    is_scan = len(steps) >= _MIN_STEPS and np.allclose(steps, steps[0], rtol=0.1, atol=0)
    return labels.is_energy(f"{wave.name} {wave.units}") or (may_guess and is_scan)


def _scaled_dimension(wave: Wave, chosen: int | None, may_guess: bool) -> int | None:
    """Return the dimension that the user, or the wave's own scaling, makes the energy."""
    dimensions = range(wave.values.ndim)
    if chosen is not None:
        return dimensions[chosen] if -len(dimensions) <= chosen < len(dimensions) else None
    in_energy_units = [d for d in dimensions if labels.is_energy(wave.scalings[d].units)]
    in_energy_units.sort(key=lambda d: labels.is_other_energy(wave.scalings[d].units))
    rows = wave.scalings[0]
    return next(iter(in_energy_units), 0 if may_guess and rows.is_set and not rows.units else None)


def _partner(wave: Wave, waves: list[Wave], energy_waves: list[Wave]) -> Wave | None:
    """Return the wave of energies for unscaled rows: that of like name, or else the nearest.

    A file has its energies either before or after their spectra, as its first pair shows.
    """
    fitting = [other for other in energy_waves if len(other.values) == len(wave.values)]
    if not fitting or wave.scalings[0].is_set:
        return None
    alike = [other for other in waves if len(other.values) == len(wave.values)]
    place = alike.index(wave)
    before = alike[:place][::-1]
    after = alike[place:]
    by_nearness = before + after if alike[0] in fitting else after + before
    own_words = _words(wave.name)
    return max(
        (other for other in by_nearness if other in fitting),
        key=lambda other: len(own_words & _words(other.name)),
    )


def _words(name: str) -> set[str]:
    return set(re.split(r"[\W_]+", name.lower()))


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
