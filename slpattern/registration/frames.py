"""A frame of a video as the tracker takes it: a few thousand samples, and its dense scan on demand."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from slpattern.geometry.rig import Rig
from slpattern.registration.surfaces.comparison import DeferredScan
from slpattern.registration.surfaces.shapes.samples import GridSamples, grid_samples
from slpattern.scanning.cloud import Cloud
from slpattern.scanning.surface import Surface

Window = tuple[int, int, int, int]
"""Left, top, right and bottom, in pixels."""

_PIXEL_SAMPLES = 6000  # in a window. A scan has about as many independent depths as it has corners


@dataclass(frozen=True, eq=False)
class ScannedFrame:
    samples: GridSamples
    rig: Rig
    """The one that it was scanned with, which differs from the scanner's if it had to be mended."""
    warnings: tuple[str, ...]
    source: Surface | DeferredScan

    @property
    def surface(self) -> Surface:
        return self.source.surface if isinstance(self.source, DeferredScan) else self.source


def of_corners(cloud: Cloud, scan: DeferredScan) -> ScannedFrame:
    """The corners lie on the pattern's grid."""
    cells = np.rint(cloud.pattern_points).astype(int)
    cols, rows = (cells - cells.min(axis=0, initial=cells.max(initial=0))).T
    grid = np.full((rows.max(initial=0) + 3, cols.max(initial=0) + 3, 4), np.nan)
    grid[rows + 1, cols + 1, :3] = cloud.points_mm
    grid[rows + 1, cols + 1, 3] = cloud.sigma_mm
    samples = grid_samples(grid[..., :3], grid[..., 3], cloud.viewpoint.position_mm)
    return ScannedFrame(samples, cloud.rig, cloud.warnings, scan)


def of_pixels(surface: Surface, window: Window) -> ScannedFrame:
    """Evenly spaced pixels of the window."""
    left, top, right, bottom = window
    step = max(round(np.sqrt(surface.valid[top:bottom, left:right].sum() / _PIXEL_SAMPLES)), 1)
    part = np.s_[top // step : bottom // step + 1, left // step : right // step + 1]
    sigma = surface.sigma_mm[::step, ::step]
    samples = grid_samples(surface.point_grid(step)[part], sigma[part], surface.viewpoint.position_mm)
    return ScannedFrame(samples, surface.rig, surface.warnings, surface)
