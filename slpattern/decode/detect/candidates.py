"""Candidates for seeds: blocks among many saddles that have the same axes. Those of noise point every way."""

from __future__ import annotations

from functools import partial
from typing import Annotated, NamedTuple

import numpy as np

from slpattern.compute.intrinsics import count_bits
from slpattern.compute.kernels import ArrayOf, entry
from slpattern.compute.plane import square
from slpattern.compute.threads import Span, run, spans
from slpattern.decode.detect.pyramid import Pyramid
from slpattern.decode.detect.saddles import Blocks, find_saddles, new_blocks, new_scratch

FEWEST_AROUND = 7  # saddles in 3×3 blocks; a sparser lattice is found on the next level
LEAST_COHERENCE = 0.5  # the length of their mean direction
SHARE_BLOCKS = 1500  # fewer are searched before another thread wakes

CANDIDATE = np.dtype([("row", np.int32), ("column", np.int32), ("rank", np.uint8)], align=True)
Candidates = Annotated[np.ndarray, ArrayOf(CANDIDATE)]


class Saddles(NamedTuple):
    """Those of one level."""

    level: int
    blocks: Blocks


def find_candidates(
    pyramid: Pyramid, level: int, least_curvature: float, coverage: np.ndarray, threads: int
) -> tuple[Saddles, np.ndarray]:
    """A level's saddles where nothing is known yet, and its candidates, the most coherent first."""
    record = pyramid.levels[level]
    blocks = new_blocks(record)

    def search(rows: Span) -> None:
        find_saddles(pyramid, level, least_curvature, coverage, rows, new_scratch(record), blocks)

    run(
        [partial(search, rows) for rows in spans(len(blocks), SHARE_BLOCKS // blocks.shape[1], threads)],
        threads,
    )
    found = np.empty(blocks.size, CANDIDATE)
    found = found[: _list_candidates(blocks, found)]
    return Saddles(level, blocks), found.view("V12")[np.argsort(found["rank"], kind="stable")].view(CANDIDATE)


@entry
def _list_candidates(blocks: Blocks, found: Candidates) -> int:
    count = 0
    for row in range(blocks.shape[0]):
        for column in range(blocks.shape[1]):
            if not blocks[row, column].bits:
                continue
            saddles, directions, weight = 0, 0j, 0.0
            for j in range(max(row - 1, 0), min(row + 2, blocks.shape[0])):
                for i in range(max(column - 1, 0), min(column + 2, blocks.shape[1])):
                    saddles += count_bits(blocks[j, i].bits)
                    directions += blocks[j, i].directions
                    weight += blocks[j, i].weight
            if saddles >= FEWEST_AROUND and square(directions) > (LEAST_COHERENCE * weight) ** 2:
                found[count].row, found[count].column = row, column
                found[count].rank = 255 - 255 * square(directions) / weight**2 * saddles / (saddles + 2)
                count += 1
    return count
