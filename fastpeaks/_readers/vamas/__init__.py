"""VAMAS (ISO 14976) files: which blocks are spectra, and which of those belong together."""

import re
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..._errors import FastpeaksError
from .. import labels
from ..contents import Contents, Notes
from ..series import Coordinates, Spectrum, families, to_stack
from ..text import AGAIN, decode, finite, label, positive, quoted, read_text, scan_count
from . import syntax
from .syntax import Block, Experiment

_TECHNIQUES = {"XPS": "XPS", "UPS": "UPS", "AES": "AES", "AES DIR": "AES", "AES DIFF": "AES"}
_HAIR = 1e-6  # of a step
_NO_UNITS = ("d", "n")  # dimensionless, not defined
_NAMELESS = re.compile(
    r"(?:\d+\w\w )?(?:block\W*(?:no|id|identifier)?|not specified)?[\W\d]*", re.I
)
_COUNTER = re.compile(r"index|block|sample.?id", re.I)
_STAGE = re.compile(r"position", re.I)


def recognises(head: bytes) -> bool:
    return label(decode(head)[:1000]).lower().startswith(syntax.SIGNATURE)


def read(path: Path) -> Contents:
    lines = syntax.Lines(path, read_text(path))
    experiment = syntax.read_experiment(lines)
    notes = Notes()
    spectra = [
        spectrum
        for block in syntax.read_blocks(lines, experiment)
        for spectrum in _spectra(block, experiment, f"{path}, line {block.line}", notes)
    ]
    stacks = [to_stack(family, _name(family)) for family in families(spectra)]
    return Contents(stacks, notes.lines())


def _spectra(block: Block, experiment: Experiment, place: str, notes: Notes) -> Iterator[Spectrum]:
    """The block's spectrum, unless it has none."""
    parameters = block.parameters
    title = f"block {quoted(block.name)}" if block.name else f"the block at line {block.line}"
    texts = [label(text) for text in parameters[syntax.ORDINATES]]
    variables = dict(enumerate(zip(texts[::2], texts[1::2], strict=True)))
    if experiment.is_regular:
        abscissa = label(" ".join(parameters[syntax.ABSCISSA][:2]))
        start, step = map(finite, parameters[syntax.ABSCISSA][2:])
        if start is None or step is None:
            raise FastpeaksError(f"{place}: {title} has no start or step for its axis; {AGAIN}")
        energy = _grid(start, step, len(block.ordinates))
    else:
        column = next((i for i, v in variables.items() if labels.is_energy(" ".join(v))), 0)
        abscissa, energy = " ".join(variables.pop(column)), _untied(block.ordinates[:, column])
    signals = [i for i, (name, _) in variables.items() if not name.lower().startswith("transm")]

    if block.name.startswith("&"):
        return notes.add(title, "a line shape from a CasaXPS fit")
    if not labels.is_energy(abscissa):
        return notes.add(title, f"its axis is {quoted(abscissa)}, not an energy")
    if not signals or energy.size < 2 or energy[0] == energy[-1]:
        return notes.add(title, "no scan over energy")
    quantity, units = variables.pop(signals[0])
    for name, _ in variables.values():
        notes.add(f"further variable {quoted(name)}", "a block's first signal is read, as stored")

    technique = label(parameters[syntax.TECHNIQUE][0]).upper()
    is_photoemission = technique in ("XPS", "UPS") and "photon" not in abscissa.lower()
    photon_energy = positive(parameters[syntax.SOURCE][0]) if is_photoemission else None
    kind = labels.energy_kind(abscissa)
    if technique == "XPS" and kind != "binding" and not photon_energy:
        technique = ""  # Auger spectra are exported like this
    species = label(f"{parameters[syntax.SPECIES][0]} {parameters[syntax.TRANSITION][0]}")
    yield Spectrum(
        block.name,
        energy,
        np.ascontiguousarray(block.ordinates[:, signals[0]]),
        place,
        coordinates=_coordinates(block, experiment),
        family=(species, re.sub(r"[\W\d_]", "", block.name)),  # writers number their blocks
        energy_kind=kind,
        energy_units=labels.energy_units(abscissa),
        photon_energy=photon_energy,
        units=quantity if units in ("", *_NO_UNITS) else units,
        technique=_TECHNIQUES.get(technique, ""),
        dwell_time=positive(parameters[syntax.DWELL_TIME][0]),
        scans=scan_count(parameters[syntax.SCANS][0]),
        refusal=labels.DIFFERENTIATED if technique == "AES DIFF" else labels.refusal(quantity),
    )


@lru_cache(maxsize=32)  # so that the blocks of a region share one array
def _grid(start: float, step: float, channels: int) -> NDArray[np.float64]:
    return start + step * np.arange(channels)


def _untied(energy: NDArray[np.float64]) -> NDArray[np.float64]:
    """Scans that were merged overlap. Their repeated energies are kept, a hair apart."""
    energy = energy.copy()
    for channel in np.flatnonzero(energy[1:] == energy[:-1]):
        energy[channel + 1] = energy[channel] + _HAIR * (energy[-1] - energy[0]) / energy.size
    return energy


def _coordinates(block: Block, experiment: Experiment) -> Coordinates:
    """Map position, variables such as etch time, sample, stage position: in that order."""
    found: Coordinates = {}
    for name, text in zip("xy", block.parameters[syntax.POSITION], strict=False):
        found[name, ""] = finite(text)
    stage = {}
    for (name, units), text in zip(
        experiment.variables, block.parameters[syntax.VARIABLES], strict=True
    ):
        key = name or "variable", "" if units in _NO_UNITS else units
        if _STAGE.match(name):
            stage[key] = finite(text)
        elif not _COUNTER.match(name):
            found[key] = finite(text)
    return found | {("sample", ""): block.sample} | stage


def _name(family: list[Spectrum]) -> str:
    """The name that the blocks share; or else their species and transition, or their range."""
    first = family[0]
    name = "" if _NAMELESS.fullmatch(first.region) else first.region
    if name and all(spectrum.region == name for spectrum in family):
        return name
    species = first.family[0] if isinstance(first.family, tuple) else ""
    return species or name or f"{first.energy[0]:g} to {first.energy[-1]:g} {first.energy_units}"
