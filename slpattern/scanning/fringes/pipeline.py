"""Run the stages of a scan from eight frames."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from slpattern.decode.detect.image import as_rgb
from slpattern.decode.detection import Detection
from slpattern.geometry.findings import Finding
from slpattern.geometry.immutable import frozen
from slpattern.geometry.rays import pixel_rays
from slpattern.geometry.rig import Rig
from slpattern.geometry.triangulation import relative_rig_variance
from slpattern.pattern.spec import Spec
from slpattern.scanning.fringes.depth import measure_depth
from slpattern.scanning.fringes.epipolar import Geometry, new_geometry
from slpattern.scanning.fringes.periods import find_periods
from slpattern.scanning.fringes.phases import demodulate
from slpattern.scanning.fringes.response import measure_response
from slpattern.scanning.fringes.sequence import Photograph
from slpattern.scanning.fringes.steadiness import moved_corners, unsteady_blocks
from slpattern.scanning.sparse import Triangulation
from slpattern.scanning.surface import Surface

_RESPONSE_SAMPLES = 3000
_LEAST_STEADY, _MOST_STEADY = 0.05, 0.97  # shares of those samples
_RIG_SAMPLES_ACROSS = 80  # the rig's uncertainty changes little between them
_LEAST_UNSTEADY_BLOCKS = 3  # together; a single one is a glint or a speck of dust
_RESOLUTION_PX = 2.5  # of the camera, or of the projector if those are larger
_MOST_LEVEL = 65535


def scan_fringes(
    frames: Sequence[Photograph],
    corners: Triangulation,
    spec: Spec,
    cell_px: float,
    one_frame: Callable[[], Surface],
    threads: int,
) -> Surface:
    """`corners` are the coded frame's. `one_frame` gives its dense scan, for the parts that
    were not still.
    """
    rig = corners.cloud.rig
    geometry = new_geometry(rig, spec)
    greys = _whole_levels([each.grey for each in frames])
    ceiling = max(int(grey.max()) for grey in greys[1:])
    x, y = _lit_pixels(corners.found, cell_px)
    levels = np.array([grey[y, x] for grey in greys[1:]])
    response = measure_response(levels, ceiling)
    phases = demodulate(greys, response, threads)
    unsteady, side = unsteady_blocks(phases, cell_px)
    steady = ~unsteady[y // side, x // side]
    if _LEAST_STEADY < steady.mean() < _MOST_STEADY:  # the others have misled the response
        response = measure_response(levels[:, steady], ceiling)
        phases = demodulate(greys, response, threads)
        unsteady, side = unsteady_blocks(phases, cell_px)
    place = find_periods(phases, geometry, cell_px, threads)
    misses = _corner_misses(corners, spec, place, geometry)
    unsteady |= moved_corners(misses, corners.cloud.image_points, unsteady.shape, side)
    slack_px = corners.diagnosis.slack_px if corners.diagnosis else 0.0
    depth, sigma = measure_depth(phases, place, geometry, cell_px, slack_px, threads)
    _add_rig_variance(depth, sigma, rig)
    surface = Surface(
        rig,
        frozen(depth),
        frozen(sigma),
        warnings=corners.cloud.warnings,
        _paint=_MeanOfSteps([each.image.copy() for each in frames[1::2]], response.gamma),
        _resolution_px=_RESOLUTION_PX * max(cell_px / spec.placement.pitch[0], 1),
    )
    moved = _moved_pixels(unsteady, side, depth.shape)
    return surface if moved is None else _patched(surface, one_frame(), moved)


def _whole_levels(greys: list[np.ndarray]) -> list[np.ndarray]:
    """Photographs of floats, or of several types, are brought to one scale of 16 bits."""
    if len({grey.dtype for grey in greys}) == 1 and greys[0].dtype.kind == "u":
        return greys
    shares = [
        grey / np.float32(np.iinfo(grey.dtype).max) if grey.dtype.kind == "u" else grey for grey in greys
    ]
    scale = _MOST_LEVEL / max(float(each.max()) for each in shares)
    return [np.rint(np.maximum(each, 0) * scale).astype(np.uint16) for each in shares]


def _lit_pixels(found: Detection, cell_px: float) -> np.ndarray:
    """(2, N) x and y of pixels near corners, which are surely lit."""
    random = np.random.default_rng(0)
    points = random.choice(found.image_points, _RESPONSE_SAMPLES)
    points += random.uniform(-cell_px / 2, cell_px / 2, points.shape)
    return np.rint(points).astype(int).clip(0, np.subtract(found.image_size, 1)).T


def _corner_misses(corners: Triangulation, spec: Spec, place: np.ndarray, geometry: Geometry) -> np.ndarray:
    """In cells, between each corner and the projector's pixel that the fringes give at its image."""
    points = corners.cloud.image_points
    x, y = points.astype(int).clip(0, np.subtract(place.shape[::-1], 2)).T
    rest = points - np.column_stack([x, y])
    here = place[y, x]
    between = here + rest[:, 0] * (place[y, x + 1] - here) + rest[:, 1] * (place[y + 1, x] - here)
    thrown = spec.to_units(corners.cloud.pattern_points) @ (1, 1j)
    return abs(between * geometry.px_per_turn - thrown) / spec.placement.pitch[0]


