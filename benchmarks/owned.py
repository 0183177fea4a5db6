"""Calibrate from folders of photographs of a chessboard or a ChArUco board, beside OpenCV at its best.

    python benchmarks/owned.py FOLDER [FOLDER ...] [--spec SPEC] [--model fisheye] [--quick]

There is no truth, so each half of the views is predicted from the other, with only the board's pose fitted.
The figure is the median miss. OpenCV is told the board that slpattern identifies. It gets the best of its
ways to place corners, and `calibrateCameraRO` where every view shows the whole board.
"""

from __future__ import annotations

import argparse
import math
import statistics
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from measure import timed
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation
from tables import milliseconds, number, print_table

import slpattern as sl

_QUICK_IMAGES = 16
_TIMED_IMAGES = 8
_LEAST_CORNERS = 12
_WINDOWS = (3, 5, 11)  # half sides for cornerSubPix
_SUBPIXEL_STOP = (cv2.TERM_CRITERIA_EPS | cv2.TERM_CRITERIA_COUNT, 40, 1e-3)


class View(NamedTuple):
    uv: np.ndarray
    xy: np.ndarray


class Fit(NamedTuple):
    camera: sl.Camera
    points: Callable[[np.ndarray], np.ndarray]
    """Where the board's corners (u, v) are in space."""


def read_folder(folder: Path) -> list[np.ndarray]:
    """The images of the commonest size, in grey."""
    images = [cv2.imdecode(np.fromfile(path, np.uint8), cv2.IMREAD_GRAYSCALE) for path in _files(folder)]
    images = [image for image in images if image is not None]
    if not images:
        raise SystemExit(f"{folder} holds no images")
    shape = Counter(image.shape for image in images).most_common(1)[0][0]
    return [image for image in images if image.shape == shape]


