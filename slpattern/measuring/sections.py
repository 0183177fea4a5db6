"""The outlines in which a plane cuts a mesh."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import ArrayLike

from slpattern.errors import InputError
from slpattern.geometry.camera import finite_array

AXIS_NAMES = ("x", "y", "z")


@dataclass(frozen=True, eq=False)
class Outline:
    """One line of a section."""

    xy_mm: np.ndarray
    """(K, 2) in the section's plane. If it is closed, the last point is the first again."""
    measured: np.ndarray | None
    """(K,) bool: on surface that was seen, not filled in. None if the mesh does not say."""
    is_closed: bool
    is_hole: bool = False
    """Whether it is the rim of a hollow inside another outline."""

    @property
    def length_mm(self) -> float:
        """Along the line."""
        return float(self._steps_mm.sum())

    @property
    def area_mm2(self) -> float | None:
        """Inside it; None if it is open."""
        x, y = (self.xy_mm - self.xy_mm[0]).T
        return float(abs(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2) if self.is_closed else None

    @property
    def tape_mm(self) -> float | None:
        """The length of a taut tape around it, which bridges hollows; None if it is open."""
        if not self.is_closed:
            return None
        hull = cv2.convexHull((self.xy_mm - self.xy_mm[0]).astype(np.float32), returnPoints=False)
        corners = self.xy_mm[hull.ravel()]
        return float(np.linalg.norm(corners - np.roll(corners, 1, axis=0), axis=1).sum())

    @property
    def filled_share(self) -> float | None:
        """Of its length, on surface that was filled in; None if the mesh does not say."""
        if self.measured is None:
            return None
        seen = self.measured[:-1] & self.measured[1:]
        return float(self._steps_mm[~seen].sum() / self.length_mm)

    @property
    def _steps_mm(self) -> np.ndarray:
        return np.linalg.norm(np.diff(self.xy_mm, axis=0), axis=1)


@dataclass(frozen=True, eq=False)
class Section:
    """Where a plane cuts a mesh. It is falsy if the plane misses."""

    mesh_from_plane: np.ndarray
    """(4, 4) takes (x, y, 0) of an outline to the mesh's frame. Its third column is the plane's normal."""
    outlines: tuple[Outline, ...]
    """The widest first."""

    @property
    def girth_mm(self) -> float | None:
        """The length of the widest outline; None if that is open."""
        return self.outlines[0].length_mm if self and self.outlines[0].is_closed else None

    @property
    def tape_mm(self) -> float | None:
        """The same, as a taut tape measures it."""
        return self.outlines[0].tape_mm if self else None

    @property
    def area_mm2(self) -> float | None:
        """Inside all outlines, less the holes; None if any is open."""
        if not self or not all(each.is_closed for each in self.outlines):
            return None
        return sum((each.area_mm2 or 0.0) * (-1 if each.is_hole else 1) for each in self.outlines)

    @property
    def filled_share(self) -> float | None:
        """Of the girth, on surface that was filled in; None if the mesh does not say."""
        return self.outlines[0].filled_share if self else None

    def __bool__(self) -> bool:
        return bool(self.outlines)

    def __str__(self) -> str:
        if not self:
            return "The plane misses the mesh."
        if self.girth_mm is None:
            length = self.outlines[0].length_mm
            sentences = [f"The outline is open, so it has no girth or area. It is {length:.2f} mm long."]
        else:
            sentences = [f"Girth {self.girth_mm:.2f} mm, or {self.tape_mm:.2f} mm by a taut tape."]
        if self.filled_share is not None:
            sentences.append(f"{self.filled_share:.1%} of that is on surface that was filled in.")
        if len(self.outlines) > 1:
            sentences.append(f"It is the widest of {len(self.outlines)} outlines.")
        if self.area_mm2 is not None:
            sentences.append(f"The section's area is {self.area_mm2:,.1f} mm².")
        return " ".join(sentences)


class Slicer:
    """Cuts one mesh with planes that all have one normal."""

    def __init__(
        self, points: np.ndarray, triangles: np.ndarray, measured: np.ndarray | None, normal: np.ndarray
    ) -> None:
        self._axes = _plane_axes(normal)
        self._points = points @ self._axes
        self._triangles = triangles
        self._measured = measured
        heights = self._points[:, 2][triangles.T]
        self._lowest = heights.min(axis=0)
        self._highest = heights.max(axis=0)

    @property
    def range_mm(self) -> tuple[float, float]:
        """The levels of the mesh's two ends."""
        return float(self._lowest.min()), float(self._highest.max())

    def at(self, level_mm: float) -> Section:
        """The section by the plane that is so far from the origin along the normal."""
        mesh_from_plane = np.eye(4)
        mesh_from_plane[:3, :3] = self._axes
        mesh_from_plane[:3, 3] = level_mm * self._axes[:, 2]
        # A point in the plane counts as above it, so that each triangle has two edges that cross or none.
        cut = self._triangles[(self._lowest < level_mm) & (self._highest >= level_mm)]
        edges = np.stack([cut, np.roll(cut, -1, axis=1)], axis=2).reshape(-1, 2)
        above = self._points[edges, 2] >= level_mm
        crossing = np.sort(edges[above[:, 0] != above[:, 1]], axis=1)
        edges, segments = np.unique(crossing, axis=0, return_inverse=True)
        start, end = self._points[edges.T]
        shares = (level_mm - start[:, 2]) / (end[:, 2] - start[:, 2])
        xy = (start + shares[:, None] * (end - start))[:, :2]
        seen = None if self._measured is None else self._measured[edges].all(axis=1)
        outlines = [
            Outline(xy[chain], None if seen is None else seen[chain], chain[0] == chain[-1])
            for chain in _chains(segments.reshape(-1, 2))
        ]
        return Section(mesh_from_plane, _nested([each for each in outlines if each.length_mm > 0]))


def checked_direction(direction: ArrayLike | str, name: str) -> np.ndarray:
    """A unit vector, from "x", "y", "z" or three numbers."""
    if isinstance(direction, str):
        if direction not in AXIS_NAMES:
            raise InputError(f"{name} must be x, y, z or three numbers, not {direction!r:.40}")
        return np.eye(3)[AXIS_NAMES.index(direction)]
    vector = checked_point(direction, name)
    if not vector.any():
        raise InputError(f"{name} must have a direction, and 0, 0, 0 has none")
    vector = vector / abs(vector).max()
    return vector / np.linalg.norm(vector)


def checked_point(point: ArrayLike, name: str) -> np.ndarray:
    vector = finite_array(point, name)
    if vector.shape != (3,):
        raise InputError(f"{name} must be three numbers, x, y and z, not {point!r:.60}")
    return vector


def _plane_axes(normal: np.ndarray) -> np.ndarray:
    """(3, 3) right-handed columns. Across z they are x and y; across x, y and z; across y, z and x."""
    first = np.eye(3)[(abs(normal).argmax() + 1) % 3]
    first -= (first @ normal) * normal
    first /= np.linalg.norm(first)
    return np.column_stack([first, np.cross(normal, first), normal])


def _chains(segments: np.ndarray) -> Iterator[list[int]]:
    """The segments (K, 2) joined end to end. Open chains come first, so that each is walked whole."""
    neighbours = defaultdict(list)
    for start, end in segments.tolist():
        neighbours[start].append(end)
        neighbours[end].append(start)
    for loose_ends_only in (True, False):
        for start, around in neighbours.items():
            while len(around) % 2 if loose_ends_only else around:
                chain = [start]
                while neighbours[chain[-1]] and (len(chain) == 1 or chain[-1] != start):
                    chain.append(neighbours[chain[-1]].pop())
                    neighbours[chain[-1]].remove(chain[-2])
                yield chain


def _nested(outlines: list[Outline]) -> tuple[Outline, ...]:
    """The widest first. One that lies within an odd number of others is a hole."""
    outlines = sorted(outlines, key=lambda each: -np.linalg.norm(np.ptp(each.xy_mm, axis=0)))
    nested = []
    for rank, outline in enumerate(outlines):
        depth = sum(_surrounds(wider, outline) for wider in outlines[:rank] if wider.is_closed)
        is_hole = outline.is_closed and depth % 2 == 1
        nested.append(Outline(outline.xy_mm, outline.measured, outline.is_closed, is_hole))
    return tuple(nested)


def _surrounds(outer: Outline, inner: Outline) -> bool:
    """Whether the inner one's farthest points each way all lie inside."""
    extremes = inner.xy_mm[[*inner.xy_mm.argmin(axis=0), *inner.xy_mm.argmax(axis=0)]]
    return all(
        cv2.pointPolygonTest((outer.xy_mm - point).astype(np.float32), (0, 0), False) > 0
        for point in extremes
    )
