"""The kernels of `fourier`: Stockham transforms of eight signals at once, one in each lane of a vector.

All vectors lie in one work array and are named by their index in it. numba counts the references to arrays that
change places, which would take as long as a short transform.
"""

import cmath
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba import extending, types

from sarmill.sar.arrays import Complex64Array, FloatArray, IntArray
from sarmill.sar.kernel import inlined, kernel
from sarmill.sar.lanes import WIDTH, aligned, load, load_records, prefetch, store, store_records

LANES = 8
#: The radices whose butterflies are written out. Any other must be odd, and takes a slower loop.
UNROLLED = (2, 3, 4, 5, 6, 7, 8, 9, 17)


class Plan(NamedTuple):
    """Weight by `before` and transform; optionally filter or detect and transform again; pick bins and weight them."""

    before: Complex64Array
    radices: IntArray
    roots: Complex64Array
    response: Complex64Array
    detects: bool
    picks: IntArray
    after: Complex64Array


# Eight complex64 values as one LLVM vector. numba does not vectorise butterflies, whose many streams might alias.
_VECTOR = ir.VectorType(ir.FloatType(), 2 * LANES)
_FUSABLE = ("contract", "nsz")


class _Lanes(types.Type):  # type: ignore[misc]
    """numba's name for that vector."""


_LANES = _Lanes("Lanes")
extending.register_model(_Lanes)(lambda manager, kind: extending.models.PrimitiveModel(manager, kind, _VECTOR))


def _instruction(result: Any, emit: Callable[..., Any]) -> Any:
    """Make a numba function of two arguments from `emit(builder, first, second)`."""

    def typer(context: Any, first: Any, second: Any) -> Any:
        return result(first, second), lambda context, builder, signature, values: emit(builder, *values)

    return extending.intrinsic(typer)


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order))


def _swapped(builder: Any, vector: Any) -> Any:
    return _shuffled(builder, vector, [index ^ 1 for index in range(2 * LANES)])


def _scaled(builder: Any, vector: Any, factor: Any) -> Any:
    spread = _shuffled(builder, builder.insert_element(_VECTOR(None), factor, ir.IntType(32)(0)), [0] * 2 * LANES)
    return builder.fmul(vector, spread, flags=_FUSABLE)


def _turned(builder: Any, vector: Any, factor: Any) -> Any:
    signed = _scaled(builder, _VECTOR([-1.0, 1.0] * LANES), factor)
    return builder.fmul(_swapped(builder, vector), signed, flags=_FUSABLE)


def _multiplied(builder: Any, vector: Any, factor: Any) -> Any:
    real, imaginary = builder.extract_value(factor, 0), builder.extract_value(factor, 1)
    return builder.fadd(_scaled(builder, vector, real), _turned(builder, vector, imaginary), flags=_FUSABLE)


def _dotted(builder: Any, first: Any, second: Any) -> Any:
    product = builder.fmul(first, second)
    return builder.fadd(product, _swapped(builder, product))


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    start = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(start, [index]), _VECTOR.as_pointer())


def _loader(context: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=4, typ=_VECTOR)

    return _LANES(array, types.intp), emit


def _storer(context: Any, array: Any, index: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=4)

    return types.void(array, types.intp, _LANES), emit


_load, _store = extending.intrinsic(_loader), extending.intrinsic(_storer)  # at a flat index of a C-ordered array
_add = _instruction(_LANES, lambda builder, first, second: builder.fadd(first, second, flags=_FUSABLE))
_subtract = _instruction(_LANES, lambda builder, first, second: builder.fsub(first, second, flags=_FUSABLE))
_scale = _instruction(_LANES, _scaled)  # by a float32
_turn = _instruction(_LANES, _turned)  # by i times a float32
_multiply = _instruction(_LANES, _multiplied)  # by a complex64
_dot = _instruction(_LANES, _dotted)  # Re(a conj b), in both parts


