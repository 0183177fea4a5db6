"""The dense scan beside random dots with OpenCV's semi-global matcher, on simulated photographs.

python benchmarks/scanning.py [scenes] [fingers] [islands] [growth]
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import cv2
import numpy as np
from memory import peak_megabytes
from speckle import SpeckleMatcher, dots
from tables import print_table

import slpattern as sl
from slpattern import simulate
from slpattern.scanning.dense import appearance, islands
from slpattern.scanning.dense.facets import Facets
from slpattern.scanning.dense.growth import Growth
from slpattern.scanning.dense.reference import Reference
from slpattern.scanning.dense.stereo import new_stereo
from slpattern.simulate.depth import TrueDepth, true_depth

RIG = simulate.example_rig()
BEAM = sl.Spec.for_projector(RIG.projector.size, cell_px=10)
NEAR_MM, WRONG_MM = 0.5, 3.0  # a ninth of a pixel's disparity, and two thirds
SCENES = {
    "Torso": (simulate.torso(), simulate.Habits()),
    "Torso, as skin": (simulate.torso(texture=0.3), simulate.Habits(scatter_mm=1.5, bounce=0.1)),
    "Blocks": (simulate.blocks(), simulate.Habits()),
    "Blocks, blotchy, from a phone": (
        simulate.blocks(texture=0.5, seed=1),
        simulate.Habits(bayer=True, sharpen=1, jpeg_quality=85),
    ),
    "Rods": (simulate.rods(), simulate.Habits()),
}


def fastest(work: Callable[[np.ndarray], object], image: np.ndarray) -> float:
    seconds = []
    for _ in range(7):
        start = time.perf_counter()
        work(image)
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def figures(depth: np.ndarray, truth: TrueDepth) -> tuple[float, float, float]:
    """Of the lit pixels, the share that is near and the median error; and wrong pixels
    anywhere, per lit one.
    """
    errors = truth.errors_mm(depth)[truth.lit]
    return (
        np.mean(errors < NEAR_MM),
        np.nanmedian(errors),
        truth.is_wrong(depth, WRONG_MM).sum() / len(errors),
    )


def scene_rows() -> Iterator[list[str]]:
    scanner = sl.Scanner(RIG, BEAM)
    for name, (prop, habits) in SCENES.items():
        truth = true_depth(RIG, BEAM, prop)
        image, dotted = (
            simulate.photograph(RIG, prop, projected=each, habits=habits).image
            for each in (BEAM, dots(RIG.projector.size))
        )
        dotted = dotted if dotted.ndim == 2 else cv2.cvtColor(dotted, cv2.COLOR_RGB2GRAY)
        peers = [
            SpeckleMatcher(RIG, *np.percentile(truth.depth_mm[truth.lit], [0, 100]), block)
            for block in (7, 9, 11, 13, 15)
        ]
        peer = max(peers, key=lambda each: figures(each.depth_mm(dotted), truth)[0])
        surface = scanner.scan(image)
        both = zip(
            figures(surface.depth_mm, truth),
            figures(peer.depth_mm(dotted), truth),
            (".1%", ".3f", ".2%"),
            strict=True,
        )
        honest = np.mean((truth.errors_mm(surface.depth_mm) < 2 * surface.sigma_mm)[surface.valid])
        seconds = fastest(scanner.scan, image)
        speed = f"{fastest(peer.depth_mm, dotted) / seconds:.1f}× ({1000 * seconds:.0f} ms)"
        yield [
            name,
            *(f"{ours:{form}} ({theirs:{form}})" for ours, theirs, form in both),
            f"{honest:.0%}",
            speed,
        ]


def fingers(cells: float) -> simulate.Surface:
    """Seven round bars before a wall."""
    rods, radius = simulate.rods(), cells / 2 * BEAM.placement.pitch[0] * 1000 / RIG.projector.matrix[0, 0]
    middle = rods.sections_mm[:, 0].mean()
    return replace(
        rods,
        sections_mm=np.column_stack(
            [middle + np.linspace(-270, 270, 7), np.linspace(-100, -160, 7), [radius] * 7]
        ),
    )


def finger_rows() -> Iterator[list[str]]:
    for cells in (1.5, 2, 3, 4):
        truth, photo = (
            true_depth(RIG, BEAM, fingers(cells)),
            simulate.photograph(RIG, fingers(cells), projected=BEAM),
        )
        errors = truth.errors_mm(sl.Scanner(RIG, BEAM).scan(photo.image).depth_mm)[
            truth.lit & (truth.depth_mm < 1100)
        ]
        yield [f"{cells} cells", f"{np.isfinite(errors).mean():.0%}", f"{np.mean(errors < NEAR_MM):.0%}"]


def island_rows() -> Iterator[list[str]]:
    """The projector's centre is moved by whole cells, so that every match is false."""
    best = []
    for prop, habits in [*SCENES.values(), (fingers(2), simulate.Habits()), (fingers(3), simulate.Habits())]:
        image = simulate.photograph(RIG, prop, projected=BEAM, habits=habits).image
        grey = image if image.ndim == 2 else cv2.cvtColor(image, cv2.COLOR_RGB2GRAY)
        for cells in (*range(-16, -1), *range(2, 17)):
            matrix = RIG.projector.matrix + np.outer([0, cells * BEAM.placement.pitch[1], 0], [0, 0, 1])
            rig = replace(RIG, projector=replace(RIG.projector, matrix=matrix))
            reference, cell = (
                Reference(rig.projector, BEAM),
                BEAM.placement.pitch[0] * rig.camera.matrix[0, 0] / matrix[0, 0],
            )
            growth = Growth(
                appearance.measure(grey, reference, new_stereo(rig, reference, 1), cell, Facets())[1],
                2,
            )
            growth.narrow()
            with np.errstate(all="ignore"):
                best.append(islands.trial_islands(reference, growth, 2)[2].min(initial=np.inf))
    for bound in (0.1, 0.01, islands.FALSE_ALARM):
        yield [f"{bound:g}", f"{np.sum(np.less(best, bound))} of {len(best)}"]


