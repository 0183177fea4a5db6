"""Which parts of a scene are the subject.

Each part goes to the motion that explains it, and staying in place is the first motion that is tried. Then:

1. The main body is the largest. One that stayed counts for less, since what moved is what is asked about.
2. The subject is the main body, with the others that did as it did: move, or stay. A body that
   the subject's motion explains as well has not stayed: it slid along itself.
3. Walls join it if one motion suits them and it, as with the base of a part, or when the rig was moved.
4. If none of that matches, the whole scene may have moved, and only slid along what seemed to stay.
5. The main body must be among what was found again.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from slpattern.geometry.motion import transform
from slpattern.registration.surfaces.motion.icp import IcpFit
from slpattern.registration.surfaces.motion.matching import Match
from slpattern.registration.surfaces.motion.support import LEAST_AGREEMENT, LEAST_OVERLAP, support_of
from slpattern.registration.surfaces.parts import Body, Parts, Scene
from slpattern.registration.surfaces.shapes.samples import Samples

Solver = Callable[[Parts, Parts, Match | None], Match | None]
"""Matches some parts, given the others that stayed and the match of fewer. None if there is too little."""

_STAYED = 1 / 3  # what a rounded body counts for if it stayed: an arm is less than this of a torso
_SURROUNDINGS = 1 / 60  # what a curtain or furniture counts for if it stayed
_WORSE = 1.15  # a misfit this much larger is a motion that is off by half the noise
_FEWER = 0.1  # of the agreement: more than a slightly different motion changes it by
_SEEN = 0.1  # of a body's area: so much of it has not been met by chance


@dataclass(frozen=True, eq=False)
class Subject:
    match: Match | None
    parts: Parts
    stayed: Parts
    """All parts of the scene that are where they were."""
    main_body: int
    is_missing: bool = False
    """Whether the match is of lesser things only, and not of the main body."""


def find_subject(scene: Scene, other: Samples, solve: Solver) -> Subject:
    """The subject of a reference's scene, and its match with the other surface."""
    subject = _of_bodies(scene, scene.explained(other, np.eye(4)), solve)
    if subject.match and subject.stayed & scene.notable.keys() and _has_gone_far(scene, subject.match):
        slid = scene.bodies & scene.explained(other, subject.match.motion)
        if subject.main_body in subject.stayed:
            slid |= subject.parts
        if slid & subject.stayed & scene.notable.keys():
            subject = _of_bodies(scene, subject.stayed - slid, solve)
    subject = _with_walls(scene, other, subject, solve)
    is_more_than_a_wall = len(subject.stayed & scene.walls) > 1 or subject.stayed & scene.notable.keys()
    if is_more_than_a_wall and not subject.match:
        subject = _as_one(scene, subject, solve)
    return _checked(scene, other, subject)


def _checked(scene: Scene, other: Samples, subject: Subject) -> Subject:
    """The same; or, if the match is not of the main body, marked so and with only the parts that it is of."""
    if (
        not subject.match
        or subject.is_missing
        or (len(scene.notable) == 1 and not subject.parts & scene.walls)
    ):
        return subject
    met = scene.areas_met(other, subject.match.motion, subject.match.fit.misfit)
    area = scene.notable[subject.main_body].area
    of_bodies = met[list(subject.parts - scene.walls)].sum()
    expected = (
        area if subject.stayed else min(area, of_bodies)
    )  # in another frame, a scan may show little of it
    if met[subject.main_body] > _SEEN * expected or of_bodies > area:
        return subject
    parts = frozenset(part for part in subject.parts if met[part] > _SEEN * met.max())
    return replace(subject, parts=parts or subject.parts, is_missing=True)


def _of_bodies(scene: Scene, stayed: Parts, solve: Solver) -> Subject:
    main_body = max(scene.notable, key=lambda part: _claim(scene.notable[part], part in stayed))
    parts = _still_bodies(scene, stayed) if main_body in stayed else scene.bodies - stayed
    return Subject(solve(parts, stayed - parts, None), parts, stayed, main_body)


def _has_gone_far(scene: Scene, found: Match) -> bool:
    xyz = found.support.shared[:: len(found.support.shared) // 100 + 1]
    return bool(np.linalg.norm(transform(found.motion, xyz) - xyz, axis=1).mean() > scene.front_patches.pitch)


def _claim(body: Body, has_stayed: bool) -> float:
    if not has_stayed:
        return body.area
    return body.area * (_STAYED if body.bulges and not body.is_flat_faced else _SURROUNDINGS)


def _still_bodies(scene: Scene, stayed: Parts) -> Parts:
    """Those that stayed, with the specks; but for sheets, such as a curtain, that outweigh what bulges."""
    still = {part: body for part, body in scene.notable.items() if part in stayed}
    bulging_area = sum(body.area for body in still.values() if body.bulges)
    sheets = {
        part for part, body in still.items() if not body.bulges and body.area > _STAYED * bulging_area > 0
    }
    return scene.bodies - (scene.notable.keys() - stayed) - sheets


def _with_walls(scene: Scene, other: Samples, subject: Subject, solve: Solver) -> Subject:
    """Walls that stayed are never part of the subject, unless it is one more flat thing that stayed."""
    walls = scene.walls - subject.stayed
    if subject.main_body in subject.stayed and not any(body.bulges for body in scene.notable.values()):
        walls = scene.walls
    alone = subject.match
    if not walls or alone is None:
        return subject
    parts = subject.parts | walls
    whole = solve(parts, subject.stayed - parts, alone)
    if whole and whole.is_determined >= alone.is_determined and _suits(whole, alone):
        met = scene.areas_met(other, whole.motion, whole.fit.misfit)
        if joined := {wall for wall in walls if met[wall] > _SEEN * met[list(subject.parts)].sum()}:
            return replace(subject, match=whole, parts=subject.parts | joined)
    if alone:  # a vast wall can swamp the bodies in a common fit, and yet have gone with them
        return replace(subject, parts=subject.parts | (walls & scene.explained(other, alone.motion)))
    return subject


def _as_one(scene: Scene, subject: Subject, solve: Solver) -> Subject:
    """The match of all parts. If it shows no move, it is of what stayed, which may lack the main body."""
    parts = scene.walls | scene.bodies
    whole = solve(parts, frozenset(), subject.match)
    has_stayed = subject.main_body in subject.stayed
    if not whole or not (whole.is_determined or has_stayed):
        return subject
    if has_stayed or _has_gone_far(scene, whole):
        return Subject(whole, parts, frozenset(), subject.main_body)
    if subject.match is not None:  # something else is in its place, and the reason says more
        return subject
    return replace(subject, match=whole, parts=subject.stayed, is_missing=True)


def _suits(whole: Match, alone: Match) -> bool:
    """Whether the motion of the walls and the bodies together suits the bodies as well as their own does."""
    pairs = alone.pairing(whole.motion)
    own = alone.support
    misfit = whole.support.misfit if own.objection else own.misfit
    joint = support_of(
        IcpFit(whole.motion, pairs, np.zeros(len(pairs.xyz)), np.sqrt(pairs.variances + misfit**2))
    )
    if joint.overlap < LEAST_OVERLAP / 2 or joint.agreement < LEAST_AGREEMENT:
        return False
    if own.objection:
        return True
    if joint.agreement > own.agreement + _FEWER:  # by themselves, they fitted by chance
        return joint.is_exact or joint.misfit <= _WORSE * misfit
    least_misfit = own.noise if alone.sliding.count else own.noise / 3  # sliding finds a luckier place
    return joint.misfit <= _WORSE * max(misfit, least_misfit) and joint.agreement >= own.agreement - _FEWER
