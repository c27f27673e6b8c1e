"""PShell scans of several regions, whose energy axis is given only by its two ends.

A scan of one region stores its channels' energies, and is read as plain HDF5.
"""

from ..._errors import FastpeaksError
from .scales import Scale, by_length
from .settings import SETTINGS_GROUPS
from .signal import Signal, region_name
from .tree import Node, numbers

DIALECT = "PShell"
# Dataset -> its energy dimension. The spectrum is the image summed over the detector's slices.
_ENERGY_DIMENSIONS = {"ScientaSpectrum": -1, "ScientaImage": 1}


def find(region: Node) -> list[Signal]:
    nodes = [region.child(name) for name in _ENERGY_DIMENSIONS]
    spectra = [node for node in nodes if node and node.is_numeric and node.shape]
    if not spectra or "ScientaChannels" in region.links:
        return []
    first = _channel_limit(region, "ScientaChannelBegin")
    last = _channel_limit(region, "ScientaChannelEnd")
    if not first or not last:
        return []
    signals = [_describe(region, node, first[0], last[0]) for node in spectra]
    if len(set(first)) > 1 or len(set(last)) > 1:
        raise FastpeaksError(
            f"the energy axis of {region.path} differs from spectrum to spectrum; "
            "give an axis that all share with --dataset and --energy"
        )
    for signal in signals[1:]:
        signal.skip_reason = "the detector's slices before they are summed; take it with --dataset"
    return signals


def _channel_limit(region: Node, name: str) -> list[float]:
    """Return the energy of an end channel at each point of the scan, to the nearest meV."""
    scan = region.lineage[:2]
    places = [region, *(home.child(group) for home in scan for group in SETTINGS_GROUPS)]
    field = next((place.child(name) for place in places if place and name in place.links), None)
    return [round(value, 6) for value in numbers(field.read())] if field else []


def _describe(region: Node, node: Node, first: float, last: float) -> Signal:
    dimension = _ENERGY_DIMENSIONS[node.name] % len(node.shape)
    step = (last - first) / max(1, node.shape[dimension] - 1)
    scales = [Scale("energy", dimension, units="eV", start=first, step=step)]
    others = [other for other in range(len(node.shape)) if other != dimension]
    for home in region.lineage[:2]:
        for name in home.texts("Writables"):  # the motors that the scan moves
            if motor := home.child(name):
                scales += by_length(motor, node.shape, others)
    scans = [group for group in region.lineage[-1].children if group.name.startswith("scan")]
    name = region.name if len(scans) == 1 else region_name(region)
    return Signal(node, scales, DIALECT, name, settings={"energyscale": "kinetic"})
