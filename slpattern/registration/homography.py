"""The map between an image and a flat pattern: a board, a screen, or a projection on a wall."""

from __future__ import annotations

from dataclasses import dataclass, replace

import cv2
import numpy as np
from numpy.typing import ArrayLike

from slpattern.calibration.adjustment.problem import (
    Block,
    Layout,
    Prediction,
    Predictor,
    Problem,
    Sighting,
    start,
)
from slpattern.calibration.adjustment.solver import adjust
from slpattern.calibration.corners import Corners
from slpattern.calibration.diagnosis.verdict import misfit_level
from slpattern.calibration.frozen import FrozenResult
from slpattern.calibration.inputs import pattern_corners
from slpattern.calibration.seeds import seed_homography, transformed
from slpattern.decode.detection import Detection
from slpattern.errors import InputError, require_type
from slpattern.geometry.camera import Camera, as_points, require_size
from slpattern.geometry.findings import Finding
from slpattern.geometry.motion import transform
from slpattern.geometry.residuals import rms
from slpattern.geometry.target import on_plane
from slpattern.pattern.notation import format_size
from slpattern.pattern.spec import Spec
from slpattern.registration.pose import find_pose

_MOST_PIXELS = 64e6  # of a rectified picture
_LONGEST_SIDE = 32_000  # OpenCV's remap has 16-bit coordinates
_STRIP_PIXELS = 1 << 18  # mapped at a time


