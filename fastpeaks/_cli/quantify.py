"""Name the elements of a file, and give the atomic percent of each at every level or pixel."""

import argparse
from functools import partial
from pathlib import Path

from .._elements.amounts.plan import plan_composition
from .._elements.amounts.recipe import BACKGROUNDS, Recipe, checked_recipe
from .._errors import FastpeaksError
from .._fit.result import Fit
from .._results.load import load
from . import options
from .batch import for_each_file
from .identify import add_naming_options, add_symbols_option
from .job import FileJob
from .quantify_summary import summarise


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_input_options(parser)
    options.add_selection_options(parser)
    group = parser.add_argument_group("composition")
    add_symbols_option(group, "--elements", "report just these elements or lines, such as C,O,Si2s")
    add_symbols_option(group, "--exclude", "leave these elements out of the total")
    group.add_argument(
        "--factor",
        nargs=2,
        action="append",
        metavar=("LINE", "FACTOR"),
        help="a sensitivity factor of your own, such as 'O 1s' 2.93; may be repeated",
    )
    group.add_argument(
        "--window",
        nargs=3,
        action="append",
        metavar=("LINE", "LOW", "HIGH"),
        help="a range of your own, such as 'O 1s' 526 538; may be repeated",
    )
    group.add_argument(
        "--background", choices=BACKGROUNDS, help="default: shirley, and linear for Auger spectra"
    )
    group.add_argument(
        "--sputter-rate",
        type=float,
        metavar="NM",
        help="nm for each unit of the profile's axis, such as nm a second; gives depth",
    )
    group.add_argument(
        "--recipe", type=Path, metavar="TOML", help="these settings in a file; options go before it"
    )
    group.add_argument(
        "--fit",
        type=Path,
        action="append",
        metavar="RESULT",
        help="split elements into the states of this result of 'fastpeaks fit'; may be repeated",
    )
    add_naming_options(group)
    options.add_output_options(parser, "composition")
    options.add_execution_options(parser)


def run(args: argparse.Namespace) -> int:
    recipe = checked_recipe(
        args.recipe,
        elements=args.elements or None,
        exclude=args.exclude or None,
        factors={line: _number("--factor", text) for line, text in args.factor or ()},
        windows={
            line: [_number("--window", end) for end in ends] for line, *ends in args.window or ()
        },
        background=args.background,
        photon_energy=args.photon_energy,
        sputter_rate=args.sputter_rate,
    )
    fit_files = args.fit or []
    fits = [fit for path in fit_files for fit in _fits_in(path)]
    other_inputs = [*fit_files, *filter(None, [args.recipe])]
    return for_each_file(
        args, "composition", partial(_composition_of_file, recipe, fits), other_inputs
    )


def _number(flag: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentError(
            None, f"{flag} takes a line and numbers, not {text!r}"
        ) from None


def _fits_in(path: Path) -> list[Fit]:
    fits = [result for result in load(path).values() if isinstance(result, Fit)]
    if not fits:
        raise FastpeaksError(f"{path} holds no fit; give --fit a result of 'fastpeaks fit'")
    return fits


def _composition_of_file(recipe: Recipe, fits: list[Fit], job: FileJob) -> list[str]:
    composition = job.write(plan_composition(job.stacks, recipe, fits, job.blocks))
    return ["", *summarise(composition)]
