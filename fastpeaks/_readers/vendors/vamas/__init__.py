"""VAMAS (ISO 14976) files: which blocks are spectra, and which of those belong together."""

import re
from collections.abc import Iterator
from functools import lru_cache
from operator import itemgetter
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .... import _labels as labels
from ...._errors import FastpeaksError
from ...contents import Contents, Notes
from ...series import Coordinate, Coordinates, Spectrum, families, to_stack
from ...text import AGAIN, decode, finite, label, quoted, read_text
from . import syntax
from .meaning import NO_UNITS, Meaning, interpret
from .syntax import Block, Experiment

_HAIR = 1e-6  # of a step
_NAMELESS = re.compile(
    r"(?:\d+\w\w )?(?:block\W*(?:no|id|identifier)?|not specified)?[\W\d]*", re.I
)
_COUNTER = re.compile(r"index|block|sample.?id", re.I)
_STAGE = re.compile(r"position", re.I)
_XY, _SAMPLE, _PHOTON_ENERGY = (("x", ""), ("y", "")), ("sample", ""), ("photon energy", "eV")
_TILT, _TAKE_OFF = ("tilt", "degree"), ("take-off angle", "degree")
_DESCRIBING = itemgetter(
    syntax.TECHNIQUE,
    syntax.SOURCE,
    syntax.SPECIES,
    syntax.TRANSITION,
    syntax.ABSCISSA,
    syntax.ORDINATES,
    syntax.DWELL_TIME,
    syntax.SCANS,
)
_angle = lru_cache(maxsize=256)(finite)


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
    meaning = interpret(*_DESCRIBING(block.parameters))
    if meaning.energy_column is None:
        if meaning.start is None or meaning.step is None:
            raise FastpeaksError(
                f"{place}: {_title(block)} has no start or step for its axis; {AGAIN}"
            )
        energy = _grid(meaning.start, meaning.step, len(block.ordinates))
    else:
        energy = _untied(block.ordinates[:, meaning.energy_column])

    if block.name.startswith("&"):
        return notes.add(_title(block), "a line shape from a CasaXPS fit")
    if not labels.is_energy(meaning.abscissa):
        return notes.add(_title(block), f"its axis is {quoted(meaning.abscissa)}, not an energy")
    if meaning.signal_column is None or energy.size < 2 or energy[0] == energy[-1]:
        return notes.add(_title(block), "no scan over energy")
    for name in meaning.further_variables:
        notes.add(f"variable {name}", "only a block's first signal is read, and nothing is applied")

    yield Spectrum(
        block.name,
        energy,
        np.ascontiguousarray(block.ordinates[:, meaning.signal_column]),
        place,
        coordinates=_coordinates(block, experiment, meaning),
        family=(meaning.species, _letters(block.name)),
        **meaning.settings,
    )


def _title(block: Block) -> str:
    return f"block {quoted(block.name)}" if block.name else f"the block at line {block.line}"


@lru_cache(maxsize=256)
def _letters(name: str) -> str:
    """Writers number their blocks."""
    return re.sub(r"[\W\d_]", "", name)


@lru_cache(maxsize=32)  # so that the blocks of a region share one array
def _grid(start: float, step: float, channels: int) -> NDArray[np.float64]:
    return start + step * np.arange(channels)


def _untied(energy: NDArray[np.float64]) -> NDArray[np.float64]:
    """Scans that were merged overlap. Their repeated energies are kept, a hair apart."""
    energy = energy.copy()
    for channel in np.flatnonzero(energy[1:] == energy[:-1]):
        energy[channel + 1] = energy[channel] + _HAIR * (energy[-1] - energy[0]) / energy.size
    return energy


def _coordinates(block: Block, experiment: Experiment, meaning: Meaning) -> Coordinates:
    """Map position, variables such as etch time, sample, stage, settings: in that order."""
    parameters = block.parameters
    leading, stage = _variables(experiment)
    found: Coordinates = dict(zip(_XY, map(finite, parameters[syntax.POSITION]), strict=False))
    for key, index in leading:
        found[key] = finite(parameters[syntax.VARIABLES][index])
    found[_SAMPLE] = block.sample
    for key, index in stage:
        found[key] = finite(parameters[syntax.VARIABLES][index])
    found[_TILT] = _angle(parameters[syntax.TILT][0])
    found[_TAKE_OFF] = _angle(parameters[syntax.TAKE_OFF][0])
    found[_PHOTON_ENERGY] = meaning.settings["photon_energy"]
    return found


@lru_cache(maxsize=1)
def _variables(experiment: Experiment) -> tuple[list[tuple[Coordinate, int]], ...]:
    """The experiment's variables and their places: those of the stage apart, counters left out."""
    keys = [
        ((name or "variable", "" if units in NO_UNITS else units), index)
        for index, (name, units) in enumerate(experiment.variables)
        if not _COUNTER.match(name)
    ]
    stage = [(key, index) for key, index in keys if _STAGE.match(key[0])]
    return [entry for entry in keys if entry not in stage], stage


def _name(family: list[Spectrum]) -> str:
    """The name that the blocks share; or else their species and transition, or their range."""
    first = family[0]
    name = "" if _NAMELESS.fullmatch(first.region) else first.region
    if name and all(spectrum.region == name for spectrum in family):
        return name
    species = first.family[0] if isinstance(first.family, tuple) else ""
    return species or name or f"{first.energy[0]:g} to {first.energy[-1]:g} {first.energy_units}"
