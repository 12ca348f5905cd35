"""Moves packs to and from a block's part of an array, whose shape is (lanes,) or (3, lanes).

What neighbours read is kept as records of four values instead, (..., lanes, 4). One load then
fetches all four, and a few shuffles turn a block of records into four packs, with no gather instruction.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from shallow_water._compile import intrinsic
from shallow_water._layout import PACK_BYTES
from shallow_water._simd import INT32, Pack, shuffle

_ALIGNMENT = 4  # bytes: a single's, the most that every array is sure to have


def _pack_of(array: Any, rows: int) -> Pack:
    """A field of a structure has its own width; any other array fills a register."""
    lanes = (
        array.shape[-1] if isinstance(array, types.NestedArray) else 8 * PACK_BYTES // array.dtype.bitwidth
    )
    return Pack(array.dtype, lanes, rows)


def _indexed(array: Any, indices: Any) -> Pack:
    return (
        Pack(array.dtype, indices.shape[-1], 3)
        if isinstance(indices, types.NestedArray)
        else _pack_of(array, 3)
    )


def _pointers(context: Any, builder: Any, array: Any, value: Any, item: Any, count: int) -> list[Any]:
    """Pointers to the first ``count`` items of a contiguous array."""
    assert array.layout == "C"
    data = builder.bitcast(context.make_array(array)(context, builder, value).data, item.as_pointer())
    return [builder.gep(data, [INT32(offset)]) for offset in range(count)]


def _regroup(builder: Any, vectors: list[Any], to_packs: bool) -> list[Any]:
    """Four vectors of records to four packs, or back: two rounds of a perfect shuffle."""
    lanes = vectors[0].type.count
    for _ in range(2):
        if to_packs:
            picks = [list(range(start, 2 * lanes, 2)) for start in (0, 1)]
            vectors = [
                shuffle(builder, vectors[pair], vectors[pair + 1], pick) for pick in picks for pair in (0, 2)
            ]
        else:
            picks = [[start + i // 2 + i % 2 * lanes for i in range(lanes)] for start in (0, lanes // 2)]
            vectors = [
                shuffle(builder, vectors[pair], vectors[pair + 2], pick) for pair in (0, 1) for pick in picks
            ]
    return vectors


def _four_packs(context: Any, builder: Any, kind: Any, rows: list[list[Any]]) -> Any:
    fields = zip(*(_regroup(builder, vectors, to_packs=True) for vectors in rows), strict=True)
    return context.make_tuple(builder, kind, [cgutils.pack_array(builder, field) for field in fields])


@intrinsic
def load(typing: Any, array: Any) -> Any:
    pack = _pack_of(array, 3 if array.ndim == 2 else 1)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows = _pointers(context, builder, array, values[0], pack.vector, pack.rows)
        return cgutils.pack_array(builder, [builder.load(row, align=_ALIGNMENT) for row in rows])

    return pack(array), generate


@intrinsic
def load_mask(typing: Any, array: Any) -> Any:
    """From three unsigned integers with a bit for each lane."""
    pack = Pack(types.boolean, array.dtype.bitwidth, 3)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows = _pointers(context, builder, array, values[0], ir.IntType(pack.lanes), 3)
        return cgutils.pack_array(builder, [builder.bitcast(builder.load(row), pack.vector) for row in rows])

    return pack(array), generate


@intrinsic
def store(typing: Any, array: Any, pack: Any) -> Any:
    if pack != _pack_of(array, 3 if array.ndim == 2 else 1):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        rows = _pointers(context, builder, array, values[0], pack.vector, pack.rows)
        for row, pointer in enumerate(rows):
            builder.store(builder.extract_value(values[1], row), pointer, align=_ALIGNMENT)

    return types.void(array, pack), generate


@intrinsic
def load_records(typing: Any, array: Any) -> Any:
    pack = _pack_of(array, 3 if array.ndim == 3 else 1)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointers = _pointers(context, builder, array, values[0], pack.vector, 4 * pack.rows)
        vectors = [builder.load(pointer, align=_ALIGNMENT) for pointer in pointers]
        rows = [vectors[4 * row : 4 * row + 4] for row in range(pack.rows)]
        return _four_packs(context, builder, signature.return_type, rows)

    return types.UniTuple(pack, 4)(array), generate


@intrinsic
def store_records(typing: Any, array: Any, packs: Any) -> Any:
    pack = _pack_of(array, 3 if array.ndim == 3 else 1)
    if packs != types.UniTuple(pack, 4):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointers = _pointers(context, builder, array, values[0], pack.vector, 4 * pack.rows)
        for row in range(pack.rows):
            fields = [builder.extract_value(values[1], [field, row]) for field in range(4)]
            for offset, vector in enumerate(_regroup(builder, fields, to_packs=False)):
                builder.store(vector, pointers[4 * row + offset], align=_ALIGNMENT)

    return types.void(array, packs), generate


@intrinsic
def gather_records(typing: Any, array: Any, indices: Any) -> Any:
    """The records that ``indices``, of shape (3, lanes), points to."""
    pack = _indexed(array, indices)
    if indices.dtype != types.uint32:
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        record = ir.VectorType(pack.vector.element, 4)
        (first,) = _pointers(context, builder, array, values[0], record, 1)
        parts = [
            builder.load(
                builder.gep(first, [builder.zext(builder.load(index), ir.IntType(64))]), align=_ALIGNMENT
            )
            for index in _pointers(context, builder, indices, values[1], INT32, 3 * pack.lanes)
        ]
        while parts[0].type.count < pack.lanes:
            both = list(range(2 * parts[0].type.count))
            parts = [shuffle(builder, parts[pair], parts[pair + 1], both) for pair in range(0, len(parts), 2)]
        return _four_packs(context, builder, signature.return_type, [parts[:4], parts[4:8], parts[8:]])

    return types.UniTuple(pack, 4)(array, indices), generate


@intrinsic
def add_to_records(typing: Any, array: Any, indices: Any, packs: Any, span: Any) -> Any:
    """The reverse of ``gather_records``, which adds. Records outside the ``span`` (start, stop) are left."""
    pack = _indexed(array, indices)
    if packs != types.UniTuple(pack, 4) or indices.dtype != types.uint32:
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        record = ir.VectorType(pack.vector.element, 4)
        (first,) = _pointers(context, builder, array, values[0], record, 1)
        start, stop = cgutils.unpack_tuple(builder, values[3], 2)
        elsewhere = cgutils.alloca_once(builder, record, zfill=True)
        places = iter(_pointers(context, builder, indices, values[1], INT32, 3 * pack.lanes))
        for row in range(3):
            fields = [builder.extract_value(values[2], [field, row]) for field in range(4)]
            for vector in _regroup(builder, fields, to_packs=False):
                for offset in range(0, pack.lanes, 4):
                    index = builder.zext(builder.load(next(places)), start.type)
                    within = builder.icmp_unsigned("<", builder.sub(index, start), builder.sub(stop, start))
                    target = builder.select(within, builder.gep(first, [index]), elsewhere)
                    added = shuffle(builder, vector, vector, list(range(offset, offset + 4)))
                    held = builder.load(target, align=_ALIGNMENT)
                    builder.store(builder.fadd(held, added), target, align=_ALIGNMENT)

    return types.void(array, indices, packs, span), generate


def _runs_of(lanes: int) -> tuple[Any, Any]:
    """To load and to store the n-th run of so many numbers in an array of any shape."""

    def address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = signature.args[0]
        (first,) = _pointers(context, builder, array, values[0], Pack(array.dtype, lanes, 1).vector, 1)
        return builder.gep(first, [values[1]])

    def load_run(typing: Any, array: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            run = builder.load(address(context, builder, signature, values), align=_ALIGNMENT)
            return cgutils.pack_array(builder, [run])

        return Pack(array.dtype, lanes, 1)(array, types.intp), generate

    def store_run(typing: Any, array: Any, index: Any, pack: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
            run = builder.extract_value(values[2], 0)
            builder.store(run, address(context, builder, signature, values), align=_ALIGNMENT)

        return types.void(array, types.intp, Pack(array.dtype, lanes, 1)), generate

    return intrinsic(load_run), intrinsic(store_run)


load_record, store_record = _runs_of(4)
load_four_records, store_four_records = _runs_of(16)


@intrinsic
def prefetch(typing: Any, array: Any, block: Any) -> Any:
    """Starts ``array[block]`` on its way into the cache: a whole structure, or else four packs.

    It is harmless to ask beyond the array's end.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        proxy = context.make_array(array)(context, builder, values[0])
        size = builder.extract_value(proxy.strides, 0)
        start = builder.gep(builder.bitcast(proxy.data, cgutils.voidptr_t), [builder.mul(size, values[1])])
        function_type = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, INT32, INT32, INT32])
        function = cgutils.get_or_insert_function(builder.module, function_type, "llvm.prefetch.p0")
        for_reading, locality, of_data = INT32(0), INT32(2), INT32(1)
        lines = array.dtype.size // PACK_BYTES if array.ndim == 1 else 4
        for line in range(lines):
            address = builder.gep(start, [INT32(line * PACK_BYTES)])
            builder.call(function, [address, for_reading, locality, of_data])

    return types.void(array, types.intp), generate
