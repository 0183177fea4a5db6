"""A lattice of corners: it grows from one, and then all are placed exactly."""

from __future__ import annotations

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from slpattern.compute.kernels import ArrayOf, Indices2D, entry, inline, kernel
from slpattern.compute.plane import cross, square
from slpattern.compute.threads import Span, per_thread, share_out
from slpattern.decode.boards.cholesky import cholesky, substitute
from slpattern.decode.boards.corner import CORNER, Corner, Corners, Picture, is_plain
from slpattern.decode.boards.cuts import improve_cuts
from slpattern.decode.boards.fit import Workspace, fit_corner, note_likeness, note_variance, own_workspace
from slpattern.decode.detect.pyramid import ORIGINAL, Pyramid

LEAST_LIKENESS = 0.65  # a board's rim gives about 0, and a corner under a shadow's edge 0.7
RIM_PX = 2.0  # a corner needs so much of the image on every side
_LEAST_SQUARE_PX = 2.5  # across its narrow way
_MOST_SURPRISE = 0.35  # squares between a corner and where it was expected
_LEAST_CONTRAST = 0.1  # of the neighbour's
_GROWING_SLACK = 0.04  # squares
_LEAST_SLACK = 1e-4
_TWO_SIDED = 0.2  # of the slack remains where a bend is measured between neighbours, not extrapolated
_SHARE_CORNERS = 6  # fewer are fitted before another thread wakes
_CUT_CORNERS = 16  # are enough to measure the cuts that all markers share
_LEAST_SIGMA_PX = 0.004  # what is left of the pixel grid in a drawing without noise
_STEP_U = np.array([-1, 1, 0, 0])  # in the order of a corner's `reach`
_STEP_V = np.array([0, 0, -1, 1])

# The weight of a neighbour in the quadratic, by its squared distance. To predict, the second ring must count.
# To measure a bend, it counts only where the first ring has a gap.
_PREDICTING = np.exp(-0.5 * np.arange(19.0))
_MEASURING = np.array([1, 1, 0.1, 0, 3e-3, 3e-4, 0, 0, 3e-5])

_QUADRATIC = np.dtype(
    [("side", np.complex128, (6,)), ("basis", np.float64, (6,)), ("normal", np.float64, (6, 6))]
)
Quadratics = Annotated[np.ndarray, ArrayOf(_QUADRATIC)]


class Lattice(NamedTuple):
    corners: Corners
    places: Indices2D
    """At [v, u], one more than the index of the corner there, or 0. The outer rows and columns stay empty."""


class Pass(NamedTuple):
    """How the corners are fitted once."""

    samples: int
    steps: int
    settled_px: float
    reach: float
    outward_reach: float
    """Towards a side that has no neighbour. A board's outer squares are often cut short."""
    final: bool


_SETTLING = Pass(32, 2, 0.03, 0.7, 0.5, False)
_FINAL = Pass(64, 4, 0.02, 0.7, 0.5, True)


@per_thread
def _own_quadratic() -> np.ndarray:
    return np.zeros(1, _QUADRATIC)


def lattice_of(corners: np.ndarray, shape: tuple[int, ...]) -> Lattice:
    """The lattice of these corners, on a board with `shape` places."""
    places = np.zeros(shape, np.int32)
    places[corners["v"], corners["u"]] = np.arange(1, len(corners) + 1)
    return Lattice(corners, places)


def grow(
    pyramid: Pyramid,
    picture: Picture,
    squares: tuple[int, int],
    place: tuple[int, int],
    frame: tuple[complex, complex, complex],
) -> Lattice:
    """All corners that can be reached from the one at `place` (u, v), on a board of (cols, rows) `squares`.

    `frame` is roughly its point and its two steps.
    """
    cols, rows = squares
    lattice = Lattice(np.empty(cols * rows, CORNER), np.zeros((rows + 1, cols + 1), np.int32))
    reach = 0.45 if is_plain(picture) else 0.6
    count = _grow(own_workspace(pyramid, picture), lattice, place, frame, reach, _own_quadratic())
    lattice = Lattice(lattice.corners[:count].copy(), lattice.places)
    _prepare(lattice, _SETTLING, _own_quadratic())
    return lattice


