"""Photon energy, dwell time and the like, under the names that instruments give them."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._errors import FastpeaksError, warn
from ..._labels import analyser_mode, energy_kind
from ..._stack import ELECTRONVOLTS, EnergyKind
from .signal import Signal
from .tree import Node, numbers, once_a_node, text, words

SETTINGS_GROUPS = ("attrs", "attr", "diags", "snaps", "meta", "metadata")
MAX_VALUES = 100_000  # a setting may be stored again at each point of a scan
UNKNOWN = 1e9  # and above: VAMAS and its converters write 1e37, and others 0

_SECONDS = {
    **dict.fromkeys(["s", "sec", "second", "seconds"], 1.0),
    **dict.fromkeys(["ms", "msec", "millisecond", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "\xb5s", "\u03bcs", "microsecond", "microseconds"], 1e-6),
}
_ELECTRONVOLTS = ELECTRONVOLTS | dict.fromkeys(["ev", "electronvolt", "electron_volt"], 1.0)
_DEGREES = dict.fromkeys(["deg", "degree", "degrees", "°"], 1.0) | {"rad": 180 / np.pi}
_TECHNIQUES = {"XPS": {"xps", "haxpes"}, "UPS": {"ups"}, "AES": {"aes", "auger"}}


class Quantity(NamedTuple):
    """A numeric setting: its names, in letters and digits alone, and the size of each unit."""

    keys: str
    unit_sizes: Mapping[str, float]
    most: float = UNKNOWN


PHOTON_ENERGY = Quantity(
    "incidentenergy photonenergy hv hnu excitationenergy monoenergy", _ELECTRONVOLTS
)
PASS_ENERGY = Quantity("passenergy scientapassenergy epass", _ELECTRONVOLTS)
WORK_FUNCTION = Quantity("workfunction", _ELECTRONVOLTS)
SOURCE_ANGLE = Quantity("sourceanalyzerangle sourceanalyserangle", _DEGREES, most=180.001)
SCANS = Quantity(
    "scans numberofscans nscans noscans sweeps numberofsweeps iterations numberofiterations", {}
)
# No analyser dwells for a minute on a channel: that is a whole run's time, or milliseconds.
DWELL_TIME = Quantity("dwelltime dwell timeperchannel steptime", _SECONDS, most=60)
# NXdetector defines this as the time for which a frame was counted...
COUNT_TIME = Quantity("counttime", _SECONDS)
# ...but the converters to NXxps store the dwell time in it.
NXXPS_DWELL_TIME = DWELL_TIME._replace(keys=f"{DWELL_TIME.keys} counttime")


class InstrumentSettings:
    """Looks outwards from a signal; the nearest place that has a setting decides it."""

    def __init__(self, signal: Signal) -> None:
        self._signal = signal
        self._places = list(dict.fromkeys(_places(signal.node)))
        self._dwell_time = NXXPS_DWELL_TIME if signal.dialect == "NXxps" else DWELL_TIME

    def units(self) -> str:
        return self._signal.node.label("units", "unit") or self._signal.settings.get("units", "")

    def technique(self) -> str:
        said = words(self._text("method technique"))
        named = (name for name, clues in _TECHNIQUES.items() if said & clues)
        return next(named, "XPS" if self._signal.dialect == "NXxps" and not said else "")

    def analyser_mode(self) -> str:
        said = self._text("energyscanmode analysermode analyzermode scanmode")
        return analyser_mode(said.replace("_", " "))

    def energy_kind(self) -> EnergyKind:
        return energy_kind(self._text("energyscale energymode energytype"))

    def dwell_time(self) -> float | None:
        return self.number(self._dwell_time)

    def scans(self) -> int | None:
        counts = (values[0] for values in self._steady(SCANS))
        return next((int(count) for count in counts if count.is_integer()), None)

    def counting_time(self, shape: tuple[int, ...]) -> NDArray[np.float64] | float | None:
        """Return the seconds a channel, for all spectra or for each. `shape` has energy last."""
        dwell_time = self._for_spectra(self._dwell_time, shape)
        if dwell_time is not None:
            scans = self._for_spectra(SCANS, shape)
            return dwell_time * (1 if scans is None else scans)
        frame_time = self._for_spectra(COUNT_TIME, shape)
        # One time for many spectra may be that of each or of all.
        if frame_time is None or np.size(frame_time) < np.prod(shape[:-1]):
            return None
        is_swept = "swept" in words(self._text("acquisitionmode"))
        return frame_time / shape[-1] if is_swept else frame_time

    def photon_energy(self) -> float | None:
        if self.technique() == "AES":  # the beam is of electrons
            return None
        values = next(self._steady(PHOTON_ENERGY), None)
        if values and max(values) > 1.01 * min(values):
            warn(
                f"the file gives photon energies of {min(values):g} and {max(values):g} eV, "
                "so neither is used"
            )
            return None
        return values[0] if values else None

    def number(self, quantity: Quantity) -> float | None:
        """Return a setting that is the same throughout the scan."""
        return next((values[0] for values in self._steady(quantity)), None)

    def member(self, name: str) -> Node | None:
        """Return the nearest group or dataset of this name."""
        return next(filter(None, (place.child(name) for place in self._places)), None)

    def _for_spectra(
        self, quantity: Quantity, shape: tuple[int, ...]
    ) -> NDArray[np.float64] | float | None:
        """Return a setting that is given for each spectrum, or else is the same for all."""
        for place in self._series(quantity):
            for values in place:
                if len(values) == np.prod(shape[:-1]) > 1:
                    return values.reshape(shape[:-1])
        return self.number(quantity)

    def _text(self, keys: str) -> str:
        found = (text(value) for place in self._lookups(keys) for value, _ in place)
        return next(filter(None, found), "")

    def _steady(self, quantity: Quantity) -> Iterator[list[float]]:
        """Yield, for each place that has any, the values under names that do not vary."""
        for place in self._series(quantity):
            if steady := [float(v[0]) for v in place if v.max() < 1.001 * v.min()]:
                yield steady

    def _series(self, quantity: Quantity) -> Iterator[list[NDArray[np.float64]]]:
        """Yield, place by place, the believable values under each of the quantity's names."""
        for place in self._lookups(quantity.keys):
            found = []
            for value, units in place:
                is_bare = not (units and quantity.unit_sizes)
                size = 1.0 if is_bare else quantity.unit_sizes.get(units.strip(), np.nan)
                values = np.array(numbers(value)) * size
                if values.size and 0 < values.min() <= values.max() < quantity.most:
                    found.append(values)
            yield found

    def _lookups(self, keys: str) -> Iterator[list[tuple[Any, str]]]:
        """Yield, place by place, the value and units of each of these settings that it has."""
        own = self._signal.settings
        yield [(own[key], "") for key in keys.split() if key in own]
        for place in self._places:
            is_monochromator = keys == PHOTON_ENERGY.keys and place.nexus_class == "NXmonochromator"
            wanted = ["energy"] if is_monochromator else keys.split()
            yield [_value(place, place.settings[key]) for key in wanted if key in place.settings]


