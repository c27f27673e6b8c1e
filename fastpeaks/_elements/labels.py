"""The labels of a `Lines`, worked out from what it holds."""

import numpy as np

from .._errors import FastpeaksError, warn
from .._results.base import origin_of, region_of
from .._results.lines import Lines
from .context import in_context, is_survey, survey_beside
from .naming import Prior
from .peaks import nearest_peaks
from .recognition import Recognition, is_source_clear, recognitions
from .summed import Summed

LIKELY = 1.0  # the score from which the element of a prominent line is named


def line_labels(lines: Lines) -> list[str]:
    """Return for each line a label such as "Sn 3d5/2", or "" where that is in doubt."""
    try:
        with np.errstate(all="ignore"):
            labels = _named(lines) if len(lines) else []
    except FastpeaksError:  # as with an axis of channel numbers
        labels = []
    except Exception as error:  # the measurements must not be lost for want of their labels
        warn(f"the lines of {lines.name!r} could not be labelled ({error!r}); try identify")
        labels = []
    return labels or [""] * len(lines)


def _named(lines: Lines) -> list[str]:
    """Return the labels; or none, if too little is known about the axis."""
    summed, prior = in_context(_summed(lines), Prior(), survey_beside(origin_of(lines).stack))
    region = summed.region
    if region.energy_kind == "unknown" and not (region.photon_energy or is_survey(region)):
        return []
    found = recognitions(summed, prior)
    if region.photon_energy or is_source_clear(found):
        return _labels(found[0], lines)
    if region.energy_kind != "binding":
        return []
    # Core lines have the same binding energy under every source.
    by_source = zip(*(_labels(one, lines) for one in found), strict=True)
    return [labels[0] if len(set(labels)) == 1 else "" for labels in by_source]


def _summed(lines: Lines) -> Summed:
    trail = lines.provenance
    excess = max(trail["excess_gains"].values(), default=1.0)
    gains = excess * np.array(trail["noise"]["gains"])
    described = region_of(lines), lines.summed_spectrum, gains
    if trail["method"] == "windows":
        return Summed(*described)
    return Summed(*described, lines.energy, lines.significance, lines.mean_fwhm)


def _labels(found: Recognition, lines: Lines) -> list[str]:
    energy = found.scale.of(lines.energy)
    peaks = nearest_peaks(found.seen, energy, np.full(len(lines), found.seen.resolution))
    labels = [found.naming.labels[peak] if peak >= 0 else "" for peak in peaks]
    named = found.sure + [one for one in found.likely if found.naming.evidence[one] > LIKELY]
    return [label if label.partition(" ")[0] in named else "" for label in labels]
