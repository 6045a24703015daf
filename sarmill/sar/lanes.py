"""Float64 values that the CPU handles side by side, for kernels whose loops the compiler cannot vectorise.

`Lanes` holds WIDTH values, and exists only inside kernels. Arithmetic works on each lane, and a number counts in all
of them. Only numba's extension interface is used, and LLVM splits the vectors on a CPU with narrower ones.
"""

import operator
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
from llvmlite import binding, ir  # type: ignore[import-untyped]
from numba import extending, types

from sarmill.sar.arrays import AnyArray, FloatArray, IntArray

Lanes: TypeAlias = Any


def _cpu_features() -> list[str]:
    """Return the features that numba compiles for, which are also a part of its cache's key."""
    if "NUMBA_CPU_FEATURES" in os.environ or os.environ.get("NUMBA_CPU_NAME") == "generic":
        return os.environ.get("NUMBA_CPU_FEATURES", "").split(",")
    if os.environ.get("NUMBA_ENABLE_AVX") != "0":
        with suppress(RuntimeError):  # LLVM cannot tell on some systems
            return str(binding.get_host_cpu_features().flatten()).split(",")
    return []


WIDTH = 8 if "+avx512f" in _cpu_features() else 4

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)
_RECORD = ir.VectorType(ir.DoubleType(), 4)


class _LanesType(types.Type):  # type: ignore[misc]
    """numba's name for the vector."""


_LANES = _LanesType("Float64Lanes")
extending.register_model(_LanesType)(lambda manager, kind: extending.models.PrimitiveModel(manager, kind, _VECTOR))


def _shuffled(builder: Any, pair: Sequence[Any], order: Sequence[int]) -> Any:
    """Return the named lanes of two vectors that stand one after the other."""
    return builder.shuffle_vector(*pair, ir.VectorType(_INDEX, len(order))(list(order)))


