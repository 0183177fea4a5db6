"""A SIMD vector: sixteen float32 values that compiled code treats as one number.

numba vectorises short loops poorly, so hot code says outright what is done in parallel. LLVM maps these
operations to whatever the processor has: one AVX-512 register, two AVX, or four SSE or NEON.

Vectors add, subtract, multiply and divide with each other and with plain numbers. An array holds them along
its last axis: `load(array, (i, j))` is `array[i, j, :16]` if it has three axes, and `array[i, j : j + 16]` if
two.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from slpattern.compute.intrinsics import element_pointer, intrinsic

LANES = 16
Vector = Any  # for annotations: such values exist only in compiled code
RAMP = np.arange(LANES, dtype=np.float32)
"""`load(RAMP, 0)` is the number of each lane."""

_CACHE_LINE = 64  # bytes
_INT = ir.IntType(32)
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTS = ir.VectorType(_INT, LANES)
_FUSABLE = ("contract", "arcp")


def vector_field(name: str, *shape: int) -> tuple[str, type, tuple[int, ...]]:
    """A field of a record that holds an array of vectors. Such fields come first, to stay aligned."""
    return name, np.float32, (*shape, LANES)


def new_records(kind: np.dtype, count: int) -> np.ndarray:
    """Records of zeros, placed so that no vector in them straddles two cache lines.

    Kernels take their workspace as a record: it is passed as a single pointer, and its shapes are constants
    to the compiler.
    """
    spare = np.zeros(count * kind.itemsize + _CACHE_LINE, np.uint8)
    start = -spare.__array_interface__["data"][0] % _CACHE_LINE
    return np.ndarray(count, kind, spare, start)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Vector")


_vector = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


def _shuffle(builder: Any, first: Any, second: Any, order: Any) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INT, len(order)), list(order)))


def _splat(builder: Any, number: Any) -> Any:
    kind = ir.VectorType(number.type, LANES)
    single = builder.insert_element(kind(None), number, _INT(0))
    return builder.shuffle_vector(single, single, _INTS(None))


def _as_vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    return [
        value if kind == _vector else _splat(builder, context.cast(builder, value, kind, types.float32))
        for value, kind in zip(values, signature.args, strict=True)
    ]


def _define(operators: tuple[Callable[..., Any], ...], instruction: str) -> None:
    def typing(self: Any, operands: Any, keywords: Any) -> Any:
        return _vector(*operands) if _vector in operands else None

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(
            *_as_vectors(context, builder, signature, values), flags=_FUSABLE
        )

    for function in operators:
        infer_global(function)(type("VectorArithmetic", (AbstractTemplate,), {"generic": typing}))
        for operands in (
            (_VectorType, _VectorType),
            (_VectorType, types.Number),
            (types.Number, _VectorType),
        ):
            lower_builtin(function, *operands)(lowering)


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub, operator.isub), "fsub")
_define((operator.mul, operator.imul), "fmul")
_define((operator.truediv,), "fdiv")


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    pointer = element_pointer(context, builder, signature.args, values, LANES)
    element = context.get_data_type(signature.args[0].dtype)
    return builder.bitcast(pointer, ir.VectorType(element, LANES).as_pointer())


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """Sixteen elements of an array of float32, or of unsigned pixels."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        loaded = builder.load(_address(context, builder, signature, values), align=array.dtype.bitwidth // 8)
        return loaded if array.dtype == types.float32 else builder.uitofp(loaded, _FLOATS)

    return _vector(array, index), lowering


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """The inverse of `load`, for float32."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=4)

    return (types.void(array, index, _vector), lowering) if array.dtype == types.float32 else None


@intrinsic
def broadcast(typing: Any, number: Any) -> Any:
    """One number in every lane."""
    return _vector(number), lambda *arguments: _as_vectors(*arguments)[0]


def _halved(builder: Any, vector: Any) -> Any:
    half = vector.type.count // 2
    return builder.fadd(
        *(_shuffle(builder, vector, vector, range(start, start + half)) for start in (0, half))
    )


@intrinsic
def total(typing: Any, vector: Any) -> Any:
    """The sum of the lanes."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = values[0]
        while vector.type.count > 1:
            vector = _halved(builder, vector)
        return builder.extract_element(vector, _INT(0))

    return types.float32(_vector), lowering


