"""The run over input files that every analysing command shares.

A command supplies the work on one file, and gets outputs, resuming, pictures and errors from here.
"""

import argparse
import hashlib
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from .._analysis import Execution
from .._errors import FastpeaksError
from .._results.base import check_output, exportable, region_of, row_total
from .._results.export import Exportable, export
from .._results.kinds import result_class
from .._results.load import load
from .._results.output import TIFF, Output
from .._results.sources import Inputs, files_behind
from .._results.text import to_json
from .._results.tiff import check_maps, is_map
from .._stack import Stack
from . import resume
from .files import in_folder, input_files, input_names, on_each_file
from .job import FileJob
from .pictures import PictureKey, picture_outputs
from .regions import NoRegionMatches, chosen_stacks, open_input
from .terminal import Progress, counted, report, show

HELD_ROWS = 1 << 19  # of many files' results, between finding a table's header and writing its rows

# Hands each of its results to `job.write`, and returns the summary, to be printed at the end.
FileWork = Callable[[FileJob], Sequence[str]]


def for_each_file(
    args: argparse.Namespace,
    kind: str,
    work: FileWork,
    other_inputs: Sequence[Path] = (),
    methods: Sequence[str] = (),
) -> int:
    """Do the work on each file, and return the exit code. A bad file does not stop the others.

    kind: of the results.
    other_inputs: further files that the command reads, such as a model.
    methods: the names of those that run side by side, each with a result of its own.
    """
    files = input_files(args)
    default = f"{{name}}.{kind}.{'csv' if args.wide else 'h5'}"
    pattern = in_folder(args.output or default, default)
    is_shared = args.is_batch and "{name}" not in pattern
    is_one_table = is_shared and pattern.lower().endswith(".csv")
    if is_shared and not is_one_table and len(files) > 1:
        raise argparse.ArgumentError(
            None,
            f"only a .csv table holds the results of {len(files)} files; give -o a folder, "
            f"or a pattern such as '{{name}}.{kind}{Path(pattern).suffix or '.h5'}'",
        )
    with _execution(args) as execution:
        inputs = Inputs([*files, *other_inputs])
        batch = _Batch(args, kind, work, other_inputs, methods, inputs, execution)
        return batch.into_one_table(pattern) if is_one_table else batch.into_own_files(pattern)


