"""Tells whether the work found at an output is of the very run that is asked for now."""

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import h5py

from .._errors import FastpeaksError
from .._hdf5 import HDF5_ERRORS, open_hdf5
from .._results.header import has_header, to_json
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


def claim(draft: h5py.File, job: Job, run: Mapping[str, Any]) -> None:
    """Mark a new draft as this run's, and refuse that of another."""
    if not len(draft):
        draft.attrs["run"] = to_json(run)
    earlier = json.loads(draft.attrs.get("run", "{}"))
    for key, now in run.items():
        if (then := earlier.get(key)) != now:
            values = "" if isinstance(now, dict) else f" from {_typed(then)} to {_typed(now)}"
            raise changed(job, f"{key} has changed{values}")


def changed(job: Job, what: str) -> FastpeaksError:
    return FastpeaksError(
        f"cannot resume {job.output.path}: {what}; repeat the stopped run as it was, "
        "or leave out --resume to start afresh"
    )


def _typed(value: object) -> str:
    if isinstance(value, list):
        return " ".join(map(str, value))
    return "none" if value is None else str(value)
