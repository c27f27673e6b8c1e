"""The samples on offer. Each keeps its look at any size."""

import numpy as np
from numpy.typing import NDArray

from .._stack import Axis
from .materials import ELEMENTS, Line, compound
from .simulation import Sample

Floats = NDArray[np.float64]


def coated_glass(levels: int = 60, channels: int = 2401) -> Sample:
    """Surveys down through a low-emissivity coating: carbon, SnO2, Ag, TiO2, then the glass."""
    depth = np.linspace(0.0, 59.0, levels)
    interfaces = np.array([0.8, 15.0, 27.0, 43.0])  # nm
    materials = (
        compound(C=0.9, O=0.1),
        compound(Sn=1 / 3, O=2 / 3),
        compound(Ag=0.7),
        compound(Ti=1 / 3, O=2 / 3),
        compound(Si=1 / 3, O=2 / 3),
    )

    def composition(indices: NDArray[np.int64]) -> tuple[Floats, Floats]:
        # Sputtering roughens the crater, so deeper interfaces are wider.
        below = _edge(depth[indices, None] - interfaces, 1.2 + 0.05 * interfaces)
        amounts = -np.diff(below, axis=1, prepend=1.0, append=0.0)
        return amounts, 1.5 * amounts[:, -1]  # the glass charges

    axes = (Axis("depth", depth, "nm"),)
    return Sample("profile", axes, np.linspace(1200.0, 0.0, channels), materials, composition)


def patterned_wafer(rows: int = 256, columns: int = 256, channels: int = 200) -> Sample:
    """A map of silicon with an oxide stripe, gold pads and one small beryllium particle."""
    y = np.arange(rows) * (128.0 / rows)
    x = np.arange(columns) * (128.0 / columns)
    materials = (
        (Line("Si 2p", 99.4, 0.25, 1.2),),
        (Line("Si 2p oxide", 103.4, 0.25, 1.6),),
        (Line("Au 4f7/2", 84.0, 0.6, 1.1), Line("Au 4f5/2", 87.7, 0.45, 1.1)),
        (Line("Be 1s", 111.8, 0.045, 1.2),),
    )

    def composition(indices: NDArray[np.int64]) -> tuple[Floats, Floats]:
        pixel_y = y[indices // columns]
        pixel_x = x[indices % columns]

        def disc(centre_x: float, centre_y: float, radius: float) -> Floats:
            distance = np.hypot(pixel_x - centre_x, pixel_y - centre_y)
            return _edge(radius - distance, min(1.0, radius / 8))

        gold = disc(30, 92, 18) + disc(92, 34, 22) + disc(104, 100, 8)
        particle = disc(24, 24, 1.7)
        bare = np.maximum(1 - gold - particle, 0)
        oxide = bare * _edge(16 - np.abs(pixel_x - 0.3 * pixel_y - 44), 1.0)
        amounts = np.stack([bare - oxide, oxide, gold, particle], axis=1)
        return amounts, 0.4 * oxide  # the oxide charges

    axes = (Axis("y", y, "µm"), Axis("x", x, "µm"))
    return Sample("map", axes, np.linspace(117.8, 78.0, channels), materials, composition)


def alloys(spectra: int = 20_000, channels: int = 2401) -> Sample:
    """Surveys of a library of Au-Ag-Cu alloys, in which every spectrum has many peaks."""

    def composition(indices: NDArray[np.int64]) -> tuple[Floats, Floats]:
        phase = 2 * np.pi * (indices[:, None] / 997 + np.arange(3) / 3)
        amounts = (1 + 0.6 * np.sin(phase)) / 3
        shifts = 0.25 * np.sin(indices / 50)
        return amounts, shifts

    axes = (Axis("sample", np.arange(spectra)),)
    materials = (ELEMENTS["Au"], ELEMENTS["Ag"], ELEMENTS["Cu"])
    return Sample("alloys", axes, np.linspace(1200.0, 0.0, channels), materials, composition)


def _edge(distance: Floats, width: float | Floats) -> Floats:
    """Return a step that rises smoothly from 0 to 1 as the distance passes 0."""
    return (1 + np.tanh(distance / width)) / 2
