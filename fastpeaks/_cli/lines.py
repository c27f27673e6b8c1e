"""Find the lines of each stack, and measure their area and position in every spectrum."""

import argparse
from dataclasses import replace
from functools import partial

from .._engine.selection import channels_in
from .._lines.found_table import is_numbered
from .._lines.plan import plan_lines
from .._lines.settings import BACKGROUNDS, FALSE_LINES, LineSettings
from .._lines.windows import Windows, check_covered, covered
from .._results.lines import Lines
from .._results.region import Region
from .._stack import Stack
from . import options
from .batch import for_each_file
from .job import FileJob
from .lines_summary import summarise
from .terminal import report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_input_options(parser)
    options.add_selection_options(parser)

    group = parser.add_argument_group("lines")
    group.add_argument(
        "--window",
        nargs=3,
        action="append",
        metavar=("NAME", "LOW", "HIGH"),
        help="measure this range instead of searching; may be repeated. Binding energies where "
        "those are known",
    )
    group.add_argument(
        "--background", choices=BACKGROUNDS, default=BACKGROUNDS[0], help="default: %(default)s"
    )
    group.add_argument(
        "--false-lines",
        type=float,
        default=FALSE_LINES,
        metavar="X",
        help="lines to expect from noise alone, in a whole stack (default: %(default)s)",
    )
    group.add_argument(
        "--max-width",
        type=float,
        metavar="X",
        help="FWHM in eV of the widest line to seek (default: 10, or 40 channels if that is more)",
    )
    options.add_gain_option(group)

    options.add_output_options(parser, "lines")
    options.add_execution_options(parser)


def run(args: argparse.Namespace) -> int:
    settings = LineSettings(
        _windows(args.window), args.background, args.false_lines, args.max_width
    )
    return for_each_file(args, "lines", partial(_lines_in_file, settings))


def _windows(given: list[list[str]] | None) -> Windows | None:
    windows: Windows = {}
    for name, low, high in given or ():
        if name in windows:
            raise argparse.ArgumentError(None, f"two windows are named {name!r}; rename one")
        try:
            windows[name] = float(low), float(high)
        except ValueError:
            raise argparse.ArgumentError(
                None, f"--window takes a name and two energies, not {name!r} {low!r} {high!r}"
            ) from None
    return windows or None


def _lines_in_file(settings: LineSettings, job: FileJob) -> list[str]:
    chosen = _settings_by_region(settings, job)
    summary = []
    for stack in (stack for stack in job.stacks if stack.name in chosen):
        with job.blocks(stack, passes=2) as prepared:
            plan = plan_lines(prepared, chosen[stack.name], numbered=is_numbered(stack))
            pending = plan.pending()
            labels = Lines(pending.known, pending.origin).labels  # so that the file has them
            lines = job.write(replace(pending, known=pending.known | {"labels": labels}))
        summary += ["", *summarise(lines, plan.noise.describe())]
    return summary


def _settings_by_region(settings: LineSettings, job: FileJob) -> dict[str, LineSettings]:
    """Each region takes the windows that reach into it, and is left out if there are none."""
    if settings.windows is None:
        return {stack.name: settings for stack in job.stacks}
    regions = [_selected(stack, job.args.range) for stack in job.stacks]
    check_covered(settings.windows, regions)
    windows = {region.name: covered(settings.windows, region) for region in regions}
    if unused := [name for name, own in windows.items() if not own]:
        report(f"left out, as outside every window: {', '.join(unused)}", "note", job.path)
    return {name: replace(settings, windows=own) for name, own in windows.items() if own}


def _selected(stack: Stack, energy_range: list[float] | None) -> Region:
    return replace(Region.of(stack), energy=stack.energy[channels_in(stack, energy_range)])
