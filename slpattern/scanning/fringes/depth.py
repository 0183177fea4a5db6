"""From each pixel's place in the fringes to its depth.

The two waves give two coordinates, and depth needs one. The other is the miss from the epipolar line, which
shows the errors: those of the rig, the noise, and pixels that mix two surfaces.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import cv2
import numpy as np

from slpattern.compute.kernels import Bytes2D, Floats2D, Floats3D, entry, inline
from slpattern.compute.plane import dot, square
from slpattern.compute.threads import share_out
from slpattern.scanning.fringes.epipolar import Geometry, beside, epipolar_line, inverse_depth, sample
from slpattern.scanning.fringes.phases import Complex2D, Phases, phase_variance

_SAMPLES_ACROSS = 160  # along the longer side of the image
_BLOCK = 8  # samples along a side of the blocks in which the rig's miss is taken to be constant
_MEDIAN_DEVIATION = 0.6745  # of a normal distribution
_MOST_MISS = 4.0  # standard deviations
_MISS_ALLOWED_PX = 0.1  # besides, for what the rig's miss changes within a block
_MODEL_ERROR_PX = 0.01  # such as the harmonics that one gamma leaves
_PULL_ERROR = 0.4  # the share of a correction for shading that may be wrong
_HALO_CELLS, _HALO_SHARE = (
    0.2,
    0.5,
)  # blur carries fringes this far past a lit edge, with less than this amplitude
_MOST_STEP = 0.5  # turns between neighbours on one surface
_SMOOTHING = 0.15  # the weight of each of a pixel's four nearest neighbours
_EDGE = 2.5  # standard deviations; what is rougher is shape, and is kept


class Errors(NamedTuple):
    """What the misses have shown."""

    rig_miss: Floats2D
    """In the projector's pixels, for each block."""
    block_px: float
    blur: float
    """The variance of the camera's blur, in square pixels."""
    variance_scale: float
    model_variance: float = 0.0
    """What no noise shows, in square pixels of the projector."""


def measure_depth(
    phases: Phases, place: np.ndarray, geometry: Geometry, cell_px: float, slack_px: float, threads: int
) -> tuple[np.ndarray, np.ndarray]:
    """Depth and its sigma, in millimetres, or NaN. `slack_px` is the error of the rig that no change
    explains.
    """
    errors = _errors(phases, place, geometry)._replace(model_variance=_MODEL_ERROR_PX**2 + slack_px**2 / 2)
    rims = _rims(place, cell_px)
    inverse, variance, depth, sigma = (np.full(place.shape, np.nan, np.float32) for _ in range(4))
    height = len(place)
    share_out(
        lambda rows: _triangulate(phases, place, rims, geometry, errors, rows, inverse, variance),
        height,
        16,
        threads,
    )
    share_out(lambda rows: _smooth(inverse, variance, rows, depth, sigma), height, 16, threads)
    return depth, sigma


