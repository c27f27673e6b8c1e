"""The loop over input files that every analysing command shares.

A command supplies the work on one `Job`, and gets outputs, resuming, pictures and errors from here.
"""

import argparse
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from .._analysis import Execution
from .._results.base import export, row_total
from .._results.output import Output
from .._results.sources import Inputs, files_behind
from .._results.text import to_json
from .._stack import Stack
from . import resume
from .inputs import chosen_stacks, input_names, open_input
from .job import Job
from .options import input_files
from .pictures import picture_outputs
from .terminal import USER_ERRORS, Progress, one_line_warnings, report, show

# Hands each of its results to `job.write`, and returns the summary, to be printed at the end.
Work = Callable[[Job], Sequence[str]]


def for_each_file(
    args: argparse.Namespace,
    kind: str,
    work: Work,
    other_inputs: Sequence[Path] = (),
    methods: Sequence[str] = (),
) -> int:
    """Do the work on each file, and return the exit code. A bad file does not stop the others.

    kind: of the results.
    other_inputs: further files that the command reads, such as a model.
    methods: the names of those that run side by side, each with a result of its own.
    """
    files = input_files(args)
    pattern = _output_pattern(args.output, kind, len(files))
    inputs = Inputs([*files, *other_inputs])
    failed = 0
    with _execution(args) as execution:
        batch = _Batch(args, kind, work, other_inputs, methods, inputs, execution)
        for path, name in zip(files, input_names(files), strict=True):
            try:
                summary = batch.run(path, name, pattern.replace("{name}", name))
            except USER_ERRORS as error:
                if isinstance(error, BrokenPipeError):
                    raise
                report(error, about=path)
                failed += 1
            else:
                show([*summary, *[""] * (path != files[-1])])
    if failed and len(files) > 1:
        report(f"{failed} of {len(files)} files failed, as said above")
    return 1 if failed else 0


@dataclass(frozen=True)
class _Batch:
    args: argparse.Namespace
    kind: str
    work: Work
    other_inputs: Sequence[Path]
    methods: Sequence[str]
    inputs: Inputs
    execution: Execution

    def run(self, path: Path, name: str, destination: str) -> list[str]:
        """Analyse one file, which {name} stands for. Returns the lines to print."""
        with one_line_warnings(path), open_input(self.args, path) as file:
            stacks = chosen_stacks(self.args, file)
            self.inputs.add(files_behind(file.values()))
            output = Output(destination, inputs=self.inputs, force=self.args.force)
            expected = [(s.name, method) for s in stacks for method in self.methods or [""]]
            self._pictures(name, expected)  # to find a bad path before the work
            with resume.offered(output), output:
                summary = self._analyse(path, name, stacks, output)
        return [*summary, f"Result: {output.path}"]

    def _analyse(self, path: Path, name: str, stacks: list[Stack], output: Output) -> list[str]:
        run = resume.describe_run(self.args, self.kind, stacks, self.other_inputs)
        if resume.is_finished(self.args, output, run):
            return [f"{path} is already done"]
        with (
            resume.journal_of(self.args, output, run) as journal,
            output.hdf5(self.kind, to_json(run)) as draft,
        ):
            execution = replace(self.execution, journal=journal)
            job = Job(self.args, path, stacks, execution, draft, self.methods)
            summary = [str(path), *self.work(job), "", job.speed()]
            if not output.is_hdf5:
                with Progress(output.path.name, sum(map(row_total, job.results)), "rows") as bar:
                    export(job.results, output, bar)
            return summary + self._draw(job, name)

    def _pictures(self, name: str, subjects: Sequence[tuple[str, str]]) -> list[Output]:
        pattern = self.args.plot
        return picture_outputs(self.args, pattern, name, subjects, self.inputs) if pattern else []

    def _draw(self, job: Job, name: str) -> list[str]:
        if not self.args.plot:
            return []
        from .._plots import save_figure

        subjects = [
            (result.name, result.provenance["method"] if self.methods else "")
            for result in job.results
        ]
        pictures = self._pictures(name, subjects)
        for result, picture in zip(job.results, pictures, strict=True):
            with picture:
                save_figure(result.plot(**getattr(self.args, "picture_options", {})), picture)
        return [f"Picture: {picture.path}" for picture in pictures]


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


@contextmanager
def _execution(args: argparse.Namespace) -> Iterator[Execution]:
    execution = Execution(args.threads, args.memory)
    if args.scheduler is None:
        yield execution
        return
    from .._engine.cluster import connect

    with connect(args.scheduler) as client:
        yield replace(execution, client=client)
