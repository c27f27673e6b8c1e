"""List the regions in each file, what is known about them, and what is skipped."""

import argparse
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from .._readers import File
from .._stack import Axis, Stack
from . import options
from .files import input_files, on_each_file
from .regions import named_stacks, open_input
from .terminal import counted, span, table

_MAX_LABELS = 4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_input_options(parser)


def run(args: argparse.Namespace) -> int:
    def describe(path: Path) -> list[str]:
        with open_input(args, path) as file:
            return list(_describe(file, named_stacks(args, file)))

    return on_each_file(input_files(args), describe)


def _describe(file: File, stacks: list[Stack]) -> Iterator[str]:
    spectra = counted(sum(stack.n_spectra for stack in file.values()), "spectrum", "spectra")
    yield f"{file.path}: {file.format}, {counted(len(file), 'region')}, {spectra}"
    for stack in stacks:
        yield from ["", stack.name, *table((row for row in _rows(stack) if row[1]), left=2)]
    if file.skipped:
        yield from ["", "Skipped", *(f"  {note}" for note in file.skipped)]


def _rows(stack: Stack) -> Iterator[tuple[str, str]]:
    yield "shape", " x ".join(map(str, stack.shape))
    yield "values", ", ".join(filter(None, [stack.dtype.name, stack.units]))
    yield "energy", _energy(stack)
    for axis in stack.axes:
        yield axis.name, _coordinate(axis)
    settings = [
        stack.technique,
        stack.photon_energy and f"photon energy {stack.photon_energy:g} eV",
        stack.dwell_time and f"dwell time {stack.dwell_time:g} s",
        stack.scans and counted(stack.scans, "scan"),
    ]
    yield "settings", _listed(settings)
    yield "counting time", _counting_time(stack)
    yield "analyser", _analyser(stack)
    stored_axis = f", energy on axis {stack.energy_axis}" if len(stack.shape) > 1 else ""
    yield "dataset", stack.dataset and stack.dataset + stored_axis
    yield "refused", stack.refusal


def _listed(facts: Iterable[object]) -> str:
    return ", ".join(str(fact) for fact in facts if fact)


def _counting_time(stack: Stack) -> str:
    times = stack.counting_time
    if times is None:
        return ""
    if np.ndim(times):
        return f"{span(np.min(times), np.max(times))} s a channel, differing between spectra"
    return f"{times:g} s a channel"


def _analyser(stack: Stack) -> str:
    facts = [stack.analyser_mode]
    if stack.pass_energy is not None:
        facts.append(f"pass energy {stack.pass_energy:g} eV")
    if stack.work_function is not None:
        facts.append(f"work function {stack.work_function:g} eV")
    if stack.source_angle is not None:
        facts.append(f"{stack.source_angle:g} degrees from the source")
    if stack.transmission is not None:
        facts.append("with a transmission function")
    return _listed(facts)


def _energy(stack: Stack) -> str:
    energy = stack.energy
    if energy.size == 0:
        return "no channels"
    kind = "kind unknown" if stack.energy_kind == "unknown" else stack.energy_kind
    text = f"{span(energy[0], energy[-1])} {stack.energy_units}, {kind}"
    if energy.size > 1:
        text += f", step {abs(energy[-1] - energy[0]) / (energy.size - 1):.4g}"
    if stack.energy_kind == "kinetic" and (binding := stack.binding_energy) is not None:
        text += f" (binding {span(binding[0], binding[-1])})"
    return text


def _coordinate(axis: Axis) -> str:
    values = axis.values
    if values.dtype.kind in "iuf" and values.size:
        first, last = float(values[0]), float(values[-1])
        return f"{span(first, last) if values.size > 1 else format(first, 'g')} {axis.units}"
    labels = [str(value) for value in values[:_MAX_LABELS]]
    return ", ".join(labels + ["..."] * (values.size > _MAX_LABELS))