@dataclass(frozen=True, eq=False)
class Homography(FrozenResult):
    """Points of the pattern are in `spec.unit`: millimetres of a board, or pixels of a screen."""

    image_from_pattern: np.ndarray
    """(3, 3). If there is a `camera`, it leads to the undistorted image that has the same camera matrix."""
    spec: Spec
    camera: Camera | None
    image_size: tuple[int, int]
    cell_px: float
    """The usual size of a cell in the image."""
    rms_px: float
    outliers: int
    warnings: tuple[Finding, ...]

    @property
    def pattern_from_image(self) -> np.ndarray:
        """(3, 3), the inverse of `image_from_pattern`."""
        return np.linalg.inv(self.image_from_pattern)

    def to_image(self, points: ArrayLike) -> np.ndarray:
        """Points (..., 2) of the pattern's plane as pixels of the image; NaN for those behind the camera."""
        mapped = as_points(points, 2) @ self.image_from_pattern[:, :2].T + self.image_from_pattern[:, 2]
        if self.camera:
            return self.camera.project(mapped @ np.linalg.inv(self.camera.matrix).T)
        return mapped[..., :2] / np.where(mapped[..., 2:] > 0, mapped[..., 2:], np.nan)

    def to_pattern(self, image_points: ArrayLike) -> np.ndarray:
        """Pixels (..., 2) of the image as points of the pattern's plane."""
        return transformed(self.pattern_from_image, _undistorted(as_points(image_points, 2), self.camera))

    def rectify(self, image: np.ndarray) -> np.ndarray:
        """An image from this viewpoint as if seen from straight ahead, black where it shows nothing.

        For a screen or a projector the result is its frame, pixel for pixel. For a board it is the pattern,
        at about the image's own resolution.
        """
        if image.shape[1::-1] != self.image_size:
            raise InputError(f"the image to rectify must have {format_size(self.image_size)} pixels")
        xs, ys = self._grid()
        strips = []
        for rows in np.array_split(ys, min(len(ys), len(xs) * len(ys) // _STRIP_PIXELS + 1)):
            places = self.to_image(np.stack(np.meshgrid(xs, rows), axis=-1))
            x, y = np.nan_to_num(places, nan=-_LONGEST_SIDE).astype(np.float32).transpose(2, 0, 1).copy()
            strips.append(cv2.remap(image, x, y, cv2.INTER_CUBIC))
        return np.vstack(strips)

    def __str__(self) -> str:
        """The homography as plain text. `warnings` are not part of it."""
        image = "the undistorted image" if self.camera else "the image"
        return (
            f"Homography from the pattern ({self.spec.unit}) to {image}, with an error of "
            f"{self.rms_px:.3f} px RMS and {self.outliers} outliers:"
        ) + "".join("\n" + "".join(f"{value:>16.8g}" for value in row) for row in self.image_from_pattern)

    def _grid(self) -> tuple[np.ndarray, ...]:
        """The centres of the rectified picture's columns and rows, on the pattern."""
        if self.spec.projector_size:
            return tuple(np.arange(float(side)) for side in self.spec.projector_size)
        cells = np.array(self.spec.cells)
        extent = self.spec.to_units(self.spec.cells)
        cell_px = min(round(self.cell_px), np.sqrt(_MOST_PIXELS / cells.prod()), _LONGEST_SIDE / cells.max())
        step = extent[0] / cells[0] / max(int(cell_px), 1)
        return tuple((np.arange(round(side / step)) + 0.5) * step for side in extent)


def find_homography(found: Detection, spec: Spec, *, camera: Camera | None = None) -> Homography:
    """Register a view of a flat pattern. With a `camera`, its lens distortion is taken out first.

    A board's measured shape counts: its misprint always, and with a `camera` its bow too.

    Raises `InputError` if the corners cannot fix a homography.
    """
    require_type(Spec, spec=spec)
    corners = pattern_corners(found, spec)
    if camera:
        require_size(camera, found.image_size)
    if corners.fault:
        raise InputError(f"no homography from this view: {corners.fault}")
    if camera and spec.shape:
        corners = replace(corners, pixels=corners.pixels - _parallax(found, spec, camera))
    straight = replace(corners, pixels=_undistorted(corners.pixels, camera))
    matrix, kept = _fit(straight[np.isfinite(straight.pixels).all(axis=1)])
    cell_px = np.sqrt(_hull_area(found.image_points) / _hull_area(found.pattern_points))
    result = Homography(
        matrix, spec, camera, found.image_size, float(cell_px), 0.0, len(found) - len(kept), ()
    )
    error = rms(result.to_image(kept.sources) - _distorted(kept.pixels, camera))
    if np.isnan(error):  # the fit puts some of them behind the camera
        raise InputError("no homography from this view: the corners do not lie on a plane")
    if not misfit_level(error, result.outliers / len(found), found.image_size):
        return replace(result, rms_px=error)
    cause = "the surface is not flat" + ("" if camera else ", or the lens distorts: give a calibrated camera")
    warning = Finding("corners_fit_badly", f"The corners fit badly: {cause}.", rms_px=error)
    return replace(result, rms_px=error, warnings=(warning,))


def _fit(corners: Corners) -> tuple[np.ndarray, Corners]:
    """The homography and its inliers. It is fitted about their middle, which cannot lie on the horizon."""
    if len(corners) < 4:
        raise InputError("the camera's lens model has no rays where the corners are")
    middle = corners.sources.mean(axis=0)
    centred = replace(corners, sources=corners.sources - middle)
    seed = seed_homography(centred.sources, centred.pixels)[0]
    fit = adjust(
        Problem(_Plane(), [Sighting(0, centred)]), start(_Plane(), 1, {}, {"matrix": seed.ravel()[:8]})
    )
    matrix = np.append(fit.state.own[0], 1).reshape(3, 3)
    matrix[:, 2] -= matrix[:, :2] @ middle
    return matrix, corners[fit.kept[0]]


class _Plane:
    """The model: eight numbers of one view's own."""

    shared = Layout()
    own = Layout(Block("matrix", 8))
    bases = ()

    def at(self, shared: np.ndarray) -> Predictor:
        return _predict


def _parallax(found: Detection, spec: Spec, camera: Camera) -> np.ndarray:
    """(N, 2) how far the measured heights of the corners move them in the image."""
    pose = find_pose(found, spec, camera).camera_from_board
    points = spec.points_mm(found.pattern_points)
    return camera.project(transform(pose, points)) - camera.project(transform(pose, points * (1, 1, 0)))


def _predict(own: np.ndarray, sighting: Sighting) -> Prediction:
    corners = sighting.corners
    matrix = np.append(own, 1).reshape(3, 3)
    points = on_plane(corners.sources, 1)
    pixels = transformed(matrix, corners.sources)
    scaled = points / (points @ matrix[2])[:, None]
    by_own = np.zeros((len(points), 2, 8))
    by_own[:, 0, :3] = by_own[:, 1, 3:6] = scaled
    by_own[..., 6:] = -pixels[..., None] * scaled[:, None, :2]
    return Prediction.without_nodes(pixels, by_own, by_own[..., :0], np.zeros(0, int))


def _undistorted(pixels: np.ndarray, camera: Camera | None) -> np.ndarray:
    return camera.unproject(pixels) @ camera.matrix[:2].T if camera else pixels


def _distorted(pixels: np.ndarray, camera: Camera | None) -> np.ndarray:
    return camera.project(on_plane(pixels, 1) @ np.linalg.inv(camera.matrix).T) if camera else pixels


def _hull_area(points: np.ndarray) -> float:
    return cv2.contourArea(cv2.convexHull(points.astype(np.float32)))
