"""Write a simulated XPS depth profile or map, with its true lines, as a NeXus file."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from .._errors import FastpeaksError
from .._results.draft import new_storage
from .._results.output import HDF5, Output
from .._simulate import Simulation, coated_glass, is_simulation, patterned_wafer, write_simulation
from .._simulate.layers import known_layers
from .._simulate.oxide import oxidised_tantalum
from .options import positive_integer
from .terminal import Progress, show


class Example(NamedTuple):
    """A sample that can be simulated, and the defaults of its options."""

    make_sample: Callable[..., Any]  # takes the lengths of the shape, and then the channels
    shape: tuple[int, ...]
    channels: int
    counts: float  # mean a channel


KINDS = {
    "profile": Example(coated_glass, (60,), 2401, 1000.0),
    "layers": Example(known_layers, (60,), 2401, 5000.0),
    "oxide": Example(oxidised_tantalum, (60,), 161, 300.0),
    "map": Example(patterned_wafer, (256, 256), 200, 3.0),
}
MIN_CHANNELS = 2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "kind",
        nargs="?",
        default="profile",
        choices=KINDS,
        help="surveys down through coated glass (the default); the same with the areas that "
        "physics gives, to be quantified; Ta 4f down through an oxide, to be fitted; or a map of a "
        "patterned wafer",
    )
    parser.add_argument(
        "--shape",
        nargs="+",
        type=positive_integer,
        metavar="N",
        help="levels of a profile (default: 60), or rows and columns of a map (default: 256 256)",
    )
    parser.add_argument(
        "--channels", type=positive_integer, metavar="N", help="default: 2401, 2401, 161 or 200"
    )
    parser.add_argument(
        "--counts", type=float, metavar="C", help="mean a channel (default: 1000, 5000, 300 or 3)"
    )
    parser.add_argument("--seed", type=int, default=0, help="of the noise (default: 0)")
    parser.add_argument("--gzip", action="store_true", help="compress the file")
    parser.add_argument("-o", "--output", metavar="OUT", help="default: simulated_KIND.h5")
    parser.add_argument(
        "--force", action="store_true", help="replace a file that is not an earlier simulation"
    )


def run(args: argparse.Namespace) -> None:
    make_sample, default_shape, default_channels, counts = KINDS[args.kind]
    shape = args.shape or default_shape
    channels = args.channels or default_channels
    if len(shape) != len(default_shape):
        example = " ".join(map(str, default_shape))
        raise argparse.ArgumentError(None, f"a {args.kind} takes a shape like --shape {example}")
    if channels < MIN_CHANNELS:
        raise argparse.ArgumentError(None, f"give --channels {MIN_CHANNELS} or more")
    sample = make_sample(*shape, channels)
    simulation = Simulation(sample, counts if args.counts is None else args.counts, args.seed)

    path = Path(args.output or f"simulated_{args.kind}.h5")
    may_replace = args.force or is_simulation(path)
    if path.is_file() and not may_replace:  # not even a result, which may have taken hours
        raise FastpeaksError(
            f"{path} exists and is not a simulation; choose another output, or replace it with "
            "--force"
        )
    with (
        Output(path, HDF5, force=may_replace) as output,
        output.drafting() as draft,
        new_storage(draft) as storage,
        Progress(args.kind, sample.n_spectra) as progress,
    ):

        def block_written(spectra: int) -> None:
            storage.check()  # for a full disk
            progress(spectra)

        write_simulation(simulation, storage, gzip=args.gzip, progress=block_written)
    size = " x ".join(map(str, sample.shape))
    show([f"Simulated {args.kind}: {size} {simulation.dtype}, seed {args.seed}", f"Result: {path}"])
