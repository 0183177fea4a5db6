"""Aligning one surface to another."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from slpattern.compute.blas import one_blas_thread
from slpattern.errors import InputError
from slpattern.geometry.camera import finite_array
from slpattern.geometry.rig import checked_rotation
from slpattern.registration.surfaces.alignment import Alignment
from slpattern.registration.surfaces.motion.matching import Match, match
from slpattern.registration.surfaces.reference import Reference, lacking
from slpattern.registration.surfaces.scene.backdrop import backdrops
from slpattern.registration.surfaces.scene.layout import Parts, off
from slpattern.registration.surfaces.scene.subject import Choice, choose
from slpattern.registration.surfaces.shapes.patches import Patches, area_of, overview, patches_of
from slpattern.registration.surfaces.shapes.points import (
    AnySurface,
    Points,
    camera_of,
    check_units,
    hint_at_units,
    points_of,
)

_PATCHES, _MOST_PATCHES = 10_000, 40_000  # on the smaller surface, and on the larger


@one_blas_thread
def align(
    reference: AnySurface,
    moving: AnySurface,
    *,
    guess: ArrayLike | None = None,
    region: ArrayLike | None = None,
    about_mm: ArrayLike | None = None,
) -> Alignment:
    """How the subject moved from `reference` to `moving`; or a falsy result that says why that is unknown.

    Each is a `Surface`, a `Cloud`, a `Mesh` or (N, 3) points, in millimetres. Walls, tables and whatever
    changed its shape are left out.

    `guess` is a rough 4×4 reference_from_moving. It decides between places that fit alike.
    `region` is the part of the reference to use: a box of two corners (x, y, z) in millimetres, or a bool for
    each point; for a scan also a rectangle of two corners (x, y) in pixels, a polygon, or a mask of the
    image. `about_mm` is the point of the reference whose shift is given; by default the subject's centre.
    """
    start, points = _checked_guess(guess), points_of(moving, "the moving surface")
    fixed = Reference(reference, camera_of(reference), region, about_mm)
    if not fixed.layout:
        return Alignment(reason=fixed.reason)
    if not (scene := overview(points)):
        return Alignment(reason=lacking(moving, points, "the moving surface"))
    check_units(fixed.points, points)
    found = fixed.alignment(search(fixed, points, scene, start), moving)
    return found or replace(found, reason=found.reason + hint_at_units(fixed.points, points))


def search(reference: Reference, moving: Points, scene: Patches, guess: np.ndarray | None) -> Choice:
    """Find the subject anywhere in a scene."""
    layout = reference.layout
    assert layout
    planes, _ = backdrops(moving, scene)
    in_front = overview(off(moving, planes)) if planes else None  # finer, where a wall fills the scene
    farthest = max(layout.scene.size / 10, 3 * scene.pitch)
    closest = [each.closest(layout.probes.xyz, farthest) for each in (scene, in_front) if each]
    stayed = layout.stayed(
        np.fmin.reduce([np.where(each.found, abs(each.distances), np.nan) for each in closest])
    )

    def solve(parts: Parts, fewer: Match | None) -> Match | None:
        fixed, rest = layout.points_of(parts), layout.without(stayed - parts, moving)
        if parts & layout.planes:
            return _match(fixed, rest, guess, fewer)
        front = off(rest, planes)
        found = _match(fixed, front, guess)
        if layout.planes or len(front) == len(rest) or (found and not found.sliding.count):
            return found
        return (
            _match(fixed, rest, guess, found) or found
        )  # what looks like a table may be a face of the subject

    return choose(layout, stayed, solve)


def _match(
    reference: Points, moving: Points, guess: np.ndarray | None, lead: Match | None = None
) -> Match | None:
    areas = area_of(reference), area_of(moving)
    pitches = np.sqrt(np.maximum(min(areas) / _PATCHES, np.divide(areas, _MOST_PATCHES)))
    fixed, free = patches_of(reference, pitches[0]), patches_of(moving, pitches[1])
    if not (fixed and free):
        return None
    found = match(fixed, free, guess, [] if lead is None else [lead.fit.motion])
    if found.verdict.objection and fixed.oriented and free.oriented and (reference.is_mesh or moving.is_mesh):
        unsigned = match(
            replace(fixed, oriented=False), free, guess
        )  # some programs wind triangles the other way
        return found if unsigned.verdict.objection else unsigned
    return found


def _checked_guess(guess: ArrayLike | None) -> np.ndarray | None:
    if guess is None:
        return None
    matrix = finite_array(guess, "the guess").copy()
    if matrix.shape != (4, 4) or not np.allclose(matrix[3], (0, 0, 0, 1)):
        raise InputError("the guess must be a 4×4 matrix reference_from_moving, whose last row is 0 0 0 1")
    try:
        matrix[:3, :3] = checked_rotation(matrix[:3, :3])
    except InputError:
        raise InputError("the guess must be a rigid motion: it may not scale, shear or mirror") from None
    return matrix
