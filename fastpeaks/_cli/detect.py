"""Find the peaks in every spectrum of each file, and write them as a table."""

import argparse
from dataclasses import asdict
from functools import partial

import h5py
import numpy as np

from .._analysis import Prepared
from .._detect import Detection
from .._methods import DEFAULT_METHOD, METHODS, PRESETS, Method, choose_method
from .._results.draft import Draft
from .._results.header import method_key
from .._results.output import Output
from .._results.peak_file import PeakWriter
from .._results.peaks import pieces_of, read, write_csv
from .._results.region import Region
from .._results.text import hdf5_text
from . import options, resume
from .batch import Job, for_each_file
from .summary import Outcome, Speed, summarise
from .tally import Tally
from .terminal import Progress

_OPTIONS = ("dataset", "energy", "axis", "range", "bin", "gain")  # that decide the result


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
            _flag(name),
            type=kind,
            metavar="N" if kind is int else "X",
            help=text.replace("%", "%%"),
        )

    group = options.add_output_options(parser, "peaks")
    group.add_argument(
        "--plot", metavar="FILE", help="also draw each region, as .png, .svg or .pdf"
    )
    options.add_execution_options(parser)


def run(args: argparse.Namespace) -> int:
    options.input_files(args)  # parts them from the methods' names
    work = partial(_detect_in_file, _chosen_methods(args))
    return for_each_file(args, "peaks", work, resumes_itself=True)


def _parameters() -> dict[str, tuple[type, dict[str, list[str]]]]:
    """For each parameter its type, and the methods that give it each description."""
    parameters: dict[str, tuple[type, dict[str, list[str]]]] = {}
    for method, cls in METHODS.items():
        for name, (kind, use) in cls.describe().items():
            parameters.setdefault(name, (kind, {}))[1].setdefault(use, []).append(method)
    return parameters


def _flag(parameter: str) -> str:
    return f"--{parameter.replace('_', '-')}"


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
            f"{_flag(unused[0])} needs --method {' or '.join(owners)}; "
            f"{' and '.join(names)} can take {', '.join(map(_flag, known))}",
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
    args, names = job.args, [method.name for method in methods]
    pictures = job.pictures(args.plot, names) if args.plot else {}
    settings = {"--method": names} | resume.options_given(job, _OPTIONS)
    for method in methods:
        settings |= {f"{name} of {method.name}": value for name, value in asdict(method).items()}
    run = resume.describe_run(job, settings)
    if resume.is_finished(job, run):
        return [f"{job.path} is already done"]

    lines, speed = [str(job.path)], Speed(passes=len(methods))
    with job.output.hdf5("peaks", resume=args.resume) as draft:
        begun = iter(resume.claim(draft, job, run))  # by a stopped run, in the order of the work
        for stack in job.stacks:
            with job.blocks(stack, passes=len(methods)) as blocks:
                outcomes = [
                    _detect(job, blocks, method, draft, next(begun, None), speed)
                    for method in methods
                ]
            lines += ["", *summarise(outcomes)]
    lines += ["", speed.describe()]
    if job.output.suffix == ".csv" or pictures:
        _export(job, list(pictures.values()))
    return lines + [f"Picture: {picture.path}" for picture in pictures.values()]


def _detect(
    job: Job, blocks: Prepared, method: Method, draft: Draft, begun: h5py.Group | None, speed: Speed
) -> Outcome:
    """Run one method on one region, going on with the group `begun` if there is one."""
    region = Region.of(blocks.stack)
    detection = Detection(blocks, method)
    tally = Tally(blocks.first_channel + len(region.energy))
    if begun is None:
        key = method_key(region.name, method.name) if speed.passes > 1 else None
        writer = PeakWriter.new(draft, region, detection.provenance, key)
    else:
        with speed.starting_up():
            writer = resume.reopened(begun, job, region, detection.noise.provenance)
            for piece in pieces_of(read(begun)):
                tally.add(piece)

    if job.execution.client is None:
        with speed.starting_up():  # loads or compiles the kernel
            detection.task(np.zeros((1, len(region.energy)), blocks.stack.dtype), 0)
    job.count_as_done(writer.spectra_done)
    for piece in detection.pieces(writer.spectra_done):
        writer.append(piece)
        draft.checkpoint(partial(resume.settle, writer))
        tally.add(piece)
        speed.spectra += len(piece.counts)
    resume.settle(writer)
    return Outcome(read(writer.group), tally, detection.noise.describe())


def _export(job: Job, pictures: list[Output]) -> None:
    """CSV and pictures are made from the finished HDF5 draft, so they too can be resumed."""
    stacks = {hdf5_text(stack.name): stack for stack in job.stacks}
    with h5py.File(job.output.hdf5_draft, "r", locking=False) as file:
        tables = [read(group) for group in file.values()]
        if job.output.suffix == ".csv":
            with Progress("CSV", sum(map(len, tables)), "peaks") as progress:
                write_csv(tables, job.output, progress)
        if pictures:
            from .._plots import save_figure

            for peaks, picture in zip(tables, pictures, strict=True):
                with picture:
                    save_figure(peaks.plot(stacks[peaks.name]), picture)
