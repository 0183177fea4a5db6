"""Corners as the solvers take them: where each is on the pattern, and where it was seen."""

from __future__ import annotations

from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np

from slpattern.decode.detection import Detection
from slpattern.errors import InputError, require_type
from slpattern.geometry.target import on_plane
from slpattern.pattern.spec import Spec

LEAST_CORNERS = 12  # three times what a homography needs, so that a wrong one shows
_LEAST_BREADTH_CELLS = 0.4  # two rows of corners have 0.5; one row fixes no plane
_LEAST_SIGMA_PX = 1e-4  # keeps the weights finite
_NOT_FINITE = "a corner's position or sigma is not a finite number"


class Kind(IntEnum):
    """Where a corner lies. Each kind has errors of its own size."""

    PRINTED = 0
    """Of the board itself. The other kinds are projected onto its scene."""
    ON_PRINT = 1
    BESIDE_PRINT = 2
    ASTRAY = 3
    """Past the board, on a wall or a hand, so that only its epipolar line is known."""

    @property
    def one_way(self) -> bool:
        """Whether its errors are distances from a line."""
        return self == Kind.ASTRAY


@dataclass(frozen=True, eq=False)
class Corners:
    """The corners of one view. Every field has a row for each."""

    cells: np.ndarray
    """(N, 2) (u, v)."""
    sources: np.ndarray
    """(N, 2) millimetres on the board, or pixels of the projector."""
    pixels: np.ndarray
    sigma: np.ndarray

    @classmethod
    def of(cls, found: Detection, spec: Spec) -> Corners:
        require_match(found, spec)
        return cls(
            np.asarray(found.pattern_points, float),
            spec.points_mm(found.pattern_points)[:, :2]
            if spec.shape
            else spec.to_units(found.pattern_points),
            np.asarray(found.image_points, float),
            np.maximum(found.sigma, _LEAST_SIGMA_PX, dtype=float),
        )

    def thinned(self, most: int) -> Corners:
        """At most this many, from all over the view."""
        return self[np.random.default_rng(0).permutation(len(self))[:most]]

    def __getitem__(self, rows: np.ndarray) -> Corners:
        return Corners(*(getattr(self, f.name)[rows] for f in fields(self)))

    def __len__(self) -> int:
        return len(self.pixels)


def correspondences(found: Detection, spec: Spec) -> tuple[np.ndarray, np.ndarray]:
    """Object points (N, 3) and image points (N, 2), float32, for `cv2.calibrateCamera` or `cv2.solvePnP`.

    Object points are millimetres on a board, or pixels of a projector. z is 0, unless the board has a
    `shape`.
    """
    corners = Corners.of(found, spec)
    points = spec.points_mm(corners.cells) if spec.shape else on_plane(corners.sources)
    return points.astype(np.float32), corners.pixels.astype(np.float32)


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
        return found.reason or "the pattern was not found"
    if not _is_finite(found):
        return _NOT_FINITE
    if len(found) < LEAST_CORNERS:
        return f"it shows {len(found)} corners, and {LEAST_CORNERS} are needed"
    if np.linalg.eigvalsh(np.cov(found.pattern_points.T))[0] < _LEAST_BREADTH_CELLS**2:
        return "its corners lie on one line"
    return ""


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
