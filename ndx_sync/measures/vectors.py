"""The processor's vectors of float32, for compiled loops that keep their sums in registers.

Numba vectorises only an innermost loop, and leaves half of a 512-bit register unused. Arrays must be C-contiguous
float32, and places are offsets into their flat data. Nothing is checked.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

# Layouts are in rows of `padding.ROW`, which either count divides.
LANES = 16 if binding.get_host_cpu_features().get("avx512f") else 8

_FLOATS = ir.VectorType(ir.FloatType(), LANES)


class _Vector(types.Type):
    def __init__(self) -> None:
        super().__init__("ndx_sync.vector")


_VECTOR = _Vector()


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, own_type: Any) -> None:
        super().__init__(manager, own_type, _FLOATS)


def _address(context: Any, builder: Any, array_type: Any, array: Any, place: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [place]), _FLOATS.as_pointer())


def _is_flat(array: Any) -> bool:
    return bool(array.dtype == types.float32 and array.layout == "C")


def _filled(number: float) -> Any:
    return ir.Constant(_FLOATS, [ir.Constant(ir.FloatType(), number)] * LANES)


def _indices(lanes: list[int]) -> Any:
    return ir.Constant(ir.VectorType(ir.IntType(32), LANES), [ir.IntType(32)(lane) for lane in lanes])


def _spread(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_filled(0), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _indices([0] * LANES))


@intrinsic
def load(typing: Any, array: Any, place: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature.args[0], *values[:2]), align=4)

    return (_VECTOR(array, types.intp), emit) if _is_flat(array) else None


@intrinsic
def load_one(typing: Any, array: Any, place: Any) -> Any:
    """One value, in every lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = builder.bitcast(
            _address(context, builder, signature.args[0], *values[:2]), ir.FloatType().as_pointer()
        )
        return _spread(builder, builder.load(address))

    return (_VECTOR(array, types.intp), emit) if _is_flat(array) else None


@intrinsic
def store(typing: Any, array: Any, place: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature.args[0], *values[:2]), align=4)
        return context.get_dummy_value()

    return (types.void(array, types.intp, _VECTOR), emit) if _is_flat(array) else None


@intrinsic
def add(typing: Any, array: Any, place: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature.args[0], *values[:2])
        builder.store(builder.fadd(builder.load(address, align=4), values[2]), address, align=4)
        return context.get_dummy_value()

    return (types.void(array, types.intp, _VECTOR), emit) if _is_flat(array) else None


@intrinsic
def transpose(typing: Any, source: Any, first: Any, step: Any, target: Any, place: Any, stride: Any) -> Any:
    """A square of LANES rows that lie ``step`` apart, to rows that lie ``stride`` apart."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def addresses(at: int) -> list[Any]:
            array, start, apart = values[at : at + 3]
            places = [builder.add(start, builder.mul(apart, apart.type(row))) for row in range(LANES)]
            return [_address(context, builder, signature.args[at], array, own) for own in places]

        rows, half = [builder.load(address, align=4) for address in addresses(0)], LANES // 2
        zips = [_indices([low + lane // 2 + lane % 2 * LANES for lane in range(LANES)]) for low in (0, half)]
        for _ in range(half.bit_length()):
            rows = [builder.shuffle_vector(rows[at], rows[at + half], own) for at in range(half) for own in zips]
        for row, address in zip(rows, addresses(3), strict=True):
            builder.store(row, address, align=4)
        return context.get_dummy_value()

    signature = types.void(source, types.intp, types.intp, target, types.intp, types.intp)
    return (signature, emit) if _is_flat(source) and _is_flat(target) else None


@intrinsic
def filled(typing: Any, number: Any) -> Any:
    return _VECTOR(types.float32), lambda _, builder, __, values: _spread(builder, values[0])


@intrinsic
def inverse_root(typing: Any, vector: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        name = f"llvm.sqrt.v{LANES}f32"
        root = builder.module.globals.get(name) or ir.Function(
            builder.module, ir.FunctionType(_FLOATS, [_FLOATS]), name
        )
        return builder.fdiv(_filled(1), builder.call(root, values, fastmath=("fast",)), flags=("fast",))

    return _VECTOR(_VECTOR), emit


@intrinsic
def any_below(typing: Any, first: Any, second: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        lanes = builder.bitcast(builder.fcmp_ordered("<", *values), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", lanes, lanes.type(0))

    return types.boolean(_VECTOR, _VECTOR), emit


def _of_two(emit: Callable[[Any, Any, Any], Any]) -> Any:
    def typed(typing: Any, first: Any, second: Any) -> Any:
        return _VECTOR(_VECTOR, _VECTOR), lambda _, builder, __, values: emit(builder, *values)

    return intrinsic(typed)


def _give_meaning(operators: tuple[Any, ...], emit: Callable[[Any, Any, Any], Any]) -> None:
    operation = _of_two(emit)

    def choose(first: Any, second: Any) -> Any:
        def apply(first: Any, second: Any) -> Any:
            return operation(first, second)

        return apply if first == second == _VECTOR else None

    for one in operators:
        overload(one, strict=False)(choose)


larger = _of_two(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
# 1 or 0 in each lane.
exceeds = _of_two(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), _filled(1), _filled(0)))
equals = _of_two(lambda builder, a, b: builder.select(builder.fcmp_ordered("==", a, b), _filled(1), _filled(0)))

_give_meaning((operator.add, operator.iadd), lambda builder, a, b: builder.fadd(a, b, flags=("contract",)))
_give_meaning((operator.sub, operator.isub), lambda builder, a, b: builder.fsub(a, b, flags=("contract",)))
_give_meaning((operator.mul, operator.imul), lambda builder, a, b: builder.fmul(a, b, flags=("contract",)))
_give_meaning((operator.truediv,), lambda builder, a, b: builder.fdiv(a, b))
