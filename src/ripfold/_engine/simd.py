"""Vectors and register tiles for Numba, as LLVM vector types.

A *vector* is eight float64 lanes, which LLVM maps to one AVX-512 register, two of AVX2 or four of
NEON or SSE2. A *tile* is a tuple of ``ROWS`` vectors, as many as stay in registers. Addresses are
offsets into a flat array, unchecked. Where an operation takes ``best``, True puts max in place
of +.
"""

import platform
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from ripfold._engine.compiling import tile_rows

LANES = 8
ROWS = tile_rows()
WIDE = 4 * ROWS  # lanes of a vector that fills four registers, for four independent sums

_DOUBLE, _INT32, _INT64 = ir.DoubleType(), ir.IntType(32), ir.IntType(64)


class _Vector(types.Type):
    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        super().__init__(name=f"ripfold.vector{lanes}")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, ir.VectorType(_DOUBLE, vector.lanes))


_VECTOR = _Vector(LANES)
_TILE = types.UniTuple(_VECTOR, ROWS)


class _Emitter:
    """Writes vector instructions at a builder's position."""

    def __init__(self, builder: ir.IRBuilder) -> None:
        self.builder = builder

    def pointer(self, data: ir.Value, offset: ir.Value | int) -> ir.Value:
        return self.builder.gep(data, [_INT64(offset) if isinstance(offset, int) else offset])

    def load(self, pointer: ir.Value, lanes: int = LANES) -> ir.Value:
        kind = ir.VectorType(_DOUBLE, lanes)
        return self.builder.load(self.builder.bitcast(pointer, kind.as_pointer()), align=8)

    def shuffle(self, first: ir.Value, second: ir.Value, lanes: Sequence[int]) -> ir.Value:
        mask = ir.Constant(ir.VectorType(_INT32, len(lanes)), list(lanes))
        return self.builder.shuffle_vector(first, second, mask)

    def splat(self, value: ir.Value, lanes: int) -> ir.Value:
        if isinstance(value.type, ir.VectorType):
            return value
        empty = ir.Constant(ir.VectorType(_DOUBLE, lanes), ir.Undefined)
        return self.shuffle(
            self.builder.insert_element(empty, value, _INT32(0)), empty, [0] * lanes
        )

    def scalars(
        self, pointer: ir.Value, count: int, stride: ir.Value, lanes: int
    ) -> list[ir.Value]:
        offsets = [self.builder.mul(stride, _INT64(k)) for k in range(count)]
        return [self.splat(self.builder.load(self.pointer(pointer, k)), lanes) for k in offsets]

    def add(self, first: ir.Value, second: ir.Value, best: bool) -> ir.Value:
        if best:
            return self.builder.select(self.builder.fcmp_ordered(">", first, second), first, second)
        return self.builder.fadd(first, second)

    def madd(self, total: ir.Value, first: ir.Value, second: ir.Value, best: bool) -> ir.Value:
        if best:
            return self.add(total, self.builder.fmul(first, second), best)
        signature = ir.FunctionType(total.type, [total.type] * 3)
        name = f"llvm.fmuladd.v{total.type.count}f64"
        function = cgutils.get_or_insert_function(self.builder.module, signature, name)
        return self.builder.call(function, [first, second, total])

    def either(self, best: ir.Value, emit: Callable[[bool], ir.Value]) -> ir.Value:
        """Branch on the semiring. The flag never changes in a loop, so the branch is free."""
        outcomes = []
        with self.builder.if_else(best) as branches:
            for flag, branch in zip((True, False), branches, strict=True):
                with branch:
                    outcomes.append((emit(flag), self.builder.block))
        merged = self.builder.phi(outcomes[0][0].type)
        for value, block in outcomes:
            merged.add_incoming(value, block)
        return merged

    def pack(self, vectors: Sequence[ir.Value]) -> ir.Value:
        return cgutils.pack_array(self.builder, list(vectors))

    def unpack(self, vectors: ir.Value) -> list[ir.Value]:
        return list(cgutils.unpack_tuple(self.builder, vectors))


