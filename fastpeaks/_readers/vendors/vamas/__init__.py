"""VAMAS (ISO 14976) files: which blocks are spectra, and which of those belong together."""

import re
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .... import _labels as labels
from ...._errors import FastpeaksError
from ...contents import Contents, Notes
from ...raw_file import RawFile
from ...series import Coordinate, Coordinates, Spectrum, group_into_series, to_stack
from ...text import COPY_AGAIN, finite, label, quoted
from . import syntax
from .meaning import NO_UNITS, BlockMeaning, interpret
from .syntax import Experiment, VamasBlock

_TIE_GAP = 1e-6  # of a step, put between two equal energies
_NAMELESS = re.compile(
    r"(?:\d+\w\w )?(?:block\W*(?:no|id|identifier)?|not specified)?[\W\d]*", re.I
)
_COUNTER = re.compile(r"index|block|sample.?id", re.I)
_STAGE = re.compile(r"position", re.I)
_MAP_POSITION = (("x", ""), ("y", ""))
_angle = lru_cache(maxsize=256)(finite)


def recognises(file: RawFile) -> bool:
    return label(file.head_text[:1000]).lower().startswith(syntax.SIGNATURE)


def read(file: RawFile) -> Contents:
    lines = syntax.LineReader(file.path, file.read_text())
    notes = Notes()
    spectra = [
        spectrum
        for experiment, block in syntax.read_experiments(lines)
        for spectrum in _spectra(block, experiment, f"{file.path}, line {block.line}", notes)
    ]
    stacks = [to_stack(series, _name(series)) for series in group_into_series(spectra)]
    return Contents(stacks, notes.lines())


def _spectra(
    block: VamasBlock, experiment: Experiment, place: str, notes: Notes
) -> Iterator[Spectrum]:
    """Yield the block's spectrum, or note why it has none."""
    meaning = interpret(block)
    if meaning.energy_column is None:
        if meaning.start is None or meaning.step is None:
            raise FastpeaksError(
                f"{place}: {_title(block)} has no start or step for its axis; {COPY_AGAIN}"
            )
        energy = _grid(meaning.start, meaning.step, len(block.ordinates))
    else:
        energy = _separate_ties(block.ordinates[:, meaning.energy_column])

    if block.name.startswith("&"):
        return notes.add(_title(block), "a line shape from a CasaXPS fit")
    if not labels.is_energy(meaning.abscissa):
        return notes.add(_title(block), f"its axis is {quoted(meaning.abscissa)}, not an energy")
    if meaning.signal_column is None or energy.size < 2 or energy[0] == energy[-1]:
        return notes.add(_title(block), "no scan over energy")
    for name in meaning.further_variables:
        notes.add(f"variable {name}", "only a block's first signal is read, and nothing is applied")

    transmission = meaning.transmission_column
    yield Spectrum(
        block.name,
        energy,
        np.ascontiguousarray(block.ordinates[:, meaning.signal_column]),
        place,
        coordinates=_coordinates(block, experiment, meaning),
        region_key=(meaning.species, _letters(block.name)),
        transmission=None if transmission is None else block.ordinates[:, transmission],
        **meaning.fields,
    )


def _title(block: VamasBlock) -> str:
    return f"block {quoted(block.name)}" if block.name else f"the block at line {block.line}"


@lru_cache(maxsize=256)
def _letters(name: str) -> str:
    """Return a block's name without the number by which writers tell a region's blocks apart."""
    return re.sub(r"[\W\d_]", "", name)


@lru_cache(maxsize=32)  # so that the blocks of a region share one array
def _grid(start: float, step: float, channels: int) -> NDArray[np.float64]:
    return start + step * np.arange(channels)


def _separate_ties(energy: NDArray[np.float64]) -> NDArray[np.float64]:
    """Move repeated energies slightly apart. They occur where merged scans overlap."""
    energy = energy.copy()
    for channel in np.flatnonzero(energy[1:] == energy[:-1]):
        energy[channel + 1] = energy[channel] + _TIE_GAP * (energy[-1] - energy[0]) / energy.size
    return energy


def _coordinates(block: VamasBlock, experiment: Experiment, meaning: BlockMeaning) -> Coordinates:
    """Return what may tell a block from others of its region, in order of preference."""
    parameters = block.parameters
    variables, stage = _variables(experiment)
    position = map(finite, parameters[syntax.POSITION])
    found: Coordinates = dict(zip(_MAP_POSITION, position, strict=False))
    for key, index in variables:
        found[key] = finite(parameters[syntax.VARIABLES][index])
    found["sample", ""] = block.sample
    for key, index in stage:
        found[key] = finite(parameters[syntax.VARIABLES][index])
    found["tilt", "degree"] = _angle(parameters[syntax.TILT][0])
    found["take-off angle", "degree"] = _angle(parameters[syntax.TAKE_OFF][0])
    found["photon energy", "eV"] = meaning.fields["photon_energy"]
    found["experiment", ""] = experiment.number
    return found


@lru_cache(maxsize=1)
def _variables(experiment: Experiment) -> tuple[list[tuple[Coordinate, int]], ...]:
    """Return the variables such as etch time, and those of the stage, each with its index."""
    keys = [
        ((name or "variable", "" if units in NO_UNITS else units), index)
        for index, (name, units) in enumerate(experiment.variables)
        if not _COUNTER.match(name)
    ]
    stage = [(key, index) for key, index in keys if _STAGE.match(key[0])]
    return [entry for entry in keys if entry not in stage], stage


def _name(series: list[Spectrum]) -> str:
    """Return the name that the blocks share; else their species and transition, or their range."""
    first = series[0]
    name = "" if _NAMELESS.fullmatch(first.region) else first.region
    if name and all(spectrum.region == name for spectrum in series):
        return name
    species = first.region_key[0] if isinstance(first.region_key, tuple) else ""
    return species or name or f"{first.energy[0]:g} to {first.energy[-1]:g} {first.energy_units}"
