"""Facets: small round pieces of surface.

A facet gives the disparity near its centre as a quadric. Disparity is focal length × baseline / z, so that of
a plane is linear, and one unit of it moves the pattern by about a pixel. Lengths are in the working image's
pixels.
"""

from __future__ import annotations

import numpy as np

from slpattern.scanning.dense import columns


class _Field:
    """A view of one column of the table, or of several."""

    def __init__(self, first: int, count: int = 1) -> None:
        self._index = first if count == 1 else slice(first, first + count)

    def __get__(self, facets: Facets, owner: type) -> np.ndarray:
        return facets.table[:, self._index]

    def __set__(self, facets: Facets, values: np.ndarray | float) -> None:
        facets.table[:, self._index] = values


class Facets:
    """A float32 table with a row for each facet. Matching gives levels as shares of the contrast."""

    centres = _Field(columns.X, 2)
    """That of a matched facet lies where four pixels meet."""
    quadric = _Field(columns.DISPARITY, columns.TERMS)
    """The coefficients of 1, x, y, x², xy and y², from the centre."""
    disparity = _Field(columns.DISPARITY)
    curvature = _Field(columns.CURVE_XX, 3)
    variance = _Field(columns.VARIANCE)
    """Of the disparity at the centre, from the image."""
    rig_variance = _Field(columns.RIG_VARIANCE)
    """Likewise, from the rig's calibration."""
    reach = _Field(columns.REACH)
    """The radius within which it gives an answer."""
    grey = _Field(columns.GREY)
    """The image's level halfway from the pattern's black to its white."""
    misfit = _Field(columns.MISFIT)
    """The root mean square of the residuals."""
    predicted = _Field(columns.PREDICTED, columns.TERMS)
    """The quadric that the fit is drawn towards."""
    worst_spot = _Field(columns.WORST_SPOT)
    """The largest mean of five neighbouring residuals."""
    noise = _Field(columns.NOISE)
    """The part of `misfit` that differs from one pixel to the next."""
    modulation = _Field(columns.MODULATION)
    """The standard deviation of the reference over the window."""
    last_step = _Field(columns.LAST_STEP)
    """How much the last step of the fit changed the levels, as a root mean square."""
    area = _Field(columns.AREA)
    """Texels to a pixel: negative if the surface faces away from the projector."""
    blur = _Field(columns.BLUR)
    """By how many pixels² the image is more blurred than the reference."""
    response = _Field(columns.RESPONSE)
    """How much the image's levels bend from the reference's."""
    contrast = _Field(columns.CONTRAST)
    """White minus black, in the image's levels."""

    def __init__(self, table: np.ndarray | None = None) -> None:
        self.table = np.zeros((0, columns.COUNT), np.float32) if table is None else table

    @classmethod
    def facing_camera(cls, centres: np.ndarray, disparities: np.ndarray) -> Facets:
        facets = cls(np.zeros((len(centres), columns.COUNT), np.float32))
        facets.centres = centres
        facets.disparity = disparities
        return facets

    @classmethod
    def joined(cls, *parts: Facets) -> Facets:
        return cls(np.vstack([part.table for part in parts])) if parts else cls()

    def recentred(self, centres: np.ndarray) -> Facets:
        """The same quadrics about other centres (N, 2)."""
        moved = Facets(self.table.copy())
        x, y = (centres - self.centres).T.astype(np.float32)
        value, by_x, by_y, xx, xy, yy = moved.quadric.T
        value += x * (by_x + x * xx + y * xy) + y * (by_y + y * yy)
        by_x += 2 * x * xx + y * xy
        by_y += 2 * y * yy + x * xy
        moved.centres = centres
        return moved

    def __getitem__(self, rows: np.ndarray | slice) -> Facets:
        return Facets(self.table[rows])

    def __len__(self) -> int:
        return len(self.table)