def _value(place: Node, name: str) -> tuple[Any, str]:
    field = place.child(name)
    try:
        if field is None:
            return place.attribute(name), place.label(f"{name}_units")
        if field.is_dataset and field.size <= MAX_VALUES:
            return field.read(), field.label("units", "unit")
    except FastpeaksError as error:
        warn(f"a setting is left out: {error}")
    return None, ""


def _places(node: Node) -> Iterator[Node]:
    """Yield the groups and datasets that may hold a dataset's settings, the nearest first."""
    original = node.find(node.label("target")) if "target" in node.attribute_names else None
    for place in node.lineage:
        yield place
        yield from filter(None, map(place.child, SETTINGS_GROUPS))
        if place is node.parent and original and original.parent:
            yield original.parent  # the detector whose data is linked here
        if place.nexus_class in ("NXentry", "NXsubentry") or "instrument" in place.links:
            yield from _apparatus(place, node)


def _apparatus(entry: Node, node: Node) -> Iterator[Node]:
    """Yield the parts of a NeXus instrument that bear on this dataset."""
    parts = _instrument_parts(entry)
    beams = [part for part in parts if part.nexus_class == "NXbeam" or "beam" in part.name[:4]]
    beams = [beam for beam in beams if "pump" not in beam.name]
    probes = [beam for beam in beams if words(beam.name) & {"probe", "xray"} or beam.name == "beam"]
    yield from probes or _if_alone(beams)
    yield from (p for p in parts if p.nexus_class == "NXmonochromator" and "pump" not in p.name)

    detectors = [part for part in parts if part.nexus_class.endswith("detector")]
    namesakes = [part for part in detectors if node.parent and part.name == node.parent.name]
    yield from namesakes or _if_alone(detectors)

    yield from _if_alone([part for part in parts if "electronanaly" in part.name])
    yield from _if_alone([part for part in parts if part.name == "energydispersion"])
    yield from filter(None, [entry.find("instrument/source_probe/transformations")])
    yield from filter(None, [entry.child("transmission_correction")])


@once_a_node
def _instrument_parts(entry: Node) -> list[Node]:
    holders = [
        child
        for child in entry.children
        if child.name == "instrument" or child.nexus_class in ("NXinstrument", "NXsample")
    ]
    parts = [part for holder in holders for part in holder.children if part.is_group]
    return parts + [d for part in parts if "electronanaly" in part.name for d in part.children]


def _if_alone(nodes: list[Node]) -> list[Node]:
    return nodes if len(nodes) == 1 else []
