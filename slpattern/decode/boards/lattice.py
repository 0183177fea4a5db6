"""A lattice of corners, and the smooth shape that neighbours give each corner's window."""

from __future__ import annotations

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from slpattern.compute.kernels import ArrayOf, Indices2D, entry, inline, kernel
from slpattern.compute.plane import clip, cross, square
from slpattern.compute.threads import per_thread
from slpattern.decode.boards.cholesky import cholesky, substitute
from slpattern.decode.boards.corner import Corner, Corners

STEP_U = np.array([-1, 1, 0, 0])  # in the order of a corner's `reach`
STEP_V = np.array([0, 0, -1, 1])
UNKNOWN_SLACK = 0.04  # squares, where too few neighbours show the shape
_LEAST_SLACK = 1e-4
_TWO_SIDED = 0.2  # of the slack remains where a bend is measured between neighbours, not extrapolated
# The fourth differences of the points over their third, as variances: of pure noise, and of crumpled paper.
_NOISE_RATIO = 70 / 20
_CRUMPLED_RATIO = 1.5
_LEAST_REAL = 0.1
_THIRD_DIFFERENCE = np.array([0, -1, 3, -3, 1, 0])

# The weight of a neighbour in the quadratic, by its squared distance. In the wide one, noise averages out.
# In the narrow one, the second ring counts only where the first has a gap.
WIDE = np.exp(-0.5 * np.arange(19.0))
_NARROW = np.array([1, 1, 0.1, 0, 3e-3, 3e-4, 0, 0, 3e-5])

_QUADRATIC = np.dtype(
    [("side", np.complex128, (6,)), ("basis", np.float64, (6,)), ("normal", np.float64, (6, 6))]
)
Quadratics = Annotated[np.ndarray, ArrayOf(_QUADRATIC)]


class Lattice(NamedTuple):
    corners: Corners
    places: Indices2D
    """At [v, u], one more than the index of the corner there, or 0. The outer rows and columns stay empty."""


@per_thread
def own_quadratic() -> np.ndarray:
    return np.zeros(1, _QUADRATIC)


def lattice_of(corners: np.ndarray, shape: tuple[int, ...]) -> Lattice:
    """The lattice of these corners, on a board with `shape` places."""
    places = np.zeros(shape, np.int32)
    places[corners["v"], corners["u"]] = np.arange(1, len(corners) + 1)
    return Lattice(corners, places)


def shape_windows(lattice: Lattice) -> None:
    """Take each corner's steps and bends from its neighbours, and their slack from how the bends vary."""
    _shape_windows(lattice, own_quadratic())


@kernel
def fit_quadratic(
    lattice: Lattice, corner: Corner, weights: np.ndarray, radius: int, prior: float, quadratic: Any
) -> None:
    """Give a corner the point, steps and bends of the quadratic through the corners around its place.

    What those leave open is held, with the weight `prior`, at its present steps and at no bend.
    """
    corners, places = lattice
    normal, side, basis = quadratic.normal, quadratic.side, quadratic.basis
    for i in range(6):
        side[i] = 0
        for j in range(6):
            normal[i, j] = prior if i == j and i else 0
    side[1] = corner.step_u * prior
    side[2] = corner.step_v * prior
    for v in range(max(corner.v - radius, 0), min(corner.v + radius + 1, places.shape[0])):
        for u in range(max(corner.u - radius, 0), min(corner.u + radius + 1, places.shape[1])):
            if not places[v, u]:
                continue
            du = u - corner.u
            dv = v - corner.v
            weight = weights[du * du + dv * dv]
            offset = corners[places[v, u] - 1].point - corner.point
            basis[0], basis[1], basis[2], basis[3], basis[4], basis[5] = 1, du, dv, du * du, du * dv, dv * dv
            for i in range(6):
                side[i] += offset * (weight * basis[i])
                for j in range(6):
                    normal[i, j] += weight * basis[i] * basis[j]
    for i in range(3, 6):
        normal[i, i] += prior
    cholesky(normal, 6, 6)
    substitute(normal, 6, side)
    if not places[corner.v, corner.u]:
        corner.point += side[0]
    corner.step_u, corner.step_v = side[1], side[2]
    corner.bend_uu, corner.bend_uv, corner.bend_vv = side[3], side[4], side[5]


@entry
def _shape_windows(lattice: Lattice, quadratics: Quadratics) -> None:
    corners, places = lattice
    real = _real_share(lattice)
    for index in range(len(corners)):
        corner = corners[index]
        fit_quadratic(lattice, corner, WIDE, 2, 1e-6, quadratics[0])
        uu, uv, vv = corner.bend_uu, corner.bend_uv, corner.bend_vv
        fit_quadratic(lattice, corner, _NARROW, 2, 1e-6, quadratics[0])
        corner.bend_uu = uu + (corner.bend_uu - uu) * real
        corner.bend_uv = uv + (corner.bend_uv - uv) * real
        corner.bend_vv = vv + (corner.bend_vv - vv) * real
    for index in range(len(corners)):
        corner = corners[index]
        roughness = _roughness(lattice, corner)
        between_u = places[corner.v, corner.u - 1] and places[corner.v, corner.u + 1]
        between_v = places[corner.v - 1, corner.u] and places[corner.v + 1, corner.u]
        corner.slack_u = _LEAST_SLACK + roughness * (_TWO_SIDED * real if between_u else real)
        corner.slack_v = _LEAST_SLACK + roughness * (_TWO_SIDED * real if between_v else real)


@inline
def _real_share(lattice: Lattice) -> float:
    """How much of the lattice's roughness is real. Noise changes from each corner to the next."""
    corners, places = lattice
    third = fourth = 0.0
    for index in range(len(corners)):
        for du, dv in ((1, 0), (0, 1)):
            u, v = corners[index].u, corners[index].v
            earlier = later = 0j
            for k in range(5):  # the empty rim ends a row before it can leave the array
                if not places[v + k * dv, u + k * du]:
                    break
                point = corners[places[v + k * dv, u + k * du] - 1].point
                earlier += point * _THIRD_DIFFERENCE[k + 1]
                later += point * _THIRD_DIFFERENCE[k]
            else:
                third += (square(earlier) + square(later)) / 2
                fourth += square(later - earlier)
    return clip(
        (_NOISE_RATIO - fourth / (third + 1e-12)) / (_NOISE_RATIO - _CRUMPLED_RATIO), _LEAST_REAL, 1.0
    )


@inline
def _roughness(lattice: Lattice, corner: Corner) -> float:
    """By how many squares the bends nearby differ from this corner's. Too few corners show no bends."""
    corners, places = lattice
    squares = 0.0
    count = 0
    for v in range(max(corner.v - 2, 0), min(corner.v + 3, places.shape[0])):
        for u in range(max(corner.u - 2, 0), min(corner.u + 3, places.shape[1])):
            if places[v, u]:
                other = corners[places[v, u] - 1]
                squares += square(other.bend_uu - corner.bend_uu) + square(other.bend_vv - corner.bend_vv)
                count += 1
    if count < 8:
        return UNKNOWN_SLACK
    return math.sqrt(squares / count / abs(cross(corner.step_u, corner.step_v)))
