"""Why two surfaces of one thing may not match: mirrored axes, another unit, or another scale."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from slpattern.errors import InputError
from slpattern.geometry.findings import Finding
from slpattern.registration.surfaces.motion.descent import descend
from slpattern.registration.surfaces.motion.matching import Match, match, match_near
from slpattern.registration.surfaces.motion.pairs import middle
from slpattern.registration.surfaces.motion.search import candidates
from slpattern.registration.surfaces.motion.support import no_match
from slpattern.registration.surfaces.motion.twists import jacobian, per_millimetre
from slpattern.registration.surfaces.shapes.patches import LEAST_POINTS, Patches
from slpattern.registration.surfaces.shapes.points import Points
from slpattern.registration.surfaces.shapes.quadrics import DEGREES
from slpattern.registration.surfaces.shapes.samples import robust_sigma

_UNIT_MISTAKE = 150  # a part may be a thirtieth of the scene around it, and a thousandth is metres
_OTHER_UNITS = {"centimetres": 10.0, "inches": 25.4, "metres": 1000.0}
_VIEWS_DIFFER = 3.0  # two views of one thing differ in size by up to this factor
_UNIT_ROUNDING = 0.03
_SMALLEST_MM = (
    10.0  # of a size: a room in metres has less, and hardly anything that is scanned in millimetres
)
_LEAST_SCALE_ERROR, _FATAL_SCALE_ERROR = 0.001, 0.01  # that is worth a word, and that can explain a failure
_SCALE_ROUNDS, _SCALE_STEPS = 5, 5
_SEARCHED_SCALE = 0.03  # the search finds a surface whose scale is off by this, or more
_BETTER = 0.6  # of the misfit: a mirror or a scale that gains less may only be fitting the noise
_FEWER_MISSES, _RIMS = 0.3, 0.015  # of the share that disagrees; and the share that always does
_CONVINCING_OVERLAP = 0.4
_PATCHES = 1500
_TINY_MM = 1e-12


def check_units(reference: Points, moving: Points) -> None:
    """Refuse surfaces whose sizes no two views of one thing could have."""
    small, large = sorted([reference.size, moving.size])
    if large > _UNIT_MISTAKE * small > 0:
        raise InputError(
            f"{_larger_in_words(reference.size / moving.size)}: that is a mistake of units, such as metres "
            "taken for millimetres; state the unit of each"
        )


def doubt_of_units(reference: Points, moving: Points) -> Finding | None:
    """If both are so small that they may be in metres. A camera's scan knows its unit."""
    size = max(reference.size, moving.size)
    if size >= _SMALLEST_MM or reference.eye is not None or moving.eye is not None:
        return None
    text = (
        f"The surfaces are only about {3 * size:.2g} mm across. If their unit is the metre, state that: "
        "all lengths here are then a thousand times too small."
    )
    return Finding("units_in_doubt", text, across_mm=3 * size)


def scale_warning(found: Match) -> Finding | None:
    """If another scale would explain most of what is left between two surfaces that match."""
    factor, gain = _best_scale(found)
    if abs(factor - 1) < _LEAST_SCALE_ERROR or gain > _BETTER:
        return None
    text = (
        f"The surfaces differ in scale: {_larger_in_words(factor)}. The motion is that of the best rigid fit."
    )
    return Finding("scale_differs", text, reference_over_moving=factor)


def true_cause(reference: Patches, moving: Patches, found: Match) -> Finding | None:
    """For a match that failed or is poor: a mirror or a scale under which the surfaces match far better."""
    pitch = np.sqrt(min(reference.area, moving.area) / _PATCHES)
    fixed = reference.coarser(pitch)
    free = moving.coarser(pitch)
    mirrored = match(fixed, _mirrored(free), None)
    if _is_convincing(mirrored) and (
        not found or _is_better(mirrored, match_near(fixed, free, found.motion, 0))
    ):
        why = "one is the mirror image of the other, as from a program with left-handed axes; negate its x"
        return no_match("mirrored", why)
    if found:
        return None
    for factor in _likely_scales(reference.size / moving.size):
        if settled := _settled_scale(reference, moving, factor):
            why = f"they differ in scale: {_larger_in_words(settled)}{_unit_question(settled)}"
            return no_match("scale_differs", why, reference_over_moving=settled)
    return None


