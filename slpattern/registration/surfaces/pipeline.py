"""Aligning one surface to another."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from slpattern.geometry.motion import pose_matrix, transform
from slpattern.registration.surfaces.alignment import Alignment
from slpattern.registration.surfaces.distances import Comparison
from slpattern.registration.surfaces.patches import LEAST_POINTS, area_of, patches_of
from slpattern.registration.surfaces.points import AnySurface, camera_of, check_units, points_of
from slpattern.registration.surfaces.region import within


def align(
    reference: AnySurface,
    moving: AnySurface,
    *,
    guess: ArrayLike | None = None,
    region: ArrayLike | None = None,
    about_mm: ArrayLike | None = None,
) -> Alignment:
    """How the subject moved from `reference` to `moving`. So far only for small motions of a whole scene."""
    fixed, free = points_of(reference, "the reference"), points_of(moving, "the moving surface")
    if min(len(fixed), len(free)) < LEAST_POINTS:
        return Alignment(reason="a surface has too few points")
    check_units(fixed, free)
    fixed = within(region, reference, fixed, camera_of(reference))
    target = patches_of(fixed, np.sqrt(area_of(fixed) / 8000))
    if target is None:
        return Alignment(reason="the reference spans no surface")
    motion, xyz = np.eye(4) if guess is None else np.array(guess, float), free.thinned(4000).xyz
    about = target.centre if about_mm is None else np.array(about_mm, float)
    for scale in np.geomspace(20, 0.2, 25):
        points = transform(motion, xyz)
        feet = target.feet(points, 60)
        weights = feet.found / (1 + (feet.distances / scale) ** 2) ** 2
        rows = np.hstack([np.cross(points - about, feet.normals), feet.normals])
        inverse = np.linalg.pinv(rows.T * weights @ rows)
        step = pose_matrix(-inverse @ (rows.T * weights @ feet.distances))
        step[:3, 3] += about - step[:3, :3] @ about
        motion = step @ motion
    close = feet.found & (abs(feet.distances) < 0.5)
    if close.sum() < max(0.6 * feet.found.sum(), LEAST_POINTS):
        return Alignment(reason="the surfaces do not match")
    back, rms = np.linalg.inv(motion), float(np.sqrt(np.square(feet.distances[close]).mean()))
    angles, sigma = (
        Rotation.from_matrix(back[:3, :3]).as_euler("xyz", degrees=True),
        rms * inverse.diagonal() ** 0.5,
    )
    return Alignment(
        motion,
        about,
        transform(back, about) - about,
        angles,
        sigma[3:],
        np.degrees(sigma[:3]),
        (),
        float(close.mean()),
        rms,
        "The subject is the whole surface.",
        _comparison=Comparison(target, moving),
    )
