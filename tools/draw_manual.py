"""Remake the pictures of the README and the manual in docs/images, with the virtual camera.

python tools/draw_manual.py DIR     DIR is the folder that `slpattern demo --out DIR` has left.
"""

from __future__ import annotations

import sys
from pathlib import Path

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

import slpattern as sl
from slpattern import simulate
from slpattern.geometry.motion import motion_about
from slpattern.plots.motion import draw_motion
from slpattern.simulate.freestanding import Freestanding

IMAGES = Path(__file__).parents[1] / "docs" / "images"
WIDTH_PX = 900  # about that of a page on GitHub
GAP_PX, TITLE_PX = 8, 28
COLOURS = 256  # a palette makes the files a third of the size
ORANGE, PALE_ORANGE = (235, 110, 0), (255, 225, 190)

CELL_PX = 40
SHOWN_ROWS, SHOWN_COLS = 6, 11
WINDOW_ROW, WINDOW_COL = 2, 6

FRAMES, FRAME_S = 36, 0.33
BREATH_MM, BREATH_S = 4.0, 4.0
SLIP_S, SLIP_MM, SLIP_DEG = (6.0, 8.0), np.array([5.0, -1.5, 0]), np.array([0, 0, 1.4])
TOLERANCE_MM, TOLERANCE_DEG = 3, 1


def main(demo: Path) -> None:
    save("window.png", window())
    save("views.png", views(demo))
    save("calibration.png", calibration(demo))
    save("poses.png", poses(demo))
    save("scan.png", scan(demo))
    save("motion.png", motion())
    save("model.png", side_by_side({"Seven scans, merged": sl.read_image(demo / "model.png")}))


def window() -> np.ndarray:
    """An array's symbols beside their pattern, with one window outlined in both."""
    pattern = sl.design(cols=SHOWN_COLS, rows=SHOWN_ROWS)
    drawn = Image.fromarray(pattern.render(cell_px=CELL_PX)).convert("RGB")
    array = Image.new("RGB", drawn.size, (244, 244, 244))
    outline = CELL_PX * np.array([WINDOW_COL, WINDOW_ROW, WINDOW_COL + 2, WINDOW_ROW + pattern.window])
    ImageDraw.Draw(array).rectangle(outline.tolist(), fill=PALE_ORANGE)
    for (row, col), symbol in np.ndenumerate(pattern.symbols):
        middle = (CELL_PX * (col + 0.5), CELL_PX * (row + 0.5))
        ImageDraw.Draw(array).text(middle, str(symbol), "black", ImageFont.load_default(20), anchor="mm")
    for picture in (array, drawn):
        ImageDraw.Draw(picture).rectangle(outline.tolist(), outline=ORANGE, width=4)
    return side_by_side(
        {
            f"The array: each {pattern.window} x 2 window occurs once": np.asarray(array),
            "The pattern: two marks for each symbol": np.asarray(drawn),
        }
    )


def views(demo: Path) -> np.ndarray:
    paths = sorted((demo / "views").iterdir())
    rows = [{path.name: sl.read_image(path) for path in half} for half in (paths[:5], paths[5:])]
    return np.vstack([side_by_side(row) for row in rows])


def calibration(demo: Path) -> np.ndarray:
    board = sl.load_spec(demo / "board.json")
    decoder = sl.Decoder(board)
    found = [decoder.decode(sl.read_image(path)) for path in sorted((demo / "views").iterdir())]
    result = sl.calibrate_camera(found, board)
    return side_by_side(
        {"coverage.png": result.draw_coverage(), "uncertainty.png": result.draw_uncertainty()}
    )


def poses(demo: Path) -> np.ndarray:
    return side_by_side(
        {f"Projector {state}": sl.read_image(demo / "poses" / f"01-{state}.png") for state in ("off", "on")}
    )


def scan(demo: Path) -> np.ndarray:
    return side_by_side(
        {
            "One photograph": sl.read_image(demo / "torso.png"),
            "Its depth": sl.read_image(demo / "surface.png"),
        }
    )


def motion() -> np.ndarray:
    """The chart of a torso that breathes, and slips out of tolerance."""
    rig = simulate.example_rig(camera_size=(640, 480), projector_size=(640, 360))
    beam = sl.Spec.for_projector((640, 360), cell_px=12, member=1)
    scanner = sl.Scanner(rig, beam)
    times_s = FRAME_S * np.arange(FRAMES)
    images = [torso_at(time_s, rig, beam) for time_s in times_s]
    tracker = sl.Tracker(scanner, scanner.scan(images[0]), height_region=[(280, 270), (360, 330)])
    frames = [tracker.track(image) for image in images]
    rows = [[*each.alignment.shift_mm, *each.alignment.angles_deg, each.height_mm] for each in frames]
    return draw_motion(
        times_s,
        np.array(rows),
        bad=np.array([not each for each in frames]),
        limits=np.repeat([TOLERANCE_MM, TOLERANCE_DEG], 3),
        size_px=(WIDTH_PX, 450),
    )


def torso_at(time_s: float, rig: sl.Rig, beam: sl.Spec) -> np.ndarray:
    slipped = np.interp(time_s, SLIP_S, (0, 1))
    move = motion_about(np.array([0, 0, 1000.0]), slipped * SLIP_MM, slipped * SLIP_DEG)
    torso = simulate.torso(breath_mm=BREATH_MM * np.sin(np.pi * time_s / BREATH_S) ** 2)
    return simulate.photograph(rig, Freestanding.of(torso, move), projected=beam, draft=True).image


def side_by_side(pictures: dict[str, np.ndarray]) -> np.ndarray:
    """The pictures at one height under their titles, as wide as a page."""
    aspects = [picture.shape[1] / picture.shape[0] for picture in pictures.values()]
    height = int((WIDTH_PX - GAP_PX * (len(pictures) + 1)) / sum(aspects))
    sheet = Image.new("RGB", (WIDTH_PX, TITLE_PX + height + GAP_PX), "white")
    left = GAP_PX
    for (title, picture), aspect in zip(pictures.items(), aspects, strict=True):
        small = cv2.resize(picture, (int(aspect * height), height), interpolation=cv2.INTER_AREA)
        sheet.paste(Image.fromarray(small), (left, TITLE_PX))
        ImageDraw.Draw(sheet).text(
            (left, TITLE_PX / 2), title, "black", ImageFont.load_default(16), anchor="lm"
        )
        left += small.shape[1] + GAP_PX
    return np.asarray(sheet)


def save(name: str, picture: np.ndarray) -> None:
    Image.fromarray(picture).quantize(COLOURS, kmeans=2).save(IMAGES / name, optimize=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
