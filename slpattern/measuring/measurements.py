"""The size, area and volume of a mesh."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from slpattern.errors import InputError
from slpattern.geometry.findings import Finding
from slpattern.geometry.mesh import Mesh, Shape, as_mesh, face_normals
from slpattern.measuring.girths import Girths, girths_of
from slpattern.measuring.sections import Section, Slicer, checked_direction, checked_point
from slpattern.measuring.topology import volume_of, welded, why_not_closed
from slpattern.progress import Progress

_SMALLEST_PLAUSIBLE_MM = 3.0  # a person, in a file whose unit is the metre, is smaller
_MM3_PER_ML = 1000


@dataclass(frozen=True, eq=False)
class Measurements:
    """Of a whole mesh. `section` and `girths` measure across it."""

    size_mm: np.ndarray
    """(3,) its extent along x, y and z."""
    centre_mm: np.ndarray
    """(3,) the centroid of its surface."""
    axes: np.ndarray
    """(3, 3) rows: the principal axes of its surface, the longest first. They turn with the mesh."""
    size_on_axes_mm: np.ndarray
    """(3,) its extent along those."""
    area_mm2: float
    volume_mm3: float | None
    """None unless it is closed; `warnings` then say why."""
    filled_share: float | None
    """Of the area, what was filled in and never seen; None if the mesh does not say."""
    warnings: tuple[Finding, ...]
    _mesh: Mesh = field(repr=False)

    def section(
        self,
        axis: ArrayLike | str | None = None,
        *,
        through_mm: ArrayLike | None = None,
        along_mm: float | None = None,
    ) -> Section:
        """The cut by a plane across `axis`, which is "x", "y", "z" or a vector; by default the longest axis.

        The plane goes through the point `through_mm`, or lies `along_mm` from the mesh's end, as `girths`
        counts it. By default it goes through the centre.
        """
        direction = self._direction(axis)
        slicer = self._slicer(direction)
        if along_mm is None:
            point = self.centre_mm if through_mm is None else checked_point(through_mm, "the plane's point")
            return slicer.at(float(point @ direction))
        if through_mm is not None:
            raise InputError("give through_mm or along_mm, not both")
        if not isinstance(along_mm, Real) or not math.isfinite(along_mm):
            raise InputError(f"along_mm must be a number, not {along_mm!r:.40}")
        return slicer.at(slicer.range_mm[0] + float(along_mm))

    def girths(
        self,
        axis: ArrayLike | str | None = None,
        *,
        step_mm: float | None = None,
        progress: Progress | None = None,
    ) -> Girths:
        """Sections from end to end of an axis, which is given as for `section`.

        By default the step is a round number that gives 20 to 50 of them.
        """
        direction = self._direction(axis)
        return girths_of(self._slicer(direction), direction, step_mm, progress)

    def __str__(self) -> str:
        """The figures, as plain text. `warnings` are not part of it."""
        size, own_size = (
            " × ".join(f"{each:.2f}" for each in three) for three in (self.size_mm, self.size_on_axes_mm)
        )
        lines = [
            f"Size    {size} mm in x, y and z; {own_size} mm on its own axes",
            f"Area    {self.area_mm2:,.1f} mm²",
        ]
        if self.volume_mm3 is None:
            lines.append("Volume  none")
        else:
            lines.append(f"Volume  {self.volume_mm3:,.1f} mm³, or {self.volume_mm3 / _MM3_PER_ML:.5g} ml")
        if self.filled_share is not None:
            lines.append(
                f"{self.filled_share:.1%} of the surface that these rest on was filled in, not seen."
            )
        return "\n".join(lines)

    def _direction(self, given: ArrayLike | str | None) -> np.ndarray:
        return self.axes[0] if given is None else checked_direction(given, "the axis")

    def _slicer(self, normal: np.ndarray) -> Slicer:
        mesh = self._mesh
        return Slicer(mesh.points_mm, mesh.triangles.astype(np.int64), mesh.measured, normal)


def measure(shape: Shape) -> Measurements:
    """The size, area and volume of a `Mesh`, a model or a scan. The result also gives sections and girths."""
    mesh = as_mesh(shape, "the mesh")
    points = np.asarray(mesh.points_mm, float)
    triangles = mesh.triangles[np.isfinite(points).all(axis=1)[mesh.triangles].all(axis=1)]
    triangles = welded(points, triangles) if len(triangles) else triangles
    areas = np.linalg.norm(face_normals(points, triangles), axis=1) / 2
    if not areas.any():
        raise InputError("the mesh has no triangles to measure; merge makes a closed mesh from points")
    used = points[np.unique(triangles)]
    centre, axes = _principal_axes(points[triangles], areas)
    size = np.ptp(used, axis=0)
    opening = why_not_closed(triangles)
    volume, warnings = (None, (opening,)) if opening else volume_of(points, triangles)
    filled = None if mesh.measured is None else ~mesh.measured[triangles].all(axis=1)
    return Measurements(
        size_mm=size,
        centre_mm=centre,
        axes=axes,
        size_on_axes_mm=np.ptp(used @ axes.T, axis=0),
        area_mm2=float(areas.sum()),
        volume_mm3=volume,
        filled_share=None if filled is None else float(areas[filled].sum() / areas.sum()),
        warnings=(*warnings, *_doubt_of_unit(size.max())),
        _mesh=Mesh(points, triangles, measured=mesh.measured),
    )


def _principal_axes(corners: np.ndarray, areas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The centroid and the axes of the surface itself, however it is cut into triangles."""
    shares = areas / areas.sum()
    centre = shares @ corners.mean(axis=1)
    offsets = corners - centre
    # The second moment of a triangle is a twelfth of those of its corners and of their sum.
    terms = [*offsets.transpose(1, 0, 2), offsets.sum(axis=1)]
    axes = np.linalg.eigh(sum((each.T * shares) @ each for each in terms))[1].T[::-1]
    largest = axes[np.arange(3), abs(axes).argmax(axis=1)]
    return centre, axes * np.sign(largest)[:, None]


def _doubt_of_unit(size_mm: float) -> tuple[Finding, ...]:
    if size_mm >= _SMALLEST_PLAUSIBLE_MM:
        return ()
    text = f"The mesh is only {size_mm:.3g} mm long. If its file is in metres, state that unit."
    return (Finding("tiny_mesh", text, size_mm=size_mm),)
