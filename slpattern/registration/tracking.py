"""Following a subject through the frames of a video."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from slpattern.compute.blas import one_blas_thread
from slpattern.errors import InputError, require_type
from slpattern.registration.surfaces.alignment import Alignment, checked_tolerances
from slpattern.registration.surfaces.height import HeightGauge
from slpattern.registration.surfaces.motion.fit import refine
from slpattern.registration.surfaces.motion.matching import Match, settled
from slpattern.registration.surfaces.motion.projective import depths_at, onto
from slpattern.registration.surfaces.motion.search import telling
from slpattern.registration.surfaces.motion.verdict import Verdict
from slpattern.registration.surfaces.pipeline import search
from slpattern.registration.surfaces.reference import Reference, lacking
from slpattern.registration.surfaces.scene.layout import Parts
from slpattern.registration.surfaces.scene.subject import Choice, choose
from slpattern.registration.surfaces.shapes.patches import Patches, area_of, overview, patches_of
from slpattern.registration.surfaces.shapes.points import AnySurface, check_units, points_of
from slpattern.registration.surfaces.shapes.region import within
from slpattern.scanning.scanner import Scanner
from slpattern.scanning.surface import Surface

_PATCHES = 10_000
_FIRST_SAMPLES, _SAMPLES = 400, 3500  # a scan has about as many independent depths as it has corners
_FIRST_ROUNDS = 8
_JUMP = 0.02  # of the subject's size: the move between two frames that the first step allows for
_WORSE, _FEWER = 2.0, 0.15  # a fit that falls off so much from one frame to the next may have lost its place
_MOST_CHANGE = 0.03  # of the subject's size: how far its shape may change, if it does so frame by frame


@dataclass(frozen=True, eq=False)
class TrackedFrame:
    """Where the subject is in one frame. It is falsy for a bad frame, whose numbers are all NaN."""

    time_s: float | None
    alignment: Alignment
    """The six axes and the map of distances. It holds the frame's scan, so keep only the numbers of many."""
    height_mm: float = math.nan
    """How much nearer to the camera than the reference the surface is, on average over the height region."""
    within_tolerance: bool | None = None
    """As `Alignment.within` gives it."""
    exceeded: tuple[str, ...] = ()
    """The axes that are beyond their tolerance."""

    @classmethod
    def bad(cls, reason: str, *, time_s: float | None = None) -> TrackedFrame:
        """The record of a frame that could not be read."""
        return cls(time_s, Alignment(reason=reason))

    @property
    def reason(self) -> str:
        """Why the frame is bad, or nothing."""
        return self.alignment.reason

    def __str__(self) -> str:
        """The frame in a line of plain text."""
        if not self:
            return f"bad frame: {self.reason}"
        numbers = [(name, value, unit) for name, value, _, unit in self.alignment.axes()] + [
            ("height", self.height_mm, "mm")
        ]
        text = ", ".join(
            f"{name} unknown" if math.isnan(value) else f"{name} {value:+z.2f}{' ' * unit.isalpha()}{unit}"
            for name, value, unit in numbers
        )
        return text + f"; beyond tolerance in {', '.join(self.exceeded)}" * bool(self.exceeded)

    def __bool__(self) -> bool:
        return bool(self.alignment)


class _Samples(NamedTuple):
    few: Patches
    many: Patches
    gauge: HeightGauge


