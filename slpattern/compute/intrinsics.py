"""Single instructions that Python has no word for, and the address of an element."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

# It hides an intrinsic's first parameter, which numba supplies, from type checkers.
intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = extending.intrinsic


def element_pointer(
    context: Any, builder: Any, kinds: Sequence[Any], values: Sequence[Any], run: int = 1
) -> Any:
    """The address of `array[index]`, given as the first two of `values`. Missing last indices are 0.

    In the checked mode, it raises IndexError unless `run` elements from there lie within the last axis.
    """
    array_type, index_type = kinds[:2]
    several = isinstance(index_type, types.BaseTuple)
    parts = (
        zip(cgutils.unpack_tuple(builder, values[1]), index_type, strict=True)
        if several
        else [(values[1], index_type)]
    )
    indices = [context.cast(builder, value, kind, types.intp) for value, kind in parts]
    indices += [cgutils.intp_t(0)] * (array_type.ndim - len(indices))
    if array_type.layout != "C":
        raise TypeError(f"compiled code takes only contiguous arrays, not {array_type}")
    fields = context.data_model_manager[array_type]
    if isinstance(array_type, types.NestedArray):
        shape = [cgutils.intp_t(side) for side in array_type.shape]
    else:
        shape = cgutils.unpack_tuple(builder, fields.get(builder, values[0], "shape"))
    if context.enable_boundscheck:
        last = builder.add(indices[-1], cgutils.intp_t(run - 1))
        for index, side in zip([*indices, last], [*shape, shape[-1]], strict=True):
            cgutils.do_boundscheck(context, builder, index, side)
    offset = indices[0]
    for index, side in zip(indices[1:], shape[1:], strict=True):
        offset = builder.add(builder.mul(offset, side, flags=["nsw"]), index, flags=["nsw"])
    return builder.gep(fields.get(builder, values[0], "data"), [offset], inbounds=True)


@intrinsic
def lowest_bit(typing: Any, bits: Any) -> Any:
    """The place of the lowest bit that is set."""
    return types.int64(types.int64), lambda context, builder, _, values: builder.cttz(
        values[0], ir.IntType(1)(0)
    )


@intrinsic
def count_bits(typing: Any, word: Any) -> Any:
    """The number of bits that are set."""
    return types.int64(word), lambda context, builder, _, values: builder.ctpop(values[0])


@intrinsic
def floor_within(typing: Any, value: Any, least: Any, most: Any) -> Any:
    """The whole number at or below `value`, kept from `least` ≥ 0 to `most`. NaN gives `least`.

    This is the way from a fitted position to an index: `int` of NaN, or of a huge number, can be anything.
    """

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        number, low, high = values[0], *(builder.sitofp(each, values[0].type) for each in values[1:])
        number = builder.select(builder.fcmp_ordered(">", number, low), number, low)
        return builder.fptosi(
            builder.select(builder.fcmp_ordered("<", number, high), number, high), values[1].type
        )

    return types.int64(types.float64, types.int64, types.int64), lowering
