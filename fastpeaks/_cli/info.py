"""List the regions in each file, what is known about them, and what is skipped."""

import argparse
from collections.abc import Iterator

from .._readers import File
from .._stack import Axis, Stack
from . import options
from .inputs import open_input
from .terminal import USER_ERRORS, counted, one_line_warnings, report, show, span, table

_MAX_LABELS = 4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_input_options(parser)


def run(args: argparse.Namespace) -> int:
    files, failed = options.input_files(args), False
    for path in files:
        try:
            with one_line_warnings(path), open_input(args, path) as file:
                lines = list(_describe(file, [file[name] for name in args.region or file]))
        except USER_ERRORS as error:
            report(error, about=path)
            failed = True
        else:
            show(lines + [""] * (path != files[-1]))
    return int(failed)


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
    yield "settings", ", ".join(str(setting) for setting in settings if setting)
    stored_axis = f", energy on axis {stack.energy_axis}" if len(stack.shape) > 1 else ""
    yield "dataset", stack.dataset and stack.dataset + stored_axis
    yield "refused", stack.refusal


def _energy(stack: Stack) -> str:
    energy, units = stack.energy, stack.energy_units
    if energy.size == 0:
        return "no channels"
    kind = "kind unknown" if stack.energy_kind == "unknown" else stack.energy_kind
    text = f"{span(energy[0], energy[-1])} {units}, {kind}"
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
