"""Name the elements in each region, and say what speaks for each."""

import argparse
from functools import partial
from typing import Any

import numpy as np

from .._elements.identification import checked_prior, identify_prepared, with_photon_energy
from .._elements.naming import Prior
from .._results.base import region_of
from .._results.elements import Elements
from . import options
from .batch import for_each_file
from .job import FileJob
from .summary import heading
from .terminal import table

MOST_LINES = 6  # that are listed for one element


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_input_options(parser)
    options.add_selection_options(parser)
    group = parser.add_argument_group("elements")
    add_symbols_option(group, "--require", "elements that are known to be there, such as C,O")
    add_symbols_option(group, "--exclude", "elements that are known not to be there")
    add_naming_options(group)
    options.add_output_options(parser, "elements")
    options.add_execution_options(parser)


def add_naming_options(group: Any) -> None:
    """--photon-energy and --gain."""
    group.add_argument(
        "--photon-energy",
        type=float,
        metavar="EV",
        help="where the file does not state it (default: Al or Mg K-alpha, as the lines show)",
    )
    options.add_gain_option(group)


def add_symbols_option(group: Any, flag: str, help: str) -> None:
    """An option that takes a list with commas, and may be repeated."""
    group.add_argument(flag, type=_items, action="extend", default=[], metavar="X,Y", help=help)


def _items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def run(args: argparse.Namespace) -> int:
    prior = checked_prior(args.require, args.exclude)
    return for_each_file(args, "elements", partial(_elements_in_file, prior))


def _elements_in_file(prior: Prior, job: FileJob) -> list[str]:
    summary = []
    for stack in job.stacks:
        with job.blocks(with_photon_energy(stack, job.args.photon_energy)) as prepared:
            elements = job.write(identify_prepared(prepared, prior))
        summary += ["", *_summarise(elements)]
    return summary


def _summarise(elements: Elements) -> list[str]:
    region = region_of(elements)
    text = [
        heading(region),
        *(f"  {note}" for note in inference_notes(elements.provenance["inferred"])),
    ]
    text.append(f"  Sure: {', '.join(elements.symbols) or 'none'}")
    if elements.possible:
        text.append(f"  Possible: {', '.join(elements.possible)}")
    if elements.symbols:
        text.append(f"  Offset: {elements.offset:+z.1f} eV, by which the energies read too high")
    if elements.evidence:
        rows = [_row(elements, symbol) for symbol in (*elements.symbols, *elements.possible)]
        text += ["", *(row.rstrip() for row in table([["element", "score", "evidence"], *rows], 3))]
    if elements.is_unexplained.any():
        energies = np.sort(region.to_shown(elements.energy[elements.is_unexplained]))
        listed = ", ".join(f"{energy:.1f}" for energy in energies)
        text += ["", f"  Unexplained: {listed} {region.energy_units}"]
    return text


def inference_notes(inferred: dict[str, Any]) -> list[str]:
    """Say what was taken for granted about an axis that the file does not describe."""
    notes = []
    if "energy_kind" in inferred:
        notes.append(f"The axis is taken for {inferred['energy_kind']} energy")
    if inferred.get("technique") == "AES":
        notes.append("The lines are those of an Auger spectrum")
    if inferred.get("photon_energy"):
        notes.append(
            f"The file's Auger lines show a photon energy of {inferred['photon_energy']:g} eV"
        )
    return notes


def _row(elements: Elements, symbol: str) -> list[str]:
    evidence = elements.evidence[symbol]
    shown = region_of(elements).to_shown(elements.energy)
    places: dict[str, float] = {}  # of the most significant peak of each label
    for line in np.argsort(-elements.significance):
        if elements.labels[line] in evidence["lines"]:
            places.setdefault(elements.labels[line].partition(" ")[2], shown[line])
    lines = [f"{name} at {energy:.1f}" for name, energy in places.items()]
    if len(lines) > MOST_LINES:
        lines[MOST_LINES - 1 :] = [f"and {len(lines) - MOST_LINES + 1} more"]
    text = ", ".join(lines) or "no peak of its own"
    if evidence["instead_of"]:
        text = f"could stand in for {evidence['instead_of']}"
    if evidence["absent"]:
        text += f"; but no {', '.join(name.partition(' ')[2] for name in evidence['absent'])}"
    return [symbol + "?" * (symbol in elements.possible), f"{evidence['score']:5.1f}", text]
