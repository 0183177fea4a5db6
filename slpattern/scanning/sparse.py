"""From one image of a projected pattern to points in space."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import KDTree

from slpattern.decode.corners import require_match, require_projected
from slpattern.decode.detect.image import as_rgb
from slpattern.decode.detection import Detection
from slpattern.errors import InputError, require_type
from slpattern.geometry.camera import require_size
from slpattern.geometry.findings import Finding
from slpattern.geometry.motion import transform
from slpattern.geometry.residuals import excess_px, image_scale
from slpattern.geometry.rig import Rig
from slpattern.geometry.triangulation import meet, rig_variance
from slpattern.pattern.spec import Spec
from slpattern.scanning.cloud import Cloud

_MISS_SIGMAS = 3.5  # times a corner's expected error: five standard deviations across the line
_SLACK_PX = (0.04, 0.3)  # the least and the most error that is put down to an imperfect calibration
_UNCERTAIN_MEDIANS = 8.0  # dark and steep parts of a surface stay below this
_UNCERTAIN_PX = 0.25  # a smaller sigma is never too large
_MOVED_SHARE = 0.2  # of the corners; edges and highlights cost a few per cent
_MOVED_PX = 0.5  # the median miss; a calibration that is not poor gives less
_MOVED = "the rig must have moved, or its zoom, focus or keystone changed. Calibrate it again."
_COLOUR_SAMPLES = 12  # on a ring round the corner, of which the brightest third are in its white cells
_COLOUR_RADIUS = 0.3  # cells: clear of the corner's blur and of the marks


def scan(found: Detection, spec: Spec, rig: Rig, *, image: np.ndarray | None = None) -> Cloud:
    """Triangulate the corners of a projected pattern. `image` is the one that was decoded, for the colours.

    Raises `InputError` if the rig was calibrated for another size of image or of projector.
    """
    require_type(Detection, found=found)
    check_rig(rig, spec)
    require_size(rig.camera, found.image_size, "rig's camera")
    require_match(found, spec)
    origin = rig.projector_in_camera
    beams = rig.projector.unproject(spec.to_units(found.pattern_points)) @ rig.rotation
    met = meet(rig.camera, origin, beams, found.image_points)
    scale = image_scale(found.image_size)
    meets = np.isfinite(met.miss_px)
    slack_px = excess_px(met.miss_px[meets], found.sigma[meets], one_way=True)
    allowed_px = _MISS_SIGMAS * np.hypot(found.sigma, np.clip(slack_px, _SLACK_PX[0], _SLACK_PX[1] * scale))
    on_line = (met.miss_px <= allowed_px) & (not found.mirrored)
    kept = on_line & _is_certain(found.sigma, scale)
    mm_per_px = np.linalg.norm(beams, axis=1) / np.hypot(*met.epipolar_line.T)
    points = (origin + met.reach[:, None] * beams)[kept]
    noise_mm = (np.hypot(found.sigma, slack_px) / math.sqrt(2) * mm_per_px)[kept]
    return Cloud(
        rig=rig,
        points_mm=points if rig.room_from_camera is None else transform(rig.room_from_camera, points),
        ids=found.ids[kept],
        pattern_points=found.pattern_points[kept],
        image_points=found.image_points[kept],
        colours=_colours(image, found)[kept],
        sigma_mm=np.sqrt(noise_mm**2 + rig_variance(rig, points)),
        dropped=int((~on_line).sum()),
        uncertain=int((on_line & ~kept).sum()),
        reason="" if kept.any() else _reason(found),
        warnings=rig.warnings + found.warnings + (_moved(met.miss_px, on_line, scale) if kept.any() else ()),
    )


def check_rig(rig: Rig, spec: Spec) -> None:
    """Refuse a rig that cannot scan with this pattern."""
    require_type(Rig, rig=rig)
    require_size(rig.projector, require_projected(spec), "rig's projector", "pattern")
    if not rig.baseline_mm:
        raise InputError("the rig's translation T is zero, so it sees no depth")


def has_moved(cloud: Cloud) -> bool:
    """Whether it warns that the rig no longer fits the image."""
    return any(getattr(warning, "code", "") == "rig_moved" for warning in cloud.warnings)


def _is_certain(sigma: np.ndarray, scale: float) -> np.ndarray:
    """A corner that a rim cuts can be far off along its epipolar line, and only its sigma shows that."""
    return sigma <= max(_UNCERTAIN_MEDIANS * np.median(sigma) if len(sigma) else 0, _UNCERTAIN_PX * scale)


def _moved(miss_px: np.ndarray, kept: np.ndarray, scale: float) -> tuple[str, ...]:
    usual = np.nanmedian(miss_px)
    if 1 - kept.mean() <= _MOVED_SHARE and usual <= _MOVED_PX * scale:
        return ()
    text = (
        f"The corners miss their epipolar lines by {usual:.2f} px, and {1 - kept.mean():.0%} were dropped: "
    )
    return (Finding("rig_moved", text + _MOVED, miss_px=usual),)


def _reason(found: Detection) -> str:
    if not found:
        return found.reason or "the pattern was not found"
    if found.mirrored:
        return "the pattern is mirrored; switch off rear projection and any flipping of images"
    return f"all {len(found)} corners miss their epipolar lines: the rig must have moved; calibrate it again"


def _colours(image: np.ndarray | None, found: Detection) -> np.ndarray:
    if image is None or len(found) < 2:
        return np.full((len(found), 3), 255, np.uint8)
    picture = as_rgb(image)
    if picture.shape[1::-1] != found.image_size:
        raise InputError("the image for the colours is not the one that was decoded: its size differs")
    cell_px = KDTree(found.image_points).query(found.image_points, k=2)[0][:, 1]
    angles = np.linspace(0, 2 * np.pi, _COLOUR_SAMPLES, endpoint=False)
    ring = _COLOUR_RADIUS * np.column_stack([np.cos(angles), np.sin(angles)])
    places = np.rint(found.image_points[:, None] + cell_px[:, None, None] * ring).astype(int)
    x, y = places.clip(0, np.subtract(found.image_size, 1)).transpose(2, 0, 1)
    samples = picture[y, x]
    brightest = np.argsort(samples.sum(axis=2), axis=1)[:, -(_COLOUR_SAMPLES // 3) :]
    return np.rint(np.take_along_axis(samples, brightest[..., None], axis=1).mean(axis=1)).astype(np.uint8)
