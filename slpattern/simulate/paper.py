"""Paper that is bent and creased about one direction. It does not stretch."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from slpattern.simulate.surface import Hit

# The cross-section is a polyline; with this many nodes it is within a micrometre of the curve.
_NODES = 2049
# The folds run this far off the sheet's y axis, and the crease this share off its middle, so that
# neither follows a line of corners.
_FOLD_RADIANS = math.radians(20)
_CREASE_OFFSET = 0.03
_COS, _SIN = math.cos(_FOLD_RADIANS), math.sin(_FOLD_RADIANS)


@dataclass(frozen=True, eq=False)
class BentPaper:
    """The cross-section: `arc_mm` along the paper from its middle, it is `across_mm` and `z_mm` away."""

    middle_mm: tuple[float, float]
    arc_mm: np.ndarray
    across_mm: np.ndarray
    z_mm: np.ndarray

    @classmethod
    def of(
        cls, size_mm: tuple[float, float], margin_mm: float, bend_deg: float, crease_deg: float
    ) -> BentPaper:
        width, height = size_mm
        half = math.hypot(width / 2 + margin_mm, height / 2 + margin_mm)
        arc = np.linspace(-half, half, _NODES)
        between = (arc[1:] + arc[:-1]) / 2
        heading = np.radians(
            bend_deg * between / width + crease_deg / 2 * np.sign(between - _CREASE_OFFSET * width)
        )
        section = np.concatenate([[0], np.cumsum(np.exp(1j * heading) * np.diff(arc))])
        section -= section[_NODES // 2]
        return cls((width / 2, height / 2), arc, section.real, section.imag)

    def points(self, flat_mm: np.ndarray) -> np.ndarray:
        """(N, 3) where (N, 2) points of the flat sheet end up."""
        arc, along = _to_fold(*(flat_mm - self.middle_mm).T)
        x, y = _from_fold(np.interp(arc, self.arc_mm, self.across_mm), along)
        return np.column_stack(
            [x + self.middle_mm[0], y + self.middle_mm[1], np.interp(arc, self.arc_mm, self.z_mm)]
        )

    def meet(self, origin: np.ndarray, rays: np.ndarray) -> Hit:
        """Looking along the folds, a ray's bearing alone tells where it meets the cross-section."""
        origin_across, origin_along = _to_fold(origin[0] - self.middle_mm[0], origin[1] - self.middle_mm[1])
        ray_across, ray_along = _to_fold(rays[0], rays[1])
        nodes = (self.across_mm - origin_across) + 1j * (self.z_mm - origin[2])
        ahead = complex(nodes[_NODES // 2])
        facing = 1.0 if origin[2] < 0 else -1.0
        node_bearings = -facing * np.angle(nodes / ahead)
        seen = _fans_out(node_bearings)
        flat_rays = (ray_across + 1j * rays[2]) / ahead
        bearings = -facing * np.angle(flat_rays)
        arc = np.interp(bearings, node_bearings[seen], self.arc_mm[seen]).astype(rays.dtype)
        distance = np.interp(bearings, node_bearings[seen], abs(nodes[seen] / ahead), np.inf, np.inf)
        reach = distance.astype(rays.dtype) / abs(flat_rays)
        x, y = _from_fold(arc, origin_along + reach * ray_along)
        return Hit(reach, x + self.middle_mm[0], y + self.middle_mm[1])


def _fans_out(bearings: np.ndarray) -> np.ndarray:
    """The nodes that are reached from the middle before the paper turns away from the eye."""
    middle = len(bearings) // 2
    rising = np.diff(bearings) > 0
    before = np.logical_and.accumulate(rising[:middle][::-1])[::-1]
    return np.concatenate([before, [True], np.logical_and.accumulate(rising[middle:])])


def _to_fold(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return _COS * x + _SIN * y, _COS * y - _SIN * x


def _from_fold(across: np.ndarray, along: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return _COS * across - _SIN * along, _SIN * across + _COS * along
