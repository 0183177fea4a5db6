"""A picture of what each stage saw."""

from __future__ import annotations

import cv2
import numpy as np

from slpattern.decode.detect.saddles import saddle_pixels
from slpattern.decode.fit.corner import ACCEPTED, DOUBTED, REFUTED, UNSEEN
from slpattern.decode.pipeline import Run
from slpattern.decode.report.overlay import COLOURS, draw_dots, draw_lines

GREEN, AMBER, BLUE, RED, GREY = (0, 220, 120), (250, 180, 0), (86, 180, 233), (255, 60, 60), (170, 170, 170)
STATE_COLOURS = {ACCEPTED: GREEN, DOUBTED: AMBER, REFUTED: RED, UNSEEN: GREY}
LONGEST_SIDE_PX = 4096  # larger pictures are shrunk, to spare memory
DIMMED = 0.6  # so that the drawing stands out


def stage_pictures(rgb: np.ndarray, runs: list[Run]) -> dict[str, np.ndarray]:
    """RGB pictures by the name of their stage, in order."""
    backdrop = cv2.convertScaleAbs(rgb, alpha=DIMMED)
    drawers = {"saddles": _saddles, "seeds": _seeds, "grow": _regions, "confirm": _states, "settle": _errors}
    pictures, shrink = {}, LONGEST_SIDE_PX / max(rgb.shape[:2])
    for name, draw in drawers.items():
        picture = backdrop.copy()
        for run in runs:
            draw(picture, run)
        if shrink < 1:
            size = [max(round(side * shrink), 1) for side in picture.shape[1::-1]]
            picture = cv2.resize(picture, size, interpolation=cv2.INTER_AREA)
        pictures[name] = picture
    return pictures


def _xy(points: np.ndarray) -> np.ndarray:
    return np.stack([points.real, points.imag], axis=-1)


def _radius(corners: np.ndarray) -> float:
    return max(float(np.median(abs(corners["step_u"]))) / 5, 1.0) if len(corners) else 1.0


def _saddles(picture: np.ndarray, run: Run) -> None:
    """A colour for each level, and larger dots for coarser ones."""
    for level, blocks in sorted(run.saddles.items()):
        colour, points = COLOURS[level % len(COLOURS)], saddle_pixels(blocks) << level
        if level:
            draw_dots(picture, points, colour, 0.6 * level)
        else:
            picture[points[:, 1], points[:, 0]] = colour


def _seeds(picture: np.ndarray, run: Run) -> None:
    """Each seed's two axes."""
    seeds = np.concatenate(run.seeds)
    for step, colour in ((seeds["step_u"], AMBER), (seeds["step_v"], BLUE)):
        draw_lines(picture, _xy(np.column_stack([seeds["point"] - step, seeds["point"] + step])), colour)


def _regions(picture: np.ndarray, run: Run) -> None:
    """A colour for each region, and a large white dot where it was located."""
    seen = run.corners[run.corners["state"] != UNSEEN]
    for number, colour in enumerate(COLOURS):
        draw_dots(picture, _xy(seen["point"][seen["region"] % len(COLOURS) == number]), colour, _radius(seen))
    starts = np.flatnonzero(np.diff(seen["region"], prepend=-1))
    draw_dots(picture, _xy(seen["point"][starts]), (255, 255, 255), 2.5 * _radius(seen))


def _states(picture: np.ndarray, run: Run) -> None:
    for state, colour in reversed(STATE_COLOURS.items()):
        draw_dots(
            picture, _xy(run.corners["point"][run.corners["state"] == state]), colour, _radius(run.corners)
        )


def _errors(picture: np.ndarray, run: Run) -> None:
    """The expected error: green under 0.05 pixels, amber under 0.2, red beyond."""
    kept = run.corners[run.corners["kept"]]
    grades = np.digitize(np.sqrt(kept["best_variance"]), (0.05, 0.2))
    for grade, colour in enumerate((GREEN, AMBER, RED)):
        draw_dots(picture, _xy(kept["point"][grades == grade]), colour, _radius(kept))
