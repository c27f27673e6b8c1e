"""From a file's regions to a composition whose blocks are still to be measured."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ..._errors import FastpeaksError, warn
from ..._fit.result import Fit
from ..._reference import element
from ..._results.base import Pending
from ..._results.composition import NARROW_SCANS, Composition
from ..._results.origin import Origin
from ..._results.region import Region
from ..._stack import Axis, Stack
from ..context import is_survey
from ..identification import inferred_facts, reported_peaks, warn_of_doubts, with_photon_energy
from ..naming import Prior
from .assumptions import assumptions
from .cautions import warn_of_signals
from .choosing import PlacedLines, choose_signals
from .composing import Composer
from .measuring import curves_of
from .placed import place_lines
from .recipe import Recipe, recipe_text
from .scans import NamedScans, Opener, read_scans
from .sensitivity import efficiency, factor_of
from .signals import ElementSignal, can_subtract
from .states import split_by
from .tying import tie_to_survey
from .unmixing import unmixing


def plan_composition(
    stacks: Sequence[Stack], recipe: Recipe, fits: Sequence[Fit], opener: Opener
) -> Pending[Composition]:
    """Name the elements in one pass over each region. The pieces are a second pass."""
    stacks = [with_photon_energy(stack, recipe.photon_energy) for stack in stacks]
    scans = read_scans(stacks, opener, Prior(recipe.asked))
    lead = scans.lead
    region = _against_depth(lead.found.region, recipe.sputter_rate)
    if len(scans.together) > 1 and not is_survey(lead.stack):
        region = replace(region, name=NARROW_SCANS)
    warn_of_doubts(lead.found)
    is_auger = lead.found.scale.photon_energy is None
    shirley = recipe.background == "shirley" if recipe.background else not is_auger

    present = _present(scans, recipe)
    lines = {scan: place_lines(scan.found, scans.survey, present) for scan in scans.together}
    reported, others = _signals(present, lines, recipe)
    signals = [*reported, *others]
    used = list(dict.fromkeys(signal.scan for signal in signals))
    factors = np.array([factor_of(signal, recipe) for signal in signals])
    warn_of_signals(reported, factors[: len(reported)], recipe)
    ties = tie_to_survey(signals, lines, shirley)
    efficiencies = [efficiency(signal, used) * ties.get(signal.scan, 1.0) for signal in signals]
    solver = unmixing(signals, factors, np.array(efficiencies), lines)
    splits = split_by(fits, reported, (scans.survey or lead.found).naming.offset)

    known = _known(reported, scans) | {
        "curves": np.array([curves_of(signal, shirley) for signal in reported]),
        "factors": factors[: len(reported)],
        "overlaps": np.array(solver.overlaps[: len(reported)], str),
        "assumptions": np.array(assumptions(reported, recipe, ties, shirley), str),
        "states": np.array([name for split in splits for name in split.names], str),
    }
    provenance = lead.provenance | {
        "method": "quantify",
        "parameters": asdict(recipe),
        "inferred": inferred_facts(lead.first_pass.summed, lead.found),
        "regions": {scan.name: scan.provenance for scan in used if scan is not lead},
        "summed_spectra": lead.first_pass.spectra,
        "ties_to_survey": {scan.name: tie for scan, tie in ties.items()},
        "recipe": recipe_text(replace(recipe, elements=tuple(s.name for s in reported))),
    }
    origin = Origin.of(lead.stack, provenance, *(scan.given for scan in scans.together))
    pieces = Composer(signals, len(reported), solver, splits, shirley).pieces(opener)
    return Pending(Composition, replace(origin, region=region), known, pieces)


def _present(scans: NamedScans, recipe: Recipe) -> list[str]:
    """Return the elements that are asked for, sure, or scanned by name, by atomic number.

    A prominent peak is counted even if its element is not sure, since leaving it out is worse.
    """
    symbols = {*recipe.asked, *(symbol for scan in scans.together for symbol in scan.symbols)}
    symbols |= set(scans.survey.sure if scans.survey else ())
    found = scans.lead.found
    if likely := [
        symbol
        for symbol in found.likely
        if symbol not in (*symbols, *recipe.exclude) and not recipe.elements
    ]:
        rivals = [other for other, symbol in found.naming.instead_of.items() if symbol in likely]
        warn(
            f"{', '.join(likely)} is counted but not sure"
            + f", and might be {' or '.join(rivals)}" * bool(rivals)
            + "; name the elements (--elements) to settle that"
        )
        symbols |= set(likely)
    return sorted(symbols, key=lambda symbol: element(symbol).number)


def _signals(
    present: list[str], lines: PlacedLines, recipe: Recipe
) -> tuple[list[ElementSignal], list[ElementSignal]]:
    """Return the signals of the elements to report, and those of others that may overlap them."""
    chosen = choose_signals(present, lines, recipe)
    wanted = [
        one for one in (recipe.asked if recipe.elements else present) if one not in recipe.exclude
    ]
    regions = ", ".join(repr(scan.name) for scan in lines)
    if lacking := [
        recipe.line_of(symbol) or symbol for symbol in recipe.asked if symbol not in chosen
    ]:
        raise FastpeaksError(f"no line for {', '.join(lacking)} lies in {regions}; leave it out")
    reported = [chosen[symbol] for symbol in wanted if symbol in chosen]
    if not reported:
        raise FastpeaksError(
            f"no element is sure in {regions}; name those to quantify, with elements (--elements)"
        )
    if unmeasured := [symbol for symbol in wanted if symbol not in chosen]:
        warn(
            f"the sample holds {', '.join(unmeasured)}, of which no line lies in {regions}; "
            "the percentages are among the other elements"
        )
    others = [signal for symbol, signal in chosen.items() if symbol not in wanted]
    return reported, [signal for signal in others if _overlaps(signal, reported, lines)]


def _overlaps(other: ElementSignal, reported: Sequence[ElementSignal], lines: PlacedLines) -> bool:
    """Whether an element that is not reported must be measured, to be subtracted."""
    return not other.members[0].line.is_auger and any(
        line.line.symbol == other.symbol and can_subtract(line, signal.window)
        for signal in reported
        for line in lines[signal.scan]
    )


def _against_depth(region: Region, sputter_rate: float | None) -> Region:
    """Turn the axis of a profile into depth. The rate is in nm for each of its units."""
    if sputter_rate is None:
        return region
    varying = [axis for axis in region.axes if len(axis.values) > 1]
    if len(varying) > 1:
        varying = [
            axis for axis in varying if any(w in axis.name.lower() for w in ("sputter", "etch"))
        ]
    if len(varying) != 1 or np.asarray(varying[0].values).dtype.kind not in "iuf":
        raise FastpeaksError(f"{region.name!r} is not a depth profile; leave out the sputter rate")
    (time,) = varying
    if time.units in ("nm", "Å", "µm"):
        raise FastpeaksError(
            f"{region.name!r} is against depth already; leave out the sputter rate"
        )
    depth = Axis("depth", sputter_rate * np.asarray(time.values, np.float64), "nm")
    return replace(region, axes=tuple(depth if axis is time else axis for axis in region.axes))


def _known(signals: Sequence[ElementSignal], scans: NamedScans) -> dict[str, Any]:
    found = scans.lead.found
    symbols = [signal.symbol for signal in signals]
    peaks = reported_peaks(found)
    possible = [
        symbol for symbol, score in (scans.survey or found).naming.evidence.items() if score > 0
    ]
    return {
        "symbols": np.array(symbols, str),
        "lines": np.array([signal.name for signal in signals], str),
        "regions": np.array([signal.scan.name for signal in signals], str),
        "windows": np.array(
            [np.sort(s.scan.found.scale.shown(np.array(s.window))) for s in signals]
        ),
        "left_out": np.array([symbol for symbol in possible if symbol not in symbols], str),
        "summed_spectrum": scans.lead.first_pass.summed.total,
        "peak_energy": found.scale.stored(found.seen.energy[peaks]),
        "peak_labels": np.array(found.naming.labels, str)[peaks],
    }
