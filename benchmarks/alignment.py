"""Alignment and tracking beside small_gicp, on simulated scenes. It needs `pip install -e ".[bench]"`.

python benchmarks/alignment.py [accuracy] [recovery] [sigma] [refusals] [tracking] [times]
"""

from __future__ import annotations

import argparse
import itertools
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import small_gicp
from speckle import SpeckleMatcher, dots
from tables import print_table

import slpattern as sl
from slpattern import simulate
from slpattern.compute.threads import usable_cores

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
import subjects
from subjects import error, motion, placed, quick_scan, random_motion, wall

RIG = simulate.example_rig()
BEAM = sl.Spec.for_projector(RIG.projector.size, cell_px=10)
SHAPES = ("torso", "face", "part", "pebble")
MOVES = {"5°, 15 mm": motion((10, -6, 9), (2, -3, 3.5)), "40°, 80 mm": motion((-50, 20, 60), (20, 25, -20))}
RECOVERED_MM, RECOVERED_DEG = 0.5, 0.25
WALL_FROM_MM = 1290  # what small_gicp at its best is told


def plain_gicp(reference: np.ndarray, moving: np.ndarray) -> np.ndarray | None:
    """One call, with its lengths set for millimetres. None if it says that it did not converge."""
    result = small_gicp.align(
        reference,
        moving,
        downsampling_resolution=4,
        max_correspondence_distance=50,
        max_iterations=50,
        num_threads=usable_cores(),
    )
    return result.T_target_source if result.converged else None


def best_gicp(reference: np.ndarray, moving: np.ndarray) -> np.ndarray | None:
    """With the wall cut away; from 54 starts; coarse to fine; and None if little then fits."""
    both = [each[each[:, 2] < WALL_FROM_MM] for each in (reference, moving)]
    centres = [each.mean(axis=0) for each in both]

    @cache
    def at(pitch: float) -> tuple[Any, Any, Any]:
        (fixed, tree), (free, _) = (
            small_gicp.preprocess_points(each - centres[0], pitch, num_threads=usable_cores())
            for each in both
        )
        return fixed, free, tree

    def improved(start: np.ndarray, *stages: tuple[float, float]) -> tuple[float, np.ndarray]:
        for pitch, reach in stages:
            fixed, free, tree = at(pitch)
            result = small_gicp.align(fixed, free, tree, start, "GICP", reach, usable_cores(), 30, 1e-5, 1e-3)
            start = result.T_target_source
        return result.num_inliers / free.size() / (1 + result.error / max(result.num_inliers, 1)), start

    starts = [
        motion(shift, angles, about=centres[1] - centres[0])
        for angles in itertools.product((0, -25, 25), repeat=3)
        for shift in ((0, 0, 0), centres[0] - centres[1])
    ]
    rough = sorted((improved(each, (10, 40), (10, 10)) for each in starts), key=lambda each: -each[0])
    found = max((improved(each, (4, 4)) for _, each in rough[:5]), key=lambda each: each[0])[1]
    share, found = improved(found, (2, 2))
    return motion(centres[0]) @ found @ motion(-centres[0]) if share > 0.1 else None


def ours(reference: Any, moving: Any) -> np.ndarray | None:
    found = sl.align(reference, moving)
    return found.reference_from_moving if found and not found.undetermined else None


def of_points(method: Callable[..., Any], reference: Any, moving: Any) -> Any:
    return method(reference.points_mm.astype(float), moving.points_mm.astype(float))


METHODS = {
    "slpattern": ours,
    "small_gicp, plain": partial(of_points, plain_gicp),
    "small_gicp, at its best": partial(of_points, best_gicp),
}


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


def accuracy_rows() -> Iterator[list[str]]:
    for name in SHAPES:
        reference = scanned(placed(name))
        for seed, (label, move) in enumerate(MOVES.items(), start=1):
            moving = scanned(placed(name, move), seed=seed)
            yield [
                f"{name}, {label}",
                *(error_cell(each(reference, moving), move, name) for each in METHODS.values()),
            ]


