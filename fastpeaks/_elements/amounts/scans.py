"""The first pass: which regions of a file belong together, and what each of them shows."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from itertools import compress
from typing import Any

from ..._analysis import Prepared
from ..._errors import FastpeaksError, warn
from ..._stack import Stack
from ..context import in_context, is_survey, named_symbols, span, survey_beside
from ..naming import Prior
from ..recognition import Recognition, recognise
from ..summed import FirstPass, sum_up

REPEATS = ("scan", "loop", "repeat", "channel")  # names of axes along which nothing is varied
MOST_NAMED = 4  # regions in one warning

# Prepares a region for one pass. The command line adds a progress bar.
Opener = Callable[[Stack], AbstractContextManager[Prepared]]


@dataclass(frozen=True, eq=False)
class NamedScan:
    """One region, summed and named."""

    given: Stack
    stack: Stack  # describes the spectra as they are analysed
    first_pass: FirstPass
    found: Recognition
    provenance: dict[str, Any]

    @property
    def name(self) -> str:
        return self.stack.name

    @property
    def symbols(self) -> list[str]:
        """The elements that it shows, or that it was recorded for."""
        return list(dict.fromkeys([*self.found.sure, *named_symbols(self.stack)]))


@dataclass(frozen=True, eq=False)
class NamedScans:
    """The regions that have a spectrum for each level or pixel, the widest first."""

    together: list[NamedScan]
    survey: Recognition | None  # which names the elements; it need not be one of those

    @property
    def lead(self) -> NamedScan:
        return self.together[0]


def read_scans(stacks: Sequence[Stack], opener: Opener, prior: Prior) -> NamedScans:
    """Sum and name each region that belongs. One that cannot be named is left out."""
    together, apart = _belonging_together(stacks)
    survey = None
    if not is_survey(together[0]):
        surveys = [stack for stack in apart if is_survey(stack)]
        survey = (
            _read(surveys[0], opener, prior, None).found if surveys else survey_beside(together[0])
        )
    scans = [_read(together[0], opener, prior, survey)] if is_survey(together[0]) else []
    if scans:
        survey = scans[0].found
    failures = []
    for stack in together[len(scans) :]:
        try:
            scans.append(_read(stack, opener, prior, survey))
        except FastpeaksError as error:
            failures.append(error)
    if not scans:
        raise failures[0]
    for failure in failures:
        warn(f"left out of the composition: {failure}")
    return NamedScans(_excited_alike(scans), survey)


def _excited_alike(scans: list[NamedScan]) -> list[NamedScan]:
    """Keep the regions that share a survey's source, since the flux of another is not known."""
    sources = [scan.found.scale.photon_energy or 0.0 for scan in scans]
    if is_survey(scans[0].stack):
        is_alike = [abs(source - sources[0]) < 1 for source in sources]
    else:
        is_alike = [bool(source) == bool(sources[0]) for source in sources]
    if others := [scan.name for scan, keep in zip(scans, is_alike, strict=True) if not keep]:
        warn(f"{_listed(others)} left out, for another source than that of {scans[0].name!r}")
    return list(compress(scans, is_alike))


def _read(stack: Stack, opener: Opener, prior: Prior, survey: Recognition | None) -> NamedScan:
    with opener(stack) as prepared:
        first_pass = sum_up(prepared, search=True)
        found = recognise(*in_context(first_pass.summed, prior, survey))
        provenance = prepared.provenance | {"noise": first_pass.noise.provenance}
        return NamedScan(stack, prepared.stack, first_pass, found, provenance)


def _belonging_together(stacks: Sequence[Stack]) -> tuple[list[Stack], list[Stack]]:
    """Return the regions of the largest shape, and then the others. Both have the widest first."""
    stacks = sorted(stacks, key=span, reverse=True)
    shapes = Counter(map(_shape, stacks))
    # Narrow scans go before a survey only as a set, and only if they are more than repeats.
    has_survey = is_survey(stacks[0])
    telling = [
        stack
        for stack in stacks
        if is_survey(stack)
        or (shapes[_shape(stack)] > 1 and not (has_survey and _is_repeated(stack)))
    ]
    shape = _shape(max(telling or stacks, key=lambda stack: stack.n_spectra))
    together = [stack for stack in stacks if _shape(stack) == shape]
    apart = [stack for stack in stacks if _shape(stack) != shape]
    if left_out := [
        stack.name for stack in apart if is_survey(together[0]) or not is_survey(stack)
    ]:
        warn(
            f"{_listed(left_out)} left out, for another number of spectra than "
            f"{together[0].name!r}; to quantify others, choose the regions (--region)"
        )
    if sum(map(is_survey, together)) > 1:
        warn(
            f"there are several surveys, perhaps of different samples, and only "
            f"{together[0].name!r} is used; choose the regions of one sample (--region)"
        )
        return together[:1], apart
    scanned = Counter((named_symbols(stack), round(stack.energy.mean(), -1)) for stack in together)
    if repeated := [symbols[0] for (symbols, _), count in scanned.items() if symbols and count > 1]:
        warn(
            f"several regions scan the same line of {', '.join(repeated)}, perhaps of different "
            "samples, and only one is used; choose the regions of one sample (--region)"
        )
    return together, apart


def _is_repeated(stack: Stack) -> bool:
    return any(axis.name.lower() in REPEATS for axis in stack.axes if len(axis.values) > 1)


def _shape(stack: Stack) -> tuple[int, ...]:
    return tuple(length for length in stack.shape[:-1] if length != 1)


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else ""
    return ", ".join(map(repr, names[:MOST_NAMED])) + more + (" is" if len(names) == 1 else " are")
