"""A registered view as JSON, and a board's poses as CSV. docs/registration.md describes both."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from slpattern.decode.corners import correspondences, shortcoming
from slpattern.decode.detection import Detection
from slpattern.errors import InputError
from slpattern.files.atomic import replacing, write_bytes
from slpattern.files.images.batch import Outcome
from slpattern.files.results.points import DECIMALS
from slpattern.files.results.tables import format_rows
from slpattern.geometry.camera import Camera, require_size
from slpattern.geometry.findings import as_dicts
from slpattern.pattern.spec import Spec
from slpattern.registration.following import best_numbered
from slpattern.registration.homography import Homography
from slpattern.registration.pose import Pose, find_pose

KIND = "registration"
FORMAT = f"slpattern {KIND}"
VERSION = 1
POSE_COLUMNS = (
    *("x_mm", "y_mm", "z_mm", "rvec_x", "rvec_y", "rvec_z"),
    *("sigma_x_mm", "sigma_y_mm", "sigma_z_mm", "sigma_rx_deg", "sigma_ry_deg", "sigma_rz_deg"),
    *("rms_px", "corners", "outliers"),
)
COLUMNS = ("image", "frame", "time_s", "status", *POSE_COLUMNS, "findings", "reason")

_POSE_DECIMALS = 7  # of a radian: a tenth of a micron at a metre

_OF_HOMOGRAPHY = ("image_from_pattern", "pattern_from_image", "rms_px", "outliers", "warnings")
_OF_POSE = ("camera_from_board", "rvec", "translation_mm", "rotation_sigma_deg", "translation_sigma_mm")
_OF_POSE_FIT = ("covariance", "rms_px", "outliers", "warnings")


@dataclass(frozen=True, eq=False)
class PosedView:
    """One image of a series: a pose, or the reason for none, or an error."""

    outcome: Outcome[list[Detection]]
    pose: Pose | None = None
    findings: tuple[str, ...] = ()
    """The warnings, or the reason."""
    error: str = ""

    @property
    def status(self) -> str:
        return "error" if self.error else "ok" if self.pose else "missing"


def follow_board(
    outcomes: Iterable[Outcome[list[Detection]]], board: Spec, camera: Camera
) -> Iterator[PosedView]:
    """The board's pose in each image. One that looks the same when turned keeps its origin."""
    previous = None
    for outcome in outcomes:
        if not outcome.value:
            yield PosedView(outcome, error=outcome.error)
            continue
        found = outcome.value[0]
        try:
            require_size(camera, found.image_size)
            if why := shortcoming(found):
                yield PosedView(outcome, findings=(why,))
                continue
            previous = best_numbered(found, board, camera, previous)
            pose = find_pose(previous, board, camera)
            yield PosedView(outcome, pose, (*found.warnings, *pose.warnings))
        except InputError as error:
            yield PosedView(outcome, error=f"{outcome.name}: {error}")


@contextmanager
def writing_poses(path: Path | None) -> Iterator[Callable[[PosedView], object]]:
    """What adds a row, to a file that appears only if the block ends without an exception."""
    if path is None:
        yield lambda view: None
        return
    with replacing(path) as file:
        file.write(format_rows([COLUMNS], _POSE_DECIMALS))
        yield lambda view: file.write(format_rows([_row(view)], _POSE_DECIMALS))


def _row(view: PosedView) -> list[str | float]:
    outcome = view.outcome
    when = [np.nan if each is None else each for each in (outcome.frame_number, outcome.time_s)]
    numbers = [np.nan] * len(POSE_COLUMNS)
    if (pose := view.pose) and outcome.value:
        numbers = [*pose.translation_mm, *pose.rvec, *pose.translation_sigma_mm, *pose.rotation_sigma_deg]
        numbers += [pose.rms_px, len(outcome.value[0]), pose.outliers]
    codes = " ".join(each["code"] for each in as_dicts(view.findings))
    reason = "" if view.pose else view.error or view.findings[0]
    return [outcome.name, *when, view.status, *numbers, codes, reason]


def save_registration(
    path: str | os.PathLike[str], found: Detection, homography: Homography, pose: Pose | None
) -> None:
    """Save the homography, the pose if there is one, and the correspondences that they came from."""
    object_points, image_points = (
        each.astype(float).round(DECIMALS) for each in correspondences(found, homography.spec)
    )
    entries = {
        "format": FORMAT,
        "version": VERSION,
        "image_size": found.image_size,
        "unit": homography.spec.unit,
        "mirrored": found.mirrored,
        "undistorted": homography.camera is not None,
        "homography": {name: getattr(homography, name) for name in _OF_HOMOGRAPHY},
        "pose": pose and {name: getattr(pose, name) for name in _OF_POSE + _OF_POSE_FIT},
        "findings": as_dicts([*found.warnings, *(pose or homography).warnings]),
        "ids": found.ids,
        "object_points": object_points,
        "image_points": image_points,
        "sigma": found.sigma.astype(float).round(DECIMALS),
    }
    lines = (
        f'"{key}": {json.dumps(value, default=lambda v: np.asarray(v).tolist())}'
        for key, value in entries.items()
    )
    write_bytes(path, ("{\n" + ",\n".join(lines) + "\n}\n").encode())
