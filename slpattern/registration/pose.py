"""Where a printed board is, from one image of a calibrated camera."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from slpattern.calibration.adjustment.problem import Problem, Sighting
from slpattern.calibration.adjustment.solver import BundleFit, adjust
from slpattern.calibration.adjustment.uncertainty import own_covariances
from slpattern.calibration.diagnosis.one_view import weigh_lens
from slpattern.calibration.diagnosis.verdict import misfit_level
from slpattern.calibration.frozen import FrozenResult
from slpattern.calibration.inputs import AnyBoard, AnyView, GivenBoard
from slpattern.calibration.model.board import BoardModel
from slpattern.calibration.model.scene import Scene
from slpattern.calibration.seeds import seed_poses
from slpattern.errors import InputError
from slpattern.geometry.camera import Camera, require_size
from slpattern.geometry.findings import Finding
from slpattern.geometry.motion import pose_matrix, turn_by_pose
from slpattern.geometry.residuals import rms

_DECISIVE = 14.0  # a difference in chi-square that makes one pose a thousand times likelier than the other
_LIKELY = 0.9
_SAME_TILT_DEG = 1.0


@dataclass(frozen=True, eq=False)
class Pose(FrozenResult):
    """A board's origin is the pattern's outer corner; x is along u, y along v, and z into the paper.

    A `Target` has the frame of its points.
    """

    camera_from_board: np.ndarray
    """(4, 4), in millimetres."""
    covariance: np.ndarray
    """(6, 6) of a small turn about the camera's axes, in radians, and of `translation_mm`.

    It comes from the scatter of the corners, and takes the board's pitch as exact. So it does the camera and
    the board's shape, unless the view shows that they are not.
    """
    rms_px: float
    outliers: int
    warnings: tuple[Finding, ...]

    @property
    def rvec(self) -> np.ndarray:
        """(3,) the rotation, as OpenCV's rotation vector."""
        return cv2.Rodrigues(self.camera_from_board[:3, :3])[0].ravel()

    @property
    def translation_mm(self) -> np.ndarray:
        """(3,) the board's origin in the camera's frame: OpenCV's tvec."""
        return self.camera_from_board[:3, 3]

    @property
    def rotation_sigma_deg(self) -> np.ndarray:
        """(3,) standard deviations of the turn about the camera's x, y and z."""
        return np.degrees(np.sqrt(np.diag(self.covariance)[:3]))

    @property
    def translation_sigma_mm(self) -> np.ndarray:
        """(3,) standard deviations of `translation_mm`."""
        return np.sqrt(np.diag(self.covariance)[3:])

    def __str__(self) -> str:
        """The pose as plain text. `warnings` are not part of it."""
        rows = (
            ("translation (mm)", self.translation_mm, self.translation_sigma_mm),
            ("rotation vector (°)", np.degrees(self.rvec), self.rotation_sigma_deg),
        )
        return (
            f"Pose of the board, with an error of {self.rms_px:.3f} px RMS and {self.outliers} outliers:"
            + "".join(
                f"\n  {name:<20}"
                + "".join(f"{v:>10.3f} ± {s:<6.4f}" for v, s in zip(values, sigmas, strict=True))
                for name, values, sigmas in rows
            )
        )


def find_pose(found: AnyView, spec: AnyBoard, camera: Camera) -> Pose:
    """The pose of a board, with its uncertainty. Raises `InputError` if the corners fix none.

    It takes a `Detection` and its `Spec`, or `Observations` and their `Target`. The board is taken as flat,
    unless it has its measured shape, as a calibration's `board` does.
    """
    board = GivenBoard(spec)
    corners = board.corners(found)
    require_size(camera, corners.image_size)
    if corners.fault:
        raise InputError(f"no pose from this view: {corners.fault}")
    scene = Scene([camera], BoardModel(board.target), known={0})
    problem = Problem(scene, [Sighting(0, corners)])
    fits = [adjust(problem, scene.start(seed[None])) for seed in seed_poses(camera, corners)]
    weights = [np.maximum.reduce([fit.weights[0] for fit in fits])]
    best, *others = sorted(fits, key=lambda fit: fit.cost(weights))
    kept = best.kept[0]
    error = rms(best.errors[0][kept])
    warnings = [finding for other in others if (finding := _ambiguity(best, other))]
    lens = weigh_lens(best, own_covariances(best)[0])
    if lens.chance > _LIKELY:
        text = (
            "The lens does not fit this view, so the distance may be far off. Check that this is its "
            "calibration at this zoom and focus, that the board has the proportions that were given, and "
            "that nothing moved during the exposure."
        )
        warnings.append(Finding("lens_does_not_fit", text, focal_share=lens.focal_share))
    if misfit_level(error, 1 - kept.mean(), camera.size):
        text = "The corners fit badly: the board is bent, or this is another camera."
        warnings.append(Finding("corners_fit_badly", text, rms_px=error))
    if corners.mirrored:
        text = "The view is mirrored: this is the pose of the board's mirror image, seen from behind."
        warnings.append(Finding("mirrored", text))
    camera_from_plane = pose_matrix(best.state.own[0])
    camera_from_board = camera_from_plane @ board.plane_from_board
    to_turn = turn_by_pose(best.state.own[0])
    to_turn[3:] += np.cross(to_turn[:3].T, camera_from_board[:3, 3] - camera_from_plane[:3, 3]).T
    covariance = to_turn @ lens.covariance @ to_turn.T
    return Pose(camera_from_board, covariance, error, int((~kept).sum()), tuple(warnings))


def _ambiguity(best: BundleFit, other: BundleFit) -> Finding | None:
    first, second = (pose_matrix(fit.state.own[0])[:3, 2] for fit in (best, other))
    apart = np.degrees(np.arccos(np.clip(first @ second, -1, 1)))
    if apart < _SAME_TILT_DEG or other.cost(best.weights) - best.cost() > _DECISIVE:
        return None
    text = f"The board could as well lean the other way, {apart:.0f}° from this pose. Bring it nearer."
    return Finding("tilt_ambiguous", text, apart_deg=apart)
