"""From a pyramid to the detections of a chessboard or ChArUco board, or to why there are none."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from slpattern.decode.boards.charuco import (
    Piece,
    find_pieces,
    sort_into_copies,
)
from slpattern.decode.boards.chessboard import find_lattices, number_corners
from slpattern.decode.boards.corner import CHEQUERED
from slpattern.decode.boards.extent import bounds_of, in_view
from slpattern.decode.boards.lattice import Lattice
from slpattern.decode.boards.layout import Field, find_any_field
from slpattern.decode.boards.placing import place_exactly, sigmas
from slpattern.decode.boards.probes import kind_of
from slpattern.decode.boards.sightings import find_chequer
from slpattern.decode.detect.pyramid import Pyramid, image_size
from slpattern.decode.detection import Detection, Region
from slpattern.decode.report import advice
from slpattern.geometry.findings import Finding
from slpattern.pattern.chessboards import Charuco, Chessboard

_SHARP = 0.06  # squares of blur, under which markers would be plain to see
_MARKERS_UNREADABLE = Finding(
    "marks_unreadable",
    "a chessboard was found, but no markers could be read on it. "
    "If it is the ChArUco board, focus, come closer, or correct the exposure.",
)


class Reading(NamedTuple):
    detections: list[Detection]
    """That of the most corners first, and of equals the nearest."""
    lattices: list[Lattice]
    """All that were followed."""


def read_board(grey: np.ndarray, pyramid: Pyramid, board: Chessboard, threads: int) -> Reading:
    """Every copy of the board in an image."""
    if advice.is_blank(grey):
        return Reading([], [])
    if isinstance(board, Charuco):
        return _read_charuco(grey, pyramid, board, threads)
    return _read_chessboard(grey, pyramid, board, threads)


def failure_reason(grey: np.ndarray, pyramid: Pyramid, board: Chessboard, threads: int) -> Finding:
    """What the image shows in place of the board, and what to try."""
    if advice.is_blank(grey):
        return advice.BLANK
    if field := find_any_field(pyramid):
        return _other_charuco(field, board)
    chequer = find_chequer(pyramid, threads)
    if chequer is None:
        text = "no board was seen. Check that it is in view, lit and in focus, with at least 4×4 squares."
        if isinstance(board, Charuco):
            text = (
                "no ChArUco board was seen. Check that it is in view, lit and in focus, and near enough for "
                "each bit of a marker to cover two pixels."
            )
        return Finding("no_pattern", text)
    if isinstance(board, Charuco):
        is_sharp = np.median(chequer.lattice.corners["blur_u"]) < _SHARP**2
        if chequer.kind == "charuco" or (chequer.kind == "chessboard" and not is_sharp):
            return _MARKERS_UNREADABLE
    if isinstance(board, Charuco) or chequer.kind != "chessboard":
        return advice.other_board(chequer.kind, board)
    cols, rows = sorted(chequer.extent.squares, reverse=board.cols >= board.rows)
    seen = {"cols": cols, "rows": rows}
    if cols > board.cols or rows > board.rows:
        text = f"a chessboard of {cols}×{rows} squares was found, but the spec has {board.cols}×{board.rows}."
        if (cols, rows) == (board.cols + 1, board.rows + 1):
            text += " Count the squares, not the corners between them."
        return Finding("other_board_size", text, **seen)
    if chequer.extent.ends.all() and (cols, rows) != (board.cols, board.rows):
        text = (
            f"the chessboard is not seen whole, or it is another one: {cols}×{rows} squares were found, "
            f"and the spec has {board.cols}×{board.rows}. Uncover all of it, or check the spec."
        )
        return Finding("board_not_whole", text, **seen)
    text = (
        f"the chessboard is not seen whole: {len(chequer.lattice.corners)} of its {_corner_count(board)} "
        "corners were found. Keep all of it in view, uncovered and free of glare."
    )
    return Finding("board_not_whole", text, **seen)


def _read_chessboard(grey: np.ndarray, pyramid: Pyramid, board: Chessboard, threads: int) -> Reading:
    lattices = list(find_lattices(pyramid, max(board.cols, board.rows), threads))
    detections = []
    for lattice in lattices:
        uv = number_corners(lattice.corners, board)
        if uv is None or _leaves_image(pyramid, lattice) or kind_of(pyramid, lattice) != "chessboard":
            continue
        kept = place_exactly(pyramid, CHEQUERED, lattice, threads)
        if not kept.any():
            continue
        corners = lattice.corners[kept]
        white = np.where((corners["u"] + corners["v"]) % 2, -1, 1)
        warnings = advice.imaging_warnings(
            grey, corners["point"], corners["step_u"], corners["step_v"] * white
        )
        if missing := _corner_count(board) - len(corners):
            text = (
                f"The chessboard is not seen whole: {missing} of its corners could not be placed. "
                "The others are numbered from its four sides."
            )
            warnings += (Finding("corners_missing", text, corners=missing),)
        detections.append(
            _detection(pyramid, board, corners, uv[kept], np.zeros(len(corners), int), warnings=warnings)
        )
    return Reading(_ranked(detections), lattices)


def _leaves_image(pyramid: Pyramid, lattice: Lattice) -> bool:
    """Whether a corner that is missing between the lattice's four sides would lie outside the image."""
    left, top, right, bottom = bounds_of(lattice.corners["u"], lattice.corners["v"])
    v, u = np.nonzero(lattice.places[top : bottom + 1, left : right + 1] == 0)
    return not in_view(lattice.corners, u + left + 1j * (v + top), image_size(pyramid)).all()


