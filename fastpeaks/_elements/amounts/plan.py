"""From a file's regions to a composition whose blocks are still to be measured."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ..._errors import FastpeaksError, warn
from ..._fit.result import Fit
from ..._reference import element
from ..._results.base import Pending
from ..._results.composition import Composition
from ..._results.fields import ItemPiece
from ..._results.origin import Origin
from ..._results.region import Region
from ..._stack import Axis, Stack
from ..identification import inferred_facts, reported_peaks, warn_of_doubts, with_photon_energy
from ..naming import Prior
from .assumptions import assumptions
from .choosing import Lines, choose_signals
from .measuring import areas_by_block
from .placed import place_lines
from .recipe import Recipe, recipe_text
from .scans import Opener, Scans, read_scans
from .sensitivity import efficiency, factor_of, own_factor
from .signals import Signal, can_subtract
from .states import Split, split_by
from .tying import tie_to_survey
from .unmixing import Unmixing, atomic_percent, unmixing

NOISY = 10.0  # atomic % of error
CROWDED = 0.2  # the relative error from neighbours at which a line gets a warning
NOTICEABLE = 0.005  # if that error is this share of all atoms


def plan_composition(
    stacks: Sequence[Stack], recipe: Recipe, fits: Sequence[Fit], opener: Opener
) -> Pending[Composition]:
    """Name the elements in one pass over each region. The pieces are a second pass."""
    stacks = [with_photon_energy(stack, recipe.photon_energy) for stack in stacks]
    scans = read_scans(stacks, opener, Prior(recipe.asked))
    lead = scans.lead
    region = _against_depth(lead.found.region, recipe.sputter_rate)
    warn_of_doubts(lead.found)
    is_auger = lead.found.scale.photon_energy is None
    shirley = recipe.background == "shirley" if recipe.background else not is_auger

    present = _present(scans, recipe)
    lines = {scan: place_lines(scan.found, scans.survey, present) for scan in scans.together}
    reported, others = _signals(present, lines, recipe)
    signals = [*reported, *others]
    used = list(dict.fromkeys(signal.scan for signal in signals))
    factors = np.array([factor_of(signal, recipe) for signal in signals])
    _warn_of_mixed_factors(reported, recipe)
    _warn_of_crowded_lines(reported, factors)
    ties = tie_to_survey(signals, lines, shirley)
    efficiencies = [efficiency(signal, used) * ties.get(signal.scan, 1.0) for signal in signals]
    solver = unmixing(signals, factors, np.array(efficiencies), lines)
    splits = split_by(fits, reported, (scans.survey or lead.found).naming.offset)

    known = _known(reported, scans) | {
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
        "ties_to_survey": {scan.name: tie for scan, tie in ties.items()},
        "recipe": recipe_text(replace(recipe, elements=tuple(s.name for s in reported))),
    }
    origin = Origin.of(lead.stack, provenance, *(scan.given for scan in scans.together))
    pieces = _Composer(signals, len(reported), solver, splits, shirley).pieces(opener)
    return Pending(Composition, replace(origin, region=region), known, pieces)


@dataclass(frozen=True, eq=False)
class _Composer:
    signals: Sequence[Signal]
    reported: int  # the first so many; the others are measured only for their overlaps
    solver: Unmixing
    splits: Sequence[Split]
    shirley: bool

    def pieces(self, opener: Opener) -> Iterator[ItemPiece]:
        """Keep the areas of all regions but the first, and then go through that one in blocks."""
        rows_of: dict[Any, list[int]] = {}
        for row, signal in enumerate(self.signals):
            rows_of.setdefault(signal.scan, []).append(row)
        streamed, *kept = sorted(rows_of.values(), key=len, reverse=True)
        held = [
            np.concatenate([values for _, values in self._areas(rows, opener)], axis=-1)
            for rows in kept
        ]
        noisy = spectra_seen = 0
        for start, values in self._areas(streamed, opener):
            spectra = values.shape[-1]
            areas = np.empty((2, len(self.signals), spectra))
            areas[:, streamed] = values
            for rows, whole in zip(kept, held, strict=True):
                areas[:, rows] = whole[..., start : start + spectra]
            fields = self._fields(start, *areas)
            noisy += int((fields["error"] > NOISY).any(axis=0).sum())
            spectra_seen += spectra
            yield ItemPiece(start, fields)
        if noisy > 0.1 * spectra_seen:
            warn(
                f"errors exceed {NOISY:g} atomic % in {noisy:,} of {spectra_seen:,} spectra, where "
                "noise also passes for elements that are absent; sum neighbours with bin (--bin)"
            )

    def _areas(self, rows: Sequence[int], opener: Opener) -> Iterator[tuple[int, Any]]:
        return areas_by_block([self.signals[row] for row in rows], self.shirley, opener)

    def _fields(self, start: int, area: Any, area_error: Any) -> dict[str, Any]:
        shown = slice(self.reported)
        amounts, variance = self.solver.amounts(area, area_error)
        percent, error = atomic_percent(amounts[shown], variance[shown])
        fields = {
            "atomic_percent": percent,
            "error": error,
            "area": area[shown],
            "area_error": area_error[shown],
        }
        if self.splits:
            states = [split.percent(percent, error, start) for split in self.splits]
            fields["state_percent"], fields["state_error"] = np.concatenate(states, axis=1)
        return fields


def _present(scans: Scans, recipe: Recipe) -> list[str]:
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


def _signals(present: list[str], lines: Lines, recipe: Recipe) -> tuple[list[Signal], list[Signal]]:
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


def _overlaps(other: Signal, reported: Sequence[Signal], lines: Lines) -> bool:
    """Whether an element that is not reported must be measured, to be subtracted."""
    return not other.members[0].line.is_auger and any(
        line.line.symbol == other.symbol and can_subtract(line, signal.window)
        for signal in reported
        for line in lines[signal.scan]
    )


def _warn_of_mixed_factors(signals: Sequence[Signal], recipe: Recipe) -> None:
    lacking = [signal.name for signal in signals if own_factor(signal, recipe) is None]
    if recipe.factors and lacking:
        warn(
            f"there is no factor of yours for {', '.join(lacking)}, so theory stands in, with "
            "C 1s as 1; give those factors too if yours are on another scale"
        )


def _warn_of_crowded_lines(signals: Sequence[Signal], factors: Any) -> None:
    """Warn where even an element's best line is among others, unless it is a mere trace."""
    areas = np.array([sum(member.area for member in signal.members) for signal in signals])
    amounts = areas / factors[: len(signals)]
    crowded = [
        signal.name
        for signal, amount in zip(signals, amounts, strict=True)
        if signal.bias > CROWDED and signal.bias * amount > NOTICEABLE * amounts.sum()
    ]
    if crowded:
        warn(
            f"other lines crowd {', '.join(crowded)}, and there is none clearer, so those amounts "
            "may be far off; check the windows in the picture, and give your own"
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


def _known(signals: Sequence[Signal], scans: Scans) -> dict[str, Any]:
    found, symbols = scans.lead.found, [signal.symbol for signal in signals]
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
