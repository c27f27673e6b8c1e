"""Fit the components of a model to every spectrum. Without a model, propose one and print it."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._fit.analysis import plan_fit
from .._fit.backgrounds import BACKGROUNDS, DEFAULT_BACKGROUND
from .._fit.model import parse_model
from .._fit.proposal import NoLinesError
from .._fit.toml import read_model
from .._stack import ELECTRONVOLTS, Stack
from . import options
from .batch import for_each_file
from .fit_summary import summarise
from .job import FileJob
from .terminal import report

WIDEST_SCAN = 150.0  # eV; a wider region is a survey


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_input_options(parser)
    options.add_selection_options(parser)

    group = parser.add_argument_group("fit")
    group.add_argument(
        "--model",
        type=Path,
        metavar="TOML",
        help="a table for each component, with position, fwhm, area, shape and doublet "
        "(default: propose a model)",
    )
    group.add_argument(
        "--background",
        type=str.lower,
        choices=BACKGROUNDS,
        default=DEFAULT_BACKGROUND,
        help="default: %(default)s",
    )
    options.add_gain_option(group)

    options.add_output_options(parser, "fit")
    options.add_execution_options(parser)


def run(args: argparse.Namespace) -> int:
    if args.model is None:
        return for_each_file(args, "fit", partial(_fit_file, None))
    mapping = read_model(args.model)
    model = parse_model(mapping)  # to refuse a bad one before any file is read
    return for_each_file(args, "fit", partial(_fit_file, mapping), [args.model, *model.files])


def _fit_file(model: dict[str, Any] | None, job: FileJob) -> list[str]:
    stacks = job.stacks if job.args.region else _suitable(model, job.stacks)
    if unused := [stack.name for stack in job.stacks if stack not in stacks]:
        report(f"left out, unless named with --region: {', '.join(unused)}", "note", job.path)
    summary: list[str] = []
    for stack in stacks:
        try:
            with job.blocks(stack, passes=3 if model is None else 2) as prepared:
                pending, noise = plan_fit(prepared, model, job.args.background)
                fit = job.write(pending)
        except NoLinesError as error:
            if stack is stacks[-1] and not summary:
                raise
            report(error, "note", job.path)
        else:
            summary += ["", *summarise(fit, noise.describe())]
    return summary


def _suitable(model: dict[str, Any] | None, stacks: list[Stack]) -> list[Stack]:
    """Return the regions that cover the model, less the surveys if there are others.

    If none does, all are returned, for the fit to say what is wrong.
    """
    positions = parse_model(model).positions if model else []
    covering = [stack for stack in stacks if _covers(stack, positions)]
    return [stack for stack in covering if not _is_survey(stack)] or covering or stacks


def _covers(stack: Stack, positions: list[float]) -> bool:
    energy = stack.energy if stack.binding_energy is None else stack.binding_energy
    return len(energy) > 0 and all(energy.min() <= at <= energy.max() for at in positions)


def _is_survey(stack: Stack) -> bool:
    return float(np.ptp(stack.energy)) * ELECTRONVOLTS[stack.energy_units] > WIDEST_SCAN
