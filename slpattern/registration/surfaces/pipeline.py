"""Aligning one surface to another."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from slpattern.compute.blas import one_blas_thread
from slpattern.errors import InputError
from slpattern.geometry.camera import finite_array
from slpattern.geometry.findings import Finding
from slpattern.geometry.mesh import Shape
from slpattern.geometry.rig import checked_rotation
from slpattern.registration.surfaces.alignment import Alignment
from slpattern.registration.surfaces.diagnosis import check_units, doubt_of_units, scale_warning, true_cause
from slpattern.registration.surfaces.motion.matching import Match
from slpattern.registration.surfaces.parts import Parts, Scene
from slpattern.registration.surfaces.reference import PreparedReference, why_no_surface
from slpattern.registration.surfaces.shapes.patches import overview
from slpattern.registration.surfaces.shapes.points import Points, points_of
from slpattern.registration.surfaces.sides import match_points
from slpattern.registration.surfaces.subject import Subject, find_subject

_PIECE = 0.5  # of the reference's area: a smaller surface does not show what has become of the rest
_GOOD_AGREEMENT = 0.97  # a match with less may be that of a nearly symmetric thing with its mirror image
_LOOSE_NOISES, _NEARLY_ALL = (
    4.0,
    0.8,
)  # real scans of one side fit within 2.5 noises, and wrong sides beyond 5


@one_blas_thread
def align(
    reference: Shape,
    moving: Shape,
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
    start = _checked_guess(guess)
    points = points_of(moving, "the moving surface")
    fixed = PreparedReference(reference, region, about_mm)
    if not fixed.scene:
        return Alignment(reason=fixed.reason)
    whole = overview(points)
    if not whole:
        return Alignment(reason=why_no_surface(moving, points, "the moving surface"))
    check_units(fixed.points, points)
    other = Scene(points, whole)
    subject = search(fixed.scene, other, start)
    is_piece = whole.area < _PIECE * fixed.scene.whole.area
    if subject.is_missing and subject.stayed and not is_piece:
        subject = replace(subject, match=None)
    found = fixed.alignment(subject, moving, points.eye)
    if cause := _true_cause(fixed.scene, other, subject.match) or _doubt_of_chance(subject.match):
        return Alignment(subject=found.subject, reason=cause)
    return replace(found, warnings=(*found.warnings, *_of_inputs(fixed.points, points, subject.match)))


def search(reference: Scene, moving: Scene, guess: np.ndarray | None) -> Subject:
    """Find the subject anywhere in another scene."""

    def solve(parts: Parts, stayed: Parts, fewer: Match | None) -> Match | None:
        fixed = reference.points_of(parts)

        def among(points: Points, lead: Match | None) -> Match | None:
            rest = points[~reference.lies_on(stayed, points.xyz)] if stayed else points
            return match_points(fixed, rest, guess, [] if lead is None else [lead.motion])

        if parts & reference.walls:
            return among(moving.points, fewer)
        found = among(moving.front, fewer)
        if reference.walls or not moving.walls or (found and found.is_determined):
            return found
        return among(moving.points, found) or found  # what looks like a table may be a face of the subject

    return find_subject(reference, moving.patches, solve)


def _true_cause(reference: Scene, moving: Scene, found: Match | None) -> Finding | None:
    if found is None or found.rival:
        return None
    if found and found.support.is_exact and found.agreement > _GOOD_AGREEMENT:
        return None
    return true_cause(reference.front_patches, moving.front_patches, found)


def _doubt_of_chance(found: Match | None) -> Finding | None:
    """Another side of a smooth thing can fit in part, and nearly. Far from the guess, that proves nothing."""
    if not (found and found.is_remote) or found.overlap > _NEARLY_ALL:
        return None
    support = found.support
    if support.misfit <= _LOOSE_NOISES * support.noise:
        return None
    text = (
        f"the surfaces fit only far away, in part, and {support.misfit:.2g} mm apart where their noise is "
        f"{support.noise:.2g} mm, which may be chance; give a guess"
    )
    return Finding("far_and_partial", text, share=1 - found.overlap)


def _of_inputs(reference: Points, moving: Points, found: Match | None) -> list[Finding]:
    warnings = [doubt_of_units(reference, moving), scale_warning(found) if found else None]
    for name, points in (("The reference", reference), ("The moving surface", moving)):
        if points.was_inside_out:
            warnings.append(
                Finding("inside_out", f"{name} is a closed model that is inside out, and was turned.")
            )
    return [each for each in warnings if each]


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
