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
    line_labels = [_line_label(peak, lines, seen) for peak in range(len(lines))]
    parents = [" ".join(label.split()[:2]) for label in line_labels]
    is_line = np.array([line is not None for line in lines])
    labels = list(line_labels)
    is_unexplained = np.zeros(len(lines), bool)
    for peak in np.flatnonzero(~is_line):
        loss = causes.loss[peak] * is_line
        satellite = causes.x_ray_satellite[peak] * is_line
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


def _line_label(peak: int, lines: list[Expected | None], seen: Observed) -> str:
    """A doublet that shows as one peak is named by its shell: "Si 2p"."""
    line = lines[peak]
    if line is None:
        return ""
    if not line.partner_area or unresolved(line.partner_gap, 1.5 * seen.fwhm[peak]) < 0.5:
        return line.name
    near = np.flatnonzero(np.abs(seen.energy - seen.energy[peak]) < 1.5 * abs(line.partner_gap))
    members = {other.name for i in near if (other := lines[i]) and other.group == line.group}
    return line.name if len(members) > 1 else line.group
