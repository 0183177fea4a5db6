"""From one image of a projected pattern to a depth for each lit pixel."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from slpattern.compute.threads import usable_cores
from slpattern.decode.decoder import Decoder
from slpattern.decode.detect.image import as_grey
from slpattern.geometry.camera import require_size
from slpattern.geometry.rig import Rig
from slpattern.pattern.spec import Spec
from slpattern.scanning.cloud import Cloud
from slpattern.scanning.dense import appearance, pipeline
from slpattern.scanning.dense.blending import blend
from slpattern.scanning.dense.colour import Painter
from slpattern.scanning.dense.reference import Reference
from slpattern.scanning.dense.stereo import enlarged, new_stereo
from slpattern.scanning.sparse import check_rig, has_moved, scan
from slpattern.scanning.surface import Surface, checked_range

_WORKING_CELL_PX = 9  # an image with larger cells is binned, which loses nothing that the pattern can show
_LEAST_SIDE_PX = 32  # of the working image


class Scanner:
    """Scans with one rig and one pattern. It can be reused, shared among threads and pickled.

    `depth_range_mm` is (near, far), and leaves out all else. `threads` limits how many cores one image takes,
    and changes no result. Raises `InputError` if the rig was calibrated for another size of projector.
    """

    def __init__(
        self,
        rig: Rig,
        spec: Spec,
        *,
        depth_range_mm: tuple[float, float] | None = None,
        threads: int | None = None,
    ) -> None:
        check_rig(rig, spec)
        self.rig = rig
        self.spec = spec
        self._threads = threads
        self._range = None if depth_range_mm is None else checked_range(depth_range_mm)
        self._decoder = Decoder(spec.pattern, threads=threads)
        self._exact_rig = replace(rig, covariance=None, room_from_camera=None)
        self._reference = Reference(rig.projector, spec)
        self._stereo = lru_cache(2)(partial(new_stereo, rig, self._reference))

    def scan(self, image: ArrayLike) -> Surface:
        """The surface in one image; if there is none, an empty one with its `reason`.

        Raises `InputError` if the rig was calibrated for another size of image.
        """
        grey = as_grey(image)
        require_size(self.rig.camera, (grey.shape[1], grey.shape[0]), "rig's camera")
        copies = self._decoder._decode_or_reason(grey)
        cloud = max((scan(found, self.spec, self._exact_rig) for found in copies), key=len)
        with np.errstate(all="ignore"):  # a failed match may hold any number
            surface = self._densify(np.array(image), grey, cloud)
        return surface.within(*self._range) if self._range else surface

    def _corners(self, image: ArrayLike, window: tuple[int, int, int, int] | None = None) -> Cloud:
        """The cloud of corners, without colours. A `window` (left, top, right, bottom) limits the search."""
        grey = as_grey(image)
        require_size(self.rig.camera, grey.shape[::-1], "rig's camera")
        left, top, right, bottom = window or (0, 0, *self.rig.camera.size)
        origin = np.array([left, top])
        copies = [
            replace(found, image_size=self.rig.camera.size, image_points=found.image_points + origin)
            for found in self._decoder._decode_or_reason(np.ascontiguousarray(grey[top:bottom, left:right]))
        ]
        return max((scan(found, self.spec, self.rig) for found in copies), key=len)

    def _densify(self, image: np.ndarray, grey: np.ndarray, cloud: Cloud) -> Surface:
        threads = self._threads or usable_cores()
        cell = self._cell_px(cloud)
        factor = max(round(cell / _WORKING_CELL_PX), 1)
        if min(grey.shape) // factor < _LEAST_SIDE_PX or (cloud.dropped and not cloud):
            return self._empty(cloud)
        anchors, stereo = pipeline.anchor(cloud, self._reference, self._stereo(factor))
        look, pair = appearance.measure(grey, self._reference, stereo, cell / factor, anchors)
        facets = pipeline.cover(pair, self._reference, anchors, threads, islands=not has_moved(cloud))
        pipeline.add_rig_variance(facets, self.rig, stereo)
        depth, sigma = (enlarged(each, factor, grey.shape) for each in blend(pair, facets, threads))
        painter = Painter(image, self._reference, stereo, look, pair.cell)
        warnings = cloud.warnings if cloud else self.rig.warnings
        return Surface(self.rig, depth, sigma, "", warnings, painter) or self._empty(cloud)

    def _cell_px(self, cloud: Cloud) -> float:
        """In the image, of a surface that faces the rig."""
        points = cloud.points_mm[:: len(cloud) // 256 + 1]
        ranges = np.linalg.norm(points - self.rig.projector_in_camera, axis=1) / np.linalg.norm(
            points, axis=1
        )
        zoom = self.rig.camera.matrix[0, 0] / self.rig.projector.matrix[0, 0]
        return float(self.spec.placement.pitch[0] * zoom * (np.median(ranges) if cloud else 1))

    def _empty(self, cloud: Cloud) -> Surface:
        depth, sigma = np.full((2, *self.rig.camera.size[::-1]), np.nan, np.float32)
        reason = (
            cloud.reason
            or f"{len(cloud)} corners were found, but no surface between them matches the pattern"
        )
        return Surface(self.rig, depth, sigma, reason, cloud.warnings)

    def __getstate__(self) -> dict[str, Any]:
        return {"rig": self.rig, "spec": self.spec, "depth_range_mm": self._range, "threads": self._threads}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Scanner.__init__(self, **state)

    def __repr__(self) -> str:
        return f"<Scanner of {self.spec}>"