def grown(image: np.ndarray, rig: sl.Rig, spec: sl.Spec) -> list[str]:
    seconds = fastest(sl.Scanner(rig, spec).scan, image)
    return [f"{1000 * seconds:.0f} ms", f"{1e9 * seconds / image.size:.0f} ns", f"{peak_megabytes():.0f} MB"]


def growth_rows() -> Iterator[list[str]]:
    for camera, projector in (
        ((1280, 960), (1280, 720)),
        ((4000, 3000), (1280, 720)),
        ((4000, 3000), (3840, 2160)),
    ):
        rig = simulate.example_rig(camera_size=camera, projector_size=projector)
        spec = sl.Spec.for_projector(projector, cell_px=10)
        image = simulate.photograph(rig, simulate.torso(), projected=spec, draft=camera[0] > 2000).image
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            yield [
                "{}×{}".format(*camera),
                "{}×{}".format(*projector),
                *fresh.submit(grown, image, rig, spec).result(),
            ]


STUDIES = {
    "scenes": (
        ["Scene", f"Within {NEAR_MM} mm", "Median, mm", f"Beyond {WRONG_MM:g} mm", "Within 2 sigma", "Speed"],
        scene_rows,
    ),
    "fingers": (["Width", "With a depth", f"Within {NEAR_MM} mm"], finger_rows),
    "islands": (["Bound", "Images with a false island that passes it"], island_rows),
    "growth": (["Camera", "Projector", "Time", "A pixel", "Memory"], growth_rows),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("studies", nargs="*", help="by default, all")
    for study in parser.parse_args().studies or STUDIES:
        if study not in STUDIES:
            parser.error(f"there is no study {study}")
        print_table(study, STUDIES[study][0], STUDIES[study][1]())
