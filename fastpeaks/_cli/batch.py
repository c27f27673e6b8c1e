"""The loop over files and regions that `detect`, `lines` and `sweep` share."""

import argparse
import os
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from .. import _readers
from .._analysis import Execution, Prepared, Treatment, prepare
from .._engine.selection import channels_in
from .._errors import FastpeaksError, warn
from .._results.header import method_key
from .._results.output import PICTURES, Output
from .._results.sources import files_behind
from .._results.text import file_name, unique
from .._stack import Stack
from . import resume
from .options import input_files
from .terminal import USER_ERRORS, Progress, counted, one_line_warnings, report, show


@dataclass
class Job:
    """The work on one input file."""

    args: argparse.Namespace
    path: Path
    name: str  # what {name} stands for
    stacks: list[Stack]  # the chosen regions
    inputs: list[Path]  # every file that the command reads
    output: Output  # checked and locked
    execution: Execution
    _progress: Progress = field(init=False)  # of the open blocks

    @contextmanager
    def blocks(self, stack: Stack, passes: int = 1) -> Iterator[Prepared]:
        """A region after --range and --bin, with a progress bar over so many passes.

        Warnings inside name the region.
        """
        treatment = Treatment(self.args.gain, self.args.range, self.args.bin)
        with (
            one_line_warnings(self.path, stack.name),
            Progress(stack.name, passes * stack.n_spectra) as progress,
            prepare(stack, treatment, replace(self.execution, progress=progress)) as blocks,
        ):
            progress.total = passes * blocks.stack.n_spectra
            progress.extra_pass = blocks.stack.n_spectra
            self._progress = progress
            yield blocks

    def count_as_done(self, spectra: int) -> None:
        """Move the bar of the open blocks past what an earlier run did."""
        self._progress.go_on_from(spectra)

    def pictures(self, pattern: str, methods: Sequence[str] = ()) -> dict[str, Output]:
        """A checked output for each region's picture; call this before the work."""
        regions = [stack.name for stack in self.stacks]
        return pictures(self.args, pattern, self.name, regions, self.inputs, methods)


def pictures(
    args: argparse.Namespace,
    pattern: str,
    name: str,
    regions: Sequence[str],
    inputs: Sequence[Path],
    methods: Sequence[str] = (),
) -> dict[str, Output]:
    """A checked output for each region's picture.

    Where there are several files, regions or methods, their names go before the suffix. The
    keys are those of `fastpeaks.load`.
    """
    stem, suffix = os.path.splitext(pattern)  # noqa: PTH122
    if len(set(args.files)) > 1 and "{name}" not in stem:
        stem += ".{name}"
    if len(regions) > 1 and "{region}" not in stem:
        stem += ".{region}"
    outputs, taken = {}, set[str]()
    for region in regions:
        label = unique(file_name(region), taken)
        taken.add(label)
        path = stem.replace("{region}", label).replace("{name}", name)
        endings = {region: suffix}
        if len(methods) > 1:
            endings = {method_key(region, m): f".{m}{suffix}" for m in methods}
        for key, ending in endings.items():
            picture = Output(path + ending, PICTURES, inputs=inputs, force=args.force)
            with picture:  # finds a folder that cannot be written
                outputs[key] = picture
    return outputs


def for_each_file(
    args: argparse.Namespace,
    kind: str,
    work: Callable[[Job], Sequence[str]],
    other_inputs: Sequence[Path] = (),
    *,
    resumes_itself: bool = False,
) -> int:
    """Do the work on each file, and return the exit code. A bad file does not stop the others.

    `work` writes through `job.output`, and returns the lines to print once the result is in place.
    It needs the input, output and execution options; the selection options are optional.
    Unless it resumes itself, its blocks go into a journal, which --resume replays.
    """
    if not resumes_itself:
        work = partial(resume.with_journal, work, kind, other_inputs)
    files = input_files(args)
    pattern = _output_pattern(args.output, kind, len(files))
    inputs, failed = [*files, *other_inputs], 0
    with _execution(args) as execution:
        for path, name in zip(files, input_names(files), strict=True):
            try:
                with one_line_warnings(path), open_input(args, path) as file:
                    stacks = chosen_stacks(args, file)
                    inputs += files_behind(file.values())
                    output = Output(
                        pattern.replace("{name}", name), inputs=inputs, force=args.force
                    )
                    with _resume_offered(output), output:
                        summary = work(Job(args, path, name, stacks, inputs, output, execution))
            except USER_ERRORS as error:
                if isinstance(error, BrokenPipeError):
                    raise
                report(error, about=path)
                failed += 1
                continue
            show([*summary, f"Result: {output.path}", *[""] * (path != files[-1])])
    if failed and len(files) > 1:
        report(f"{failed} of {len(files)} files failed, as said above")
    return 1 if failed else 0


