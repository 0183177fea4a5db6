"""Alignment and tracking on simulated scenes, beside small_gicp and Open3D where those are installed.

python benchmarks/alignment.py [--quick] [accuracy] [recovery] [sigma] [refusals] [tracking] [times]
"""

from __future__ import annotations

import argparse
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from alignment_peers import installed
from speckle import SpeckleMatcher, dots
from tables import milliseconds, print_table

import slpattern as sl
from slpattern import simulate

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
import subjects
from subjects import error, motion, placed, quick_scan, random_motion, wall

RIG = simulate.example_rig()
BEAM = sl.Spec.for_projector(RIG.projector.size, cell_px=10)
SHAPES = ("torso", "face", "part", "pebble")
MOVES = {"5°, 15 mm": motion((10, -6, 9), (2, -3, 3.5)), "40°, 80 mm": motion((-50, 20, 60), (20, 25, -20))}
RECOVERED, NOISY_RECOVERED = (0.5, 0.25), (2.0, 1.0)  # millimetres and degrees
QUICK_COUNTS = {"recovery": 1, "tracking": 3, "times": 2}


def ours(reference: Any, moving: Any) -> np.ndarray | None:
    found = sl.align(reference, moving)
    return found.reference_from_moving if found and not found.undetermined else None


def of_points(method: Callable[..., Any], *surfaces: Any) -> Any:
    return method(*(np.array(getattr(each, "points_mm", each), float) for each in surfaces))


METHODS = {"slpattern": ours} | {name: partial(of_points, peer) for name, peer in installed().items()}


def photograph(*things: simulate.Surface, seed: int, projected: Any = BEAM) -> np.ndarray:
    return simulate.photograph(RIG, *things, projected=projected, seed=seed).image


@cache
def scanner() -> sl.Scanner:
    return sl.Scanner(RIG, BEAM)


def scanned(*things: simulate.Surface, seed: int = 0) -> Any:
    return scanner().scan(photograph(*things, seed=seed))


def error_cell(found: np.ndarray | None, move: np.ndarray, name: str) -> str:
    return (
        "failed"
        if found is None
        else "{:.3f} mm, {:.4f}°".format(*error(found, move, subjects.points_of(name)))
    )


def accuracy_rows(count: int = len(SHAPES)) -> Iterator[list[str]]:
    for name in SHAPES[:count]:
        reference = scanned(placed(name))
        for seed, (label, move) in enumerate(MOVES.items(), start=1):
            moving = scanned(placed(name, move), seed=seed)
            cells = [error_cell(each(reference, moving), move, name) for each in METHODS.values()]
            yield [f"{name}, {label}", *cells]


def recovery_rows(count: int = 100) -> Iterator[list[str]]:
    for case in ("Whole", "Half shared", "Before a wall", "From a depth camera"):
        scan = subjects.depth_camera_points if case == "From a depth camera" else quick_scan
        limits = NOISY_RECOVERED if case == "From a depth camera" else RECOVERED
        behind = [wall(1400)] if case == "Before a wall" else []
        outcomes: dict[str, list[tuple[float, float]]] = {method: [] for method in METHODS}
        for seed in range(count):
            random = np.random.default_rng([seed, len(case)])
            name = SHAPES[seed % len(SHAPES)]
            move = random_motion(random)
            pair = (
                scan(placed(name), *behind, seed=2 * seed),
                scan(placed(name, move), *behind, seed=2 * seed + 1),
            )
            if case == "Half shared":
                pair = subjects.half_shared(*pair, move, random)
            for method, errors in outcomes.items():
                if (found := METHODS[method](*pair)) is not None:
                    errors.append(error(found, move, subjects.points_of(name)))
        yield [f"{case}, {count} moves", *(recovery_cell(errors, *limits) for errors in outcomes.values())]


def recovery_cell(errors: list[tuple[float, float]], most_mm: float, most_deg: float) -> str:
    right = [mm for mm, degrees in errors if mm < most_mm and degrees < most_deg]
    return f"{len(right)} / {len(errors) - len(right)}" + (f", {np.median(right):.3f} mm" if right else "")


def sigma_rows(count: int = 12) -> Iterator[list[str]]:
    for name in SHAPES:
        scores = []
        for seed in range(count):
            random = np.random.default_rng(seed)
            before, move = random_motion(random, 3, 10), random_motion(random, 15, 40)
            found = sl.align(
                scanned(placed(name, before), seed=2 * seed),
                scanned(placed(name, move @ before), seed=2 * seed + 1),
            )
            scores.append(subjects.scores(found, move))
        yield [name, f"{np.sqrt(np.mean(np.square(scores))):.2f}", f"{np.mean(np.abs(scores) < 2):.0%}"]


