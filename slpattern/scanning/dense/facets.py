"""Facets: small round pieces of surface, each a row of a float32 array.

A facet gives the disparity near its centre as a quadric. Disparity is focal length × baseline / z, so that of
a plane is linear, and one unit of it moves the pattern by about a pixel. All is in the working image's
pixels.
"""

from __future__ import annotations

import numpy as np

TERMS = 6

X, Y = 0, 1
"""The centre. That of a matched facet lies where four pixels meet."""
QUADRIC = 2
"""The first of the coefficients of 1, x, y, x², xy and y², from the centre."""
VARIANCE, RIG_VARIANCE = 8, 9
"""Of the disparity at the centre: from the image, and from the rig's calibration."""
REACH = 10
"""The radius within which it gives an answer."""
GREY = 11
"""The image's level halfway from the pattern's black to its white."""
MISFIT = 12
"""The root mean square of the residuals."""

# The rest is set by matching, which gives levels and residuals as shares of the contrast.
EXPECTED = 13
"""The first term of the quadric that was predicted, and that the fit is drawn towards."""
WORST, NOISE = 19, 20
"""The residual at its worst spot, and the part of `MISFIT` that differs from one pixel to the next."""
MODULATION = 21
"""The standard deviation of the reference over the window."""
MOVED = 22
"""How much the last step of the fit changed the levels, as a root mean square."""
AREA = 23
"""Texels to a pixel: negative if the surface faces away from the projector."""
BLUR, RESPONSE = 24, 25
"""By how many pixels² the image is more blurred than the reference, and how much its levels bend."""
CONTRAST = 26
"""White minus black."""
FIELDS = 27


def new_facets(centres: np.ndarray, disparities: np.ndarray) -> np.ndarray:
    """That face the camera."""
    facets = np.zeros((len(centres), FIELDS), np.float32)
    facets[:, :QUADRIC], facets[:, QUADRIC] = centres, disparities
    return facets


def recentre(facets: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Change them to the same quadrics about other centres (N, 2), and return them."""
    x, y = (centres - facets[:, :QUADRIC]).T.astype(np.float32)
    value, by_x, by_y, xx, xy, yy = facets[:, QUADRIC : QUADRIC + TERMS].T
    value += x * (by_x + x * xx + y * xy) + y * (by_y + y * yy)
    by_x += 2 * x * xx + y * xy
    by_y += 2 * y * yy + x * xy
    facets[:, :QUADRIC] = centres
    return facets
