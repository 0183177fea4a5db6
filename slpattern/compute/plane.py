"""Points and steps in a plane, as complex numbers x + iy."""

from __future__ import annotations

from slpattern.compute.kernels import inline


@inline
def square(step: complex) -> float:
    """The squared length of a step."""
    return step.real * step.real + step.imag * step.imag


@inline
def dot(first: complex, second: complex) -> float:
    return first.real * second.real + first.imag * second.imag


@inline
def cross(first: complex, second: complex) -> float:
    """The signed area that two steps span."""
    return first.real * second.imag - first.imag * second.real


@inline
def clip(value: float, least: float, most: float) -> float:
    """`value`, kept between two bounds. NaN becomes the lower one."""
    value = value if value > least else least
    return value if value < most else most
