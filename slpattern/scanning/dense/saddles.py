"""Saddle points that no surface explains yet, and the corners of the pattern that each can be."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from slpattern.scanning.dense.growth import Growth
from slpattern.scanning.dense.matching import Pair
from slpattern.scanning.dense.reference import Reference
from slpattern.scanning.dense.stereo import binned, rays_at, triangulate

_CELL_PX, _SMOOTHING_CELLS = 4.5, 0.2  # at which saddles are sought
_WEAKEST = 1 / 8**2  # of the strongest: an eighth of its contrast
_BLOCK_CELLS = 2  # one saddle is taken from each; an island needs only one
_MOST_PER_CELL, _MOST_ANYWAY = 0.04, 64
_SLACK_CELLS = 0.08  # between a saddle and the epipolar line of its corner


class Saddles(NamedTuple):
    points: np.ndarray
    """(N, 2)."""
    hessians: np.ndarray
    """(N, 2, 2)."""


def find_saddles(growth: Growth) -> Saddles:
    """The strongest of those that are clear of all facets."""
    pair = growth.pair
    factor = max(round(pair.cell / _CELL_PX), 1)
    small = cv2.GaussianBlur(
        cv2.sqrt(binned(pair.image, factor)), (5, 5), _SMOOTHING_CELLS * pair.cell / factor
    )
    xx, yy, xy = (cv2.Sobel(small, -1, across, 2 - across) for across in (2, 0, 1))
    strength = (xy * xy - xx * yy)[1:-1, 1:-1]
    floor = np.maximum(cv2.dilate(strength, np.ones((3, 3), np.uint8)), _WEAKEST * strength.max() + 1e-12)
    places = np.column_stack(np.divmod(np.flatnonzero(strength >= floor), strength.shape[1])[::-1]) + 1
    x, y = places[growth.is_clear((places + 0.5) * factor)].T
    most = round(_MOST_PER_CELL * pair.image.size / pair.cell**2) + _MOST_ANYWAY
    order = np.argsort(-strength[y - 1, x - 1], kind="stable")
    block = _BLOCK_CELLS * pair.cell / factor
    firsts = np.unique((y // block * small.shape[1] + x // block)[order], return_index=True)[1]
    kept = order[np.sort(firsts)[:most]]
    x, y = x[kept], y[kept]
    hessians = np.column_stack([each[y, x] for each in (xx, xy, xy, yy)]).reshape(-1, 2, 2).astype(float)
    slopes = 2 * np.column_stack([small[y, x + 1] - small[y, x - 1], small[y + 1, x] - small[y - 1, x]])
    steps = np.linalg.solve(hessians, -slopes[..., None])[..., 0].clip(-1, 1)
    return Saddles((np.column_stack([x, y]) + steps + 0.5) * factor - 0.5, hessians)


def candidates(pair: Pair, reference: Reference, saddles: Saddles) -> tuple[np.ndarray, np.ndarray]:
    """For each corner of the right colours on a saddle's epipolar line: that saddle, and the disparity."""
    stereo = pair.stereo
    corners = reference.corners[1:-1, 1:-1]
    rays = rays_at(stereo, saddles.points)
    back = np.linalg.inv(stereo.projection[:, :3].astype(float))
    # An epipolar plane is named by its angle about the baseline.
    about = np.linalg.svd((back @ stereo.projection[:, 3])[None])[2][1:].T @ (1, 1j)
    beams = (corners @ (back.T @ about)[:2] + back[:, 2] @ about).ravel()
    seen = rays @ about
    angles, wanted = (np.angle(each / np.nanmean(beams)) for each in (beams, seen))
    pixel = np.linalg.norm(rays_at(stereo, saddles.points + 1) - rays, axis=1) / np.sqrt(2)
    slack = _SLACK_CELLS * pair.cell * pixel / abs(seen)
    order = np.argsort(angles, kind="stable")
    first, last = (np.searchsorted(angles[order], wanted + side) for side in (-slack, slack))
    owners = np.repeat(np.arange(len(rays)), last - first)
    chosen = order[np.arange(len(owners)) + np.repeat(last - np.cumsum(last - first), last - first)]
    v, u = np.divmod(chosen, corners.shape[1])
    disparities = triangulate(stereo, rays[owners], corners[v, u])[0]
    white_ahead = back[:2, 0] @ saddles.hessians @ back[:2, 1] > 0
    possible = (disparities > 0) & (white_ahead[owners] == ((u + v) % 2 == 1))
    return owners[possible], disparities[possible]
