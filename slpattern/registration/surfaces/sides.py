"""Matching two sets of points, where it may be in doubt which way a surface faces."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from slpattern.geometry.findings import Finding
from slpattern.geometry.motion import transform
from slpattern.registration.surfaces.motion.matching import Match, match, match_near
from slpattern.registration.surfaces.motion.support import LEAST_OVERLAP
from slpattern.registration.surfaces.shapes.patches import Patches, area_of, nearest_in, patches_of
from slpattern.registration.surfaces.shapes.points import Points

PATCHES = 10_000
"""On the smaller surface."""
OPPOSED = Finding(
    "normals_opposed",
    "The normals of the two surfaces point opposite ways, and were ignored. If those of the reference point "
    "inwards, and the other is not a camera's scan, the distances have the wrong sign.",
)

_MOST_PATCHES = 40_000  # on the larger surface
_LARGER, _COARSER = 2.0, 1.3  # a surface that is so much larger and coarser is made again where it matters
_MARGIN = 0.2  # of the smaller surface's size
_BETTER = 0.8  # of the misfit: the two sides of a curved sheet differ in shape, which this tells from noise


def match_points(
    reference: Points, moving: Points, guess: np.ndarray | None, leads: Sequence[np.ndarray] = ()
) -> Match | None:
    """As `match`. None if either has too little of a surface."""
    areas = np.array([area_of(reference), area_of(moving)])
    pitches = np.sqrt(np.maximum(areas.min() / PATCHES, areas / _MOST_PATCHES))
    fixed = patches_of(reference, pitches[0])
    free = patches_of(moving, pitches[1])
    if not (fixed and free):
        return None
    if fixed.oriented != free.oriented and (fixed.wall_mm or free.wall_mm):
        return _on_either_side(fixed, free, guess, leads)
    found = match(fixed, free, guess, leads)
    were_both_seen = reference.eye is not None and moving.eye is not None
    if found.support.objection and fixed.oriented and free.oriented and not were_both_seen:
        unsigned = match(replace(fixed, oriented=False), free, guess)
        return found if unsigned.support.objection else replace(unsigned, warnings=(OPPOSED,))
    if found.overlap < LEAST_OVERLAP or areas.max() < _LARGER * areas.min():
        return found
    if areas[0] > areas[1] and fixed.pitch > _COARSER * free.pitch:
        fixed = patches_of(_around(reference, free, np.linalg.inv(found.motion)), free.pitch)
    elif areas[0] < areas[1] and free.pitch > _COARSER * fixed.pitch:
        free = patches_of(_around(moving, fixed, found.motion), fixed.pitch)
    else:
        return found
    if not (fixed and free):
        return found
    finer = match_near(fixed, free, found.motion, found.fit.misfit, np.eye(4) if guess is None else guess)
    return replace(found, fit=finer.fit, pairing=finer.pairing)


def _around(large: Points, small: Patches, small_from_large: np.ndarray) -> Points:
    """The part of a large surface at which a small one was found."""
    nearest = nearest_in(small.tree, transform(small_from_large, large.xyz), _MARGIN * small.size)
    return large[nearest < len(small)]


def _on_either_side(
    fixed: Patches, free: Patches, guess: np.ndarray | None, leads: Sequence[np.ndarray]
) -> Match:
    """A bare cloud may show either side of a thin sheet. In doubt, it was seen from its frame's origin."""
    bare = free if fixed.oriented else fixed
    outwards = np.linalg.eigh(bare.normals.T @ bare.normals)[1][:, -1]
    if outwards @ bare.centre > 0:
        outwards = -outwards
    front, back = (
        match(fixed, seen, guess, leads) if fixed.oriented else match(seen, free, guess, leads)
        for seen in (bare.facing(outwards), bare.facing(-outwards))
    )
    if not back or (front and front.fit.misfit < _BETTER * back.fit.misfit):
        return front
    if not front or back.fit.misfit < _BETTER * front.fit.misfit:
        return back
    thickness = fixed.wall_mm or free.wall_mm
    text = (
        f"The cloud fits both sides of a thin wall, which are {thickness:.2g} mm apart. It was taken to be "
        "seen from its origin; give it normals to settle that."
    )
    return replace(front, warnings=(Finding("thin_wall", text, thickness_mm=thickness),))
