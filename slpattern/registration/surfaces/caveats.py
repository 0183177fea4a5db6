"""What a user should know of a match that succeeded."""

from __future__ import annotations

import numpy as np

from slpattern.geometry.findings import Finding
from slpattern.registration.surfaces.motion.descent import descend
from slpattern.registration.surfaces.motion.matching import Match
from slpattern.registration.surfaces.motion.pairs import AGREES
from slpattern.registration.surfaces.motion.twists import jacobian, per_millimetre
from slpattern.registration.surfaces.parts import Scene
from slpattern.registration.surfaces.shapes.samples import robust_sigma
from slpattern.registration.surfaces.subject import Subject

BREATH = 0.03
"""Of the subject's size: a smooth change of shape of up to this is no news. A chest's is 5 mm."""

_NOTABLE = 0.15  # the share of the subject that may differ without a word
_NOTABLE_BODY = 0.05  # of all bodies
_SCANNER_ERROR = 0.005  # of the size: real scanners warp a rigid thing by so much
_STEPS = 5


def caveats_of(scene: Scene, subject: Subject, undetermined: tuple[str, ...]) -> list[Finding]:
    found = subject.match
    assert found
    caveats = [
        _missing(subject),
        _sliding(found, undetermined),
        _symmetry(found),
        _moved_bodies(scene, subject),
        _changed_part(found),
        _changed_all_over(found),
    ]
    return [*filter(None, caveats), *found.warnings]


def _missing(subject: Subject) -> Finding | None:
    text = (
        "The largest thing in the reference is not there. The motion is that of a smaller part, and no "
        "tolerance is passed by it. If that part is the subject, choose it as the region."
    )
    return Finding("main_body_missing", text) if subject.is_missing else None


def _sliding(found: Match, undetermined: tuple[str, ...]) -> Finding | None:
    if not found.sliding.count:
        return None
    unknown = ", ".join(undetermined) or "that motion"
    text = (
        f"The subject slides on itself as {found.sliding} does, so {unknown} cannot be known. The matrix "
        "has the least motion that fits, and may be far from the true one."
    )
    return Finding("slides", text, shape=str(found.sliding), axes=undetermined)


def _symmetry(found: Match) -> Finding | None:
    if found.twin is None or found.sliding.count:
        return None
    text = f"The shape is symmetric: it fits as well {found.twin}. The smaller motion is given."
    return Finding("symmetric", text, **found.twin._asdict())


def _moved_bodies(scene: Scene, subject: Subject) -> Finding | None:
    if subject.main_body not in subject.stayed:
        return None
    moved = sum(body.area for part, body in scene.notable.items() if part not in subject.stayed)
    share = moved / scene.front_patches.area
    if share < _NOTABLE_BODY:
        return None
    text = (
        f"A part of {share:.0%} moved while the rest stayed, or is gone, and was left out. To follow that "
        "part, choose it as the region."
    )
    return Finding("part_moved", text, share=share)


def _changed_part(found: Match) -> Finding | None:
    """A large part that lies off the other surface: by more than a breath, or as a rigid piece of its own."""
    pairs = found.fit.pairs
    compared = pairs.alike & pairs.inner
    size = found.sliding.size
    is_off = compared & (abs(pairs.misses) > np.maximum(found.fit.limits, _SCANNER_ERROR * size))
    share = is_off.sum() / max(compared.sum(), 1)
    if share < _NOTABLE:
        return None
    is_far_off = is_off & (abs(pairs.misses) > BREATH * size)
    if is_far_off.sum() < _NOTABLE / 2 * compared.sum() and not _is_rigid(found, is_off):
        return None
    text = (
        f"{share:.0%} of the shared surface moved otherwise or changed its shape, and was left out. To "
        "follow that part, choose it as the region."
    )
    return Finding("shape_changed", text, share=share)


def _is_rigid(found: Match, chosen: np.ndarray) -> bool:
    """Whether one more motion would make these pairs agree."""
    pairs = found.fit.pairs.only(chosen)
    rows = jacobian(pairs.xyz - found.sliding.centre, pairs.normals) * per_millimetre(found.sliding.size)
    off_mm = robust_sigma(pairs.misses)
    descent = descend(rows, pairs.misses, pairs.variances, pairs.alike, steps=_STEPS, off_mm=off_mm)
    return robust_sigma(descent.misses) < min(AGREES * found.support.noise, off_mm / 10)


def _changed_all_over(found: Match) -> Finding | None:
    support = found.support
    if support.is_exact or support.misfit <= max(support.excused, _SCANNER_ERROR * found.sliding.size):
        return None
    text = (
        f"The shapes differ by {support.misfit:.2g} mm all over, where their noise is "
        f"{support.noise:.2g} mm. The motion may be off by as much."
    )
    return Finding("shapes_differ", text, misfit_mm=support.misfit, noise_mm=support.noise)
