"""Run the stages on one image. docs/decoder.md follows them in the same order."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from slpattern.decode.detect.candidates import Saddles, find_candidates
from slpattern.decode.detect.pyramid import Pyramid, build_pyramid, detection_levels
from slpattern.decode.detect.saddles import least_curvatures
from slpattern.decode.detect.seeds import SEED, next_seed, own_workspace
from slpattern.decode.detection import Detection
from slpattern.decode.identify.codebook import Codebook
from slpattern.decode.identify.regions import Region
from slpattern.decode.identify.search import Failures, Search
from slpattern.decode.refine.stages import Refined, Refinement
from slpattern.decode.report.advice import corner_warnings
from slpattern.decode.report.copies import collect_copies
from slpattern.pattern.chessboards import Chessboard
from slpattern.pattern.pattern import Pattern


class Group(NamedTuple):
    """Patterns that share a mark size, and so are sought together."""

    patterns: tuple[Pattern, ...]
    codebook: Codebook
    templates: np.ndarray


@dataclass
class Run:
    """All that the stages found in one image."""

    pyramid: Pyramid
    seconds: dict[str, float]
    saddles: list[Saddles] = field(default_factory=list)
    seeds: list[np.void] = field(default_factory=list)
    failures: list[Failures] = field(default_factory=list)
    regions: list[Refined] = field(default_factory=list)
    detections: list[Detection] = field(default_factory=list)
    """The largest first."""
    lattices: list[np.ndarray] = field(default_factory=list)
    """The corners of each lattice that was followed for a chessboard or a ChArUco board."""


def run_stages(grey: np.ndarray, groups: Sequence[Group], boards: Sequence[Chessboard], threads: int) -> Run:
    """From an image of `as_grey` to its detections."""
    _keep_freed_memory()
    seconds: dict[str, float] = dict.fromkeys(
        ("pyramid", "saddles", "seeds", "regions", "refine", "confirm", "settle", "report"), 0.0
    )
    with _timed(seconds, "pyramid"):
        pyramid = build_pyramid(grey, threads)
    run = Run(pyramid, seconds)
    for patterns, codebook, templates in groups:
        search, refinement = (
            Search(pyramid, codebook, templates, threads),
            Refinement(pyramid, templates, threads),
        )
        for region in _regions(run, search, threads):
            refinement.add(region)
        with _timed(seconds, "refine"):
            refinement.finish_fits()
        with _timed(seconds, "confirm"):
            refinement.confirm()
        with _timed(seconds, "settle"):
            refinement.smooth()
        with _timed(seconds, "report"):
            for found, largest in collect_copies(
                refinement.regions, patterns, (grey.shape[1], grey.shape[0])
            ):
                run.detections.append(replace(found, warnings=corner_warnings(grey, largest)))
        run.failures.append(search.failures)
        run.regions += refinement.regions
    if boards:
        _read_boards(grey, run, boards, threads)
    run.detections.sort(key=len, reverse=True)
    return run


@cache
def _keep_freed_memory() -> None:
    """Spare each image thousands of page faults.

    glibc hands back to the system whatever is free beyond twice the largest block that it has freed, up to a
    block of 32 MB. This one is never touched.
    """
    np.empty(31 << 20, np.uint8)


def _read_boards(grey: np.ndarray, run: Run, boards: Sequence[Chessboard], threads: int) -> None:
    from slpattern.decode.report.boards import read_board  # so that other users need not compile it

    run.seconds["boards"] = 0.0
    for board in boards:
        with _timed(run.seconds, "boards"):
            detections, lattices = read_board(grey, run.pyramid, board, threads)
        run.detections += detections
        run.lattices += [lattice.corners for lattice in lattices]


def _regions(run: Run, search: Search, threads: int) -> Iterator[Region]:
    """Search from the coarsest level to the finest, so that most pixels are known before their turn comes."""
    with _timed(run.seconds, "saddles"):
        curvatures, work = least_curvatures(run.pyramid), own_workspace()
    for level in detection_levels(run.pyramid):
        with _timed(run.seconds, "saddles"):
            saddles, candidates = find_candidates(
                run.pyramid, level, curvatures[level], search.coverage, threads
            )
        run.saddles.append(saddles)
        index = -1
        while index + 1 < len(candidates):
            with _timed(run.seconds, "seeds"):
                seed = np.empty(1, SEED)[0]
                index = next_seed(run.pyramid, saddles, search.coverage, candidates, index + 1, work, seed)
            if index < 0:
                break
            run.seeds.append(seed)
            with _timed(run.seconds, "regions"):
                region = search.follow(seed)
            if region:
                yield region


@contextmanager
def _timed(seconds: dict[str, float], stage: str) -> Iterator[None]:
    start = time.perf_counter()
    yield
    seconds[stage] += time.perf_counter() - start