@intrinsic
def totals(typing: Any, first: Any, second: Any, third: Any, fourth: Any) -> Any:
    """The `total` of each of four vectors, in about the time of two."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def merged(a: Any, b: Any, even: list[int], step: int) -> Any:
            return builder.fadd(
                _shuffle(builder, a, b, even), _shuffle(builder, a, b, [n + step for n in even])
            )

        a, b, c, d = (_halved(builder, vector) for vector in values)
        pairs = [merged(*two, [0, 8, 1, 9, 4, 12, 5, 13], 2) for two in ((a, b), (c, d))]
        sums = _halved(builder, merged(pairs[0], pairs[1], [0, 1, 8, 9, 4, 5, 12, 13], 2))
        lanes = [builder.extract_element(sums, _INT(lane)) for lane in range(4)]
        return context.make_tuple(builder, signature.return_type, lanes)

    return types.UniTuple(types.float32, 4)(_vector, _vector, _vector, _vector), lowering


def _chosen(builder: Any, relation: str, vector: Any, bound: Any) -> Any:
    return builder.select(builder.fcmp_ordered(relation, vector, bound), vector, bound)


@intrinsic
def maximum(typing: Any, vector: Any, least: Any) -> Any:
    """In each lane the greater of two; NaN in the first gives the second."""
    return _vector(vector, least), lambda c, builder, s, v: _chosen(
        builder, ">", *_as_vectors(c, builder, s, v)
    )


@intrinsic
def minimum(typing: Any, vector: Any, most: Any) -> Any:
    """In each lane the less of two; NaN in the first gives the second."""
    return _vector(vector, most), lambda c, builder, s, v: _chosen(
        builder, "<", *_as_vectors(c, builder, s, v)
    )


@intrinsic
def clamp(typing: Any, vector: Any, least: Any, most: Any) -> Any:
    """Each lane, kept between two bounds. NaN becomes the lower one."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector, low, high = _as_vectors(context, builder, signature, values)
        return _chosen(builder, "<", _chosen(builder, ">", vector, low), high)

    return _vector(vector, least, most), lowering


@intrinsic
def square_root(typing: Any, vector: Any) -> Any:
    """Of each lane."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_FLOATS, [_FLOATS])
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{LANES}f32"), values
        )

    return _vector(_vector), lowering


@intrinsic
def greater_bits(typing: Any, first: Any, second: Any) -> Any:
    """An integer whose bit k is set where lane k of `first` is the greater."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        greater = builder.fcmp_ordered(">", *_as_vectors(context, builder, signature, values))
        return builder.zext(builder.bitcast(greater, ir.IntType(LANES)), ir.IntType(64))

    return types.int64(first, second), lowering


@intrinsic
def bilinear(typing: Any, image: Any, x: Any, y: Any) -> Any:
    """Sample a uint16 image, given as (pixels, start, width, height), of at least 2×2 pixels.

    Points outside it, and NaN, are moved onto its border: no position can make this read out of bounds.
    """

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pixels, start, width, height = cgutils.unpack_tuple(builder, values[0])
        (columns, across), (rows, down) = (
            _split(builder, values[1], width),
            _split(builder, values[2], height),
        )
        offsets = builder.add(builder.mul(rows, _splat(builder, builder.trunc(width, _INT))), columns)
        kinds, lines = (image[0], types.intp), []
        for first in (start, builder.add(start, width)):
            if context.enable_boundscheck:
                for extreme in _extremes(builder, offsets):
                    element_pointer(context, builder, kinds, (pixels, builder.add(first, extreme)), 2)
            row = element_pointer(context, builder, kinds, (pixels, first))
            lines.append(_between_pixels(builder, row, offsets, across))
        return _mix(builder, lines[0], lines[1], down)

    return _vector(image, _vector, _vector), lowering


def _split(builder: Any, position: Any, side: Any) -> tuple[Any, Any]:
    """The pixel at or before each position, which is never the last, and the share of the way to the next."""
    last = builder.sitofp(builder.sub(side, side.type(1)), ir.FloatType())
    before_last = builder.fmul(last, ir.FloatType()(1 - 2**-22))
    position = _chosen(
        builder, "<", _chosen(builder, ">", position, _FLOATS(None)), _splat(builder, before_last)
    )
    whole = builder.fptosi(position, _INTS)
    return whole, builder.fsub(position, builder.sitofp(whole, _FLOATS))


def _extremes(builder: Any, offsets: Any) -> list[Any]:
    kind = ir.FunctionType(_INT, [_INTS])
    names = (f"llvm.vector.reduce.{name}.v{LANES}i32" for name in ("smin", "smax"))
    functions = (cgutils.get_or_insert_function(builder.module, kind, name) for name in names)
    return [builder.sext(builder.call(function, [offsets]), cgutils.intp_t) for function in functions]


def _between_pixels(builder: Any, row: Any, offsets: Any, share: Any) -> Any:
    """Interpolate between `row[offsets]` and the pixels to their right, fetching each pair as one word."""
    pairs = _INTS(None)
    for lane in map(_INT, range(LANES)):
        pixel = builder.gep(row, [builder.zext(builder.extract_element(offsets, lane), cgutils.intp_t)])
        word = builder.load(builder.bitcast(pixel, _INT.as_pointer()), align=2)
        pairs = builder.insert_element(pairs, word, lane)
    left = builder.sitofp(builder.and_(pairs, _INTS([0xFFFF] * LANES)), _FLOATS)
    right = builder.sitofp(builder.lshr(pairs, _INTS([16] * LANES)), _FLOATS)
    return _mix(builder, left, right, share)


def _mix(builder: Any, first: Any, second: Any, share: Any) -> Any:
    step = builder.fmul(builder.fsub(second, first), share, flags=_FUSABLE)
    return builder.fadd(first, step, flags=_FUSABLE)
