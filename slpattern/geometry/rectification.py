"""The rectification of a pair: two ideal cameras, side by side, in whose images a point has the same row."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from slpattern.errors import InputError, require_type
from slpattern.geometry.camera import as_points
from slpattern.geometry.findings import Finding
from slpattern.geometry.group import CameraGroup
from slpattern.geometry.immutable import Immutable, unchangeable
from slpattern.geometry.undistortion import FieldOfView, Undistorter, direction, ideal_cameras

_MOST_OFF_AXIS_DEG = 75.0  # of an image's middle from the rectified axis, where it is stretched fifteenfold
_LITTLE_SHARE = 0.5  # of an image; a pair that looks the same way keeps nine tenths
_WORTH_A_SHIFT = 1.5  # times as much of the images must be kept for giving up a disparity of 0 at infinity


@dataclass(frozen=True, eq=False)
class Rectification(Immutable):
    """What `rectify` gives. The matrices are those of `cv2.stereoRectify`, in millimetres."""

    names: tuple[str, str]
    first: Undistorter
    """Rectifies the first camera's images and points. Its `camera` is the rectified one."""
    second: Undistorter
    R1: np.ndarray
    """(3, 3) from the first camera's frame to the rectified one."""
    R2: np.ndarray
    P1: np.ndarray
    """(3, 4) from the first rectified camera's frame to its pixels."""
    P2: np.ndarray
    """(3, 4) from that same frame to the second's pixels."""
    Q: np.ndarray
    """(4, 4) from (x, y, disparity, 1) of the first image to that frame, for `cv2.reprojectImageTo3D`."""
    vertical: bool
    """Whether the cameras are one above the other. A point then has the same column in both images."""
    warnings: tuple[Finding, ...]

    @property
    def kept_shares(self) -> tuple[float, float]:
        """The share of each camera's image that its rectified image shows."""
        return self.first.kept_share, self.second.kept_share

    @property
    def disparity_at_infinity_px(self) -> float:
        """0, unless the cameras converge so much that each image had to be centred on its own."""
        along = int(self.vertical)
        return float(self.P1[along, 2] - self.P2[along, 2])

    def images(self, first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Both images, rectified."""
        return self.first.image(first), self.second.image(second)

    def points_mm(self, image_points: ArrayLike, disparities: ArrayLike) -> np.ndarray:
        """(..., 3) in the first camera's own frame; NaN for a disparity that no point in front has.

        The pixels (..., 2) are of the first rectified image, and a disparity is its x less the second's.
        """
        pixels = as_points(image_points, 2)
        shifts = np.broadcast_to(disparities, pixels.shape[:-1])[..., None]
        points = np.concatenate([pixels, shifts, np.ones_like(shifts)], axis=-1) @ self.Q.T
        return points[..., :3] / np.where(points[..., 3:] > 0, points[..., 3:], np.nan) @ self.R1


def rectify(
    group: CameraGroup,
    *,
    cameras: Sequence[str] | None = None,
    view: str = "filled",
    fov_deg: float | None = None,
    size: tuple[int, int] | None = None,
) -> Rectification:
    """Rectify a pair for stereo matching. The lenses may be of any models and sizes.

    `cameras` names two of a larger group, or changes their order. The other options are those of
    `Undistorter`, and the size is by default the first camera's.

    Raises `InputError` if the cameras are not side by side, or look away from each other.
    """
    require_type(CameraGroup, group=group)
    names = _pair(group, cameras)
    poses = [group.camera_from_first[name] for name in names]
    first_from_second = poses[0] @ np.linalg.inv(poses[1])
    baseline = first_from_second[:3, 3]
    if not baseline.any():
        raise InputError(f"{names[0]} and {names[1]} cannot be rectified: they are at the same place")
    along = int(abs(baseline[1]) > abs(baseline[0]))
    turn = _rectified_from_first(first_from_second, along)
    turns = turn, turn @ first_from_second[:3, :3]
    fields = [FieldOfView(group.cameras[name], each) for name, each in zip(names, turns, strict=True)]
    if not all(direction(field.rays)[2] > np.cos(np.radians(_MOST_OFF_AXIS_DEG)) for field in fields):
        raise InputError(
            f"{names[0]} and {names[1]} cannot be rectified: they are not side by side, or do not look the "
            "same way. `triangulate` works with any cameras"
        )
    first, second = _frame(fields, along, view, fov_deg, size)
    shift = -(turn @ baseline)[along]  # OpenCV's Tx or Ty
    p1, p2 = (each.camera.matrix @ np.eye(3, 4) for each in (first, second))
    p2[along, 3] = p2[0, 0] * shift
    (focal, _, cx), (_, _, cy), _ = first.camera.matrix
    at_infinity = p1[along, 2] - p2[along, 2]
    q = np.array([[1, 0, 0, -cx], [0, 1, 0, -cy], [0, 0, 0, focal], [0, 0, -1 / shift, at_infinity / shift]])
    warnings = [*_on_order(names, along, shift), *_on_shares(names, (first, second))]
    r1, r2, p1, p2, q = map(unchangeable, (*turns, p1, p2, q))
    return Rectification(names, first, second, r1, r2, p1, p2, q, bool(along), tuple(warnings))


def _pair(group: CameraGroup, cameras: Sequence[str] | None) -> tuple[str, str]:
    names = list(group.cameras if cameras is None else cameras)
    if len(names) != 2 or names[0] == names[1] or not set(names) <= set(group.cameras):
        raise InputError(f"name two different cameras to rectify, of {', '.join(group.cameras):.200}")
    for name in names:
        if name not in group.camera_from_first:
            raise InputError(f"the place of the camera {name} is not known, so it cannot be rectified")
    return names[0], names[1]


def _rectified_from_first(first_from_second: np.ndarray, along: int) -> np.ndarray:
    """Its axis `along` is the baseline, and its z is as near to both cameras' as that allows."""
    baseline = first_from_second[:3, 3]
    side = np.copysign(1, baseline[along]) * baseline / np.linalg.norm(baseline)
    ahead = first_from_second[:3, 2] + (0, 0, 1)
    ahead -= (ahead @ side) * side
    ahead /= max(np.linalg.norm(ahead), np.finfo(float).tiny)
    if not ahead.any():  # any frame will do, since the caller refuses such a pair
        ahead = np.linalg.svd(side[None])[2][1]
    axes = (np.cross(side, ahead), side) if along else (side, np.cross(ahead, side))
    return np.array([*axes, ahead])


def _frame(
    fields: Sequence[FieldOfView], along: int, view: str, fov_deg: float | None, size: tuple[int, int] | None
) -> list[Undistorter]:
    """With one principal point for both, as matchers expect, unless that loses much of the images."""

    def aimed(aims: Sequence[np.ndarray]) -> list[Undistorter]:
        ideals = ideal_cameras(fields, aims, view, fov_deg, size)
        return [Undistorter._between(field, ideal) for field, ideal in zip(fields, ideals, strict=True)]

    own = np.array([direction(field.rays) for field in fields])
    own /= own[:, 2:]
    own[:, 1 - along] = own[:, 1 - along].mean()
    apart = aimed(list(own))
    first, second = fields
    common = np.vstack([first.rays[second.sees(first.rays)], second.rays[first.sees(second.rays)]])
    if not len(common):
        return apart
    together = aimed([direction(common)] * 2)
    kept_apart, kept_together = (sum(each.kept_share for each in pair) for pair in (apart, together))
    return apart if kept_apart > _WORTH_A_SHIFT * kept_together else together


def _on_order(names: tuple[str, str], along: int, shift: float) -> list[Finding]:
    if shift < 0:
        return []
    text = (
        f"The camera {names[1]} is {'above' if along else 'to the left of'} {names[0]}, so disparities are "
        f"negative. Stereo matchers expect {names[1]} as the first camera."
    )
    return [Finding("pair_reversed", text, cameras=names)]


def _on_shares(names: tuple[str, str], pair: Sequence[Undistorter]) -> list[Finding]:
    shares = [each.kept_share for each in pair]
    if min(shares) > _LITTLE_SHARE:
        return []
    text = (
        f"The rectified images keep only {shares[0]:.0%} of the image of {names[0]}, and {shares[1]:.0%} of "
        f"that of {names[1]}: the cameras differ much in their direction or their lens, or are very wide."
    )
    return [Finding("rectification_keeps_little", text, cameras=names, kept_shares=shares)]
