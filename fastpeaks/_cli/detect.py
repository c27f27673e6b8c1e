"""Find the peaks in every spectrum of each file, and write them as a table."""

import argparse
from functools import partial

import numpy as np

from .._analysis import Prepared
from .._detect import Detection
from .._methods import DEFAULT_METHOD, METHODS, PRESETS, Method, choose_method
from .._results.base import Pending
from .._results.origin import Origin
from .._results.peaks import Peaks
from . import options
from .batch import for_each_file
from .job import Job
from .options import flag_of
from .pictures import add_significance_option
from .summary import Outcome, summarise
from .tally import Tally


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_input_options(parser)
    options.add_selection_options(parser)

    group = parser.add_argument_group("method")
    group.add_argument(
        "--method",
        nargs="+",
        action="extend",
        metavar="M",
        help=f"{', '.join(METHODS)}; several run side by side (default: {DEFAULT_METHOD})",
    )
    group.add_argument("--preset", metavar="NAME", help=f"published settings: {', '.join(PRESETS)}")
    options.add_gain_option(group)
    for name, (kind, uses) in _parameters().items():
        text = "; ".join(f"{', '.join(methods)}: {use}" for use, methods in uses.items())
        group.add_argument(
            flag_of(name),
            type=kind,
            metavar="N" if kind is int else "X",
            help=text.replace("%", "%%"),
        )

    add_significance_option(options.add_output_options(parser, "peaks"))
    options.add_execution_options(parser)


def run(args: argparse.Namespace) -> int:
    options.input_files(args)  # parts them from the methods' names
    methods = _chosen_methods(args)
    names = [method.name for method in methods]
    return for_each_file(args, "peaks", partial(_detect_in_file, methods), methods=names)


def _parameters() -> dict[str, tuple[type, dict[str, list[str]]]]:
    """For each parameter its type, and the methods that give it each description."""
    parameters: dict[str, tuple[type, dict[str, list[str]]]] = {}
    for method, cls in METHODS.items():
        for name, (kind, use) in cls.describe().items():
            parameters.setdefault(name, (kind, {}))[1].setdefault(use, []).append(method)
    return parameters


def _chosen_methods(args: argparse.Namespace) -> list[Method]:
    """A preset or parameter goes to each method that has it, and must suit at least one."""
    names = list(dict.fromkeys(args.method or [DEFAULT_METHOD]))
    if unknown := [name for name in names if name not in METHODS]:
        raise argparse.ArgumentError(
            None, f"there is no method {unknown[0]!r}; choose from {', '.join(METHODS)}"
        )
    given = {name: value for name in _parameters() if (value := getattr(args, name)) is not None}
    known = dict.fromkeys(key for name in names for key in METHODS[name].describe())
    if unused := [key for key in given if key not in known]:
        owners = [name for name, cls in METHODS.items() if unused[0] in cls.describe()]
        raise argparse.ArgumentError(
            None,
            f"{flag_of(unused[0])} needs --method {' or '.join(owners)}; "
            f"{' and '.join(names)} can take {', '.join(map(flag_of, known))}",
        )
    takers = [name for name in names if args.preset in METHODS[name].presets] or names
    return [
        choose_method(
            name,
            args.preset if name in takers else None,
            {key: value for key, value in given.items() if key in METHODS[name].describe()},
        )
        for name in names
    ]


def _detect_in_file(methods: list[Method], job: Job) -> list[str]:
    summary = []
    for stack in job.stacks:
        with job.blocks(stack, passes=len(methods)) as prepared:
            outcomes = [_detect(job, prepared, method) for method in methods]
        summary += ["", *summarise(outcomes)]
    return summary


def _detect(job: Job, prepared: Prepared, method: Method) -> Outcome:
    """Run one method on one region."""
    stack = prepared.stack
    detection = Detection(prepared, method)
    if job.execution.client is None:
        with job.starting_up():  # loads or compiles the kernel
            detection.task(np.zeros((1, len(stack.energy)), stack.dtype), 0)
    tally = Tally(prepared.first_channel + len(stack.energy))
    origin = Origin.of(stack, detection.provenance, prepared.original)
    peaks = job.write(Pending(Peaks, origin, {}, tally.counting(detection.pieces())))
    return Outcome(peaks, tally, detection.noise.describe())
