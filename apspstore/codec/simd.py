"""Vectors of 64 bytes for kernels, where the loops are too short for LLVM to vectorise alone.

LLVM splits a vector into whatever registers the processor has. Integer lanes compare as unsigned.
A float comparison with NaN is false, so `lesser(nan, x)` and `greater(nan, x)` are both x.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from apspstore.codec.machine import GOLDEN

VECTOR_BYTES = 64


class _Vector(types.Type):
    def __init__(self, lane: Any) -> None:
        self.lane = lane
        self.count = VECTOR_BYTES * 8 // lane.bitwidth
        super().__init__(f"Vector({lane})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        lane = manager.lookup(vector.lane).get_value_type()
        super().__init__(manager, vector, ir.VectorType(lane, vector.count))


def _pointer(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    vector = context.get_value_type(_Vector(array_type.dtype))
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


def _repeat(builder: Any, kind: Any, value: Any) -> Any:
    blank = ir.Constant(kind, ir.Undefined)
    first = builder.insert_element(blank, value, ir.IntType(32)(0))
    zeros = ir.Constant(ir.VectorType(ir.IntType(32), kind.count), None)
    return builder.shuffle_vector(first, blank, zeros)


@intrinsic
def load(typing_context: Any, array: Any, index: Any) -> Any:
    """The vector that starts at `array.flat[index]`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_pointer(context, builder, array, *arguments), align=1)

    return _Vector(array.dtype)(array, types.int64), generate


@intrinsic
def store(typing_context: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _pointer(context, builder, array, *arguments[:2]), align=1)
        return context.get_dummy_value()

    return types.void(array, types.int64, _Vector(array.dtype)), generate


@intrinsic
def splat(typing_context: Any, array: Any, value: Any) -> Any:
    """A vector of the array's type with `value` in every lane."""
    vector = _Vector(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _repeat(builder, context.get_value_type(vector), arguments[1])

    return vector(array, array.dtype), generate


def _below(builder: Any, left: Any, right: Any) -> Any:
    is_integer = isinstance(left.type.element, ir.IntType)
    return (builder.icmp_unsigned if is_integer else builder.fcmp_ordered)("<", left, right)


def _lanewise(emit: Callable[[Any, Any, Any], Any]) -> Any:
    def operation(typing_context: Any, left: Any, right: Any) -> Any:
        return left(left, left), lambda context, builder, signature, pair: emit(builder, *pair)

    return intrinsic(operation)


add_integers = _lanewise(lambda builder, a, b: builder.add(a, b))
add_floats = _lanewise(lambda builder, a, b: builder.fadd(a, b))
multiply_floats = _lanewise(lambda builder, a, b: builder.fmul(a, b))
subtract_floats = _lanewise(lambda builder, a, b: builder.fsub(a, b))
lesser = _lanewise(lambda builder, a, b: builder.select(_below(builder, a, b), a, b))
greater = _lanewise(lambda builder, a, b: builder.select(_below(builder, b, a), a, b))


def _across_lanes(reduction: str) -> Any:
    def operation(typing_context: Any, vector: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            kind = arguments[0].type
            name = f"llvm.vector.reduce.{reduction}.v{kind.count}i{kind.element.width}"
            prototype = ir.FunctionType(kind.element, [kind])
            function = cgutils.get_or_insert_function(builder.module, prototype, name)
            return builder.call(function, arguments)

        return vector.lane(vector), generate

    return intrinsic(operation)


least_lane, greatest_lane, sum_of_lanes = map(_across_lanes, ("umin", "umax", "add"))


@intrinsic
def scramble(typing_context: Any, vector: Any) -> Any:
    """Mix the bits within each 64-bit lane, in another way for each lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = arguments[0].type
        factors = [pow(GOLDEN, lane + 1, 2**63) for lane in range(kind.count)]
        product = builder.mul(arguments[0], kind(factors))
        return builder.xor(product, builder.lshr(product, kind([32] * kind.count)))

    return vector(vector), generate


@intrinsic
def where(typing_context: Any, mask: Any, if_set: Any, if_clear: Any) -> Any:
    """Each lane from one of two vectors, by its bit of `mask`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.trunc(arguments[0], ir.IntType(if_set.count))
        lanes = builder.bitcast(bits, ir.VectorType(ir.IntType(1), if_set.count))
        return builder.select(lanes, *arguments[1:])

    return if_set(types.int64, if_set, if_set), generate


@intrinsic
def lanes_below(typing_context: Any, left: Any, right: Any) -> Any:
    """A bit for each lane, set where `left` is below `right`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        mask = builder.bitcast(_below(builder, *arguments), ir.IntType(left.count))
        return builder.zext(mask, ir.IntType(64))

    return types.int64(left, left), generate


@intrinsic
def lane_count(typing_context: Any, array: Any) -> Any:
    """The lanes in a vector of the array's type, as a constant."""
    count = _Vector(array.dtype).count
    return types.int64(array), lambda *_: ir.IntType(64)(count)


@intrinsic
def without_lane(typing_context: Any, vector: Any, lane: Any) -> Any:
    """The vector of integers with one lane set to the highest signed value."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = arguments[0].type
        is_lane = builder.icmp_unsigned(
            "==", kind(list(range(kind.count))), _repeat(builder, kind, arguments[1])
        )
        return builder.select(is_lane, kind([vector.lane.maxval] * kind.count), arguments[0])

    return vector(vector, vector.lane), generate


@intrinsic
def interleave(typing_context: Any, left: Any, right: Any) -> Any:
    """Lanes taken from the two in turn: the first half of that sequence, and the second."""
    pair = types.UniTuple(left, 2)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        turns = [lane // 2 + lane % 2 * left.count for lane in range(2 * left.count)]
        mask = ir.VectorType(ir.IntType(32), left.count)
        halves = (turns[: left.count], turns[left.count :])
        return context.make_tuple(
            builder, pair, [builder.shuffle_vector(*arguments, mask(half)) for half in halves]
        )

    return pair(left, left), generate