def open_input(args: argparse.Namespace, path: Path) -> _readers.File:
    return _readers.open(path, dataset=args.dataset, energy=args.energy, axis=args.axis)


def chosen_stacks(args: argparse.Namespace, file: _readers.File) -> list[Stack]:
    """The regions named by --region, or else all those that can be analysed within --range."""
    stacks = [file[name] for name in dict.fromkeys(args.region or file)]
    refusals = _refusals(stacks, getattr(args, "range", None))
    if refusals and (args.region or len(refusals) == len(stacks)):
        first, *others = refusals.values()
        more = f" (nor can {counted(len(others), 'other region')} be used)" if others else ""
        raise FastpeaksError(first + more)
    for name, refusal in refusals.items():
        if file[name].refusal:
            warn(f"left out: {refusal}")
    if outside := [name for name in refusals if not file[name].refusal]:
        report(f"left out, as outside --range: {', '.join(outside)}", "note", file.path)
    if file.skipped and not args.region:
        rest = len(file.skipped) - 1
        more = f" (and {rest} more, which 'fastpeaks info' lists)" if rest else ""
        report(f"skipped: {file.skipped[0]}{more}", "note", file.path)
    return [stack for stack in stacks if stack.name not in refusals]


def _refusals(stacks: list[Stack], energy_range: Sequence[float] | None) -> Mapping[str, str]:
    refusals = {}
    for stack in stacks:
        try:
            channels_in(stack, energy_range)
        except FastpeaksError as error:
            refusals[stack.name] = str(error)
        if stack.refusal:
            refusals[stack.name] = f"region {stack.name!r}: {stack.refusal}"
    return refusals


def _output_pattern(given: str | None, kind: str, files: int) -> str:
    default = f"{{name}}.{kind}.h5"
    if given is None:
        return default
    if given.endswith(("/", os.sep)) or (Path(given).is_dir() and not Path(given).suffix):
        return str(Path(given, default))
    if files > 1 and "{name}" not in given:
        raise argparse.ArgumentError(
            None,
            f"each of the {files} files gets its own result; give -o a folder, "
            f"or a pattern such as '{{name}}.{kind}{Path(given).suffix or '.h5'}'",
        )
    return given


def input_names(files: list[Path]) -> list[str]:
    """For each file its stem, or as much more of its path as tells it from the others."""
    names = [file.stem for file in files]
    for longer in (lambda f: f.name, lambda f: f"{f.absolute().parent.name}_{f.name}"):
        uses = Counter(name.casefold() for name in names)  # as some file systems see them
        names = [
            longer(f) if uses[n.casefold()] > 1 else n for f, n in zip(files, names, strict=True)
        ]
    taken: dict[str, None] = {}
    for name in names:
        taken[unique(name, taken)] = None
    return list(taken)


@contextmanager
def _execution(args: argparse.Namespace) -> Iterator[Execution]:
    execution = Execution(args.threads, args.memory)
    if args.scheduler is None:
        yield execution
        return
    from .._engine.cluster import connect

    with connect(args.scheduler) as client:
        yield replace(execution, client=client)


@contextmanager
def _resume_offered(output: Output) -> Iterator[None]:
    try:
        yield
    except (*USER_ERRORS, KeyboardInterrupt) as error:
        if output.has_kept_work and "--resume" not in str(error):
            error.add_note("repeat the command with --resume to go on from the finished blocks")
        raise