def _emits(result: Any, arguments: Sequence[Any], emit: Callable[..., Any]) -> Any:
    """What ``intrinsic`` expects, with arrays passed as pointers and integers as int64."""
    kinds = [types.unliteral(kind) for kind in arguments]
    kinds = [types.int64 if isinstance(kind, types.Integer) else kind for kind in kinds]

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> Any:
        plain = [
            context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Array)
            else value
            for kind, value in zip(signature.args, values, strict=True)
        ]
        outcome = emit(_Emitter(builder), *plain)
        return context.get_dummy_value() if result is types.none else outcome

    return result(*kinds), generate


def _loader(lanes: int) -> Any:
    @intrinsic
    def load(_: Any, array: Any, offset: Any) -> Any:
        return _emits(
            _Vector(lanes), (array, offset), lambda e, a, k: e.load(e.pointer(a, k), lanes)
        )

    return load


load = _loader(LANES)
load_quad = _loader(4)
load_wide = _loader(WIDE)
load_across = _loader(ROWS)  # one lane for each row of a tile


@intrinsic
def peek(_: Any, array: Any, offset: Any) -> Any:
    """``array[offset]`` without Numba's test for a negative index."""
    return _emits(array.dtype, (array, offset), lambda e, a, k: e.builder.load(e.pointer(a, k)))


@intrinsic
def store(_: Any, array: Any, offset: Any, vector: Any) -> Any:
    def emit(e: _Emitter, data: Any, k: Any, value: Any) -> None:
        e.builder.store(value, e.builder.bitcast(e.pointer(data, k), value.type.as_pointer()), 8)

    return _emits(types.none, (array, offset, vector), emit)


@intrinsic
def prefetch(_: Any, array: Any, offset: Any) -> Any:
    """Ask for a line to be brought into the second-level cache. Any address will do."""

    def emit(e: _Emitter, data: Any, k: Any) -> None:
        address = e.builder.bitcast(e.pointer(data, k), ir.IntType(8).as_pointer())
        signature = ir.FunctionType(ir.VoidType(), [address.type, _INT32, _INT32, _INT32])
        function = cgutils.get_or_insert_function(e.builder.module, signature, "llvm.prefetch.p0")
        e.builder.call(function, [address, _INT32(0), _INT32(2), _INT32(1)])

    return _emits(types.none, (array, offset), emit)


@intrinsic
def zeros(_: Any) -> Any:
    return _emits(_VECTOR, (), lambda e: e.splat(_DOUBLE(0), LANES))


@intrinsic
def wide_zeros(_: Any) -> Any:
    return _emits(_Vector(WIDE), (), lambda e: e.splat(_DOUBLE(0), WIDE))


@intrinsic
def times(_: Any, factor: Any, vector: Any) -> Any:
    """factor · vector; the factor is a scalar or a vector."""
    return _emits(
        vector, (factor, vector), lambda e, f, v: e.builder.fmul(e.splat(f, vector.lanes), v)
    )


@intrinsic
def madd(_: Any, total: Any, factor: Any, vector: Any, best: Any) -> Any:
    """total + factor · vector; the factor is a scalar or a vector."""

    def emit(e: _Emitter, t: Any, f: Any, v: Any, flag: Any) -> Any:
        return e.either(flag, lambda best: e.madd(t, e.splat(f, vector.lanes), v, best))

    return _emits(vector, (total, factor, vector, best), emit)


