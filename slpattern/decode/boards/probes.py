"""What is printed between the corners of a lattice: nothing, marks on the edges, or a marker's bits."""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from slpattern.compute.kernels import ArrayOf, Floats2D, entry
from slpattern.compute.plane import cross
from slpattern.compute.simd import LANES, bilinear, load, store
from slpattern.decode.boards.corner import Corners
from slpattern.decode.boards.lattice import Lattice
from slpattern.decode.detect.pyramid import BOXED, HALVED, ORIGINAL, WHITE, Pyramid, in_level, level_image

_SQUARE_PX = 24  # of the level that is sampled: enough for markers, and a large square's noise is averaged
# Points within a mark on an edge along u, in pairs that are clear of the edge itself.
_IN_MARK = np.add.outer([-0.07, 0, 0.07], [-0.11j, -0.07j, 0.07j, 0.11j]).ravel()
_MARKED = 0.15  # of the contrast: the marks of a legible pattern give 0.4 to 1, and plain edges under 0.05
_TEXTURED = 0.1  # of the contrast: the spread of the greys in a square with a blurred marker


def probe(
    pyramid: Pyramid, corners: np.ndarray, centres: np.ndarray | complex, offsets: np.ndarray
) -> np.ndarray:
    """(corners, offsets): the greys at u + iv = centre + offset from each corner; black is −1 and white 1."""
    padded = np.resize(offsets, -(-offsets.size // LANES) * LANES)
    greys = np.empty((len(corners), len(padded)), np.float32)
    places = np.array([padded.real, padded.imag], np.float32)
    _probe(pyramid, np.ascontiguousarray(corners), np.full(len(corners), centres, complex), places, greys)
    return greys[:, : offsets.size]


def grid(side: int, width: float) -> np.ndarray:
    """The centres of side × side tiles that cover a square of `width` around 0, row by row, as u + iv."""
    middles = (np.arange(side) + 0.5) * width / side - width / 2
    return (middles + 1j * middles[:, None]).ravel()


def edge_greys(pyramid: Pyramid, corners: np.ndarray, step: complex, *, along: float = 0.5) -> np.ndarray:
    """The grey of the mark, if any, on the edge from each corner along `step`, such as 1 or −1j."""
    return probe(pyramid, corners, step * along, step * _IN_MARK).mean(axis=1)


def kind_of(pyramid: Pyramid, lattice: Lattice) -> str:
    """What a lattice that grew as a plain chessboard lies on: "chessboard", "charuco" or "slpattern"."""
    if _has_marks(pyramid, lattice):
        return "slpattern"
    return "charuco" if _has_texture(pyramid, lattice) else "chessboard"


def _has_marks(pyramid: Pyramid, lattice: Lattice) -> bool:
    """Whether the middles of its edges vary more than noise explains, as in our own patterns."""

    def spread(along: float) -> float:
        greys = np.sort(
            [edge_greys(pyramid, lattice.corners, step, along=along) for step in (1, 1j)], axis=None
        )
        return float(greys[-1 - len(greys) // 5] - greys[len(greys) // 5]) / 2

    return (middles := spread(0.5)) > _MARKED and middles > 2 * spread(0.1)


def _has_texture(pyramid: Pyramid, lattice: Lattice) -> bool:
    """Whether the squares of one colour have something in them."""
    corners = lattice.corners
    white = (corners["u"] + corners["v"]) % 2 == 0
    greys = probe(pyramid, corners, 0.5 + 0.5j, grid(4, 0.5))
    plainer, busier = sorted(np.median(greys[colour].std(axis=1)) for colour in (white, ~white))
    return bool(busier > _TEXTURED + 2 * plainer)


@entry
def _probe(
    pyramid: Pyramid,
    corners: Corners,
    centres: Annotated[np.ndarray, ArrayOf(np.complex128)],
    offsets: Floats2D,
    greys: Floats2D,
) -> None:
    for index in range(len(corners)):
        corner = corners[index]
        square_px = math.sqrt(abs(cross(corner.step_u, corner.step_v)))
        number = BOXED if square_px > _SQUARE_PX else ORIGINAL
        for coarser in range(HALVED, len(pyramid.levels)):
            if square_px > _SQUARE_PX * pyramid.levels[coarser].scale:
                number = coarser
        level = pyramid.levels[number]
        origin = in_level(level, corner.point)
        a, b, uu, uv, vv = corner.step_u, corner.step_v, corner.bend_uu, corner.bend_uv, corner.bend_vv
        for first in range(0, offsets.shape[1], LANES):
            u = load(offsets, (0, first)) + centres[index].real
            v = load(offsets, (1, first)) + centres[index].imag
            x = (u * uu.real + v * uv.real + a.real) * u + (v * vv.real + b.real) * v
            y = (u * uu.imag + v * uv.imag + a.imag) * u + (v * vv.imag + b.imag) * v
            grey = bilinear(
                level_image(pyramid, level), x / level.scale + origin.real, y / level.scale + origin.imag
            )
            store(greys, (index, first), (grey * (1 / WHITE) - corner.offset) / corner.contrast)
