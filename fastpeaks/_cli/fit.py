"""Fit the components of a model to every spectrum. Without a model, propose one and print it."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._fit.analysis import plan_fit
from .._fit.backgrounds import BACKGROUNDS, DEFAULT_BACKGROUND
from .._fit.model import Model, parse_model
from .._fit.proposal import NoLinesError
from .._fit.toml import read_model
from .._stack import Stack
from . import options
from .batch import for_each_file
from .fit_summary import summarise
from .job import Job
from .terminal import report

MUCH_WIDER = 4.0  # than the narrowest region that covers a model, as a survey is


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


def _fit_file(model: dict[str, Any] | None, job: Job) -> list[str]:
    stacks = job.stacks
    if model is not None and not job.args.region:
        stacks = _covering(parse_model(model), stacks)
        if unused := [stack.name for stack in job.stacks if stack not in stacks]:
            report(f"left out, as the model is not for them: {', '.join(unused)}", "note", job.path)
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


def _covering(model: Model, stacks: list[Stack]) -> list[Stack]:
    """Return the narrow scans that hold the model. If none does, all, for the fit to say why."""
    spans = {}
    for stack in stacks:
        energy = stack.energy if stack.binding_energy is None else stack.binding_energy
        if len(energy) and all(energy.min() <= at <= energy.max() for at in model.positions):
            spans[stack] = np.ptp(energy)
    narrowest = min(spans.values(), default=0.0)
    return [stack for stack, span in spans.items() if span <= MUCH_WIDER * narrowest] or stacks
