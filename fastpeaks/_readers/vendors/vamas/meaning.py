"""What a block's header says of its values. It is worked out once for all blocks that share it."""

import re
from dataclasses import dataclass
from functools import lru_cache
from operator import itemgetter
from typing import Any

from .... import _labels as labels
from ...text import finite, label, positive, positive_integer, quoted
from . import syntax
from .syntax import Texts, VamasBlock

NO_UNITS = ("d", "n")  # dimensionless, not defined
_TECHNIQUES = {"XPS": "XPS", "UPS": "UPS", "AES": "AES", "AES DIR": "AES", "AES DIFF": "AES"}
_BESIDE_THE_SIGNAL = re.compile(r"(?:(?:binding|kinetic) )?energy|(?:\w+ )?time", re.IGNORECASE)
_DESCRIBING = (
    syntax.TECHNIQUE,
    syntax.SOURCE,
    syntax.SOURCE_ANGLE,
    syntax.ANALYSER_MODE,
    syntax.PASS_ENERGY,
    syntax.WORK_FUNCTION,
    syntax.SPECIES,
    syntax.TRANSITION,
    syntax.ABSCISSA,
    syntax.ORDINATES,
    syntax.DWELL_TIME,
    syntax.SCANS,
)
_describing_lines = itemgetter(*_DESCRIBING)


@dataclass(frozen=True)
class BlockMeaning:
    """The axis of a block, what each of its columns holds, and how it was measured."""

    abscissa: str  # label and units
    start: float | None
    step: float | None
    energy_column: int | None  # in an IRREGULAR file
    signal_column: int | None
    transmission_column: int | None
    further_variables: list[str]  # the other columns' names, in quotes
    species: str  # with the transition: "C 1s"
    fields: dict[str, Any]  # of Spectrum


def interpret(block: VamasBlock) -> BlockMeaning:
    return _interpret(_describing_lines(block.parameters))


@lru_cache(maxsize=256)
def _interpret(lines: tuple[Texts, ...]) -> BlockMeaning:
    header = dict(zip(_DESCRIBING, lines, strict=True))
    texts = [label(text) for text in header[syntax.ORDINATES]]
    variables = dict(enumerate(zip(texts[::2], texts[1::2], strict=True)))  # name and units
    if abscissa := header[syntax.ABSCISSA]:
        energy = None
        axis = label(" ".join(abscissa[:2]))
    else:
        energy = next((i for i, v in variables.items() if labels.is_energy(" ".join(v))), 0)
        axis = " ".join(variables.pop(energy))
    signal = next((i for i, (name, _) in variables.items() if _may_be_signal(name)), None)
    quantity, units = ("", "") if signal is None else variables.pop(signal)
    transmission = next((i for i, (name, _) in variables.items() if _is_transmission(name)), None)
    return BlockMeaning(
        axis,
        start=finite(abscissa[2]) if abscissa else None,
        step=finite(abscissa[3]) if abscissa else None,
        energy_column=energy,
        signal_column=signal,
        transmission_column=transmission,
        further_variables=[quoted(name) for i, (name, _) in variables.items() if i != transmission],
        species=label(f"{header[syntax.SPECIES][0]} {header[syntax.TRANSITION][0]}"),
        fields=_fields(header, axis, quantity, units),
    )


def _fields(header: dict[int, Texts], axis: str, quantity: str, units: str) -> dict[str, Any]:
    """Return the fields of Spectrum, given the labels of the axis and of the signal."""
    method = label(header[syntax.TECHNIQUE][0]).upper()
    kind = labels.energy_kind(axis)
    is_photoemission = method in ("XPS", "UPS") and "photon" not in axis.lower()
    photon_energy = positive(header[syntax.SOURCE][0]) if is_photoemission else None
    if method == "XPS" and kind != "binding" and not photon_energy:
        method = ""  # Auger spectra are exported like this
    mode = labels.analyser_mode(header[syntax.ANALYSER_MODE][0])
    return {
        "energy_kind": kind,
        "energy_units": labels.energy_units(axis),
        "photon_energy": photon_energy,
        "units": quantity if units in ("", *NO_UNITS) else units,
        "technique": _TECHNIQUES.get(method, ""),
        "dwell_time": positive(header[syntax.DWELL_TIME][0]),
        "scans": positive_integer(header[syntax.SCANS][0]),
        "pass_energy": None if mode == "FRR" else positive(header[syntax.PASS_ENERGY][0]),
        "analyser_mode": mode,
        # Kratos writes the work function as a negative number.
        "work_function": abs(finite(header[syntax.WORK_FUNCTION][0]) or 0) or None,
        "source_angle": _source_angle(header[syntax.SOURCE_ANGLE][0]),
        "refusal": labels.DIFFERENTIATED if method == "AES DIFF" else labels.refusal(quantity),
    }


def _source_angle(text: str) -> float | None:
    """Return the source's angle of incidence, in which writers put its angle to the analyser.

    Those that do not know it put 0.
    """
    angle = positive(text)
    return angle if angle and angle <= 180 else None


def _is_transmission(name: str) -> bool:
    return name.lower().startswith("transm")


def _may_be_signal(name: str) -> bool:
    return not (_is_transmission(name) or _BESIDE_THE_SIGNAL.fullmatch(name))