class Tracker:
    """Aligns each frame to one reference. Give it the frames in order, from one thread at a time.

    `region` and `about_mm` are as for `align`; pixels are those of the scanner's camera. `height_region` is
    another such region, whose mean height is wanted; by default the subject. A tolerance is one number, or
    one for each of three axes.
    """

    @one_blas_thread
    def __init__(
        self,
        scanner: Scanner,
        reference: AnySurface,
        *,
        region: ArrayLike | None = None,
        height_region: ArrayLike | None = None,
        tolerance_mm: ArrayLike | None = None,
        tolerance_deg: ArrayLike | None = None,
        about_mm: ArrayLike | None = None,
    ) -> None:
        require_type(Scanner, scanner=scanner)
        camera, limits = scanner.rig.camera, checked_tolerances(tolerance_mm, tolerance_deg)
        self._scanner, self._limits = scanner, {"tolerance_mm": limits[:3], "tolerance_deg": limits[3:]}
        self._reference = Reference(reference, camera, region, about_mm)
        if not self._reference.layout:
            raise InputError(f"nothing can be tracked: {self._reference.reason}")
        self._layout = self._reference.layout
        self._probe_pixels = camera.project(self._layout.probes.xyz)
        self._gauge = None
        if height_region is not None:
            self._gauge = HeightGauge(
                within(height_region, reference, self._reference.points, camera, "height region"), camera
            )
        self._samples = lru_cache(maxsize=4)(self._samples_of)
        self._samples(self._layout.bodies)
        self._motion: np.ndarray | None = None
        self._verdict: Verdict | None = None

    def track(self, image: ArrayLike, *, time_s: float | None = None) -> TrackedFrame:
        """Scan one frame, and align it."""
        return self.follow(self._scanner.scan(image), time_s=time_s)

    @one_blas_thread
    def follow(self, surface: Surface, *, time_s: float | None = None) -> TrackedFrame:
        """The same for a frame that is scanned already, as on another thread."""
        require_type(Surface, surface=surface)
        if not surface:
            return TrackedFrame.bad(surface.reason or "the scan is empty", time_s=time_s)
        choice = self._nearby(surface)
        if not self._is_as_before(choice.match):
            points = points_of(surface, "the frame")
            if not (scene := overview(points)):
                return TrackedFrame.bad(lacking(surface, points, "the frame"), time_s=time_s)
            if self._motion is None:
                check_units(self._reference.points, points)
            choice = search(self._reference, points, scene, self._motion)
        found = self._reference.alignment(choice, surface)
        if not choice.match:
            return TrackedFrame(time_s, found)
        self._motion, self._verdict, self._reference.about = (
            choice.match.fit.motion,
            choice.match.verdict,
            found.about_mm,
        )
        samples = self._samples(choice.parts)
        gauge = self._gauge or (samples and samples.gauge)
        return TrackedFrame(
            time_s,
            found,
            gauge.read(surface) if gauge else math.nan,
            found.within(**self._limits),
            found.exceeded(**self._limits),
        )

    def _nearby(self, surface: Surface) -> Choice:
        """The fit from where the subject last was."""

        def solve(parts: Parts, fewer: Match | None) -> Match | None:
            if not (samples := self._samples(parts)):
                return None
            motion = np.eye(4) if self._motion is None else self._motion
            motion = fewer.fit.motion if fewer and not fewer.sliding.count else motion
            first = refine(
                onto(surface, samples.few), motion, off_mm=_JUMP * samples.few.size, rounds=_FIRST_ROUNDS
            )
            excused = (
                min(_WORSE * self._verdict.misfit, _MOST_CHANGE * samples.few.size) if self._verdict else 0
            )
            return settled(onto(surface, samples.many), first.motion, np.eye(4), off_mm=0, excused=excused)

        changes = depths_at(surface, self._probe_pixels) / self._layout.probes.xyz[:, 2] - 1
        return choose(self._layout, self._layout.stayed(changes * self._layout.probes.reaches), solve)

    def _is_as_before(self, found: Match | None) -> bool:
        if not found:
            return False
        now, before = found.verdict, self._verdict
        return (now.is_exact or bool(before and now.misfit < _WORSE * before.misfit)) and (
            now.agreement > (before.agreement if before else 1) - _FEWER
        )

    def _samples_of(self, parts: Parts) -> _Samples | None:
        points = self._layout.points_of(parts)
        if not (patches := patches_of(points, np.sqrt(area_of(points) / _PATCHES))):
            return None
        few, many = (patches[telling(patches, count)] for count in (_FIRST_SAMPLES, _SAMPLES))
        return _Samples(few, many, HeightGauge(points, self._scanner.rig.camera))
