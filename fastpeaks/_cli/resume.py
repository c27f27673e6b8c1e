"""Resuming a stopped run: whether the work at an output is that of the very same run."""

import argparse
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from .._engine.journal import Journal
from .._errors import FastpeaksError
from .._results.header import header_at
from .._results.output import Output
from .._results.sources import files_behind
from .._results.text import to_json
from .._stack import Stack
from .._version import __version__
from .options import flag_of
from .terminal import USER_ERRORS

# What these options say changes no result, or is described otherwise.
_FREE = (
    "files",
    "is_batch",
    "wide",
    "region",
    "output",
    "force",
    "resume",
    "plot",
    "picture_options",
    "threads",
    "memory",
    "scheduler",
)

RunRecord = Mapping[str, Any]  # all that decides a result; each key is worded for 'KEY has changed'


def describe_run(
    args: argparse.Namespace, kind: str, stacks: Sequence[Stack], other_inputs: Sequence[Path]
) -> RunRecord:
    files = {str(file.resolve()): file.stat() for file in [*files_behind(stacks), *other_inputs]}
    run: dict[str, Any] = {
        "the command": kind,
        "the version of fastpeaks": __version__,
        # Programs can set the time of modification back, but not that of the last change.
        "the input": {name: (s.st_size, s.st_mtime_ns, s.st_ctime_ns) for name, s in files.items()},
        "--region": [stack.name for stack in stacks],
    }
    for name, value in vars(args).items():
        if name not in _FREE:
            run[flag_of(name)] = value.resolve() if isinstance(value, Path) else value
    return json.loads(to_json(run))


def is_finished(args: argparse.Namespace, output: Output, run: RunRecord) -> bool:
    """Whether --resume finds nothing to do, since the output is this run's HDF5 result."""
    if not args.resume or args.plot or output.has_kept_work:
        return False
    return header_at(output.path).get("run") == to_json(run)


@contextmanager
def journal_of(args: argparse.Namespace, output: Output, run: RunRecord) -> Iterator[Journal]:
    """Open the output's journal, and refuse to go on with that of another run."""
    with output.journal(resume=args.resume) as path, closing(Journal(path, run)) as journal:
        for key, now in run.items():
            if (then := journal.run.get(key)) != now:
                values = "" if isinstance(now, dict) else f" from {_typed(then)} to {_typed(now)}"
                raise FastpeaksError(
                    f"cannot resume {output.path}: {key} has changed{values}; repeat the stopped "
                    "run as it was, or leave out --resume to start afresh"
                )
        yield journal


@contextmanager
def offered(output: Output) -> Iterator[None]:
    """Add to any error that leaves finished blocks behind how to go on from them."""
    try:
        yield
    except (*USER_ERRORS, KeyboardInterrupt) as error:
        has_own_remedy = re.search(r"[ (]--[a-z]", str(error))  # an option, and so another run
        if output.has_kept_work and not has_own_remedy:
            error.add_note("repeat the command with --resume to go on from the finished blocks")
        raise


def _typed(value: object) -> str:
    if isinstance(value, list):
        return " ".join(map(_typed, value))
    return "none" if value is None else str(value)
