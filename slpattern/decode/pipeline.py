"""Run the stages on one image, for patterns that share a mark size."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from slpattern.decode import seeds as seeding
from slpattern.decode.codebook import Codebook
from slpattern.decode.fit import new_bench
from slpattern.decode.pyramid import Pyramid, level_view
from slpattern.decode.refine import refine
from slpattern.decode.saddles import find_saddles, least_curvatures
from slpattern.decode.search import Search, new_search, search_seeds
from slpattern.decode.settle import settle, variance_scale
from slpattern.decode.surface import new_surface
from slpattern.decode.templates import Templates, build_templates
from slpattern.decode.workers import share_out

# Less work than this is done sooner than another thread wakes.
LEAST_PIXELS, LEAST_CORNERS = 30_000, 100


class Stopwatch:
    """Seconds spent in each stage."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = defaultdict(float)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.seconds[name] += time.perf_counter() - start


@dataclass
class Run:
    """All that the stages found."""

    codebook: Codebook
    search: Search
    saddles: dict[int, np.ndarray] = field(default_factory=dict)
    """For each level, a map of their strengths."""
    seeds: list[np.ndarray] = field(default_factory=list)
    corners: np.ndarray = field(default_factory=lambda: np.zeros(0))
    """The records after the last stage."""


def run_stages(
    pyramid: Pyramid, codebook: Codebook, templates: Templates, threads: int, watch: Stopwatch
) -> Run:
    """Search from the coarsest level to the finest, each only where no corners are known yet, then refine."""
    image, levels = level_view(pyramid, 0), len(pyramid.starts)
    with watch.stage("saddles"):
        run = Run(codebook, new_search(codebook, *image.shape))
        curvatures = least_curvatures(image, levels)
    bench = new_bench(pyramid, templates)
    for level in reversed(range(levels)):
        with watch.stage("saddles"):
            run.saddles[level] = _saddles(pyramid, level, curvatures[level], run.search.coverage, threads)
        with watch.stage("seeds"):
            run.seeds.append(_seeds(pyramid, level, run.saddles[level], run.search.coverage, threads))
        with watch.stage("regions"):
            search_seeds(bench, codebook, run.search, run.seeds[-1], level)
    with watch.stage("refine"):
        run.corners = _refined(pyramid, templates, codebook, run.search, threads)
    with watch.stage("settle"):
        run.corners["variance"] *= variance_scale(run.corners)
        share_out(
            lambda span: settle(new_surface(), run.corners, span), len(run.corners), LEAST_CORNERS, threads
        )
    return run


def _saddles(
    pyramid: Pyramid, level: int, curvature: float, coverage: np.ndarray, threads: int
) -> np.ndarray:
    image = level_view(pyramid, level)
    height, width = image.shape
    strengths = np.zeros(image.shape, np.uint8)

    def work(rows: tuple[int, int]) -> None:
        find_saddles(image, level, curvature, coverage, rows, np.zeros((4, width), np.float32), strengths)

    share_out(work, height, LEAST_PIXELS // width, threads)
    return strengths


def _seeds(
    pyramid: Pyramid, level: int, strengths: np.ndarray, coverage: np.ndarray, threads: int
) -> np.ndarray:
    """The seeds of one level, the most like a chessboard first."""
    image = level_view(pyramid, level)
    seeds = np.zeros([-(-side // seeding.BLOCK) for side in image.shape], seeding.SEED)

    def work(rows: tuple[int, int]) -> None:
        steps = np.zeros(seeding.MOST_NEIGHBOURS + seeding.MOST_AXES, np.complex128)
        seeding.find_seeds(image, level, strengths, coverage, rows, steps, seeds)

    share_out(work, len(seeds), LEAST_PIXELS // (image.shape[1] * seeding.BLOCK), threads)
    seeds = seeds[seeds["likeness"] > 0]
    return seeds[np.argsort(-seeds["likeness"], kind="stable")]


def _refined(
    pyramid: Pyramid, templates: Templates, codebook: Codebook, search: Search, threads: int
) -> np.ndarray:
    found = search.lattice.corners[: search.progress[0]["records"]]
    refined = np.empty_like(found)

    def work(span: tuple[int, int]) -> None:
        refine(
            new_bench(pyramid, templates),
            new_bench(pyramid, build_templates(0)),
            new_surface(),
            codebook.codes,
            found,
            span,
            refined,
        )

    share_out(work, len(found), LEAST_CORNERS, threads)
    return refined
