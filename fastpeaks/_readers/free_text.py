"""The settings that lines of free text give, as in `Dwell time: 5 ms` or `Pass energy (eV) 20`."""

import re
from typing import Any

from .text import positive, positive_integer

_MAX_DWELL_TIME = 60  # seconds
_ELECTRONVOLTS = {"": 1, "ev": 1, "kev": 1e3}
_SECONDS = {"": 1, "s": 1, "sec": 1, "ms": 1e-3}
# A field of Spectrum, the words for it, and the size of each unit. The first that is found counts.
_SETTINGS: list[tuple[str, str, dict[str, float]]] = [
    (
        "photon_energy",
        r"(?:photon|excitation|characteristic|source)[ _]energy|\bhv\b",
        _ELECTRONVOLTS,
    ),
    ("dwell_time", r"dwell(?:[ _]?time)?|(?<!total )acquisition time", _SECONDS),
    ("dwell_time", r"time per step", _SECONDS | {"": 1e-3}),
    ("scans", r"(?:number of|no\.(?: of)?) (?:scans|sweeps)|(?:^|; )(?:scans|sweeps)", {"": 1}),
    ("pass_energy", r"pass[ _]?energy", _ELECTRONVOLTS),
    ("work_function", r"work[ _]?function", _ELECTRONVOLTS),
]
_VALUE = r"[\W_]*([a-z]{0,3})\W*?(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?) ?([a-z]*)"  # units, number, units


def stated_settings(lines: list[str]) -> dict[str, Any]:
    """Return fields of Spectrum, each from the last line that gives it."""
    found: dict[str, Any] = {}
    for name, words, sizes in _SETTINGS:
        if name not in found and (value := _value(lines, words, sizes)):
            found[name] = value
    if found.get("dwell_time", 0) > _MAX_DWELL_TIME:  # milliseconds, with no units
        del found["dwell_time"]
    if "scans" in found:
        found["scans"] = positive_integer(str(found["scans"]))
    return found


def _value(lines: list[str], words: str, sizes: dict[str, float]) -> float | None:
    pattern = re.compile(f"(?:{words}){_VALUE}", re.IGNORECASE)
    for line in reversed(lines):
        found = {
            value * sizes[units]
            for before, number, after in pattern.findall(line)
            if (value := positive(number)) and (units := (before or after).lower()) in sizes
        }
        if found:
            return found.pop() if len(found) == 1 else None  # else each column has its own
    return None