def _is_convincing(found: Match) -> bool:
    return found.is_determined and found.support.is_exact and found.overlap > _CONVINCING_OVERLAP


def _is_better(found: Match, other: Match) -> bool:
    misses_less = 1 - found.agreement < _FEWER_MISSES * (1 - other.agreement - _RIMS)
    return misses_less or found.fit.misfit < _BETTER * other.fit.misfit


def _likely_scales(size_ratio: float) -> list[float]:
    """That of the sizes, which is right for whole surfaces; and for parts, 1 or that of a unit."""
    factors = [1.0, *_OTHER_UNITS.values(), *(1 / each for each in _OTHER_UNITS.values())]
    gaps = {factor: abs(math.log(factor / size_ratio)) for factor in factors}
    likely = [
        factor for factor in sorted(gaps, key=gaps.__getitem__) if gaps[factor] < math.log(_VIEWS_DIFFER)
    ]
    return [size_ratio, *(factor for factor in likely if gaps[factor] > _SEARCHED_SCALE)]


def _settled_scale(reference: Patches, moving: Patches, factor: float) -> float | None:
    """The scale near this one at which the surfaces match, unless there is none or it is 1."""
    pitch = np.sqrt(min(reference.area, factor**2 * moving.area) / _PATCHES)
    fixed = reference.coarser(pitch)
    free = _scaled(moving, factor).coarser(pitch)
    motion = candidates(fixed, free, np.eye(4))[0]
    for _ in range(_SCALE_ROUNDS):
        found = match_near(fixed, free, motion, pitch / 4)
        change = _best_scale(found)[0]
        if abs(change - 1) < _LEAST_SCALE_ERROR / 2 or not 1 / 2 < change < 2:
            break
        factor *= change
        free = _scaled(free, change)
        motion = found.motion
    return factor if _is_convincing(found) and abs(factor - 1) > _FATAL_SCALE_ERROR else None


def _best_scale(found: Match) -> tuple[float, float]:
    """By how much to enlarge the moving surface, as a seventh unknown, and the share of the misfit left."""
    pairs = found.fit.pairs.only(found.fit.pairs.alike)
    if len(pairs.xyz) < LEAST_POINTS:
        return 1.0, 1.0
    offsets = pairs.xyz - middle(pairs.xyz)
    size = np.sqrt(np.vdot(offsets, offsets) / len(offsets))
    swelling = np.einsum("ni,ni->n", offsets, pairs.normals) / size
    rows = np.column_stack([jacobian(offsets, pairs.normals) * per_millimetre(size), swelling])
    off_mm = 2 * robust_sigma(pairs.misses)
    scaled, rigid = (
        descend(each, pairs.misses, pairs.variances, pairs.alike, steps=_SCALE_STEPS, off_mm=off_mm)
        for each in (rows, rows[:, :-1])
    )
    gain = (robust_sigma(scaled.misses) + _TINY_MM) / (robust_sigma(rigid.misses) + _TINY_MM)
    return float(1 + scaled.amounts[-1] / size), gain


def _mirrored(patches: Patches) -> Patches:
    signs = np.array([-1.0, 1, 1])
    return replace(
        patches, xyz=patches.xyz * signs, normals=patches.normals * signs, frames=patches.frames * signs
    )


def _scaled(patches: Patches, factor: float) -> Patches:
    """About their centre."""
    return replace(
        patches,
        xyz=patches.centre + factor * (patches.xyz - patches.centre),
        variances=factor**2 * patches.variances,
        radii=factor * patches.radii,
        areas=factor**2 * patches.areas,
        quadrics=patches.quadrics * factor ** (1.0 - DEGREES),
    )


def _larger_in_words(reference_over_moving: float) -> str:
    names = ["the reference", "the moving surface"]
    larger, smaller = names if reference_over_moving > 1 else names[::-1]
    ratio = max(reference_over_moving, 1 / reference_over_moving)
    if ratio < 1.5:
        return f"{larger} is {ratio - 1:.1%} larger than {smaller}"
    return f"{larger} is {ratio:,.{0 if ratio > 50 else 1}f} times as large as {smaller}"


def _unit_question(factor: float) -> str:
    ratio = max(factor, 1 / factor)
    units = [unit for unit, mm in _OTHER_UNITS.items() if abs(ratio / mm - 1) < _UNIT_ROUNDING]
    return f"; check the units: is the smaller in {units[0]}?" if units else ""