def refusal_rows(count: int = 40) -> Iterator[list[str]]:
    random = np.random.default_rng(0)
    pairs = [
        (
            quick_scan(placed(subjects.pebble(seed))),
            quick_scan(placed(subjects.pebble(seed + count), random_motion(random)), seed=1),
        )
        for seed in range(count)
    ]
    yield [
        f"{count} unrelated lumps",
        *(str(sum(each(*pair) is not None for pair in pairs)) for each in METHODS.values()),
    ]
    for name in ("plane", "cylinder", "sphere"):
        reference = scanned(placed(name))
        movings = [
            scanned(placed(name, random_motion(random, size, 2 * size)), seed=size + 1)
            for size in (0, 1, 3, 10, 30)
        ]
        yield [
            f"5 moves of a {name}",
            *(
                str(sum(each(reference, moving) is not None for moving in movings))
                for each in METHODS.values()
            ),
        ]


def video(count: int) -> tuple[list[np.ndarray], list[np.ndarray], Any]:
    """Frames of a torso that sways before a wall, their motions, and the scan of its rest."""
    phases = np.arange(count) * (2 * np.pi / 30)
    moves = [
        motion(np.sin(each) * np.array([6, -3, 4]), np.sin(each) * np.array([1, -2, 1.5])) for each in phases
    ]
    frames = [
        photograph(placed("torso", move), wall(), seed=seed) for seed, move in enumerate(moves, start=1)
    ]
    return frames, moves, scanned(placed("torso"), wall())


def tracking_rows(count: int = 30) -> Iterator[list[str]]:
    frames, moves, reference = video(count)
    tracker = sl.Tracker(scanner(), reference)
    found = [tracker.track(frame).alignment for frame in frames]
    errors = [
        error(each.reference_from_moving, move, subjects.points_of("torso"))
        for each, move in zip(found, moves, strict=True)
    ]
    scores = [subjects.scores(each, move) for each, move in zip(found, moves, strict=True)]
    sizes = ("{:.3f} mm, {:.4f}°".format(*pick(errors, axis=0)) for pick in (np.median, np.max))
    yield [f"{sum(map(bool, found))} of {len(found)}", *sizes, f"{np.sqrt(np.mean(np.square(scores))):.2f}"]


def usual_seconds(work: Callable[[Any], object], inputs: list[Any]) -> float:
    """The median time, after one call to warm up."""
    seconds = []
    for each in [inputs[0], *inputs]:
        start = time.perf_counter()
        work(each)
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds[1:])


def time_rows(count: int = 8) -> Iterator[list[str]]:
    frames, _, reference = video(count)
    surfaces = [scanner().scan(frame) for frame in frames[-3:]]
    aligning = {name: usual_seconds(partial(method, reference), surfaces) for name, method in METHODS.items()}
    for name, seconds in aligning.items():
        yield [f"Aligning two scans: {name}", milliseconds(seconds), f"{seconds / aligning['slpattern']:.1f}"]
    tracked = usual_seconds(sl.Tracker(scanner(), reference).track, 3 * (frames + frames[::-1]))
    yield ["A tracked frame, from its image", milliseconds(tracked), "1.0"]
    dotted = photograph(placed("torso"), wall(), seed=0, projected=dots(RIG.projector.size))
    matcher = SpeckleMatcher(RIG, *np.nanpercentile(reference.depth_mm, [0.1, 99.9]), 9)
    speckle = usual_seconds(matcher.depth_mm, [dotted] * count)
    yield ["The speckle matcher, depth alone", milliseconds(speckle), f"{speckle / tracked:.1f}"]


STUDIES = {
    "accuracy": (["Photographs", *METHODS], accuracy_rows),
    "recovery": (["Right / wrong, median error", *METHODS], recovery_rows),
    "sigma": (["Subject", "RMS of error over sigma", "Within 2 sigma"], sigma_rows),
    "refusals": (["Six axes given, though they cannot be known", *METHODS], refusal_rows),
    "tracking": (["Good frames", "Median error", "Worst", "RMS of error over sigma"], tracking_rows),
    "times": (["1280×960", "Time, ms", "Over ours"], time_rows),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("studies", nargs="*", help="by default, all")
    parser.add_argument("--quick", action="store_true", help="a few cases, in under a minute")
    arguments = parser.parse_args()
    chosen = arguments.studies or (QUICK_COUNTS if arguments.quick else STUDIES)
    if unknown := set(chosen) - set(STUDIES):
        parser.error(f"there is no study {', '.join(unknown)}")
    for name in chosen:
        header, rows = STUDIES[name]
        print_table(name, header, rows(QUICK_COUNTS.get(name, 1)) if arguments.quick else rows())
