"""Regions that were recorded differently are put on one scale by the lines that they share.

That is a measurement, so it is better than what the files say of pass energies and times.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..._errors import warn
from ..context import is_survey
from .choosing import PlacedLines
from .measuring import area_in_sum
from .scans import NamedScan
from .sensitivity import are_timed, efficiency
from .signals import ElementSignal, best_signal, doubt_by_nature, is_covered, line_choices

MOST_DOUBT = 0.25  # the relative error up to which a tie is made
LEAST_DOUBT = 0.03  # that backgrounds bring, however strong a line is


def tie_to_survey(
    signals: Sequence[ElementSignal], lines: PlacedLines, shirley: bool
) -> dict[NamedScan, float]:
    """Return by what factor each region is more efficient than its facts imply, if known."""
    used = list(dict.fromkeys(signal.scan for signal in signals))
    survey = next(iter(lines))
    groups: dict[object, list[ElementSignal]] = {}
    for signal in signals:
        groups.setdefault(_setting(signal.scan, used), []).append(signal)
    if len(groups) == 1:
        return {}
    ties: dict[NamedScan, float] = {}
    for group in groups.values() if is_survey(survey.stack) else ():
        tie = 1.0 if group[0].scan is survey else _tie(group, survey, lines, used, shirley)
        ties |= {signal.scan: tie for signal in group if tie}
    _warn_of_loose(used, ties)
    # Regions with no tie rely on their facts, and so they go with the narrow scans that have one.
    narrow = [tie for scan, tie in ties.items() if scan is not survey]
    return (
        {scan: ties.get(scan, float(np.median(narrow or [1.0]))) for scan in used} if narrow else {}
    )


def _setting(scan: NamedScan, used: Sequence[NamedScan]) -> object:
    """Regions with the same setting are comparable as they are."""
    if is_survey(scan.stack) or not are_timed(used):
        return scan
    return scan.stack.pass_energy, scan.found.scale.photon_energy


def _tie(
    group: Sequence[ElementSignal],
    survey: NamedScan,
    lines: PlacedLines,
    used: Sequence[NamedScan],
    shirley: bool,
) -> float | None:
    compared = list(dict.fromkeys([*used, survey]))
    log_ratios = []
    weights = []
    for signal in group:
        for name, members in line_choices(signal.symbol, lines[survey]):
            if name != signal.name or not is_covered(members, survey):
                continue
            twin = best_signal(name, members, survey, lines[survey])
            (area, error), (twin_area, twin_error) = (
                area_in_sum(s, shirley) for s in (signal, twin)
            )
            if not (area > 0 and twin_area > 0):
                continue
            expected = efficiency(signal, used) / efficiency(twin, compared)
            log_ratios.append(math.log(area / twin_area / expected))
            doubt = math.hypot(
                LEAST_DOUBT,
                twin.doubt - doubt_by_nature(members),
                error / area,
                twin_error / twin_area,
            )
            weights.append(doubt**-2)
    if sum(weights) < MOST_DOUBT**-2:
        return None
    return math.exp(np.average(log_ratios, weights=weights))


def _warn_of_loose(used: Sequence[NamedScan], ties: dict[NamedScan, float]) -> None:
    """Warn where neither the file nor a survey says how the regions compare."""
    loose = ", ".join(repr(scan.name) for scan in used if scan not in ties)
    if not loose:
        return
    remedy = "quantify the survey alone (--region), or give factors that allow for it"
    has_transmission = all(scan.stack.transmission is not None for scan in used)
    if len({scan.found.scale.photon_energy for scan in used}) > 1:
        warn(f"the regions differ in photon energy, and are taken to share one flux; {remedy}")
    elif not are_timed(used):
        warn(f"counting times are not known, and are taken to be equal in {loose}; {remedy}")
    elif not has_transmission and not all(scan.stack.pass_energy for scan in used):
        warn(f"pass energies are not known, and are taken to be equal in {loose}; {remedy}")
    elif not has_transmission and len({scan.stack.pass_energy for scan in used}) > 1:
        warn(
            "the regions differ in pass energy and have no transmission function, so areas are "
            f"taken to grow in proportion to it, which may be far off; {remedy}"
        )
