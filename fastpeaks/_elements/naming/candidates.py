"""Every way in which an element could lie in the spectrum, and what speaks for and against it.

A candidate puts one of an element's strong lines, its anchor, on one peak. That fixes the
element's shift and amount, and so the place and area of all its other lines.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._simd.scratch import Floats
from .densities import chance_below, normal, tolerant
from .observed import Observed
from .patterns import Pattern

MAX_OFFSET = 15.0  # eV
ANCHORS = 5  # an element's tallest lines on the axis
ANY_AMOUNT = 1 / 8  # the density of an anchor's ln(area): amounts span a factor of e^8
SCALE_ERROR = 7e-4  # of the energy axis
RESPONSE_DOUBT = 0.6  # in the power of kinetic energy that transmission and overlayers bring
OVERLOOKED = 0.01  # the chance that a line is absent although it should show
UNRESOLVED = 0.85  # splitting over FWHM, up to which a doublet is one peak


class ElementCandidates(NamedTuple):
    """The candidates of one element, one a row."""

    pattern: Pattern
    anchor_peak: NDArray[np.intp]
    is_on_core_line: NDArray[np.bool_]  # or else the anchor is an Auger line
    shift: Floats  # eV: the offset and the chemical shift together
    shift_error: Floats
    amount: Floats  # times the pattern's areas
    gain: Floats  # (candidate, peak): the log of how much likelier the peak becomes
    line: NDArray[np.intp]  # (candidate, peak): which of the pattern's lines that is
    absence: Floats  # (candidate, line): minus the log of the chance that the line has room

    def shift_cost(self, offsets: Floats) -> Floats:
        """Return minus the log density of the chemical shift at each offset: (offset, row)."""
        element = self.pattern.element
        shift = self.shift - offsets[:, None]
        sigma = np.hypot(self.shift_error, 0.4)
        low, high = element.shift_range
        usual = np.mean([normal(shift - state, sigma) for state in element.usual_shifts], axis=0)
        within = chance_below(shift - low, sigma) - chance_below(shift - high, sigma)
        outside = np.abs(shift - np.clip(shift, low, high))
        charged_apart = np.exp(-outside / 1.5) / (high - low + 3)
        return -np.log(0.6 * usual + 0.38 * within / (high - low) + 0.02 * charged_apart)


class _AsPeaks(NamedTuple):
    """Each line as each peak would show it, with any partner that it does not resolve."""

    energy: Floats  # (line, peak)
    log_area: Floats
    width_density: Floats


class _Match(NamedTuple):
    """How far each peak is from each line of each candidate: (candidate, line, peak)."""

    misplaced: Floats  # eV
    excess: Floats  # of ln(area)
    energy_sigma: Floats  # (candidate, line)
    area_sigma: Floats

    def density(self, seen: Observed) -> Floats:
        """Return the density of each peak's energy and ln(area), if it is that line."""
        energy_sigma = np.hypot(self.energy_sigma[..., None], seen.energy_error)
        area_sigma = np.hypot(self.area_sigma[..., None], seen.size_error)
        # A peak may lose area in many ways, but one that is far too large needs another cause.
        too_large = normal(self.excess, 1.2 * area_sigma)
        too_small = tolerant(self.excess, area_sigma)
        return tolerant(self.misplaced, energy_sigma) * np.where(
            self.excess > 0, too_large, too_small
        )


def find_candidates(pattern: Pattern, seen: Observed, clutter: Floats) -> ElementCandidates | None:
    """Return an element's candidates, or None if no peak is near any of its strong lines."""
    fwhm = np.hypot(pattern.fwhm, seen.resolution)
    anchor, peak = _anchors(pattern, seen, fwhm)
    if not len(anchor):
        return None
    shown = _as_peaks(pattern, seen, fwhm)
    shift = seen.energy[peak] - shown.energy[anchor, peak]
    log_amount = seen.log_area[peak] - shown.log_area[anchor, peak]
    energy_sigma, area_sigma = _tolerances(pattern, anchor)
    match = _Match(
        misplaced=seen.energy - shown.energy - shift[:, None, None],
        excess=seen.log_area - shown.log_area - log_amount[:, None, None],
        energy_sigma=np.hypot(energy_sigma, seen.energy_error[peak, None]),
        area_sigma=np.hypot(area_sigma, seen.size_error[peak, None]),
    )
    weight = shown.width_density * np.where(pattern.is_optional, 0.5, 1.0)[:, None] / clutter
    is_tied = pattern.same_group[anchor]
    density = _following_leaders(match, pattern, seen, weight, is_tied)
    density[np.arange(len(anchor)), :, peak] = 0  # the anchor's peak says nothing more
    density[np.arange(len(anchor)), anchor, peak] = ANY_AMOUNT
    odds = density * weight
    odds[odds < odds.max(axis=2, keepdims=True)] = 0  # a line makes one peak only

    room = seen.room(
        pattern.energy + shift[:, None], fwhm, match.energy_sigma, seen.is_local[peak, None]
    )
    spare = np.log(room / pattern.area) - log_amount[:, None]
    return ElementCandidates(
        pattern,
        anchor_peak=peak,
        is_on_core_line=np.array([not pattern.lines[line].is_auger for line in anchor]),
        shift=shift,
        shift_error=np.hypot(pattern.sigma.energy[anchor], seen.energy_error[peak]),
        amount=np.exp(log_amount),
        gain=np.log1p(odds.max(axis=1)),
        line=odds.argmax(axis=1),
        absence=_absence(pattern, spare / match.area_sigma),
    )


