"""Run the compiled code in its checked mode on random, awkward images, and report any index out of bounds.

    python tools/fuzz.py --images 100000 --seed 1

The images have real sizes, cells from 2 to 200 pixels, folds, jumps, noise and odd values. Most are cropped
so that a side of the image passes through a corner, which is where a fit can leave it. Between them come
scans, chessboards and ChArUco boards.
"""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Iterator
from functools import cache
from itertools import islice

os.environ["NUMBA_BOUNDSCHECK"] = "1"

import cv2
import numpy as np

import slpattern as sl
from slpattern.pattern.placement import Projector

SIZES = ((6, 6), (7, 40), (36, 26), (120, 80))  # of the patterns, in cells
CROPS = 7  # of each view
SOURCE_PX = 24
OTHER_BOARDS = ("chessboard-10x7-20mm", "charuco-11x8-20mm-15mm-4X4_100")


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


def scan(random: np.random.Generator, pattern: sl.Pattern) -> int:
    """Scan a surface with folds and jumps from one frame and from eight, and give the pixels with a depth.

    The rig is right, since a scan refuses any other before it reaches most of its compiled code.
    """
    cell_px = int(random.integers(6, 14))
    spec = sl.Spec(
        pattern, Projector(size_px=(pattern.cols * cell_px, pattern.rows * cell_px), cell_px=cell_px)
    )
    width, height = random.integers(12, 500, 2).tolist()
    zoom = np.exp(random.uniform(-1.3, 0.7))
    centre = random.uniform(0, spec.projector_size)
    y, x = np.mgrid[:height, :width].astype(np.float32)
    folds = random.normal(0, 0.4) * np.sin(
        (x + random.normal() * y) * zoom / (cell_px * random.uniform(1, 9))
    )
    jump = (x + random.normal() * y > random.uniform(0, 2 * width)) * random.uniform(-3, 3)
    u = np.float32(centre[0] + zoom * (x - width / 2) + cell_px * (folds + jump))
    v = np.float32(centre[1] + zoom * (y - height / 2))
    gain, noise = random.choice([1, 1, 0.1, 3]), random.choice([0, 2, 2, 20])
    images = []
    for frame in spec.frames():
        light = cv2.GaussianBlur(cv2.remap(frame, u, v, cv2.INTER_LINEAR), (0, 0), 0.7) * np.float32(gain)
        images.append(
            np.uint8(np.clip(light + noise * random.standard_normal(light.shape, np.float32), 0, 255))
        )
    focal = 1000.0
    camera = sl.Camera((width, height), [[focal, 0, width / 2], [0, focal, height / 2], [0, 0, 1]])
    matrix = [[focal * zoom, 0, centre[0] + focal * zoom / 5], [0, focal * zoom, centre[1]], [0, 0, 1]]
    scanner = sl.Scanner(
        sl.Rig(camera, sl.Camera(spec.projector_size, matrix), np.eye(3), [-200, 0, 0]), spec
    )
    surfaces = scanner.scan(images[0]), scanner.scan_frames(images)
    if not all((np.isfinite(each.sigma_mm) == each.valid).all() for each in surfaces):
        raise IndexError("a depth has no sigma")
    return min(map(len, surfaces))


@cache
def other_board(kind: int) -> tuple[sl.Decoder, np.ndarray]:
    spec = sl.load_spec(OTHER_BOARDS[kind])
    return sl.Decoder(spec), np.pad(spec.pattern.render(cell_px=SOURCE_PX), SOURCE_PX, constant_values=255)


def read_other_board(random: np.random.Generator) -> list[sl.Detection]:
    decoder, drawing = other_board(int(random.integers(len(OTHER_BOARDS))))
    image = view(random, drawing)
    found = decoder.decode(image)
    return [found, *map(decoder.decode, islice(crops(random, image, found.image_points), 2))]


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
            if number % 2:
                pixels += scan(random, found[0].pattern)
            elif number % 4:
                found += read_other_board(random)
        except IndexError as error:
            print(f"view {number - 1} of seed {options.seed}: {error}")
            faults, found = faults + 1, []
        images, corners = images + max(len(found), 1), corners + sum(map(len, found))
        faults += sum(not np.isfinite([*each.image_points.T, each.sigma]).all() for each in found)
    print(f"{images} images, {corners} corners, {pixels} pixels with a depth, {faults} faults")
    sys.exit(faults > 0)


if __name__ == "__main__":
    main()
