"""Following a subject through the frames of a video."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from slpattern.compute.blas import one_blas_thread
from slpattern.errors import InputError, require_type
from slpattern.geometry.findings import Finding
from slpattern.geometry.mesh import Shape, Viewpoint
from slpattern.geometry.motion import transform, turn_deg
from slpattern.geometry.rig import Rig
from slpattern.registration.frames import ScannedFrame, Window, of_corners, of_pixels
from slpattern.registration.surfaces.alignment import Alignment, checked_tolerances, with_unit
from slpattern.registration.surfaces.caveats import BREATH
from slpattern.registration.surfaces.comparison import DeferredScan
from slpattern.registration.surfaces.diagnosis import check_units
from slpattern.registration.surfaces.height import HeightGauge, Lines
from slpattern.registration.surfaces.motion.icp import Schedule, refine
from slpattern.registration.surfaces.motion.matching import Match, settled
from slpattern.registration.surfaces.motion.pairs import onto
from slpattern.registration.surfaces.motion.support import Support
from slpattern.registration.surfaces.parts import Parts, Scene
from slpattern.registration.surfaces.pipeline import search
from slpattern.registration.surfaces.reference import PreparedReference, why_no_surface
from slpattern.registration.surfaces.shapes.patches import (
    LEAST_POINTS,
    Patches,
    area_of,
    overview,
    patches_of,
)
from slpattern.registration.surfaces.shapes.points import Points, points_of
from slpattern.registration.surfaces.shapes.region import within
from slpattern.registration.surfaces.shapes.samples import Samples
from slpattern.registration.surfaces.sides import PATCHES
from slpattern.registration.surfaces.subject import Subject, find_subject
from slpattern.scanning.scanner import Scanner
from slpattern.scanning.surface import Surface

_PROBES, _FIRST_SAMPLES, _SAMPLES = 500, 300, 4000  # for what stayed, for the first steps, and for the fit
_FIRST = Schedule(rounds=8, steps=4)
_JUMP = 0.02  # of the subject's size: the move between two frames that the first step allows for
_WORSE, _FEWER = 2.0, 0.15  # a fit that falls off so much from one frame to the next may have lost its place
_OUTLINE_POINTS = 300
_MARGIN = 0.06  # of a window's longer side: room for a move, and for the corners beside the subject's rim
_WINDOW_STEP_PX = 16  # so that a window keeps its size from frame to frame
_SAME_RIG = 0.25  # of its turn: two scans that mend a rig this alike saw it in one state


@dataclass(frozen=True, eq=False)
class TrackedFrame:
    """Where the subject is in one frame. It is falsy for a bad frame, whose numbers are all NaN."""

    time_s: float | None
    alignment: Alignment
    """The six axes and the map of distances. It holds the frame, so of many keep `without_distances()`."""
    height_mm: float = math.nan
    """How much nearer to the camera than the reference the surface is, on average over the height region.

    For a placed rig, it is measured along the axis of the room that the region faces most.
    """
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
        numbers = [(name, value, unit) for name, value, _, unit in self.alignment.axes()]
        numbers.append(("height", self.height_mm, "mm"))
        text = ", ".join(
            f"{name} unknown" if math.isnan(value) else with_unit(f"{name} {value:+z.2f}", unit)
            for name, value, unit in numbers
        )
        return f"{text}; beyond tolerance in {', '.join(self.exceeded)}" if self.exceeded else text

    def __bool__(self) -> bool:
        return bool(self.alignment)


class _Model(NamedTuple):
    """Some parts of the reference, made ready."""

    patches: Patches
    seen_area: float
    """Of the side that faces the camera."""
    outline: np.ndarray
    """(N, 3) enough of its points to tell where in the image it is."""
    gauge: HeightGauge


class _Last(NamedTuple):
    """Of the last good frame."""

    motion: np.ndarray
    support: Support
    window: Window


class Tracker:
    """Aligns each frame to one reference. Give it the frames in order, from one thread at a time.

    `region` and `about_mm` are as for `align`; pixels are those of the scanner's camera. `height_region` is
    another such region, whose mean height is wanted; by default the subject. A tolerance is one number, or
    one for each of three axes. If the rig is placed, the reference and all results are in the room's frame.
    """

    @one_blas_thread
    def __init__(
        self,
        scanner: Scanner,
        reference: Shape,
        *,
        region: ArrayLike | None = None,
        height_region: ArrayLike | None = None,
        tolerance_mm: ArrayLike | None = None,
        tolerance_deg: ArrayLike | None = None,
        about_mm: ArrayLike | None = None,
    ) -> None:
        require_type(Scanner, scanner=scanner)
        limits = checked_tolerances(tolerance_mm, tolerance_deg)
        self._limits = {"tolerance_mm": limits[:3], "tolerance_deg": limits[3:]}
        self._scanner = scanner
        self._viewpoint = Viewpoint._of_rig(scanner.rig)
        self._reference_rig: Rig = getattr(reference, "rig", scanner.rig)
        self._reference = PreparedReference(reference, region, about_mm, self._viewpoint)
        if not self._reference.scene:
            raise InputError(f"nothing can be tracked: {self._reference.reason}")
        self._scene = self._reference.scene
        self._gauge: HeightGauge | None = None
        self._watched = self._scene.front_patches.thinned(_OUTLINE_POINTS).xyz
        if height_region is not None:
            points = within(
                height_region, reference, self._reference.points, self._viewpoint, "height region"
            )
            self._gauge = self._gauge_of(points, self._patches_around(points))
            self._watched = np.vstack([self._watched, points.thinned(_OUTLINE_POINTS).xyz])
        self._model = lru_cache(maxsize=4)(self._model_of)
        self._model(self._scene.bodies)
        self._last: _Last | None = None

    @one_blas_thread
    def track(self, image: ArrayLike, *, time_s: float | None = None) -> TrackedFrame:
        """Find the subject in one image, by the corners where it last was.

        The image is scanned densely only if the subject is lost, or its distances are asked for.
        """
        window = self._window()
        cloud = self._scanner._corners(image, window)
        if _finding(cloud.warnings, "rig_moved") and window != self._whole_image:
            cloud = self._scanner._corners(image)  # the rig is mended far better from all of the picture
        return self._follow_frame(of_corners(cloud, DeferredScan(self._scanner, np.array(image))), time_s)

    @one_blas_thread
    def follow(self, surface: Surface, *, time_s: float | None = None) -> TrackedFrame:
        """The same for a frame that is scanned already, as on another thread."""
        require_type(Surface, surface=surface)
        return self._follow_frame(of_pixels(surface, self._window()), time_s)

    def _follow_frame(self, frame: ScannedFrame, time_s: float | None) -> TrackedFrame:
        subject = self._nearby(frame.samples)
        if subject is None or not self._is_as_before(subject):
            surface = frame.surface
            points = points_of(surface, "the frame")
            if not (whole := overview(points)):
                return TrackedFrame.bad(
                    surface.reason or why_no_surface(surface, points, "the frame"), time_s=time_s
                )
            subject = self._search(Scene(points, whole))
            frame = of_pixels(surface, self._window_for(subject))
        if reason := self._rig_objection(frame, subject):
            return TrackedFrame.bad(reason, time_s=time_s)
        found = self._reference.alignment(subject, frame.source, self._viewpoint.position_mm)
        model = self._model(subject.parts)
        if not subject.match or not model:
            return TrackedFrame(time_s, found)
        self._last = _Last(subject.match.motion, subject.match.support, self._window_for(subject))
        self._reference.about = found.about_mm
        found = replace(found, warnings=(*found.warnings, *self._of_surroundings(subject), *frame.warnings))
        height = (self._gauge or model.gauge).read(frame.samples, model.patches, subject.match.motion)
        return TrackedFrame(
            time_s, found, height, found.within(**self._limits), found.exceeded(**self._limits)
        )

    def _nearby(self, samples: Samples) -> Subject | None:
        """The fit from where the subject last was."""
        if len(samples) < LEAST_POINTS:
            return None

        def solve(parts: Parts, stayed: Parts, fewer: Match | None) -> Match | None:
            model = self._model(parts)
            rest = samples[~self._scene.lies_on(stayed, samples.xyz)]
            if not model or len(rest) < LEAST_POINTS:
                return None
            motion = self._last.motion if self._last else np.eye(4)
            if fewer and fewer.is_determined:
                motion = fewer.motion
            size = model.patches.size
            few = onto(model.patches, rest.thinned(_FIRST_SAMPLES), size / 3)
            first = refine(few, motion, _FIRST, off_mm=_JUMP * size)
            many = onto(model.patches, rest.thinned(_SAMPLES), size / 3, min(rest.area, model.seen_area))
            excused = min(_WORSE * self._last.support.misfit, BREATH * size) if self._last else 0
            return settled(many, first.motion, np.eye(4), off_mm=0, excused=excused)

        return find_subject(self._scene, samples.thinned(_PROBES), solve)

    def _is_as_before(self, subject: Subject) -> bool:
        if not subject.match or subject.is_missing:
            return False
        now = subject.match.support
        if self._last is None:
            return now.is_exact and now.agreement > 1 - _FEWER
        before = self._last.support
        return (
            now.is_exact or now.misfit < _WORSE * before.misfit
        ) and now.agreement > before.agreement - _FEWER

    def _search(self, frame: Scene) -> Subject:
        if self._last is None:
            check_units(self._reference.points, frame.points)
        subject = search(self._scene, frame, self._last.motion if self._last else None)
        return replace(subject, match=None) if subject.is_missing else subject

    def _rig_objection(self, frame: ScannedFrame, subject: Subject) -> Finding | None:
        """A scan shows that the camera or the projector has moved, but not which. If it was the camera, a
        still subject seems to move. Only surroundings that are where they were show that it was not.
        """
        if not _finding(frame.warnings, "rig_moved"):
            return None
        since_reference = _turn_between(frame.rig, self._reference_rig)
        turns = [_turn_between(rig, self._scanner.rig) for rig in (frame.rig, self._reference_rig)]
        if since_reference < _SAME_RIG * min(turns):
            return None
        if (self._scene.walls | self._scene.notable.keys()) & subject.stayed - subject.parts:
            return None
        text = (
            f"the rig has moved by {since_reference:.2f}° since the reference, and its move cannot be told "
            "from the subject's; calibrate it, and take the reference or place the rig again"
        )
        return Finding("rig_moved", text, turn_deg=since_reference)

    def _of_surroundings(self, subject: Subject) -> list[Finding]:
        if subject.stayed & self._scene.walls or not subject.parts & self._scene.walls:
            return []
        text = "All that is in view moved together, walls or tables too. It may be the rig that was moved."
        return [Finding("all_moved", text)]

    @cached_property
    def _whole_image(self) -> Window:
        return (0, 0, *self._viewpoint.camera.size)

    def _window(self) -> Window:
        return self._last.window if self._last else self._whole_image

    def _window_for(self, subject: Subject) -> Window:
        """Round where the subject is, and where the reference's bodies and the height region were."""
        model = self._model(subject.parts)
        if not subject.match or not model:
            return self._whole_image
        xyz = np.vstack([self._watched, transform(np.linalg.inv(subject.match.motion), model.outline)])
        camera = self._viewpoint.camera
        pixels = camera.project(self._viewpoint.in_camera(xyz))
        pixels = pixels[np.isfinite(pixels[:, 0])].clip(0, camera.size)
        if not len(pixels):
            return self._whole_image
        low = pixels.min(axis=0)
        high = pixels.max(axis=0)
        margin = _MARGIN * (high - low).max()
        steps = np.array(
            [np.floor((low - margin) / _WINDOW_STEP_PX), np.ceil((high + margin) / _WINDOW_STEP_PX)]
        )
        left, top, right, bottom = (steps * _WINDOW_STEP_PX).clip(0, camera.size).astype(int).ravel().tolist()
        return left, top, right, bottom

    def _model_of(self, parts: Parts) -> _Model | None:
        points = self._scene.points_of(parts)
        patches = patches_of(points, np.sqrt(area_of(points) / PATCHES))
        if not patches:
            return None
        towards = self._viewpoint.position_mm - patches.centre
        is_seen = Lines(towards / np.linalg.norm(towards)).is_front(patches)
        seen_area = float(patches.areas[is_seen].sum()) or patches.area
        return _Model(
            patches, seen_area, patches.thinned(_OUTLINE_POINTS).xyz, self._gauge_of(points, patches)
        )

    def _gauge_of(self, region: Points, around: Patches) -> HeightGauge:
        in_room = self._scanner.rig.room_from_camera is not None
        return HeightGauge(
            region, around, Lines.for_region(around, self._viewpoint.position_mm, in_room=in_room)
        )

    def _patches_around(self, region: Points) -> Patches:
        """Of the reference, in a region's box and a little beyond it: a region may be only a few points."""
        margin = 2 * self._scene.whole.pitch
        low = region.xyz.min(axis=0) - margin
        high = region.xyz.max(axis=0) + margin
        points = self._reference.points
        points = points[((points.xyz > low) & (points.xyz < high)).all(axis=1)]
        patches = patches_of(points, np.sqrt(area_of(points) / PATCHES))
        if not patches:
            raise InputError(
                f"no height can be measured: {why_no_surface(points.xyz, points, 'the height region')}"
            )
        return patches


def _finding(sentences: tuple[str, ...], code: str) -> Finding | None:
    return next((each for each in sentences if isinstance(each, Finding) and each.code == code), None)


def _turn_between(rig: Rig, other: Rig) -> float:
    """In degrees: by how much the projector is turned against the camera in one, compared with the other."""
    turn = np.eye(4)
    turn[:3, :3] = rig.rotation @ other.rotation.T
    return turn_deg(turn)
