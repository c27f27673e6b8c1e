"""The words for each peak, once the elements are chosen."""

import numpy as np
from numpy.typing import NDArray

from .candidates import unresolved
from .clutter import Clutter
from .observed import Observed
from .patterns import Expected

FAR_FETCHED = 3e-5  # a density below which a cause explains nothing, though it may be the best


def peak_labels(
    lines: list[Expected | None], seen: Observed, causes: Clutter
) -> tuple[list[str], NDArray[np.bool_]]:
    """Name each peak as its line, or as a loss or satellite of one. Also mark the unexplained."""
    pairs = zip(lines, seen.fwhm, strict=True)
    line_labels = [_line_label(line, fwhm, lines) if line else "" for line, fwhm in pairs]
    parents = [" ".join(label.split()[:2]) for label in line_labels]
    is_line = np.array([line is not None for line in lines])
    labels, is_unexplained = list(line_labels), np.zeros(len(lines), bool)
    for peak in np.flatnonzero(~is_line):
        loss, satellite = causes.loss[peak] * is_line, causes.x_ray_satellite[peak] * is_line
        unknown = max(causes.noise[peak] + causes.stray[peak], FAR_FETCHED)
        if causes.valence_band[peak] > max(unknown, loss.sum(), satellite.sum()):
            continue
        if satellite.sum() > max(unknown, loss.sum()):
            labels[peak] = f"{parents[satellite.argmax()]} X-ray satellite"
        elif loss.sum() > unknown:
            labels[peak] = f"{parents[loss.argmax()]} loss"
        else:
            is_unexplained[peak] = True
    return labels, is_unexplained


def _line_label(line: Expected, fwhm: float, others: list[Expected | None]) -> str:
    """A doublet that shows as one peak is named by its shell: "Si 2p"."""
    members = {o.name for o in others if o and o.group == line.group and o.partner_area}
    is_blend = len(members) == 1 and unresolved(line.partner_gap, 1.5 * fwhm) > 0.5
    return line.group if line.partner_area and is_blend else line.name
