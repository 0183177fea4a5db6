"""Following a subject through the frames of a video."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from slpattern.registration.surfaces.alignment import Alignment, checked_tolerances
from slpattern.registration.surfaces.pipeline import align
from slpattern.registration.surfaces.points import AnySurface
from slpattern.scanning.scanner import Scanner
from slpattern.scanning.surface import Surface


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

    @property
    def reason(self) -> str:
        """Why the frame is bad, or nothing."""
        return self.alignment.reason

    def __bool__(self) -> bool:
        return bool(self.alignment)


class Tracker:
    """Aligns each frame to one reference. Give it the frames in order, from one thread at a time."""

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
        self._scanner, self._reference, self._region, self._about = scanner, reference, region, about_mm
        limits = checked_tolerances(tolerance_mm, tolerance_deg)
        self._tolerances = {"tolerance_mm": limits[:3], "tolerance_deg": limits[3:]}
        self._last: np.ndarray | None = None

    def track(self, image: ArrayLike, *, time_s: float | None = None) -> TrackedFrame:
        """Scan one frame, and align it."""
        return self.follow(self._scanner.scan(image), time_s=time_s)

    def follow(self, surface: Surface, *, time_s: float | None = None) -> TrackedFrame:
        """The same for a frame that is scanned already."""
        found = align(self._reference, surface, guess=self._last, region=self._region, about_mm=self._about)
        if found:
            self._last = found.reference_from_moving
        return TrackedFrame(
            time_s, found, math.nan, found.within(**self._tolerances), found.exceeded(**self._tolerances)
        )
