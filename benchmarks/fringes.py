"""Scans from one frame and from eight, beside Gray codes with phase shifting, on simulated photographs.

python benchmarks/fringes.py [scenes] [size]
"""

from __future__ import annotations

import argparse
import math
import time
from collections.abc import Callable, Iterator

import cv2
import numpy as np
from memory import peak_megabytes
from scanning import BEAM, NEAR_MM, RIG, SCENES, WRONG_MM
from tables import print_table

import slpattern as sl
from slpattern import simulate
from slpattern.geometry.rays import pixel_rays
from slpattern.simulate.depth import true_depth

PERIOD_PX, STEPS = 8, 4


class GrayAndPhase:
    """The peer, with as few frames as it can have: four steps of a fringe across the baseline, and a Gray
    code of half periods that is read against their mean. It is told both gammas, and smoothed as ours is.
    """

    def __init__(self) -> None:
        width, height = RIG.projector.size
        columns = np.arange(width)
        halves = columns // (PERIOD_PX // 2)
        self.bits = math.ceil(math.log2(halves.max() + 1))
        rows = [0.5 + 0.5 * np.cos(2 * np.pi * (columns / PERIOD_PX - step / STEPS)) for step in range(STEPS)]
        rows += [(halves ^ halves >> 1) >> bit & 1 for bit in reversed(range(self.bits))]
        self.frames = [np.tile(np.uint8(np.rint(255 * row ** (1 / 2.2))), (height, 1)) for row in rows]
        rays = np.pad(pixel_rays(RIG.camera), ((0, 0), (0, 0), (0, 1)), constant_values=1)
        self.turned = (rays @ RIG.rotation.T).astype(np.float32)
        self.light = ((np.arange(256) / 255) ** 2.2).astype(np.float32)

    def depth(self, images: list[np.ndarray]) -> np.ndarray:
        lights = [cv2.LUT(each if each.ndim == 2 else each[..., 1].copy(), self.light) for each in images]
        cosine, sine, mean = lights[0] - lights[2], lights[1] - lights[3], sum(lights[:STEPS]) / STEPS
        half, bit = np.zeros(mean.shape, np.int16), False
        for light in lights[STEPS:]:
            bit = bit ^ (light > mean)
            half = 2 * half + bit
        turns = np.arctan2(sine, cosine) / np.float32(2 * np.pi)
        column = (turns + np.rint((half + 0.5) / 2 - 0.5 / PERIOD_PX - turns)) * PERIOD_PX
        slope, shift = self._slopes(np.float32(column)), np.float32(RIG.translation_mm)
        depth = (slope * shift[2] - shift[0]) / (self.turned[..., 0] - slope * self.turned[..., 2])
        smooth = cv2.GaussianBlur(depth, (3, 3), 0.5)
        steady = (abs(smooth - depth) < NEAR_MM) & (np.hypot(cosine, sine) > 0.25 * mean)
        return np.where(steady, smooth, np.nan)

    def _slopes(self, column: np.ndarray) -> np.ndarray:
        """x/z of the projector's ray, through its distortion, on the row that the depth so far gives."""
        (fx, _, cx), (_, fy, cy), _ = np.float32(RIG.projector.matrix)
        slope, shift = (column - cx) / fx, np.float32(RIG.translation_mm)
        depth = (slope * shift[2] - shift[0]) / (self.turned[..., 0] - slope * self.turned[..., 2])
        row = cy + fy * (self.turned[..., 1] * depth + shift[1]) / (self.turned[..., 2] * depth + shift[2])
        return cv2.remap(
            pixel_rays(RIG.projector), column, row, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE
        )[..., 0]


def fastest(work: Callable[[], object], runs: int = 5) -> float:
    seconds = []
    for _ in range(runs):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def scene_rows(name: str) -> Iterator[list[str]]:
    prop, habits = SCENES[name]
    truth, scanner, peer = true_depth(RIG, BEAM, prop), sl.Scanner(RIG, BEAM), GrayAndPhase()
    ours = simulate.photograph_frames(RIG, prop, projected=BEAM, habits=habits)
    theirs = simulate.photograph_frames(RIG, prop, projected=BEAM, frames=peer.frames, habits=habits)
    ways = {
        ("One frame", 1): lambda: scanner.scan(ours[0]).depth_mm,
        ("With fringes", len(ours)): lambda: scanner.scan_frames(ours).depth_mm,
        ("Gray code and phase", len(theirs)): lambda: peer.depth(theirs),
    }
    seconds = [fastest(work) for work in ways.values()]
    for ((way, frames), work), taken in zip(ways.items(), seconds, strict=True):
        depth = work()
        errors = truth.errors_mm(depth)[truth.lit]
        wrong = truth.is_wrong(depth, WRONG_MM).sum() / truth.lit.sum()
        figures = [f"{np.mean(errors < NEAR_MM):.1%}", f"{np.nanmedian(errors):.3f}", f"{wrong:.2%}"]
        yield [name, way, str(frames), *figures, f"{taken / seconds[0]:.1f}×"]


def scenes() -> None:
    header = [
        "Scene",
        "Method",
        "Frames",
        f"Within {NEAR_MM} mm",
        "Median, mm",
        f"Beyond {WRONG_MM:g} mm",
        "Time",
    ]
    names = ("Torso, as skin", "Blocks, blotchy, from a phone", "Rods")
    print_table("Beside Gray codes", header, (row for name in names for row in scene_rows(name)))


def size() -> None:
    """The photographs are those of a smaller camera, enlarged, so that the simulation's memory does not
    count.
    """
    images = simulate.photograph_frames(RIG, simulate.torso(), projected=BEAM)
    zoom = 4000 / RIG.camera.size[0]
    matrix = np.array([[zoom, 0, (zoom - 1) / 2], [0, zoom, (zoom - 1) / 2], [0, 0, 1]]) @ RIG.camera.matrix
    camera = sl.Camera((4000, 3000), matrix, RIG.camera.distortion)
    images = [cv2.cvtColor(cv2.resize(each, camera.size), cv2.COLOR_GRAY2RGB) for each in images]
    scanner = sl.Scanner(sl.Rig(camera, RIG.projector, RIG.rotation, RIG.translation_mm), BEAM)
    one, eight = fastest(lambda: scanner.scan(images[0]), 2), fastest(lambda: scanner.scan_frames(images), 2)
    row = ["4000×3000, colour", f"{eight:.2f} s", f"{eight / one:.1f}×", f"{peak_megabytes():.0f} MB"]
    print_table("A large camera", ["Camera", "Time", "Over one frame's", "Peak memory"], [row])


if __name__ == "__main__":
    parts = {"size": size, "scenes": scenes}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    for part in parser.parse_args().parts:
        parts[part]()
