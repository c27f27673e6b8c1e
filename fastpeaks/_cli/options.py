"""Groups of options that mean the same in every command."""

import argparse
from pathlib import Path
from typing import Any

from .._results.base import kind_has_amounts
from .._results.kinds import result_class
from .treatment import add_calibration_options, add_picking_options


def add_input_options(parser: argparse.ArgumentParser) -> None:
    """FILE..., and what to take from them. Get the files with `input_files`."""
    parser.add_argument(
        "files", nargs="*", type=Path, metavar="FILE", help="files of spectra, or folders"
    )
    group = parser.add_argument_group("input")
    group.add_argument(
        "--region",
        nargs="+",
        action="extend",
        metavar="NAME",
        help="only these (default: all); O1s also matches 'O 1s' and 'O1s (as loaded)'",
    )
    group.add_argument(
        "--series",
        action="store_true",
        help="join the files, such as the levels of a profile, into one stack a region",
    )
    group.add_argument("--dataset", metavar="PATH", help="the spectra within an HDF5 file")
    group.add_argument(
        "--columns", metavar="A,B", help="the spectra in a table: names, or numbers as in 2,4-9"
    )
    group.add_argument(
        "--energy",
        metavar="PATH",
        help="their energy axis; in a table, its column's name or number",
    )
    group.add_argument(
        "--axis",
        type=int,
        metavar="N",
        help="which axis is energy, from 0; in a table, 0 is down and 1 across",
    )


def add_selection_options(parser: argparse.ArgumentParser) -> None:
    """--range and --bin, and the options that pick, sum and calibrate spectra."""
    group = parser.add_argument_group("selection")
    group.add_argument(
        "--range",
        nargs=2,
        type=float,
        metavar=("LOW", "HIGH"),
        help="only these energies; binding energies where those are known",
    )
    group.add_argument(
        "--bin",
        type=positive_integer,
        default=1,
        metavar="N",
        help="sum N neighbours along each axis but energy",
    )
    add_picking_options(group)
    add_calibration_options(parser)


def add_output_options(parser: argparse.ArgumentParser, kind: str) -> Any:
    """-o, --wide, --force, --resume and --plot. Returns the group, for more."""
    has_amounts = kind_has_amounts(result_class(kind))
    suffixes = ".h5, .nxs, .csv or, for a map, .tif" if has_amounts else ".h5, .nxs or .csv"
    group = parser.add_argument_group("output")
    group.add_argument(
        "-o",
        "--output",
        metavar="OUT",
        help=f"a {suffixes} file, or a folder. {{name}} stands for the input's name; without it, "
        f"many files make one .csv table (default: {{name}}.{kind}.h5)",
    )
    parser.set_defaults(wide=False)
    if has_amounts:
        group.add_argument(
            "--wide", action="store_true", help="one row a spectrum in a .csv table, for Origin"
        )
    group.add_argument(
        "--force", action="store_true", help="replace a file that is not an earlier result"
    )
    group.add_argument(
        "--resume", action="store_true", help="go on from where the same command was stopped"
    )
    group.add_argument(
        "--plot", metavar="FILE", help="also draw each region, as .png, .svg or .pdf"
    )
    return group


def add_gain_option(group: Any) -> None:
    """--gain, in a parser or a group."""
    group.add_argument(
        "--gain",
        type=_gain,
        default="auto",
        metavar="G",
        help="variance over mean of the noise: 1 for Poisson counts (default: auto, measured)",
    )


def add_execution_options(parser: argparse.ArgumentParser) -> Any:
    """--threads, --memory and --scheduler. Returns the group, for more."""
    group = parser.add_argument_group("execution (none of these changes a result)")
    group.add_argument("--threads", type=positive_integer, metavar="N", help="default: all cores")
    group.add_argument("--memory", metavar="SIZE", help="budget for spectra, such as 2GB")
    group.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    return group


def flag_of(name: str) -> str:
    """Such as --min-area for min_area."""
    return f"--{name.replace('_', '-')}"


def positive_integer(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 1 or more")
    return int(text)


def _gain(text: str) -> float | str:
    try:
        if text == "auto" or 0 < float(text) < float("inf"):
            return text if text == "auto" else float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is neither a number above 0 nor 'auto'")