def _widened(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    one = builder.insert_element(_VECTOR(ir.Undefined), value, _INDEX(0))
    return _shuffled(builder, (one, one), [0] * WIDTH)


def _operation(result: Any, emit: Callable[..., Any], *kinds: Any) -> Any:
    """Return what an intrinsic on lanes and numbers needs: its signature, and `emit(builder, *vectors)`."""

    def lower(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        return emit(builder, *(_widened(builder, operand) for operand in operands))

    return result(*(kind if kind == _LANES else types.float64 for kind in kinds)), lower


def _unary(result: Any, emit: Callable[..., Any]) -> Any:
    return extending.intrinsic(lambda typing, values: _operation(result, emit, values))


def _binary(result: Any, emit: Callable[..., Any]) -> Any:
    return extending.intrinsic(lambda typing, left, right: _operation(result, emit, left, right))


def _call(builder: Any, name: str, *operands: Any) -> Any:
    """Call a function of LLVM's whose result has the type of its first operand."""
    kind = ir.FunctionType(operands[0].type, [operand.type for operand in operands])
    return builder.call(builder.module.declare_intrinsic(f"llvm.{name}", fnty=kind), operands)


def _if_less(builder: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", left, right), then, otherwise)


def _lesser(builder: Any, left: Any, right: Any) -> Any:
    return _if_less(builder, left, right, left, right)


def _greater(builder: Any, left: Any, right: Any) -> Any:
    return _if_less(builder, right, left, left, right)


def _any_less(builder: Any, left: Any, right: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered("<", left, right), ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _reduction(combine: Callable[..., Any]) -> Callable[..., Any]:
    def emit(builder: Any, vector: Any) -> Any:
        while (half := vector.type.count // 2) > 0:
            halves = (_shuffled(builder, (vector, vector), range(first, first + half)) for first in (0, half))
            vector = combine(builder, *halves)
        return builder.extract_element(vector, _INDEX(0))

    return emit


#: spread(number): the number in every lane.
spread = _unary(_LANES, lambda builder, vector: vector)
#: counting(first): first, first + 1, and so on.
counting = _unary(_LANES, lambda builder, vector: builder.fadd(vector, _VECTOR([float(n) for n in range(WIDTH)])))
floor = _unary(_LANES, lambda builder, vector: _call(builder, f"floor.v{WIDTH}f64", vector))
absolute = _unary(_LANES, lambda builder, vector: _call(builder, f"fabs.v{WIDTH}f64", vector))
#: Of two operands, lane by lane. If either is NaN, these give the second.
lesser, greater = _binary(_LANES, _lesser), _binary(_LANES, _greater)
#: any_less(left, right): whether left < right in some lane.
any_less = _binary(types.boolean, _any_less)
#: Over the lanes, as one number.
total = _unary(types.float64, _reduction(ir.IRBuilder.fadd))
least, greatest = _unary(types.float64, _reduction(_lesser)), _unary(types.float64, _reduction(_greater))
#: Of two operands, one after the other: every second value, from the first and from the second on.
evens = _binary(_LANES, lambda builder, *both: _shuffled(builder, both, range(0, 2 * WIDTH, 2)))
odds = _binary(_LANES, lambda builder, *both: _shuffled(builder, both, range(1, 2 * WIDTH, 2)))


@extending.intrinsic  # type: ignore[untyped-decorator]
def if_less(typing: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """Return `then` in the lanes where left < right, and `otherwise` in the rest."""
    return _operation(_LANES, _if_less, left, right, then, otherwise)


@extending.intrinsic  # type: ignore[untyped-decorator]
def if_known(typing: Any, values: Any, then: Any, otherwise: Any) -> Any:
    """Return `then` in the lanes where `values` is not NaN, and `otherwise` in the rest."""

    def emit(builder: Any, vector: Any, *choices: Any) -> Any:
        return builder.select(builder.fcmp_ordered("ord", vector, vector), *choices)

    return _operation(_LANES, emit, values, then, otherwise)


def _define(python_operator: Callable[..., Any], instruction: str) -> None:
    """Make an operator work on two Lanes, or on Lanes and a number."""
    on_lanes = _binary(_LANES, lambda builder, *both: getattr(builder, instruction)(*both, flags=["contract"]))

    @extending.overload(python_operator)  # type: ignore[untyped-decorator]
    def choose(left: Any, right: Any) -> Any:
        def apply(left: Any, right: Any) -> Any:
            return on_lanes(left, right)

        return apply if _LANES in (left, right) else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


def _place(context: Any, builder: Any, kind: Any, array: Any, start: Any) -> tuple[Any, Any]:
    """Return the type of WIDTH entries of an array, and the address of those from `start` on."""
    entries = ir.VectorType(context.get_data_type(kind.dtype), WIDTH)
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [start])
    return entries, builder.bitcast(first, entries.as_pointer())


@extending.intrinsic  # type: ignore[untyped-decorator]
def _load(typing: Any, array: Any, start: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        entries, address = _place(context, builder, array, *operands)
        values = builder.load(address, align=1, typ=entries)
        if isinstance(array.dtype, types.Integer):
            return (builder.sitofp if array.dtype.signed else builder.uitofp)(values, _VECTOR)
        return builder.fpext(values, _VECTOR)

    return (_LANES(array, types.intp), lower) if array.layout == "C" else None


@extending.intrinsic  # type: ignore[untyped-decorator]
def _store(typing: Any, array: Any, start: Any, values: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, operands: Any) -> None:
        entries, address = _place(context, builder, array, *operands[:2])
        convert = builder.fptosi if isinstance(array.dtype, types.Integer) else builder.fptrunc
        builder.store(convert(operands[2], entries), address, align=1)

    return (types.void(array, types.intp, _LANES), lower) if array.layout == "C" else None


@extending.register_jitable(forceinline=True)  # type: ignore[untyped-decorator]
def load(array: AnyArray, start: int) -> Lanes:
    """Return WIDTH neighbours of a flat array of floats or integers."""
    array[types.uint64(start)], array[types.uint64(start + WIDTH - 1)]  # costs nothing unless bounds are checked
    return _load(array, start)


@extending.register_jitable(forceinline=True)  # type: ignore[untyped-decorator]
def store(array: AnyArray, start: int, values: Lanes) -> None:
    """Set WIDTH neighbours of a flat array of floats, or of signed integers if the values are whole."""
    array[types.uint64(start)], array[types.uint64(start + WIDTH - 1)]
    _store(array, start, values)


@extending.register_jitable(forceinline=True)  # type: ignore[untyped-decorator]
def load_clamped(array: AnyArray, start: int, first: int, last: int) -> Lanes:
    """Return what `load` does, with the entry at `first` for any before it, and that at `last` for any after it."""
    if first <= start <= last + 1 - WIDTH:
        return load(array, start)
    values = spread(0)
    for lane in range(WIDTH):
        values = if_less(counting(0), lane, values, array[types.uint64(min(max(start + lane, first), last))])
    return values


@extending.intrinsic  # type: ignore[untyped-decorator]
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Ask for an entry of a flat array to be brought into the CPU's cache. The index may lie outside the array."""

    def lower(context: Any, builder: Any, signature: Any, operands: Any) -> None:
        entry = builder.gep(context.make_array(array)(context, builder, operands[0]).data, [operands[1]])
        address = builder.bitcast(entry, ir.IntType(8).as_pointer())
        arguments = address, _INDEX(0), _INDEX(3), _INDEX(1)  # to be read, to be kept close, and data
        kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
        builder.call(builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind), arguments)

    return types.void(array, types.intp), lower


@extending.register_jitable  # type: ignore[untyped-decorator]
def aligned(size: int) -> FloatArray:
    """Return an empty flat array in which no Lanes at a multiple of WIDTH straddle two lines of the CPU's cache."""
    room = np.empty(size + WIDTH)
    first = -np.int64(room.ctypes.data) // room.itemsize % WIDTH
    return room[first : first + size]


# A record is four neighbours in a flat float64 array. These functions move one record to or from each lane.
_FOUR_LANES = types.UniTuple(_LANES, 4)


def _transposed(builder: Any, vectors: list[Any]) -> list[Any]:
    """Transpose four vectors, as one 4 x 4 matrix for each group of four lanes."""

    def mixed(pair: Sequence[Any], order: tuple[int, ...]) -> Any:
        return _shuffled(builder, pair, [group + lane for group in range(0, WIDTH, 4) for lane in order])

    low, high = (0, WIDTH, 2, WIDTH + 2), (1, WIDTH + 1, 3, WIDTH + 3)
    upper, lower = ([mixed(pair, order) for order in (low, high)] for pair in (vectors[:2], vectors[2:]))
    halves = (0, 1, WIDTH, WIDTH + 1), (2, 3, WIDTH + 2, WIDTH + 3)
    return [mixed(pair, order) for order in halves for pair in zip(upper, lower, strict=True)]


def _record_addresses(context: Any, builder: Any, kinds: Any, operands: Any) -> list[Any]:
    """Return each lane's address from the operands (array, starts, first, offset)."""
    array, starts = (context.make_array(kinds[n])(context, builder, operands[n]).data for n in range(2))
    first_start, origin = builder.gep(starts, [operands[2]]), builder.gep(array, [operands[3]])
    places = (builder.load(builder.gep(first_start, [_INDEX(lane)])) for lane in range(WIDTH))
    return [builder.bitcast(builder.gep(origin, [place]), _RECORD.as_pointer()) for place in places]


@extending.intrinsic  # type: ignore[untyped-decorator]
def _load_records(typing: Any, array: Any, starts: Any, first: Any, offset: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        addresses = _record_addresses(context, builder, signature.args, operands)
        records = [builder.load(address, align=8, typ=_RECORD) for address in addresses]
        if WIDTH == 8:
            records = [_shuffled(builder, records[n::4], range(8)) for n in range(4)]
        return context.make_tuple(builder, _FOUR_LANES, _transposed(builder, records))

    return _FOUR_LANES(array, starts, types.intp, types.intp), lower


@extending.intrinsic  # type: ignore[untyped-decorator]
def _store_records(typing: Any, array: Any, starts: Any, first: Any, offset: Any, values: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, operands: Any) -> None:
        addresses = _record_addresses(context, builder, signature.args, operands)
        vectors = _transposed(builder, [builder.extract_value(operands[4], n) for n in range(4)])
        for lane, address in enumerate(addresses):
            vector, group = vectors[lane % 4], lane // 4 * 4
            builder.store(_shuffled(builder, (vector, vector), range(group, group + 4)), address, align=8)

    return types.void(array, starts, types.intp, types.intp, _FOUR_LANES), lower


@extending.intrinsic  # type: ignore[untyped-decorator]
def _add_records(typing: Any, array: Any, starts: Any, first: Any, offset: Any, values: Any) -> Any:
    """Records may overlap by half. A load that straddles a recent store stalls, so each half is added on its own."""

    def lower(context: Any, builder: Any, signature: Any, operands: Any) -> None:
        addresses = _record_addresses(context, builder, signature.args, operands)
        entries = [builder.extract_value(operands[4], n) for n in range(4)]
        pair = ir.VectorType(ir.DoubleType(), 2)
        for lane, address in enumerate(addresses):
            for half in range(2):
                at = builder.gep(builder.bitcast(address, pair.as_pointer()), [_INDEX(half)])
                added = _shuffled(builder, entries[2 * half : 2 * half + 2], [lane, WIDTH + lane])
                builder.store(builder.fadd(builder.load(at, align=8, typ=pair), added), at, align=8)

    return types.void(array, starts, types.intp, types.intp, _FOUR_LANES), lower


@extending.register_jitable(forceinline=True)  # type: ignore[untyped-decorator]
def load_records(array: FloatArray, starts: IntArray, first: int, offset: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Return the four entries of records. Lane n reads the one at `starts[first + n] + offset`."""
    for lane in range(WIDTH):
        array[types.uint64(starts[types.uint64(first + lane)] + offset + 3)]
    return _load_records(array, starts, first, offset)  # type: ignore[no-any-return]


@extending.register_jitable(forceinline=True)  # type: ignore[untyped-decorator]
def store_records(
    array: FloatArray, starts: IntArray, first: int, offset: int, entries: tuple[Lanes, Lanes, Lanes, Lanes]
) -> None:
    """Set the records that `load_records` reads."""
    for lane in range(WIDTH):
        array[types.uint64(starts[types.uint64(first + lane)] + offset + 3)]
    _store_records(array, starts, first, offset, entries)


@extending.register_jitable(forceinline=True)  # type: ignore[untyped-decorator]
def add_records(
    array: FloatArray, starts: IntArray, first: int, offset: int, entries: tuple[Lanes, Lanes, Lanes, Lanes]
) -> None:
    """Add to the records that `load_records` reads, one lane after the other."""
    for lane in range(WIDTH):
        array[types.uint64(starts[types.uint64(first + lane)] + offset + 3)]
    _add_records(array, starts, first, offset, entries)
