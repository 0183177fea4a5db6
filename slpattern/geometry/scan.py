"""From one image of a projected pattern to points in space."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from slpattern.decode.detection import Detection
from slpattern.errors import InputError
from slpattern.geometry.camera import linearise
from slpattern.geometry.cloud import Cloud
from slpattern.geometry.corners import Corners, require_projected, require_size
from slpattern.geometry.rig import Rig
from slpattern.geometry.verdict import image_scale
from slpattern.pattern.spec import Spec

_MISS_SIGMAS = 5.0  # a corner is dropped if it is this many standard deviations off its epipolar line
_SLACK_PX = (0.03, 0.25)  # the least and the most that is put down to an imperfect calibration
_MEDIAN_SQUARE = 0.455  # of a standard normal variable
_MOVED_SHARE = 0.2  # of the corners; edges and highlights cost a few per cent
_MOVED_PX = 0.5  # the median miss; a calibration that is not poor gives less
_COLOUR_SAMPLES = 12  # on a ring round the corner, of which the brightest third are in its white cells
_COLOUR_RADIUS = 0.3  # cells: clear of the corner's blur and of the marks


class _Intersection(NamedTuple):
    points_mm: np.ndarray
    miss_px: np.ndarray
    """The distance from each corner to its epipolar line; NaN if the rays do not meet in front of the rig."""
    mm_per_px: np.ndarray


def scan(found: Detection, spec: Spec, rig: Rig, *, image: np.ndarray | None = None) -> Cloud:
    """Triangulate the corners of a projected pattern. `image` is the one that was decoded, for the colours.

    Raises `InputError` if the rig was calibrated for another size of image or of projector.
    """
    check_rig(rig, spec)
    require_size(rig.camera, found.image_size, "rig's camera")
    corners = Corners.of(found, spec)
    met = _intersect(rig, corners)
    scale = image_scale(found.image_size)
    deviation = _deviation_px(met.miss_px, corners.sigma / math.sqrt(2), scale)
    kept = (met.miss_px <= _MISS_SIGMAS * deviation) & (not found.mirrored)
    return Cloud(
        rig=rig,
        points_mm=met.points_mm[kept],
        ids=found.ids[kept],
        pattern_points=found.pattern_points[kept],
        image_points=corners.pixels[kept],
        colours=_colours(image, found)[kept],
        sigma_mm=(deviation * met.mm_per_px)[kept],
        dropped=int((~kept).sum()),
        reason="" if kept.any() else _reason(found),
        warnings=found.warnings + (_moved(met.miss_px, kept, scale) if kept.any() else ()),
    )


def check_rig(rig: Rig, spec: Spec) -> None:
    """Refuse a rig that cannot scan with this pattern."""
    require_size(rig.projector, require_projected(spec), "rig's projector", "pattern")
    if not rig.baseline_mm:
        raise InputError("the rig's translation T is zero, so it sees no depth")


def _intersect(rig: Rig, corners: Corners) -> _Intersection:
    """The point on each beam that the camera would see nearest to the corner: the beam is exact, the corner not."""
    origin, beams = rig.projector_in_camera, rig.projector.unproject(corners.sources) @ rig.rotation
    rays = rig.camera.unproject(corners.pixels)
    with np.errstate(divide="ignore", invalid="ignore"):
        across = np.cross(beams, rays)
        reach = (np.cross(rays, origin) * across).sum(axis=1) / (across**2).sum(axis=1)
        for _ in range(2):  # the rays' nearest approach is within a pixel, so one step would nearly do
            seen = linearise(rig.camera, origin + reach[:, None] * beams)
            line, error = (seen.by_point @ beams[..., None])[..., 0], corners.pixels - seen.pixels
            speed = np.hypot(*line.T)
            reach += (line * error).sum(axis=1) / speed**2
        points = origin + reach[:, None] * beams
        miss = abs(line[:, 0] * error[:, 1] - line[:, 1] * error[:, 0]) / speed
        in_front = (reach > 0) & (points[:, 2] > 0)
        return _Intersection(points, np.where(in_front, miss, np.nan), np.linalg.norm(beams, axis=1) / speed)


def _deviation_px(miss_px: np.ndarray, own_px: np.ndarray, scale: float) -> np.ndarray:
    """The standard deviation of a corner in one direction: its own, and what the misses show of the rig's."""
    excess = (miss_px**2 / _MEDIAN_SQUARE - own_px**2)[np.isfinite(miss_px)]
    slack = math.sqrt(max(np.median(excess), 0)) if len(excess) else 0.0
    return np.hypot(own_px, np.clip(slack, _SLACK_PX[0], _SLACK_PX[1] * scale))


def _moved(miss_px: np.ndarray, kept: np.ndarray, scale: float) -> tuple[str, ...]:
    usual = np.nanmedian(miss_px)
    if 1 - kept.mean() <= _MOVED_SHARE and usual <= _MOVED_PX * scale:
        return ()
    return (
        f"The corners miss their epipolar lines by {usual:.2g} px, and {1 - kept.mean():.0%} were dropped: the rig "
        "must have moved, or zoom, focus or keystone changed. Depths are not reliable until it is calibrated again.",
    )


def _reason(found: Detection) -> str:
    if not found:
        return found.reason or "the pattern was not found"
    if found.mirrored:
        return "the pattern is mirrored; switch off rear projection and any flipping of images"
    return f"all {len(found)} corners miss their epipolar lines: the rig must have moved; calibrate it again"


def _colours(image: np.ndarray | None, found: Detection) -> np.ndarray:
    if image is None or len(found) < 2:
        return np.full((len(found), 3), 255, np.uint8)
    from slpattern.decode.overlay import draw_overlay

    picture = draw_overlay(image, [])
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
