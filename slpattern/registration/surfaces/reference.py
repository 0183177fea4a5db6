"""A reference made ready, and a match with it put into the user's terms."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from slpattern.errors import InputError
from slpattern.geometry.camera import Camera, finite_array
from slpattern.registration.surfaces.alignment import AXES, Alignment
from slpattern.registration.surfaces.comparison import Comparison
from slpattern.registration.surfaces.motion.axes import six_axes
from slpattern.registration.surfaces.motion.matching import Match
from slpattern.registration.surfaces.scene.layout import Layout, Parts, off
from slpattern.registration.surfaces.scene.subject import Choice
from slpattern.registration.surfaces.shapes.distances import Ruler
from slpattern.registration.surfaces.shapes.patches import LEAST_POINTS, overview
from slpattern.registration.surfaces.shapes.points import AnySurface, Points, points_of
from slpattern.registration.surfaces.shapes.region import within

_NOTABLE = 0.15  # the share of the subject that may differ without a word; rims and shadows make up a tenth


class Reference:
    def __init__(
        self, surface: AnySurface, camera: Camera | None, region: ArrayLike | None, about_mm: ArrayLike | None
    ) -> None:
        self.about = None if about_mm is None else finite_array(about_mm, "the point to turn about")
        if self.about is not None and self.about.shape != (3,):
            raise InputError(
                f"the point to turn about must be three numbers, x, y and z, not {about_mm!r:.60}"
            )
        self.points, self._has_region = points_of(surface, "the reference"), region is not None
        chosen = within(region, surface, self.points, camera)
        scene = overview(chosen)
        self.layout = Layout(chosen, scene) if scene else None
        self.reason = (
            "" if scene else lacking(surface, chosen, "the region" if self._has_region else "the reference")
        )
        self._ruler = lru_cache(maxsize=2)(self._ruler_without)

    def alignment(self, choice: Choice, moving: AnySurface) -> Alignment:
        """The result for the user."""
        assert self.layout
        found, subject = choice.match, choice.sentence
        if self._has_region:
            subject = subject.replace("whole surface", "whole region").replace("the reference", "the region")
        if found is None:
            what = "besides the walls or tables" if self.layout.planes else "besides what stayed in place"
            return Alignment(
                subject=subject, reason=f"the subject is not there: {what}, there is too little to match"
            )
        if not found:
            return Alignment(subject=subject, reason=found.reason)
        about = (
            found.sliding.pivot(self.layout.extent_of(choice.parts).centre)
            if self.about is None
            else self.about
        )
        values, sigmas = six_axes(found.fit, found.sliding, about)
        undetermined = tuple(name for name, value in zip(AXES, values, strict=True) if np.isnan(value))
        aside = self.layout.planes - choice.parts
        return Alignment(
            reference_from_moving=found.fit.motion,
            about_mm=about,
            shift_mm=values[:3],
            angles_deg=values[3:],
            shift_sigma_mm=sigmas[:3],
            angle_sigma_deg=sigmas[3:],
            undetermined=undetermined,
            overlap=found.verdict.overlap,
            rms_mm=float(np.sqrt(np.square(found.fit.pairs.misses[found.fit.agrees]).mean())),
            subject=subject,
            warnings=_warnings(found, undetermined, choice.outvoted),
            _comparison=Comparison(
                self._ruler(aside), moving, found.fit.motion, self.layout.planes_of(aside)
            ),
        )

    def _ruler_without(self, planes: Parts) -> Ruler:
        assert self.layout
        return Ruler(off(self.points, self.layout.planes_of(planes)))


def lacking(surface: AnySurface, points: Points, name: str) -> str:
    """Why no patches can be made of something."""
    if reason := getattr(surface, "reason", ""):
        return f"{name} is empty: {reason}"
    if len(points) < LEAST_POINTS:
        return f"{name} has {len(points)} points, and needs {LEAST_POINTS}"
    return f"the points of {name} span no surface"


def _warnings(found: Match, undetermined: tuple[str, ...], outvoted: float) -> tuple[str, ...]:
    verdict, warnings = found.verdict, []
    if found.sliding.count:
        warnings.append(
            f"The subject slides on itself as {found.sliding} does, so {', '.join(undetermined)} cannot be "
            "known. The matrix has the least motion that fits."
        )
    if found.twin and not found.sliding.count:
        warnings.append(f"The shape is symmetric: it fits as well {found.twin}. The smaller motion is given.")
    if outvoted and verdict.overlap < 1 - outvoted / 2:
        warnings.append(
            f"A part of {outvoted:.0%} moved while the rest stayed, and was left out. To follow that part, "
            "choose it as the region."
        )
    elif verdict.agreement < 1 - _NOTABLE:
        warnings.append(
            f"{1 - verdict.agreement:.0%} of the shared surface moved otherwise or changed its "
            "shape, and was "
            "left out. To follow that part, choose it as the region."
        )
    if not verdict.is_exact:
        warnings.append(
            f"The shapes differ by {verdict.misfit:.2g} mm all over, "
            f"where their noise is {verdict.noise:.2g} mm. "
            "The motion may be off by as much, which is more than its sigma says."
        )
    return tuple(warnings)
