"""Vectors of a fixed number of lanes, for loops that the compiler cannot vectorise by itself.

They are LLVM's own vectors, which it maps onto the registers of any CPU. Arithmetic works lane by
lane, with a number on either side converted to the vector's type. A comparison gives an integer
with one bit a lane, lane 0 lowest. A lane count must be a constant, and a power of two.

A kernel calls an `@operation` without its first argument: `load(array, index, 8)`. The Python
function runs while compiling. It gets the arguments' types, and returns a signature and the code
generator, or None if the types do not suit it.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils, registry
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_FEATURES: str = registry.cpu_target.target_context.codegen().magic_tuple()[2]
# Single-precision values in a register. It sets how loops are cut up, and never a result.
REGISTER = 16 if "+avx512f" in _FEATURES else 8


class Vector(types.Type):
    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype = dtype
        self.lanes = lanes
        super().__init__(f"Vector({dtype}, {lanes})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        lane = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(lane, vector.lanes))


def operation(define: Callable[..., Any]) -> Any:
    """An intrinsic that sees constant arguments as literals."""
    return intrinsic(prefer_literal=True)(define)


def address(context: Any, builder: Any, kind: Any, array: Any, index: Any, count: int) -> Any:
    """A pointer to `count` values of a contiguous array. It obeys numba's bounds checks."""
    fields = context.make_array(kind)(context, builder, array)
    if context.enable_boundscheck:
        for end in (index, builder.add(index, index.type(count - 1))):
            cgutils.do_boundscheck(context, builder, end, fields.nitems)
    return builder.gep(fields.data, [index], inbounds=True)


def _is_row(array: Any) -> bool:
    return isinstance(array, types.Array) and array.ndim == 1 and array.layout == "C"


def _shuffle(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    order = ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), lanes)
    return builder.shuffle_vector(first, second, order)


def _as(context: Any, builder: Any, value: Any, kind: Any, vector: Vector) -> Any:
    """A number or a vector, as a vector of the given type."""
    target = context.get_value_type(vector)
    if not isinstance(kind, Vector):
        number = context.cast(builder, value, kind, vector.dtype)
        first = builder.insert_element(target(None), number, ir.IntType(32)(0))
        return _shuffle(builder, first, first, [0] * vector.lanes)
    if kind.dtype == vector.dtype:
        return value
    if isinstance(kind.dtype, types.Integer):
        return (builder.sitofp if kind.dtype in types.signed_domain else builder.uitofp)(
            value, target
        )
    if isinstance(vector.dtype, types.Integer):
        return builder.fptosi(value, target)
    widens = kind.dtype.bitwidth < vector.dtype.bitwidth
    return (builder.fpext if widens else builder.fptrunc)(value, target)


def _common(*kinds: Any) -> Vector | None:
    """The one vector type among the operands, if the others are numbers."""
    vectors = {kind for kind in kinds if not isinstance(kind, types.Integer | types.Float)}
    vector = vectors.pop() if len(vectors) == 1 else None
    return vector if isinstance(vector, Vector) else None


def _operands(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    vector = _common(*signature.args)
    assert vector is not None
    pairs = zip(values, signature.args, strict=True)
    return [_as(context, builder, value, kind, vector) for value, kind in pairs]


def _lanewise(emit: Callable[..., Any], *kinds: Any) -> Any:
    """Return the signature and code of an operation whose result is like its operands."""
    vector = _common(*kinds)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, vector, *_operands(context, builder, signature, values))

    return (vector(*kinds), generate) if vector else None


def _call(builder: Any, name: str, result: Any, operands: Any) -> Any:
    kind = ir.FunctionType(result, [operand.type for operand in operands])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), operands)


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, vector: Vector, *operands: Any) -> Any:
        full_name = f"llvm.{name}.v{vector.lanes}f{vector.dtype.bitwidth}"
        return _call(builder, full_name, operands[0].type, operands)

    return emit


def _converted(a: Any, dtype: Any) -> Any:
    vector = Vector(dtype, a.lanes)
    return vector(a), lambda c, b, _, values: _as(c, b, values[0], a, vector)


