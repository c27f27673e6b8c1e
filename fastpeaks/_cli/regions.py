"""Opening an input file, and choosing the regions that the options ask for."""

import argparse
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from .. import _readers
from .._engine.selection import channels_in
from .._errors import FastpeaksError, warn
from .._stack import Stack
from .terminal import counted, report
from .treatment import picked


class NoRegionMatches(FastpeaksError):
    """The file is sound, but has nothing that --region asks for."""


def open_input(args: argparse.Namespace, path: Path) -> _readers.File:
    """Open a file, or the series that it is the first of."""
    is_series = args.series and path == args.series[0]
    options = {name: getattr(args, name) for name in ("dataset", "energy", "axis", "columns")}
    return _readers.open(args.series if is_series else path, **options)


def named_stacks(args: argparse.Namespace, file: _readers.File) -> list[Stack]:
    """The regions that --region names, or else all. In a batch, a file may lack some of them."""
    if not args.region:
        return list(file.values())
    matches = {word: matching_names(word, list(file)) for word in args.region}
    missing = [word for word, names in matches.items() if not names]
    if missing and (not args.is_batch or len(missing) == len(matches)):
        choices = ", ".join(map(repr, file))
        raise NoRegionMatches(f"{file.path} has no region {missing[0]!r}; choose from {choices}")
    if missing:
        report(f"it has no region {', '.join(map(repr, missing))}", "note", file.path)
    return [file[name] for name in dict.fromkeys(n for names in matches.values() for n in names)]


def matching_names(word: str, names: Sequence[str]) -> list[str]:
    """The name that is this very word, or else all that hold it, whatever their case and spacing.

    So O1s matches "O 1s" and "O1s (as loaded)", and Sn3d matches "Sn3d5". Co1s does not hold O1s.
    """
    if word in names:
        return [word]
    letters = [re.escape(letter) for letter in word if letter.isalnum()]
    if not letters:
        return []
    # No letter or digit comes before. After a letter, digits may follow: the 5 of Sn3d5.
    start = r"(?<![^\W_])"
    end = r"(?![^\W_])" if letters[-1].isdigit() else r"(?![^\W\d_])"
    pattern = re.compile(start + r"[\W_]*".join(letters) + end, re.IGNORECASE)
    return [name for name in names if pattern.search(name)]


def chosen_stacks(args: argparse.Namespace, file: _readers.File) -> list[Stack]:
    """The regions named by --region, or else all those that can be analysed within --range."""
    stacks = named_stacks(args, file)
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
    return picked(args, [stack for stack in stacks if stack.name not in refusals])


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
