"""The placed views as one body of evidence: where the surface is, and where there is nothing."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from slpattern.errors import InputError
from slpattern.geometry.motion import transform
from slpattern.registration.merging.fusion.pipeline import SURFEL_PITCH
from slpattern.registration.merging.surfels import Surfels, cube_keys, numbered, pieces_of
from slpattern.registration.merging.views import View

_VOXEL = 1.5  # spacings of the scans' points
_MISFITS = 2.5  # the least voxel for scans that disagree, lest each get a surface of its own
_FINEST = 0.5  # of that voxel: the scans would leave gaps in a finer grid
_COARSEST = 0.25  # of a view's size
_VIEWS_AT_ONCE = 16
_MOST_SIGHTS = 32  # more show little more to be empty
_EMPTY_BY = 3.0  # voxels: how far a camera must have seen past a surfel to speak against it
_PIECE_GAP = 8.0  # voxels
_LEAST_PIECE = 0.01  # of the surface: a smaller separate piece is debris
_CONFIRMED = 0.2  # of a separate piece: the share that a second view must have too
_UNDERFOOT = 6.0  # voxels: the subject stands on a plane that it comes so near to
_SAME_PLANE = 2.0  # voxels


@dataclass(frozen=True, eq=False)
class Union:
    views: Mapping[int, View]
    poses: Mapping[int, np.ndarray]
    """model_from_scan, of the views that count."""

    def voxel_mm(self, wanted: float | None, misfit_mm: float) -> float:
        """The one that is wanted, or else the finest that the views fill and in which they meet."""
        usual = _VOXEL * float(np.median([self.views[index].spacing_mm for index in self.poses]))
        coarsest = max(usual, _COARSEST * max(self.views[index].patches.size for index in self.poses))
        if wanted is not None and not _FINEST * usual <= wanted <= coarsest:
            raise InputError(
                f"for these scans a voxel must be from {_FINEST * usual:.2g} to {coarsest:.2g} mm, "
                f"not {wanted:g}"
            )
        return max(usual, _MISFITS * misfit_mm) if wanted is None else float(wanted)

    def surfels(self, voxel_mm: float) -> Surfels:
        """Those of all views, pooled; without specks, and without what two cameras saw through."""
        parts: list[Surfels] = []
        for index, pose in self.poses.items():
            parts.append(self.views[index].surfels.moved(pose))
            if len(parts) > _VIEWS_AT_ONCE:
                parts = [Surfels.joined(parts).pooled(SURFEL_PITCH * voxel_mm)]
        surfels = Surfels.joined(parts).pooled(SURFEL_PITCH * voxel_mm)
        against = np.zeros(len(surfels), int)
        for clearance in self._clearances(surfels.xyz):
            against += clearance > _EMPTY_BY * voxel_mm
        return self._without_debris(surfels[against < 2], voxel_mm)

    def clearance(self, xyz: np.ndarray) -> np.ndarray:
        """(N,) the farthest that any camera saw past each point."""
        farthest = np.zeros(len(xyz))
        for clearance in self._clearances(xyz):
            np.maximum(farthest, clearance, out=farthest)
        return farthest

    def tables(self, surfels: Surfels, voxel_mm: float) -> list[np.ndarray]:
        """The distinct planes (4,) of the backdrops that the subject stood on."""
        some = surfels.xyz[:: len(surfels) // 20_000 + 1]
        groups: list[list[np.ndarray]] = []
        for index, pose in self.poses.items():
            for plane in self.views[index].backdrop.planes:
                equation = plane.equation @ np.linalg.inv(pose)
                lowest = np.quantile(some @ equation[:3] + equation[3], 0.001)
                if not -voxel_mm < lowest < _UNDERFOOT * voxel_mm:
                    continue
                gaps = [
                    abs(some @ (equation - each[0])[:3] + (equation - each[0])[3]).max() for each in groups
                ]
                if min(gaps, default=np.inf) < _SAME_PLANE * voxel_mm:
                    groups[int(np.argmin(gaps))].append(equation)
                else:
                    groups.append([equation])
        means = [np.mean(group, axis=0) for group in groups]
        return [mean / np.linalg.norm(mean[:3]) for mean in means]

    def _without_debris(self, surfels: Surfels, voxel_mm: float) -> Surfels:
        """The largest piece, and the others that are no specks and that several views have in one place.

        What did not move with the subject lands elsewhere for each view.
        """
        cubes, first = numbered(cube_keys(surfels.xyz, _PIECE_GAP * voxel_mm / 2))
        places = surfels[first]
        pieces = pieces_of(places.xyz, _PIECE_GAP * voxel_mm)
        sizes = np.bincount(pieces)
        is_kept = np.arange(len(sizes)) == sizes.argmax()
        for piece in np.flatnonzero(~is_kept & (sizes > _LEAST_PIECE * len(places))):
            witnesses = self._witnesses(places.xyz[pieces == piece], voxel_mm)
            is_kept[piece] = np.mean(witnesses >= min(2, len(self.poses))) > _CONFIRMED
        return surfels[is_kept[pieces][cubes]]

    def _witnesses(self, xyz: np.ndarray, voxel_mm: float) -> np.ndarray:
        """(N,) how many views have a surface at each point."""
        counts = np.zeros(len(xyz), int)
        for index, pose in self.poses.items():
            patches = self.views[index].patches
            closest = patches.closest(transform(np.linalg.inv(pose), xyz), 2 * patches.pitch)
            counts += closest.found & (abs(closest.distances) < voxel_mm / 2)
        return counts

    def _clearances(self, xyz: np.ndarray) -> Iterator[np.ndarray]:
        placed = list(self.poses)
        for index in placed[:: (len(placed) - 1) // _MOST_SIGHTS + 1]:
            if sight := self.views[index].sight:
                yield sight.clearance(transform(np.linalg.inv(self.poses[index]), xyz))
