"""Run the compiled code in its checked mode on random, awkward images, and report any index out of bounds.

    python tools/fuzz.py --images 100000 --seed 1

The images have real sizes, cells from 2 to 200 pixels, folds, jumps, noise and odd values. Most are cropped
so that a side of the image passes through a corner, which is where a fit can leave it. The whole ones
are scanned densely too.
"""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Iterator
from functools import cache

os.environ["NUMBA_BOUNDSCHECK"] = "1"

import cv2
import numpy as np

import slpattern as sl
from slpattern.pattern.placement import Projector

SIZES = ((6, 6), (7, 40), (36, 26), (120, 80))  # of the patterns, in cells
CROPS = 7  # of each view
SOURCE_PX = 24


@cache
def decoder_and_drawing(size: tuple[int, int], mark: float) -> tuple[sl.Decoder, np.ndarray]:
    pattern = sl.design(cols=size[0], rows=size[1], mark=mark)
    return sl.Decoder(pattern), pattern.render(cell_px=SOURCE_PX)


def view(random: np.random.Generator, drawing: np.ndarray) -> np.ndarray:
    """The drawing under a random warp, and through a random camera."""
    width, height = (
        np.exp(random.uniform(np.log(12), np.log(1400), 2)).astype(int)
        if random.random() < 0.3
        else random.integers(300, 1300, 2)
    )
    y, x = np.mgrid[:height, :width].astype(np.float32)
    z = (x - width / 2) + 1j * (y - height / 2)
    cell_px, turn = (
        np.exp(random.uniform(np.log(2), np.log(200))),
        np.exp(2j * np.pi * random.choice([0, random.random()])),
    )
    z = z / np.maximum(1 + (z * complex(*random.normal(0, 0.5, 2))).real / max(width, height), 0.05)
    z = z * np.complex64(turn / cell_px) + random.normal(0, 0.3) * np.sin(
        x / (cell_px * random.uniform(1, 9))
    )
    z = z + (x + random.normal() * y > random.uniform(0, 2 * width)) * complex(*random.uniform(-3, 3, 2))
    z = (z if random.random() < 0.8 else z.conj()) * SOURCE_PX + complex(
        *random.uniform(0, drawing.shape[::-1])
    )
    source = cv2.GaussianBlur(drawing, (0, 0), max(0.35 * SOURCE_PX / cell_px, 0.3))
    border = random.choice([cv2.BORDER_CONSTANT, cv2.BORDER_WRAP, cv2.BORDER_REFLECT])
    image = cv2.remap(source, np.float32(z.real), np.float32(z.imag), cv2.INTER_LINEAR, borderMode=border)
    image = cv2.GaussianBlur(image, (0, 0), 0.3 + min(random.exponential(0.05) * cell_px, 9)).astype(
        np.float32
    )
    image = image * random.choice([1, 1, 0.05, 3, -1]) + random.choice(
        [0, 2, 2, 30]
    ) * random.standard_normal(image.shape, np.float32)
    if random.random() < 0.1:
        image.flat[random.integers(0, image.size, 9)] = random.choice(
            [np.nan, np.inf, -np.inf, 3e38, -3e38, 900], 9
        )
        return image
    return np.clip(image - min(image.mean(), 0) * 2, 0, 255).astype(np.uint8)


def crops(random: np.random.Generator, image: np.ndarray, corners: np.ndarray) -> Iterator[np.ndarray]:
    """With each side near a corner, or anywhere."""
    for _ in range(CROPS):
        points = (
            random.uniform(0, image.shape[::-1], (4, 2)) if len(corners) == 0 else random.choice(corners, 4)
        )
        x, y = np.sort(np.rint(points + random.uniform(-2, 2, (4, 2))).clip(0).astype(int), axis=0).T
        left, top = (x[0], y[0]) * (random.random(2) < 0.6)
        if (crop := image[top : y[-1] + 1, left : x[-1] + 1]).size:
            yield crop


def scan(random: np.random.Generator, image: np.ndarray, pattern: sl.Pattern, found: sl.Detection) -> int:
    """Scan densely, with a rig that explains the corners roughly, and give the number of
    pixels with a depth.
    """
    cell_px, size = int(random.integers(4, 14)), image.shape[1::-1]
    spec = sl.Spec(
        pattern, Projector(size_px=(pattern.cols * cell_px, pattern.rows * cell_px), cell_px=cell_px)
    )
    cells = found.pattern_points if len(found) > 3 else random.uniform(0, pattern.cols, (4, 2))
    pixels = found.image_points if len(found) > 3 else random.uniform(0, size, (4, 2))
    (a, b, x), (_, _, y) = cv2.estimateAffinePartial2D(
        pixels - np.divide(size, 2), spec.to_units(cells), ransacReprojThreshold=1e9
    )[0]
    focal, zoom = float(max(size)), np.clip(np.hypot(a, b), 0.01, 100)
    camera = sl.Camera(size, [[focal, 0, size[0] / 2], [0, focal, size[1] / 2], [0, 0, 1]])
    projector = sl.Camera(
        spec.projector_size, [[focal * zoom, 0, x + focal * zoom / 5], [0, focal * zoom, y], [0, 0, 1]]
    )
    rig = sl.Rig(camera, projector, cv2.Rodrigues(np.array([0, 0, np.arctan2(-b, a)]))[0], [-200, 0, 0])
    surface = sl.Scanner(rig, spec).scan(image)
    if not (np.isfinite(surface.sigma_mm) == surface.valid).all():
        raise IndexError("a depth has no sigma")
    return len(surface)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--images", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    images = corners = pixels = faults = number = 0
    while images < options.images:
        random, number = np.random.default_rng([options.seed, number]), number + 1
        decoder, drawing = decoder_and_drawing(
            SIZES[random.integers(len(SIZES))], random.choice([1 / 3, 1 / 3, 0.1, 0.7])
        )
        image = view(random, drawing)
        try:
            found = [decoder.decode(image)]
            found += [decoder.decode(crop) for crop in crops(random, image, found[0].image_points)]
            pixels += scan(random, image, found[0].pattern, found[0])
        except IndexError as error:
            print(f"view {number - 1} of seed {options.seed}: {error}")
            faults, found = faults + 1, []
        images, corners = images + max(len(found), 1), corners + sum(map(len, found))
        faults += sum(not np.isfinite([*each.image_points.T, each.sigma]).all() for each in found)
    print(f"{images} images, {corners} corners, {pixels} pixels with a depth, {faults} faults")
    sys.exit(faults > 0)


if __name__ == "__main__":
    main()