def _compare(builder: Any, vector: Vector, symbol: str, left: Any, right: Any) -> Any:
    if isinstance(vector.dtype, types.Float):
        return builder.fcmp_ordered(symbol, left, right)
    return (builder.icmp_signed if vector.dtype.signed else builder.icmp_unsigned)(
        symbol, left, right
    )


def _as_bits(builder: Any, truths: Any) -> Any:
    """Pack the outcome of a comparison into an integer."""
    return builder.zext(builder.bitcast(truths, ir.IntType(truths.type.count)), ir.IntType(64))


def _pick(symbol: str) -> Callable[..., Any]:
    return lambda builder, vector, a, b: builder.select(
        _compare(builder, vector, symbol, a, b), a, b
    )


def _fold(emit: Callable[..., Any], vector: Any) -> Any:
    """Reduce a vector to a number by joining halves, in the same order on every CPU."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (value,) = values
        lanes = vector.lanes
        while lanes := lanes // 2:
            halves = (_shuffle(builder, value, value, [*range(i, i + lanes)]) for i in (0, lanes))
            value = emit(builder, vector, *halves)
        return builder.extract_element(value, ir.IntType(32)(0))

    return vector.dtype(vector), generate


def _halving(a: Any, *lanes: range) -> Any:
    """Add two choices of half the lanes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.fadd(*(_shuffle(builder, values[0], values[0], [*half]) for half in lanes))

    return Vector(a.dtype, a.lanes // 2)(a), generate


@operation
def load(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    """`array[index : index + lanes]`."""
    if not (_is_row(array) and isinstance(lanes, types.IntegerLiteral)):
        return None
    vector = Vector(array.dtype, lanes.literal_value)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = address(context, builder, array, values[0], values[1], vector.lanes)
        pointer = builder.bitcast(pointer, context.get_value_type(vector).as_pointer())
        return builder.load(pointer, align=1)

    return vector(array, types.intp, lanes), generate


@operation
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write the lanes from `index` on, converted to the array's type if need be."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        value = _as(context, builder, values[2], vector, Vector(array.dtype, vector.lanes))
        pointer = address(context, builder, array, values[0], values[1], vector.lanes)
        builder.store(value, builder.bitcast(pointer, value.type.as_pointer()), align=1)

    return (types.none(array, types.intp, vector), generate) if _is_row(array) else None


@operation
def repeated(typing: Any, number: Any, lanes: Any) -> Any:
    """The number in every lane."""
    if not isinstance(lanes, types.IntegerLiteral):
        return None
    vector = Vector(number, lanes.literal_value)
    return vector(number, lanes), lambda c, b, _, values: _as(c, b, values[0], number, vector)


@operation
def as_single(typing: Any, a: Any) -> Any:
    """The lanes in single precision."""
    return _converted(a, types.float32)


@operation
def as_double(typing: Any, a: Any) -> Any:
    """The lanes in double precision."""
    return _converted(a, types.float64)


@operation
def rounded(typing: Any, a: Any) -> Any:
    """The nearest whole numbers; halves go to the even one."""
    return _lanewise(_llvm("rint"), a)


@operation
def multiply_add(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """`a * b + c`, rounded once where the CPU can."""
    return _lanewise(_llvm("fmuladd"), a, b, c)


@operation
def square_root(typing: Any, a: Any) -> Any:
    return _lanewise(_llvm("sqrt"), a)


@operation
def maximum(typing: Any, a: Any, b: Any) -> Any:
    """The larger in each lane; `b` if either is NaN."""
    return _lanewise(_pick(">"), a, b)


@operation
def minimum(typing: Any, a: Any, b: Any) -> Any:
    """The smaller in each lane; `b` if either is NaN."""
    return _lanewise(_pick("<"), a, b)


@operation
def where(typing: Any, bits: Any, a: Any, b: Any) -> Any:
    """`a` in the lanes whose bit is set, and `b` in the others."""
    vector = _common(a, b)
    if vector is None:
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        chosen = builder.trunc(values[0], ir.IntType(vector.lanes))
        chosen = builder.bitcast(chosen, ir.VectorType(ir.IntType(1), vector.lanes))
        pairs = zip(values[1:], (a, b), strict=True)
        return builder.select(chosen, *(_as(context, builder, *pair, vector) for pair in pairs))

    return vector(types.int64, a, b), generate


@operation
def prefetch(typing: Any, location: Any) -> Any:
    """Ask for a line of memory to be brought into the L2 cache. Any address is safe."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer = builder.inttoptr(values[0], cgutils.voidptr_t)
        read, second_level, of_data = (ir.IntType(32)(n) for n in (0, 2, 1))
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), [pointer, read, second_level, of_data])

    return types.none(types.intp), generate


@operation
def keep_scalar(typing: Any) -> Any:
    """In a loop of a few turns, forbids vectorising, whose set-up would cost more than it saves."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        binding.initialize_native_asmparser()  # needed even for no instructions
        builder.asm(ir.FunctionType(ir.VoidType(), []), "", "", [], side_effect=True)

    return types.none(), generate


@operation
def mirrored(typing: Any, a: Any) -> Any:
    """The lanes in reverse order."""
    return _lanewise(lambda builder, v, x: _shuffle(builder, x, x, [*range(v.lanes)][::-1]), a)


@operation
def last_lane(typing: Any, a: Any) -> Any:
    """The last lane, in every lane."""
    return _lanewise(lambda builder, v, x: _shuffle(builder, x, x, [v.lanes - 1] * v.lanes), a)


@operation
def running_total(typing: Any, a: Any) -> Any:
    """In each lane, the sum of the lanes up to it."""

    def emit(builder: Any, vector: Vector, value: Any) -> Any:
        lanes = range(vector.lanes)
        zero = vector.lanes  # the index of a lane of the second operand
        # Shuffles within four lanes are the cheapest, so sum within fours and then join those.
        steps = [[i - shift if i % 4 >= shift else zero for i in lanes] for shift in (1, 2)]
        for size in (1 << level for level in range(2, vector.lanes.bit_length() - 1)):
            steps.append([i - i % size - 1 if i & size else zero for i in lanes])
        for sources in steps:
            value = builder.fadd(value, _shuffle(builder, value, value.type(None), sources))
        return value

    return _lanewise(emit, a)


@operation
def total(typing: Any, a: Any) -> Any:
    """The sum of all lanes."""
    return _fold(lambda builder, _, x, y: builder.fadd(x, y), a)


@operation
def folded(typing: Any, a: Any) -> Any:
    """The sum of the two halves, in half as many lanes."""
    return _halving(a, range(a.lanes // 2), range(a.lanes // 2, a.lanes))


@operation
def pair_sums(typing: Any, a: Any) -> Any:
    """The sum of each two neighbours, in half as many lanes."""
    return _halving(a, range(0, a.lanes, 2), range(1, a.lanes, 2))


@operation
def highest(typing: Any, a: Any) -> Any:
    """The largest of the lanes."""
    return _fold(_pick(">"), a)


@operation
def lowest(typing: Any, a: Any) -> Any:
    """The smallest of the lanes."""
    return _fold(_pick("<"), a)


def _define(function: Callable[..., Any], name: str) -> None:
    """Give vectors an operator: `name` is an instruction, or the symbol of a comparison."""
    compares = not name.isalpha()

    def typer(left: Any, right: Any) -> Any:
        vector = _common(left, right)
        return types.int64 if vector and compares else vector

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right = _operands(context, builder, signature, values)
        if not compares:
            return getattr(builder, name)(left, right)
        vector: Any = _common(*signature.args)
        return _as_bits(builder, _compare(builder, vector, name, left, right))

    type_callable(function)(lambda _: typer)
    for operands in ((Vector, Vector), (Vector, types.Number), (types.Number, Vector)):
        lower_builtin(function, *operands)(generate)


for _function, _name in {
    operator.add: "fadd",
    operator.iadd: "fadd",
    operator.sub: "fsub",
    operator.mul: "fmul",
    operator.truediv: "fdiv",
    operator.lt: "<",
    operator.le: "<=",
    operator.eq: "==",
    operator.ge: ">=",
    operator.gt: ">",
}.items():
    _define(_function, _name)