@intrinsic
def reduce(_: Any, vector: Any, best: Any) -> Any:
    """The sum of the lanes."""

    def fold(e: _Emitter, v: Any, best: bool) -> Any:
        while (half := v.type.count // 2) > 0:
            v = e.add(e.shuffle(v, v, range(half)), e.shuffle(v, v, range(half, 2 * half)), best)
        return e.builder.extract_element(v, _INT32(0))

    return _emits(
        types.float64, (vector, best), lambda e, v, flag: e.either(flag, lambda b: fold(e, v, b))
    )


@intrinsic
def zero_tile(_: Any) -> Any:
    return _emits(_TILE, (), lambda e: e.pack([e.splat(_DOUBLE(0), LANES)] * ROWS))


@intrinsic
def load_tile(_: Any, array: Any, offset: Any) -> Any:
    """tile[k] = the vector at offset + k·LANES."""

    def emit(e: _Emitter, data: Any, start: Any) -> Any:
        return e.pack([e.load(e.pointer(e.pointer(data, start), k * LANES)) for k in range(ROWS)])

    return _emits(_TILE, (array, offset), emit)


@intrinsic
def gather_tile(_: Any, array: Any, offsets: Any, shift: Any) -> Any:
    """tile[k] = the vector at offsets[k] + shift."""

    def emit(e: _Emitter, data: Any, starts: Any, by: Any) -> Any:
        places = [e.builder.load(e.pointer(starts, k)) for k in range(ROWS)]
        return e.pack([e.load(e.pointer(e.pointer(data, by), place)) for place in places])

    return _emits(_TILE, (array, offsets, shift), emit)


@intrinsic
def spread(_: Any, tile: Any, array: Any, offset: Any, stride: Any, vector: Any, best: Any) -> Any:
    """tile[k] + array[offset + k·stride] · vector, for each k."""

    def emit(e: _Emitter, rows: Any, data: Any, start: Any, step: Any, v: Any, flag: Any) -> Any:
        def update(best: bool) -> Any:
            factors = e.scalars(e.pointer(data, start), ROWS, step, LANES)
            return e.pack(
                [e.madd(t, f, v, best) for t, f in zip(e.unpack(rows), factors, strict=True)]
            )

        return e.either(flag, update)

    return _emits(_TILE, (tile, array, offset, stride, vector, best), emit)


@intrinsic
def collect(_: Any, vectors: Any, array: Any, offset: Any, best: Any) -> Any:
    """Σ_k array[offset + k] · vectors[k]."""

    def emit(e: _Emitter, rows: Any, data: Any, start: Any, flag: Any) -> Any:
        def total(best: bool) -> Any:
            factors = e.scalars(e.pointer(data, start), len(vectors), _INT64(1), vectors[0].lanes)
            (first, factor), *rest = zip(e.unpack(rows), factors, strict=True)
            result = e.builder.fmul(factor, first)
            for vector, factor in rest:
                result = e.madd(result, factor, vector, best)
            return result

        return e.either(flag, total)

    return _emits(vectors[0], (vectors, array, offset, best), emit)


@intrinsic
def transpose(_: Any, tile: Any) -> Any:
    """LANES vectors of ROWS lanes each, by log2(ROWS) perfect shuffles."""

    def emit(e: _Emitter, packed: Any) -> Any:
        rows, half = e.unpack(packed), ROWS // 2
        weave = [k // 2 + k % 2 * LANES for k in range(2 * LANES)]
        for _ in range(half.bit_length()):
            rows = [
                e.shuffle(rows[k], rows[k + half], lanes)
                for k in range(half)
                for lanes in (weave[:LANES], weave[LANES:])
            ]
        parts = [range(k, k + ROWS) for k in range(0, LANES, ROWS)]
        return e.pack([e.shuffle(row, row, part) for row in rows for part in parts])

    return _emits(types.UniTuple(_Vector(ROWS), LANES), (tile,), emit)


@intrinsic
def swap_float_mode(_: Any, mode: Any) -> Any:
    """Set the thread's floating-point mode and return the old one. Only x86 needs it."""

    def emit(e: _Emitter, new: Any) -> Any:
        if platform.machine().lower() not in ("x86_64", "amd64"):
            return new
        slot = cgutils.alloca_once(e.builder, _INT32)
        bytes_ = e.builder.bitcast(slot, ir.IntType(8).as_pointer())
        signature = ir.FunctionType(ir.VoidType(), [bytes_.type])

        def call(name: str) -> None:
            function = cgutils.get_or_insert_function(e.builder.module, signature, name)
            e.builder.call(function, [bytes_])

        call("llvm.x86.sse.stmxcsr")
        old = e.builder.load(slot)
        e.builder.store(e.builder.trunc(new, _INT32), slot)
        call("llvm.x86.sse.ldmxcsr")
        return e.builder.zext(old, _INT64)

    return _emits(types.int64, (mode,), emit)


# Denormals are weights of no consequence that cost some processors a hundred cycles each.
FLUSH_DENORMALS = 0x9FC0
