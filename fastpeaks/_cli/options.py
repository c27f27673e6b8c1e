"""Groups of options that mean the same in every command."""

import argparse
from pathlib import Path
from typing import Any


def add_input_options(parser: argparse.ArgumentParser) -> None:
    """FILE..., --region, --dataset, --energy and --axis. Get the files with `input_files`."""
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE", help="files of spectra")
    group = parser.add_argument_group("input")
    group.add_argument(
        "--region", nargs="+", action="extend", metavar="NAME", help="only these (default: all)"
    )
    group.add_argument("--dataset", metavar="PATH", help="the spectra within an HDF5 file")
    group.add_argument("--energy", metavar="PATH", help="their energy axis")
    group.add_argument("--axis", type=int, metavar="N", help="which axis is energy, from 0")


def add_selection_options(parser: argparse.ArgumentParser) -> None:
    """--range and --bin."""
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


def add_output_options(parser: argparse.ArgumentParser, kind: str) -> Any:
    """-o, --force, --resume and --plot. Returns the group, for more."""
    group = parser.add_argument_group("output")
    group.add_argument(
        "-o",
        "--output",
        metavar="OUT",
        help="a .h5 or .csv file, or a folder; {name} stands for the input's name "
        f"(default: {{name}}.{kind}.h5)",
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


def input_files(args: argparse.Namespace) -> list[Path]:
    """The files, also where they follow a list of names, as in ``--method der pb FILE``."""
    for names in (getattr(args, "method", None), args.region):
        if isinstance(names, list) and not args.files:
            while len(names) > 1 and (Path(names[-1]).is_file() or Path(names[-1]).suffix):
                args.files.insert(0, Path(names.pop()))
    if not args.files:
        raise argparse.ArgumentError(None, "give a FILE of spectra")
    return list(dict.fromkeys(args.files))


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
