"""Boxes, which are rectangular parts of an array, and ways to cut them along a grid of cells."""

import itertools
import math
from collections.abc import Iterator, Sequence

Shape = tuple[int, ...]
Box = tuple[slice, ...]  # every slice has a start and a stop within the array, and no step


def whole(shape: Sequence[int]) -> Box:
    return tuple(slice(0, length) for length in shape)


def shape_of(box: Box) -> Shape:
    return tuple(side.stop - side.start for side in box)


def size_of(box: Box) -> int:
    return math.prod(shape_of(box))


def corner_of(box: Box) -> Shape:
    return tuple(side.start for side in box)


def relative(box: Box, origin: Sequence[int]) -> Box:
    return tuple(slice(s.start - o, s.stop - o) for s, o in zip(box, origin, strict=True))


def scaled(box: Box, factors: Sequence[int]) -> Box:
    return tuple(slice(s.start * f, s.stop * f) for s, f in zip(box, factors, strict=True))


def flat_index(position: Sequence[int], shape: Sequence[int]) -> int:
    index = 0
    for place, length in zip(position, shape, strict=True):
        index = index * length + place
    return index


def cut(box: Box, cell: Sequence[int]) -> Iterator[Box]:
    """Yield the parts of a box in C order, on a grid of cells that starts at the array's corner."""
    sides = (
        [
            slice(max(edge, side.start), min(edge + step, side.stop))
            for edge in range(side.start - side.start % step, side.stop, step)
        ]
        for side, step in zip(box, cell, strict=True)
    )
    return itertools.product(*sides)


def cell_around(box: Box, cell: Sequence[int]) -> Shape:
    """Return the corner of the grid's cell in which the box starts."""
    return tuple(side.start - side.start % step for side, step in zip(box, cell, strict=True))


def slab_of(chunk: Sequence[int], shape: Sequence[int]) -> Shape:
    """Return the smallest cell of whole chunks whose elements are consecutive in C order."""
    for axis, length in enumerate(shape):
        if min(chunk[axis], length) > 1:
            return (*[1] * axis, min(chunk[axis], length), *shape[axis + 1 :])
    return (1,) * len(shape)


def grown(cell: Sequence[int], shape: Sequence[int], size: int) -> Shape:
    """Return a multiple of the cell with up to `size` elements, grown along the last axes first."""
    sides = [min(side, length) for side, length in zip(cell, shape, strict=True)]
    for axis in reversed(range(len(shape))):
        sides[axis] = min(shape[axis], sides[axis] * max(1, size // math.prod(sides)))
        if sides[axis] < shape[axis]:
            break
    return tuple(sides)


def boxes_between(start: int, stop: int, shape: Shape) -> list[Box]:
    """Return a few boxes that hold, one after another, the elements from `start` up to `stop`."""
    if not shape:
        return [()] if start < stop else []
    inner = math.prod(shape[1:])
    boxes: list[Box] = []
    while start < stop:
        row, offset = divmod(start, inner)
        rows = 0 if offset else (stop - start) // inner
        if rows:
            boxes.append((slice(row, row + rows), *whole(shape[1:])))
            start += rows * inner
        else:
            end = min(inner, stop - row * inner)
            boxes += [(slice(row, row + 1), *b) for b in boxes_between(offset, end, shape[1:])]
            start += end - offset
    return boxes
