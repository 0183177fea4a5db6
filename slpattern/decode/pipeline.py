"""Run the stages on one image, for patterns that share a mark size."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from slpattern.compute.threads import Span, share_out, start_sharing
from slpattern.decode.detect.pyramid import Pyramid, level_view
from slpattern.decode.detect.saddles import BLOCK, find_saddles, least_curvatures
from slpattern.decode.detect.seeds import MOST_AXES, MOST_NEIGHBOURS, SEED, find_seeds
from slpattern.decode.fit.codebook import Codebook
from slpattern.decode.fit.photometric import Bench, new_bench
from slpattern.decode.identify.search import Search, new_search, search_seeds
from slpattern.decode.refine.scatter import variance_scale
from slpattern.decode.refine.smoothing import drop_stranded, settle
from slpattern.decode.refine.stage import new_benches, refine
from slpattern.decode.refine.surface import new_surface

# Less work than this is done sooner than another thread wakes.
LEAST_BLOCKS, LEAST_CORNERS = 500, 100
# One seed serves a whole surface, so every fourth block of each level is tried before the rest.
SCOUT_STRIDE = 4
FINE_LEVELS = 2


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
    """One image on its way through the stages, and all that they found."""

    pyramid: Pyramid
    codebook: Codebook
    templates: np.ndarray
    threads: int
    search: Search
    saddles: dict[int, np.ndarray] = field(default_factory=dict)
    """For each level, as `find_saddles` enters them."""
    seeds: list[np.ndarray] = field(default_factory=lambda: [np.zeros(0, SEED)])
    corners: np.ndarray = field(default_factory=lambda: np.zeros(0))
    """The records after the last stage."""


def run_stages(
    pyramid: Pyramid, codebook: Codebook, templates: np.ndarray, threads: int, watch: Stopwatch
) -> Run:
    """Try seeds from the coarsest level to the finest, where nothing is known yet, then refine."""
    image, levels = level_view(pyramid, 0), len(pyramid.levels)
    with watch.stage("saddles"):
        run = Run(pyramid, codebook, templates, threads, new_search(codebook, *image.shape))
        bench, curvatures = new_bench(pyramid, templates), least_curvatures(image, levels)
        # The finest levels hold most pixels. Other threads search them while this one grows what it finds.
        fine = min(FINE_LEVELS, levels)
        finish_fine = _start_saddles(run, range(fine), curvatures, threads)
    for level in reversed(range(levels)):
        with watch.stage("saddles"):
            if level >= fine:
                _start_saddles(run, range(level, level + 1), curvatures, 1)()
            elif level == fine - 1:
                finish_fine()
        _search(run, bench, level, _lot(run.saddles[level], SCOUT_STRIDE), watch)
    for level in reversed(range(levels)):
        for stride in (SCOUT_STRIDE // 2, 1):
            _search(run, bench, level, _lot(run.saddles[level], stride), watch)
    with watch.stage("refine"):
        run.corners = _refined(run)
    with watch.stage("settle"):
        _settle(run.corners, threads)
    return run


def _start_saddles(run: Run, levels: range, curvatures: np.ndarray, threads: int) -> Callable[[], object]:
    """Begin to fill `run.saddles` for some levels; calling the result finishes it."""
    images = {level: level_view(run.pyramid, level) for level in levels}
    for level, image in images.items():
        run.saddles[level] = np.zeros([-(-side // BLOCK) for side in image.shape], np.int64)
    rows, columns = run.saddles[levels[0]].shape

    def work(span: Span) -> None:
        for level, image in images.items():
            blocks, strengths = run.saddles[level], np.zeros((4, image.shape[1]), np.float32)
            first, end = (row * len(blocks) // rows for row in span)
            find_saddles(image, curvatures[level], (first, end), strengths, blocks)

    return start_sharing(work, rows, LEAST_BLOCKS // columns, threads)


def _lot(saddles: np.ndarray, stride: int) -> np.ndarray:
    """The flat indices of the blocks with saddles that are `stride` apart, less those of sparser lots."""
    lot = np.zeros(saddles.shape, bool)
    lot[::stride, ::stride] = saddles[::stride, ::stride] != 0
    if stride < SCOUT_STRIDE:
        lot[:: 2 * stride, :: 2 * stride] = False
    return np.flatnonzero(lot)


def _search(run: Run, bench: Bench, level: int, blocks: np.ndarray, watch: Stopwatch) -> None:
    if not len(blocks):
        return
    with watch.stage("seeds"):
        seeds = _seeds(run, level, blocks)
    if len(seeds):
        run.seeds.append(seeds)
        with watch.stage("regions"):
            search_seeds(bench, run.codebook, run.search, seeds, level)


def _seeds(run: Run, level: int, blocks: np.ndarray) -> np.ndarray:
    """The seeds that some blocks of a level offer, the most like a chessboard first."""
    image, saddles = level_view(run.pyramid, level), run.saddles[level]

    def work(span: Span) -> np.ndarray:
        chosen, steps = blocks[slice(*span)], np.zeros(MOST_NEIGHBOURS + MOST_AXES, np.complex128)
        seeds = np.empty(len(chosen), SEED)
        return seeds[: find_seeds(image, level, saddles, run.search.coverage, chosen, steps, seeds)]

    seeds = np.concatenate(share_out(work, len(blocks), LEAST_BLOCKS // 2, run.threads), dtype=SEED)
    return seeds[np.argsort(-seeds["likeness"], kind="stable")]


def _refined(run: Run) -> np.ndarray:
    found = run.search.lattice.corners[: run.search.progress[0]["records"]]
    refined = np.empty_like(found)

    def work(span: Span) -> None:
        refine(new_benches(run.pyramid, run.templates), run.codebook.codes, found, span, refined)

    if len(found):
        share_out(work, len(found), LEAST_CORNERS, run.threads)
    return refined


def _settle(corners: np.ndarray, threads: int) -> None:
    corners["variance"] *= variance_scale(corners)
    share_out(lambda span: settle(new_surface(), corners, span), len(corners), LEAST_CORNERS, threads)
    drop_stranded(corners)
