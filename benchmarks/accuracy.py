"""Calibration, pose and scan from end to end, through the virtual camera and the real decoder.

    python benchmarks/accuracy.py [camera] [fisheye] [projector] [hard] [pose] [scan] [--seeds N]

Prints the worst figure over the seeds as a Markdown table, and exits 1 if one misses its target.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

import slpattern as sl
from slpattern import simulate

BOARD = sl.Spec.for_paper("A4", cell_mm=10)
BEAM = sl.Spec.for_projector((1280, 720), cell_px=16, member=1)
RIG = simulate.example_rig()
DECENT = simulate.Habits()
PHONE = simulate.Habits(bayer=True, sharpen=1, jpeg_quality=85)
WALL_MM = 1600  # behind every pose of the board
POSES = 10


class Figure(NamedTuple):
    name: str
    value: float
    target: float | None = None


def focal_percent(found: sl.Camera, true: sl.Camera) -> float:
    return 100 * abs(found.matrix.diagonal() / true.matrix.diagonal() - 1).max()


def centre_px(found: sl.Camera, true: sl.Camera) -> float:
    return float(np.linalg.norm((found.matrix - true.matrix)[:2, 2]))


def camera_figures(seed: int, fisheye: bool = False) -> Iterator[Figure]:
    camera, decoder = simulate.example_camera((960, 720), fisheye=fisheye), sl.Decoder(BOARD.pattern)
    boards = simulate.calibration_poses(BOARD, camera, POSES, seed=seed)
    photos = (simulate.photograph(camera, board, seed=POSES * seed + n) for n, board in enumerate(boards))
    result = sl.calibrate_camera([decoder.decode(photo.image) for photo in photos], BOARD, model=camera.model)
    yield Figure("focal length, %", focal_percent(result.camera, camera), 0.02)
    yield Figure("principal point, px", centre_px(result.camera, camera), 0.2)
    yield Figure("held-out error, px", result.held_out_px)


@cache
def calibrated_rig(
    seed: int,
    habits: simulate.Habits = DECENT,
    margin_mm: float | None = None,
    flaws: simulate.Flaws | None = None,
) -> sl.Rig:
    pairs = []
    for n, board in enumerate(simulate.calibration_poses(BOARD, RIG, POSES, seed=seed, flaws=flaws)):
        scene = replace(board, margin_mm=margin_mm or board.margin_mm), simulate.wall(distance_mm=WALL_MM)
        off, on = simulate.photograph_pair(RIG, *scene, projected=BEAM, habits=habits, seed=POSES * seed + n)
        pairs.append(sl.decode_pair(off.image, on.image, BOARD, BEAM))
    return sl.calibrate_projector(pairs, BOARD, BEAM).rig


def rig_figures(rig: sl.Rig, case: str = "") -> Iterator[Figure]:
    yield Figure(f"{case}camera's focal length, %", focal_percent(rig.camera, RIG.camera), 0.2)
    yield Figure(f"{case}projector's focal length, %", focal_percent(rig.projector, RIG.projector), 0.2)
    yield Figure(f"{case}baseline, mm", abs(rig.baseline_mm - RIG.baseline_mm), 0.5)


def hard_figures(seed: int) -> Iterator[Figure]:
    yield from rig_figures(calibrated_rig(seed, DECENT, 5.0), "no blank board: ")
    yield from rig_figures(calibrated_rig(seed, simulate.Habits(room_light=0.05)), "dim room: ")
    yield from rig_figures(calibrated_rig(seed, PHONE), "phone: ")
    yield from rig_figures(
        calibrated_rig(seed, DECENT, None, simulate.Flaws.home_made()), "home-made board: "
    )


def pose_figures(seed: int) -> Iterator[Figure]:
    camera, decoder = simulate.example_camera((960, 720)), sl.Decoder(BOARD.pattern)
    for n, board in enumerate(simulate.calibration_poses(BOARD, camera, POSES, seed=seed)):
        found = decoder.decode(simulate.photograph(camera, board, seed=POSES * seed + n).image)
        pose, true = sl.find_pose(found, BOARD, camera).camera_from_board, board.camera_from_surface
        yield Figure("translation, mm", float(np.linalg.norm((pose - true)[:3, 3])))
        yield Figure(
            "rotation, °", np.degrees(Rotation.from_matrix(pose[:3, :3] @ true[:3, :3].T).magnitude())
        )


def scan_figures(seed: int) -> Iterator[Figure]:
    photo = simulate.photograph(RIG, simulate.torso(), projected=BEAM, seed=seed)
    found = sl.Decoder(BEAM.pattern).decode(photo.image)
    for case, rig, targets in (
        ("true rig", RIG, (0.1, 0.5)),
        ("calibrated rig", calibrated_rig(seed), (None,) * 2),
        (
            "rig from a bowed board",
            calibrated_rig(seed, DECENT, None, simulate.Flaws(bow_mm=0.8)),
            (None,) * 2,
        ),
    ):
        cloud = sl.scan(found, BEAM, rig)
        errors = np.linalg.norm(cloud.points_mm - photo.truth.points_mm_by_id[cloud.ids], axis=1)
        yield Figure(f"{case}: median error, mm", float(np.median(errors)), targets[0])
        yield Figure(f"{case}: points beyond 2 mm, %", 100 * np.mean(~(errors <= 2)), targets[1])
        yield Figure(
            f"{case}: visible corners without a point, %", 100 * np.mean(~np.isin(photo.truth.ids, cloud.ids))
        )
        yield Figure(
            f"{case}: error over sigma_mm, RMS", float(np.sqrt(np.nanmean((errors / cloud.sigma_mm) ** 2)))
        )


STUDIES: dict[str, Callable[[int], Iterator[Figure]]] = {
    "camera": camera_figures,
    "fisheye": lambda seed: camera_figures(seed, fisheye=True),
    "projector": lambda seed: rig_figures(calibrated_rig(seed)),
    "hard": hard_figures,
    "pose": pose_figures,
    "scan": scan_figures,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("studies", nargs="*", help="by default, all")
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    if unknown := set(options.studies) - set(STUDIES):
        parser.error(f"there is no study {unknown.pop()}")
    missed = False
    print("| Study | Figure | Worst | Target |\n|---|---|---|---|")
    for study in options.studies or STUDIES:
        figures = [figure for seed in range(options.seeds) for figure in STUDIES[study](seed)]
        for name, target in {figure.name: figure.target for figure in figures}.items():
            worst = np.max([figure.value for figure in figures if figure.name == name])
            short = target is not None and not worst <= target
            print(f"| {study} | {name} | {worst:.2g} | {target or ''}{' MISSED' * short} |", flush=True)
            missed |= short
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
