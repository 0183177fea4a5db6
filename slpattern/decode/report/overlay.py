"""What was found, over the image."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from numpy.typing import ArrayLike

from slpattern.decode.detect.image import as_rgb
from slpattern.decode.detection import Detection
from slpattern.plots.corners import COLOURS, draw_lattice


def draw_overlay(image: ArrayLike, detections: Sequence[Detection]) -> np.ndarray:
    """An RGB uint8 copy of the image, with each corner, the lattice that joins them, and some (u, v)."""
    picture = as_rgb(image)
    for found, colour in zip(filter(None, detections), cycle(COLOURS)):
        uv = np.rint(found.pattern_points).astype(int)
        draw_lattice(picture, uv, found.image_points, found.region_index, colour)
    return picture
