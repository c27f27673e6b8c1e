"""Try every combination of a method's parameters, and count or score the peaks of each."""

import argparse
from collections.abc import Sequence
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

from .._errors import FastpeaksError
from .._methods import PRESETS, Method
from .._results.base import region_of
from .._results.region import Region
from .._results.sweep import Combination, Sweep, setting
from .._sweep.combinations import MAX_COMBINATIONS, combinations_of, too_many
from .._sweep.reference import Reference, as_reference
from .._sweep.run import run_sweep
from .._sweep.score import TOLERANCE
from . import options
from .batch import for_each_file
from .files import input_files
from .job import FileJob
from .methods import add_method_option, all_parameters, choices
from .options import flag_of
from .summary import heading
from .terminal import counted, report, table

MOST_ROWS_SHOWN = 150

_FORMATS = {"gain": ".3g", "peaks": ".2f", "false_peaks": ".3f", "detectability": ".2f"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_input_options(parser)
    options.add_selection_options(parser)

    group = parser.add_argument_group(
        "grid",
        "Each parameter takes values and ranges FIRST:LAST:STEP. One left out runs over the range "
        f"of the 2016 paper. There may be {MAX_COMBINATIONS:,} combinations.",
    )
    add_method_option(group)
    group.add_argument(
        "--preset", metavar="NAME", help=f"fixes the parameters left out: {', '.join(PRESETS)}"
    )
    options.add_gain_option(group)
    for name, (_, text) in all_parameters().items():
        group.add_argument(flag_of(name), nargs="+", action="extend", metavar="X", help=text)

    group = parser.add_argument_group("score")
    group.add_argument(
        "--reference",
        type=Path,
        metavar="FILE",
        help="a table of peak energies with optional weights, or a simulated file for its truth",
    )
    group.add_argument(
        "--tolerance",
        type=float,
        default=TOLERANCE,
        metavar="EV",
        help="how far from its reference a peak may lie (default: %(default)s)",
    )

    options.add_output_options(parser, "sweep")
    options.add_execution_options(parser)


def run(args: argparse.Namespace) -> int:
    given = {name: texts for name in all_parameters() if (texts := getattr(args, name))}
    for texts in given.values():  # as in --k 2 3 FILE
        while len(texts) > 1 and Path(texts[-1]).exists():
            args.files.append(Path(texts.pop()))
    grid = {name: [x for t in texts for x in _values(name, t)] for name, texts in given.items()}
    input_files(args)  # parts them from the methods' names
    try:
        grids = {choice.method: combinations_of(*choice) for choice in choices(args, grid)}
    except FastpeaksError as error:
        raise argparse.ArgumentError(None, str(error)) from None
    reference = as_reference(args.reference, None, args.tolerance)
    work = partial(_sweep_file, list(grids.values()), reference)
    return for_each_file(
        args, "sweep", work, [args.reference] if args.reference else [], list(grids)
    )


def _values(name: str, text: str) -> list[float]:
    """A number, or a range with both ends. Decimal steps land on the values as one writes them."""
    try:
        numbers = [Decimal(part) for part in text.split(":")]
        if len(numbers) == 1:
            return [_number(numbers[0])]
        first, last, step = numbers
        steps = (last - first) / step
        if not step.is_finite() or steps < 0:
            raise argparse.ArgumentError(None, f"{flag_of(name)} {text} is empty; check its order")
    except (ArithmeticError, ValueError):
        raise argparse.ArgumentError(
            None, f"{flag_of(name)} takes numbers, or ranges such as 5:17:2, not {text!r}"
        ) from None
    if steps >= MAX_COMBINATIONS:
        error = too_many(f"{flag_of(name)} {text} alone gives too many combinations")
        raise argparse.ArgumentError(None, str(error))
    return [_number(first + i * step) for i in range(int(steps) + 1)]


def _number(value: Decimal) -> float:
    """Return an int where the value is whole, so that an error shows it as it was typed."""
    number = float(value)
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _sweep_file(grids: list[list[Method]], reference: Reference | None, job: FileJob) -> list[str]:
    if reference and not job.args.region:
        _keep_regions_of(reference, job)
    summary = []
    for stack in job.stacks:
        with job.blocks(stack, passes=len(grids)) as prepared:
            sweeps = [job.write(run_sweep(prepared, grid, reference)) for grid in grids]
        for sweep in sweeps:
            summary += ["", *_summary(sweep)]
    return summary


def _keep_regions_of(reference: Reference, job: FileJob) -> None:
    """Leave out the regions that hold no reference peak, unless that is all of them."""
    reached = [stack for stack in job.stacks if reference.reaches(Region.of(stack))]
    if reached and (others := [stack.name for stack in job.stacks if stack not in reached]):
        report(f"left out, as they hold no reference peak: {', '.join(others)}", "note", job.path)
        job.stacks = reached


def _summary(sweep: Sweep) -> list[str]:
    provenance = sweep.provenance
    rows = list(sweep)
    best = sweep.best
    text = [
        heading(region_of(sweep)),
        f"  {provenance['method']}: {counted(len(sweep), 'combination')}, "
        + (_against(provenance["reference"]) if best else "with the false peaks of noise alone"),
        "",
    ]
    if best and len(rows) > MOST_ROWS_SHOWN:
        rows.sort(key=lambda row: -row["total"])
    text += _table(sweep, rows[:MOST_ROWS_SHOWN])
    if len(rows) > MOST_ROWS_SHOWN:
        text.append(f"  and {len(rows) - MOST_ROWS_SHOWN:,} more, in the result")
    if best:
        text += ["", f"  Best: {setting(sweep, best)}, with a total of {best['total']:.1f}"]
    return text


def _against(reference: dict[str, Any]) -> str:
    """Describe the reference that a sweep was scored against."""
    peaks = counted(reference["peaks"], "reference peak")
    if reference["per_spectrum"]:
        peaks += " (a list for each spectrum)"
    else:
        peaks += " (equal weights)" if len(set(reference["weights"])) == 1 else " (weighted)"
    return f"scored against {peaks} within {reference['tolerance']:g} eV"


def _table(sweep: Sweep, rows: Sequence[Combination]) -> list[str]:
    formats = dict.fromkeys(sweep.provenance["parameters"], "g") | _FORMATS
    names = [name for name in sweep.columns if rows[0][name] is not None]
    cells = [[format(row[name], formats.get(name, ".1f")) for name in names] for row in rows]
    return table([names, *cells])