def _read_charuco(grey: np.ndarray, pyramid: Pyramid, board: Charuco, threads: int) -> Reading:
    pieces = find_pieces(pyramid, board, threads)
    copies = [] if pieces.contradicted else sort_into_copies(pieces.found)
    detections = [_charuco_detection(grey, pyramid, board, copy, threads) for copy in copies]
    return Reading(_ranked(list(filter(None, detections))), [piece.lattice for piece in pieces.found])


def _charuco_detection(
    grey: np.ndarray, pyramid: Pyramid, board: Charuco, copy: Sequence[Piece], threads: int
) -> Detection | None:
    parts = [
        each.lattice.corners[place_exactly(pyramid, each.picture, each.lattice, threads)] for each in copy
    ]
    corners = np.concatenate(parts)
    if not len(corners):
        return None
    search = copy[0].search
    negative = search.negative != board.inverted
    # The margin around a marker is the only white that every square of that colour has.
    marked = np.where((corners["u"] + corners["v"] + board.legacy) % 2, 1, -1)
    a, b = corners["step_u"], corners["step_v"] * marked
    beside_marker = corners["point"] + a / 2 + b * (1 - board.marker) / 4
    plain = corners["point"] + (a - b) / 2
    white, black = (plain, beside_marker) if search.negative else (beside_marker, plain)
    warnings = advice.exposure_warnings(grey, white, black)
    return _detection(
        pyramid,
        board,
        corners,
        np.column_stack([corners["u"], corners["v"]]).astype(float),
        np.repeat(np.arange(len(parts)), [len(part) for part in parts]),
        regions=tuple(
            replace(piece.evidence, corners=len(part)) for piece, part in zip(copy, parts, strict=True)
        ),
        mirrored=search.mirrored,
        negative=negative,
        warnings=(*warnings, advice.NEGATIVE) if negative else warnings,
    )


def _detection(
    pyramid: Pyramid,
    board: Chessboard,
    corners: np.ndarray,
    uv: np.ndarray,
    region_index: np.ndarray,
    *,
    regions: tuple[Region, ...] = (),
    **traits: Any,
) -> Detection:
    order = np.lexsort(uv.T)
    points = corners["point"][order]
    region_index = region_index[order]
    if regions:
        traits["false_alarm"] = np.array([region.false_alarm for region in regions])[region_index]
    xy = np.column_stack([points.real, points.imag])
    return Detection(
        board, image_size(pyramid), uv[order], xy, sigmas(corners)[order], region_index, regions, **traits
    )


def _ranked(detections: list[Detection]) -> list[Detection]:
    """A monitor behind the board may show the camera's own picture, with a small copy in it."""
    return sorted(detections, key=lambda found: (-len(found), -found.image_points.var(axis=0).sum()))


def _corner_count(board: Chessboard) -> int:
    return (board.cols - 1) * (board.rows - 1)


def _other_charuco(field: Field, board: Chessboard) -> Finding:
    if not isinstance(board, Charuco):
        return advice.other_board("charuco", board)
    cols = field.layouts[0].cols
    family = field.dictionary.removesuffix("_1000")
    text = (
        f"a ChArUco board was found, {cols} squares across and with markers of {family}, but it could not be "
        f"read as {board}. Check the spec, or have the board identified from the photographs."
    )
    return Finding("other_layout", text, cols=cols, dictionary=family)
