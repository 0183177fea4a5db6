"""What scans say of rigs that are right and of rigs that are not, on simulated corners; and what that costs.

python benchmarks/stale_rigs.py [causes] [calibrated] [time] [--quick] [--seed N]
"""

from __future__ import annotations

import argparse
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from tables import print_table

import slpattern as sl
from slpattern import simulate
from slpattern.scanning.diagnosis.epipolar import Sightings
from slpattern.scanning.diagnosis.pipeline import diagnose

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
import wrong_rigs as made
from stage import Stage

BEAM = sl.Spec.for_projector((1280, 720), cell_px=16)
DEVICES = ("camera", "projector")
MOST_SIGMAS = 3


def bump(turn_deg: float, shift_mm: float) -> Callable:
    return lambda rig, random: (
        rig,
        made.bumped(
            rig, random.choice(DEVICES), made.any_way(random, turn_deg), made.any_way(random, shift_mm)
        ),
        None,
    )


def rough(error_px: float, turn_deg: float = 0) -> Callable:
    return lambda rig, random: (
        made.roughly_calibrated(rig, random, error_px),
        made.bumped(rig, random.choice(DEVICES), made.any_way(random, turn_deg)),
        None,
    )


def shown(frame: Callable) -> Callable:
    return lambda rig, random: (rig, rig, frame(random))


def about_middle(scale: float) -> np.ndarray:
    return np.array([[scale, 0, 639.5 * (1 - scale)], [0, scale, 359.5 * (1 - scale)], [0, 0, 1]])


# Each gives the rig in the file, the real one, and the homography under which the frame is shown.
CASES = {
    "As calibrated": lambda rig, random: (rig, rig, None),
    "Turned by 0.1°": bump(0.1, 0),
    "Turned by 0.3°, shifted by 0.5 mm": bump(0.3, 0.5),
    "Turned by 2°, shifted by 3 mm": bump(2, 3),
    "Focal length 0.3% off": lambda rig, random: (
        rig,
        made.refocused(rig, random.choice(DEVICES), 0.003),
        None,
    ),
    "Lenses 0.3 px off": rough(0.3),
    "Lenses 1 px off": rough(1),
    "Lenses 0.3 px off, turned by 0.5°": rough(0.3, 0.5),
    "Keystone of 3%": shown(lambda random: made.keystone((1280, 720), 0.03, random.random() < 0.7)),
    "Frame at 125%": shown(lambda random: np.diag([1.25, 1.25, 1])),
    "Overscan of 5%": shown(lambda random: about_middle(1.05)),
    "Picture turned by 180°": shown(lambda random: about_middle(-1)),
    "R and T inverted": lambda rig, random: (
        replace(rig, rotation=rig.rotation.T, translation_mm=rig.projector_in_camera),
        rig,
        None,
    ),
}


def summary(scans: list[tuple[sl.Cloud, np.ndarray]]) -> list[str]:
    """What the scans say; and of those with points, their error and how sigma covers it."""
    said = Counter(
        " + ".join(each.code for each in (cloud.reason, *cloud.warnings) if each) or "nothing"
        for cloud, _ in scans
    )
    row = [", ".join(f"{code} {count}" for code, count in said.most_common())]
    figures = [
        (np.median(np.linalg.norm(cloud.points_mm - points[cloud.ids], axis=1)), np.median(cloud.sigma_mm))
        for cloud, points in scans
        if cloud
    ]
    if not figures:
        return [*row, "", "", ""]
    errors, sigmas = np.transpose(figures)
    beyond = np.sum(errors > MOST_SIGMAS * sigmas)
    return [*row, f"{np.median(errors):.2f}", f"{np.median(sigmas):.2f}", f"{beyond} of {len(errors)}"]


def cause_rows(count: int, seed: int) -> Iterator[list[str]]:
    for name, case in CASES.items():
        random = np.random.default_rng(seed)
        scans = []
        for number in range(count * (10 if name == "As calibrated" else 1)):
            in_file, real, frame = case(made.random_rig(random), random)
            found, points = made.seen(real, BEAM, made.SCENES[number % len(made.SCENES)], random, frame)
            scans.append((sl.scan(found, BEAM, in_file), points))
        yield [name, *summary(scans)]


def calibrated_rows(count: int, seed: int) -> Iterator[list[str]]:
    """Each rig is calibrated from eight poses of a board, and then scans twenty scenes."""
    for name, flaws in {"Flat board": None, "Bowed board": simulate.Flaws(bow_mm=1.0)}.items():
        scans = []
        for number in range(count // 8):
            stage = Stage(seed + number)
            rig = sl.calibrate_projector(stage.pairs(flaws=flaws), stage.board, stage.beam).rig
            for scene in made.SCENES * 5:
                found, points = made.seen(stage.rig, BEAM, scene, stage.random)
                scans.append((sl.scan(found, BEAM, rig), points))
        yield [name, *summary(scans)]


def fastest(work: Callable[[], object]) -> float:
    seconds = []
    for _ in range(7):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def time_rows(count: int, seed: int) -> Iterator[list[str]]:
    real = simulate.example_rig()
    beam = sl.Spec.for_projector(real.projector.size, cell_px=10)
    image = simulate.photograph(real, simulate.torso(), projected=beam).image
    decoder = sl.Decoder(beam.pattern)
    for name, turn_deg in {"As calibrated": 0, "Turned by 0.1°": 0.1, "Turned by 2°": 2}.items():
        rig = made.bumped(real, "camera", made.any_way(np.random.default_rng(seed), turn_deg))
        corners = Sightings.of([decoder.decode(image)], beam, rig)
        test = fastest(lambda rig=rig, corners=corners: diagnose(corners, rig).mended())
        dense = fastest(partial(sl.Scanner(rig, beam).scan, image))
        sparse = fastest(lambda rig=rig: sl.scan(decoder.decode(image), beam, rig, image=image))
        yield [name, f"{1000 * test:.1f} ms", f"{test / dense:.0%}", f"{test / sparse:.0%}"]


OUTCOMES = ["What the scans say", "Error, mm", "Sigma, mm", f"Beyond {MOST_SIGMAS} sigma"]
STUDIES = {
    "causes": (["The rig", *OUTCOMES], cause_rows),
    "calibrated": (["Calibrated from", *OUTCOMES], calibrated_rows),
    "time": (["The rig", "The test", "Of a dense scan", "Of a sparse scan"], time_rows),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("studies", nargs="*", help="by default, all")
    parser.add_argument("--quick", action="store_true", help="8 scans of each case in place of 40")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    for study in args.studies or STUDIES:
        if study not in STUDIES:
            parser.error(f"there is no study {study}")
        heads, rows = STUDIES[study]
        print_table(study, heads, rows(8 if args.quick else 40, args.seed))
