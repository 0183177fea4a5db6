"""How often `check_calibration` is right, on simulated corners of a bowed and stretched board.

Each device is calibrated by slpattern, and then checked on six new views: as it is, and after a change.
"""

import argparse
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

import slpattern as sl
from slpattern import simulate
from slpattern.geometry.motion import motion_about

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from stage import Stage

BOARD, CAMERA, RIG = Stage.board, Stage.camera, Stage.rig
NOISE_PX = 0.15
FLAWS = simulate.Flaws.home_made()
POSES = {"left": np.eye(4), "right": motion_about((0, 0, 0), (-70, 0, 5), (0, 8, 0))}
KNOCK = motion_about((0, 0, 0), (0, 0, 0), (0, 0.05, 0))
ANSWERS = {True: "holds", False: "changed", None: "cannot tell"}


def boards(device, count, seed):
    return simulate.calibration_poses(BOARD, device, count, flaws=FLAWS, seed=seed)


def camera(stage, seed):
    def views(lens, count, seed):
        return [stage.printed(board, lens, NOISE_PX) for board in boards(CAMERA, count, seed)]

    calibration = sl.calibrate_camera(views(CAMERA, 10, 2 * seed), BOARD).camera
    zoomed = replace(CAMERA, matrix=CAMERA.matrix @ np.diag([1.005, 1.005, 1]))
    for change, lens in (("none", CAMERA), ("zoom of 0.5%", zoomed)):
        yield change, sl.check_calibration(calibration, views(lens, 6, 2 * seed + 1), BOARD)


def pair(stage, seed):
    def views(poses, count, seed):
        return stage.moments(dict.fromkeys(poses, CAMERA), poses, boards(CAMERA, count, seed), NOISE_PX)

    calibration = sl.calibrate_cameras(views(POSES, 10, 2 * seed), BOARD)
    for change, poses in (("none", POSES), ("turn of 0.05°", POSES | {"right": KNOCK @ POSES["right"]})):
        yield change, sl.check_calibration(calibration, views(poses, 6, 2 * seed + 1), BOARD)


def rig(stage, seed):
    def views(rig, count, seed):
        return [
            (stage.printed(board, rig.camera, NOISE_PX), stage.projected(board, rig, sigma=NOISE_PX))
            for board in boards(RIG, count, seed)
        ]

    calibration = sl.calibrate_projector(views(RIG, 8, 2 * seed), BOARD, Stage.beam)
    pose = KNOCK @ RIG.projector_from_camera
    knocked = replace(RIG, rotation=pose[:3, :3], translation_mm=pose[:3, 3])
    for change, now in (("none", RIG), ("turn of 0.05°", knocked)):
        yield (
            change,
            sl.check_calibration(calibration, views(now, 6, 2 * seed + 1), BOARD, projected=Stage.beam),
        )


def main():
    devices = {each.__name__: each for each in (camera, pair, rig)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("devices", nargs="*", default=list(devices), help=", ".join(devices))
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    for name in arguments.devices:
        counts = Counter(
            (change, ANSWERS[check.holds])
            for seed in range(arguments.seeds)
            for change, check in devices[name](Stage(seed), seed)
        )
        for (change, answer), count in sorted(counts.items()):
            print(f"{name:8}change: {change:16}{answer:13}{count} of {arguments.seeds}", flush=True)


if __name__ == "__main__":
    main()
