"""Waves saved from Igor Pro, whose axes are a start and a step in an attribute."""

import re

from .scales import Scale
from .signal import Signal, derived, region_name
from .tree import Node, numbers, plain_key, texts

DIALECT = "HDF5 with Igor attributes"
_NOTE_KEYS = {"dt": "dwelltime", "ekeb": "energyscale"}


def find(group: Node) -> list[Signal]:
    waves = (node for node in group.datasets if "IGORWaveScaling" in node.attribute_names)
    signals = [_describe(wave) for wave in waves if wave.is_numeric]
    # Without scaling, a wave is plotted against another, which is the plain layout.
    return [signal for signal in signals if signal.scales]


def _describe(wave: Node) -> Signal:
    # Both attributes start with an entry for the values themselves.
    scaling = numbers(wave.attribute("IGORWaveScaling"))[2:]
    value_units, *axis_units = texts(wave.attribute("IGORWaveUnits")) or [""]
    # The first row of labels names the dimensions.
    names = texts(wave.attribute("IGORWaveDimensionLabels"))[: len(wave.shape)]
    scales = []
    for dimension in range(min(len(wave.shape), len(scaling) // 2)):
        step, start = scaling[2 * dimension : 2 * dimension + 2]
        units = axis_units[dimension] if dimension < len(axis_units) else ""
        if units or (step, start) != (1, 0):
            name = "".join(names[dimension : dimension + 1]) or f"axis_{dimension}"
            scales.append(Scale(name, dimension, units=units, start=start, step=step))
    settings = _note(wave.label("IGORWaveNote")) | {"units": value_units}
    return Signal(wave, scales, DIALECT, region_name(wave), derived(wave), settings)


def _note(note: str) -> dict[str, str]:
    """The `key = value` lines of a wave note."""
    pairs = (line.split("=", 1) for line in re.split(r"[\r\n;]", note) if "=" in line)
    settings = {plain_key(key): value.strip() for key, value in pairs}
    settings.pop("steptime", None)  # Scienta writes seconds or milliseconds, and not which
    return {_NOTE_KEYS.get(key, key): value for key, value in settings.items()}