def recovery_rows(count: int = 100) -> Iterator[list[str]]:
    for case in ("Whole", "Half shared", "Before a wall"):
        outcomes: dict[str, list[tuple[float, float]]] = {method: [] for method in METHODS}
        for seed in range(count):
            random, name = np.random.default_rng([seed, len(case)]), SHAPES[seed % len(SHAPES)]
            move, behind = random_motion(random), [wall(1400)] * (case == "Before a wall")
            pair = (
                quick_scan(placed(name), *behind, seed=2 * seed),
                quick_scan(placed(name, move), *behind, seed=2 * seed + 1),
            )
            pair = subjects.half_shared(*pair, move, random) if case == "Half shared" else pair
            for method, errors in outcomes.items():
                if (found := METHODS[method](*pair)) is not None:
                    errors.append(error(found, move, subjects.points_of(name)))
        yield [case, *(recovery_cell(errors) for errors in outcomes.values())]


def recovery_cell(errors: list[tuple[float, float]]) -> str:
    right = [mm for mm, degrees in errors if mm < RECOVERED_MM and degrees < RECOVERED_DEG]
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


def tracking_rows() -> Iterator[list[str]]:
    frames, moves, reference = video(30)
    tracker = sl.Tracker(scanner(), reference)
    found = [tracker.track(frame).alignment for frame in frames]
    errors = [
        error(each.reference_from_moving, move, subjects.points_of("torso"))
        for each, move in zip(found, moves, strict=True)
    ]
    scores = [subjects.scores(each, move) for each, move in zip(found, moves, strict=True)]
    sizes = ("{:.3f} mm, {:.4f}°".format(*pick(errors, axis=0)) for pick in (np.median, np.max))
    yield [f"{sum(map(bool, found))} of {len(found)}", *sizes, f"{np.sqrt(np.mean(np.square(scores))):.2f}"]


def usual_ms(work: Callable[[Any], object], inputs: list[Any]) -> str:
    """The median time, after one call to warm up."""
    seconds = []
    for each in [inputs[0], *inputs]:
        start = time.perf_counter()
        work(each)
        seconds.append(time.perf_counter() - start)
    return f"{1000 * statistics.median(seconds[1:]):.0f} ms"


def time_rows() -> Iterator[list[str]]:
    frames, _, reference = video(8)
    frames += frames[::-1]
    surfaces, tracker = [scanner().scan(frame) for frame in frames], sl.Tracker(scanner(), reference)
    for name, method in METHODS.items():
        yield [f"Aligning two scans: {name}", usual_ms(partial(method, reference), surfaces[5:8])]
    yield ["A tracked frame, scan and alignment", usual_ms(tracker.track, frames)]
    yield ["Its alignment alone", usual_ms(tracker.follow, surfaces)]
    dotted = photograph(placed("torso"), wall(), seed=0, projected=dots(RIG.projector.size))
    matcher = SpeckleMatcher(RIG, *np.nanpercentile(reference.depth_mm, [0.1, 99.9]), 9)
    yield ["The speckle matcher, depth alone", usual_ms(matcher.depth_mm, [dotted] * 8)]


STUDIES = {
    "accuracy": (["Photographs", *METHODS], accuracy_rows),
    "recovery": (["Right / wrong of 100, median error", *METHODS], recovery_rows),
    "sigma": (["Subject", "RMS of error over sigma", "Within 2 sigma"], sigma_rows),
    "refusals": (["Six axes given, though they cannot be known", *METHODS], refusal_rows),
    "tracking": (["Good frames", "Median error", "Worst", "RMS of error over sigma"], tracking_rows),
    "times": (["1280×960", "Time"], time_rows),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("studies", nargs="*", help="by default, all")
    chosen = parser.parse_args().studies or STUDIES
    if unknown := set(chosen) - set(STUDIES):
        parser.error(f"there is no study {', '.join(unknown)}")
    for header, rows, name in ((*STUDIES[each], each) for each in chosen):
        print_table(name, header, rows())
