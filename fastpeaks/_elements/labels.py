"""The labels of a `Lines`, worked out from what it holds."""

import numpy as np

from .._errors import FastpeaksError
from .._results.base import origin_of, region_of
from .._results.lines import Lines
from .context import in_context, survey_beside
from .naming import Prior
from .peaks import nearest_peaks
from .recognition import Recognition, is_source_clear, recognitions
from .summed import Summed


def line_labels(lines: Lines) -> list[str]:
    """Return for each line a label such as "Sn 3d5/2", or "" where none is sure."""
    blank = [""] * len(lines)
    if not len(lines):
        return blank
    try:
        summed, prior = in_context(_summed(lines), Prior(), survey_beside(origin_of(lines).stack))
        found = recognitions(summed, prior)
    except FastpeaksError:  # as with an axis of channel numbers
        return blank
    if summed.region.photon_energy or is_source_clear(found):
        return _labels(found[0], lines)
    if summed.region.energy_kind != "binding" or not found:
        return blank
    # Core lines have the same binding energy under every source.
    by_source = zip(*(_labels(one, lines) for one in found), strict=True)
    return [
        first if all(other == first for other in others) else "" for first, *others in by_source
    ]


def _summed(lines: Lines) -> Summed:
    trail = lines.provenance
    excess = max(trail["excess_gains"].values(), default=1.0)
    gains = excess * np.array(trail["noise"]["gains"])
    described = region_of(lines), lines.summed_spectrum, gains, trail["parameters"]["max_width"]
    if trail["method"] == "windows":
        return Summed(*described)
    return Summed(*described, lines.energy, lines.significance, np.full(len(lines), np.nan))


def _labels(found: Recognition, lines: Lines) -> list[str]:
    energy = found.scale.of(lines.energy)
    peaks = nearest_peaks(found.seen, energy, np.full(len(lines), found.seen.resolution))
    labels = [found.naming.labels[peak] if peak >= 0 else "" for peak in peaks]
    return [label if label.partition(" ")[0] in found.sure else "" for label in labels]
