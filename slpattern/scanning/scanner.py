"""From one image of a projected pattern to a depth for each lit pixel."""

from __future__ import annotations

import cv2
import numpy as np
from numpy.typing import ArrayLike

from slpattern.decode.decoder import Decoder
from slpattern.geometry.rays import pixel_rays
from slpattern.geometry.rig import Rig
from slpattern.pattern.spec import Spec
from slpattern.scanning.sparse import check_rig, scan
from slpattern.scanning.surface import Surface, checked_range


class Scanner:
    """Scans with one rig and one pattern. It can be reused, shared among threads and pickled."""

    def __init__(
        self,
        rig: Rig,
        spec: Spec,
        *,
        depth_range_mm: tuple[float, float] | None = None,
        threads: int | None = None,
    ) -> None:
        check_rig(rig, spec)
        self.rig, self.spec = rig, spec
        self._range = checked_range(depth_range_mm or (0, np.inf))
        self._decoder = Decoder(spec.pattern, threads=threads)

    def scan(self, image: ArrayLike) -> Surface:
        """The surface in one image; if there is none, an empty one with its `reason`."""
        cloud = scan(self._decoder.decode(image), self.spec, self.rig)
        triangles, owner = cloud.triangles(), np.full(self.rig.camera.size[::-1], -1, np.int32)
        for number, corners in enumerate(np.rint(cloud.image_points).astype(np.int32)[triangles]):
            cv2.fillConvexPoly(owner, corners, (number,))
        planes = np.vstack([np.linalg.pinv(cloud.points_mm[triangles]).sum(-1), np.full(3, np.nan)])[owner]
        depth = 1 / ((planes[..., :2] * pixel_rays(self.rig.camera)).sum(-1) + planes[..., 2])
        sigma = np.append(cloud.sigma_mm[triangles].mean(axis=1), np.nan)[owner]
        surface = Surface(self.rig, depth.astype("f4"), sigma.astype("f4"), cloud.reason, cloud.warnings)
        return surface.within(*self._range)
