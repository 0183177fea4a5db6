"""Calibration beside its peers, on boards as people make them; and how its time and memory grow.

    python benchmarks/calibration.py [boards] [pair] [growth] [--seeds N] [--lensboy PYTHON]

mrcal takes part if `mrcal-calibrate-cameras` is installed, and lensboy if its Python is given.
"""

from __future__ import annotations

import argparse
import shutil
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from multiprocessing import get_context
from typing import Any

import calibration_peers as peers
import cv2
import numpy as np
from memory import peak_megabytes
from scipy.spatial.transform import Rotation
from tables import print_table

import slpattern as sl
from slpattern import simulate
from slpattern.calibration.projection import difference_px
from slpattern.geometry.camera import from_vector, pixel_grid
from slpattern.geometry.motion import pose_matrix, turn_deg

BOARD, CAMERA, VIEWS = sl.Spec.for_paper("A4", cell_mm=10), simulate.example_camera(), 14
LATTICE = np.stack(np.meshgrid(*(np.arange(1.0, n) for n in BOARD.cells)), axis=-1).reshape(-1, 2)
HOME_MADE = simulate.Flaws.home_made()
BOARDS: dict[str, dict[str, Any]] = {
    "Flat": {},
    "Bowed by 0.8 mm": {"flaws": simulate.Flaws(bow_mm=0.8)},
    "Home-made": {"flaws": HOME_MADE},
    "Home-made, flexing in the hand": {"flaws": HOME_MADE, "flex_mm": 0.4},
}
RIGHT_FROM_LEFT = pose_matrix(np.array([0, 0.15, 0, -60, 0, 5]))
SIGMA_PX = 0.015


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def decoded(boards: list[simulate.Board], seed: int) -> list[sl.Detection]:
    decoder = sl.Decoder(BOARD.pattern)
    return [
        decoder.decode(simulate.photograph(CAMERA, b, seed=100 * seed + n).image)
        for n, b in enumerate(boards)
    ]


def for_peers(views: list[sl.Detection]) -> peers.Corners:
    pixels = np.full((len(views), len(LATTICE), 2), np.nan)
    for row, found in zip(pixels, views, strict=True):
        row[found.ids] = found.image_points
    points = BOARD.points_mm(LATTICE).reshape(BOARD.cells[1] - 1, -1, 3)
    return peers.Corners(points, pixels, np.array(CAMERA.size), CAMERA.matrix[0, 0])


def boards_table(seeds: range, lensboy: str | None) -> None:
    others: dict[str, Callable[[peers.Corners], list[float]]] = {"OpenCV": peers.opencv}
    others |= {"mrcal": peers.mrcal} if shutil.which("mrcal-calibrate-cameras") else {}
    others |= {"lensboy": partial(peers.lensboy, python=lensboy)} if lensboy else {}

    def results(options: dict[str, Any], seed: int) -> Iterator[tuple[float, float]]:
        views = decoded(simulate.calibration_poses(BOARD, CAMERA, VIEWS, seed=seed, **options), seed)
        runs = [lambda: [*sl.calibrate_camera(views, BOARD).parameters.values()]]
        for lens, seconds in map(timed, runs + [partial(peer, for_peers(views)) for peer in others.values()]):
            yield (
                difference_px(from_vector(CAMERA, np.array(lens)), CAMERA, pixel_grid(CAMERA.size, 25, 0.05)),
                seconds,
            )

    def row(name: str) -> list[str]:
        errors, seconds = np.transpose([[*results(BOARDS[name], seed)] for seed in seeds])
        ratios = np.median(seconds / seconds[0], axis=1)
        return [
            name,
            *(f"{np.sqrt(np.mean(e**2)):.3f} px, {r:.2g}×" for e, r in zip(errors, ratios, strict=True)),
        ]

    print_table(
        "Error of projection, and time over slpattern's", ["Board", "slpattern", *others], map(row, BOARDS)
    )


