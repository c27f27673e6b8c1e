"""What a block's header says of its values. It is worked out once for all blocks that share it."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from .... import _labels as labels
from ...text import finite, label, positive, quoted, scan_count
from .syntax import Texts

NO_UNITS = ("d", "n")  # dimensionless, not defined
_TECHNIQUES = {"XPS": "XPS", "UPS": "UPS", "AES": "AES", "AES DIR": "AES", "AES DIFF": "AES"}
_BESIDE_THE_SIGNAL = re.compile(r"(?:(?:binding|kinetic) )?energy|(?:\w+ )?time", re.IGNORECASE)


@dataclass(frozen=True)
class Meaning:
    abscissa: str  # label and units
    start: float | None
    step: float | None
    energy_column: int | None  # in an IRREGULAR file
    signal_column: int | None
    further_variables: list[str]  # quoted
    species: str
    settings: dict[str, Any]  # fields of Spectrum


@lru_cache(maxsize=256)
def interpret(
    technique: Texts,
    source: Texts,
    species: Texts,
    transition: Texts,
    abscissa: Texts,
    ordinates: Texts,
    dwell_time: Texts,
    scans: Texts,
) -> Meaning:
    texts = [label(text) for text in ordinates]
    variables = dict(enumerate(zip(texts[::2], texts[1::2], strict=True)))
    start = step = energy = None
    if abscissa:
        axis = label(" ".join(abscissa[:2]))
        start, step = map(finite, abscissa[2:])
    else:
        energy = next((i for i, v in variables.items() if labels.is_energy(" ".join(v))), 0)
        axis = " ".join(variables.pop(energy))
    signal = next((i for i, (name, _) in variables.items() if _may_be_signal(name)), None)
    quantity, units = ("", "") if signal is None else variables.pop(signal)

    method, kind = label(technique[0]).upper(), labels.energy_kind(axis)
    is_photoemission = method in ("XPS", "UPS") and "photon" not in axis.lower()
    photon_energy = positive(source[0]) if is_photoemission else None
    if method == "XPS" and kind != "binding" and not photon_energy:
        method = ""  # Auger spectra are exported like this
    settings = {
        "energy_kind": kind,
        "energy_units": labels.energy_units(axis),
        "photon_energy": photon_energy,
        "units": quantity if units in ("", *NO_UNITS) else units,
        "technique": _TECHNIQUES.get(method, ""),
        "dwell_time": positive(dwell_time[0]),
        "scans": scan_count(scans[0]),
        "refusal": labels.DIFFERENTIATED if method == "AES DIFF" else labels.refusal(quantity),
    }
    further = [quoted(name) for name, _ in variables.values()]
    line = label(f"{species[0]} {transition[0]}")
    return Meaning(axis, start, step, energy, signal, further, line, settings)


def _may_be_signal(name: str) -> bool:
    return not (name.lower().startswith("transm") or _BESIDE_THE_SIGNAL.fullmatch(name))
