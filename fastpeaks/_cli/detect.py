"""Find the peaks in every spectrum of each file, and write them as a table."""

import argparse
from dataclasses import replace
from functools import partial

from .._analysis import Prepared
from .._detect import Detection
from .._methods import PRESETS, Method, choose_method
from . import options
from .batch import for_each_file
from .detect_summary import Outcome, summarise
from .files import input_files
from .job import FileJob
from .methods import add_method_option, all_parameters, choices
from .options import flag_of
from .pictures import add_significance_option
from .tally import Tally


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_input_options(parser)
    options.add_selection_options(parser)

    group = parser.add_argument_group("method")
    add_method_option(group)
    group.add_argument("--preset", metavar="NAME", help=f"published settings: {', '.join(PRESETS)}")
    options.add_gain_option(group)
    for name, parameter in all_parameters().items():
        metavar = "N" if parameter.type is int else "X"
        group.add_argument(flag_of(name), type=parameter.type, metavar=metavar, help=parameter.help)

    add_significance_option(options.add_output_options(parser, "peaks"))
    options.add_execution_options(parser)


def run(args: argparse.Namespace) -> int:
    input_files(args)  # parts them from the methods' names
    given = {name: value for name in all_parameters() if (value := getattr(args, name)) is not None}
    methods = [choose_method(*choice) for choice in choices(args, given)]
    names = [method.name for method in methods]
    return for_each_file(args, "peaks", partial(_detect_in_file, methods), methods=names)


def _detect_in_file(methods: list[Method], job: FileJob) -> list[str]:
    summary = []
    for stack in job.stacks:
        with job.blocks(stack, passes=len(methods), line_up=False) as prepared:
            outcomes = [_detect(job, prepared, method) for method in methods]
        summary += ["", *summarise(outcomes)]
    return summary


def _detect(job: FileJob, prepared: Prepared, method: Method) -> Outcome:
    """Run one method on one region."""
    stack = prepared.stack
    detection = Detection(prepared, method)
    pending = detection.pending()
    tally = Tally(prepared.first_channel + len(stack.energy), pending.origin.region)
    peaks = job.write(replace(pending, pieces=tally.counting(pending.pieces)))
    return Outcome(peaks, tally, detection.noise.describe())