def opencv_reader(board: sl.Chessboard, *, thorough: bool) -> Callable[[np.ndarray], View | None]:
    """Its plain settings are the quickest, and are timed. The thorough ones find more chessboards."""
    inner = board.cols - 1, board.rows - 1
    uv = np.indices(inner[::-1])[::-1].reshape(2, -1).T + 1.0

    def chessboard(image: np.ndarray) -> View | None:
        flags = cv2.CALIB_CB_ACCURACY | cv2.CALIB_CB_EXHAUSTIVE if thorough else 0
        found, xy = cv2.findChessboardCornersSB(image, inner, flags=flags)
        return View(uv, xy.reshape(-1, 2)) if found else None

    if not isinstance(board, sl.Charuco):
        return chessboard
    dictionary = cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, f"DICT_{board.dictionary}"))
    ids = board.first_id + np.arange(board.cols * board.rows // 2)
    described = cv2.aruco.CharucoBoard((board.cols, board.rows), 1, board.marker, dictionary, ids)
    described.setLegacyPattern(board.legacy)
    detector = cv2.aruco.CharucoDetector(described)

    def charuco(image: np.ndarray) -> View | None:
        xy, found = detector.detectBoard(~image if board.inverted else image)[:2]
        return None if found is None or not len(found) else View(uv[found.ravel()], xy.reshape(-1, 2))

    return charuco


def opencv_ways(seen: list[tuple[np.ndarray, View]]) -> Iterator[tuple[str, list[View]]]:
    yield "as detected", [view for _, view in seen]
    for half in _WINDOWS:
        refine = partial(cv2.cornerSubPix, winSize=(half, half), zeroZone=(-1, -1), criteria=_SUBPIXEL_STOP)
        views = [View(view.uv, refine(image, view.xy[:, None].copy()).reshape(-1, 2)) for image, view in seen]
        yield f"window {2 * half + 1}", views


def opencv_fit(views: list[View], size: tuple[int, int], model: str, *, release: bool) -> Fit:
    """With `release`, OpenCV measures the board too."""
    points = [_flat(view.uv) for view in views]
    if model == "fisheye":
        names = ("CALIB_RECOMPUTE_EXTRINSIC", "CALIB_FIX_SKEW")
        flags = sum(getattr(cv2.fisheye, name, None) or getattr(cv2, name) for name in names)
        pixels = [np.float64(view.xy)[None] for view in views]
        found = cv2.fisheye.calibrate([each[None] for each in points], pixels, size, None, None, flags=flags)
        return Fit(sl.Camera(size, found[1], found[2].ravel(), model="fisheye"), _flat)
    fixed = int(views[0].uv[:, 0].argmax()) if release else -1
    flags = cv2.CALIB_RATIONAL_MODEL if model == "rational" else 0
    _, matrix, distortion, _, _, measured = cv2.calibrateCameraRO(
        list(map(np.float32, points)),
        [np.float32(view.xy) for view in views],
        size,
        fixed,
        None,
        None,
        flags=flags,
    )
    camera = sl.Camera(size, matrix, distortion.ravel()[:8])
    return Fit(camera, (lambda _: np.float64(measured).reshape(-1, 3)) if release else _flat)


def own_fit(views: list[sl.Detection], spec: sl.Spec, model: str) -> Fit:
    result = sl.calibrate_camera(views, spec, model=model)
    return Fit(result.camera, result.board_points_mm)


def held_out(views: list[View], fit_half: Callable[[slice], Fit]) -> float:
    """The median miss in pixels; NaN if a half cannot be calibrated."""
    halves = slice(0, None, 2), slice(1, None, 2)
    try:
        fits = [fit_half(half) for half in halves]
    except (cv2.error, sl.InputError):
        return math.nan
    misses = [
        _misses(fit, view) for fit, half in zip(fits, halves[::-1], strict=True) for view in views[half]
    ]
    return float(np.median(np.concatenate(misses)))


def compare(folder: Path, word: str | None, model: str, *, quick: bool) -> list[object]:
    """One row of the table."""
    images = read_folder(folder)
    if quick:
        images = images[:: math.ceil(len(images) / _QUICK_IMAGES)]
    size = images[0].shape[1], images[0].shape[0]
    spec = sl.load_spec(word) if word else sl.identify_board(images, cell_mm=25)
    if not isinstance(spec.pattern, sl.Chessboard):
        raise SystemExit(f"{folder} shows one of slpattern's own boards, which OpenCV cannot read")

    decoder = sl.Decoder(spec)
    found = [each for each in map(decoder.decode, images) if _is_usable(each.pattern_points)]
    views = [View(each.pattern_points, each.image_points) for each in found]
    miss = held_out(views, lambda half: own_fit(found[half], spec, model))

    theirs = zip(images, map(opencv_reader(spec.pattern, thorough=True), images), strict=True)
    seen = [(image, view) for image, view in theirs if view and _is_usable(view.uv)]
    their_miss, way = _opencv_at_its_best(seen, spec.pattern, size, model)

    timed_images = images[:: len(images) // _TIMED_IMAGES + 1]
    readers = decoder.decode, opencv_reader(spec.pattern, thorough=False)
    seconds = [[timed(read, image)[1] for read in readers] for image in timed_images]
    own_s, their_s = (statistics.mean(column) for column in zip(*seconds, strict=True))
    return [
        folder.name,
        f"{spec.label.split('-')[0]} {spec.cells[0]}×{spec.cells[1]}",
        len(images),
        f"{sum(map(len, found))} / {sum(len(view.uv) for _, view in seen)}",
        f"{number(miss, '.3f')} / {number(their_miss, '.3f')}",
        way,
        f"{milliseconds(own_s)} / {milliseconds(their_s)}",
        f"{own_s / their_s:.2f}",
    ]


def _opencv_at_its_best(
    seen: list[tuple[np.ndarray, View]], board: sl.Chessboard, size: tuple[int, int], model: str
) -> tuple[float, str]:
    whole = all(len(view.uv) == (board.cols - 1) * (board.rows - 1) for _, view in seen)
    results = []
    for way, views in opencv_ways(seen) if len(seen) > 1 else ():
        for release in (False, True) if whole and model != "fisheye" else (False,):
            fit = partial(opencv_fit, size=size, model=model, release=release)
            miss = held_out(views, lambda half, fit=fit, views=views: fit(views[half]))
            results.append((miss, f"{way}, RO" if release else way))
    return min((result for result in results if math.isfinite(result[0])), default=(math.nan, "fails"))


def _files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if path.is_file() and path.stat().st_size)


def _flat(uv: np.ndarray) -> np.ndarray:
    return np.pad(uv, ((0, 0), (0, 1)))


def _is_usable(uv: np.ndarray) -> bool:
    return len(uv) >= _LEAST_CORNERS and np.linalg.matrix_rank(uv - uv[0]) == 2


def _misses(fit: Fit, view: View) -> np.ndarray:
    points = fit.points(view.uv)
    rays = fit.camera.unproject(np.float64(view.xy))
    ahead = rays[:, 2] > 0.2 * np.linalg.norm(rays, axis=1)
    if np.count_nonzero(ahead) < 4:
        return np.full(len(points), np.inf)
    on_plane = rays[ahead, :2] / rays[ahead, 2:]
    start = cv2.solvePnP(points[ahead] * (1, 1, 0), on_plane, np.eye(3), None, flags=cv2.SOLVEPNP_SQPNP)[1:]

    def residuals(pose: np.ndarray) -> np.ndarray:
        seen = fit.camera.project(Rotation.from_rotvec(pose[:3]).apply(points) + pose[3:])
        return np.nan_to_num(seen - view.xy, nan=1e3).ravel()

    solved = least_squares(residuals, np.ravel(start), loss="soft_l1", x_scale="jac", max_nfev=30)
    return np.linalg.norm(solved.fun.reshape(-1, 2), axis=1)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folders", nargs="+", type=Path, help="each with the photographs of one camera")
    parser.add_argument("--spec", help="the board, if it is not to be identified")
    parser.add_argument("--model", default="pinhole", choices=("pinhole", "rational", "fisheye"))
    parser.add_argument("--quick", action="store_true", help=f"at most {_QUICK_IMAGES} images of each folder")
    args = parser.parse_args()
    header = ["Folder", "Board", "Images", "Corners", "Miss, px", "OpenCV's best", "Time, ms", "Ratio"]
    rows = (compare(folder, args.spec, args.model, quick=args.quick) for folder in args.folders)
    try:
        print_table("slpattern / OpenCV", header, rows)
    except (sl.InputError, OSError) as error:
        raise SystemExit(str(error)) from None


if __name__ == "__main__":
    main()
