"""What calibrating several cameras gives."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from slpattern.calibration.diagnosis.verdict import Remark, Verdict
from slpattern.calibration.frozen import FrozenResult
from slpattern.calibration.group.moments import Moments
from slpattern.calibration.inputs import outline_mm, points_on
from slpattern.calibration.model.scene import lens_blocks, pose_block
from slpattern.calibration.results import CameraCalibration
from slpattern.calibration.review import Review
from slpattern.calibration.selection import left_out_lines
from slpattern.geometry.group import CameraGroup
from slpattern.geometry.motion import POSE, moved, pose_matrix, transform, turn_by_pose, turn_deg
from slpattern.geometry.residuals import rms
from slpattern.plots.calibration import draw_layout
from slpattern.plots.drawing import stacked

_CAMERA_SHARE = 0.08  # of the scene's extent: the size that a camera is drawn at
_WIDEST = 1.0  # the tangent of half the angle that is drawn


@dataclass(frozen=True, eq=False)
class GroupCalibration(FrozenResult, CameraGroup):
    """What `calibrate_cameras` gives. Errors are distances in each camera's own pixels."""

    verdict: Verdict
    calibrations: dict[str, CameraCalibration]
    """Each camera's share of the fit: its views, uncertainty, coverage and pictures."""
    rotation_sigma_deg: dict[str, np.ndarray]
    """(3,) standard deviations of each camera's turn about its own axes."""
    position_sigma_mm: dict[str, np.ndarray]
    """(3,) standard deviations of `position_mm`."""
    offset_frames: dict[str, float]
    """By how many of the first camera's frames each camera shows a moment later than that does."""
    held_out_px: float
    """The root mean square error over all moments, each predicted by a calibration from others."""
    left_out: dict[int, str]
    """Why moments were not used, by their place among those given."""
    names: tuple[str, ...]
    """Of all the moments that were given."""
    board: Any
    """The `Spec` or `Target` that was given, with this print's measured shape."""

    def __post_init__(self) -> None:
        CameraGroup.__post_init__(self)
        FrozenResult.__post_init__(self)

    @property
    def rms_px(self) -> float:
        """The root mean square error of the corners that were used."""
        views = (view for each in self.calibrations.values() for view in each.views)
        return rms(np.vstack([view.residuals_px[view.inliers] for view in views]))

    def board_points_mm(self, uv: ArrayLike) -> np.ndarray:
        """(N, 3) where these corners (N, 2) of the print are, as measured. Of a `Target`, give their IDs."""
        return points_on(self.board, uv)

    def board_outlines_mm(self) -> np.ndarray:
        """(moments, 4, 3) the board's corners at each moment that was used, in the first camera's frame."""
        corners = outline_mm(self.board)
        outlines = {
            view.index: transform(
                np.linalg.solve(self.camera_from_first[name], view.camera_from_board), corners
            )
            for name, each in self.calibrations.items()
            for view in each.views
        }
        return np.array([outlines[moment] for moment in sorted(outlines)])

    def camera_outlines_mm(self) -> dict[str, np.ndarray]:
        """For each camera, the ends (8, 2, 3) of the edges of a small pyramid that shows its view."""
        return camera_outlines_mm(self, self.board_outlines_mm())

    def draw_layout(self) -> np.ndarray:
        """An RGB picture of the cameras and the boards, from above and from behind the first camera."""
        return draw_layout(self.camera_outlines_mm(), self.board_outlines_mm())

    def draw_coverage(self) -> np.ndarray:
        """An RGB picture of where the corners were in each camera's image."""
        return stacked([each.coverage["camera"].draw(name) for name, each in self.calibrations.items()])

    def draw_board(self) -> np.ndarray:
        """An RGB picture of the board's measured shape."""
        return next(iter(self.calibrations.values())).draw_board()

    def __str__(self) -> str:
        """The fit, each camera and the verdict, as plain text."""
        used = (
            f"Used {len(self.names) - len(self.left_out)} of {len(self.names)} moments. "
            f"Error {self.rms_px:.3f} px RMS."
        )
        cameras = [line for name in self.cameras for line in self._lines(name)]
        return "\n".join(
            [used, *left_out_lines(self.left_out, self.names), "", *cameras, "", str(self.verdict)]
        )

    def _lines(self, name: str) -> list[str]:
        own = self.calibrations[name]
        lens = (
            f"{key} {own.parameters[key]:.2f} ± {own.uncertainty[key]:.2g}"
            for key in ("fx", "fy", "cx", "cy")
        )
        place = zip("xyz", self.position_mm(name), self.position_sigma_mm[name], strict=True)
        turn = (
            f"{turn_deg(self.camera_from_first[name]):.3f}° ± "
            f"{np.linalg.norm(self.rotation_sigma_deg[name]):.2g}"
        )
        return [
            f"{name}: {len(own.views)} views, {own.camera.model}, held-out error {own.held_out_px:.3f} px",
            f"  {', '.join(lens)}",
            f"  at {', '.join(f'{axis} {value:z.3f} ± {sigma:.2g}' for axis, value, sigma in place)} "
            f"mm, turned by {turn}",
        ][: 2 if name == next(iter(self.cameras)) else 3]


