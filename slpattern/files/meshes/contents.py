"""What a reader found in a file, and the mesh that it makes."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from slpattern.errors import InputError
from slpattern.files.meshes.limits import require_counts
from slpattern.files.meshes.polygons import triangulate
from slpattern.geometry.immutable import frozen
from slpattern.geometry.mesh import Mesh

_LARGEST = 1e30  # some scanners mark a missing point with the largest float


@dataclass(frozen=True)
class Contents:
    """Unchecked, and in the file's unit."""

    points: np.ndarray
    corners: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int32))
    """The points of the first face, then those of the second, and so on, counted from 0."""
    sizes: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int32))
    """How many corners each face has."""
    normals: np.ndarray | None = None
    colours: np.ndarray | None = None
    sigma_mm: np.ndarray | None = None
    measured: np.ndarray | None = None
    unit_mm: float | None = None
    """If the file states its own."""

    def mesh(self, unit_mm: float) -> Mesh:
        """Without the points that are not numbers, their faces, and triangles that name a point twice."""
        known = (np.abs(self.points) < _LARGEST).all(axis=1)
        if not known.any():
            raise InputError(
                "has no points: none of its coordinates are numbers" if len(known) else "has no points"
            )
        kept = slice(None) if known.all() else known
        triangles = self._triangles(known)
        if not known.all():
            triangles = (np.cumsum(known, dtype=np.int32) - 1)[triangles]
        return Mesh(
            frozen(np.multiply(self.points[kept], self.unit_mm or unit_mm, dtype=float)),
            triangles,
            normals=None if self.normals is None else _unit_vectors(self.normals[kept]),
            colours=None if self.colours is None else _bytes(self.colours[kept]),
            sigma_mm=None if self.sigma_mm is None else self.sigma_mm[kept].astype(np.float32),
            measured=None if self.measured is None else self.measured[kept] != 0,
        )

    def _triangles(self, known: np.ndarray) -> np.ndarray:
        corners = self.corners
        sizes = self.sizes
        require_counts(triangles=len(corners) - 2 * len(sizes))
        sound = (corners >= 0) & (corners < len(known))
        if corners.dtype.kind == "f":
            sound &= corners == np.floor(corners)
        if not sound.all():
            face = np.searchsorted(np.cumsum(sizes), np.argmin(sound), "right") + 1
            raise InputError(f"is damaged: face {face:,} names a point that is not among its {len(known):,}")
        corners = corners.astype(np.int32, copy=False)
        whole = sizes >= 3
        if not known.all():
            whole[np.searchsorted(np.cumsum(sizes), np.flatnonzero(~known[corners]), "right")] = False
        if not whole.all():
            corners = corners[np.repeat(whole, sizes)]
            sizes = sizes[whole]
        triangles = triangulate(self.points, corners, sizes)
        a, b, c = triangles.T
        distinct = (a != b) & (b != c) & (c != a)
        return triangles if distinct.all() else triangles[distinct]


def _unit_vectors(normals: np.ndarray) -> np.ndarray | None:
    """None unless each has a direction: programs write zeros or NaN for those that they lack."""
    lengths = np.sqrt(np.einsum("ij,ij->i", normals, normals, dtype=float))[:, None]
    return (
        np.divide(normals, lengths, dtype=np.float32)
        if ((lengths > 0) & (lengths < _LARGEST)).all()
        else None
    )


def _bytes(colours: np.ndarray) -> np.ndarray:
    """Colours run up to 1, 255 or 65535, and wide types often hold the narrow range."""
    if colours.dtype == np.uint8:
        return colours
    values = np.nan_to_num(colours.astype(np.float32), posinf=0, neginf=0)
    is_fraction = colours.dtype.kind == "f" and values.max() < 2
    white = 1 if is_fraction else 255 if values.max() < 256 else 65535
    return np.rint(np.clip(values / white, 0, 1) * 255).astype(np.uint8)
