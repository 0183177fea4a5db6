"""Whether a detection can be measured with, and its corners for OpenCV."""

from __future__ import annotations

import numpy as np

from slpattern.decode.detection import Detection
from slpattern.errors import InputError, require_type
from slpattern.geometry.findings import Finding
from slpattern.geometry.target import on_plane, too_few
from slpattern.pattern.spec import Spec

_NOT_FINITE = Finding("not_finite", "a corner's position or sigma is not a finite number")


def correspondences(found: Detection, spec: Spec) -> tuple[np.ndarray, np.ndarray]:
    """Object points (N, 3) and image points (N, 2), float32, for `cv2.calibrateCamera` or `cv2.solvePnP`.

    Object points are millimetres on a board, or pixels of a projector. z is 0, unless the board has a
    `shape`.
    """
    require_match(found, spec)
    cells = found.pattern_points
    points = spec.points_mm(cells) if spec.shape else on_plane(spec.to_units(cells))
    return points.astype(np.float32), np.array(found.image_points, np.float32)


def require_match(found: Detection, spec: Spec) -> None:
    """Refuse corners that are not of this spec's pattern, or not finite."""
    require_type(Detection, found=found)
    require_type(Spec, spec=spec)
    if found.pattern != spec.pattern:
        raise InputError("the corners were decoded with another pattern than the spec's")
    if not _is_finite(found):
        raise InputError(_NOT_FINITE)


def shortcoming(found: Detection) -> str:
    """Why these corners cannot fix a plane; empty if they can."""
    require_type(Detection, found=found)
    if not found:
        return found.reason or Finding("not_found", "the pattern was not found")
    if not _is_finite(found):
        return _NOT_FINITE
    return too_few(found.pattern_points, (found.pattern.cols - 1) * (found.pattern.rows - 1))


def _is_finite(found: Detection) -> bool:
    return bool(np.isfinite(found.image_points).all() and np.isfinite(found.sigma).all())


def require_printed(spec: Spec) -> None:
    """Refuse a spec that is no printed board."""
    require_type(Spec, spec=spec)
    if spec.unit != "mm":
        raise InputError("this needs the spec of a printed board, in millimetres, but got a projector's")


def require_projected(spec: Spec) -> tuple[int, int]:
    """The projector's size; refuses a spec that has none."""
    require_type(Spec, spec=spec)
    if spec.projector_size is None:
        raise InputError("this needs the spec of a projected pattern, but got a printed board's")
    return spec.projector_size
