"""How the pattern looks in one image: the camera's response, the projector's, and the blur."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from slpattern.scanning.dense.acceptance import fit, inside
from slpattern.scanning.dense.facets import Facets
from slpattern.scanning.dense.matching import Pair, new_pair
from slpattern.scanning.dense.reference import BLURS, Reference
from slpattern.scanning.dense.stereo import Stereo, binned

_DISPLAY_GAMMA = 2.2
_PROBES = 96
_ANTIALIAS_PX = 0.5  # of the working image
_USUAL_BLUR = 4
_BENT = 0.35  # a linear camera, taken for one with a display's gamma, gives twice this


class Appearance(NamedTuple):
    """Matching allows for what a real device differs from these."""

    camera_gamma: float = _DISPLAY_GAMMA
    projector_gamma: float = _DISPLAY_GAMMA
    blur: int = _USUAL_BLUR
    """An index of `BLURS`."""


def linear(image: np.ndarray, gamma: float) -> np.ndarray:
    """As float32 that is in proportion to light, and at most 1."""
    if image.dtype == np.uint8:
        return cv2.LUT(image, np.linspace(0, 1, 256, dtype=np.float32) ** gamma)
    levels = np.maximum(image, 0, dtype=np.float32)
    return cv2.pow(levels / np.float32(levels.max() or 1), gamma)


def working_image(grey: np.ndarray, gamma: float, factor: int) -> np.ndarray:
    """Linear, and binned without aliasing."""
    light = linear(grey, gamma)
    return light if factor == 1 else binned(cv2.GaussianBlur(light, (0, 0), _ANTIALIAS_PX * factor), factor)


def measure(
    grey: np.ndarray, reference: Reference, stereo: Stereo, cell: float, anchors: Facets
) -> tuple[Appearance, Pair]:
    """By matching some of the anchors, which are the facets at the corners."""
    look = Appearance()
    image = working_image(grey, look.camera_gamma, stereo.factor)

    def paired(look: Appearance) -> Pair:
        return new_pair(image, reference.image(look.projector_gamma, look.blur), stereo, cell, reference.cell)

    def probed(look: Appearance) -> Facets:
        """One facet, with the median of each field."""
        pair = paired(look)
        probes = chosen.recentred(inside(pair, chosen.centres))
        probes.misfit = 0
        fit(pair, probes, 1)
        return Facets(np.median(np.nan_to_num(probes.table), axis=0, keepdims=True))

    whole = anchors[anchors.misfit >= 0]
    chosen = whole[:: len(whole) // _PROBES + 1]
    if len(chosen):
        usual = probed(look)
        if usual.response[0] > _BENT:
            look = look._replace(camera_gamma=1.0)
            image = working_image(grey, look.camera_gamma, stereo.factor)
            usual = probed(look)
        variance = BLURS[look.blur] ** 2 + usual.blur[0] / cell**2
        look = look._replace(blur=int(abs(BLURS**2 - variance).argmin()))
        look = min(look, look._replace(projector_gamma=1.0), key=lambda each: probed(each).misfit[0])
    return look, paired(look)
