"""Draw each region of a result. A file of spectra is drawn with the default method's peaks."""

import argparse
import inspect
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from .._analysis import Execution, Treatment, prepare
from .._detect import Detection
from .._errors import FastpeaksError
from .._fit.result import Fit
from .._methods import DEFAULT_METHOD, choose_method
from .._plots import save_figure
from .._readers import File
from .._results.base import origin_of
from .._results.header import header_at, is_csv_result
from .._results.lines import Lines
from .._results.load import load
from .._results.output import Output
from .._results.peaks import Peaks
from .._results.sources import Inputs, files_behind
from .._stack import Stack
from . import options
from .files import in_folder, input_files, input_names, on_each_file
from .pictures import add_significance_option, picture_outputs
from .regions import matching_names, named_stacks, open_input
from .terminal import Progress, report, show
from .treatment import add_picking_options, picked, picks_spectra

DEFAULT_OUTPUT = "{name}.png"


class Subject(NamedTuple):
    """What one picture shows."""

    region: str
    method: str
    result: Callable[[], Any]  # called once the picture's path has been checked
    spectra: Stack | None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_input_options(parser)
    add_picking_options(parser.add_argument_group("selection, in a file of spectra"))
    group = parser.add_argument_group("picture")
    group.add_argument(
        "--index",
        type=_index,
        metavar="I",
        help="only these spectra, or one of a fit, counted from 0: 3, or 10:20, or 5,7 in a map",
    )
    group.add_argument(
        "--line", action="append", metavar="NAME", help="only this line; may be repeated"
    )
    group.add_argument(
        "--data", type=Path, metavar="FILE", help="the spectra of a result, if they have moved"
    )
    add_significance_option(group)
    group = parser.add_argument_group("output")
    group.add_argument(
        "-o",
        "--output",
        default=DEFAULT_OUTPUT,
        metavar="OUT",
        help="a .png, .svg or .pdf file, or a folder; {name} and {region} stand for those "
        "(default: %(default)s)",
    )
    group.add_argument(
        "--force", action="store_true", help="replace a file that is not an earlier picture"
    )


def run(args: argparse.Namespace) -> int:
    files = input_files(args, with_results=True)
    names = input_names(args)
    pattern = in_folder(args.output, DEFAULT_OUTPUT)
    inputs = Inputs([*files, *filter(None, [args.data])])

    def draw(path: Path) -> list[str]:
        with ExitStack() as handles:
            find = _results_in if _is_result(path) else _spectra_in
            if find is _results_in and picks_spectra(args):
                raise FastpeaksError(f"{path} is a result; pick its spectra with --index")
            subjects = find(args, path, inputs, handles)
            named = [(subject.region, subject.method) for subject in subjects]
            outputs = picture_outputs(args, pattern, names[path], named, inputs)
            for subject, output in zip(subjects, outputs, strict=True):
                _draw(subject, args, output)
        return []  # each picture is announced as it is done

    return on_each_file(files, draw)


def _index(text: str) -> tuple[int | slice, ...]:
    """As in Python's square brackets."""
    try:
        parts = [[int(n) if n.strip() else None for n in p.split(":")] for p in text.split(",")]
        if all(len(part) <= 3 and part != [None] and part[2:] != [0] for part in parts):
            return tuple(slice(*part) if len(part) > 1 else part[0] or 0 for part in parts)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not an index such as 3, 10:20 or 5,7")


def _is_result(path: Path) -> bool:
    """Unfinished and CSV results count, so that they are not misread as spectra."""
    if not path.is_file():
        return not path.exists() and Path(f"{path}.partial").is_dir()
    if is_csv_result(path):
        raise FastpeaksError(f"{path} is a CSV result, which cannot be drawn; save it as .h5")
    return bool(header_at(path))


def _results_in(
    args: argparse.Namespace, path: Path, inputs: Inputs, handles: ExitStack
) -> list[Subject]:
    results = load(path)
    inputs.add(file for result in results.values() for file in origin_of(result).inputs)
    if args.region:
        results = _in_regions(results, args.region, path)
    if args.index and not all(isinstance(result, Peaks | Fit) for result in results.values()):
        raise FastpeaksError(
            f"--index picks spectra from peaks or a fit, which {path} does not hold"
        )
    if args.line:
        results = _with_lines(results, args.line, path)
    data = handles.enter_context(open_input(args, args.data)) if args.data else None
    inputs.add(files_behind(data.values() if data else ()))

    subjects = []
    for key, result in results.items():
        method = result.provenance.get("method", "")
        spectra = None if data is None else _spectra_of(result.name, data)
        subjects.append(Subject(result.name, method, partial(results.get, key), spectra))
    return subjects


