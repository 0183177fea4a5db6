"""A picture of what each stage saw."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from slpattern.decode.detect.candidates import Saddles
from slpattern.decode.detect.pyramid import Pyramid
from slpattern.decode.detect.saddles import BLOCK_PX
from slpattern.decode.detect.seeds import SEED
from slpattern.decode.identify.lattice import ACCEPTED, DOUBTED, REFUTED, UNSEEN
from slpattern.decode.refine.stages import Refined
from slpattern.decode.report.overlay import COLOURS, draw_dots, draw_lines

GREEN, AMBER, BLUE, RED, GREY = (0, 220, 120), (250, 180, 0), (86, 180, 233), (255, 60, 60), (170, 170, 170)
LONGEST_SIDE_PX = 4096  # larger pictures are shrunk, to spare memory
DIMMED = 0.6  # so that the drawing stands out


class Findings(NamedTuple):
    """What the stages gave for one image."""

    pyramid: Pyramid
    saddles: Sequence[Saddles]
    seeds: Sequence[np.void]
    regions: Sequence[Refined]


def stage_pictures(rgb: np.ndarray, findings: Findings) -> dict[str, np.ndarray]:
    """RGB pictures by the name of their stage, in order."""
    backdrop = cv2.convertScaleAbs(rgb, alpha=DIMMED)
    drawers = {"saddles": _saddles, "seeds": _seeds, "grow": _regions, "confirm": _states, "settle": _errors}
    pictures, shrink = {}, LONGEST_SIDE_PX / max(rgb.shape[:2])
    for name, draw in drawers.items():
        picture = backdrop.copy()
        draw(picture, findings)
        if shrink < 1:
            size = [max(round(side * shrink), 1) for side in picture.shape[1::-1]]
            picture = cv2.resize(picture, size, interpolation=cv2.INTER_AREA)
        pictures[name] = picture
    return pictures


def _xy(points: np.ndarray) -> np.ndarray:
    return np.stack([points.real, points.imag], axis=-1)


def _radius(refined: Refined) -> float:
    accepted = refined.region.lattice.sites["state"] == ACCEPTED
    return max(float(np.median(abs(refined.corners["step_u"][accepted]))) / 5, 1.0)


def _saddles(picture: np.ndarray, findings: Findings) -> None:
    """A colour for each level, and larger dots for coarser ones."""
    for level, blocks in reversed(findings.saddles):
        bits = np.unpackbits(blocks["bits"].astype("<i8").view(np.uint8), bitorder="little")
        row, column, y, x = np.nonzero(bits.reshape(*blocks.shape, BLOCK_PX, BLOCK_PX))
        points = (
            np.column_stack([column * BLOCK_PX + x, row * BLOCK_PX + y])
            * findings.pyramid.levels[level]["scale"]
        )
        draw_dots(picture, points, COLOURS[level % len(COLOURS)], 0.6 * max(level, 1))


def _seeds(picture: np.ndarray, findings: Findings) -> None:
    """Each seed's two axes."""
    seeds = np.array(findings.seeds, SEED)
    for step, colour in ((seeds["step_u"], AMBER), (seeds["step_v"], BLUE)):
        draw_lines(picture, _xy(np.column_stack([seeds["point"] - step, seeds["point"] + step])), colour, 2)


def _regions(picture: np.ndarray, findings: Findings) -> None:
    """A colour for each region, and a large white dot where it was located."""
    for number, refined in enumerate(findings.regions):
        lattice, radius = refined.region.lattice, _radius(refined)
        seen = lattice.corners["point"][lattice.sites["state"] > UNSEEN]
        draw_dots(picture, _xy(seen), COLOURS[number % len(COLOURS)], radius)
        draw_dots(picture, _xy(np.array([refined.region.start])), (255, 255, 255), 2.5 * radius)


def _states(picture: np.ndarray, findings: Findings) -> None:
    for refined in findings.regions:
        lattice, radius = refined.region.lattice, _radius(refined)
        states = lattice.sites["state"]
        states = np.where((states == ACCEPTED) & ~refined.estimates["usable"], DOUBTED, states)
        for state, colour in ((UNSEEN, GREY), (REFUTED, RED), (DOUBTED, AMBER), (ACCEPTED, GREEN)):
            points = lattice.corners["point"][states == state]
            draw_dots(picture, _xy(points[abs(points) < 2 * max(picture.shape)]), colour, radius)


def _errors(picture: np.ndarray, findings: Findings) -> None:
    """The expected error: green under 0.05 pixels, amber under 0.2, red beyond."""
    for refined in findings.regions:
        kept = refined.estimates[refined.estimates["usable"]]
        grades = np.digitize(np.sqrt(kept["variance"]), (0.05, 0.2))
        for grade, colour in enumerate((GREEN, AMBER, RED)):
            draw_dots(picture, _xy(kept["point"][grades == grade]), colour, _radius(refined))
