"""How likely each peak is if no element's line is behind it.

Every density here is of peaks for each eV, each unit of ln(area) and each unit of ln(FWHM).
"""

from typing import NamedTuple

import numpy as np

from ..._reference import AL_K_ALPHA, MG_K_ALPHA
from ..._simd.scratch import Floats
from .densities import chance_below, normal
from .observed import Observed

ANY_WIDTH = 0.35  # the density of ln(FWHM) where nothing is known of it
NOISE_CROSSINGS = 0.22  # noise exceeds z at this times exp(-z²/2) of the channels
NOISE_DOUBT = 1.3  # allows for a gain that is too low, and for ripple in the background
STRAY = 4e-3  # weak peaks with no known cause: ghosts, ripple, and lines that the table lacks
STRAY_PROMINENCE = 0.02  # above which strays become rare
VALENCE_BAND = 5e-3
VALENCE_EDGE = 12.0  # eV up to which that density holds
SHARP_LOSSES = 0.6  # how many a peak has behind it
BROAD_LOSSES = 1.2
SHAKE_UP_REACH = 12.0  # eV behind its parent, within which a loss may belong to one element alone
UNECHOED = 0.15  # the share of further losses that do, as in a layered sample
APART_FROM_PARENT = 0.01  # the share of losses that show in fewer spectra than their parent
SHOULDERS = 0.3  # on the other side of each peak, within a few times its FWHM

# Of a source with no monochromator: eV below each line, and area over that of the line. Kα3 and
# Kα4 are taken together, as are Kα5 and Kα6; the last is Kβ.
X_RAY_SATELLITES = {
    AL_K_ALPHA: ((10.4, 0.10), (21.5, 0.007), (69.7, 0.006)),
    MG_K_ALPHA: ((9.0, 0.12), (18.6, 0.010), (48.5, 0.005)),
}


class Clutter(NamedTuple):
    """The densities of the causes that need no further element."""

    noise: Floats
    stray: Floats
    valence_band: Floats
    loss: Floats  # (peak, parent)
    shoulder: Floats  # (peak, parent)
    x_ray_satellite: Floats  # (peak, parent)

    @property
    def total(self) -> Floats:
        from_parents = self.loss + self.shoulder + self.x_ray_satellite
        return self.noise + self.stray + self.valence_band + from_parents.sum(axis=1)


class _Pairs(NamedTuple):
    """Each peak against each possible parent: (peak, parent)."""

    behind: Floats  # eV
    log_ratio: Floats  # of areas
    log_widening: Floats

    def small_child(self) -> Floats:
        """Return the density of ln(area) for a feature of about a sixteenth of its parent."""
        return normal(self.log_ratio - np.log(0.06), 1.0) * (self.log_ratio < 0)


def clutter(seen: Observed, photon_energy: float | None) -> Clutter:
    """Return the density of each cause at each peak."""
    z = seen.significance / NOISE_DOUBT
    noise = NOISE_CROSSINGS / seen.step * z**2 * np.exp(-(z**2) / 2) * ANY_WIDTH
    stray = STRAY / (1 + (seen.prominence / STRAY_PROMINENCE) ** 3)
    valence_band = VALENCE_BAND * chance_below(VALENCE_EDGE - seen.energy, 4.0)
    if photon_energy is None:
        valence_band = np.zeros_like(valence_band)

    pairs = _Pairs(
        behind=seen.energy[:, None] - seen.energy,
        log_ratio=np.log(seen.area[:, None] / seen.area),
        log_widening=np.log(seen.fwhm[:, None] / seen.fwhm),
    )
    shoulder = SHOULDERS * _exponential(-pairs.behind, 1.5 * seen.fwhm) * ANY_WIDTH
    shoulder *= pairs.small_child()
    satellite = _x_ray_satellites(seen, pairs, photon_energy)
    return Clutter(noise, stray, valence_band, _losses(seen, pairs), shoulder, satellite)


def _losses(seen: Observed, pairs: _Pairs) -> Floats:
    """Sharp losses lie close behind their parent; broad ones are plasmons, near 20 eV."""
    behind = pairs.behind
    sharp = SHARP_LOSSES * _exponential(behind, 10.0) * pairs.small_child()
    sharp *= normal(pairs.log_widening - 0.2, 0.6)
    broad = BROAD_LOSSES * _exponential(behind, 14.0) * behind / 14.0
    broad *= normal(pairs.log_ratio - np.log(0.13), 1.0)
    broad *= normal(np.log(seen.fwhm[:, None] / 9), 0.55)

    # All electrons cross the same solid, so a loss recurs behind the tallest peaks.
    is_echoed = np.ones(behind.shape, bool)
    fwhm = np.broadcast_to(seen.fwhm[:, None], behind.shape)
    for tallest in np.argsort(seen.height)[-2:]:
        room = seen.room(seen.energy[tallest] + behind, fwhm, np.ones(behind.shape))
        is_echoed &= room > 0.25 * np.exp(pairs.log_ratio) * seen.area[tallest]
    density = (sharp + broad) * np.where(is_echoed | (behind < SHAKE_UP_REACH), 1.0, UNECHOED)
    # A loss shows wherever its parent does, so a local peak is seldom that of a widespread one.
    return density * np.where(seen.is_local[:, None] & ~seen.is_local, APART_FROM_PARENT, 1.0)


def _x_ray_satellites(seen: Observed, pairs: _Pairs, photon_energy: float | None) -> Floats:
    density = np.zeros_like(pairs.behind)
    for gap, area in _satellites_of_source(seen, photon_energy):
        of_place = normal(pairs.behind + gap, np.hypot(0.7, 0.15 * seen.fwhm))
        of_area = normal(pairs.log_ratio - np.log(area), 0.6)
        density += of_place * of_area * normal(pairs.log_widening - 0.2, 0.5)
    return density


def _satellites_of_source(
    seen: Observed, photon_energy: float | None
) -> tuple[tuple[float, float], ...]:
    """Return the source's satellites, unless the tallest peaks show that it has none."""
    for source, satellites in X_RAY_SATELLITES.items():
        if photon_energy and abs(photon_energy - source) < 1:
            gap, area = satellites[0]
            tallest = np.argsort(seen.height)[-2:]
            fwhm = seen.fwhm[tallest]
            room = seen.room(seen.energy[tallest] - gap, fwhm, np.ones_like(fwhm))
            is_possible = (room > 0.4 * area * seen.area[tallest]).all()
            return satellites if is_possible or source == MG_K_ALPHA else ()
    return ()


def _exponential(distance: Floats, reach: float | Floats) -> Floats:
    return np.where(distance > 0, np.exp(-np.abs(distance) / reach) / reach, 0.0)