def _following_leaders(
    match: _Match, pattern: Pattern, seen: Observed, weight: Floats, is_tied: NDArray[np.bool_]
) -> Floats:
    """Return the densities, with the lesser lines of a group judged from the peak of its strongest.

    Splittings and ratios are known far better than energies and areas. The lines that `is_tied`
    marks follow the anchor already.
    """
    odds = (match.density(seen) * weight)[:, pattern.leader]
    peak = odds.argmax(axis=2)
    at_leader = np.arange(len(peak))[:, None], pattern.leader, peak
    tolerance = np.hypot(match.energy_sigma[:, pattern.leader], seen.energy_error[peak])
    has_leader = (odds.max(axis=2) > 1) & (np.abs(match.misplaced[at_leader]) < 2.5 * tolerance)
    follows = has_leader & (pattern.leader != np.arange(len(pattern.lines))) & ~is_tied
    energy_sigma = np.hypot(pattern.sigma.splitting, seen.energy_error[peak])
    area_sigma = np.hypot(pattern.sigma.ratio, seen.size_error[peak])
    followed = _Match(
        match.misplaced - (follows * match.misplaced[at_leader])[..., None],
        match.excess - (follows * match.excess[at_leader])[..., None],
        np.where(follows, energy_sigma, match.energy_sigma),
        np.where(follows, area_sigma, match.area_sigma),
    )
    is_leaders_peak = follows[..., None] & (peak[..., None] == np.arange(len(seen.energy)))
    return np.where(is_leaders_peak, 0.0, followed.density(seen))


def _absence(pattern: Pattern, spare_room: Floats) -> Floats:
    """Return the cost of each line, given by how many σ its room exceeds its area."""
    has_room = OVERLOOKED + (1 - OVERLOOKED) * chance_below(spare_room + 1, 1.0)
    absence = np.where(pattern.is_optional, 0.0, -np.log(has_room))
    # Whatever hides one line of a shell or series hides the others, so only the worst counts.
    absence[absence < (absence[:, None] * pattern.same_group).max(axis=2)] = 0
    return absence


def _anchors(
    pattern: Pattern, seen: Observed, fwhm: Floats
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return the pairs of a strong line and a peak that an offset and a shift could join."""
    low, high = pattern.element.shift_range
    shift = seen.energy - pattern.energy[:, None]
    is_near = (low - MAX_OFFSET - 2 < shift) & (shift < high + MAX_OFFSET + 2)
    is_on_axis = (seen.axis[0] - 5 < pattern.energy) & (pattern.energy < seen.axis[-1] + 5)
    is_in_partner = (pattern.partner_area > 1) & (np.abs(pattern.partner_gap) < 0.7 * fwhm)
    may_anchor = is_on_axis & ~pattern.is_optional & ~is_in_partner
    height = np.where(may_anchor, pattern.area / fwhm, 0.0)
    is_strong = height >= np.sort(height)[-ANCHORS:][0]
    is_strong &= height > 0.02 * height.max()
    anchor, peak = np.nonzero(is_near & is_strong[:, None])
    return anchor, peak


def _as_peaks(pattern: Pattern, seen: Observed, fwhm: Floats) -> _AsPeaks:
    gap = pattern.partner_gap[:, None]
    merged = pattern.partner_area[:, None] * unresolved(
        gap, np.minimum(seen.fwhm, 2 * fwhm[:, None])
    )
    partner_share = merged / (1 + merged)
    variance_of_pair = partner_share * (1 - partner_share) * gap**2
    pair_fwhm = np.sqrt(fwhm[:, None] ** 2 + 2.355**2 * variance_of_pair)
    widening = seen.log_fwhm - np.log(pair_fwhm)
    # Chemistry can widen a core line at will, but nothing makes it narrower than its lifetime.
    wider = np.hypot(pattern.sigma.fwhm[:, None], seen.size_error)
    narrower = np.hypot(pattern.sigma.narrowing[:, None], seen.size_error)
    width_density = tolerant(widening / np.where(widening > 0, wider, narrower), 1.0)
    return _AsPeaks(
        pattern.energy[:, None] + partner_share * gap,
        np.log(pattern.area[:, None] * (1 + merged)),
        2 * width_density / (wider + narrower),
    )


def unresolved(gap: float | Floats, fwhm: float | Floats) -> Floats:
    """Return how much of a line `gap` eV away is part of a peak of this width, from 0 to 1."""
    return np.exp2(-np.square(np.square(gap / (UNRESOLVED * fwhm))))


def _tolerances(pattern: Pattern, anchor: NDArray[np.intp]) -> tuple[Floats, Floats]:
    """Return the σ of each line's energy and ln(area), given the anchor's: (candidate, line)."""
    sigma = pattern.sigma
    together = pattern.same_group[anchor]
    energy = np.where(together, sigma.splitting, np.hypot(sigma.energy, sigma.energy[anchor, None]))
    area = np.where(together, sigma.ratio, np.hypot(sigma.area, sigma.area[anchor, None]))
    distance = pattern.energy - pattern.energy[anchor, None]
    log_speed = np.log(pattern.kinetic_energy / pattern.kinetic_energy[anchor, None])
    return np.hypot(energy, SCALE_ERROR * distance), np.hypot(area, RESPONSE_DOUBT * log_speed)
