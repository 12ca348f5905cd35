"""Packs: SIMD values that kernels compute with as if they were numbers.

A pack holds one value for each cell of a block (8 doubles or 16 singles), or three rows of such
values, one for each side of the cells. Numbers and one-row packs broadcast, as in numpy. Each
operation becomes one LLVM vector instruction a row, so nothing is left to the auto-vectoriser.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable

from shallow_water._compile import intrinsic

INT32 = ir.IntType(32)
# Near 4/3 of the bits of a single 1.0, which restores the exponent's bias after a division by −3.
_CUBE_ROOT_BIAS = 0x54A2328C
# In annotations: a value for each cell of a block, and one for each of their three sides.
Cells = Any
Sides = Any


class Pack(types.Type):
    def __init__(self, dtype: Any, lanes: int, rows: int) -> None:
        self.dtype, self.lanes, self.rows = dtype, lanes, rows
        super().__init__(f"Pack({dtype}, {lanes}, {rows})")

    @property
    def vector(self) -> Any:
        if self.dtype == types.boolean:
            return ir.VectorType(ir.IntType(1), self.lanes)
        return ir.VectorType(ir.DoubleType() if self.dtype == types.float64 else ir.FloatType(), self.lanes)


@register_model(Pack)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, pack: Pack) -> None:
        super().__init__(manager, pack, ir.ArrayType(pack.vector, pack.rows))


def shuffle(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(INT32, len(picks)), picks))


def _broadcast_type(operands: tuple[Any, ...]) -> Pack | None:
    packs = [operand for operand in operands if isinstance(operand, Pack)]
    if not packs:
        return None
    widest = next((pack for pack in packs if pack.dtype != types.boolean), packs[0])
    return Pack(widest.dtype, widest.lanes, max(pack.rows for pack in packs))


def _broadcast(context: Any, builder: Any, value: Any, kind: Any, common: Pack) -> list[Any]:
    if isinstance(kind, Pack):
        return [builder.extract_value(value, row % kind.rows) for row in range(common.rows)]
    number = context.cast(builder, value, kind, common.dtype)
    vector = builder.insert_element(common.vector(ir.Undefined), number, INT32(0))
    return [shuffle(builder, vector, vector, [0] * common.lanes)] * common.rows


def _by_row(emit: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        common = _broadcast_type(signature.args)
        assert common is not None
        operands = [
            _broadcast(context, builder, value, kind, common)
            for value, kind in zip(values, signature.args, strict=True)
        ]
        return cgutils.pack_array(builder, [emit(builder, *row) for row in zip(*operands, strict=True)])

    return generate


def _define_binary(function: Any, emit: Callable[..., Any], gives_mask: bool = False) -> None:
    def result_type(left: Any, right: Any) -> Pack | None:
        common = _broadcast_type((left, right))
        return Pack(types.boolean, common.lanes, common.rows) if common and gives_mask else common

    type_callable(function)(lambda context: result_type)
    for operands in [(Pack, Pack), (Pack, types.Number), (types.Number, Pack)]:
        lower_builtin(function, *operands)(_by_row(emit))


def _define_unary(function: Any, emit: Callable[..., Any]) -> None:
    type_callable(function)(lambda context: lambda value: value if isinstance(value, Pack) else None)
    lower_builtin(function, Pack)(_by_row(emit))


def _arithmetic(name: str) -> Callable[..., Any]:
    # Fused multiply-add is the only liberty taken with IEEE arithmetic.
    return lambda builder, left, right: getattr(builder, name)(left, right, flags=["contract"])


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(symbol, left, right)


def _choice(symbol: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.select(builder.fcmp_ordered(symbol, left, right), left, right)


def _llvm_function(name: str) -> Callable[..., Any]:
    def emit(builder: Any, value: Any) -> Any:
        full_name = f"llvm.{name}.v{value.type.count}{value.type.element.intrinsic_name}"
        function_type = ir.FunctionType(value.type, [value.type])
        return builder.call(cgutils.get_or_insert_function(builder.module, function_type, full_name), [value])

    return emit


_define_binary(operator.add, _arithmetic("fadd"))
_define_binary(operator.sub, _arithmetic("fsub"))
_define_binary(operator.mul, _arithmetic("fmul"))
_define_binary(operator.truediv, _arithmetic("fdiv"))
_define_binary(operator.lt, _comparison("<"), gives_mask=True)
_define_binary(operator.gt, _comparison(">"), gives_mask=True)
_define_binary(operator.and_, lambda builder, left, right: builder.and_(left, right))
_define_binary(operator.or_, lambda builder, left, right: builder.or_(left, right))
_define_unary(operator.neg, lambda builder, value: builder.fneg(value))
_define_unary(operator.invert, lambda builder, value: builder.not_(value))
_define_unary(abs, _llvm_function("fabs"))


@intrinsic
def sqrt(typing: Any, value: Any) -> Any:
    return value(value), _by_row(_llvm_function("sqrt"))


@intrinsic
def maximum(typing: Any, left: Any, right: Any) -> Any:
    """Gives ``right`` where either is NaN, as does ``minimum``."""
    return _signature(left, right), _by_row(_choice(">"))


@intrinsic
def minimum(typing: Any, left: Any, right: Any) -> Any:
    return _signature(left, right), _by_row(_choice("<"))


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    return _signature(mask, chosen, otherwise), _by_row(lambda builder, *row: builder.select(*row))


def _signature(*operands: Any) -> Any:
    common = _broadcast_type(operands)
    return common and common(*operands)


def _across_sides(emit: Callable[..., Any]) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows = cgutils.unpack_tuple(builder, values[0], signature.args[0].rows)
        return cgutils.pack_array(builder, [reduce(lambda left, right: emit(builder, left, right), rows)])

    return intrinsic(lambda typing, sides: (Pack(sides.dtype, sides.lanes, 1)(sides), generate))


total = _across_sides(_arithmetic("fadd"))
least = _across_sides(_choice("<"))
greatest = _across_sides(_choice(">"))


@intrinsic
def on_sides(typing: Any, first: Any, second: Any, third: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.pack_array(builder, [builder.extract_value(value, 0) for value in values])

    return Pack(first.dtype, first.lanes, 3)(first, second, third), generate


@intrinsic
def rows_of(typing: Any, sides: Any) -> Any:
    """The reverse of ``on_sides``."""
    kind = types.UniTuple(Pack(sides.dtype, sides.lanes, 1), 3)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows = cgutils.unpack_tuple(builder, values[0], 3)
        return context.make_tuple(builder, kind, [cgutils.pack_array(builder, [row]) for row in rows])

    return kind(sides), generate


@intrinsic
def converted(typing: Any, value: Any, like: Any) -> Any:
    """In the precision of the pack ``like``."""
    pack = Pack(like.dtype, value.lanes, value.rows)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convert = builder.fptrunc if like.dtype == types.float32 else builder.fpext
        rows = cgutils.unpack_tuple(builder, values[0], value.rows)
        return cgutils.pack_array(builder, [convert(row, pack.vector) for row in rows])

    return pack(value, like), generate


@intrinsic
def anywhere(typing: Any, mask: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = ir.IntType(mask.lanes)
        merged = reduce(builder.or_, cgutils.unpack_tuple(builder, values[0], mask.rows))
        return builder.icmp_unsigned("!=", builder.bitcast(merged, bits), bits(0))

    return types.boolean(mask), generate


@intrinsic
def lane(typing: Any, cells: Any, index: Any) -> Any:
    """The value of one cell."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(builder.extract_value(values[0], 0), values[1])

    return cells.dtype(cells, index), generate


@intrinsic
def sum_of_lanes(typing: Any, cells: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        row = builder.extract_value(values[0], 0)
        return reduce(builder.fadd, (builder.extract_element(row, INT32(at)) for at in range(cells.lanes)))

    return cells.dtype(cells), generate


@intrinsic
def rough_inverse_cube_root(typing: Any, value: Any) -> Any:
    """Within 4%: the bits of a float are nearly its logarithm, so divide them by −3."""

    def emit(builder: Any, row: Any) -> Any:
        singles, integers = (ir.VectorType(kind, value.lanes) for kind in (ir.FloatType(), INT32))
        is_single = row.type == singles
        bits = builder.bitcast(row if is_single else builder.fptrunc(row, singles), integers)
        third = builder.udiv(bits, integers([3] * value.lanes))
        root = builder.bitcast(builder.sub(integers([_CUBE_ROOT_BIAS] * value.lanes), third), singles)
        return root if is_single else builder.fpext(root, row.type)

    return value(value), _by_row(emit)
