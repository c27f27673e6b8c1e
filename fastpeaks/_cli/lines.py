"""Find the lines of each stack, and measure their area and position in every spectrum."""

import argparse
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import h5py
import numpy as np

from .._engine.selection import channels_in
from .._lines.analysis import BACKGROUNDS, FALSE_LINES, Analysis, Settings
from .._lines.windows import Windows, check_covered, covered
from .._results.line_file import area_units, write_lines
from .._results.line_table import LinePiece
from .._results.lines import Lines, read_lazily, write_csv
from .._results.output import Output
from .._results.region import Region
from .._stack import Stack
from . import options
from .batch import Job, for_each_file
from .summary import decimals_for, heading, intensity
from .terminal import counted, report, table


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

    group = options.add_output_options(parser, "lines")
    group.add_argument(
        "--plot", metavar="FILE", help="also draw each region, as .png, .svg or .pdf"
    )
    options.add_execution_options(parser)


def run(args: argparse.Namespace) -> int:
    settings = Settings(_windows(args.window), args.background, args.false_lines, args.max_width)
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


def _lines_in_file(settings: Settings, job: Job) -> list[str]:
    args, output = job.args, job.output
    chosen = _settings_by_region(settings, job)
    job.stacks = [stack for stack in job.stacks if stack.name in chosen]
    pictures = job.pictures(args.plot) if args.plot else {}

    text, started = [str(job.path)], time.perf_counter()
    with output.hdf5("lines") as draft:
        for stack in job.stacks:
            with job.blocks(stack, passes=2) as blocks:
                found = Analysis(
                    blocks, chosen[stack.name], args.gain, energy_range=args.range, bin=args.bin
                )
                tally = _Tally(len(found.table.names))
                described = found.region, found.provenance, found.table, found.summed_spectrum
                write_lines(draft, *described, tally.counting(found.pieces()))
            text += ["", *_summary(found, tally)]
    text += ["", f"Analysed in {time.perf_counter() - started:.2f} s"]

    if output.suffix == ".csv" or pictures:
        with h5py.File(output.hdf5_draft, "r", locking=False) as file:
            results = [read_lazily(group) for group in file.values()]
            if output.suffix == ".csv":
                write_csv(results, output)
            for lines, picture in zip(results, pictures.values(), strict=False):
                _draw(lines, picture)
                text.append(f"Picture: {picture.path}")
    return text


def _settings_by_region(settings: Settings, job: Job) -> dict[str, Settings]:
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


class _Tally:
    """What the summary says of each line, gathered as its measures go by."""

    def __init__(self, lines: int) -> None:
        self.measured, self.seen = np.zeros((2, lines), np.int64)
        self.area = np.zeros(lines)
        self.largest, self.error, self.lowest, self.highest = np.full((4, lines), np.nan)

    def counting(self, pieces: Iterable[LinePiece]) -> Iterator[LinePiece]:
        for piece in pieces:
            area, error, position = piece.values
            self.measured += (~np.isnan(area)).sum(axis=1)
            self.seen += (~np.isnan(position)).sum(axis=1)
            self.area += np.nansum(area, axis=1)
            self.error = error[:, 0]  # of use where there is one spectrum
            self.largest = np.fmax(self.largest, np.fmax.reduce(area, axis=1))
            self.lowest = np.fmin(self.lowest, np.fmin.reduce(position, axis=1))
            self.highest = np.fmax(self.highest, np.fmax.reduce(position, axis=1))
            yield piece


def _summary(found: Analysis, tally: _Tally) -> list[str]:
    region, names, provenance = found.region, found.table.names, found.provenance
    text = [heading(region), f"  {found.noise.describe()}"]
    if left_out := region.n_spectra - provenance["summed_spectra"]:
        spectra = counted(left_out, "spectrum is", "spectra are")
        text.append(f"  {spectra} empty or incomplete, and left out of the sums")
    if not names:
        return [*text, "  No line was found; to measure a range even so, give --window"]
    text.append(
        f"  {counted(len(names), 'window' if provenance['method'] == 'windows' else 'line')}, "
        f"with areas in {area_units(region)} above a "
        f"{provenance['parameters']['background'].replace('shirley', 'Shirley')} background"
    )
    centres = region.to_shown(found.table.energy)
    rows = [_row(found, tally, line) for line in np.argsort(centres)]
    text += ["", *table([list(rows[0]), *(list(row.values()) for row in rows)], left=1)]
    if missing := region.n_spectra - int(tally.measured.min()):
        text.append(
            f"  Areas are NaN in {counted(missing, 'spectrum', 'spectra')} of "
            f"{names[tally.measured.argmin()]!r}, and in no more of any other line, "
            "for NaN or unmeasured channels"
        )
    return text


def _row(found: Analysis, tally: _Tally, line: int) -> dict[str, str]:
    region, decimals = found.region, decimals_for(found.region) - 1

    def span(*ends: float) -> str:
        low, high = np.sort(region.to_shown(np.array(ends)))
        return "-" if np.isnan(low) else f"{low:.{decimals}f} to {high:.{decimals}f}"

    row = {
        "line": found.table.names[line],
        "window": span(*found.table.windows[line]),
        "significance": f"{found.table.significance[line]:.1f}",
    }
    if region.n_spectra == 1:
        position = region.to_shown(tally.lowest)[line]
        return row | {
            "area": intensity(tally.largest[line]),
            "error": intensity(tally.error[line]),
            "position": "-" if np.isnan(position) else f"{position:.{decimals + 1}f}",
        }
    return row | {
        "mean area": intensity(tally.area[line] / (tally.measured[line] or np.nan)),
        "largest": intensity(tally.largest[line]),
        "spectra over 3 sigma": f"{tally.seen[line]:,}",
        "positions": span(tally.lowest[line], tally.highest[line]),
    }


def _draw(lines: Lines, picture: Output) -> None:
    from .._plots import plot_lines, save_figure

    figure = plot_lines(lines)
    with picture:
        save_figure(figure, picture)
