"""From one image of a projected pattern to a depth for each lit pixel."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from slpattern.compute.threads import usable_cores
from slpattern.decode.decoder import Decoder
from slpattern.decode.detect.image import as_grey
from slpattern.errors import InputError
from slpattern.geometry.camera import require_size
from slpattern.geometry.findings import Finding
from slpattern.geometry.immutable import frozen
from slpattern.geometry.rig import Rig
from slpattern.pattern.spec import Spec
from slpattern.scanning.cloud import Cloud
from slpattern.scanning.coverage import missed_surface
from slpattern.scanning.dense import appearance, pipeline
from slpattern.scanning.dense.blending import blend
from slpattern.scanning.dense.colour import Painter
from slpattern.scanning.dense.reference import Reference
from slpattern.scanning.dense.stereo import enlarged, new_stereo
from slpattern.scanning.depth_range import checked_range
from slpattern.scanning.fringes.pipeline import scan_fringes
from slpattern.scanning.fringes.sequence import Named, find_sequence
from slpattern.scanning.sparse import Triangulation, best_copy, check_rig
from slpattern.scanning.surface import Surface

_WORKING_CELL_PX = 9  # an image with larger cells is binned, which loses nothing that the pattern can show
_LEAST_SIDE_PX = 32  # of the working image
_RESOLUTION_CELLS = 1.0  # a groove of this width keeps half of its depth
_SAMPLES = 256  # corners: enough for the usual size of a cell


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
        self._reference = lru_cache(2)(partial(Reference, spec=spec))

    def scan(self, image: ArrayLike) -> Surface:
        """The surface in one image; if there is none, an empty one with its `reason`.

        The image also tests the rig. If it has moved, the surface is made with a mended one, and warns.
        Raises `InputError` if the rig was calibrated for another size of image.
        """
        grey = self._checked_grey(image)
        corners = best_copy(self._decoder.decode_or_reason(grey), self.spec, self.rig)
        with np.errstate(all="ignore"):  # a failed match may hold any number
            surface = self._densify(np.array(image), grey, corners)
        return surface.within(*self._range) if self._range else surface

    def scan_frames(self, photographs: Iterable[ArrayLike]) -> Surface:
        """The surface of a still subject at the camera's full detail, from photographs of `spec.frames()`.

        They may come in any order, and be the frames of a video. The surface warns of frames that are
        missing, repeated or foreign. Where the subject or the light changed, it is that of `scan`, and warns.
        """
        if isinstance(photographs, np.ndarray) and photographs.shape[:2] == self.rig.camera.size[::-1]:
            raise InputError("scan_frames takes a list of photographs; for one, there is scan")
        named = [(f"photograph {number}", each) for number, each in enumerate(photographs, start=1)]
        return self._scan_named(lambda: named)

    def _scan_named(self, photographs: Named) -> Surface:
        sequence = find_sequence(photographs, self.spec, self.rig.camera, self._decoder)
        corners = best_copy(sequence.copies, self.spec, self.rig)
        frames = [each for each in sequence.frames if each]
        if not (frames and corners.cloud):
            return self._empty(corners.cloud)
        one_frame = partial(self._densify, frames[0].image.copy(), frames[0].grey, corners)
        with np.errstate(all="ignore"):
            if len(frames) < len(sequence.frames):
                surface = one_frame()
            else:
                cell_px = self._cell_px(corners.cloud)
                surface = scan_fringes(
                    frames, corners, self.spec, cell_px, one_frame, self._threads or usable_cores()
                )
        surface = replace(surface, warnings=sequence.warnings + surface.warnings)
        return surface.within(*self._range) if self._range else surface

    def _corners(self, image: ArrayLike, window: tuple[int, int, int, int] | None = None) -> Cloud:
        """The cloud of corners, without colours. A `window` (left, top, right, bottom) limits the search."""
        grey = self._checked_grey(image)
        left, top, right, bottom = window or (0, 0, *self.rig.camera.size)
        origin = np.array([left, top])
        copies = [
            replace(found, image_size=self.rig.camera.size, image_points=found.image_points + origin)
            for found in self._decoder.decode_or_reason(np.ascontiguousarray(grey[top:bottom, left:right]))
        ]
        cloud = best_copy(copies, self.spec, self.rig).cloud
        return cloud.within(*self._range) if self._range else cloud

    def _checked_grey(self, image: ArrayLike) -> np.ndarray:
        grey = as_grey(image)
        require_size(self.rig.camera, grey.shape[::-1], "rig's camera")
        return grey

    def _densify(self, image: np.ndarray, grey: np.ndarray, corners: Triangulation) -> Surface:
        cloud = corners.cloud
        rig = cloud.rig
        threads = self._threads or usable_cores()
        cell = self._cell_px(cloud)
        factor = max(round(cell / _WORKING_CELL_PX), 1)
        if min(grey.shape) // factor < _LEAST_SIDE_PX or (cloud.dropped and not cloud):
            return self._empty(cloud)
        reference = self._reference(rig.projector)
        stereo = new_stereo(rig, reference, factor)
        anchors, stereo = pipeline.anchor(corners, reference, stereo, cell / factor)
        look, pair = appearance.measure(grey, reference, stereo, cell / factor, anchors)
        facets = pipeline.cover(pair, reference, anchors, threads)
        pipeline.add_rig_variance(facets, rig, stereo)
        depth, sigma = (frozen(enlarged(each, factor, grey.shape)) for each in blend(pair, facets, threads))
        painter = Painter(image, reference, stereo, look, pair.cell)
        step = max(int(cell / 2), 1)
        missed = missed_surface(grey, np.isfinite(depth[::step, ::step]), cell)
        warnings = (cloud.warnings if cloud else rig.warnings) + missed
        surface = Surface(rig, depth, sigma, "", warnings, painter, _RESOLUTION_CELLS * cell)
        return surface or self._empty(cloud)

    def _cell_px(self, cloud: Cloud) -> float:
        """In the image, of a surface that faces the rig."""
        cell_px = (
            self.spec.placement.pitch[0] * self.rig.camera.matrix[0, 0] / self.rig.projector.matrix[0, 0]
        )
        if not cloud:
            return float(cell_px)
        points = cloud._points_in_camera[:: len(cloud) // _SAMPLES + 1]
        from_projector = np.linalg.norm(points - self.rig.projector_in_camera, axis=1)
        return float(cell_px * np.median(from_projector / np.linalg.norm(points, axis=1)))

    def _empty(self, cloud: Cloud) -> Surface:
        nothing = frozen(np.full(self.rig.camera.size[::-1], np.nan, np.float32))
        text = f"{len(cloud)} corners were found, but no surface between them matches the pattern"
        reason = cloud.reason or Finding("no_surface", text, corners=len(cloud))
        return Surface(cloud.rig, nothing, nothing, reason, cloud.warnings)

    def __getstate__(self) -> dict[str, Any]:
        return {"rig": self.rig, "spec": self.spec, "depth_range_mm": self._range, "threads": self._threads}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Scanner.__init__(self, **state)

    def __repr__(self) -> str:
        return f"<Scanner of {self.spec}>"
