"""Photon energy, dwell time and the like, under the names that instruments give them."""

from collections.abc import Iterator
from typing import Any

from ..._errors import FastpeaksError, warn
from ..._stack import ELECTRONVOLTS, EnergyKind
from .scales import energy_kind
from .signal import Signal
from .tree import Node, numbers, text, words

_PHOTON_KEYS = ("incidentenergy", "photonenergy", "hv", "hnu", "excitationenergy", "monoenergy")
_DWELL_KEYS = ("dwelltime", "dwell", "counttime", "timeperchannel", "steptime")
_SCAN_KEYS = (
    "scans",
    "numberofscans",
    "nscans",
    "noscans",
    "sweeps",
    "numberofsweeps",
    "iterations",
    "numberofiterations",
)
_KIND_KEYS = ("energyscale", "energymode", "energytype")
_SECONDS = {
    **dict.fromkeys(["s", "sec", "second", "seconds"], 1.0),
    **dict.fromkeys(["ms", "msec", "millisecond", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "\xb5s", "\u03bcs", "microsecond", "microseconds"], 1e-6),
}
_ELECTRONVOLTS = ELECTRONVOLTS | dict.fromkeys(["ev", "electronvolt", "electron_volt"], 1.0)
_TECHNIQUES = {"XPS": {"xps", "haxpes"}, "UPS": {"ups"}, "AES": {"aes", "auger"}}
_SETTINGS_GROUPS = ("attrs", "meta", "metadata")
_MAX_VALUES = 100_000  # a setting may be stored again at each point of a scan


class Settings:
    """Looks outwards from a signal; the nearest place that has a setting decides it."""

    def __init__(self, signal: Signal) -> None:
        self._signal = signal
        self._places = list(dict.fromkeys(_places(signal.node)))

    def units(self) -> str:
        return self._signal.node.label("units", "unit") or self._signal.settings.get("units", "")

    def technique(self) -> str:
        said = words(self._text("method", "technique"))
        named = (name for name, clues in _TECHNIQUES.items() if said & clues)
        return next(named, "XPS" if self._signal.dialect == "NXxps" and not said else "")

    def energy_kind(self) -> EnergyKind:
        return energy_kind(self._text(*_KIND_KEYS))

    def dwell_time(self) -> float | None:
        return next((values[0] for values in self._quantities(_DWELL_KEYS, _SECONDS)), None)

    def scans(self) -> int | None:
        counts = (values[0] for values in self._quantities(_SCAN_KEYS, {}))
        return next((int(count) for count in counts if count.is_integer()), None)

    def photon_energy(self) -> float | None:
        if self.technique() == "AES":  # the beam is of electrons
            return None
        values = next(self._quantities(_PHOTON_KEYS, _ELECTRONVOLTS), None)
        if values and max(values) > 1.01 * min(values):
            warn(
                f"the file gives photon energies of {min(values):g} and {max(values):g} eV, "
                "so neither is used"
            )
            return None
        return values[0] if values else None

    def _text(self, *keys: str) -> str:
        found = (text(value) for place in self._lookups(keys) for value, _ in place)
        return next(filter(None, found), "")

    def _quantities(self, keys: tuple[str, ...], sizes: dict[str, float]) -> Iterator[list[float]]:
        """Place by place, the settings that are steady and positive. 0 and 1e37 mean unknown."""
        for place in self._lookups(keys):
            found = []
            for value, units in place:
                values = numbers(value)
                size = sizes.get(units, None if units and sizes else 1.0)
                if (
                    values
                    and size
                    and 0 < min(values) <= max(values) < min(1.001 * min(values), 1e9)
                ):
                    found.append(values[0] * size)
            if found:
                yield found

    def _lookups(self, keys: tuple[str, ...]) -> Iterator[list[tuple[Any, str]]]:
        """Place by place, the value and units of each of these settings that it has."""
        yield [(self._signal.settings[key], "") for key in keys if key in self._signal.settings]
        for place in self._places:
            wanted = keys
            if keys is _PHOTON_KEYS and place.nexus_class == "NXmonochromator":
                wanted = ("energy",)
            yield [_value(place, place.settings[key]) for key in wanted if key in place.settings]


def _value(place: Node, name: str) -> tuple[Any, str]:
    field = place.child(name)
    try:
        if field is None:
            return place.attribute(name), place.label(f"{name}_units")
        if field.is_dataset and field.size <= _MAX_VALUES:
            return field.read(), field.label("units", "unit")
    except FastpeaksError as error:
        warn(f"a setting is left out: {error}")
    return None, ""


def _places(node: Node) -> Iterator[Node]:
    original = node.find(node.label("target")) if "target" in node.attribute_names else None
    for place in node.lineage:
        yield place
        yield from filter(None, map(place.child, _SETTINGS_GROUPS))
        if place is node.parent and original and original.parent:
            yield original.parent  # the detector whose data is linked here
        if place.nexus_class in ("NXentry", "NXsubentry") or "instrument" in place.links:
            yield from _apparatus(place, node)


def _apparatus(entry: Node, node: Node) -> Iterator[Node]:
    """The parts of a NeXus instrument that bear on this signal."""
    holders = [
        child
        for child in entry.children
        if child.name == "instrument" or child.nexus_class in ("NXinstrument", "NXsample")
    ]
    parts = [part for holder in holders for part in holder.children if part.is_group]
    parts += [d for part in parts if "electronanaly" in part.name for d in part.children]

    beams = [part for part in parts if part.nexus_class == "NXbeam" or "beam" in part.name[:4]]
    beams = [beam for beam in beams if "pump" not in beam.name]
    probes = [beam for beam in beams if words(beam.name) & {"probe", "xray"} or beam.name == "beam"]
    yield from probes or beams[: len(beams) == 1]
    yield from (p for p in parts if p.nexus_class == "NXmonochromator" and "pump" not in p.name)

    detectors = [part for part in parts if part.nexus_class.endswith("detector")]
    namesakes = [part for part in detectors if node.parent and part.name == node.parent.name]
    yield from namesakes or detectors[: len(detectors) == 1]