def _in_regions(results: dict[str, Any], words: Sequence[str], path: Path) -> dict[str, Any]:
    """The results that --region names, by their region or by their key in the file."""
    regions = dict.fromkeys(result.name for result in results.values())
    wanted = set()
    for word in words:
        matches = matching_names(word, [*regions, *results])
        if not matches:
            choices = ", ".join(map(repr, regions))
            raise FastpeaksError(f"{path} has no region {word!r}; choose from {choices}")
        wanted.update(matches)
    return {key: result for key, result in results.items() if {key, result.name} & wanted}


def _with_lines(results: dict[str, Any], wanted: Sequence[str], path: Path) -> dict[str, Any]:
    """The regions that have any of the lines."""
    known = {key: r.names for key, r in results.items() if isinstance(r, Lines)}
    names = dict.fromkeys(name for own in known.values() for name in own)
    if unknown := [name for name in wanted if name not in names]:
        remedy = f"choose from {', '.join(map(repr, names))}" if names else "leave out --line"
        raise FastpeaksError(f"{path} has no line {unknown[0]!r}; {remedy}")
    return {key: results[key] for key, own in known.items() if set(own) & set(wanted)}


def _spectra_of(region: str, data: File) -> Stack:
    """A file's only region may have been named after the file, before that was renamed."""
    return next(iter(data.values())) if len(data) == 1 else data[region]


def _spectra_in(
    args: argparse.Namespace, path: Path, inputs: Inputs, handles: ExitStack
) -> list[Subject]:
    file = handles.enter_context(open_input(args, path))
    if args.line or args.data:
        flag = "--line" if args.line else "--data"
        raise FastpeaksError(f"{flag} is for a result, but {path} holds spectra; leave it out")
    inputs.add(files_behind(file.values()))
    stacks = picked(args, named_stacks(args, file))
    return [
        Subject(stack.name, DEFAULT_METHOD, partial(_with_peaks, stack), stack) for stack in stacks
    ]


def _with_peaks(stack: Stack) -> Peaks | Stack:
    """The stack's peaks. Spectra that have none to seek, such as derivatives, stand alone."""
    if stack.refusal:
        report(f"{stack.name!r} is drawn without peaks, as {stack.refusal}", "note", stack.path)
        return stack
    with (
        Progress(stack.name, stack.n_spectra) as progress,
        prepare(stack, Treatment(), Execution(progress=progress)) as blocks,
    ):
        return Detection(blocks, choose_method(DEFAULT_METHOD, None, {})).pending().collect()


def _draw(subject: Subject, args: argparse.Namespace, output: Output) -> None:
    with output:
        result = subject.result()
        if isinstance(result, Peaks):
            figure = _picked(result, args.index).plot(subject.spectra, **args.picture_options)
        elif isinstance(result, Lines):
            names = args.line and [name for name in args.line if name in result.names]
            figure = result.plot(subject.spectra, names=names)
        elif isinstance(result, Fit):
            figure = result.plot(subject.spectra, spectrum=_one_place(args.index))
        elif "data" in inspect.signature(result.plot).parameters:
            figure = result.plot(data=subject.spectra)
        else:
            figure = result.plot()
        save_figure(figure, output)
    show([f"Picture: {output.path}"])


def _one_place(index: tuple[int | slice, ...] | None) -> tuple[int, ...] | None:
    if index is None:
        return None
    if any(isinstance(part, slice) for part in index):
        raise FastpeaksError("--index picks one spectrum of a fit; give such as 3, or 5,7 in a map")
    return tuple(part for part in index if isinstance(part, int))


def _picked(peaks: Peaks, index: tuple[int | slice, ...] | None) -> Peaks:
    try:
        return peaks if index is None else peaks[index]
    except IndexError:
        size = " x ".join(map(str, peaks.shape)) + " spectra" if peaks.shape else "one spectrum"
        raise FastpeaksError(
            f"--index lies outside {peaks.name!r}, which has {size}; "
            "count from 0, or choose another --region"
        ) from None
