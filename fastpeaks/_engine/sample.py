"""Reads a few scattered spectra, and no chunk more than once."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._stack.boxes import Box, corner_of, cut, shape_of, size_of
from .spectra import Spectra
from .threads import Work


def sampling(
    spectra: Spectra, indices: NDArray[np.int64], rows: NDArray[Any], size: int
) -> Iterator[Work[None]]:
    """The work of putting these spectra into `rows`, with reads of about `size` bytes."""
    positions = np.stack(np.unravel_index(indices, spectra.shape), axis=-1)
    sharing_chunks = defaultdict(list)
    for row, cell in enumerate((positions // spectra.chunk).tolist()):
        sharing_chunks[tuple(cell)].append(row)

    def read(members: list[int], box: Box, channels: slice) -> None:
        values = spectra.read(box, channels).reshape(*shape_of(box), -1)
        first = spectra.channels.start
        wanted = tuple((positions[members] - corner_of(box)).T)
        rows[members, channels.start - first : channels.stop - first] = values[wanted]

    chunk = spectra.source.chunk[spectra.energy_axis]
    for members in sharing_chunks.values():
        sides = zip(*positions[members].tolist(), strict=True)
        box = tuple(slice(min(side), max(side) + 1) for side in sides)
        # With a chunk an image the box can be the whole stack, so it is read in bands of energy.
        chunk_bytes = size_of(box) * spectra.summed * chunk * spectra.dtype.itemsize
        band = chunk * max(1, size // chunk_bytes)
        for (channels,) in cut((spectra.channels,), (band,)):
            yield partial(read, members, box, channels)
