"""What a region's name, and the survey in the same file, say about a narrow scan."""

import re
import warnings
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from .. import _readers
from .._analysis import Execution, Treatment, prepare
from .._errors import FastpeaksError, FastpeaksWarning
from .._reference import lines_in_name, periodic_table
from .._results.region import Region
from .._stack import ELECTRONVOLTS, Stack
from .._stack.sampling import spread_over
from .naming import Prior
from .recognition import Recognition, recognise
from .summed import Summed, sum_up

SURVEY_SPAN = 300.0  # eV; a region that covers less is a narrow scan
SAMPLE = 64  # spectra of a survey that stand for it when it only lends its names

_AUGER = re.compile(r"\b([A-Z][a-z]?)[ _]?(?:KLL|KVV|LMM|LVV|MNN|MVV|NOO)")


def span(region: Region | Stack) -> float:
    """Return the eV that a region covers."""
    return (
        float(np.ptp(region.energy)) * ELECTRONVOLTS[region.energy_units]
        if region.energy.size
        else 0.0
    )


def is_survey(region: Region | Stack) -> bool:
    return span(region) >= SURVEY_SPAN


def named_symbols(region: Region | Stack) -> tuple[str, ...]:
    """Return the elements whose lines a narrow scan is named after."""
    if is_survey(region):
        return ()
    auger = [symbol for symbol in _AUGER.findall(region.name) if symbol in periodic_table()]
    return (*(line.symbol for line in lines_in_name(region.name)), *auger)


def in_context(summed: Summed, prior: Prior, survey: Recognition | None) -> tuple[Summed, Prior]:
    """Give a narrow scan what its name and a survey know: elements, offset and source."""
    region = summed.region
    expected = named_symbols(region) or (survey.sure if survey else ())
    prior = replace(prior, expected=(*prior.expected, *expected))
    if survey:
        known = survey.region
        if survey.sure and region.photon_energy in (None, known.photon_energy):
            prior = replace(prior, offset=survey.naming.offset + known.offset - region.offset)
        if not region.photon_energy:
            region = replace(region, photon_energy=known.photon_energy, technique=known.technique)
        if region.energy_kind == "unknown":
            region = replace(region, energy_kind=known.energy_kind)
    return replace(summed, region=region), prior


def survey_beside(stack: Stack | None) -> Recognition | None:
    """Name the widest survey in the file of a narrow scan; None if there is none to be had."""
    if stack is None or stack.path is None or is_survey(stack):
        return None
    try:
        changed = stack.path.stat().st_mtime_ns
        return _survey_in(stack.path, changed, tuple(stack.open_options.items()))
    except (FastpeaksError, OSError, TypeError):
        return None


@lru_cache(maxsize=4)  # each region of a file asks in turn
def _survey_in(
    path: Path, changed: int, options: tuple[tuple[str, Any], ...]
) -> Recognition | None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FastpeaksWarning)  # the user has not asked for this region
        with _readers.open(path, **dict(options)) as file:
            surveys = [stack for stack in file.values() if is_survey(stack) and not stack.refusal]
            if not surveys:
                return None
            with prepare(max(surveys, key=span), Treatment(), Execution(threads=1)) as prepared:
                spectra = prepared.take(spread_over(prepared.stack.n_spectra, SAMPLE))
                facts = ("energy_kind", "energy_units", "photon_energy", "technique")
                described = {fact: getattr(prepared.stack, fact) for fact in facts}
                sample = Stack(spectra, prepared.stack.energy, **described)
        with prepare(sample, Treatment(), Execution(threads=1)) as prepared:
            return recognise(sum_up(prepared, search=False).summed, Prior())