def _errors(phases: Phases, place: np.ndarray, geometry: Geometry) -> Errors:
    stride = max(max(place.shape) // _SAMPLES_ACROSS, 1)
    rows, cols = (-(-side // (stride * _BLOCK)) + 1 for side in place.shape)
    samples = np.full((3, rows * _BLOCK, cols * _BLOCK), np.nan, np.float32)
    _sample_misses(phases, place, geometry, stride, samples)
    miss, pull, deviation = (
        samples.reshape(3, rows, _BLOCK, cols, _BLOCK).swapaxes(2, 3).reshape(3, rows, cols, -1)
    )
    rig_miss = _smooth_medians(miss)
    known = np.isfinite(miss)
    if not known.any():
        return Errors(rig_miss, float(stride * _BLOCK), 0.0, 1.0)
    own = ((miss - rig_miss[..., None]) / deviation)[known]
    pull = (pull / deviation)[known]
    usable = abs(own) < 3 * _MOST_MISS
    blur = max(float(own[usable] @ pull[usable] / (pull[usable] @ pull[usable] + 1)), 0.0)
    scale = float(np.median(abs(own - blur * pull))) / _MEDIAN_DEVIATION
    return Errors(rig_miss, float(stride * _BLOCK), blur, max(scale, 1.0) ** 2)


def _smooth_medians(values: np.ndarray) -> np.ndarray:
    """Along the last axis, without NaN. A block that has few values takes its neighbours'."""
    counts = np.isfinite(values).sum(axis=2)
    medians = np.nan_to_num(
        np.take_along_axis(np.sort(values, axis=2), counts[..., None] // 2, axis=2)[..., 0]
    )
    weights = (counts**2).astype(np.float32)
    total, weight = (cv2.GaussianBlur(each, (5, 5), 0.5) for each in (medians * weights, weights))
    return total / np.maximum(weight, np.float32(1e-12))


def _rims(place: np.ndarray, cell_px: float) -> np.ndarray:
    """How far to look for a brighter neighbour: `_HALO_CELLS` near the rim of a surface, and 0 inside it."""
    reach = min(max(round(_HALO_CELLS * cell_px), 1), 255)
    unknown = np.isnan(place.real).view(np.uint8)
    return np.multiply(cv2.dilate(unknown, np.ones((2 * reach + 3,) * 2, np.uint8)), reach, dtype=np.uint8)


@inline
def _is_halo(phases: Phases, place: Complex2D, y: int, x: int, reach: int) -> bool:
    """Whether a pixel has only the light of its neighbours."""
    height, width = place.shape
    brightest = 0.0
    for row in range(max(y - reach, 0), min(y + reach + 1, height)):
        for col in range(max(x - reach, 0), min(x + reach + 1, width)):
            if not math.isnan(place[row, col].real):
                brightest = max(brightest, phases.amplitude[row, col].real)
    return phases.amplitude[y, x].real < _HALO_SHARE * brightest


@inline
def _pull(phases: Phases, place: Complex2D, y: int, x: int) -> complex:
    """Blur draws a pixel's phases towards its brighter side: by this, times the blur's variance."""
    return _pull_along(phases, place, y, x, 0, 1) + _pull_along(phases, place, y, x, 1, 0)


@inline
def _pull_along(phases: Phases, place: Complex2D, y: int, x: int, down: int, across: int) -> complex:
    """For each wave, the product of the slopes of its phase and of the logarithm of its amplitude."""
    after = place[y + down, x + across] - place[y, x]
    before = place[y, x] - place[y - down, x - across]
    after_joins = square(after) < _MOST_STEP**2
    before_joins = square(before) < _MOST_STEP**2
    if not (after_joins or before_joins):
        return 0j
    slope = (after + before) * 0.5 if after_joins and before_joins else after if after_joins else before
    ahead = phases.amplitude[y + down, x + across]
    behind = phases.amplitude[y - down, x - across]
    total = ahead + behind
    change = ahead - behind
    return complex(slope.real * change.real / total.real, slope.imag * change.imag / total.imag)


@entry
def _sample_misses(
    phases: Phases, place: Complex2D, geometry: Geometry, stride: int, samples: Floats3D
) -> None:
    """The miss, the part of `_pull` that adds to it, and its standard deviation, in the
    projector's pixels.
    """
    height, width = place.shape
    for y in range(1, height - 1, stride):
        for x in range(1, width - 1, stride):
            if math.isnan(place[y, x].real):
                continue
            line = epipolar_line(geometry, y, x)
            ray = sample(geometry.projector_rays, place[y, x] * geometry.px_per_turn)
            across = line.direction * 1j * geometry.px_per_turn.conjugate()
            variance = phase_variance(phases, y, x)
            row = y // stride
            col = x // stride
            samples[0, row, col] = beside(line, ray) * geometry.focal_px
            samples[1, row, col] = dot(_pull(phases, place, y, x), across)
            samples[2, row, col] = math.sqrt(across.real**2 * variance.real + across.imag**2 * variance.imag)


@entry
def _triangulate(
    phases: Phases,
    place: Complex2D,
    rims: Bytes2D,
    geometry: Geometry,
    errors: Errors,
    rows: tuple[int, int],
    inverse: Floats2D,
    inverse_variance: Floats2D,
) -> None:
    """The inverse depth at which the epipolar line comes nearest to the two phases, each by its variance."""
    height, width = place.shape
    for y in range(max(rows[0], 1), min(rows[1], height - 1)):
        for x in range(1, width - 1):
            if math.isnan(place[y, x].real) or _is_halo(phases, place, y, x, rims[y, x]):
                continue
            pull = _pull(phases, place, y, x) * errors.blur
            ray = sample(geometry.projector_rays, (place[y, x] - pull) * geometry.px_per_turn)
            line = epipolar_line(geometry, y, x)
            along = (
                line.direction * geometry.px_per_turn.conjugate()
            )  # the pixels along it for a turn of each wave
            variance = phase_variance(phases, y, x) * errors.variance_scale
            variance += complex(pull.real**2, pull.imag**2) * _PULL_ERROR**2
            miss_variance = along.imag**2 * variance.real + along.real**2 * variance.imag
            block = complex(x / errors.block_px - 0.5, y / errors.block_px - 0.5)
            miss = beside(line, ray) * geometry.focal_px - sample(errors.rig_miss, block)
            if abs(miss) > _MOST_MISS * math.sqrt(miss_variance) + _MISS_ALLOWED_PX:
                continue
            covariance = along.real * along.imag * (variance.imag - variance.real)
            variance_px = along.real**2 * variance.real + along.imag**2 * variance.imag
            variance_px += errors.model_variance - covariance**2 / miss_variance
            here = inverse_depth(line, ray)
            per_px = inverse_depth(line, ray + line.direction * (1 / geometry.focal_px)) - here
            if here > 0:
                inverse[y, x] = here - per_px * miss * covariance / miss_variance
                inverse_variance[y, x] = per_px**2 * variance_px


@entry
def _smooth(
    inverse: Floats2D, variance: Floats2D, rows: tuple[int, int], depth: Floats2D, sigma: Floats2D
) -> None:
    """Takes noise out along each line through a pixel on which its neighbours agree with it.

    The filter is a fourth difference, which keeps slopes and curves. A pixel that lies between no two
    neighbours is a stray, or at a jump, and is left out.
    """
    height, width = inverse.shape
    for y in range(max(rows[0], 2), min(rows[1], height - 2)):
        for x in range(2, width - 2):
            here = inverse[y, x]
            if math.isnan(here):
                continue
            own = variance[y, x]
            kept = 1.0
            change = 0.0
            noise = 0.0
            is_between = False
            for line in range(4):
                down = min(line, 1)
                across = 1 if line == 0 else line - 2
                near = inverse[y + down, x + across] + inverse[y - down, x - across] - 2 * here
                far = inverse[y + 2 * down, x + 2 * across] + inverse[y - 2 * down, x - 2 * across] - 2 * here
                others = variance[y + down, x + across] + variance[y - down, x - across]
                is_between |= near**2 < (2 * _EDGE) ** 2 * (others + 4 * own)
                roughness = near - far / 4
                if roughness**2 < _EDGE**2 * (others + 2.25 * own) and others < 8 * own:
                    share = _SMOOTHING if line % 2 == 0 else _SMOOTHING / 5
                    kept -= 1.5 * share
                    change += share * roughness
                    noise += share**2 * others
            if is_between:
                z = 1 / (here + change)
                depth[y, x] = z
                # Neighbours share some of their noise, so only half of the gain is counted on.
                sigma[y, x] = z * z * math.sqrt(0.5 * (kept**2 * own + noise + own))
