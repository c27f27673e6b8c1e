"""Tells whether the work found at an output is of the very run that is asked for now."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np

from .._engine.journal import Journal
from .._errors import FastpeaksError
from .._hdf5 import HDF5_ERRORS, open_hdf5
from .._results.header import has_header, read_provenance, to_json
from .._results.peak_file import PeakWriter
from .._results.region import Region
from .._results.sources import files_behind
from .._version import __version__

if TYPE_CHECKING:
    from .batch import Job

# What these say changes no result, or is described otherwise.
_FREE = ("files", "region", "output", "force", "resume", "plot", "threads", "memory", "scheduler")


def describe_run(
    job: Job, settings: Mapping[str, Any], other_inputs: Sequence[Path] = ()
) -> dict[str, Any]:
    """All that decides the result. Each key is worded for 'KEY has changed'."""
    files = {str(p.resolve()): p.stat() for p in [*files_behind(job.stacks), *other_inputs]}
    run = {
        "the version of fastpeaks": __version__,
        # Programs can set the time of modification back, but not that of the last change.
        "the input": {name: (s.st_size, s.st_mtime_ns, s.st_ctime_ns) for name, s in files.items()},
        "--region": [stack.name for stack in job.stacks],
        **settings,
    }
    return json.loads(to_json(run))


def options_given(job: Job, names: Iterable[str]) -> dict[str, Any]:
    values = {f"--{name.replace('_', '-')}": getattr(job.args, name) for name in names}
    return {flag: str(v.resolve()) if isinstance(v, Path) else v for flag, v in values.items()}


def is_finished(job: Job, run: Mapping[str, Any]) -> bool:
    """Whether --resume finds nothing to do, since the output is this run's HDF5 result."""
    output = job.output
    if job.args.resume and not (job.args.plot or output.has_kept_work):
        with suppress(*HDF5_ERRORS):
            if h5py.is_hdf5(output.path):
                with open_hdf5(output.path) as file:
                    return has_header(file) and json.loads(file.attrs["run"]) == run
    return False


def with_journal(
    work: Callable[[Job], Sequence[str]], kind: str, other_inputs: Sequence[Path], job: Job
) -> Sequence[str]:
    """Do the work, with the blocks that a stopped run has finished taken from its journal."""
    options = options_given(job, (name for name in vars(job.args) if name not in _FREE))
    run = describe_run(job, {"the command": kind} | options, other_inputs)
    if is_finished(job, run):
        return [f"{job.path} is already done"]
    job.output.run = to_json(run)
    with (
        job.output.journal(resume=job.args.resume) as path,
        closing(Journal(path, run)) as journal,
    ):
        _check_same(job, journal.run, run)
        job.execution = replace(job.execution, journal=journal)
        return work(job)


def claim(draft: h5py.File, job: Job, run: Mapping[str, Any]) -> list[h5py.Group]:
    """Mark a new draft as this run's, and refuse that of another. Returns the tables begun."""
    with job.output.earlier_work_read():
        begun = [draft[name] for name in draft]
        if not begun:
            draft.attrs["run"] = to_json(run)
        earlier = json.loads(draft.attrs.get("run", "{}"))
    _check_same(job, earlier, run)
    return begun


def _check_same(job: Job, earlier: Mapping[str, Any], run: Mapping[str, Any]) -> None:
    for key, now in run.items():
        if (then := earlier.get(key)) != now:
            values = "" if isinstance(now, dict) else f" from {_typed(then)} to {_typed(now)}"
            raise _changed(job, f"{key} has changed{values}")


def settle(writer: PeakWriter) -> None:
    """Make the table one that a resumed run can go on with."""
    writer.flush()
    writer.group.attrs.modify("checksums", np.array(writer.checksums, np.uint32))


def reopened(group: h5py.Group, job: Job, region: Region, noise: Mapping[str, Any]) -> PeakWriter:
    """A table that was begun, if it is as it was settled and its noise is measured the same."""
    with job.output.earlier_work_read():
        writer = PeakWriter(group, region)
        if writer.checksums != group.attrs["checksums"].tolist():
            raise ValueError(f"the table of {region.name!r} fails its checksum")
        if to_json(read_provenance(group)["noise"]) != to_json(noise):
            raise _changed(job, f"the noise of {region.name!r} has changed")
    return writer


def _changed(job: Job, what: str) -> FastpeaksError:
    return FastpeaksError(
        f"cannot resume {job.output.path}: {what}; repeat the stopped run as it was, "
        "or leave out --resume to start afresh"
    )


def _typed(value: object) -> str:
    if isinstance(value, list):
        return " ".join(map(_typed, value))
    return "none" if value is None else str(value)
