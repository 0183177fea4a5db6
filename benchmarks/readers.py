"""The readers that are compared. Each reads its own target, which has the same cells as ours."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from importlib.util import find_spec
from typing import Any, NamedTuple
from xml.etree import ElementTree

import cv2
import numpy as np
from scenes import CELL_MM, Printed, Scene

import slpattern as sl
from slpattern.pattern.spec import Spec
from slpattern.simulate import Photograph, Picture, score

OURS = "slpattern"
# The dictionary with the coarsest bits, which are read from the fewest pixels.
_DICTIONARY = cv2.aruco.DICT_4X4_1000
# A marker of six modules is then drawn with whole pixels in cells of 8, 16 or 48.
_MARKER_SHARE = 0.75
_CHARUCO_CELL_PX = 48
# Samples across a bit, and the share of its rim to ignore. With the defaults, 4 and 0.13, it finds far fewer.
_BIT_SAMPLING = (10, 0.3)
_RESIZINGS = (
    (0.5, cv2.INTER_AREA),
    *((scale, cv2.INTER_CUBIC) for scale in (1, 1.5, 2, 3, 5)),
    *((scale, cv2.INTER_LANCZOS4) for scale in (1.5, 2)),
)
_MOST_ENLARGED_PIXELS, _AS_RICH = 12_000_000, 0.98


class Corners(NamedTuple):
    """A peer's result, numbered as ours is."""

    ids: np.ndarray
    image_points: np.ndarray


_NOTHING = Corners(np.zeros(0, int), np.zeros((0, 2)))


@dataclass(frozen=True)
class Reader:
    """A target for one scene, and a detector that is already set up for it."""

    target: Spec | Picture
    read: Callable[[np.ndarray], Any]


def at_best_scale(reader: Reader, photo: Photograph) -> Corners:
    """Both peers are fussy about the size of a cell, so the image is read at several.

    Of the readings with about the most right corners, the truth picks the most exact.
    """
    readings = []
    for scale, way in _RESIZINGS:
        if photo.image.shape[0] * photo.image.shape[1] * scale**2 <= _MOST_ENLARGED_PIXELS:
            ids, points = reader.read(cv2.resize(photo.image, None, fx=scale, fy=scale, interpolation=way))
            found = Corners(ids, (points + 0.5) / scale - 0.5)
            readings.append((score(found, photo.truth), found))
    most = max(each.found for each, _ in readings)
    rich = [reading for reading in readings if reading[0].found >= _AS_RICH * most]
    return min(rich, key=lambda reading: (reading[0].wrong, reading[0].rms_px))[1]


def slpattern(scene: Scene) -> Reader:
    """Our decoder, with default settings."""
    return Reader(scene.spec, sl.Decoder(scene.spec.pattern).decode)


def charuco(scene: Scene) -> Reader | None:
    """OpenCV's detector, reading bits more finely than by default; None if it has too few markers."""
    cols, rows = scene.spec.cells
    dictionary = cv2.aruco.getPredefinedDictionary(_DICTIONARY)
    if cols * rows // 2 > len(dictionary.bytesList):
        return None
    board = cv2.aruco.CharucoBoard((cols, rows), 1, _MARKER_SHARE, dictionary)
    settings = cv2.aruco.DetectorParameters()
    settings.perspectiveRemovePixelPerCell, settings.perspectiveRemoveIgnoredMarginPerCell = _BIT_SAMPLING
    detector = cv2.aruco.CharucoDetector(board, detectorParams=settings)

    def read(image: np.ndarray) -> Corners:
        points, ids, _, _ = detector.detectBoard(_grey(image))
        return _NOTHING if ids is None else Corners(ids.ravel(), points.reshape(-1, 2))

    picture = board.generateImage((cols * _CHARUCO_CELL_PX, rows * _CHARUCO_CELL_PX))
    if not isinstance(scene, Printed):
        size = cols * scene.projector_cell_px, rows * scene.projector_cell_px
        picture = cv2.resize(picture, size, interpolation=cv2.INTER_AREA)
    return Reader(Picture(picture, cols=cols, rows=rows, cell_mm=CELL_MM), read)


def puzzleboard(scene: Scene) -> Reader:
    """calib-targets with default settings, except that it is told of a mirror."""
    import calib_targets

    cols, rows = scene.spec.cells
    settings = calib_targets.default_puzzleboard_params(rows=rows, cols=cols)
    if isinstance(scene, Printed) and scene.mirrored:
        settings.decode.symmetry_mode = calib_targets.PuzzleBoardSymmetryMode.rotations_and_reflections()

    def read(image: np.ndarray) -> Corners:
        try:
            corners = calib_targets.detect_puzzleboard(_grey(image), params=settings).corners
        except RuntimeError:  # its way of finding nothing
            return _NOTHING
        u, v = np.rint([corner.target_position for corner in corners]).astype(int).T
        ids = np.where((u > 0) & (u < cols), (v - 1) * (cols - 1) + u - 1, -1)
        return Corners(ids, np.array([corner.position for corner in corners]))

    pattern = sl.Pattern.from_symbols(_puzzleboard_symbols(cols, rows))
    return Reader(sl.Spec(pattern, scene.spec.placement), read)


def _puzzleboard_symbols(cols: int, rows: int) -> np.ndarray:
    """The marks of calib-targets' own drawing. The look is ours, so the two boards differ only in these."""
    import calib_targets

    page = calib_targets.PageSpec(calib_targets.PageSize("custom", cols, rows), margin_mm=0)
    document = calib_targets.puzzleboard_document(rows, cols, 1.0, page=page)
    symbols = np.zeros((rows, cols), np.uint8)
    for mark in ElementTree.fromstring(calib_targets.render_target_bundle(document).svg_text):
        if mark.tag.endswith("circle") and mark.get("fill") == "#ffffff":
            u, v = float(mark.attrib["cx"]), float(mark.attrib["cy"])
            symbols[int(v), int(u)] |= 1 if u % 1 else 2
    return symbols


def _grey(image: np.ndarray) -> np.ndarray:
    return cv2.cvtColor(image, cv2.COLOR_RGB2GRAY) if image.ndim == 3 else image


READERS: dict[str, Callable[[Scene], Reader | None]] = {
    OURS: slpattern,
    "charuco": charuco,
    "calib-targets": puzzleboard,
}


def installed() -> dict[str, str]:
    """The version of each reader that can run here."""
    versions = {OURS: sl.__version__, "charuco": f"of OpenCV {cv2.__version__}"}
    return versions | ({"calib-targets": version("calib-targets")} if find_spec("calib_targets") else {})
