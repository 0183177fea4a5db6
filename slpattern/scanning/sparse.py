"""From one image of a projected pattern to points in space."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from slpattern.decode.corners import require_match, require_projected
from slpattern.decode.detect.image import as_grey, as_rgb
from slpattern.decode.detection import Detection
from slpattern.errors import InputError, require_type
from slpattern.geometry.camera import require_size
from slpattern.geometry.findings import Finding
from slpattern.geometry.motion import transform
from slpattern.geometry.residuals import image_scale
from slpattern.geometry.rig import Rig
from slpattern.geometry.triangulation import relative_rig_variance
from slpattern.pattern.spec import Spec
from slpattern.scanning.cloud import Cloud
from slpattern.scanning.coverage import missed_surface, near_corners
from slpattern.scanning.diagnosis import messages
from slpattern.scanning.diagnosis.epipolar import Sightings
from slpattern.scanning.diagnosis.explanations import Cause
from slpattern.scanning.diagnosis.pipeline import Diagnosis, diagnose

_UNCERTAIN_MEDIANS = 8.0  # dark and steep parts of a surface stay below this
_UNCERTAIN_PX = 0.25  # a smaller sigma is never too large
MOST_RIG_ERROR = 0.05  # of the distance; a surface that is worse has not even the right shape
_MANY_DROPPED = 0.2  # of the corners; edges and highlights cost a few per cent
_COLOUR_SAMPLES = 12  # on a ring round the corner, of which the brightest third are in its white cells
_COLOUR_RADIUS = 0.3  # cells: clear of the corner's blur and of the marks


class Triangulation(NamedTuple):
    """The corners of one copy of the pattern, in space."""

    found: Detection
    cloud: Cloud
    """Without colours."""
    noise: np.ndarray
    """The part of each point's sigma that is not the rig's, as a share of its distance."""
    diagnosis: Diagnosis | None
    """None if there was no corner to test the rig by."""


def scan(found: Detection, spec: Spec, rig: Rig, *, image: np.ndarray | None = None) -> Cloud:
    """Triangulate the corners of a projected pattern. `image` is the one that was decoded, for the colours.

    The corners also test the rig. If it has moved, the cloud is made with a mended one, and warns.
    Raises `InputError` if the rig was calibrated for another size of image or of projector.
    """
    require_type(Detection, found=found)
    check_rig(rig, spec)
    require_size(rig.camera, found.image_size, "rig's camera")
    require_match(found, spec)
    return coloured(triangulate(found, spec, rig), image)


def coloured(corners: Triangulation, image: np.ndarray | None) -> Cloud:
    """Its cloud, with the colours of the image, and a warning if it misses much of what is lit there."""
    found = corners.found
    cloud = corners.cloud
    if image is None or len(found) < 2:
        return cloud
    picture = as_rgb(image)
    if picture.shape[1::-1] != found.image_size:
        raise InputError("the image for the colours is not the one that was decoded: its size differs")
    if not cloud:
        return cloud
    cell_px = KDTree(found.image_points, balanced_tree=False).query(cloud.image_points, k=2)[0][:, 1]
    usual_px = float(np.median(cell_px))
    missed = missed_surface(
        as_grey(image), near_corners(cloud.image_points, found.image_size, usual_px), usual_px
    )
    colours = _colours(picture, cloud.image_points, cell_px)
    return replace(cloud, colours=colours, warnings=cloud.warnings + missed)


def best_copy(copies: Sequence[Detection], spec: Spec, rig: Rig) -> Triangulation:
    """The largest copy that fits the rig as it is, or else the largest that fits a mended one.

    A reflection in two mirrors looks like the pattern from a projector that has moved.
    """
    tried = []
    for found in sorted(copies, key=len, reverse=True):
        corners = triangulate(found, spec, rig)
        if corners.cloud and corners.diagnosis and corners.diagnosis.cause == Cause.NONE:
            return corners
        tried.append(corners)
    return max(tried, key=lambda each: (len(each.cloud), not each.found.mirrored))


def triangulate(found: Detection, spec: Spec, rig: Rig) -> Triangulation:
    """Test the rig by the corners, and meet their rays and beams."""
    if not found:
        return _refused(found, rig, found.reason or Finding("no_pattern", "the pattern was not found"))
    if found.mirrored:
        text = "the pattern is mirrored; switch off rear projection and any flipping of images"
        return _refused(found, rig, Finding("pattern_mirrored", text))
    corners, rows = Sightings.of([found], spec, rig).with_rays()
    if not len(corners):
        text = "the rig's lenses have no ray for any corner, so their distortion is wrong; calibrate it again"
        return _refused(found, rig, Finding("rig_does_not_fit", text, miss_px=None, corners=len(found)))
    diagnosis = diagnose(corners, rig)
    if reason := messages.refusal(diagnosis, spec):
        return _refused(found, rig, reason, diagnosis)
    mended = diagnosis.mended()
    points, mm_per_px = corners.through(rig, mended).points_mm(mended)
    noise_mm = np.sqrt((corners.sigma**2 + diagnosis.slack_px**2) / 2) * mm_per_px
    on_line = diagnosis.on_line & np.isfinite(noise_mm)
    chosen = np.flatnonzero(on_line & _is_certain(corners.sigma, image_scale(found.image_size)))
    if not len(chosen):
        return _refused(found, rig, messages.unexplained(diagnosis), diagnosis)
    points = points[chosen]
    distances = np.sqrt(np.einsum("ni,ni->n", points, points))
    noise = noise_mm[chosen] / distances
    of_rig = relative_rig_variance(mended, points)
    if mended is not rig and np.median(of_rig) > MOST_RIG_ERROR**2:
        return _refused(
            found, rig, messages.too_uncertain(diagnosis, math.sqrt(np.median(of_rig))), diagnosis
        )
    kept = rows[chosen]
    dropped = len(found) - int(on_line.sum())
    cloud = Cloud(
        rig=mended,
        points_mm=points if rig.room_from_camera is None else transform(rig.room_from_camera, points),
        ids=found.ids[kept],
        pattern_points=found.pattern_points[kept],
        image_points=found.image_points[kept],
        colours=np.full((len(kept), 3), 255, np.uint8),
        sigma_mm=distances * np.sqrt(noise**2 + of_rig),
        dropped=dropped,
        uncertain=len(found) - dropped - len(kept),
        reason="",
        warnings=rig.warnings
        + found.warnings
        + messages.scan_warnings(diagnosis)
        + _many_dropped(dropped, found),
    )
    return Triangulation(found, cloud, noise, diagnosis)


def check_rig(rig: Rig, spec: Spec) -> None:
    """Refuse a rig that cannot scan with this pattern."""
    require_type(Rig, rig=rig)
    require_size(rig.projector, require_projected(spec), "rig's projector", "pattern")
    if not rig.baseline_mm:
        raise InputError("the rig's translation T is zero, so it sees no depth")


def _is_certain(sigma: np.ndarray, scale: float) -> np.ndarray:
    """A corner that a rim cuts can be far off along its epipolar line, and only its sigma shows that."""
    return sigma <= max(_UNCERTAIN_MEDIANS * np.median(sigma), _UNCERTAIN_PX * scale)


def _many_dropped(dropped: int, found: Detection) -> tuple[Finding, ...]:
    share = dropped / len(found)
    if share <= _MANY_DROPPED:
        return ()
    text = (
        f"{share:.0%} of the corners were left out, since they miss the epipolar lines that the others are "
        "on. They come from a reflection, or from a second projector that shows the same pattern."
    )
    return (Finding("corners_dropped", text, share=share),)


def _refused(found: Detection, rig: Rig, reason: str, diagnosis: Diagnosis | None = None) -> Triangulation:
    cloud = Cloud(
        rig=rig,
        points_mm=np.zeros((0, 3)),
        ids=found.ids[:0],
        pattern_points=np.zeros((0, 2)),
        image_points=np.zeros((0, 2)),
        colours=np.zeros((0, 3), np.uint8),
        sigma_mm=np.zeros(0),
        dropped=len(found),
        uncertain=0,
        reason=reason,
        warnings=rig.warnings + found.warnings,
    )
    return Triangulation(found, cloud, np.zeros(0), diagnosis)


def _colours(picture: np.ndarray, pixels: np.ndarray, cell_px: np.ndarray) -> np.ndarray:
    height, width, _ = picture.shape
    angles = np.linspace(0, 2 * np.pi, _COLOUR_SAMPLES, endpoint=False)
    radii = _COLOUR_RADIUS * cell_px[:, None]
    x = np.rint(pixels[:, :1] + radii * np.cos(angles)).astype(int).clip(0, width - 1)
    y = np.rint(pixels[:, 1:] + radii * np.sin(angles)).astype(int).clip(0, height - 1)
    colours = picture.reshape(-1, 3)
    ring = y * width + x
    brightness = colours.take(ring, axis=0) @ np.ones(3, np.float32)
    brightest = np.take_along_axis(ring, np.argsort(brightness, axis=1)[:, -(_COLOUR_SAMPLES // 3) :], axis=1)
    return np.rint(colours.take(brightest.T, axis=0).mean(axis=0)).astype(np.uint8)
