"""The dictionaries of ArUco markers, whose bits come from OpenCV."""

from __future__ import annotations

from functools import cache

import numpy as np

from slpattern.errors import InputError

FAMILIES = (
    *(tuple(f"{side}X{side}_{count}" for count in (50, 100, 250, 1000)) for side in (4, 5, 6, 7)),
    ("ARUCO_ORIGINAL",),
    ("ARUCO_MIP_36H12",),
    ("APRILTAG_16H5",),
    ("APRILTAG_25H9",),
    ("APRILTAG_36H10",),
    ("APRILTAG_36H11",),
)
"""In a family, each dictionary is the start of the next."""
NAMES = tuple(name for family in FAMILIES for name in family)


def dictionary_name(given: object) -> str:
    """The one of `NAMES` that is meant, in any case, and with or without "DICT_"."""
    name = str(given).strip().upper().removeprefix("DICT_")
    if name not in NAMES:
        raise InputError(f"unknown dictionary {given!r:.40}; give one of {', '.join(NAMES)}")
    return name


@cache
def marker_bits(name: str) -> np.ndarray:
    """(markers, side, side) int8, read-only: each marker without its black border. 1 is white."""
    import cv2

    dictionary = cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, f"DICT_{name}"))
    side = dictionary.markerSize
    markers = [dictionary.generateImageMarker(id_, side + 2) for id_ in range(len(dictionary.bytesList))]
    bits = (np.array(markers)[:, 1:-1, 1:-1] > 0).astype(np.int8)
    bits.setflags(write=False)
    return bits
