"""Which part of a scene is the subject.

The subject is what stands in front of the walls and tables, however much of the picture those fill. Of that,
bodies that stayed where they were are left out if another moved. A plane joins the subject only if it moved
with it, as the base of a part does, or everything does when the rig is moved.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from slpattern.registration.surfaces.motion.fit import Fit
from slpattern.registration.surfaces.motion.matching import Match
from slpattern.registration.surfaces.motion.verdict import LEAST_AGREEMENT, LEAST_OVERLAP, verdict_on
from slpattern.registration.surfaces.scene.layout import Layout, Parts

Solver = Callable[[Parts, Match | None], Match | None]
"""Matches these parts, given the match of fewer. None if either side has too little of them."""

_WORSE = 1.15  # a misfit this much larger is a motion that is off by half the noise
_FEWER = 0.1


@dataclass(frozen=True, eq=False)
class Choice:
    match: Match | None
    parts: Parts
    sentence: str
    outvoted: float
    """The share of the bodies that moved, where the subject is taken to be the rest, which stayed."""


def choose(layout: Layout, stayed: Parts, solve: Solver) -> Choice:
    """The subject and its match."""
    parts = layout.subject(stayed)
    found = solve(parts, None) if parts else None
    if found and len(parts) > 1 and (parts & stayed) - layout.crumbs:
        stayed -= layout.crept(found.pairing(np.eye(4)))
        if (fewer := layout.subject(stayed)) != parts:
            found, parts = solve(fewer, found), fewer
    if parts != layout.bodies and not (found and not found.sliding.count):
        whole = solve(layout.bodies, found)  # what seems to have stayed may only have slid along itself
        if found is not None and whole and _explains(whole, found, False):
            found, parts = whole, layout.bodies
    planes = layout.planes - stayed
    if layout.is_all_flat and layout.planes | layout.bodies <= stayed | layout.crumbs:
        planes = layout.planes
    if planes and (whole := solve(parts | planes, found)) and _explains(whole, found, layout.is_all_flat):
        found, parts = whole, parts | planes
    moved = (parts & layout.bodies) - stayed - layout.crumbs
    is_minor = moved and layout.subject(stayed) == layout.bodies and layout.share_of(stayed) > 0.5
    outvoted = layout.share_of(moved) if is_minor else 0
    return Choice(found, parts, _sentence(layout, parts, stayed), outvoted)


def _explains(whole: Match, alone: Match | None, is_all_flat: bool) -> bool:
    """Whether the motion of the planes and the bodies together suits the bodies as well as their own does."""
    if alone is None:
        return is_all_flat
    pairs = alone.pairing(whole.fit.motion)
    is_sound = not alone.verdict.objection
    least = alone.verdict.misfit if is_sound else whole.verdict.misfit
    sigmas = np.sqrt(pairs.variances + least**2)
    joint = verdict_on(Fit(whole.fit.motion, pairs, np.zeros(len(sigmas)), sigmas))
    if not is_sound:
        return joint.agreement >= LEAST_AGREEMENT and (is_all_flat or joint.overlap >= LEAST_OVERLAP / 2)
    if joint.agreement > alone.verdict.agreement + _FEWER and joint.overlap >= LEAST_OVERLAP / 2:
        return joint.is_exact or joint.misfit <= _WORSE * least  # by themselves, they fitted by chance
    noise = alone.verdict.noise / (1 if alone.sliding.count else 3)  # sliding finds a luckier place
    return joint.misfit <= _WORSE * max(least, noise) and joint.agreement >= alone.verdict.agreement - _FEWER


def _sentence(layout: Layout, parts: Parts, stayed: Parts) -> str:
    planes, bodies = layout.planes - parts, layout.bodies - parts
    if not planes and not bodies:
        return "The subject is the whole surface."
    flat = "a wall or table" if len(planes) == 1 else f"{len(planes)} walls or tables"
    names = [flat] * bool(planes) + ["other things"] * bool(bodies)
    what = "that stayed in place" if planes <= stayed else "behind it"
    share = layout.extent_of(parts).share
    return f"The subject is {share:.0%} of the reference, without {' and '.join(names)} {what}."
