"""Between vectors and rows of four values: looking rows up in a table, and summing into one."""

from typing import Any

from llvmlite import ir
from numba import types

from .vectors import Vector, address, operation

ROW = 4  # values


@operation
def table_columns(typing: Any, table: Any, starts: Any, index: Any, lanes: Any) -> Any:
    """Return four vectors, of which the c-th is `table[starts[index : index + lanes] + c]`.

    Whole rows are loaded and then transposed, which takes a quarter of the loads of four gathers,
    and does not depend on the gather instruction, which is slow on many CPUs.
    """
    if not isinstance(lanes, types.IntegerLiteral):
        return None
    count = lanes.literal_value
    result = types.UniTuple(Vector(table.dtype, count), ROW)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        row_type = ir.VectorType(context.get_value_type(table.dtype), ROW)

        def row_for(lane: int) -> Any:
            place = builder.add(values[2], values[2].type(lane))
            start = builder.load(address(context, builder, starts, values[1], place, 1))
            start = context.cast(builder, start, starts.dtype, types.intp)
            pointer = address(context, builder, table, values[0], start, ROW)
            return builder.load(builder.bitcast(pointer, row_type.as_pointer()), align=1)

        rows = [row_for(lane) for lane in range(count)]
        a, b, c, d = (_joined(builder, rows[first::ROW]) for first in range(ROW))
        ab_front, ab_back = (_mixed(builder, a, b, order) for order in _INTERLEAVE_VALUES)
        cd_front, cd_back = (_mixed(builder, c, d, order) for order in _INTERLEAVE_VALUES)
        columns = [
            _mixed(builder, ab, cd, order)
            for ab, cd in ((ab_front, cd_front), (ab_back, cd_back))
            for order in _INTERLEAVE_PAIRS
        ]
        return context.make_tuple(builder, result, columns)

    return result(table, starts, types.intp, lanes), generate


@operation
def four_totals(typing: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """Return the sums of the lanes of four vectors, as one row. They share their shuffles."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def halved(vector: Any, lanes: int) -> Any:
            while (count := vector.type.count) > lanes:
                front = [*range(count // 2)]
                back = [*range(count // 2, count)]
                vector = builder.fadd(
                    *(_shuffled(builder, vector, vector, h) for h in (front, back))
                )
            return vector

        def merged(first: Any, second: Any, orders: Any) -> Any:
            return builder.fadd(*(_mixed(builder, first, second, order) for order in orders))

        a, b, c, d = (halved(value, 2 * ROW) for value in values)
        ab = merged(a, b, _INTERLEAVE_VALUES)
        cd = merged(c, d, _INTERLEAVE_VALUES)
        return halved(merged(ab, cd, _INTERLEAVE_PAIRS), ROW)

    return Vector(a.dtype, ROW)(a, b, c, d), generate


# The two steps of a 4 x 4 transpose. Each entry is (which of two vectors, which of four lanes).
_INTERLEAVE_VALUES = ([(0, 0), (1, 0), (0, 1), (1, 1)], [(0, 2), (1, 2), (0, 3), (1, 3)])
_INTERLEAVE_PAIRS = ([(0, 0), (0, 1), (1, 0), (1, 1)], [(0, 2), (0, 3), (1, 2), (1, 3)])


def _mixed(builder: Any, first: Any, second: Any, order: list[tuple[int, int]]) -> Any:
    """Shuffle two vectors in the same way within every four lanes."""
    count = first.type.count
    lanes = [four + which * count + lane for four in range(0, count, ROW) for which, lane in order]
    return _shuffled(builder, first, second, lanes)


def _joined(builder: Any, vectors: list[Any]) -> Any:
    """Put vectors end to end. Their number is a power of two."""
    while len(vectors) > 1:
        lanes = [*range(2 * vectors[0].type.count)]
        pairs = zip(vectors[::2], vectors[1::2], strict=True)
        vectors = [_shuffled(builder, first, second, lanes) for first, second in pairs]
    return vectors[0]


def _shuffled(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    order = ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), lanes)
    return builder.shuffle_vector(first, second, order)