def _add_rig_variance(depth: np.ndarray, sigma: np.ndarray, rig: Rig) -> None:
    """In place. Each pixel takes the largest share among the samples around it, and thin parts
    the usual one.
    """
    stride = max(max(depth.shape) // _RIG_SAMPLES_ACROSS, 1)
    sampled = depth[::stride, ::stride]
    known = np.isfinite(sampled)
    if rig.covariance is None or not known.any():
        return
    rays = np.pad(pixel_rays(rig.camera)[::stride, ::stride][known], ((0, 0), (0, 1)), constant_values=1)
    shares = np.zeros(sampled.shape, np.float32)
    shares[known] = relative_rig_variance(rig, (rays * sampled[known, None]).astype(float), of_depth=True)
    usual = np.median(shares[known])
    largest = cv2.dilate(shares, np.ones((3, 3), np.uint8))
    largest[largest == 0] = usual
    np.sqrt(sigma**2 + cv2.resize(largest, depth.shape[::-1]) * depth**2, out=sigma)


def _moved_pixels(unsteady: np.ndarray, side: int, shape: tuple[int, ...]) -> np.ndarray | None:
    """With a margin of one block. None if all was still."""
    _, labels, statistics, _ = cv2.connectedComponentsWithStats(unsteady.view(np.uint8))
    together = unsteady & (statistics[:, cv2.CC_STAT_AREA].take(labels.astype(int)) >= _LEAST_UNSTEADY_BLOCKS)
    if not together.any():
        return None
    blocks = cv2.dilate(together.view(np.uint8), np.ones((3, 3), np.uint8))
    return blocks.repeat(side, axis=0).repeat(side, axis=1)[: shape[0], : shape[1]].astype(bool)


def _patched(fine: Surface, coarse: Surface, moved: np.ndarray) -> Surface:
    depth = np.where(moved, coarse.depth_mm, fine.depth_mm)
    sigma = np.where(moved, coarse.sigma_mm, fine.sigma_mm)
    lit = fine.valid | coarse.valid
    share = float(moved[lit].mean()) if lit.any() else 1.0
    left, top, width, height = cv2.boundingRect(moved.view(np.uint8))
    text = (
        f"The subject or the light changed between the frames, in {share:.0%} of the surface. That part is "
        "from the coded frame alone, and has less detail. Keep the subject still, and the room's light and "
        "the camera's exposure constant."
    )
    warning = Finding("frames_unsteady", text, share=share, box_px=(left, top, left + width, top + height))
    usual = coarse if share > 0.5 else fine
    return replace(usual, depth_mm=frozen(depth), sigma_mm=frozen(sigma), warnings=(warning, *fine.warnings))


@dataclass(frozen=True, eq=False)
class _MeanOfSteps:
    """The four steps of a wave add up to even light of half the strength: twice their mean is the colour."""

    images: list[np.ndarray]
    gamma: float

    def __call__(self, depth_mm: np.ndarray) -> np.ndarray:
        light = ((np.arange(256) / 255) ** self.gamma).astype(np.float32)
        pictures = np.split(as_rgb(np.vstack(self.images)), len(self.images))  # one scale for all
        white = 2 * sum(light[picture] for picture in pictures) / len(pictures)
        return np.rint(255 * np.minimum(white, 1) ** (1 / self.gamma)).astype(np.uint8)
