"""Pairing a reference with a depth map along the camera's rays, which needs no search."""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from slpattern.compute.intrinsics import floor_within
from slpattern.compute.kernels import ArrayOf, Floats2D, Floats3D, entry, inline
from slpattern.geometry.motion import transform
from slpattern.geometry.rays import pixel_rays
from slpattern.registration.surfaces.motion.fit import OF_REFERENCE, UNSEEN, Pairing, Pairs, usual_miss
from slpattern.registration.surfaces.shapes.patches import Patches, variances_of
from slpattern.scanning.surface import Surface

_Doubles2D = Annotated[np.ndarray, ArrayOf(np.float64, 2)]

_SPAN = 0.6  # of a patch's radius: how far to each side the depth map's own normal is measured
_STEEPEST = 0.15  # the cosine between a ray and a normal
_FARTHEST = 1 / 3  # of the subject's size: what is farther off is something else
_DEPTH, _BUMP, _SIGMA, _NORMAL, _READINGS = 0, 1, 2, 3, 6


def depths_at(surface: Surface, pixels: np.ndarray) -> np.ndarray:
    """(N,) between pixels; NaN outside the image."""
    return _readings(surface, pixels, 1)[_DEPTH]


def onto(surface: Surface, samples: Patches) -> Pairing:
    """Pairs each sample with what the camera sees in its direction."""
    camera = surface.rig.camera

    def pairing(motion: np.ndarray) -> Pairs:
        xyz, normals = transform(np.linalg.inv(motion), samples.xyz), samples.normals @ motion[:3, :3]
        leaning, ranges = np.einsum("ni,ni->n", normals, xyz), np.sqrt(np.einsum("ni,ni->n", xyz, xyz))
        with np.errstate(divide="ignore", invalid="ignore"):
            slants = (-leaning if samples.oriented else abs(leaning)) / ranges
            span = _SPAN * camera.matrix[0, 0] * min(samples.radius / ranges.mean(), 1)
            read = _readings(surface, camera.project(xyz), max(round(span), 1))
            misses = (read[_DEPTH] / xyz[:, 2] - 1) * leaning
        found = (
            (slants > _STEEPEST) & (abs(misses) < _FARTHEST * samples.size) & np.isfinite(read.sum(axis=0))
        )
        read[:, ~found] = 0
        bumps = read[_BUMP] * slants
        usual = usual_miss(bumps[found]) ** 2 if found.any() else 0
        return Pairs(
            xyz=samples.xyz,
            normals=samples.normals,
            other_normals=(motion[:3, :3] @ read[_NORMAL:] * -np.sign(leaning)).T,
            misses=np.where(found, misses, 0),
            variances=samples.variances
            + variances_of(np.square(bumps) / 2, usual / 2, read[_SIGMA] * slants),
            radii=samples.radii,
            inner=samples.inner,
            found=found,
            sides=np.where(slants > _STEEPEST, OF_REFERENCE, UNSEEN),
        )

    return pairing


def _readings(surface: Surface, pixels: np.ndarray, span: int) -> np.ndarray:
    readings = np.full((_READINGS, len(pixels)), np.nan)
    depth, sigma = (np.require(each, np.float32, ["C", "W"]) for each in (surface.depth_mm, surface.sigma_mm))
    _read(depth, sigma, pixel_rays(surface.rig.camera), np.ascontiguousarray(pixels, float), span, readings)
    return readings


@entry
def _read(
    depth: Floats2D, sigma: Floats2D, rays: Floats3D, pixels: _Doubles2D, span: int, readings: _Doubles2D
) -> None:
    """At each pixel: the depth; how far it is from those `span` pixels around; its sigma; and the normal."""
    height, width = depth.shape
    for index in range(len(pixels)):
        x, y = pixels[index, 0], pixels[index, 1]
        if not (span <= x < width - span - 1 and span <= y < height - span - 1):
            continue
        col, row = floor_within(x, span, width - span - 2), floor_within(y, span, height - span - 2)
        upper = depth[row, col] + (x - col) * (depth[row, col + 1] - depth[row, col])
        lower = depth[row + 1, col] + (x - col) * (depth[row + 1, col + 1] - depth[row + 1, col])
        readings[_DEPTH, index] = upper + (y - row) * (lower - upper)
        ax, ay, az, across = _chord(depth, rays, row, col, 0, span)
        bx, by, bz, down = _chord(depth, rays, row, col, span, 0)
        nx, ny, nz = by * az - bz * ay, bz * ax - bx * az, bx * ay - by * ax
        scale = 1 / math.sqrt(nx * nx + ny * ny + nz * nz + 1e-60)
        readings[_BUMP, index], readings[_SIGMA, index] = (
            (across + down) / 2 - depth[row, col],
            sigma[row, col],
        )
        readings[_NORMAL, index], readings[_NORMAL + 1, index] = nx * scale, ny * scale
        readings[_NORMAL + 2, index] = nz * scale


@inline
def _chord(
    depth: np.ndarray, rays: np.ndarray, row: int, col: int, rows: int, cols: int
) -> tuple[float, float, float, float]:
    """From the point on one side of a pixel to that on the other; and their mean depth."""
    first, last = np.float64(depth[row - rows, col - cols]), np.float64(depth[row + rows, col + cols])
    x = last * rays[row + rows, col + cols, 0] - first * rays[row - rows, col - cols, 0]
    y = last * rays[row + rows, col + cols, 1] - first * rays[row - rows, col - cols, 1]
    return x, y, last - first, (first + last) / 2