def settle(pyramid: Pyramid, picture: Picture, lattice: Lattice, threads: int, *, rounds: int = 2) -> Picture:
    """Improve the corners of a lattice that has grown, and give the picture as it was really printed."""
    _fit_all(pyramid, picture, lattice, _SETTLING, threads)
    if is_plain(picture):
        return picture
    designed = picture.cuts
    best = np.argsort(lattice.corners["misfit"], kind="stable")[: max(len(lattice.corners) * 2 // 3, 1)]
    chosen = lattice.corners[best[:: len(best) // _CUT_CORNERS + 1]]
    for done in range(rounds):
        if done:
            _fit_span(own_workspace(pyramid, picture), chosen, (0, len(chosen)), _SETTLING._replace(steps=1))
        picture = improve_cuts(pyramid, picture, designed, chosen)
    return picture


def place_exactly(pyramid: Pyramid, picture: Picture, lattice: Lattice, threads: int) -> np.ndarray:
    """Give the lattice's corners their final fits, and say which of them pass."""
    _fit_all(pyramid, settle(pyramid, picture, lattice, threads), lattice, _FINAL, threads)
    return lattice.corners["likeness"] > LEAST_LIKENESS


def _fit_all(pyramid: Pyramid, picture: Picture, lattice: Lattice, settings: Pass, threads: int) -> None:
    def fit(span: Span) -> None:
        _fit_span(own_workspace(pyramid, picture), lattice.corners, span, settings)

    if not is_plain(picture):
        settings = settings._replace(outward_reach=settings.reach)
    _prepare(lattice, settings, _own_quadratic())
    share_out(fit, len(lattice.corners), _SHARE_CORNERS, threads)


def sigmas(corners: np.ndarray) -> np.ndarray:
    """The expected error of each corner of one board, in pixels."""
    variances = corners["variance"]
    usual = np.median(variances)  # a few dozen blocks give each corner's own only roughly
    return np.sqrt(np.maximum(variances, (variances + usual) / 2) + _LEAST_SIGMA_PX**2)


@entry
def _grow(
    work: Workspace,
    lattice: Lattice,
    place: tuple[int, int],
    frame: tuple[complex, complex, complex],
    reach: float,
    quadratics: Quadratics,
) -> int:
    """Breadth first. A place that fails is tried again from each further neighbour."""
    corners, places = lattice
    _plant(corners[0], place, frame, reach)
    if not _is_borne_out(work, corners[0], 0.0):
        return 0
    places[place[1], place[0]] = 1
    count = 1
    done = 0
    while done < count:
        parent = corners[done]
        for k in range(4):
            u = parent.u + _STEP_U[k]
            v = parent.v + _STEP_V[k]
            if not (0 < u < places.shape[1] - 1 and 0 < v < places.shape[0] - 1) or places[v, u]:
                continue
            corners[count] = parent
            corner = corners[count]
            corner.u = u
            corner.v = v
            _fit_quadratic(lattice, corner, _PREDICTING, 3, 1e-2, quadratics[0])
            if _is_borne_out(work, corner, parent.contrast * _LEAST_CONTRAST):
                count += 1
                places[v, u] = count
        done += 1
    return count


@inline
def _plant(
    corner: Corner, place: tuple[int, int], frame: tuple[complex, complex, complex], reach: float
) -> None:
    corner.u, corner.v = place
    corner.point, corner.step_u, corner.step_v = frame
    corner.bend_uu = corner.bend_uv = corner.bend_vv = 0
    corner.blur_u = corner.blur_v = 0.05**2
    corner.blur_uv = corner.response = corner.variance = 0
    corner.slack_u = corner.slack_v = _GROWING_SLACK
    for k in range(4):
        corner.reach[k] = reach


@kernel
def _is_borne_out(work: Workspace, corner: Corner, least_contrast: float) -> bool:
    """Fit a predicted corner coarsely, and say whether it is there."""
    expected, a, b = corner.point, corner.step_u, corner.step_v
    longest = math.sqrt(max(square(a), square(b)))
    area = abs(cross(a, b))
    clearance = _clearance(work.pyramid, expected)
    if not (clearance > 0 and area > _LEAST_SQUARE_PX * longest):
        return False
    corner.contrast = 0
    fit_corner(work, corner, 16, 6, 0.1)
    if clearance < 0.25 * longest:  # the coarse level has too few pixels between the corner and the rim
        fit_corner(work, corner, 64, 4, 0.1)
    note_likeness(work, corner)
    moved = corner.point - expected
    return (
        corner.likeness > LEAST_LIKENESS
        and corner.contrast > least_contrast
        and math.hypot(cross(moved, a), cross(moved, b)) < _MOST_SURPRISE * area
        and _clearance(work.pyramid, corner.point) > RIM_PX
    )


@inline
def _clearance(pyramid: Pyramid, point: complex) -> float:
    """The distance to the image's rim; negative outside it."""
    image = pyramid.levels[ORIGINAL]
    return min(point.real, point.imag, image.width - 1 - point.real, image.height - 1 - point.imag)


@kernel
def _fit_quadratic(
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
def _prepare(lattice: Lattice, settings: Pass, quadratics: Quadratics) -> None:
    """Take each corner's steps and bends from its neighbours, and their slack from how bends vary."""
    corners, places = lattice
    for index in range(len(corners)):
        _fit_quadratic(lattice, corners[index], _MEASURING, 2, 1e-6, quadratics[0])
    for index in range(len(corners)):
        corner = corners[index]
        for k in range(4):
            inward = places[corner.v + _STEP_V[k], corner.u + _STEP_U[k]]
            corner.reach[k] = settings.reach if inward else settings.outward_reach
        roughness = _roughness(lattice, corner)
        between_u = places[corner.v, corner.u - 1] and places[corner.v, corner.u + 1]
        between_v = places[corner.v - 1, corner.u] and places[corner.v + 1, corner.u]
        corner.slack_u = _LEAST_SLACK + roughness * (_TWO_SIDED if between_u else 1)
        corner.slack_v = _LEAST_SLACK + roughness * (_TWO_SIDED if between_v else 1)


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
        return _GROWING_SLACK
    return math.sqrt(squares / count / abs(cross(corner.step_u, corner.step_v)))


@entry
def _fit_span(work: Workspace, corners: Corners, span: Span, settings: Pass) -> None:
    for index in range(span[0], span[1]):
        fit_corner(work, corners[index], settings.samples, settings.steps, settings.settled_px)
        if settings.final:
            note_likeness(work, corners[index])
            note_variance(work, corners[index])
