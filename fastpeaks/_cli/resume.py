"""Tells whether the work found at an output is of the very run that is asked for now."""

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import h5py
import numpy as np

from .._errors import FastpeaksError
from .._hdf5 import HDF5_ERRORS, open_hdf5
from .._results.header import has_header, read_provenance, to_json
from .._results.peak_file import PeakWriter
from .._results.region import Region
from .._results.sources import files_behind
from .._version import __version__
from .batch import Job

_OPTIONS = ("dataset", "energy", "axis", "range", "bin", "gain")


def describe_run(job: Job, methods: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """All that decides the result. Each key is worded for 'KEY has changed'."""
    files = {str(path.resolve()): path.stat() for path in files_behind(job.stacks)}
    run = {
        "the version of fastpeaks": __version__,
        # Programs can set the time of modification back, but not that of the last change.
        "the input": {name: (s.st_size, s.st_mtime_ns, s.st_ctime_ns) for name, s in files.items()},
        "--region": [stack.name for stack in job.stacks],
        "--method": list(methods),
        **{f"--{name}": getattr(job.args, name) for name in _OPTIONS},
    }
    for method, parameters in methods.items():
        run |= {f"{name} of {method}": value for name, value in parameters.items()}
    return json.loads(to_json(run))


def is_finished(job: Job, run: Mapping[str, Any]) -> bool:
    """Whether the output already is this run's HDF5 result."""
    if not job.output.can_resume and h5py.is_hdf5(job.output.path):
        with suppress(*HDF5_ERRORS), open_hdf5(job.output.path) as file:
            return has_header(file) and json.loads(file.attrs["run"]) == run
    return False


def claim(draft: h5py.File, job: Job, run: Mapping[str, Any]) -> list[h5py.Group]:
    """Mark a new draft as this run's, and refuse that of another. Returns the tables begun."""
    with job.output.earlier_work_read():
        begun = [draft[name] for name in draft]
        if not begun:
            draft.attrs["run"] = to_json(run)
        earlier = json.loads(draft.attrs.get("run", "{}"))
    for key, now in run.items():
        if (then := earlier.get(key)) != now:
            values = "" if isinstance(now, dict) else f" from {_typed(then)} to {_typed(now)}"
            raise _changed(job, f"{key} has changed{values}")
    return begun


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
        return " ".join(map(str, value))
    return "none" if value is None else str(value)