def _times(builder: Any, vector: Any, factor: complex) -> Any:
    """Emit a vector times a constant, without a part of it that is zero."""
    parts = []
    if abs(factor.real) > 1e-9:
        parts.append(_scaled(builder, vector, _VECTOR.element(factor.real)))
    if abs(factor.imag) > 1e-9:
        parts.append(_turned(builder, vector, _VECTOR.element(factor.imag)))
    return _sum(builder, parts)


def _sum(builder: Any, vectors: Sequence[Any]) -> Any:
    return reduce(partial(builder.fadd, flags=_FUSABLE), vectors)


def _root(k: int, size: int) -> complex:
    return cmath.exp(-2j * cmath.pi * k / size)


def _small_dft(builder: Any, inputs: Sequence[Any]) -> list[Any]:
    """Emit the DFT of a few vectors: of a prime number directly, and of any other by Cooley and Tukey's split."""
    size = len(inputs)
    factor = next(n for n in range(2, size + 1) if size % n == 0)
    if size == 2:
        return [_sum(builder, inputs), builder.fsub(*inputs, flags=_FUSABLE)]
    if factor < size:
        parts = [_small_dft(builder, inputs[j::factor]) for j in range(factor)]
        joined = [
            _small_dft(builder, [_times(builder, part[k], _root(j * k, size)) for j, part in enumerate(parts)])
            for k in range(size // factor)
        ]
        return [each[j] for j in range(factor) for each in joined]
    # Inputs j and size - j share a cosine and a sine, and so do outputs k and size - k.
    half = range(1, size // 2 + 1)
    sums = {j: builder.fadd(inputs[j], inputs[-j], flags=_FUSABLE) for j in half}
    turned = {j: _times(builder, builder.fsub(inputs[j], inputs[-j], flags=_FUSABLE), 1j) for j in half}
    outputs = [_sum(builder, [inputs[0], *sums.values()])] * size
    for k in half:
        even = _sum(builder, [inputs[0], *(_times(builder, sums[j], _root(j * k, size).real) for j in half)])
        odd = _sum(builder, [_times(builder, turned[j], _root(j * k, size).imag) for j in half])
        outputs[k], outputs[-k] = _small_dft(builder, [even, odd])
    return outputs


@extending.intrinsic(prefer_literal=True)  # type: ignore[untyped-decorator]
def _butterfly(typing: Any, radix: Any, work: Any, places: Any, roots: Any, turn: Any) -> Any:
    """Transform `radix` vectors, and multiply output k by `roots[k * turn]`. `radix` must be a constant.

    `places` are the first input, the step to the next, the first output and the step to the next.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        source, leg, target, run = (builder.extract_value(values[2], n) for n in range(4))

        def address(first: Any, step: Any, k: int) -> Any:
            return _address(context, builder, work, values[1], builder.add(first, builder.mul(step, step.type(k))))

        inputs = [builder.load(address(source, leg, k), align=4, typ=_VECTOR) for k in range(radix.literal_value)]
        outputs = _small_dft(builder, inputs)
        table = context.make_array(roots)(context, builder, values[3]).data
        for k, output in enumerate(outputs):
            if k and turn != types.none:
                root = builder.load(builder.gep(table, [builder.mul(values[4], values[4].type(k))]))
                output = _multiplied(builder, output, root)
            builder.store(output, address(target, run, k), align=4)

    return (types.void(radix, work, places, roots, turn), emit) if isinstance(radix, types.IntegerLiteral) else None


@inlined
def _unrolled_pass(radix: int, work: Complex64Array, x: int, y: int, roots: Complex64Array, stride: int) -> None:
    """Do one pass from the vectors at `x` to those at `y`. `stride` is the product of the radices before it."""
    numba.literally(radix)
    run, leg = stride * LANES, roots.size // radix * LANES
    for at in range(0, run, LANES):
        _butterfly(radix, work, (x + at, leg, y + at, run), roots, None)
    for first in range(run, leg, run):
        for at in range(first, first + run, LANES):
            _butterfly(radix, work, (x + at, leg, y + at + (radix - 1) * first, run), roots, first // LANES)


@kernel
def _odd_pass(radix: int, work: Complex64Array, x: int, y: int, roots: Complex64Array, stride: int) -> None:
    """Do what `_unrolled_pass` does for any odd radix, pairing its inputs as `_small_dft` does."""
    size, half, part = roots.size, radix // 2, roots.size // radix
    run, leg, spare = stride * LANES, part * LANES, 2 * size * LANES
    for group in range(part // stride):
        for at in range(group * run, (group + 1) * run, LANES):
            total = start = _load(work, x + at)
            for j in range(1, half + 1):
                a, b = _load(work, x + at + j * leg), _load(work, x + at + (radix - j) * leg)
                total = _add(total, _add(a, b))
                _store(work, spare + 2 * j * LANES, _add(a, b))
                _store(work, spare + (2 * j + 1) * LANES, _turn(_subtract(a, b), np.float32(1)))
            to = y + at + (radix - 1) * group * run
            _store(work, to, total)
            for k in range(1, half + 1):
                even, odd, angle = start, _subtract(start, start), 0
                for j in range(1, half + 1):
                    angle += k * part
                    angle -= size if angle >= size else 0
                    root = roots[np.uint64(angle)]
                    even = _add(even, _scale(_load(work, spare + 2 * j * LANES), root.real))
                    odd = _add(odd, _scale(_load(work, spare + (2 * j + 1) * LANES), root.imag))
                rising, falling = _add(even, odd), _subtract(even, odd)
                if group:
                    rising = _multiply(rising, roots[np.uint64(k * group * stride)])
                    falling = _multiply(falling, roots[np.uint64((radix - k) * group * stride)])
                _store(work, to + k * run, rising)
                _store(work, to + (radix - k) * run, falling)


@kernel
def _work_space(size: int) -> Complex64Array:
    """Return room for two sets of `size` vectors, which take turns, and for those of one butterfly."""
    return aligned((3 * size + 1) * LANES).view(np.complex64)  # type: ignore[no-any-return]


@kernel
def _fft(work: Complex64Array, x: int, roots: Complex64Array, radices: IntArray) -> int:
    """Transform the set of vectors at `x`, and return where the result is."""
    stride: Any = np.intp(1)  # a literal would compile each pass twice
    for index in range(radices.size):
        radix, y = radices[index], roots.size * LANES - x
        if radix == 8:
            _unrolled_pass(8, work, x, y, roots, stride)
        elif radix == 9:
            _unrolled_pass(9, work, x, y, roots, stride)
        elif radix == 2:
            _unrolled_pass(2, work, x, y, roots, stride)
        elif radix == 3:
            _unrolled_pass(3, work, x, y, roots, stride)
        elif radix == 4:
            _unrolled_pass(4, work, x, y, roots, stride)
        elif radix == 5:
            _unrolled_pass(5, work, x, y, roots, stride)
        elif radix == 6:
            _unrolled_pass(6, work, x, y, roots, stride)
        elif radix == 7:
            _unrolled_pass(7, work, x, y, roots, stride)
        elif radix == 17:
            _unrolled_pass(17, work, x, y, roots, stride)
        else:
            _odd_pass(radix, work, x, y, roots, stride)
        x, stride = y, stride * radix
    return x


@kernel
def _copy_in(image: Complex64Array, starts: IntArray, step: int, size: int, work: Complex64Array) -> None:
    """Copy `size` values, `step` apart, from each lane's start in a flat image to the first vectors of `work`."""
    source, target = image.view(np.float64), work.view(np.float64)  # each pair of floats moves as one
    in_records = size // 4 * 4 if step == 1 else 0
    for lane in range(0, LANES, WIDTH):
        for j in range(0, in_records, 4):
            for n, values in enumerate(load_records(source, starts, lane, j)):
                store(target, (j + n) * LANES + lane, values)
    for j in range(in_records, size):
        for lane in range(LANES):
            work[np.uintp(j * LANES + lane)] = image[np.uintp(starts[lane] + j * step)]


@kernel
def _copy_out(work: Complex64Array, x: int, size: int, starts: IntArray, step: int, result: Complex64Array) -> None:
    """Do the reverse of `_copy_in`, from the vectors at `x`."""
    source, target = work.view(np.float64), result.view(np.float64)
    in_records = size // 4 * 4 if step == 1 else 0
    for lane in range(0, LANES, WIDTH):
        for j in range(0, in_records, 4):
            at = x + j * LANES + lane
            a, b = load(source, at), load(source, at + LANES)
            c, d = load(source, at + 2 * LANES), load(source, at + 3 * LANES)
            store_records(target, starts, lane, j, (a, b, c, d))
    for j in range(in_records, size):
        for lane in range(LANES):
            result[np.uintp(starts[lane] + j * step)] = work[np.uintp(x + j * LANES + lane)]


@inlined
def _starts(first: int, count: int, step: int) -> IntArray:
    """Return where each lane's signal starts. If fewer are left than lanes, the last of them fills the rest."""
    starts = np.empty(LANES, np.int64)
    for lane in range(LANES):
        starts[lane] = first + min(lane, count - 1) * step
    return starts


@kernel
def _transformed(
    plan: Plan, image: Complex64Array, first: int, count: int, steps: tuple[int, int], work: Complex64Array
) -> int:
    """Weight and transform the next signals of a flat image, of which `count` are left. Return where the result is.

    They start at `first`. `steps` lead to a signal's next value, and to the next signal.
    """
    before, (along, between) = plan.before, steps
    if between == 1 and count >= LANES:
        for j in range(before.size):
            prefetch(image, first + j * along + 2 * LANES)
            _store(work, j * LANES, _multiply(_load(image, first + j * along), before[j]))
    else:
        _copy_in(image, _starts(first, count, between), along, before.size, work)
        for j in range(before.size):
            _store(work, j * LANES, _multiply(_load(work, j * LANES), before[j]))
    for index in range(before.size * LANES, plan.roots.size * LANES):
        work[np.uintp(index)] = 0
    return _fft(work, np.intp(0), plan.roots, plan.radices)  # type: ignore[arg-type]


@kernel
def transform(
    plan: Plan,
    image: Complex64Array,
    first: int,
    count: int,
    steps: tuple[int, int],
    result: Complex64Array,
    places: tuple[int, int],
) -> None:
    """Apply a plan to `count` signals of a flat image, which lie there as `_transformed` says.

    `places` are the steps in the flat result to a signal's next bin, and to the next signal.
    """
    _, radices, roots, response, detects, picks, after = plan
    size, work = roots.size, _work_space(roots.size)
    along, between = places
    for done in range(0, count, LANES):
        x = _transformed(plan, image, first + done * steps[1], count - done, steps, work)
        for k in range(response.size):
            _store(work, x + k * LANES, _multiply(_load(work, x + k * LANES), response[k]))
        for at in range(x, x + size * LANES if detects else 0, LANES):
            _store(work, at, _dot(_load(work, at), _load(work, at)))
        if detects or response.size:
            x = _fft(work, x, roots, radices)
        if between == 1 and count - done >= LANES:
            for k in range(picks.size):
                _store(result, done + k * along, _multiply(_load(work, x + picks[k] * LANES), after[k]))
        else:
            y = size * LANES - x
            for k in range(picks.size):
                _store(work, y + k * LANES, _multiply(_load(work, x + picks[k] * LANES), after[k]))
            _copy_out(work, y, picks.size, _starts(done * between, count - done, between), along, result)


@kernel
def sum_power(plan: Plan, image: Complex64Array, first: int, count: int, width: int) -> FloatArray:
    """Return the sum of |transform|^2 over `count` columns from `first` of a flat image, `width` columns wide."""
    size, work = plan.roots.size, _work_space(plan.roots.size)
    sums = np.zeros((size, LANES), np.complex64)
    for done in range(0, count, LANES):
        x = _transformed(plan, image, first + done, count - done, (width, np.intp(1)), work)  # type: ignore[arg-type]
        for lane in range(count - done, LANES):
            work[x + lane : x + size * LANES : LANES] = 0
        for at in range(0, size * LANES, LANES):
            _store(sums, at, _add(_load(sums, at), _dot(_load(work, x + at), _load(work, x + at))))
    power = np.zeros(size)
    for k in range(size):
        for lane in range(LANES):
            power[k] += sums[k, lane].real
    return power