def camera_outlines_mm(group: CameraGroup, boards_mm: np.ndarray) -> dict[str, np.ndarray]:
    """As the method of that name, for any group. The points (..., 3) of boards only set the size."""
    points = np.vstack([boards_mm.reshape(-1, 3), *map(group.position_mm, group.camera_from_first)])
    length = _CAMERA_SHARE * np.linalg.norm(np.ptp(points, axis=0))
    lines = {}
    for name in group.camera_from_first:
        lens = group.cameras[name]
        half = np.minimum(np.divide(lens.size, 2 * lens.matrix.diagonal()[:2]), _WIDEST)
        base = length * np.array([(-1, -1, 1), (1, -1, 1), (1, 1, 1), (-1, 1, 1)]) * (*half, 1)
        edges = np.stack([np.vstack([0 * base, np.roll(base, 1, axis=0)]), np.vstack([base, base])], axis=1)
        lines[name] = transform(np.linalg.inv(group.camera_from_first[name]), edges)
    return lines


def summarise(
    review: Review, moments: Moments, offsets: np.ndarray, remarks: Sequence[Remark]
) -> GroupCalibration:
    members = moments.members
    names = tuple(review.selection.names[: max(moments.given) + 1])
    lenses = [review.lens(number, f"{member.name} camera") for number, member in enumerate(members)]
    calibrations = {}
    sigmas = {}
    for number, (member, lens) in enumerate(zip(members, lenses, strict=True)):
        fields = review.of_camera(number)
        views = (replace(view, index=moments.given[view.index]) for view in fields["views"])
        fields["views"] = tuple(sorted(views, key=lambda view: view.index))
        fields["left_out"] = _unused(review.selection.left_out | member.left_out, moments)
        fields["names"] = names
        verdict = review.verdict([lens], member.remarks)
        calibrations[member.name] = CameraCalibration(
            verdict=verdict, coverage={"camera": lens.coverage}, **fields
        )
        sigmas[member.name] = _pose_sigmas(review, number)
    numbers = range(len(members))
    of_lenses = review.scene.shared.columns(*(block for number in numbers for block in lens_blocks(number)))
    of_poses = review.scene.shared.columns(*map(pose_block, numbers))
    return GroupCalibration(
        cameras={name: each.camera for name, each in calibrations.items()},
        camera_from_first={name: review.estimate.camera_from_first(n) for n, name in enumerate(calibrations)},
        covariance=review.uncertainty.joined(np.append(of_lenses, of_poses)),
        verdict=review.verdict(lenses, [*remarks, *(each for member in members for each in member.remarks)]),
        calibrations=calibrations,
        rotation_sigma_deg={name: np.degrees(sigma[:3]) for name, sigma in sigmas.items()},
        position_sigma_mm={name: sigma[3:] for name, sigma in sigmas.items()},
        offset_frames=dict(zip(calibrations, offsets.tolist(), strict=True)),
        held_out_px=review.held_out_px(),
        left_out=_unused(review.selection.left_out, moments),
        names=names,
        board=review.board,
    )


def _unused(left_out: Mapping[int, str], moments: Moments) -> dict[int, str]:
    """By the given moments: those of which no part was used."""
    used = {given for place, given in enumerate(moments.given) if place not in left_out}
    return {
        place: why for place, why in left_out.items() if moments.given[place] == place and place not in used
    }


def _pose_sigmas(review: Review, number: int) -> np.ndarray:
    """Of a camera's turn, and of its position, which is the point that its pose takes to zero."""
    if not number:
        return np.zeros(POSE)
    pose = review.estimate.poses[number]
    first_from_camera = np.linalg.inv(pose_matrix(pose))
    by_pose = -first_from_camera[:3, :3] @ moved(pose, first_from_camera[None, :3, 3])[1][0]
    columns = review.scene.shared.columns(pose_block(number))
    return np.array(review.deviations(columns, np.vstack([turn_by_pose(pose)[:3], by_pose])))
