"""Other calibrators, on slpattern's corners. Each gives fx, fy, cx, cy, k1, k2, p1, p2 and k3.

lensboy needs an environment of its own, whose Python runs this file: `python calibration_peers.py
CORNERS.npz`.
"""

from __future__ import annotations

import ast
import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np


class Corners(NamedTuple):
    board_mm: np.ndarray
    """(rows, cols, 3)."""
    pixels: np.ndarray
    """(views, rows · cols, 2); NaN for a corner that is not seen."""
    size: np.ndarray
    focal_px: float
    """For those that need a guess."""

    def views(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """The IDs and the pixels in each."""
        return [(np.flatnonzero(seen := np.isfinite(each[:, 0])), each[seen]) for each in self.pixels]


def opencv(corners: Corners) -> list[float]:
    """`calibrateCameraRO` can measure a board, but only from views that all show the whole of it."""
    import cv2

    points = [np.float32(corners.board_mm.reshape(-1, 3)[ids]) for ids, _ in corners.views()]
    pixels = [np.float32(each) for _, each in corners.views()]
    _, matrix, distortion, *_ = cv2.calibrateCamera(points, pixels, tuple(corners.size.tolist()), None, None)
    return [*matrix[[0, 1, 0, 1], [0, 1, 2, 2]], *distortion.ravel()]


def mrcal(corners: Corners) -> list[float]:
    """With its two terms of board warp, and its rejection of outliers."""
    rows, cols = corners.board_mm.shape[:2]
    lines = [
        f"{n}.png {x} {y} 0".replace("nan nan 0", "- - -")
        for n, view in enumerate(corners.pixels)
        for x, y in view
    ]
    options = (
        f"--corners-cache corners.vnl --object-width-n {cols} --object-height-n {rows} --object-spacing "
        f"{np.diff(corners.board_mm[0, :2, 0])[0] / 1000} --imagersize {corners.size[0]} {corners.size[1]} "
        f"--focal {corners.focal_px} --lensmodel LENSMODEL_OPENCV5 *.png"
    )
    with TemporaryDirectory() as folder:
        Path(folder, "corners.vnl").write_text("\n".join(["# filename x y level", *lines, ""]))
        subprocess.run(
            ["mrcal-calibrate-cameras", *options.split()], cwd=folder, check=True, capture_output=True
        )
        return ast.literal_eval(Path(folder, "camera-0.cameramodel").read_text())["intrinsics"]


def lensboy(corners: Corners, python: str) -> list[float]:
    """With its five terms of board warp."""
    with TemporaryDirectory() as folder:
        np.savez(path := Path(folder, "corners.npz"), **corners._asdict())
        done = subprocess.run([python, __file__, path], check=True, capture_output=True, text=True)
    return json.loads(done.stdout.splitlines()[-1])


def _lensboy(corners: Corners) -> list[float]:
    import lensboy as lb

    width, height = corners.size.tolist()
    frames = [lb.Frame(ids, pixels) for ids, pixels in corners.views()]
    config = lb.OpenCVConfig(height, width, float(corners.focal_px), lb.OpenCVConfig.STANDARD)
    lens = lb.calibrate_camera(corners.board_mm.reshape(-1, 3), frames, config).camera_model
    return [lens.fx, lens.fy, lens.cx, lens.cy, *lens.distortion_coeffs[:5].tolist()]


if __name__ == "__main__":
    print("\n" + json.dumps(_lensboy(Corners(**np.load(sys.argv[1])))))
