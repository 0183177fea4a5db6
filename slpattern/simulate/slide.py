"""What a projector is given to show."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from slpattern.errors import InputError
from slpattern.pattern.spec import Spec
from slpattern.simulate.picture import Picture


@dataclass(frozen=True, eq=False)
class Slide:
    """A whole frame, (height, width) uint8, and where the cells lie in it."""

    frame: np.ndarray
    cells: tuple[int, int]
    to_pixels: Callable[[np.ndarray], np.ndarray]


@lru_cache(maxsize=2)
def slide_of(projected: Spec | Picture, size: tuple[int, int]) -> Slide:
    """The slide for a projector of (width, height)."""
    has = f"the rig's projector, which has {size[0]}×{size[1]} pixels"
    if isinstance(projected, Spec):
        if projected.projector_size != size:
            raise InputError(f"projected must be a spec for {has}")
        return Slide(projected.render(), projected.cells, projected.to_units)
    picture_size = np.array(projected.image.shape[::-1])
    spare = size - picture_size
    if spare.min() < 0:
        raise InputError(f"the picture is too large for {has}")
    offset, pitch = spare // 2, picture_size / projected.cells
    frame = np.pad(projected.image, np.column_stack([offset, spare - offset])[::-1])
    return Slide(frame, projected.cells, lambda points: points * pitch + offset - 0.5)
