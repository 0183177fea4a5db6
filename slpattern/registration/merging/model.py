"""What merging gives."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from slpattern.geometry.findings import Finding
from slpattern.geometry.mesh import Mesh, face_normals
from slpattern.plots import models
from slpattern.registration.merging.sides import best_side, shaded

_MENTIONED = 0.38  # of a unit vector: a part that is more than 22.5° is named
_SIDES = (("the left", "the right"), ("above", "below"), ("the front", "behind"))


@dataclass(frozen=True, eq=False)
class Model:
    """One closed mesh from many scans. It is falsy if there is none, and `reason` says why."""

    mesh: Mesh = field(default_factory=lambda: Mesh(np.zeros((0, 3)), measured=np.zeros(0, bool)))
    """Closed and manifold, in the frame of the first scan that was used; with placed rigs, in the room's."""
    first_from_scan: tuple[np.ndarray | None, ...] = ()
    """For each scan, the (4, 4) that takes it onto the mesh; None if it was left out."""
    left_out: Mapping[int, Finding] = field(default_factory=dict)
    """Why, by the scan's index."""
    voxel_mm: float = np.nan
    """The side of the cubes in which the scans were fused, and so about that of a triangle."""
    rms_mm: float = np.nan
    """How far the scans usually lie from their consensus, where they overlap."""
    reason: str = ""
    warnings: tuple[Finding, ...] = ()
    _first_camera: np.ndarray = field(default_factory=lambda: np.eye(3), repr=False)
    """Rows: right, down and ahead as the first scan was seen."""

    @property
    def measured(self) -> np.ndarray:
        """(N,) bool for each point of the mesh: it was seen, and not filled in."""
        assert self.mesh.measured is not None
        return self.mesh.measured

    @cached_property
    def filled_share(self) -> float:
        """Of the area, what was never seen."""
        areas = np.linalg.norm(face_normals(self.mesh.points_mm, self.mesh.triangles), axis=1)
        is_filled = ~self.measured[self.mesh.triangles].all(axis=1)
        return float(areas[is_filled].sum() / areas.sum()) if self else np.nan

    @cached_property
    def next_side(self) -> np.ndarray | None:
        """(3,) a unit vector from the model to the camera that would see most of what was filled in.

        None if another scan would add next to nothing.
        """
        return best_side(self.mesh, ~self.measured) if self else None

    @property
    def advice(self) -> tuple[Finding, ...]:
        """The side to scan next, in words, if there is one."""
        if self.next_side is None:
            return ()
        own = self._first_camera @ self.next_side
        named = [
            _SIDES[axis][int(own[axis] > 0)] for axis in np.argsort(-abs(own)) if abs(own[axis]) > _MENTIONED
        ]
        side = " and ".join(named)
        text = f"To see more of what was filled in, scan it from {side}, as the first scan shows it."
        return (Finding("scan_next", text, direction=self.next_side),)

    def draw(self) -> np.ndarray:
        """An RGB picture: shaded from five sides and the side to scan next. What was filled in is orange."""
        if not self:
            return models.draw_views({})
        right, down, ahead = self._first_camera
        sides = {"As in the first scan": -ahead, "From the right": right, "From behind": ahead}
        sides |= {"From the left": -right, "From above": -down}
        sides |= {"From below": down} if self.next_side is None else {"Scan this side next": self.next_side}
        view = partial(shaded, self.mesh, models.colours_of(self.measured))
        return models.draw_views(
            {title: view(side, self._first_camera, models.VIEW_PX) for title, side in sides.items()}
        )

    def __bool__(self) -> bool:
        return not self.reason and len(self.mesh) > 0

    def __str__(self) -> str:
        """The model in a sentence or two. `warnings` and `advice` are not part of it."""
        if not self:
            return f"No model: {self.reason}"
        count = len(self.first_from_scan)
        agreement = f", which agree to {self.rms_mm:.2g} mm" if self.rms_mm > 0 else ""
        return (
            f"A closed model from {count - len(self.left_out)} of {count} scans{agreement}. "
            f"It has {len(self.mesh.triangles):,} triangles, about {self.voxel_mm:.2g} mm wide. "
            f"{self.filled_share:.1%} of its surface was never seen, and is filled in."
        )
