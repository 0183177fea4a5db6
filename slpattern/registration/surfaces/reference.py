"""A reference made ready, and a match with it put into the user's terms."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from slpattern.errors import InputError
from slpattern.geometry.camera import finite_array
from slpattern.geometry.findings import Finding
from slpattern.geometry.mesh import Shape, Viewpoint
from slpattern.registration.surfaces.alignment import AXES, Alignment
from slpattern.registration.surfaces.caveats import caveats_of
from slpattern.registration.surfaces.comparison import Comparison, DeferredScan
from slpattern.registration.surfaces.motion.axes import six_axes
from slpattern.registration.surfaces.parts import Parts, Scene
from slpattern.registration.surfaces.shapes.distances import DistanceField
from slpattern.registration.surfaces.shapes.patches import LEAST_POINTS, overview
from slpattern.registration.surfaces.shapes.points import Points, points_of
from slpattern.registration.surfaces.shapes.region import within
from slpattern.registration.surfaces.sides import OPPOSED
from slpattern.registration.surfaces.subject import Subject
from slpattern.registration.surfaces.walls import on_walls


class PreparedReference:
    """`scene` is None if it is no surface, and `reason` then says why.

    Pixels of a region are those of `viewpoint`, by default the reference's own.
    """

    def __init__(
        self,
        surface: Shape,
        region: ArrayLike | None,
        about_mm: ArrayLike | None,
        viewpoint: Viewpoint | None = None,
    ) -> None:
        self.about = None if about_mm is None else finite_array(about_mm, "the point to turn about")
        if self.about is not None and self.about.shape != (3,):
            raise InputError(
                f"the point to turn about must be three numbers, x, y and z, not {about_mm!r:.60}"
            )
        self.points = points_of(surface, "the reference")
        self._name = "the reference" if region is None else "the region"
        chosen = within(region, surface, self.points, viewpoint)
        whole = overview(chosen)
        self.scene = Scene(chosen, whole) if whole else None
        self.reason = "" if whole else why_no_surface(surface, chosen, self._name)
        self._distance_field = lru_cache(maxsize=2)(self._distance_field_without)

    def alignment(self, subject: Subject, moving: Shape | DeferredScan, eye: np.ndarray | None) -> Alignment:
        """The result for the user. `eye` is where the moving surface was seen from."""
        assert self.scene
        found = subject.match
        sentence = self._sentence(subject)
        if found is None:
            text = (
                "the subject is not there: besides what stayed in place or is a wall, too little is like it"
            )
            return Alignment(subject=sentence, reason=Finding("subject_gone", text))
        if not found:
            return Alignment(subject=sentence, reason=found.reason)
        about = self.about
        if about is None:
            about = found.sliding.pivot(self.scene.extent_of(subject.parts).centre)
        values, covariance = six_axes(found, about)
        sigmas = np.sqrt(covariance.diagonal())
        undetermined = tuple(name for name, value in zip(AXES, values, strict=True) if np.isnan(value))
        walls = self.scene.walls - subject.parts
        is_outside_known = self.points.facing is not None and OPPOSED not in found.warnings
        return Alignment(
            reference_from_moving=found.motion,
            about_mm=about,
            shift_mm=values[:3],
            angles_deg=values[3:],
            shift_sigma_mm=sigmas[:3],
            angle_sigma_deg=sigmas[3:],
            covariance=covariance,
            undetermined=undetermined,
            overlap=found.overlap,
            rms_mm=float(np.sqrt(np.square(found.fit.pairs.misses[found.fit.agrees]).mean())),
            subject=sentence,
            warnings=tuple(caveats_of(self.scene, subject, undetermined)),
            _comparison=Comparison(
                self._distance_field(walls),
                moving,
                found.motion,
                self.scene.walls_of(walls),
                None if is_outside_known else eye,
            ),
        )

    def _sentence(self, subject: Subject) -> str:
        assert self.scene
        walls = self.scene.walls - subject.parts
        bodies = self.scene.notable.keys() - subject.parts
        if not walls and not bodies:
            return f"The subject is the whole {'region' if self._name == 'the region' else 'surface'}."
        names = []
        if walls:
            names.append("a wall or table" if len(walls) == 1 else f"{len(walls)} walls or tables")
        if bodies:
            names.append("other things")
        what = "that stayed in place" if walls | bodies <= subject.stayed else "that did not go with it"
        share = self.scene.extent_of(subject.parts).share
        return f"The subject is {share:.0%} of {self._name}, without {' and '.join(names)} {what}."

    def _distance_field_without(self, walls: Parts) -> DistanceField:
        assert self.scene
        return DistanceField(self.points[~on_walls(self.scene.walls_of(walls), self.points.xyz)])


def why_no_surface(surface: Shape, points: Points, name: str) -> Finding:
    """Why no patches can be made of something."""
    if reason := getattr(surface, "reason", ""):
        return Finding("empty_surface", f"{name} is empty: {reason}")
    if len(points) < LEAST_POINTS:
        text = f"{name} has {len(points)} points, and needs {LEAST_POINTS}"
        return Finding("too_few_points", text, points=len(points), needed=LEAST_POINTS)
    return Finding("no_surface", f"the points of {name} span no surface")
