"""What a composition rests on, in sentences for its summary and its file."""

from collections.abc import Mapping, Sequence

from .recipe import Recipe
from .scans import NamedScan
from .sensitivity import are_timed, own_factor
from .signals import ElementSignal

MAGIC_ANGLE = 54.7  # degrees, at which all orbitals emit alike


def assumptions(
    signals: Sequence[ElementSignal], recipe: Recipe, ties: Mapping[NamedScan, float], shirley: bool
) -> list[str]:
    scans = list(dict.fromkeys(signal.scan for signal in signals))
    background = "Shirley" if shirley else "linear"
    return [
        f"The sample is taken to be uniform, and areas lie above a {background} background",
        *_of_factors(signals, recipe),
        _of_transmission(scans),
        *_of_regions(scans, ties),
    ]


def _of_factors(signals: Sequence[ElementSignal], recipe: Recipe) -> list[str]:
    own = [signal.symbol for signal in signals if own_factor(signal, recipe) is not None]
    if len(own) == len(signals):
        return ["Factors are your own; errors are from counting and overlaps alone"]
    said = [
        "Factors are cross-section times attenuation length, good to some tens of percent",
        "Errors are from counting and overlaps, and leave that out",
    ]
    angle = signals[0].scan.stack.source_angle
    if angle and abs(angle - MAGIC_ANGLE) > 6:
        said.append(
            f"The source is at {angle:g} degrees, whose effect on s lines is not allowed for"
        )
    return said + [f"The factors of {', '.join(own)} are your own"] * bool(own)


def _of_transmission(scans: Sequence[NamedScan]) -> str:
    stated = [scan.stack.transmission is not None for scan in scans]
    if all(stated):
        return "Areas are divided by the file's transmission function"
    lack = "Not all regions have a" if any(stated) else "There is no"
    is_retarding = any(scan.stack.analyser_mode == "FRR" for scan in scans)
    taken = "grow with kinetic energy" if is_retarding else "be flat"
    return f"{lack} transmission function, so it is taken to {taken}"


def _of_regions(scans: Sequence[NamedScan], ties: Mapping[NamedScan, float]) -> list[str]:
    if len(scans) == 1:
        return []
    times = "Counting times are allowed for" if are_timed(scans) else "Counting times are not known"
    if ties:
        return ["The regions are put on one scale by the lines that they share with the survey"]
    energies = {scan.stack.pass_energy for scan in scans}
    if None in energies:
        return [times, "Pass energies are not known, and are taken to be equal"]
    return [times + (", and so are the pass energies" if len(energies) > 1 else "")]
