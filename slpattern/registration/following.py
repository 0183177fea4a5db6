"""A board through a series of views."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from slpattern.decode.detection import Detection
from slpattern.geometry.camera import Camera
from slpattern.geometry.motion import transform
from slpattern.pattern.spec import Spec
from slpattern.registration.pose import find_pose


def best_numbered(found: Detection, spec: Spec, camera: Camera, previous: Detection | None) -> Detection:
    """Of a board that looks the same when turned, the numbering that has turned least since the last view.

    In the first view it is the one that fits the board's measured shape, if it has one.
    """
    if len(spec.turns) == 1 or not (previous or spec.shape):
        return found
    options = [_renumbered(found, spec.turned(found.pattern_points, quarters)) for quarters in spec.turns]
    if previous:
        return max(options, key=lambda option: (_heading(option) * _heading(previous)).sum())
    return min(options, key=lambda option: _misfit_px(option, spec, camera))


def _misfit_px(found: Detection, spec: Spec, camera: Camera) -> float:
    """Of all corners, since the pose's outliers are just those that tell."""
    points = transform(find_pose(found, spec, camera).camera_from_board, spec.points_mm(found.pattern_points))
    return float(np.linalg.norm(camera.project(points) - found.image_points, axis=1).mean())


def _renumbered(found: Detection, uv: np.ndarray) -> Detection:
    order = np.lexsort(uv.T)
    per_corner = ("image_points", "sigma", "region_index", "false_alarm")
    others = {name: getattr(found, name)[order] for name in per_corner if len(getattr(found, name))}
    return replace(found, pattern_points=uv[order], **others)


def _heading(found: Detection) -> np.ndarray:
    """(2, 2) the directions of u and of v in the image."""
    uv, xy = (points - points.mean(axis=0) for points in (found.pattern_points, found.image_points))
    steps = np.linalg.lstsq(uv, xy, None)[0]
    return steps / np.linalg.norm(steps, axis=1, keepdims=True).clip(np.finfo(float).tiny)
