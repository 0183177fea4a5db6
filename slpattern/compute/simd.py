"""Sixteen float32 values that compiled code treats as one number.

numba vectorises short loops poorly, so the fit says outright what is done in parallel. LLVM maps these
operations to whatever the processor has: one AVX-512 register, two AVX, or four SSE or NEON.

`Lanes` add, subtract, multiply and divide with each other and with plain numbers. An array holds them
along a last axis of length 16, and `load(array, (i, j))` is `array[i, j, :]`.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

LANES = 16
Lanes = Any  # for annotations: such values exist only in compiled code

# It hides an intrinsic's first parameter, which numba supplies, from type checkers.
intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = extending.intrinsic

_CACHE_LINE = 64  # bytes
_INT = ir.IntType(32)
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTS = ir.VectorType(_INT, LANES)
_FUSABLE = ("contract", "arcp")


def lanes_field(name: str, *shape: int) -> tuple[str, type, tuple[int, ...]]:
    """A field of a record that holds an array of `Lanes`. Such fields come first, to stay aligned."""
    return name, np.float32, (*shape, LANES)


def new_records(kind: np.dtype, count: int) -> np.ndarray:
    """Records of zeros, placed so that no `Lanes` in them straddles two cache lines.

    Kernels take their room to work as records: one is passed as a single pointer, and its shapes are
    constants to the compiler.
    """
    spare = np.zeros(count * kind.itemsize + _CACHE_LINE, np.uint8)
    start = -spare.ctypes.data % _CACHE_LINE
    return spare[start : start + count * kind.itemsize].view(kind)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INT, len(order)), order))


def _spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _lanes:
        return value
    number = context.cast(builder, value, kind, types.float32)
    return _shuffle(builder, builder.insert_element(_FLOATS(None), number, _INT(0)), [0] * LANES)


def _spread_all(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    return [_spread(context, builder, *pair) for pair in zip(values, signature.args, strict=True)]


def _define(operators: tuple[Callable[..., Any], ...], instruction: str) -> None:
    def typing(self: Any, operands: Any, keywords: Any) -> Any:
        return _lanes(*operands) if _lanes in operands else None

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(
            *_spread_all(context, builder, signature, values), flags=_FUSABLE
        )

    for function in operators:
        infer_global(function)(type("LanesArithmetic", (AbstractTemplate,), {"generic": typing}))
        for operands in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
            lower_builtin(function, *operands)(lowering)


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub, operator.isub), "fsub")
_define((operator.mul, operator.imul), "fmul")
_define((operator.truediv,), "fdiv")


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, values[0])
    several = isinstance(index_type, types.BaseTuple)
    parts, kinds = (
        (cgutils.unpack_tuple(builder, values[1]), signature.args[1])
        if several
        else ([values[1]], [index_type])
    )
    indices = [context.cast(builder, *part, types.intp) for part in zip(parts, kinds, strict=True)]
    indices.append(context.get_constant(types.intp, 0))
    pointer = cgutils.get_item_pointer(context, builder, array_type, array, indices)
    return builder.bitcast(pointer, _FLOATS.as_pointer())


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """`array[index]`, of a C-contiguous float32 array."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return _lanes(array, index), lowering


@intrinsic
def store(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    """`array[index] = lanes`."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=4)

    return types.void(array, index, _lanes), lowering


@intrinsic
def spread(typing: Any, number: Any) -> Any:
    """One number in every lane."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _spread(context, builder, values[0], number)

    return _lanes(number), lowering


@intrinsic
def total(typing: Any, lanes: Any) -> Any:
    """The sum of the lanes."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector, half = values[0], LANES // 2
        while half:
            low, high = (_shuffle(builder, vector, [*range(start, start + half)]) for start in (0, half))
            vector, half = builder.fadd(low, high), half // 2
        return builder.extract_element(vector, _INT(0))

    return types.float32(_lanes), lowering


@intrinsic
def clamp(typing: Any, lanes: Any, least: Any, most: Any) -> Any:
    """Each lane, kept between two bounds. NaN becomes the lower one."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector, low, high = _spread_all(context, builder, signature, values)
        vector = builder.select(builder.fcmp_ordered(">", vector, low), vector, low)
        return builder.select(builder.fcmp_ordered("<", vector, high), vector, high)

    return _lanes(lanes, least, most), lowering


def _between_pixels(builder: Any, row: Any, offsets: Any, share: Any) -> Any:
    """Interpolate between `row[offsets]` and the pixels to their right, fetching each pair as one word."""
    pairs = _INTS(None)
    for lane in map(_INT, range(LANES)):
        pixel = builder.gep(row, [builder.extract_element(offsets, lane)])
        word = builder.load(builder.bitcast(pixel, _INT.as_pointer()), align=2)
        pairs = builder.insert_element(pairs, word, lane)
    left = builder.sitofp(builder.and_(pairs, _INTS([0xFFFF] * LANES)), _FLOATS)
    right = builder.sitofp(builder.lshr(pairs, _INTS([16] * LANES)), _FLOATS)
    return _mix(builder, left, right, share)


def _mix(builder: Any, first: Any, second: Any, share: Any) -> Any:
    step = builder.fmul(builder.fsub(second, first), share, flags=_FUSABLE)
    return builder.fadd(first, step, flags=_FUSABLE)


@intrinsic
def bilinear(typing: Any, pixels: Any, start: Any, width: Any, x: Any, y: Any) -> Any:
    """Sample the uint16 image that begins at `pixels[start]`; 0 ≤ x < width − 1, and y likewise."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array, first, stride, xs, ys = values
        upper = builder.gep(context.make_array(pixels)(context, builder, array).data, [first])
        columns, rows = builder.fptosi(xs, _INTS), builder.fptosi(ys, _INTS)
        strides = builder.insert_element(_INTS(None), builder.trunc(stride, _INT), _INT(0))
        offsets = builder.add(builder.mul(rows, _shuffle(builder, strides, [0] * LANES)), columns)
        across = builder.fsub(xs, builder.sitofp(columns, _FLOATS))
        down = builder.fsub(ys, builder.sitofp(rows, _FLOATS))
        above = _between_pixels(builder, upper, offsets, across)
        below = _between_pixels(builder, builder.gep(upper, [stride]), offsets, across)
        return _mix(builder, above, below, down)

    return _lanes(pixels, types.int64, types.int64, _lanes, _lanes), lowering
