"""From the words on a command line to the files and regions that they mean."""

import argparse
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from .. import _readers
from .._engine.selection import channels_in
from .._errors import FastpeaksError, warn
from .._results.text import unique
from .._stack import Stack
from .terminal import counted, report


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
