"""From a summed stack to its elements, on whichever energy scale explains it."""

from dataclasses import replace
from typing import NamedTuple

from .._errors import FastpeaksError
from .._results.region import Region
from .naming import SURE, Naming, Prior, name_peaks
from .naming.observed import Observed
from .peaks import observe
from .scales import AxisReading, possible_scales
from .summed import Summed

DECISIVE = 6.0  # the lead in score that settles which source it was
CONVINCING = 35.0  # a score that no wrong kind of axis reaches, so the less likely are not tried
CLEAR_PEAK = 7.0  # the significance from which a peak is no noise, even if the gain is wrong
PROMINENT = 0.2  # the prominence from which a peak must be some element's line


class Recognition(NamedTuple):
    scale: AxisReading
    seen: Observed
    naming: Naming
    is_source_known: bool = True

    @property
    def region(self) -> Region:
        """The region with all that was found out about its axis."""
        region = self.scale.region
        return region if self.is_source_known else replace(region, photon_energy=None)

    @property
    def sure(self) -> list[str]:
        return [symbol for symbol, evidence in self.naming.evidence.items() if evidence >= SURE]

    @property
    def likely(self) -> list[str]:
        """The elements that are not sure, but are the best explanation of a prominent peak."""
        peaks = zip(self.naming.lines, self.seen.prominence, self.seen.significance, strict=True)
        prominent = [
            line.symbol for line, p, z in peaks if line and p > PROMINENT and z > CLEAR_PEAK
        ]
        return [symbol for symbol in dict.fromkeys(prominent) if symbol not in self.sure]

    @property
    def score(self) -> float:
        return self.naming.score - self.scale.cost


def recognitions(summed: Summed, prior: Prior) -> list[Recognition]:
    """Name the peaks under each reading of the axis; the best comes first."""
    found: list[Recognition] = []
    for scale in possible_scales(summed.region):
        if scale.cost and any(one.score > CONVINCING and not one.scale.cost for one in found):
            break
        seen = observe(summed, scale)
        if seen is None:
            raise FastpeaksError(
                f"{summed.region.name!r} has too few measured channels to name elements; "
                "give a survey or a whole narrow scan"
            )
        found.append(Recognition(scale, seen, name_peaks(seen, scale.photon_energy, prior)))
    return sorted(found, key=lambda one: -one.score)


def recognise(summed: Summed, prior: Prior, *, needs_source: bool = True) -> Recognition:
    """Return the best recognition, or ask for the photon energy if the lines do not show it.

    Without `needs_source`, core lines on a binding axis will do, whatever has excited them.
    """
    found = recognitions(summed, prior)
    if summed.region.photon_energy or is_source_clear(found):
        return found[0]
    if not needs_source and found and found[0].scale.region.energy_kind == "binding":
        return found[0]._replace(is_source_known=False)
    raise FastpeaksError(
        f"{summed.region.name!r} does not state its photon energy, and no Auger lines show it; "
        "give photon_energy (--photon-energy): 1486.6 for Al Kα, or 1253.6 for Mg Kα"
    )


def is_source_clear(found: list[Recognition]) -> bool:
    """Whether the best recognition leads all other sources, and has an Auger line to show for it.

    Without that line, a source could win merely by putting its Auger lines off the axis.
    """
    if not found:
        return False
    best, *others = found
    if not others and best.scale.photon_energy is None:
        return True
    rivals = [one.score for one in others if one.scale.photon_energy != best.scale.photon_energy]
    witnesses = [
        line
        for line, significance in zip(best.naming.lines, best.seen.significance, strict=True)
        if line and line.is_auger and significance > CLEAR_PEAK and line.symbol in best.sure
    ]
    return bool(witnesses) and best.score - max(rivals, default=0.0) > DECISIVE