@dataclass(frozen=True)
class _Batch:
    args: argparse.Namespace
    kind: str
    work: FileWork
    other_inputs: Sequence[Path]
    methods: Sequence[str]
    inputs: Inputs
    execution: Execution

    def into_own_files(self, pattern: str) -> int:
        def analyse(path: Path) -> list[str]:
            destination = pattern.replace("{name}", self._names[path])
            return self._analyse(path, lambda: self._output(destination), says_where=True)

        return on_each_file(self.args.files, analyse)

    def into_one_table(self, destination: str) -> int:
        """Each file first gets a result of its own, in the table's folder of unfinished work."""
        parts: dict[str, Path] = {}
        table = self._output(destination)

        def analyse(path: Path) -> list[str]:
            part = folder / f"{hashlib.sha256(os.fsencode(path)).hexdigest()[:16]}.h5"
            try:
                summary = self._analyse(path, lambda: Output(part), says_where=False)
            except NoRegionMatches:
                report("left out, as no region matches --region", "note", path)
                return []
            parts[str(path)] = part
            return summary

        with resume.offered(table), table:
            folder = table.parts(resume=self.args.resume)
            code = on_each_file(self.args.files, analyse)
            if not parts:
                raise FastpeaksError(f"no file gave a result, so {table.path} was not written")
            export(table, _Parts(parts), self.args.wide)
        show(["", f"Result: {table.path}, from {counted(len(parts), 'file')}"])
        return code

    @cached_property
    def _names(self) -> dict[Path, str]:
        """What {name} stands for."""
        return input_names(self.args)

    def _output(self, destination: str) -> Output:
        output = Output(destination, inputs=self.inputs, force=self.args.force)
        check_output(output, result_class(self.kind), self.args.wide)
        return output

    def _analyse(self, path: Path, new_output: Callable[[], Output], says_where: bool) -> list[str]:
        """Take one file to its finished result, and return the lines to print."""
        with open_input(self.args, path) as file:
            stacks = chosen_stacks(self.args, file)
            self.inputs.add(files_behind(file.values()))
            output = new_output()
            if output.suffix in TIFF:
                stacks = _maps_among(stacks, path)
            expected = [(stack.name, method) for stack in stacks for method in self.methods or [""]]
            self._pictures(path, expected)  # to find a bad path before the work
            with resume.offered(output), output:
                summary = self._write(path, stacks, output)
        return [*summary, f"Result: {output.path}"] if says_where else summary

    def _write(self, path: Path, stacks: list[Stack], output: Output) -> list[str]:
        run = resume.describe_run(self.args, self.kind, stacks, self.other_inputs)
        if resume.is_finished(self.args, output, run):
            return [f"{path} is already done"]
        with (
            resume.journal_of(self.args, output, run) as journal,
            output.hdf5(self.kind, to_json(run)) as draft,
        ):
            execution = replace(self.execution, journal=journal)
            job = FileJob(self.args, path, stacks, execution, draft, self.methods)
            with job.timed():
                summary = [str(path), *self.work(job)]
            summary += ["", *job.notes(), job.speed()]
            if not output.is_hdf5:
                with Progress(output.path.name, sum(map(row_total, job.results)), "rows") as bar:
                    export(output, {"": list(map(exportable, job.results))}, self.args.wide, bar)
            return summary + self._draw(job)

    def _pictures(self, path: Path, subjects: Sequence[PictureKey]) -> list[Output]:
        if not self.args.plot:
            return []
        return picture_outputs(self.args, self.args.plot, self._names[path], subjects, self.inputs)

    def _draw(self, job: FileJob) -> list[str]:
        if not self.args.plot:
            return []
        from .._plots import save_figure

        subjects = [
            (result.name, result.provenance["method"] if self.methods else "")
            for result in job.results
        ]
        pictures = self._pictures(job.path, subjects)
        options = getattr(self.args, "picture_options", {})
        for result, picture in zip(job.results, pictures, strict=True):
            with picture:
                save_figure(result.plot(**options), picture)
        return [f"Picture: {picture.path}" for picture in pictures]


class _Parts(Mapping[str, Sequence[Exportable]]):
    """The results of each input file. Beyond HELD_ROWS they are read anew for each use."""

    def __init__(self, paths: Mapping[str, Path]) -> None:
        self._paths = paths
        self._held: dict[str, Sequence[Exportable]] = {}
        self._held_rows = 0

    def __getitem__(self, file: str) -> Sequence[Exportable]:
        if file in self._held:
            return self._held[file]
        results = load(self._paths[file]).values()
        exportables = [exportable(result) for result in results]
        # Each result also holds a few arrays by channel.
        self._held_rows += sum(row_total(one) + len(region_of(one).energy) for one in results)
        if self._held_rows <= HELD_ROWS:
            self._held[file] = exportables
        return exportables

    def __iter__(self) -> Iterator[str]:
        return iter(self._paths)

    def __len__(self) -> int:
        return len(self._paths)


def _maps_among(stacks: list[Stack], path: Path) -> list[Stack]:
    """The regions that one TIFF can hold. A survey beside the maps is left out."""
    maps = [stack for stack in stacks if is_map(stack)]
    check_maps(maps or stacks)
    if others := [stack.name for stack in stacks if not is_map(stack)]:
        report(f"left out, as a TIFF holds only maps: {', '.join(others)}", "note", path)
    return maps


@contextmanager
def _execution(args: argparse.Namespace) -> Iterator[Execution]:
    execution = Execution(args.threads, args.memory)
    if args.scheduler is None:
        yield execution
        return
    from .._engine.cluster import connect

    with connect(args.scheduler) as client:
        yield replace(execution, client=client)