def pair_table(seeds: range) -> None:
    def opencv(left: list[sl.Detection], right: list[sl.Detection]) -> np.ndarray:
        """From each camera's own calibration, which it then refines; it can use only
        corners that both see.
        """
        lenses = [from_vector(CAMERA, np.array(peers.opencv(for_peers(views)))) for views in (left, right)]
        shared = [np.intersect1d(a.ids, b.ids) for a, b in zip(left, right, strict=True)]
        points = [np.float32(BOARD.points_mm(LATTICE[ids])) for ids in shared]
        pixels = (
            [np.float32(v.image_points[np.isin(v.ids, i)]) for v, i in zip(views, shared, strict=True)]
            for views in (left, right)
        )
        guesses = (each.copy() for lens in lenses for each in (lens.matrix, lens.distortion))
        found = cv2.stereoCalibrate(
            points, *pixels, *guesses, CAMERA.size, flags=cv2.CALIB_USE_INTRINSIC_GUESS
        )
        return np.vstack([np.hstack(found[5:7]), [0, 0, 0, 1]])

    def ours(left: list[sl.Detection], right: list[sl.Detection]) -> np.ndarray:
        return sl.calibrate_cameras({"left": left, "right": right}, BOARD).camera_from_first["right"]

    def results(options: dict[str, Any], seed: int) -> Iterator[tuple[float, float, float]]:
        boards = simulate.calibration_poses(BOARD, CAMERA, VIEWS, seed=seed, **options)
        views = decoded(boards, seed), decoded([moved(board, RIGHT_FROM_LEFT) for board in boards], seed + 50)
        for pose, seconds in (timed(partial(each, *views)) for each in (ours, opencv)):
            error = np.linalg.solve(RIGHT_FROM_LEFT, pose)
            yield float(np.linalg.norm(error[:3, 3])), turn_deg(error), seconds

    def row(name: str) -> list[str]:
        means = np.sqrt(np.mean(np.square([[*results(BOARDS[name], seed)] for seed in seeds]), axis=0))
        return [
            name,
            *(f"{mm:.3f} mm, {deg:.4f}°, {seconds / means[0, 2]:.2g}×" for mm, deg, seconds in means),
        ]

    header = ["Board", "slpattern", "cv2.stereoCalibrate"]
    print_table("Error of a pair's pose, and time over slpattern's", header, map(row, ["Flat", "Home-made"]))


def moved(board: simulate.Board, pose: np.ndarray) -> simulate.Board:
    return replace(board, camera_from_surface=pose @ board.camera_from_surface)


def exact_corners(board: simulate.Board, random: np.random.Generator) -> sl.Detection:
    """With noise, but without a photograph, of which these sizes would need too many."""
    eye = board.own_point(np.zeros(3)) - (*np.divide(board.size_mm, 2), 0)
    points = board.points_mm(LATTICE)
    pixels = CAMERA.project(points) + random.normal(0, SIGMA_PX / np.sqrt(2), LATTICE.shape)
    seen = ((pixels > 0) & (pixels < np.subtract(CAMERA.size, 1))).all(axis=1) & (
        -eye[2] > 0.3 * np.linalg.norm(eye)
    )
    return sl.Detection.from_points(
        BOARD.pattern, LATTICE[seen], pixels[seen], image_size=CAMERA.size, sigma=SIGMA_PX
    )


def growth_row(cameras: int, moments: int) -> list[str]:
    """In a process of its own. Several cameras stand on a circle, and the board turns among them."""
    random = np.random.default_rng(0)
    boards = simulate.calibration_poses(BOARD, CAMERA, moments, flaws=HOME_MADE)
    if cameras == 1:
        result, seconds = timed(
            partial(sl.calibrate_camera, [exact_corners(b, random) for b in boards], BOARD)
        )
    else:

        def around(angle: float) -> np.ndarray:
            turn, middle = Rotation.from_rotvec([0, angle, 0]), np.array([0, 0, 330])
            return pose_matrix(np.append(turn.as_rotvec(), middle - turn.apply(middle)))

        boards = [moved(board, around(random.uniform(0, 2 * np.pi))) for board in boards]
        poses = {f"cam{n}": around(2 * np.pi * n / cameras) for n in range(cameras)}
        views = {
            name: [exact_corners(moved(b, pose), random) for b in boards] for name, pose in poses.items()
        }
        result, seconds = timed(partial(sl.calibrate_cameras, views, BOARD))
    megabytes = peak_megabytes()
    used = moments - len(result.left_out)
    return [
        str(cameras),
        f"{used} of {moments}",
        result.verdict.grade,
        f"{seconds:.1f} s",
        f"{megabytes:.0f} MB",
    ]


def growth_table() -> None:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        rows = pool.map(growth_row, (1, 1, 8), (14, 140, 200))
        print_table("Time and memory", ["Cameras", "Moments used", "Grade", "Time", "Peak memory"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("studies", nargs="*", default=["boards", "pair", "growth"])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--lensboy", metavar="PYTHON")
    options = parser.parse_args()
    seeds = range(options.seeds)
    tables = {
        "boards": partial(boards_table, seeds, options.lensboy),
        "pair": partial(pair_table, seeds),
        "growth": growth_table,
    }
    if unknown := set(options.studies) - set(tables):
        parser.error(f"there is no study {unknown.pop()}")
    for study in options.studies:
        tables[study]()


if __name__ == "__main__":
    main()
